"""The ensemble of Wishart matrices, and everything that can be asked of it."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np

from solvers.interface import Edge, SpectralDistribution, report_digits_left
from solvers.laws import Law, as_law
from solvers.laws.scaled import Scaled
from solvers.numerics import exact, limits
from solvers.numerics.arithmetic import DOUBLE, bits_for
from solvers.numerics.points import Points
from solvers.numerics.types import Numeric
from solvers.wishart import density, distribution, moments
from solvers.wishart.equations import Equations
from solvers.wishart.support.edges import Cusp
from solvers.wishart.support.layout import Layout, Location

__all__ = ["Edge", "Ensemble"]


class Ensemble(SpectralDistribution):
    """The limiting spectrum of X X^T, for N x p matrices X with entries x/sqrt(N) and alpha = p/N.

    E[x_{i mu} x_{j nu}] = m_ij theta_{mu nu}; `s` is the law of M's eigenvalues, and `t` that of Theta's.
    Results are doubles, or with `digits` mpmath numbers that have that many right digits.

    >>> Ensemble(alpha=4).support()
    [(1.0, 9.0)]
    """

    __slots__ = ("_divisor", "_spectrum", "alpha", "s", "t")
    alpha: Fraction
    s: Law
    t: Law
    _divisor: Fraction
    _spectrum: Layout

    def __init__(self, alpha: Any, s: Any = 1, t: Any = 1) -> None:
        self.__setstate__((exact.positive_parameter(alpha, "alpha"), _law(s, "s"), _law(t, "t"), Fraction(1)))

    @classmethod
    def sample_covariance(cls, variables: int, observations: int, s: Any = 1, t: Any = 1) -> "Ensemble":
        """The spectrum of the sample covariance X X^T / alpha, with alpha = observations / variables."""
        variables = exact.whole_number(variables, "variables", 1, limits.SAMPLE_SIZE)
        alpha = Fraction(exact.whole_number(observations, "observations", 1, limits.SAMPLE_SIZE), variables)
        ensemble = cls.__new__(cls)
        ensemble.__setstate__((alpha, _law(s, "s"), _law(t, "t"), alpha))
        return ensemble

    @property
    def zero_mass(self) -> float:
        """The weight of the atom at zero."""
        return float(1 - self._spectrum.equations.mass)

    def certify(self, digits: int) -> list[tuple[Fraction, Fraction]]:
        """A proved enclosure of each edge, of relative width under 10^-digits."""
        from solvers.wishart.certify import enclose_edges

        if self._digits(digits) is None:
            raise ValueError("certify needs a number of digits")
        unscaled = self._spectrum if self._divisor == 1 else Layout(Equations(self.alpha, self.s, self.t))
        return [
            (exact.Long(low / self._divisor), exact.Long(high / self._divisor))
            for low, high in enclose_edges(unscaled, digits)
        ]

    def sample(self, n: int, rng: int | np.random.Generator | None = None) -> np.ndarray:
        """A Gaussian n x round(alpha n) matrix X, such that X X^T has this spectrum."""
        from solvers.finite.sampling import sample

        X = sample(self, n, rng)
        X /= math.sqrt(self._divisor)
        return X

    def threshold(self, n: int, level: float = 0.05) -> float:
        """What the top eigenvalue of a real n x n sample X X^T exceeds with probability `level`."""
        from solvers.finite.threshold import threshold

        return threshold(self, n, level)

    def _laws(self) -> list[tuple[str, Law]]:
        return [("s", self.s), ("t", self.t)]

    def _parameters(self) -> list[tuple[str, Fraction]]:
        return [("alpha", self.alpha)]

    def _support(self, digits: int | None) -> Iterable[tuple[Numeric, Numeric]]:
        ends = [edge.delivered(digits) for edge in self._spectrum.edges] + [math.inf]
        return zip(ends[::2], ends[1::2], strict=False)

    def _edges(self, digits: int | None) -> list[tuple[Numeric, Numeric | None, Numeric | None]]:
        bits = digits and bits_for(digits)
        return [(edge.delivered(digits), *edge.shape(bits)) for edge in self._spectrum.edges]

    def _cusps(self, digits: int | None) -> list[Numeric]:
        return [cusp.delivered(digits) for cusp in self._spectrum.boundaries if isinstance(cusp, Cusp)]

    def _atoms(self, digits: int | None) -> list[tuple[Fraction, Fraction]]:
        weight = 1 - self._spectrum.equations.mass
        return [(Fraction(0), weight)] if weight else []

    def _band_masses(self) -> list[float]:
        above = [edge.mass_above for edge in self._spectrum.edges] + [Fraction(0)]
        return [float(lower - upper) for lower, upper in zip(above[::2], above[1::2], strict=False)]

    def _pdf(self, x: np.ndarray, digits: int | None) -> np.ndarray:
        return density.density(self._spectrum, x, self._locate(x), digits)

    def _cdf(self, x: np.ndarray, digits: int | None) -> np.ndarray:
        return distribution.cdf(self._spectrum, x, self._locate(x), digits)

    def _ppf(self, q: np.ndarray, digits: int | None) -> np.ndarray:
        return distribution.ppf(self._spectrum, q, digits)

    def _green(self, z: Points, digits: int | None) -> np.ndarray:
        return density.green(self._spectrum, z, digits)

    def _moment(self, k: int, digits: int | None) -> Numeric:
        return moments.moment(self._spectrum.equations, k, bits_for(digits))

    def _locate(self, x: np.ndarray) -> Location:
        location = self._spectrum.locate(x)
        uncertainty = self._spectrum.equations.uncertainty
        if uncertainty and len(x):
            right = -math.log10(uncertainty) - location.closeness * math.log10(2)
            # An edge as it was returned stands for the edge itself, so that a grid may end on it.
            edges = [float(edge.delivered(None)) for edge in self._spectrum.edges]
            report_digits_left(right[~np.isin(DOUBLE.array(x), edges)].min(initial=math.inf))
        return location

    def __getstate__(self) -> tuple[Fraction, Law, Law, Fraction]:
        return self.alpha, self.s, self.t, self._divisor

    def __setstate__(self, state: tuple[Fraction, Law, Law, Fraction]) -> None:
        alpha, s, t, divisor = state
        spectrum = Layout(Equations(alpha, s, t if divisor == 1 else Scaled(t, 1 / divisor)))
        for name, value in zip(("alpha", "s", "t", "_divisor", "_spectrum"), (*state, spectrum), strict=True):
            object.__setattr__(self, name, value)

    def __setattr__(self, name: str, value: Any = None) -> NoReturn:
        raise AttributeError("an Ensemble cannot be changed; make a new one")

    __delattr__ = __setattr__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ensemble) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash(self.__getstate__())

    def __repr__(self) -> str:
        laws = "".join(
            f", {name}={str(law)!r}" for name, law in (("s", self.s), ("t", self.t)) if str(law) != "1"
        )
        if self._divisor != 1:
            return f"Ensemble.sample_covariance({self.alpha.denominator}, {self.alpha.numerator}{laws})"
        alpha = exact.show(self.alpha)
        return f"Ensemble(alpha={alpha if alpha.isdigit() else repr(alpha)}{laws})"


def _law(given: Any, name: str) -> Law:
    try:
        return as_law(given)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
