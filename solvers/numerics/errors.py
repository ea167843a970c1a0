"""What the solvers raise besides ValueError, which always means bad input."""


class AccuracyError(ArithmeticError):
    """The input is valid, but the result could not be reached to the promised accuracy.

    Examples
    --------
    >>> from solvers import Ensemble
    >>> try:
    ...     Ensemble(alpha=4).moment(500)
    ... except AccuracyError as error:
    ...     print(error)
    the result is too large for a double; ask for it with digits
    """


class AccuracyWarning(UserWarning):
    """A law known only in doubles limits a result to fewer digits than usual.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", AccuracyWarning)   # refuse such results
    """
