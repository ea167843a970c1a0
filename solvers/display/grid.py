"""Where to evaluate a density so as to show all of it."""

import math
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from solvers.ensemble import Ensemble

_TAIL = 0.01  # of the mass of an unbounded band is left out


def visible_bands(ensemble: "Ensemble") -> list[tuple[float, float]]:
    """The bands, with an unbounded one cut where little of it is left."""
    bands = ensemble.support()
    if bands[-1][1] == math.inf:
        last_mass = 1 - ensemble.cdf(bands[-1][0])
        bands[-1] = bands[-1][0], ensemble.ppf(1 - _TAIL * last_mass)
    return bands


def covering_grid(ensemble: "Ensemble", count: int) -> np.ndarray:
    """Each band gets an equal share of the points, evenly spaced, so that none is missed."""
    bands = visible_bands(ensemble)
    if count < 3 * len(bands):
        return np.linspace(bands[0][0], bands[-1][1], count + 2)[1:-1]
    shares = np.diff(np.arange(len(bands) + 1) * count // len(bands))
    x = np.concatenate([np.linspace(*band, share) for band, share in zip(bands, shares, strict=True)])
    if x[0] == 0:  # where the density may be infinite
        x[0] = x[1] / 2
    return x
