"""Follow one root of the scalar equations through the z plane, without ever stepping onto another.

A step is kept only if no denominator, and not the Jacobian's determinant either, changes by half. The
equations are then nearly linear over the step, so it holds one root and passes no pole or branch point.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath

from solvers.general.runtime.exact import AccuracyError
from solvers.general.runtime.law import Law, Orders, RoundedLaw

MAX_STEPS = 20_000


class Formula(NamedTuple):
    """A generated function of z, the unknowns and some averages: for each line a + b v, these orders."""

    function: Callable[..., Any]
    orders: Sequence[Orders]


class System(NamedTuple):
    """One model with its parameters and laws. Derivatives are in each unknown, and then in z."""

    size: int
    lines: Callable[..., Any]  # a and b of each denominator a + b v that stands under an average
    laws: Sequence[Law]  # the law of v in each line
    explicit: Sequence[tuple[int, Formula]]  # unknowns that follow from the others, in turn
    equations: Formula  # the residuals, their derivatives, the Green's function, the other denominators
    curvature: Formula  # the derivatives of the Jacobian's entries
    radius: Fraction  # far outside the spectrum
    resolution: int  # in decimal places: singular points that are closer than this count as one


class Point(NamedTuple):
    z: Any
    unknowns: list[Any]
    residuals: list[Any]
    derivatives: list[list[Any]]
    green: Any
    watched: list[Any]  # the Jacobian's determinant, then every denominator


def eliminate(rows: Sequence[Sequence[Any]]) -> tuple[Any, list[list[Any]]]:
    """The determinant of the leading square of `rows`, and the rows in triangular form."""
    work, determinant = [list(row) for row in rows], 1
    for i in range(len(work)):
        best = i if i + 1 == len(work) else max(range(i, len(work)), key=lambda r: abs(work[r][i]))
        work[i], work[best] = work[best], work[i]
        determinant *= work[i][i] if best == i else -work[i][i]
        for row in work[i + 1 :]:
            if row[i]:
                ratio = row[i] / work[i][i]
                row[i:] = [x - ratio * y for x, y in zip(row[i:], work[i][i:], strict=True)]
    return determinant, work


def solve(rows: Sequence[Sequence[Any]], right: Sequence[Any]) -> list[Any]:
    """Solve with the leading square of `rows`. mpmath's lu_solve would call a badly scaled one singular."""
    _, work = eliminate([[*row[: len(rows)], value] for row, value in zip(rows, right, strict=True)])
    solution: list[Any] = []
    for i, row in reversed(list(enumerate(work))):
        solution.insert(
            0, (row[-1] - sum(x * y for x, y in zip(row[i + 1 : -1], solution, strict=True))) / row[i]
        )
    return solution


def change(old: Sequence[Any], new: Sequence[Any]) -> Any:
    return max((abs((y - x) / x) for x, y in zip(old, new, strict=True)), default=0)


def _is_mirrored(old: Point, new: Point) -> bool:
    """Where the density is tiny, a step along the real axis can land on the conjugate of the root."""
    pairs = zip(old.unknowns, new.unknowns, strict=True)
    return bool(new.green.imag > 0 and sum(x.imag * y.imag / abs(x) ** 2 for x, y in pairs if x) < 0)


class Branch:
    """The equations at one working precision, in a context of their own."""

    def __init__(self, system: System, digits: int) -> None:
        self.system, self.ctx = system, mpmath.MPContext()
        self.set_digits(digits)

    def set_digits(self, digits: int) -> None:
        self.ctx.dps = digits
        self._laws = [RoundedLaw(self.ctx, law) for law in self.system.laws]

    def _apply(self, formula: Formula, z: Any, unknowns: list[Any]) -> tuple[list[Any], list[Any]]:
        lines = [self.ctx.convert(value) for value in self.system.lines(self.ctx, z, *unknowns)]
        averages, denominators = [], []
        for law, a, b, orders in zip(self._laws, lines[::2], lines[1::2], formula.orders, strict=True):
            if orders:
                values, at_landmarks = law.averages(a, b, orders)
                averages += values
                denominators += at_landmarks
        outputs = formula.function(self.ctx, z, *unknowns, *averages)
        return [self.ctx.convert(value) for value in outputs], denominators

    def at(self, z: Any, unknowns: Sequence[Any]) -> Point:
        z, unknowns, m = self.ctx.convert(z), [self.ctx.convert(x) for x in unknowns], self.system.size
        # Newton's method stalls in the narrow valley of a hard edge unless it is kept on the valley's floor.
        for i, formula in self.system.explicit:
            (unknowns[i],), _ = self._apply(formula, z, unknowns)
        values, denominators = self._apply(self.system.equations, z, unknowns)
        derivatives = [values[m + i * (m + 1) : m + (i + 1) * (m + 1)] for i in range(m)]
        green, *others = values[m * (m + 2) :]
        watched = [eliminate(derivatives)[0], *denominators, *others]
        return Point(z, unknowns, values[:m], derivatives, green, watched)

    def root(self, z: Any, guess: Sequence[Any], tolerance: Any = 1e-4, iterations: int = 6) -> Point | None:
        """Newton's method, until a step changes nothing that is watched by more than the tolerance."""
        try:
            point = self.at(z, guess)
            for _ in range(iterations):
                step = solve(point.derivatives, point.residuals)
                previous, point = (
                    point,
                    self.at(z, [x - dx for x, dx in zip(point.unknowns, step, strict=True)]),
                )
                if change(previous.watched, point.watched) < tolerance:
                    return point
        except ZeroDivisionError:
            pass
        return None

    def fold(self, z: Any, guess: Sequence[Any], tolerance: Any, iterations: int) -> Point | None:
        """Newton's method for z and the unknowns together, with the edge condition: the determinant is 0.

        It stops when a step in z, and its effect on each denominator, is within the tolerance.
        """
        try:
            point = self.at(z, guess)
            for _ in range(iterations):
                rows = [*point.derivatives, self._determinant_gradient(point)]
                *step, dz = solve(rows, [*point.residuals, point.watched[0]])
                moved = [x - dx for x, dx in zip(point.unknowns, step, strict=True)]
                previous, point = point, self.at(point.z - dz, moved)
                if max(abs(dz), change(previous.watched[1:], point.watched[1:])) < tolerance:
                    return point
        except ZeroDivisionError:
            pass
        return None

    def _determinant_gradient(self, point: Point) -> list[Any]:
        """Each row of the Jacobian is differentiated in turn."""
        entries, m = iter(self._apply(self.system.curvature, point.z, point.unknowns)[0]), self.system.size
        rows = [row[:m] for row in point.derivatives]
        return [
            sum(
                eliminate([*rows[:i], [next(entries) for _ in range(m)], *rows[i + 1 :]])[0] for i in range(m)
            )
            for _ in range(m + 1)
        ]

    def walk(self, point: Point, target: Any, floor: Any, step: Any = None) -> Iterator[Point]:
        """The roots along a straight line. It ends early where the steps fall below the floor."""
        step, last_reach = step or abs(target - point.z), None
        for _ in range(MAX_STEPS):
            distance = abs(target - point.z)
            if not distance or step < floor:
                return
            step = min(step, distance)
            z = target if step == distance else point.z + (target - point.z) * (step / distance)
            slopes = solve(point.derivatives, [row[-1] for row in point.derivatives])
            new = self.root(
                z, [x - slope * (z - point.z) for x, slope in zip(point.unknowns, slopes, strict=True)]
            )
            if new and not z.imag and _is_mirrored(point, new):
                new = self.at(z, [x.conjugate() for x in new.unknowns])
            moved = change(point.watched, new.watched) if new else 1
            step = reach = step * (2 if moved < 0.2 else 0.4 / min(moved, 1))
            if new and moved < 0.5:
                point = new
                yield point
                # Towards a singular point the safe step shrinks geometrically.
                step, last_reach = reach * max(0.5, min(1, reach / (last_reach or reach))), reach
        raise AccuracyError(f"the solution could not be followed past z = {mpmath.nstr(point.z, 10)}")

    def follow(self, point: Point, target: Any, floor: Any) -> Point:
        """The last root of the walk."""
        return [point, *self.walk(point, target, floor)][-1]

    def settle(self, point: Point) -> tuple[Point, bool]:
        """A root on the real axis, and whether it lies in a gap: it does if real arithmetic finds it too."""
        re, im = self.ctx.re, self.ctx.im
        if all(abs(im(value)) < abs(value) / 8 for value in point.watched):
            real = self.root(re(point.z), [re(x) for x in point.unknowns])
            if (
                real
                and not any(map(im, [*real.unknowns, real.green]))
                and change(point.watched, real.watched) < 0.25
            ):
                return real, True
        return point, False
