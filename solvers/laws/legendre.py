"""Legendre polynomials on [-1, 1]: Gauss rules and Cauchy integrals."""

from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from solvers.numerics.arithmetic import DOUBLE, Arithmetic, to_mpf
from solvers.numerics.types import Numeric


def legendre_values(t: np.ndarray, count: int) -> np.ndarray:
    """P_0(t) .. P_{count-1}(t), one to a row, in the precision of `t`."""
    rows = [np.ones_like(t), t]
    for k in range(1, count - 1):
        rows.append(((2 * k + 1) * t * rows[k] - k * rows[k - 1]) / (k + 1))
    return np.array(rows)


@cache
def gauss_rule(size: int, arithmetic: Arithmetic) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights to the last place of a hardware arithmetic, which NumPy's own rule misses."""
    nodes = np.polynomial.legendre.leggauss(size)[0].astype(np.longdouble)
    for _ in range(2):
        *_, before, last = legendre_values(nodes, size + 1)
        slope = size * (before - nodes * last) / ((1 - nodes) * (1 + nodes))
        nodes = nodes - last / slope
    return arithmetic.array(nodes), arithmetic.array(2 / ((1 - nodes) * (1 + nodes) * slope**2))


def cauchy_integrals(
    arithmetic: Arithmetic, left: np.ndarray, right: np.ndarray, count: int, order: int
) -> list[np.ndarray]:
    """[j - 1][:, k] is the integral of P_k(t)/(x - t)^j over [-1, 1], for left = x + 1 and right = x - 1.

    The recurrence runs forward, so x must be near the interval.
    """
    x = (left + right) / 2
    table = np.zeros((count, order + 1, len(x)), dtype=x.dtype)
    table[0, 0], table[0, 1] = 2, arithmetic.log(left / right)
    for j in range(1, order):
        table[0, j + 1] = (right**-j - left**-j) / j
    own, lower = table[:, 1:], table[:, :-1]
    for k, (rise, fall) in enumerate(_recurrence(count, arithmetic.bits)):
        own[k + 1] = (x * own[k] - lower[k]) * rise - own[k - 1] * fall
    return list(own.transpose(1, 2, 0))


@lru_cache(maxsize=16)
def _recurrence(count: int, bits: int) -> list[tuple[Numeric, Numeric]]:
    number = float if bits == DOUBLE.bits else to_mpf
    return [(number(Fraction(2 * k + 1, k + 1)), number(Fraction(k, k + 1))) for k in range(count - 1)]
