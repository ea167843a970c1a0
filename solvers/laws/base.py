"""What the solvers ask of a law of s or t."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from mpmath import mpf

from solvers.laws.gauss import rule_from_moments
from solvers.numerics import exact, limits
from solvers.numerics.arithmetic import MP, Arithmetic, to_mpf, working
from solvers.numerics.types import Doubles, Numeric, Precise

#: A point of the real line: a Fraction, or an infinity.
Position: TypeAlias = Fraction | float


@dataclass(frozen=True)
class End:
    """An end of a law's support, and the law's behaviour there.

    The density goes as coefficient() * distance**power, or as coefficient() * s**-power at infinity.
    `power` is inf where it vanishes faster than any power, `coefficient` None where it is no pure power.
    """

    position: Numeric  # a Fraction, or inf
    power: Numeric = math.inf
    coefficient: Callable[[], Numeric] | None = None
    atom: Fraction = Fraction(0)
    log_power: float = 0  # of a factor |log distance|, which decides a moment on the border of diverging

    def outweighs(self, power: int) -> bool:
        """Whether the density falls fast enough for a moment that this power makes diverge as a logarithm."""
        return bool(self.power > power or (self.power == power and self.log_power < -1.01))


@dataclass(frozen=True)
class Gap:
    """An interval free of mass between two parts of a law's positive support."""

    below: End
    above: End
    mass_above: Fraction
    floor: float  # <s^2/(x - s)^2> is at least this for every x in the gap


class Law:
    """A law on [0, inf). Averages run over its positive part, whose weight is `mass`."""

    mass: Fraction = Fraction(1)
    lightest: Fraction = Fraction(1)  # the least weight of an atom or of a part of a mixture
    lowest: End
    highest: End
    scale: float  # a typical positive value
    input_bits: int  # the length of its longest parameter
    max_digits: int = limits.DIGITS
    uncertainty: float = 0.0  # relative, of a density that is known only in doubles
    is_elementary: bool = True  # its averages are cheap at any precision, long doubles included
    cost: int = 1  # of one evaluation, in atoms
    roundoff: int = 2  # of its averages in hardware arithmetic, in units of the last place
    matrix: np.ndarray | None = None  # the covariance matrix that it came from
    origin: str = ""  # as the user gave it, if it was then mirrored or shifted onto [0, inf)

    def averages(self, arithmetic: Arithmetic, v: Numeric, order: int) -> list[Numeric]:
        """<(s/(1 - s v))^k> for k = 1..order, at a real scalar off the support or an array with Im v < 0."""
        if arithmetic.is_hardware:
            return self._hardware_averages(arithmetic, v, order)
        if isinstance(v, np.ndarray):
            rows = [self._precise_averages(arithmetic, each, order) for each in v]
            return list(np.array(rows, dtype=object).T)
        return self._precise_averages(arithmetic, v, order)

    def _hardware_averages(self, arithmetic: Arithmetic, v: Numeric, order: int) -> list[Numeric]:
        """NaN marks a point where this arithmetic is not enough."""
        raise NotImplementedError

    def _precise_averages(self, arithmetic: Arithmetic, v: Numeric, order: int) -> list[Numeric]:
        """At one mpmath number, to the working precision."""
        raise NotImplementedError

    def angle(self, arithmetic: Arithmetic, v: np.ndarray) -> np.ndarray:
        """<arg(1 - s v)> for Im v < 0."""
        raise NotImplementedError

    def moment(self, k: int) -> Numeric:
        """<s^k> at the working precision, where `has_moment(k)`."""
        raise NotImplementedError

    def rough_moment(self, k: int) -> Numeric:
        """The same, to no more than the precision of a double if that is much quicker."""
        return self.moment(k)

    def rational_moment(self, k: int) -> Fraction | None:
        """<s^k> for k > 0, if it is known to be rational."""
        return None

    def stieltjes(self, x: np.ndarray, order: int) -> list[np.ndarray]:
        """<1/(x - s)^k> for k = 1..order, at complex doubles off the support. NaN if doubles fall short."""
        raise NotImplementedError

    def precise_stieltjes(self, x: Precise, order: int) -> list[Precise]:
        """The same at one mpmath number, from the averages: x/(x - s) = 1 + v s/(1 - s v) at v = 1/x."""
        if not x:
            return [(-1) ** k * self.moment(-k) for k in range(1, order + 1)]
        # The sum cancels where x is small, and rounding 1/x blurs the distance from an end.
        with MP.workprec(2 * MP.prec):
            blur = max(bits_below_one(1 - to_mpf(end) / x) for end in self.breaks() if end < math.inf)
        with working(MP.prec + blur + order * (2 + bits_below_one(x / self.scale))) as arithmetic:
            v = 1 / (x.conjugate() if x.imag < 0 else x)
            terms = [
                to_mpf(self.mass),
                *(a * v**j for j, a in enumerate(self.averages(arithmetic, v, order), 1)),
            ]
            sums = [
                v**k * MP.fsum(math.comb(k, j) * terms[j] for j in range(k + 1)) for k in range(1, order + 1)
            ]
            return [value.conjugate() for value in sums] if x.imag < 0 else sums

    def breaks(self) -> list[Position]:
        """Where the density may not be analytic: at least the two ends."""
        return [self.lowest.position, self.highest.position]

    def discretised(self, size: int) -> tuple[Doubles, Doubles]:
        """Points and weights that average polynomials of degree below 2 size as the law does."""

        def moments(count: int) -> list[mpf]:
            return [to_mpf(self.mass), *map(self.moment, range(1, count))]

        with working(64):
            nodes, weights = rule_from_moments(moments, size)
        return np.array(nodes, dtype=float), np.array(weights, dtype=float)

    def eigenvalues(self, n: int) -> np.ndarray:
        """The spectrum of an n x n matrix with this law: its n mid-quantiles, ascending."""
        raise NotImplementedError

    def density(self, s: Numeric) -> Numeric:
        """The density of the continuous part at an mpmath number."""
        return MP.zero

    def mass_below(self, s: Numeric) -> Numeric:
        """Of the positive part, to the working precision however small. NaN is allowed inside the support."""
        return MP.zero if s < to_mpf(self.lowest.position) else MP.nan

    def gaps(self, ceiling: float) -> list[Gap]:
        """The gaps whose floor is below `ceiling`, ascending."""
        return []

    def has_moment(self, k: int) -> bool:
        if k > 0:
            return bool(self.highest.position < math.inf) or self.highest.outweighs(k + 1)
        return bool(self.lowest.position > 0) or self.lowest.outweighs(-k - 1)

    def _identity(self) -> Hashable:
        return repr(self), self.max_digits

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and type(self) is type(other) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())


def two_atom_floor(lower: Numeric, lower_weight: Numeric, upper: Numeric, upper_weight: Numeric) -> Numeric:
    """A lower bound of <s^2/(x - s)^2> between two atoms: the minimum of their two terms alone."""
    ratio = lower / upper
    least = (np.cbrt(lower_weight * ratio * ratio) + np.cbrt(upper_weight)) ** 3
    return 0.999 * least / (1 - ratio + 1e-15) ** 2  # the slack covers rounding


def mid_levels(n: int) -> np.ndarray:
    return (np.arange(n) + 0.5) / n


def bits_below_one(value: Numeric) -> int:
    """How many bits a difference of size `value` cancels in terms of size 1."""
    return max(0, -int(MP.mag(value))) if value else 0


def check_interval(low: Fraction, high: Numeric) -> None:
    if low > high:
        raise ValueError(f"the interval is reversed: {exact.quoted(low)} is above {exact.quoted(high)}")
    if low == high:
        raise ValueError(f"the interval has no width; for a constant, write {exact.quoted(low)}")
