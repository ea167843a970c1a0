"""Follow one root of the scalar equations through the z plane, without ever stepping onto another.

A step is kept only if no denominator, and not the Jacobian's determinant either, changes by half. The
equations are then nearly linear over the step, so it holds one root and passes no pole or branch point.
Each step takes doubles if they can resolve it, and otherwise as many bits as it needs.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import chain
from typing import NamedTuple, TypeAlias

import mpmath

from solvers.general.runtime.arithmetic import DOUBLE_BITS, Context, Precisions, Scalar, dot, solve
from solvers.general.runtime.average import Averager, Site, Watch
from solvers.numerics.errors import AccuracyError

MAX_STEPS = 20_000
_SETTLED = 3e-3  # a Newton step that changes so little leaves an error of about its fourth power
_SPARE_BITS = 26  # that a step needs beyond those that cancel
_MOST_FAILURES = 3  # in a row, after which rounding is blamed and not the length of the step
_MOST_EXTRA_BITS = 20_000

#: A number of the model: exact, or computed by a function of an mpmath context.
Constant: TypeAlias = Fraction | Callable[[mpmath.MPContext], Scalar]


class Program(NamedTuple):
    """Generated code for `size` equations x = F(x, z) and one result."""

    size: int
    function: Callable[..., tuple[list[list[Scalar]], list[Scalar], list[Scalar]]]
    sites: Sequence[Site]


class Point(NamedTuple):
    """A root, and how it moves with z."""

    z: Scalar
    unknowns: list[Scalar]
    slopes: list[Scalar]
    value: Scalar  # the Green's function, or a trace
    value_slope: Scalar
    watched: list[Scalar]  # the Jacobian's determinant, every denominator, and last the poles' clearances
    watch: Watch
    bits: int
    stiffness: Scalar  # the largest entry on the Jacobian's diagonal, if there are several
    reach: Scalar = None  # the length of a safe step from here
    lost: int = 0  # how many bits cancel here


def change(old: Sequence[Scalar], new: Sequence[Scalar]) -> Scalar:
    """The largest relative change; 1 or more if a value is not a number."""
    largest: Scalar = 0
    for x, y in zip(old, new, strict=True):
        size = abs((y - x) / x)
        if not size <= largest:
            largest = size if size > largest else math.inf
    return largest


def movement(old: Point, new: Point) -> Scalar:
    """The change in what is watched. A pole must not pass a landmark either, and land as far beyond it."""
    largest = change(old.watched, new.watched)
    for before, after in zip(old.watch.poles, new.watch.poles, strict=True):
        for p, clearance in before:
            travel = min([1, *(abs(q - p) / (1 + abs(q)) for q, _ in after)]) / (1 + abs(p))
            largest = max(largest, travel / clearance)
    return largest


class Branch:
    """A program with its constants and laws. A real z stands for the limit from above."""

    def __init__(
        self,
        program: Program,
        constants: Sequence[Constant],
        averagers: Sequence[Averager],
        numbers: Precisions,
    ) -> None:
        self.program, self.numbers = program, numbers
        self._constants, self.averagers = constants, averagers
        self._tables: dict[int, list[Scalar]] = {}

    def constants(self, ctx: Context) -> list[Scalar]:
        if ctx.bits not in self._tables:
            self._tables[ctx.bits] = [
                ctx.real(c if isinstance(c, Fraction) else _computed(c, ctx.bits)) for c in self._constants
            ]
        return self._tables[ctx.bits]

    def evaluate(
        self, ctx: Context, z: Scalar, unknowns: Sequence[Scalar]
    ) -> tuple[list[list[Scalar]], list[Scalar], Watch]:
        """The rows [1 - dF/dx, dF/dz, F - x], and the result's gradient followed by its value."""
        constants, watch = self.constants(ctx), Watch()

        def mean(site: int, inputs: Sequence[Scalar]) -> list[Scalar]:
            return self.averagers[site](ctx, constants, inputs, watch)

        z = ctx.complex(z)
        if not z.imag:  # far less than rounding: it only picks the side of a cut
            z = ctx.complex(
                z.real, ctx.power_of_two(-4 * ctx.bits) * (abs(z) or ctx.power_of_two(-4 * ctx.bits))
            )
        rows, result, divisors = self.program.function(ctx, constants, mean, z, unknowns)
        watch.values += divisors
        return rows, result, watch

    def improved(self, z: Scalar, guess: Sequence[Scalar], bits: int) -> Point:
        """One step of Newton's method."""
        ctx = self.numbers.at(bits)
        unknowns = [ctx.complex(x) for x in guess]
        rows, (*gradient, along_z, value), watch = self.evaluate(ctx, z, unknowns)
        determinant, solution = solve(rows)
        slopes, steps = [row[0] for row in solution], [row[1] for row in solution]
        return Point(
            z,
            [x + step for x, step in zip(unknowns, steps, strict=True)],
            slopes,
            ctx.complex(value + dot(gradient, steps)),
            along_z + dot(gradient, slopes),
            [determinant, *watch.values, *watch.clearances],
            watch,
            ctx.bits,
            max(abs(row[i]) for i, row in enumerate(rows)) if len(rows) > 1 else 1,
        )

    def root(
        self, z: Scalar, guess: Sequence[Scalar], bits: int, tolerance: Scalar = _SETTLED, iterations: int = 6
    ) -> Point | None:
        """Newton's method, until a step changes nothing that is watched by more than the tolerance."""
        try:
            point = self.improved(z, guess, bits)
            for _ in range(iterations):
                previous, point = point, self.improved(z, point.unknowns, bits) if guess else point
                if change(previous.watched, point.watched) < tolerance and abs(point.value) < math.inf:
                    return point
        except (ZeroDivisionError, OverflowError, ValueError) as error:
            if isinstance(error, ValueError) and "domain" not in str(error):  # cmath's log of 0
                raise
        return None

    def polished(self, point: Point, bits: int, z: Scalar = None) -> Point:
        """The root to about so many bits, at its own z or at a more exact one."""
        working = bits + 2 * point.lost + 16
        if bits > 1000:  # most steps can be taken at a lower precision
            point = self.polished(point, bits // 2, z)
        ctx = self.numbers.at(working)
        tolerance = ctx.power_of_two(-bits // 2 - 4)
        found = self.root(
            point.z if z is None else z, point.unknowns, working, tolerance, 12 + bits.bit_length()
        )
        if not found or not change(point.watched, found.watched) < 0.5:
            raise Unsettled(f"the root at {self.shown(point.z)} could not be refined")
        return found._replace(reach=point.reach, lost=point.lost)

    def lost(self, point: Point, step: Scalar) -> int:
        """Bits cancel in z, in the determinant (of natural size 1), and between a pole and a landmark."""
        log2 = self.numbers.log2
        near = min(point.watch.clearances, default=1)
        in_determinant = 2 * max(0, -log2(point.watched[0])) + 2 * max(0, log2(point.stiffness) - 3)
        return int(max(log2(point.z / step) if point.z else 0, in_determinant, -log2(near)))

    def _step(self, point: Point, target: Scalar, step: Scalar, bits: int) -> Point | None:
        ctx = self.numbers.at(bits)
        start = ctx.complex(point.z)
        distance = abs(target - point.z)
        z = target if step >= distance else start + ctx.complex((target - point.z) * (step / distance))
        z = z if z.imag else z.real
        shift = ctx.complex(z) - start
        new = self.root(
            z, [x + slope * shift for x, slope in zip(point.unknowns, point.slopes, strict=True)], bits
        )
        if new and not z.imag and _is_mirrored(point, new):
            return self.root(z, [x.conjugate() for x in new.unknowns], bits)
        return new

    def walk(self, point: Point, target: Scalar, floor: Scalar = 0) -> Iterator[Point]:
        """The roots along a straight line. It ends early where the steps fall below the floor."""
        step, last_reach, failures, extra = point.reach or abs(target - point.z), None, 0, 0
        for _ in range(MAX_STEPS):
            if point.z == target or step < floor:
                return
            lost = self.lost(point, step) + extra
            bits = DOUBLE_BITS if lost + _SPARE_BITS <= DOUBLE_BITS else 2 * (lost + _SPARE_BITS)
            taken = min(step, abs(target - point.z))
            new = self._step(point, target, step, bits)
            moved = movement(point, new) if new else 1
            if not (new and moved < 0.5):
                failures += 1
                step = taken * (0.4 / moved if moved < 1 else 0.3)
                if failures % _MOST_FAILURES == 0:
                    extra += max(DOUBLE_BITS, bits // 4)
                    step = self.numbers.at(2 * DOUBLE_BITS).real(step)  # out of the range of doubles
                    point = self.root(point.z, point.unknowns, 2 * (lost + extra + _SPARE_BITS)) or point
                if extra > _MOST_EXTRA_BITS:
                    break
                continue
            reach = max(
                taken * (2 if moved < 0.2 else 0.4 / moved), step if taken < step and moved < 0.2 else 0
            )
            # Towards a singular point the safe step shrinks geometrically.
            step, last_reach = reach * max(0.5, min(1, reach / (last_reach or reach))), reach
            if new.bits > DOUBLE_BITS:
                step = self.numbers.real(step)
            extra, failures = max(0, extra - 4 * (step >= taken)), 0
            point = new._replace(reach=step, lost=lost)
            yield point
        raise AccuracyError(f"the solution could not be followed past z = {self.shown(point.z)}")

    def follow(self, point: Point, target: Scalar, floor: Scalar = 0) -> Point:
        """The last root of the walk."""
        return deque(chain([point], self.walk(point, target, floor)), maxlen=1)[0]

    def jump(self, point: Point, z: Scalar, lost: int) -> Point | None:
        """A long real step, during which nothing changes but how near a pole is to a law's end."""
        self.numbers.at(bits := 2 * (lost + _SPARE_BITS))
        new = self._step(point, z, abs(z - point.z), bits)
        new = new and self.root(z, new.unknowns, bits, self.numbers.at(bits).power_of_two(-lost // 2), 20)
        others = len(point.watched) - len(point.watch.clearances)
        if (
            new
            and new.watch.cuts == point.watch.cuts
            and change(point.watched[:others], new.watched[:others]) < 0.01
        ):
            ratio = min(new.watch.clearances, default=1) / min(point.watch.clearances, default=1)
            return new._replace(reach=point.reach * min(1, ratio), lost=lost)
        return None

    def settle(self, point: Point) -> tuple[Point, bool]:
        """A root on the real axis, and whether it lies in a gap: it does if real arithmetic finds it too."""
        real = self.root(point.z, [x.real for x in point.unknowns], point.bits, iterations=3)
        if real and not real.watch.cuts and change(point.watched, real.watched) < 0.25:
            return real._replace(reach=point.reach, lost=point.lost), True
        return point, False

    def shown(self, z: Scalar) -> str:
        parts = [mpmath.nstr(self.numbers.as_mpmath(part), 12) for part in (z.real, z.imag)]
        return f"{parts[0]} + {parts[1]}j" if z.imag else parts[0]


class Unsettled(AccuracyError):
    """This precision cannot settle the step; a higher one may."""


def confirmed(
    compute: Callable[[int], Sequence[Scalar]], bits: int, numbers: Precisions, what: str
) -> Sequence[Scalar]:
    """Compute at higher and higher precision, until two results in a row agree to so many bits."""
    previous, working = None, bits + 8
    for attempt in range(8):
        try:
            values = compute(working)
        except Unsettled:
            values = None
        tolerance = numbers.at(working).power_of_two(-bits)
        pairs: Iterator[tuple[Scalar, Scalar]] = zip(values or [], previous or [], strict=False)
        if values and previous and all(abs(new - old) <= tolerance * abs(new) for new, old in pairs):
            return values
        previous, working = values or previous, working + (32 << attempt) + attempt * working // 4
    raise AccuracyError(f"{what} did not settle as the working precision rose")


def _computed(constant: Callable[[mpmath.MPContext], Scalar], bits: int) -> Fraction:
    ctx = mpmath.MPContext()
    ctx.prec = 2 * bits + 64
    sign, mantissa, exponent, _ = ctx.mpf(constant(ctx))._mpf_
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)


def _is_mirrored(old: Point, new: Point) -> bool:
    """Where the density is tiny, a step along the real axis can land on the conjugate of the root."""
    pairs = zip(old.unknowns, new.unknowns, strict=True)
    return bool(
        new.value.imag > 0 and sum(x.imag * y.imag / abs(x) ** 2 for x, y in pairs if abs(x) ** 2) < 0
    )
