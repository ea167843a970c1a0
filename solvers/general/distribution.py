"""The cdf, its inverse and other integrals of the density, and the test that all masses add up to 1.

In doubles both come from a table of the mass within each half of each band. With digits the density is
integrated by the tanh-sinh rule. The same table tests that the bands and the atoms weigh 1 together.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from solvers.general.many import ManyPoints
from solvers.general.runtime.spectrum import Surveyed
from solvers.general.table import Table
from solvers.numerics import exact
from solvers.numerics.arithmetic import MP, bits_for, to_double, to_mpf, working
from solvers.numerics.errors import AccuracyError
from solvers.numerics.tanh_sinh import End, integrate
from solvers.numerics.types import Doubles, Precise

_MASS_TOLERANCE = 1e-8  # of the test that precedes every answer
_PANEL_TOLERANCE = 2e-13  # of the table behind the cdf
_SAME_LEVEL = 1e-12  # a probability this near to the cdf in a gap stands for it
_NARROW = 8  # a band is cut for quadrature where the survey's step is this much below those on both sides


class Distribution:
    """Call it inside a session of the spectrum's numbers."""

    def __init__(self, spectrum: Surveyed, many: ManyPoints) -> None:
        self._spectrum, self._many, self._exported = spectrum, many, spectrum.numbers.as_mpmath
        self.weights = np.array([float(spectrum.weight(i, 48)) for i in range(len(spectrum.boundaries))])
        self._masses: dict[int, tuple[int, Precise]] = {}
        self._tested(_MASS_TOLERANCE / 10)

    def _tested(self, tolerance: float) -> Table:
        table = Table(self._spectrum, self._many, tolerance)
        total = table.masses.sum() + self.weights.sum()
        if not abs(total - 1) < max(10 * tolerance, 1e-11):
            raise AccuracyError(
                f"the bands and the atoms that were found weigh {total:.12g} together, and not 1"
            )
        return table

    @cached_property
    def _table(self) -> Table:
        return self._tested(_PANEL_TOLERANCE)

    @cached_property
    def _levels(self) -> Doubles:
        """The cdf just below and at each boundary."""
        steps = np.zeros((len(self.weights), 2))
        steps[:, 1] = self.weights
        for half, mass in zip(self._table.halves, self._table.masses, strict=True):
            steps[half.boundary + half.side, 0] += mass
        levels = np.cumsum(steps).reshape(-1, 2)
        return np.asarray(levels / levels[-1, 1])

    def cdf(self, x: np.ndarray, digits: int | None) -> np.ndarray:
        if digits:
            return np.array(
                [
                    self._cdf(Fraction(each), bits_for(digits)) if abs(each) < math.inf else int(each > 0)
                    for each in x
                ],
                dtype=object,
            )
        rounded = x if x.dtype != object else np.array(list(map(to_double, x)))
        index, table = self._many.locate(np.clip(rounded, -1e308, 1e308)), self._table
        values = np.concatenate([[0], self._levels[:, 1]])[index]
        for k, half in enumerate(table.halves):
            is_inside = (index == half.boundary + half.side) & (
                abs(rounded - float(half.end)) <= abs(half.width) * (1 + 1e-9)
            )
            mass = table.mass_within(k, rounded[is_inside])
            values[is_inside] = self._levels[half.boundary, half.side] + (2 * half.side - 1) * mass
        for k in np.flatnonzero(index < 0).tolist():
            stretch, is_on = self._spectrum.locate(Fraction(x[k]))
            values[k] = self._levels[stretch, 1] if is_on else self._next_to_boundary(Fraction(x[k]), stretch)
        return np.clip(values, 0, 1)

    def _next_to_boundary(self, x: Fraction, stretch: int) -> float:
        for k, half in enumerate(self._table.halves):
            if half.boundary + half.side == stretch:
                offset = x - self._end(half.boundary, 128 + exact.length_in_bits(x))
                if offset / Fraction(half.width) <= 1 + Fraction(1, 10**9):
                    mass = self._table.mass_up_to(
                        k, np.array([float(offset / Fraction(half.width)) ** (1 / half.power)])
                    )
                    return float(self._levels[half.boundary, half.side] + (2 * half.side - 1) * mass[0])
        return float(self._levels[stretch - 1, 1]) if stretch else 0.0

    def ppf(self, q: np.ndarray, digits: int | None) -> np.ndarray:
        if digits:
            return np.array([self._ppf(Fraction(each), bits_for(digits)) for each in q], dtype=object)
        q, levels, table = q.astype(float), self._levels, self._table
        index = np.minimum(
            np.searchsorted(levels[:, 1] + _SAME_LEVEL * (levels[:, 1] > 0), q), len(levels) - 1
        )
        x = self._many.boundaries[np.where(q == 1, -1, index)]
        is_in_band = (q > 0) & (q < levels[index, 0] - _SAME_LEVEL)
        for k, half in enumerate(table.halves):
            mass = (q - levels[half.boundary, half.side]) * (2 * half.side - 1)
            chosen = (
                is_in_band & (index == half.boundary + half.side) & (mass <= table.masses[k] + _SAME_LEVEL)
            )
            x[chosen] = table.reaching(k, mass[chosen]) if chosen.any() else []
        return x

    def _end(self, index: int, bits: int) -> Fraction:
        return exact.from_mpf(self._exported(self._spectrum.position(index, bits)))

    def pieces(self, stretch: int) -> list[End]:
        """The ends of a stretch, and the points between them where the density has a narrow feature."""
        points = self._spectrum.stretches[stretch].points
        reach = np.array([self._spectrum.numbers.log2(point.reach) for point in points])
        around = np.minimum(np.maximum.accumulate(reach), np.maximum.accumulate(reach[::-1])[::-1])
        dips, cuts = np.flatnonzero(around - reach > math.log2(_NARROW)), []
        for run in np.split(dips, np.flatnonzero(np.diff(dips) > 1) + 1) if len(dips) else ():
            cuts.append(_fixed(exact.from_mpf(self._exported(points[run[np.argmin(reach[run])]].z))))
        return [partial(self._end, stretch - 1), *cuts, partial(self._end, stretch)]

    def _integral(self, ends: list[End], bits: int) -> Precise:
        def density(points: list[Fraction]) -> Iterator[Precise]:
            return (self._exported(self._spectrum.density(x, bits + 8)) for x in points)

        return MP.fsum(integrate(lambda x: list(density(x)), *pair, bits)[0] for pair in pairwise(ends))

    def _level(self, index: int, side: int, bits: int) -> Precise:
        """The cdf just below a boundary (0), or at it (1)."""
        spectrum = self._spectrum
        if side and index == len(self.weights) - 1:
            return MP.one
        bands = [k for k in range(index + 1) if not spectrum.stretches[k].is_gap]
        for k in bands:
            if self._masses.get(k, (0,))[0] < bits:
                self._masses[k] = bits, self._integral(self.pieces(k), bits)
        atoms = (self._exported(spectrum.weight(k, bits)) for k in range(index + side))
        return MP.fsum([*(self._masses[k][1] for k in bands), *atoms])

    def _cdf(self, x: Fraction, bits: int) -> Precise:
        stretch, is_on = self._spectrum.locate(x)
        with working(bits + 16):
            if is_on or self._spectrum.stretches[stretch].is_gap:
                return self._level(stretch - 1 + is_on, 1, bits)
            low, *cuts, high = self.pieces(stretch)
            below = [low, *(cut for cut in cuts if cut(bits) < x), _fixed(x)]
            above = [_fixed(x), *(cut for cut in cuts if cut(bits) > x), high]
            # An edge just past x would slow the quadrature up to x.
            if high(bits) - x < (x - below[-2](bits)) / 16:
                return self._level(stretch, 0, bits + 16) - self._integral(above, bits + 16)
            return self._level(stretch - 1, 1, bits) + self._integral(below, bits)

    def _ppf(self, q: Fraction, bits: int) -> Precise:
        count = len(self.weights)
        with working(bits + 32):
            level, slack = to_mpf(q), 1 + MP.ldexp(1, -bits)
            index = (
                count - 1
                if q == 1
                else next(k for k in range(count) if self._level(k, 1, bits + 16) * slack >= level)
            )
            if q in (0, 1) or self._level(index, 0, bits + 16) <= level * slack:
                return self._exported(self._spectrum.position(index, bits))
            low, high = (to_mpf(self._end(k, bits + 32)) for k in (index - 1, index))
            x = MP.mpf(self.ppf(np.array([float(q)]), None)[0])
            for _ in range(2 * bits):
                x = x if low < x < high else (low + high) / 2
                excess = self._cdf(exact.from_mpf(x), bits + 16) - level
                low, high = (x, high) if excess < 0 else (low, x)
                step = excess / self._exported(self._spectrum.density(exact.from_mpf(x), bits))
                x -= step
                if abs(step) <= MP.ldexp(abs(x), -bits) or abs(excess) <= MP.ldexp(level, -bits - 12):
                    return x if abs(x) > MP.ldexp(abs(high - low), -bits) or not low < 0 < high else MP.zero
        raise AccuracyError(f"the quantile at {exact.quoted(q)} did not settle")


def _fixed(x: Fraction) -> Callable[[int], Fraction]:
    return lambda bits: x
