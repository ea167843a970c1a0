"""Eigenvalues that differ from 0 only because a file's numbers are rounded.

A singular covariance matrix, printed to six decimals, has small eigenvalues of both signs in place of its
zeros. The file's digits bound the error of each entry, and so by Weyl's inequality that of each eigenvalue.
What lies within the bound is set to 0. A matrix of short numbers was probably typed, and is exact.
"""

import numpy as np

from solvers.numerics.types import Doubles

_DIGITS_OF_A_DOUBLE = 15
_DOUBLE_NOISE = 1e-13  # of the largest eigenvalue: what a computation in doubles leaves of a zero
_SINGLE_NOISE = 1e-6  # the same in 32-bit floats
_COMPUTED_DIGITS = 4  # nobody types that many
_COARSEST = 0.05  # of the mean eigenvalue: a wider bound would excuse a matrix that is plainly wrong
_NOISE_SPREAD = 4  # the positive noise may exceed the most negative eigenvalue by this factor
_MOST_POSITIVE_ZEROS = 3  # rounding makes four zeros all positive in fewer than 1% of files


def eigenvalues_without_rounding(values: Doubles) -> tuple[Doubles, int]:
    """The eigenvalues, and how many of them are now 0. Only a negative one shows that there is noise."""
    if values.min() >= 0:
        return values, 0
    bound = _noise(values, _significant_digits(values))
    if not bound:
        return values, 0
    is_zero = abs(values) <= bound
    return np.where(is_zero, 0, values), int(is_zero.sum())


def matrix_without_rounding(matrix: Doubles) -> tuple[Doubles, int]:
    """The matrix of lower rank that rounds to about this one, and its number of zero eigenvalues.

    A matrix that rounding does not explain is returned as it is, with 0.
    """
    digits = _significant_digits(matrix)
    variances = matrix.diagonal()
    if digits < 2 or variances.min() <= 0 or np.count_nonzero(matrix) == len(matrix):
        return matrix, 0
    # A file fixes either its decimals or its significant digits.
    last_decimal = _last_decimal(matrix)
    errors = np.maximum(last_decimal, 10 ** (_exponents(matrix) - digits + 1)) / 2
    # Scaling rows and columns alike keeps the rank. This scale makes all the errors of about one size.
    scale = np.outer(*[np.sqrt(errors.diagonal())] * 2)
    if np.all(variances == 1):  # a correlation matrix, whose diagonal is exact
        np.fill_diagonal(errors, 0)
    if not scale.all() or np.any(abs(matrix - matrix.T) > 2.5 * errors):  # more than a unit of the last digit
        return matrix, 0
    scaled, errors = (matrix + matrix.T) / 2 / scale, errors / scale
    values, vectors = np.linalg.eigh(scaled)
    # Independent errors of up to e have the norm 2 e sqrt(n/3); 1.5 e sqrt(n) leaves a margin.
    bound = min(errors.sum(axis=1).max(), 1.5 * np.linalg.norm(errors, axis=1).max())
    bound = max(bound, _noise(values, digits))
    is_zero = values < bound
    has_full_precision = not last_decimal and bound < _DOUBLE_NOISE * values[-1]  # the law's own concern
    if has_full_precision or values[0] < -bound or bound > _COARSEST * values.mean():
        return matrix, 0
    if values[0] > 0 and (digits < _COMPUTED_DIGITS or not 0 < is_zero.sum() <= _MOST_POSITIVE_ZEROS):
        return matrix, 0
    factor = vectors[:, ~is_zero] * np.sqrt(values[~is_zero])
    return factor @ factor.T * scale, int(is_zero.sum())


def _noise(eigenvalues: Doubles, digits: int) -> float:
    """The size of the noise that a tiny negative eigenvalue shows, or 0 if there is no such one."""
    tolerance = _SINGLE_NOISE if digits > _COMPUTED_DIGITS else _DOUBLE_NOISE
    negative = -float(eigenvalues.min())
    return _NOISE_SPREAD * negative if 0 < negative <= tolerance * eigenvalues.max() else 0


def _exponents(values: Doubles) -> Doubles:
    return np.floor(np.log10(abs(values), out=np.full(values.shape, -np.inf), where=values != 0))


def _are_whole(values: Doubles) -> bool:
    return bool(np.all(abs(values - np.round(values)) <= 4 * np.spacing(abs(values))))


def _significant_digits(values: Doubles) -> int:
    """The most that any value has. Trailing zeros do not count."""
    values = values[abs(values) > 1e-300]
    leading = values / 10 ** _exponents(values)
    short = (count for count in range(1, _DIGITS_OF_A_DOUBLE) if _are_whole(leading * 10 ** (count - 1)))
    return next(short, _DIGITS_OF_A_DOUBLE + 1)


def _last_decimal(values: Doubles) -> float:
    """The unit of the last decimal place that any value has, or 0 if doubles cannot show it."""
    largest = int(_exponents(values).max())
    units = (10.0**place for place in range(largest, max(largest - _DIGITS_OF_A_DOUBLE, -300), -1))
    return next((unit for unit in units if _are_whole(values / unit)), 0)
