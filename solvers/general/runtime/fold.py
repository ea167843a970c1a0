"""A square-root edge: a simple fold, at which two real roots meet.

There z has a maximum or a minimum along the real curve of roots. With one unknown as the parameter of that
curve the equations are regular, and the secant method finds where dz vanishes.
"""

from fractions import Fraction
from typing import NamedTuple

from solvers.general.runtime.arithmetic import Scalar, dot, solve
from solvers.general.runtime.branch import Branch, Point, Unsettled, change, confirmed


class State(NamedTuple):
    """A real root. In `values` and `slopes`, z stands in the place of the parameter."""

    parameter: Scalar
    values: list[Scalar]
    slopes: list[Scalar]
    green_slope: Scalar
    watched: list[Scalar]


class Fold:
    """`index` says which unknown is the parameter."""

    def __init__(self, branch: Branch, index: int, near: Point, parameter: Scalar, z: Scalar) -> None:
        """From a root near the fold, and estimates of the parameter and of z at the fold."""
        self._branch, self._index, self._lost = branch, index, near.lost
        self.width = abs(near.slopes[index] * (z - near.z))  # of the parameter, over which the fold is alone
        self.distance = abs(z - near.z)
        values = [
            (x + 2 * slope * (z - near.z)).real for x, slope in zip(near.unknowns, near.slopes, strict=True)
        ]
        values[index] = z
        self._state = State(parameter, values, [0] * len(values), 0, [])
        self._curvature: Scalar = None  # d2z in the parameter
        self._bits = 0
        self._positions: dict[int, Scalar] = {}

    def _on_curve(self, near: State, parameter: Scalar, bits: int, accuracy: Scalar) -> State:
        """Newton's method at a fixed parameter, until a step is below `accuracy` of the fold's own size."""
        ctx, k = self._branch.numbers.at(bits), self._index
        parameter = ctx.real(parameter)
        shift = parameter - ctx.real(near.parameter)
        values = [
            ctx.real(x) + ctx.real(slope) * shift for x, slope in zip(near.values, near.slopes, strict=True)
        ]
        watched = None
        for _ in range(12 + bits.bit_length()):
            unknowns = [ctx.complex(x) for x in (*values[:k], parameter, *values[k + 1 :])]
            rows, (*gradient, along_z, _), watch = self._branch.evaluate(ctx, values[k], unknowns)
            solution = solve([[*row[:k], -row[-2], *row[k + 1 : -2], -row[k], row[-1]] for row in rows])[1]
            slopes, steps = ([(row[j] + 0 * ctx.one).real for row in solution] for j in (0, 1))
            values = [x + step for x, step in zip(values, steps, strict=True)]
            previous, watched = watched, [*watch.values, *watch.clearances]
            is_small = abs(steps[k]) <= accuracy * self.distance
            if is_small and (len(rows) == 1 or (previous and change(previous, watched) <= accuracy)):
                own, gradient[k] = gradient[k], along_z
                return State(parameter, values, slopes, (own + dot(gradient, slopes)).real, watched)
        raise Unsettled("the real curve through an edge could not be followed")

    def refine(self, bits: int, working: int) -> State:
        """Until the parameter is right to so many bits of the width, which makes z right to twice as many."""
        ctx, k = self._branch.numbers.at(working), self._index
        tolerance, width = ctx.power_of_two(-bits), ctx.real(self.width)
        try:
            state = self._on_curve(self._state, self._state.parameter, working, tolerance)
            if self._curvature is None:
                other = self._on_curve(state, state.parameter + width / 64, working, tolerance)
                self._curvature = (other.slopes[k] - state.slopes[k]) / (other.parameter - state.parameter)
            for _ in range(12 + 2 * bits.bit_length()):
                step = -state.slopes[k] / ctx.real(self._curvature)
                if abs(step) <= tolerance * width:
                    self._state = state
                    return state
                if not abs(step) < 2 * width:
                    break
                previous, state = state, self._on_curve(state, state.parameter + step, working, tolerance)
                self._curvature = (state.slopes[k] - previous.slopes[k]) / (
                    state.parameter - previous.parameter
                )
        except (ZeroDivisionError, OverflowError):
            pass
        raise Unsettled("an edge could not be refined")

    @property
    def rough(self) -> Scalar:
        return self._state.values[self._index]

    @property
    def unknowns(self) -> list[Scalar]:
        values, k = self._state.values, self._index
        return [*values[:k], self._state.parameter, *values[k + 1 :]]

    def _at(self, bits: int) -> State:
        if bits > 2000:
            self._at(bits // 2)
        return self.refine(bits // 2 + 2, bits + 2 * self._lost + 16)

    def position(self, bits: int, floor: Scalar) -> Scalar:
        """To so many bits of itself. Anything below the floor is 0."""

        def compute(working: int) -> list[Scalar]:
            z = self._at(working).values[self._index]
            while floor * 2.0**-20 < abs(z) + (
                error := self.distance * self._branch.numbers.power_of_two(-working)
            ) and abs(z) < error * self._branch.numbers.power_of_two(bits + 4):
                working *= 2
                z = self._at(working).values[self._index]
            return [z if abs(z) > floor else 0]

        known = next((value for precision, value in self._positions.items() if precision >= bits), None)
        if known is None:
            known = self._positions[bits] = confirmed(compute, bits, self._branch.numbers, "an edge")[0]
        return known

    def shape(self, side: int, bits: int, floor: Scalar) -> tuple[Fraction, Scalar]:
        """G moves linearly with the parameter, and z as its square."""

        def compute(working: int) -> list[Scalar]:
            ctx = self._branch.numbers.at(precision := 2 * (working + self._lost) + 16)
            state, tolerance = self.refine(working, precision), ctx.power_of_two(-working - working // 2)
            offset = ctx.real(self.width) * ctx.power_of_two(-working // 2)
            ends = [
                self._on_curve(state, state.parameter + sign * offset, precision, tolerance)
                for sign in (-1, 1)
            ]
            curvature = (ends[1].slopes[self._index] - ends[0].slopes[self._index]) / (2 * offset)
            return [abs(state.green_slope) * ctx.sqrt(2 / abs(curvature)).real / ctx.pi]

        return Fraction(1, 2), confirmed(compute, bits, self._branch.numbers, "an edge's coefficient")[0]


def fold_ahead(branch: Branch, points: list[Point]) -> Fold | None:
    """The fold that the last three points approach, once it is near and alone.

    The squared determinant is then linear in z.
    """
    if len(points) < 3 or not points[-1].unknowns:
        return None
    before, here = points[-2:]
    (z0, d0), (z1, d1), (z2, d2) = ((point.z, abs(point.watched[0]) ** 2) for point in points[-3:])
    if not abs(d2) < 0.7 * abs(d1) or not change([(d2 - d1) / (z2 - z1)], [(d1 - d0) / (z1 - z0)]) < 0.04:
        return None
    distance = (d2 * (z2 - z1) / (d1 - d2)).real
    growth = before.watched[0] / here.watched[0]
    index = min(
        range(len(here.slopes)),
        key=lambda k: abs(here.slopes[k] / before.slopes[k] - growth) if before.slopes[k] else 2,
    )
    if not (distance > 0 and here.slopes[index]):
        return None
    ctx = branch.numbers.at(here.bits)
    parameter = (here.unknowns[index] + 2 * here.slopes[index] * distance).real
    fold = Fold(branch, index, here, parameter, ctx.real(z2) + distance)
    try:
        state = fold.refine(12, here.bits)
    except Unsettled:
        return None
    return fold if change([distance, *here.watched[1:]], [fold.rough - z2, *state.watched]) < 0.25 else None
