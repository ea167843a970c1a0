"""The law of a covariance matrix's eigenvalues.

Symmetry and definiteness are judged on the correlations, so that units do not matter. The rounding error of
the eigenvalues limits the digits that the law can give.
"""

import math

import numpy as np

from solvers.laws.atoms import Atoms
from solvers.laws.parts import Part
from solvers.numerics import limits

_BLOCK = 256  # rows that are checked at a time


def check_matrix_shape(rows: int, columns: int) -> None:
    if rows != columns or not rows:
        raise ValueError(f"a covariance matrix must be square, not {rows} x {columns}")
    if rows > limits.MATRIX_SIZE:
        raise ValueError(f"a covariance matrix is limited to {limits.MATRIX_SIZE:,} rows")


def matrix_parts(given: np.ndarray, signed: bool) -> list[Part]:
    return [Part(from_covariance(given))]


def from_covariance(given: np.ndarray) -> Atoms:
    """At the limit on rows a matrix takes 0.8 GB, so no more than two are held beside the user's."""
    matrix = np.asarray(given, dtype=float)
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise ValueError(
            f"the covariance matrix has {matrix[row, column]} in row {row + 1}, column {column + 1}"
        )
    variances = matrix.diagonal()
    if variances.min() < 0:
        raise ValueError(
            "the covariance matrix is not positive semidefinite: "
            f"row {variances.argmin() + 1} has a negative variance"
        )
    if np.count_nonzero(matrix) == np.count_nonzero(variances):
        law = Atoms.from_doubles(variances)
    else:
        rounding = float(np.finfo(given.dtype if given.dtype == np.float32 else float).eps)
        eigenvalues, error = _eigenvalues(matrix, rounding)
        law = Atoms.from_doubles(eigenvalues)
        law.max_digits = max(0, min(limits.DIGITS_FROM_DOUBLES, math.floor(-math.log10(error))))
    law.matrix = _symmetric_part(matrix)
    law.matrix.flags.writeable = False
    return law


def _symmetric_part(matrix: np.ndarray) -> np.ndarray:
    total = matrix + matrix.T
    total /= 2
    return total


def _correlations(matrix: np.ndarray, units: np.ndarray, rounding: float) -> np.ndarray:
    for first in range(0, len(matrix), _BLOCK):
        rows = slice(first, first + _BLOCK)
        asymmetry = abs(matrix[rows] - matrix[:, rows].T) / np.outer(units[rows], units)
        if asymmetry.max() > 100 * rounding:
            offset, column = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
            row = first + offset
            raise ValueError(
                f"the covariance matrix is not symmetric: row {row + 1}, column {column + 1} holds "
                f"{matrix[row, column]}, but its mirror holds {matrix[column, row]}"
            )
    correlations = _symmetric_part(matrix)
    correlations /= units
    correlations /= units[:, None]
    return correlations


def _eigenvalues(matrix: np.ndarray, rounding: float) -> tuple[np.ndarray, float]:
    """The eigenvalues and their relative error.

    Symmetry, sign and rank are judged on the correlations, or a variable in small units would pass for
    rounding. With unequal variances the eigenvalues are the squared singular values of a pivoted Cholesky
    factor, which keeps the small ones accurate.
    """
    from scipy import linalg

    deviations = np.sqrt(matrix.diagonal())
    units = np.where(deviations > 0, deviations, deviations.max())
    in_place = {"overwrite_a": True, "check_finite": False}
    values = linalg.eigvalsh(_correlations(matrix, units, rounding).T, driver="ev", **in_place)
    zero = 4 * rounding * max(len(matrix), 8) ** 0.5 * values[-1]
    if values[0] < -25 * zero:
        raise ValueError(
            "the covariance matrix is not positive semidefinite: "
            f"its correlations have the eigenvalue {values[0]:.3g}"
        )
    kept = values[values > max(zero, -4 * values[0])]
    if np.ptp(deviations) == 0:
        positive = kept * matrix[0, 0]
    else:
        correlations = _correlations(matrix, units, rounding).T
        factor, pivots, rank, _ = linalg.lapack.dpstrf(correlations, tol=0, lower=True, overwrite_a=True)
        rank = min(rank, len(kept))
        for column in range(rank):
            factor[:column, column] = 0
        deviations = deviations[pivots - 1]
        order = np.argsort(-deviations)  # large rows first keep the small singular values accurate
        for column in range(rank):
            factor[:, column] = (deviations * factor[:, column])[order]
        positive = linalg.svdvals(factor[:, :rank], **in_place) ** 2
    condition = values[-1] / kept[0] + math.sqrt(positive.max() / positive.min())
    return np.concatenate([np.zeros(len(matrix) - len(positive)), positive]), 2.0**-51 * condition
