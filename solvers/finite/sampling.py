"""Gaussian matrices X = M^(1/2) G Theta^(1/2) / sqrt(n) of an ensemble."""

import math
from fractions import Fraction

import numpy as np

from solvers.laws.ar1 import AR1
from solvers.laws.base import Law
from solvers.numerics import exact
from solvers.numerics.types import Seed

MAX_ENTRIES = 200_000_000


def read_seed(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"rng must be a seed >= 0, a NumPy Generator or None, not {exact.quoted(rng)}"
        ) from error


def gaussian_entries(generator: np.random.Generator, shape: tuple[int, int], n: int, beta: int) -> np.ndarray:
    """Independent, with E |x|^2 = 1/n. They are complex for beta = 2."""
    entries = generator.standard_normal((shape[0], beta * shape[1]))
    entries /= math.sqrt(beta * n)
    return entries.view(complex) if beta == 2 else entries


def sample(alpha: Fraction, s: Law, t: Law, n: int, rng: Seed, beta: int) -> np.ndarray:
    """An n x round(alpha n) matrix of entries x/sqrt(n), with E[x_{i mu} x_{j nu}] = m_ij theta_{mu nu}."""
    n = exact.whole_number(n, "n", 1, MAX_ENTRIES)
    p = round(alpha * n)
    if not p:
        raise ValueError(f"n = {n} is too small: alpha n rounds to 0 columns")
    if n * p > MAX_ENTRIES:
        raise ValueError(
            f"a sample of {n:,} x {exact.quoted(p)} is past the limit of {MAX_ENTRIES:,} entries"
        )
    generator = read_seed(rng)
    X = gaussian_entries(generator, (n, p), n, beta)
    _correlate(X, s, generator)
    _correlate(X.T, t, generator)
    return X


def _correlate(rows: np.ndarray, law: Law, generator: np.random.Generator) -> None:
    """Give independent rows, in place, a covariance matrix whose spectrum is `law`."""
    if law.matrix is not None:
        _correlate_by_matrix(rows, law.matrix, law, generator)
    elif isinstance(law, AR1):
        rows[1:] *= math.sqrt(1 - law.r**2)
        r = float(law.r)
        for index in range(1, len(rows)):
            rows[index] += r * rows[index - 1]
    else:
        rows *= np.sqrt(law.eigenvalues(len(rows)))[:, None]


def _correlate_by_matrix(
    rows: np.ndarray, matrix: np.ndarray, law: Law, generator: np.random.Generator
) -> None:
    """As many independent copies of the matrix as fit. Rows left over get its spectrum in a random basis."""
    size = len(matrix)
    left_over = len(rows) % size
    whole = len(rows) - left_over
    if whole:
        # Factoring the correlations keeps the small variances accurate when the units differ widely.
        deviations = np.sqrt(np.maximum(np.diag(matrix), 0))
        units = np.where(deviations > 0, deviations, 1)
        values, vectors = np.linalg.eigh(matrix / np.outer(units, units))
        values[values < size * np.finfo(float).eps * values[-1]] = 0
        # The symmetric root is unique, so a seed gives the same sample whatever signs LAPACK picks.
        root = deviations[:, None] * ((vectors * np.sqrt(values)) @ vectors.T)
        rows[:whole] = (root @ rows[:whole].reshape(whole // size, size, -1)).reshape(whole, -1)
    if left_over:
        basis = np.linalg.qr(generator.standard_normal((left_over, left_over))).Q
        rows[whole:] = (basis * np.sqrt(law.eigenvalues(left_over))) @ rows[whole:]
