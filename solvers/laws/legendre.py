"""Legendre polynomials on [-1, 1]: Gauss rules and Cauchy integrals."""

from functools import cache
from typing import Any

import numpy as np

from solvers.numerics.arithmetic import Arithmetic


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
    arithmetic: Arithmetic, left: Any, right: Any, count: int, order: int
) -> list[list[Any]]:
    """[j][k] is the integral of P_k(t)/(x - t)^j over [-1, 1], for left = x + 1 and right = x - 1.

    The recurrence runs forward, so x must be near the interval.
    """
    x = (left + right) / 2
    table: list[list[Any]] = [[2] + [0] * count]
    for j in range(1, order + 1):
        row = [arithmetic.log(left / right) if j == 1 else (right ** (1 - j) - left ** (1 - j)) / (j - 1)]
        for k in range(count - 1):
            term = (x * row[k] - table[-1][k]) * (2 * k + 1)
            row.append((term - row[k - 1] * k) / (k + 1))
        table.append(row)
    return table
