"""Where to evaluate a density so as to show all of it."""

import math

import numpy as np

from solvers.display.drawable import Drawable
from solvers.numerics.types import Doubles

_TAIL = 0.01  # of the mass of an unbounded band is left out
_PROBES = np.array([1e-3, 4e-3])  # of a band's width: two distances from an end, to see if the density rises


def visible_bands(spectrum: Drawable) -> list[tuple[float, float]]:
    """The bands, with an unbounded one cut where little of it is left."""
    bands = []
    for lower, upper in spectrum.support():
        if math.isinf(lower) or math.isinf(upper):
            before, after = spectrum.cdf(lower), spectrum.cdf(upper)
            tail = _TAIL * (after - before)
            lower = spectrum.ppf(before + tail) if math.isinf(lower) else lower
            upper = spectrum.ppf(after - tail) if math.isinf(upper) else upper
        bands.append((lower, upper))
    return bands


def covering_grid(spectrum: Drawable, count: int) -> Doubles:
    """Each band gets an equal share of the points, evenly spaced, so that none is missed.

    A point at an end where the density may be infinite moves half a step into its band.
    """
    bands = visible_bands(spectrum)
    if not bands:
        raise ValueError("the spectrum consists of atoms, so it has no density")
    if count < 3 * len(bands):
        return np.linspace(bands[0][0], bands[-1][1], count + 2)[1:-1]
    shares = np.diff(np.arange(len(bands) + 1) * count // len(bands))
    parts = [np.linspace(*band, share) for band, share in zip(bands, shares, strict=True)]
    ends = np.array(bands)
    inwards = ends[:, ::-1] - ends
    rho = spectrum.pdf(ends[..., None] + inwards[..., None] * _PROBES)
    may_diverge = (ends == 0) | (rho[..., 0] > rho[..., 1])
    for x, (at_lower, at_upper) in zip(parts, may_diverge, strict=True):
        x[0] = (x[0] + x[1]) / 2 if at_lower else x[0]
        x[-1] = (x[-1] + x[-2]) / 2 if at_upper else x[-1]
    return np.concatenate(parts)
