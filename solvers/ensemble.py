"""The ensemble of Wishart matrices, and everything that can be asked of it."""

import math
import warnings
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from solvers.laws import Law, as_law
from solvers.laws.scaled import Scaled
from solvers.numerics import exact, limits
from solvers.numerics.arithmetic import bits_for, deliver
from solvers.numerics.errors import AccuracyWarning
from solvers.numerics.points import read_points
from solvers.wishart import density, distribution, moments
from solvers.wishart.equations import Equations
from solvers.wishart.support.edges import Boundary, Cusp
from solvers.wishart.support.layout import Layout, Location

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Edge:
    """An end of a band. Next to it the density is `coefficient * |x - value| ** exponent`.

    Both are None where the density is no pure power.
    """

    value: Any
    exponent: Any
    coefficient: Any

    def _repr_latex_(self) -> str:
        from solvers.display.text import edge_latex

        return edge_latex(self)


class Ensemble:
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

    def support(self, digits: int | None = None) -> list[tuple[Any, Any]]:
        """The bands of the continuous part, ascending. The last may end at inf."""
        digits = self._digits(digits)
        ends = [edge.delivered(digits) for edge in self._spectrum.edges] + [deliver(math.inf, digits)]
        return list(zip(ends[::2], ends[1::2], strict=False))

    def edges(self, digits: int | None = None) -> list[Edge]:
        """Each finite end of a band, ascending."""
        digits = self._digits(digits)
        return [_edge(boundary, digits) for boundary in self._spectrum.edges]

    def cusps(self, digits: int | None = None) -> list[Any]:
        """Where two bands touch, and the density vanishes as a cube root."""
        digits = self._digits(digits)
        return [cusp.delivered(digits) for cusp in self._spectrum.boundaries if isinstance(cusp, Cusp)]

    def pdf(self, x: Any, digits: int | None = None) -> Any:
        """The density of the continuous part, which integrates to 1 - `zero_mass`."""
        digits = self._digits(digits)
        points = read_points(x, "x", digits)
        return points.shaped(
            density.density(self._spectrum, points.real, self._locate(points.real), digits), digits
        )

    def cdf(self, x: Any, digits: int | None = None) -> Any:
        """The share of eigenvalues up to x, those at zero included."""
        digits = self._digits(digits)
        points = read_points(x, "x", digits)
        return points.shaped(
            distribution.cdf(self._spectrum, points.real, self._locate(points.real), digits), digits
        )

    def ppf(self, q: Any, digits: int | None = None) -> Any:
        """The least x with cdf(x) >= q. For q = 0, the lowest point of the spectrum."""
        digits = self._digits(digits)
        points = read_points(q, "q", digits)
        return points.shaped(distribution.ppf(self._spectrum, points.real, digits), digits)

    def green(self, z: Any, digits: int | None = None) -> Any:
        """<1/(z - lambda)>. It is real for real points off the support; on it, it is the limit from above."""
        digits = self._digits(digits)
        points = read_points(z, "z", digits, allow_complex=True)
        return points.shaped(density.green(self._spectrum, points, digits), digits)

    def moment(self, k: int, digits: int | None = None) -> Any:
        """<lambda^k> for any integer k, with the atom at zero included; inf if it diverges."""
        digits = self._digits(digits)
        k = exact.whole_number(k, "the order of a moment", -limits.MOMENT_ORDER, limits.MOMENT_ORDER)
        return deliver(moments.moment(self._spectrum.equations, k, bits_for(digits)), digits)

    def certify(self, digits: int) -> list[tuple[Fraction, Fraction]]:
        """A proved enclosure of each edge, of relative width under 10^-digits."""
        from solvers.wishart.certify import enclose_edges

        if self._digits(digits) is None:
            raise ValueError("certify needs a number of digits")
        return [
            (low / self._divisor, high / self._divisor)
            for low, high in enclose_edges(self._unscaled(), digits)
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

    def plot(self, ax: "Axes | None" = None, **line: Any) -> "Axes":
        """Draw the density, its edges and the atom at zero. Keywords such as `label` go to the curve."""
        from solvers.display.plots import plot_density

        return plot_density(self, ax, **line)

    def _unscaled(self) -> "Ensemble":
        return self if self._divisor == 1 else Ensemble(self.alpha, self.s, self.t)

    def _digits(self, digits: int | None) -> int | None:
        if digits is None:
            return None
        digits = exact.whole_number(digits, "digits", 1, limits.DIGITS)
        for name, law in ("s", self.s), ("t", self.t):
            if digits > law.max_digits:
                cause = (
                    "is known only in doubles"
                    if law.max_digits <= limits.DIGITS_FROM_DOUBLES
                    else "is costly to evaluate"
                )
                raise ValueError(
                    f"{digits:,} digits are past the limit of {law.max_digits:,} for {name} = {law!r}, "
                    f"which {cause}"
                )
        return digits

    def _locate(self, x: np.ndarray) -> Location:
        location = self._spectrum.locate(x)
        uncertainty = self._spectrum.equations.uncertainty
        if uncertainty and len(x):
            right = -math.log10(uncertainty) - location.closeness.max() * math.log10(2)
            if right < 10:
                message = (
                    "a law is known only in doubles, so this close to an edge only about "
                    f"{max(0, right):.0f} digits are right"
                )
                warnings.warn(message, AccuracyWarning, stacklevel=3)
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

    def _repr_html_(self) -> str:
        from solvers.display.text import ensemble_html

        return ensemble_html(self)


def _law(given: Any, name: str) -> Law:
    try:
        return as_law(given)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _edge(boundary: Boundary, digits: int | None) -> Edge:
    shape = boundary.shape(digits and bits_for(digits))
    return Edge(
        boundary.delivered(digits), *(None if part is None else deliver(part, digits) for part in shape)
    )
