"""The Tracy-Widom law of the top eigenvalue of a real matrix (beta = 1).

F(s) = det(1 - K) on L^2(s, inf) with K(x, y) = Ai((x + y)/2)/2. Gauss-Legendre quadrature turns the
determinant into that of a small matrix, and converges exponentially (Bornemann's method).
"""

import math
from functools import cache, lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import airy

SMALLEST_LEVEL = 1e-100
LARGEST_LEVEL = 0.9999
_LEFT, _RIGHT = -10.0, 110.0  # beyond these, F < 1e-21 and 1 - F underflows


@cache
def _rule() -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(56)
    return (nodes + 1) / 2, weights / 2


@lru_cache(maxsize=4096)
def _log_cdf(s: float) -> float:
    if math.isnan(s):
        raise ValueError("the Tracy-Widom law cannot be evaluated at NaN")
    if not _LEFT < s < _RIGHT:
        return -math.inf if s < 0 else 0.0
    # Ai(x) falls like exp(-2/3 x^(3/2)): cut where it has lost a factor of exp(-40).
    length = (max(s, 0) ** 1.5 + 60) ** (2 / 3) - s + max(-s, 0)
    nodes, weights = _rule()
    x, root_weights = s + length * nodes, np.sqrt(length * weights)
    rows, columns = np.tril_indices(len(x))
    kernel = np.zeros((len(x), len(x)))
    kernel[rows, columns] = airy((x[rows] + x[columns]) / 2)[0] / 2
    eigenvalues = np.linalg.eigvalsh(kernel * np.outer(root_weights, root_weights), UPLO="L")
    # Summing logarithms keeps the relative accuracy of 1 - F far into the right tail.
    return float(np.log1p(-eigenvalues).sum()) if eigenvalues[-1] < 1 else -math.inf


def cdf(s: float) -> float:
    """The probability of a value below `s`."""
    return math.exp(_log_cdf(float(s)))


@lru_cache(maxsize=1024)
def upper_quantile(level: float) -> float:
    """The value that is exceeded with probability `level`."""
    if not SMALLEST_LEVEL <= level <= LARGEST_LEVEL:
        raise ValueError(f"level must be a probability from {SMALLEST_LEVEL} to {LARGEST_LEVEL}, not {level}")
    target = math.log(-math.log1p(-level))
    return float(brentq(lambda s: math.log(-_log_cdf(s)) - target, -6, 50, xtol=1e-13))
