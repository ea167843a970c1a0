"""What the solvers raise besides ValueError, which always means bad input."""


class AccuracyError(ArithmeticError):
    """The input is valid, but the result could not be reached to the promised accuracy."""


class AccuracyWarning(UserWarning):
    """A law known only in doubles limits a result to fewer digits than usual."""
