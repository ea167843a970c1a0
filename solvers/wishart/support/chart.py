"""One side's argument v over an interval free of its law, where the level m = v S1(v) rises monotonically."""

import math
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from solvers.generated import curve as kernels
from solvers.laws.base import End, Gap
from solvers.numerics.arithmetic import Arithmetic, Unresolved
from solvers.wishart.equations import Side


class Span(NamedTuple):
    """An interval of v. The law sits at v = 1/s, so a limit is one of its ends, or a plain 0 or infinity."""

    side: Side
    limits: tuple[Any, Any]
    ends: tuple[End | None, End | None]

    @classmethod
    def inner(cls, side: Side, gap: Gap) -> "Span":
        return cls(side, (1 / gap.above.position, 1 / gap.below.position), (gap.above, gap.below))

    @classmethod
    def top(cls, side: Side) -> "Span":
        return cls(side, (Fraction(0), 1 / side.law.highest.position), (None, side.law.highest))

    @classmethod
    def bottom(cls, side: Side) -> "Span":
        return cls(side, (1 / side.law.lowest.position, math.inf), (side.law.lowest, None))

    @classmethod
    def outer(cls, side: Side) -> "Span":
        return cls(side, (-math.inf, 1 / side.law.highest.position), (None, side.law.highest))


class State(NamedTuple):
    v: Any
    S1: Any
    S2: Any
    S3: Any
    m: Any
    slope: Any
    bend: Any
    noise: Any  # of m
    room: Any  # the distance to the nearer limit


def reciprocal_power(end: End) -> Any:
    """The exponent of the density of 1/s at this end; -1 for an atom."""
    return -1 if end.atom else end.power - 2 if end.position == math.inf else end.power


class Chart:
    """A span in one arithmetic, with a coordinate that stretches it over the whole line."""

    def __init__(self, span: Span, arithmetic: Arithmetic, rival_mass: Fraction | None = None) -> None:
        self.span, self.arithmetic, self._rival_mass = span, arithmetic, rival_mass
        self.low, self.high = (arithmetic.number(limit) for limit in span.limits)
        self._has_low, self._has_high = bool(self.low > -math.inf), bool(self.high < math.inf)
        self.roundoff = span.side.roundoff(arithmetic)
        self.closest = arithmetic.sqrt(arithmetic.eps)  # relative; any nearer, and half the digits are lost

    def coordinate(self, v: Any) -> Any:
        above, below = v - self.low if self._has_low else 1, self.high - v if self._has_high else 1
        return self.arithmetic.log(above / below)

    def position(self, coordinate: Any) -> Any:
        odds = self.arithmetic.exp(coordinate)
        if not self._has_high:
            return self.low + odds
        if not self._has_low:
            return self.high - 1 / odds
        return (self.low + self.high * odds) / (1 + odds)

    def stretch(self, v: Any) -> Any:
        """dv per unit of the coordinate."""
        return 1 / (1 / (v - self.low) + 1 / (self.high - v))

    def middle(self, one: Any, other: Any) -> Any:
        return self.position((self.coordinate(one) + self.coordinate(other)) / 2)

    def state(self, v: Any) -> State:
        S1, S2, S3 = self.span.side.averages(self.arithmetic, v, 3)
        m, slope, bend = kernels.level(v, S1, S2, S3)
        room = min(v - self.low, self.high - v)
        if not (room > 0 and 0 < slope < math.inf):
            raise Unresolved("the law's averages are out of reach next to its support")
        return State(v, S1, S2, S3, m, slope, bend, self.roundoff * (abs(m) + abs(v * v * S2)), room)

    def near_limit(self, which: int, distance: Any) -> Any:
        """The v at this relative distance from the lower (0) or upper (1) limit."""
        limit, inward, law = (self.low, self.high)[which], 1 - 2 * which, self.span.side.law
        if abs(limit) == math.inf:
            return -inward / (distance * self.arithmetic.number(law.lowest.position or law.scale))
        unit = limit or (1 / self.arithmetic.number(law.scale) if which else self.high)
        return limit + inward * min(distance * unit, (self.high - self.low) / 3)

    @cached_property
    def stops(self) -> tuple[State, State]:
        """The outermost states that a search visits."""
        if self.high - self.low < 100 * self.closest * self.low:
            raise Unresolved("a gap of the law is too narrow for the working precision")
        first, last = (self.state(self.near_limit(which, self._stop_distance(which))) for which in (0, 1))
        return first, last

    def _stop_distance(self, which: int) -> Any:
        """Nearer to an atom than this, its term alone lifts the factor of q above 1."""
        end = self.span.ends[which]
        if not (end and end.atom and self._rival_mass):
            return self.closest
        reach = self.arithmetic.sqrt(
            self.arithmetic.number(end.atom * self.span.side.weight / self._rival_mass)
        )
        return max(self.closest, reach / (1 + reach) * 0.7)

    def at_level(self, m: Any, state: State) -> State:
        """The state with level m, by Halley's method from a given one. It is exact for a single atom."""
        below = above = None
        previous = math.inf
        for _ in range(200 + self.arithmetic.bits):
            miss = state.m - m
            # A long sum is noisier than its estimate. The callers count what is left as an error.
            if abs(miss) <= state.noise * (50 if 2 * abs(miss) > previous else 2):
                return state
            below, above = (state.v, above) if miss < 0 else (below, state.v)
            denominator = state.slope - miss * state.bend / (2 * state.slope)
            v = state.v - miss / (denominator if denominator > 0 else state.slope)
            lowest, highest = self.low if below is None else below, self.high if above is None else above
            if not lowest < v < highest or 2 * abs(miss) > previous:
                lowest, highest = (
                    self.stops[0].v if below is None else below,
                    self.stops[1].v if above is None else above,
                )
                v = self.middle(lowest, highest)
                if not lowest < v < highest:
                    break
                miss = math.inf
            previous, state = abs(miss), self.state(v)
        raise Unresolved("a level of the law's transform is out of reach")
