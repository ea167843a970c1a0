"""Moments by quadrature of the solved density, which shares no formula with their closed forms."""

from collections.abc import Sequence
from typing import Any

from solvers.ensemble import Ensemble
from solvers.numerics.arithmetic import MP, bits_for, deliver, to_mpf, working
from solvers.numerics.errors import AccuracyError

_MOST_NODES = 4096


def moments_by_quadrature(ensemble: Ensemble, orders: Sequence[int], digits: int) -> list[Any]:
    """For square-root edges: with log lambda linear in cos(theta), the integrand is smooth and periodic."""
    with working(bits_for(digits + 5)):
        bands = [_band_moments(ensemble, band, orders, digits) for band in ensemble.support(digits + 5)]
        return [deliver(sum(column), digits) for column in zip(*bands, strict=True)]


def _band_moments(ensemble: Ensemble, band: tuple[Any, Any], orders: Sequence[int], digits: int) -> list[Any]:
    low, high = (MP.ln(to_mpf(end)) for end in band)
    centre, radius = (low + high) / 2, (high - low) / 2
    sums, previous, count = [MP.zero] * len(orders), None, 2
    while count <= _MOST_NODES:
        angles = [MP.pi * j / count for j in range(1, count, 2)]  # the nodes that this halving adds
        x = [MP.exp(centre + radius * MP.cos(angle)) for angle in angles]
        weights = [
            MP.sin(angle) * to_mpf(rho)
            for angle, rho in zip(angles, ensemble.pdf(x, digits + 3), strict=True)
        ]
        sums = [
            total + MP.fdot(weights, [at ** (k + 1) for at in x])
            for total, k in zip(sums, orders, strict=True)
        ]
        values = [total * radius * MP.pi / count for total in sums]
        if previous and all(
            abs(new / old - 1) < MP.mpf(10) ** -digits for new, old in zip(values, previous, strict=True)
        ):
            return values
        previous, count = values, 2 * count
    raise AccuracyError("the quadrature of the density did not converge")
