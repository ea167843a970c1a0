"""Any other singular point on the real axis: an atom, a hard edge, a cusp, a kink, or the end of a law.

At an algebraic one everything is a Puiseux series: analytic in t = distance^(1/k). A watched quantity that
goes as t^m gives t without knowledge of the point itself, and polynomial extrapolation in t to 0 then gives
the point, and any limit there. That it converges also shows that no finer structure hides below the samples.
A point that is not algebraic is simply approached until the values settle.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import wraps

from solvers.general.runtime.arithmetic import Scalar, dot
from solvers.general.runtime.branch import Branch, Point, Unsettled, change
from solvers.numerics.errors import AccuracyError

_STRIDE = 3  # steps between the points to which a power law is fitted
_HIGHEST_ROOT = 24  # k
_FAR_NEARER = 24  # bits of distance
_SNAP = 0.004  # how near to a fraction a fitted exponent must be


def _log(ratio: Scalar) -> float:
    size = float(abs(ratio))
    return math.log(size) if 0 < size < math.inf else 0.0


def _snapped(exponent: float, tolerance: float = _SNAP, highest: int = _HIGHEST_ROOT // 2) -> Fraction | None:
    fractions = (Fraction(round(exponent * k), k) for k in range(1, highest + 1))
    return next((each for each in fractions if abs(each - exponent) < tolerance), None)


def power_law(points: list[Point]) -> tuple[int, Scalar, float] | None:
    """Which watched value changes most, how far ahead it is singular, and a stride's log(distance ratio)."""
    if len(points) <= 2 * _STRIDE:
        return None
    first, middle, last = points[-1 - 2 * _STRIDE :: _STRIDE]
    index = max(range(len(last.watched)), key=lambda k: abs(_log(last.watched[k] / first.watched[k])))
    early, late = (_log(b.watched[index] / a.watched[index]) for a, b in ((first, middle), (middle, last)))
    gap = last.z - middle.z
    spacing = float((middle.z - first.z) / gap)
    if not (early * late > 0 and spacing > early / late):
        return None
    low, high = -30.0, 30.0  # log of the distance over the gap
    for _ in range(50):
        ratio = math.exp(guess := (low + high) / 2)
        is_too_near = math.log1p(spacing / (ratio + 1)) < math.log1p(1 / ratio) * early / late
        low, high = (guess, high) if is_too_near else (low, guess)
    return index, gap * ratio, -math.log1p(1 / ratio)


class Expansion:
    """Samples on the way to an algebraic point, and the weights that extrapolate them to it."""

    def __init__(self, root: int, working: int) -> None:
        self.root, self.working = root, working
        self.samples: list[Point] = []
        self.t: list[Scalar] = []
        self._weights: list[Scalar] = []

    def add(self, sample: Point, t: Scalar) -> None:
        own = math.prod(old / (old - t) for old in self.t)
        self._weights = [
            weight * t / (t - old) for weight, old in zip(self._weights, self.t, strict=True)
        ] + [own]
        self.samples.append(sample)
        self.t.append(t)

    def limit(self, values: list[Scalar]) -> tuple[Scalar, Scalar]:
        """The value at t = 0, and how much the farthest sample changes it."""
        first = self.t[0]
        without = [weight * (first - t) / first for weight, t in zip(self._weights, self.t, strict=True)]
        limit = dot(self._weights, values)
        return limit, abs(limit - dot(without, values))


def expand(branch: Branch, points: list[Point], bits: int) -> Expansion | None:
    """None if the points ahead do not follow a Puiseux series to so many bits."""
    if not (fit := power_law(points)):
        return None
    index, distance, stride = fit
    before, last = points[-1 - _STRIDE], points[-1]
    exponents = [_snapped(_log(b / a) / stride) for a, b in zip(before.watched, last.watched, strict=True)]
    if None in exponents or not exponents[index]:
        return None
    slopes = zip([*before.slopes, before.value_slope], [*last.slopes, last.value_slope], strict=True)
    finer = [_snapped(_log(b / a) / stride) for a, b in slopes if a]
    root = math.lcm(*(each.denominator for each in (*exponents, *finer) if each))
    if root > _HIGHEST_ROOT:
        return None
    powers = [int((each or 0) * root) for each in exponents]
    accuracy = bits + bits // 2 + 16 * root + 32  # extrapolation magnifies rounding
    expansion = Expansion(root, accuracy + 2 * last.lost + 16)
    errors: list[Scalar] = []
    branch.numbers.at(expansion.working)
    for point in branch.walk(last, branch.numbers.real(last.z) + 2 * distance):
        try:
            sample = branch.polished(point, accuracy)
        except Unsettled:
            return None
        ctx, first = branch.numbers.at(expansion.working), (expansion.samples or [sample])[0]
        expansion.add(sample, abs(sample.watched[index] / first.watched[index]) ** (ctx.one / powers[index]))
        if len(expansion.t) < 3:
            continue
        pairs = list(zip(expansion.samples, expansion.t, strict=True))
        series = [[(each.z - ctx.real(first.z)) / distance for each, _ in pairs]]
        if len(expansion.t) < 8 or errors[-1] < ctx.power_of_two(-bits):
            series += [
                [each.watched[k] / first.watched[k] / t**m for each, t in pairs] for k, m in enumerate(powers)
            ]
        errors.append(max(expansion.limit(values)[1] for values in series))
        if len(errors) > 1 and max(errors[-2:]) < ctx.power_of_two(-bits):
            return expansion
        # A series that converges beyond the first sample, where t is 1, leaves less than this.
        expected = max(ctx.power_of_two(-bits), 1000 * math.prod(expansion.t[:-1]))
        is_stalled = len(errors) > 3 and not errors[-1] < max(*errors[-4:-1], ctx.power_of_two(1 - bits)) / 2
        if is_stalled or not errors[-1] < expected:
            return None
    return None


class _NotAlgebraic(Exception):
    pass


def _or_by_approach(method: Callable[..., Scalar]) -> Callable[..., Scalar]:
    """A logarithm in a high order, as at the end of a polynomial density, shows only at a high precision."""

    @wraps(method)
    def retried(self: "Singular", *arguments: Scalar) -> Scalar:
        try:
            return method(self, *arguments)
        except _NotAlgebraic:
            self.is_algebraic = False
            return method(self, *arguments)

    return retried


class Singular:
    """A singular point, with the roots on the way to it: `sides[0]` from below, `sides[1]` from above."""

    def __init__(
        self, branch: Branch, points: list[Point], rough: Scalar, expansion: Expansion | None, bits: int
    ) -> None:
        self._branch, self.rough, self.is_algebraic = branch, rough, expansion is not None
        self.sides: list[list[Point]] = [points[-1 - 2 * _STRIDE :], []]
        self._expansions = {0: (bits, expansion)} if expansion else {}
        self._position: tuple[int, Scalar] = (0, rough)

    def _expansion(self, side: int, bits: int) -> Expansion:
        if self._expansions.get(side, (0,))[0] < bits:
            for _ in range(6):
                if found := expand(self._branch, self.sides[side], bits):
                    break
                self._approach(side, 8 * _STRIDE)
            else:
                raise _NotAlgebraic
            self._expansions[side] = bits, found
        expansion = self._expansions[side][1]
        self._branch.numbers.at(expansion.working)
        return expansion

    def _approach(self, side: int, steps: int) -> None:
        points = self.sides[side]
        ctx = self._branch.numbers.at(points[-1].bits + 64)
        beyond = ctx.real(points[-1].z) + 1000 * (1 - 2 * side) * ctx.real(points[-1].reach)
        points += [
            point for point, _ in zip(self._branch.walk(points[-1], beyond), range(steps), strict=False)
        ]

    def _estimates(self) -> Iterator[tuple[Scalar, Scalar]]:
        """Better and better positions of a point that is not algebraic, with their errors."""
        points, numbers = self.sides[0], self._branch.numbers
        before, last, gain = *points[-2:], 8
        while last.watch.clearances and gain >= 4:  # a pole runs linearly into the end of a law
            numbers.at(last.bits + 2 * gain)
            near, far = (min(point.watch.clearances) for point in (last, before))
            distance = numbers.real(last.z - before.z) * near / (far - near) if far > 1.1 * near else 0
            z = numbers.real(last.z) + distance * (1 - numbers.power_of_two(-gain))
            if distance and (new := self._branch.jump(last, z, last.lost + gain)):
                before, last, gain = last, new, gain * 3 // 2
                yield last.z, distance * numbers.power_of_two(2 - gain * 2 // 3)
            else:
                gain //= 2
        while fit := power_law(points):
            yield numbers.at(points[-1].bits).real(points[-1].z) + fit[1], abs(fit[1])
            self._approach(0, 2 * _STRIDE)
        raise AccuracyError(f"the singular point at {self._branch.shown(self.rough)} could not be located")

    @_or_by_approach
    def position(self, bits: int, floor: Scalar) -> Scalar:
        """To so many bits of itself. Anything within a few floors of 0 is 0."""
        numbers = self._branch.numbers
        if abs(self.rough) < 1000 * floor:
            return 0
        if self._position[0] < bits:
            if self.is_algebraic:
                expansion = self._expansion(
                    0, bits + max(0, int(numbers.log2(self.sides[0][0].z / self.rough)))
                )
                z = expansion.limit([numbers.real(sample.z) for sample in expansion.samples])[0]
            else:
                z = next(z for z, error in self._estimates() if numbers.log2(error / z) < -bits - 2)
            self._position = bits, z
        return self._position[1]

    def _limit(
        self,
        side: int,
        bits: int,
        floor: Scalar,
        quantity: Callable[[Scalar, Point], Scalar],
        scale: Scalar = 0,
    ) -> Scalar:
        """Of a function of the distance and the root, to so many bits of itself or of the scale."""
        numbers = self._branch.numbers
        for wanted in (bits + 16, 2 * bits + 64, 4 * bits + 256):
            expansion = self._expansion(side, wanted)
            depth = numbers.log2(self.rough / expansion.samples[-1].reach) if self.rough else 0
            centre = self.position(wanted + 8 * expansion.root + 32 + max(0, int(depth)), floor)
            ctx = numbers.at(expansion.working)
            limit, error = expansion.limit(
                [quantity(abs(ctx.real(each.z) - centre), each) for each in expansion.samples]
            )
            if error <= ctx.power_of_two(-bits - 2) * max(abs(limit), scale):
                return limit
        raise _NotAlgebraic

    def _near(self, side: int, depth: int, bits: int, floor: Scalar) -> tuple[Scalar, Point]:
        """The distance and the root, `depth` bits nearer to the point than the survey came."""
        numbers, start = self._branch.numbers, self.sides[side][0]
        centre = self.position(start.lost + depth + bits + 16, floor)
        ctx = numbers.at(2 * (start.lost + depth + bits))
        distance = abs(ctx.real(start.z) - centre) * ctx.power_of_two(-depth)
        z = centre + (2 * side - 1) * distance
        point = self._branch.jump(start, z, start.lost + depth) or self._branch.follow(start, z)
        return distance, self._branch.polished(point, bits + 4 * point.lost, z)

    @_or_by_approach
    def root_at(self, side: int, z: Scalar, floor: Scalar) -> Point | None:
        """From the series, if z is far nearer to the point than the survey came. A walk there can crawl."""
        numbers, start = self._branch.numbers, self.sides[side][-1]
        if not self.is_algebraic or abs(z - self.rough) * 2**_FAR_NEARER > abs(start.z - self.rough):
            return None
        depth = 2 * _FAR_NEARER
        while True:
            centre = self.position(8 * depth + start.lost, floor)
            if numbers.log2(z - centre) - numbers.log2(start.z - centre) > -depth:
                break
            depth *= 2
        expansion = self._expansion(side, 3 * depth)
        ctx = numbers.at(expansion.working + 4 * depth)
        samples = expansion.samples
        *nodes, t = (abs(x - centre) ** (ctx.one / expansion.root) for x in (*(p.z for p in samples), z))
        weights = [math.prod((t - b) / (a - b) for b in nodes if b is not a) for a in nodes]

        def interpolated(values: Sequence[Scalar]) -> Scalar:
            order = round(_log(values[-1] / values[-2]) / _log(nodes[-1] / nodes[-2])) if values[-2] else 0
            return dot(weights, [x * (t / node) ** order for x, node in zip(values, nodes, strict=True)])

        guess, watched = (
            [interpolated(column) for column in zip(*rows, strict=True)]
            for rows in ([p.unknowns for p in samples], [p.watched for p in samples])
        )
        point = self._branch.root(z, guess, ctx.bits)
        if not (point and change(watched, point.watched) < 0.01):
            return None
        reach = abs(z - centre) / 4
        return point._replace(reach=reach, lost=self._branch.lost(point, reach))

    @_or_by_approach
    def weight(self, bits: int, floor: Scalar) -> Scalar:
        """Of the atom here, or 0: the limit of (z - position) G."""
        before, last = self.sides[0][-1 - _STRIDE], self.sides[0][-1]
        if self.is_algebraic:
            before, last = self._expansion(0, 64).samples[-2:]
        centre = self.position(last.lost + 32, floor)
        self._branch.numbers.at(last.lost + 96)
        old, new = (abs((centre - point.z) * point.value) for point in (before, last))
        if not new or _log(new / old) < 0.02 * _log((centre - last.z) / (centre - before.z)):
            return 0
        if self.is_algebraic:
            return self._limit(0, bits, floor, lambda distance, point: -distance * point.value.real)
        previous = None
        for depth in (0, bits, 2 * bits, 4 * bits, 8 * bits):
            distance, point = self._near(0, depth, bits, floor)
            if previous and abs(
                distance * point.value.real / previous + 1
            ) < self._branch.numbers.power_of_two(-bits):
                return -distance * point.value.real
            previous = -distance * point.value.real
        raise AccuracyError(f"the weight of the atom at {self._branch.shown(self.rough)} did not settle")

    @_or_by_approach
    def branching(self, side: int) -> tuple[int, float]:
        """The order of the branch point, or 0 if it is not algebraic; and roughly the density's exponent."""
        if self.is_algebraic:
            expansion = self._expansion(side, 64)
            point, root = expansion.samples[-1], expansion.root
        else:
            point, root = self.sides[side][-1], 0
        if not point.value.imag:
            return root, math.inf
        return root, float((point.z - self.rough) * point.value_slope.imag / point.value.imag)

    @_or_by_approach
    def shape(self, side: int, bits: int, floor: Scalar) -> tuple[Fraction | None, Scalar]:
        """The exponent and the coefficient of the density on one side; None and None for no pure power."""
        numbers = self._branch.numbers

        def exponent_at(distance: Scalar, point: Point) -> Scalar:
            return (2 * side - 1) * distance * point.value_slope.imag / point.value.imag

        def coefficient(distance: Scalar, point: Point) -> Scalar:
            return abs(point.value.imag) / numbers.pi / distance ** numbers.real(exponent)

        if self.is_algebraic:
            root = self._expansion(side, 64).root
            exponent = Fraction(round(float(self._limit(side, 16, floor, exponent_at, 1)) * root), root)
            return exponent, self._limit(side, bits, floor, coefficient)
        previous = None
        for depth in (0, bits // 2, 2 * bits, 4 * bits):
            found = self._near(side, depth, bits, floor)
            if (snapped := _snapped(float(exponent_at(*found)), 1e-7, 1000)) is None:
                break
            exponent = snapped
            if previous and abs(coefficient(*found) / previous - 1) < numbers.power_of_two(-bits):
                return exponent, coefficient(*found)
            previous = coefficient(*found)
        return None, None
