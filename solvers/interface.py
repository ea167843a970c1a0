"""What can be asked of any spectrum. `Ensemble` and `Spectrum` inherit these methods.

Each method checks its arguments, hands them to the private method of the same name, and gives the result
the type and shape that the caller expects. A solver supplies the private methods alone.
"""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from mpmath import mpf
from numpy.typing import NDArray

from solvers.laws.digits import NamedLaws, check_digits
from solvers.numerics import exact, limits
from solvers.numerics.arithmetic import deliver
from solvers.numerics.errors import AccuracyError, AccuracyWarning
from solvers.numerics.points import Points, read_points
from solvers.numerics.types import (
    ComplexNumber,
    Doubles,
    ManyPoints,
    Number,
    Numeric,
    PointsLike,
    Precise,
    PreciseArray,
    Real,
)

if TYPE_CHECKING:
    import sympy as sp
    from matplotlib.axes import Axes

    from solvers.statistics.expectation import Measure
    from solvers.statistics.fluctuations import Fluctuations, SecondVariation
    from solvers.statistics.function import FunctionLike


@dataclass(frozen=True)
class Edge:
    """An end of a band. Next to it the density is ``coefficient * |x - value| ** exponent``.

    Attributes
    ----------
    value : float or mpf
        Where the band ends.
    exponent, coefficient : float, mpf or None
        The exponent is 1/2 at the usual edge, and negative where the density diverges. Both are None where
        the density is no pure power.

    Examples
    --------
    >>> from solvers import Ensemble
    >>> Ensemble(alpha=1).edges()[0]
    Edge(value=0.0, exponent=-0.5, coefficient=0.3183098861837907)
    """

    value: Real
    exponent: Real | None
    coefficient: Real | None

    def _repr_latex_(self) -> str:
        from solvers.display.text import edge_latex

        return edge_latex(self.value, self.exponent, self.coefficient)


def read_beta(beta: object) -> int:
    if isinstance(beta, bool) or beta not in (1, 2):
        raise ValueError(f"beta is 1 for real entries or 2 for complex ones, not {exact.quoted(beta)}")
    return 1 if beta == 1 else 2


def report_digits_left(right: float) -> None:
    """Next to an edge, a law that is known only in doubles leaves so many digits of the density."""
    cause = "a law is known only in doubles, so this close to an edge"
    if right < 1:
        raise AccuracyError(f"{cause} no digit is right")
    if right < 10:
        warnings.warn(f"{cause} only about {right:.0f} digits are right", AccuracyWarning, stacklevel=5)


class SpectralDistribution(ABC):
    """The law of the eigenvalues of a large random matrix: bands that have a density, and atoms.

    Results are doubles, or with ``digits=d`` mpmath numbers that have d right significant digits. Every
    method raises `ValueError` for bad input, and `AccuracyError` for a result that it cannot reach.
    """

    __slots__ = ()
    _max_digits = limits.DIGITS

    @overload
    def support(self, digits: None = None) -> list[tuple[float, float]]: ...
    @overload
    def support(self, digits: int) -> list[tuple[mpf, mpf]]: ...
    def support(self, digits: int | None = None) -> list[tuple[Real, Real]]:
        """The bands: the intervals on which the density is positive.

        Parameters
        ----------
        digits : int, optional
            Significant digits wanted. The default is doubles, right to 1e-13.

        Returns
        -------
        list of (lower, upper)
            Ascending, without the atoms. An unbounded band ends at an infinity.

        Raises
        ------
        ValueError
            If `digits` is past the limit of a law.
        AccuracyError
            If an edge cannot be resolved.

        Examples
        --------
        The Marchenko-Pastur law has the edges (1 -+ sqrt(alpha))^2.

        >>> from solvers import Ensemble
        >>> Ensemble(alpha=4).support()
        [(1.0, 9.0)]
        """
        digits = self._digits(digits)
        return [(deliver(lower, digits), deliver(upper, digits)) for lower, upper in self._support(digits)]

    def edges(self, digits: int | None = None) -> list[Edge]:
        """Each finite end of a band, and the power law of the density next to it.

        Parameters
        ----------
        digits : int, optional
            Significant digits wanted. The default is doubles: 1e-13 in a value, 1e-11 in a coefficient.

        Returns
        -------
        list of Edge
            Ascending. The density goes as ``coefficient * |x - value| ** exponent``.

        Raises
        ------
        ValueError
            If `digits` is past the limit of a law.
        AccuracyError
            If an edge cannot be resolved.

        Examples
        --------
        >>> from solvers import Ensemble
        >>> [(edge.value, edge.exponent) for edge in Ensemble(alpha=1).edges()]
        [(0.0, -0.5), (4.0, 0.5)]
        """
        digits = self._digits(digits)
        return [
            Edge(*(None if part is None else deliver(part, digits) for part in edge))
            for edge in self._edges(digits)
        ]

    @overload
    def cusps(self, digits: None = None) -> list[float]: ...
    @overload
    def cusps(self, digits: int) -> list[mpf]: ...
    def cusps(self, digits: int | None = None) -> list[Real]:
        """Where two bands touch, and the density vanishes as a cube root.

        Parameters
        ----------
        digits : int, optional
            Significant digits wanted. The default is doubles, right to 1e-13.

        Returns
        -------
        list of float or mpf
            Ascending. `support` counts two bands that touch as one.

        Raises
        ------
        ValueError
            If `digits` is past the limit of a law.
        AccuracyError
            If a cusp cannot be told from a thin gap.

        Examples
        --------
        >>> from solvers import Ensemble
        >>> Ensemble("125/98", s="atoms(1,8)").cusps() == [108 / 49]
        True
        """
        digits = self._digits(digits)
        return [deliver(cusp, digits) for cusp in self._cusps(digits)]

    @overload
    def atoms(self, digits: None = None) -> list[tuple[float, float]]: ...
    @overload
    def atoms(self, digits: int) -> list[tuple[mpf, mpf]]: ...
    def atoms(self, digits: int | None = None) -> list[tuple[Real, Real]]:
        """The values that a finite share of the eigenvalues take exactly.

        Parameters
        ----------
        digits : int, optional
            Significant digits wanted. The default is doubles.

        Returns
        -------
        list of (position, weight)
            Ascending. The weights and the integral of `pdf` add up to 1.

        Raises
        ------
        ValueError
            If `digits` is past the limit of a law.
        AccuracyError
            If an atom cannot be resolved.

        Examples
        --------
        With N/4 columns, X X^T has rank N/4.

        >>> from solvers import Ensemble
        >>> Ensemble(alpha="1/4").atoms()
        [(0.0, 0.75)]
        """
        digits = self._digits(digits)
        return [(deliver(at, digits), deliver(weight, digits)) for at, weight in self._atoms(digits)]

    @overload
    def pdf(self, x: Number, digits: None = None) -> float: ...
    @overload
    def pdf(self, x: Number, digits: int) -> mpf: ...
    @overload
    def pdf(self, x: ManyPoints, digits: None = None) -> Doubles: ...
    @overload
    def pdf(self, x: ManyPoints, digits: int) -> PreciseArray: ...
    def pdf(self, x: PointsLike, digits: int | None = None) -> Real | np.ndarray:
        """The density of the bands, rho(x) = -Im G(x + i0) / pi, without the atoms.

        Parameters
        ----------
        x : number or array_like
            Real points. Text such as "0.1" or "1/3" is exact; a float is the very double that it holds.
        digits : int, optional
            Significant digits wanted. The default is doubles, right to 1e-11 at any distance from an edge.

        Returns
        -------
        float, mpf or ndarray
            In the shape of `x`. It is exactly 0 outside the bands.

        Raises
        ------
        ValueError
            If a point is not a real number, or a limit on points or digits is passed.
        AccuracyError
            If a value cannot be reached to that accuracy.

        Examples
        --------
        >>> import mpmath
        >>> from solvers import Ensemble
        >>> Ensemble(alpha=4).pdf([0.5, 5]).round(6).tolist()
        [0.0, 0.127324]
        >>> mpmath.nstr(Ensemble(alpha=4).pdf(5, digits=30), 30)   # 2 / (5 pi)
        '0.127323954473516268615107010698'
        """
        digits = self._digits(digits)
        points = read_points(x, "x", digits)
        return points.shaped(self._pdf(points.real, digits), digits)

    @overload
    def cdf(self, x: Number, digits: None = None) -> float: ...
    @overload
    def cdf(self, x: Number, digits: int) -> mpf: ...
    @overload
    def cdf(self, x: ManyPoints, digits: None = None) -> Doubles: ...
    @overload
    def cdf(self, x: ManyPoints, digits: int) -> PreciseArray: ...
    def cdf(self, x: PointsLike, digits: int | None = None) -> Real | np.ndarray:
        """The share of the eigenvalues that are at most x, atoms included.

        Parameters
        ----------
        x : number or array_like
            Real points, as for `pdf`.
        digits : int, optional
            Significant digits wanted. The default is doubles, right to 1e-11.

        Returns
        -------
        float, mpf or ndarray
            In the shape of `x`.

        Raises
        ------
        ValueError
            If a point is not a real number, or a limit on points or digits is passed.
        AccuracyError
            If a value cannot be reached to that accuracy.

        Examples
        --------
        >>> from solvers import Ensemble
        >>> Ensemble(alpha="1/4").cdf([-1, 0, 1, 3]).round(6).tolist()
        [0.0, 0.75, 0.888348, 1.0]
        """
        digits = self._digits(digits)
        points = read_points(x, "x", digits)
        return points.shaped(self._cdf(points.real, digits), digits)

    @overload
    def ppf(self, q: Number, digits: None = None) -> float: ...
    @overload
    def ppf(self, q: Number, digits: int) -> mpf: ...
    @overload
    def ppf(self, q: ManyPoints, digits: None = None) -> Doubles: ...
    @overload
    def ppf(self, q: ManyPoints, digits: int) -> PreciseArray: ...
    def ppf(self, q: PointsLike, digits: int | None = None) -> Real | np.ndarray:
        """Quantiles: the least x with cdf(x) >= q.

        Parameters
        ----------
        q : number or array_like
            Probabilities, from 0 to 1. For q = 0 the result is the lowest point of the spectrum.
        digits : int, optional
            Significant digits wanted. The default is doubles, right to 1e-11.

        Returns
        -------
        float, mpf or ndarray
            In the shape of `q`.

        Raises
        ------
        ValueError
            If a probability is outside [0, 1], or a limit on points or digits is passed.
        AccuracyError
            If a quantile cannot be reached to that accuracy.

        Examples
        --------
        >>> from solvers import Ensemble
        >>> Ensemble(alpha=4).ppf([0, 0.5, 1]).round(6).tolist()
        [1.0, 3.664016, 9.0]
        """
        digits = self._digits(digits)
        points = read_points(q, "q", digits)
        if not ((points.real >= 0) & (points.real <= 1)).all():
            raise ValueError("a probability must lie between 0 and 1")
        return points.shaped(self._ppf(points.real, digits), digits)

    @overload
    def green(self, z: ComplexNumber, digits: None = None) -> complex: ...
    @overload
    def green(self, z: ComplexNumber, digits: int) -> Precise: ...
    @overload
    def green(self, z: ManyPoints, digits: None = None) -> NDArray[np.float64 | np.complex128]: ...
    @overload
    def green(self, z: ManyPoints, digits: int) -> PreciseArray: ...
    def green(self, z: PointsLike, digits: int | None = None) -> complex | Precise | np.ndarray:
        """The Green function G(z) = <1/(z - lambda)>, atoms included: the paper's chi_w.

        Parameters
        ----------
        z : number or array_like
            Real or complex points. Text such as "1/3+2j" is exact.
        digits : int, optional
            Significant digits wanted. The default is doubles, right to 1e-11.

        Returns
        -------
        float, complex, mpf, mpc or ndarray
            In the shape of `z`. It is real if every point is real and outside the bands. Inside a band it
            is the limit from above, whose imaginary part is -pi times the density.

        Raises
        ------
        ValueError
            If G is infinite at a point, as it is on an atom, or a limit on points or digits is passed.
        AccuracyError
            If a value cannot be reached to that accuracy.

        Examples
        --------
        >>> from solvers import Ensemble
        >>> print(f"{Ensemble(alpha=4).green(10):.6f}, {Ensemble(alpha=4).green(5):.6f}")
        0.200000, 0.200000-0.400000j
        """
        digits = self._digits(digits)
        points = read_points(z, "z", digits, allow_complex=True)
        return points.shaped(self._green(points, digits), digits)

    @overload
    def moment(self, k: int, digits: None = None) -> float: ...
    @overload
    def moment(self, k: int, digits: int) -> mpf: ...
    def moment(self, k: int, digits: int | None = None) -> Real:
        """The mean of lambda^k, atoms included, from the series of G at infinity, or at 0 for k < 0.

        Parameters
        ----------
        k : int
            The order, from -500 to 500.
        digits : int, optional
            Significant digits wanted. The default is a double.

        Returns
        -------
        float or mpf
            It is inf where the mean diverges.

        Raises
        ------
        ValueError
            If `k` is no integer in that range, or `digits` is past the limit of a law.
        AccuracyError
            If the moment is too large for a double, and `digits` is not given.

        Examples
        --------
        >>> from solvers import Ensemble
        >>> Ensemble(alpha=4).moment(2), Ensemble(alpha=5).moment(-1), Ensemble(alpha=1).moment(-1)
        (20.0, 0.25, inf)
        """
        digits = self._digits(digits)
        k = exact.whole_number(k, "the order of a moment", -limits.MOMENT_ORDER, limits.MOMENT_ORDER)
        return deliver(self._moment(k, digits), digits)

    @overload
    def expect(self, f: "FunctionLike", digits: None = None) -> float: ...
    @overload
    def expect(self, f: "FunctionLike", digits: int) -> mpf: ...
    def expect(self, f: "FunctionLike", digits: int | None = None) -> Real:
        """The mean of f over the spectrum, atoms included: the limit of (1/n) Tr f(H).

        Parameters
        ----------
        f : sympy.Expr or callable
            An expression in one symbol, whose kinks, jumps and singular points are found. A callable gets one
            float at a time, or with `digits` one mpmath number; a feature of it that is narrower than a
            fiftieth of a band can be missed.
        digits : int, optional
            Significant digits wanted. The default is a double, right to 1e-11 of the mean of |f|.

        Returns
        -------
        float or mpf
            It is inf or -inf where the mean diverges.

        Raises
        ------
        ValueError
            If f is not real on the spectrum, or its mean diverges in both directions.
        AccuracyError
            If the integral does not converge to that accuracy.

        Examples
        --------
        The capacity of a square channel at a signal-to-noise ratio of 10, in nats for each antenna:

        >>> import sympy as sp
        >>> from solvers import Ensemble
        >>> x = sp.Symbol("x")
        >>> round(Ensemble(alpha=1).expect(sp.log(1 + 10 * x)), 9)
        1.887666061
        """
        from solvers.statistics.expectation import expectation
        from solvers.statistics.function import as_function, times

        digits = self._digits(digits)
        function = as_function(f, digits)
        if function.monomial:
            coefficient, k = function.monomial
            return deliver(times(coefficient, self._moment(k, digits), digits), digits)
        return deliver(expectation(self._measure(), function, digits), digits)

    def fluctuations(self, f: "sp.Expr", beta: int = 1, digits: int | None = None) -> "Fluctuations":
        """The central limit theorem for the sum of f over the eigenvalues, with Gaussian entries.

        It comes from the second variation of the action: Cov(log det(z - H), log det(w - H)) is
        -(2/beta) log(1 - Lambda(z, w)), where Lambda is the factor of q between two points.

        Parameters
        ----------
        f : sympy.Expr
            In one symbol, and analytic on the bands and at the atoms.
        beta : {1, 2}
            2 is for complex entries, which have no bias and half the variance.
        digits : int, optional
            Significant digits wanted. The default is doubles, right to 1e-11.

        Returns
        -------
        Fluctuations
            The sum over n eigenvalues has the mean ``n * limit + bias``, and the variance `variance`. The
            sizes and the laws must be the matrix's own: the rounding of either shifts the mean as much as the
            bias does.

        Raises
        ------
        ValueError
            If f is singular on the spectrum, the spectrum is unbounded, or the model is an action or holds a
            `Haar` matrix.
        AccuracyError
            If f is too close to singular for that accuracy.

        Examples
        --------
        For the log-determinant they are log(1 - 1/alpha)/2 and -2 log(1 - 1/alpha).

        >>> import sympy as sp
        >>> from solvers import Ensemble
        >>> result = Ensemble(alpha=2, s="uniform(1,5)").fluctuations(sp.log(sp.Symbol("x")))
        >>> round(result.bias, 9), round(result.variance, 9)
        (-0.34657359, 1.386294361)
        """
        from solvers.statistics.fluctuations import Fluctuations, bias_and_variance
        from solvers.statistics.function import Formula, as_function

        digits, beta = self._digits(digits), read_beta(beta)
        function, kernel = as_function(f, digits), self._second_variation()
        if not isinstance(function, Formula):
            raise ValueError(
                "fluctuations need f as a SymPy expression, since its singular points must be known"
            )
        parts = [*self.support(), *((at, at) for at, _ in self.atoms())]
        if not np.isfinite(parts).all():
            raise ValueError("the spectrum is unbounded, and fluctuations are derived for bounded ones")
        results = bias_and_variance(
            kernel, [(Fraction(a), Fraction(b)) for a, b in parts], function, beta, digits
        )
        return Fluctuations(self.expect(f, digits), *(deliver(result, digits) for result in results))

    def plot(self, ax: "Axes | None" = None, **line: Any) -> "Axes":
        """Draw the density, with a mark at each edge and an arrow at each atom.

        A positive spectrum whose bands span three decades gets logarithmic axes, unless `ax` already holds
        a drawing. Where the density diverges, the curve leaves the frame.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        **line
            Keywords for the curve, such as `label` or `color`.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        AccuracyError
            If the density cannot be reached.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> from solvers import Ensemble
        >>> ax = Ensemble(alpha=4).plot(Figure().subplots(), label="Marchenko-Pastur")
        """
        from solvers.display.plots import plot_density

        return plot_density(self, ax, **line)

    def _repr_html_(self) -> str:
        from solvers.display.text import spectrum_html

        return spectrum_html(self, self._band_masses)

    # What a solver supplies. `digits` has been checked. A single number may be of any real kind, and is
    # rounded above. An array of points is flat, and holds doubles or Fractions (with floats for infinities);
    # the array returned holds doubles if `digits` is None, and otherwise mpmath numbers or exact ones.

    @abstractmethod
    def _support(self, digits: int | None) -> Iterable[tuple[Numeric, Numeric]]: ...

    @abstractmethod
    def _edges(self, digits: int | None) -> Iterable[tuple[Numeric, Numeric | None, Numeric | None]]:
        """The value, the exponent and the coefficient of each."""

    @abstractmethod
    def _cusps(self, digits: int | None) -> Iterable[Numeric]: ...

    @abstractmethod
    def _atoms(self, digits: int | None) -> Iterable[tuple[Numeric, Numeric]]: ...

    @abstractmethod
    def _pdf(self, x: np.ndarray, digits: int | None) -> np.ndarray: ...

    @abstractmethod
    def _cdf(self, x: np.ndarray, digits: int | None) -> np.ndarray: ...

    @abstractmethod
    def _ppf(self, q: np.ndarray, digits: int | None) -> np.ndarray: ...

    @abstractmethod
    def _green(self, z: Points, digits: int | None) -> np.ndarray: ...

    @abstractmethod
    def _moment(self, k: int, digits: int | None) -> Numeric: ...

    @abstractmethod
    def _measure(self) -> "Measure": ...

    @abstractmethod
    def _second_variation(self) -> "SecondVariation": ...

    @abstractmethod
    def _laws(self) -> NamedLaws:
        """Each law with its name. Their `max_digits` limit `digits`."""

    @abstractmethod
    def _parameters(self) -> Iterable[tuple[str, Fraction]]:
        """Each parameter with its name."""

    def _digits(self, digits: int | None) -> int | None:
        """`digits` as an int, once it is known to be within every limit."""
        if digits is None:
            return None
        digits = exact.whole_number(digits, "digits", 1, self._max_digits)
        check_digits(digits, self._parameters(), self._laws())
        return digits

    def _band_masses(self) -> list[float]:
        """The share of the eigenvalues in each band, from the cdf in the middle of each gap."""
        bands, atoms = self.support(), self.atoms()
        cuts = [below[1] / 2 + above[0] / 2 for below, above in zip(bands, bands[1:], strict=False)]
        cuts = [-np.inf, *cuts, np.inf] if bands else []
        continuous = [self.cdf(cut) - sum(weight for at, weight in atoms if at <= cut) for cut in cuts]
        return list(np.diff(continuous))
