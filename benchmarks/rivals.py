"""Other ways to the same numbers: the contenders of solver.py, and the references for its errors."""

from collections.abc import Callable

import mpmath
import numpy as np
from freealg.distributions import CompoundFreePoisson


def freealg_density(alpha: float, s: np.ndarray, x: np.ndarray, eta: float) -> np.ndarray:
    return alpha * CompoundFreePoisson(alpha * s, np.full(len(s), 1 / len(s)), lam=1 / alpha).density(
        x, eta=eta
    )


Averages = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


def by_quadrature(z: np.ndarray, chi_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The right-hand sides of eqs. B1 and B2 in case (1,a), as for any other law."""
    s = 3 + 2 * _NODES
    terms = 1 / (z[:, None] + np.outer(4 / (chi_s - 1), s))
    return terms @ (s * _WEIGHTS / 2), terms @ (_WEIGHTS / 2)


def in_closed_form(z: np.ndarray, chi_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    slope = 4 / (chi_s - 1)
    chi_w = np.log((z + 5 * slope) / (z + slope)) / (4 * slope)
    return (1 - z * chi_w) / slope, chi_w


def paper_iteration(x: np.ndarray, averages: Averages, drop_converged: bool) -> np.ndarray:
    """Eqs. B1-B3 on all points at once."""
    z, tolerance = x + 1e-6j, 1e-12
    chi_s = np.full(len(x), -1j)
    active = np.arange(len(x)) if drop_converged else slice(None)
    while True:
        image, _ = averages(z[active], chi_s[active])
        is_moving = abs(image - chi_s[active]) > tolerance
        chi_s[active] = image
        if not is_moving.any():
            break
        if drop_converged:
            active = active[is_moving]
    return -averages(z, chi_s)[1].imag / np.pi


def findroot_over_quad(digits: int) -> list[mpmath.mpf]:
    """The edges of case (1,a): the critical values of z(x) = x (alpha - 1 + <x/(x - s)>)."""
    with mpmath.workdps(digits):

        def average(x: mpmath.mpf, k: int) -> mpmath.mpf:
            return mpmath.quad(lambda s: (s / (x - s)) ** k, [1, 5]) / 4

        roots = [mpmath.findroot(lambda x: average(x, 2) - 4, start) for start in (0.87, 5.88)]
        return [x * (4 + average(x, 1)) for x in roots]


def uniform_edges(digits: int, starts: list[tuple[float, float]], two_sided: bool) -> list[mpmath.mpf]:
    """The edges of case (1,a) or (3) from psi_s(x) = 4 psi_t(y) = m and z = m x y, in closed form."""

    def psi(x: mpmath.mpf, low: int, high: int) -> tuple[mpmath.mpf, mpmath.mpf]:
        log = mpmath.log((x - low) / (x - high)) / (high - low)
        return x * log - 1, log - x / ((x - low) * (x - high))

    def residuals(x: mpmath.mpf, y: mpmath.mpf) -> list[mpmath.mpf]:
        (m, s_slope), (n, t_slope) = (
            psi(x, 1, 5),
            psi(y, 0, 2) if two_sided else (1 / (y - 1), -((y - 1) ** -2)),
        )
        return [m - 4 * n, 1 / m + 1 / (x * s_slope) + 1 / (4 * y * t_slope)]

    with mpmath.workdps(digits + 30):
        roots = [mpmath.findroot(residuals, start, maxsteps=40) for start in starts]
        return [psi(x, 1, 5)[0] * x * y for x, y in roots]
