"""What the top eigenvalue of a finite sample exceeds with a given probability."""

import math
from typing import TYPE_CHECKING

from solvers.finite.tracy_widom import upper_quantile
from solvers.numerics import exact

if TYPE_CHECKING:
    from solvers.ensemble import Ensemble


def threshold(ensemble: "Ensemble", n: int, level: float = 0.05) -> float:
    """If rho ~ c sqrt(edge - lambda), the top eigenvalue is Tracy-Widom on the scale (pi c n)^(-2/3)."""
    n = exact.whole_number(n, "n", 1, 10**18)
    quantile = upper_quantile(float(exact.parameter(level, "level")))
    if ensemble.support()[-1][1] == math.inf:
        raise ValueError("the spectrum is unbounded, so its top eigenvalue has no Tracy-Widom threshold")
    edge = ensemble.edges()[-1]
    if edge.exponent != 0.5 or edge.coefficient is None:
        raise ValueError(
            f"the top edge is not a square root (exponent {edge.exponent}), so Tracy-Widom does not apply"
        )
    return float(edge.value + quantile * (math.pi * edge.coefficient) ** (-2 / 3) * n ** (-2 / 3))
