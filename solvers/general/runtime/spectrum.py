"""A surveyed spectrum: its singular points, and the Green's function anywhere, to any precision.

The survey follows the physical root along the whole real axis, and keeps the roots that it passed. Any other
point is reached by continuation from the nearest of them, and then polished by Newton's method.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from solvers.general.runtime.arithmetic import DOUBLE_BITS, Scalar
from solvers.general.runtime.branch import Branch, Point, confirmed
from solvers.general.runtime.fold import Fold
from solvers.general.runtime.singular import Singular
from solvers.general.runtime.start import decaying_root, polynomial_root, regularised_root
from solvers.general.runtime.survey import Stretch, survey
from solvers.numerics.errors import AccuracyError
from solvers.numerics.exact import length_in_bits


class Extent(NamedTuple):
    """Where a spectrum is looked for."""

    radius: Fraction  # far outside it
    floor: Fraction  # singular points that are closer than this count as one
    height: Fraction = Fraction(0)  # far above the norm of a matrix's pencil at z = -radius; 0 for an action


class Surveyed:
    """Stretch i lies between the boundaries i - 1 and i. Call it inside a session of its numbers."""

    def __init__(self, branch: Branch, extent: Extent, regularised: Branch | None = None) -> None:
        self.branch, self.extent, self.numbers, self._regularised = (
            branch,
            extent,
            branch.numbers,
            regularised,
        )
        self._results: dict[tuple[object, ...], tuple[int, Scalar]] = {}

    @cached_property
    def floor(self) -> Scalar:
        return self.numbers.at(2 * DOUBLE_BITS).real(self.extent.floor)

    def _start(self) -> Point:
        radius = self.extent.radius
        is_moderate = 1e-30 < radius < 1e30 and self.extent.height
        ctx = self.numbers.at(DOUBLE_BITS if is_moderate else 4 * length_in_bits(radius) + 64)
        z, bits = -ctx.real(radius), ctx.bits
        if not self.extent.height:
            return decaying_root(self.branch, z)
        if not self._regularised:
            root = polynomial_root(self.branch, z, bits)
        elif root := regularised_root(self._regularised, self.extent.height, self.floor):
            root = self.branch.root(z, root.unknowns, max(bits, root.bits))
        if not root:
            raise AccuracyError(
                "the pencil is singular outside the spectrum, so no root can start the search"
            )
        return self.branch.settle(root._replace(reach=abs(z) / 4))[0]

    @cached_property
    def _survey(self) -> tuple[list[Stretch], list[Fold | Singular]]:
        return survey(self.branch, self._start(), self.floor)

    @property
    def stretches(self) -> list[Stretch]:
        return self._survey[0]

    @property
    def boundaries(self) -> list[Fold | Singular]:
        return self._survey[1]

    @property
    def edges(self) -> list[tuple[int, int]]:
        """Each boundary between a band and a gap, and on which side of it the band lies."""
        pairs = enumerate(zip(self.stretches, self.stretches[1:], strict=False))
        return [(i, int(below.is_gap)) for i, (below, above) in pairs if below.is_gap != above.is_gap]

    def _kept(self, key: tuple[object, ...], bits: int, compute: Callable[[], Scalar]) -> Scalar:
        if self._results.get(key, (0,))[0] < bits:
            self._results[key] = bits, compute()
        return self._results[key][1]

    def position(self, index: int, bits: int) -> Scalar:
        return self.boundaries[index].position(bits, self.floor)

    def shape(self, index: int, side: int, bits: int) -> tuple[Fraction | None, Scalar]:
        """The density goes as coefficient * distance^exponent below (0) or above (1) a boundary."""
        return tuple(
            self._kept(
                ("shape", index, side), bits, lambda: self.boundaries[index].shape(side, bits, self.floor)
            )
        )

    def branching(self, index: int, side: int) -> tuple[int, float]:
        """The k for which G is analytic in distance^(1/k), or 0; and roughly the density's exponent."""
        boundary = self.boundaries[index]
        return (2, 0.5) if isinstance(boundary, Fold) else boundary.branching(side)

    def weight(self, index: int, bits: int) -> Scalar:
        """Of the atom at a boundary, or 0."""
        boundary = self.boundaries[index]
        if isinstance(boundary, Fold):
            return 0
        return self._kept(("weight", index), bits, lambda: boundary.weight(bits, self.floor))

    def _offset(self, x: Fraction, index: int) -> Scalar:
        """x minus a boundary, to a few bits; 0 if they agree far beyond the floor and the length of x."""
        below, above = self.stretches[index].points[-1], self.stretches[index + 1].points[0]
        bits, rounded = 64, self.numbers.at(max(below.bits, above.bits, 64) + 32).real(x)
        if not below.z < rounded < above.z:
            return rounded - self.boundaries[index].rough
        enough = 64 + 2 * (length_in_bits(x) + length_in_bits(self.extent.floor))
        while True:
            position = self.position(index, bits)
            ctx = self.numbers.at(bits + 32)
            offset = ctx.real(x) - position
            if not position or abs(offset) > ctx.power_of_two(8 - bits) * abs(position):
                return offset
            if bits > enough:
                return 0
            bits *= 2

    def locate(self, x: Fraction) -> tuple[int, bool]:
        """The stretch of x, and whether x is the boundary above that stretch."""
        count = len(self.boundaries)
        index = bisect_left(range(count), True, key=lambda k: bool(self._offset(x, k) <= 0))
        return index, index < count and not self._offset(x, index)

    def root(self, real: Fraction, imag: Fraction = Fraction(0), may_jump: bool = True) -> Point:
        """At a point of the upper half-plane, or of the real axis that is no boundary."""
        index = self.locate(real)[0]
        points = self.stretches[index].points
        ctx = self.numbers.at(max(length_in_bits(real, imag), points[0].bits, points[-1].bits) + 64)
        z = ctx.complex(real, imag) if imag else ctx.real(real)
        if imag:
            nearest = min(
                (point for each, _ in self.stretches for point in each), key=lambda p: abs(z - p.z) / p.reach
            )
            return self.branch.follow(nearest, z)
        place = bisect_left(points, z, key=lambda point: point.z)
        nearest = min(points[max(0, place - 1) : place + 1], key=lambda point: abs(z - point.z))
        if place in (0, len(points)):
            ends = self.boundaries[max(0, index - (not place)) : index + bool(place)]
            by_series = (
                end.root_at(int(not place), z, self.floor) for end in ends if isinstance(end, Singular)
            )
            return (may_jump and next(by_series, None)) or self._extended(points, place, z)[-1]
        return self.branch.follow(nearest, z)

    def _extended(self, points: list[Point], place: int, z: Scalar) -> list[Point]:
        """A walk past an end of a stretch. It joins the stretch, so that later points start from there."""
        start = points[-1 if place else 0]
        path = [start, *self.branch.walk(start, z)]
        points[place:place] = path[1:-1] if place else path[-2:0:-1]
        return path

    def reach_out(self, index: int, x: Fraction) -> None:
        """Extend a stretch up to a point of it."""
        points, point = self.stretches[index].points, self.root(x, may_jump=False)
        if not points[0].z <= point.z <= points[-1].z:
            points.insert(len(points) * (point.z > points[0].z), point)

    def green(
        self, real: Fraction, imag: Fraction, bits: int, part: Callable[[Scalar], Scalar] = lambda G: G
    ) -> Scalar:
        """G, or a function of it, to so many bits of itself. Anything that the floor cannot show is 0."""
        if (abs(real) + imag) > self.extent.radius * 2**bits * 16:
            return part(1 / self.numbers.at(bits + 8).complex(real, imag))
        point = self.root(real, imag)
        deciding = 2 * (length_in_bits(real, imag) + length_in_bits(self.extent.floor))

        def compute(working: int) -> list[Scalar]:
            nonlocal point
            point = self.branch.polished(
                point, working, self.numbers.at(working + 2 * point.lost + 16).complex(real, imag)
            )
            scale = abs(point.value_slope) * point.reach * self.numbers.power_of_two(-deciding)
            return [part(point.value) if abs(point.value) > scale else 0]

        return confirmed(compute, bits, self.numbers, f"the value at {self.branch.shown(point.z)}")[0]

    def density(self, x: Fraction, bits: int) -> Scalar:
        """At a boundary it is the larger of the limits from the two sides."""
        index, is_on = self.locate(x)
        if is_on:
            sides = [side for side in (0, 1) if not self.stretches[index + side].is_gap]
            return max((self._density_limit(index, side, bits) for side in sides), default=0)
        if self.stretches[index].is_gap:
            return 0
        return self.green(x, Fraction(0), bits, lambda G: abs(G.imag) / self.numbers.pi)

    def _density_limit(self, index: int, side: int, bits: int) -> Scalar:
        exponent = self.branching(index, side)[1]
        if abs(exponent) < 0.05 and self.shape(index, side, 16)[0] == 0:
            return self.shape(index, side, bits)[1]
        return 0 if exponent > 0 else math.inf
