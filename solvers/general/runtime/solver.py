"""The density and the edges, to the digits asked for."""

import numbers
from bisect import bisect_right
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any

import mpmath

from solvers.general.runtime.branch import Branch, Point, System
from solvers.general.runtime.exact import AccuracyError, exact, length, rounded
from solvers.general.runtime.survey import Hop, Stretch, survey, working_digits

MAX_DIGITS = 10_000
_DOUBLE_DIGITS = 17


class Solver:
    """The spectrum of one model with given parameters and laws.

    Without `digits` a result is a float. With it, the result is an mpmath number with that many right digits,
    whatever the global precision. A result that cannot be reached raises an ArithmeticError.
    """

    def __init__(self, system: System) -> None:
        self._system = system

    @cached_property
    def _survey(self) -> tuple[list[Stretch], list[Hop]]:
        return survey(self._system)

    def edges(self, digits: int | None = None, *, strict: bool = True) -> list[Any]:
        """The square-root edges of all the bands, ascending.

        If a band also ends in some other way, this raises, unless `strict` is false.
        """
        wanted = _checked_digits(digits)
        stretches, hops = self._survey
        for hop, before, after in zip(hops, stretches, stretches[1:], strict=False):
            if strict and not hop.edge and before.is_gap != after.is_gap:
                where = mpmath.nstr(hop.top.z.real if abs(hop.top.z.real) > hop.top.z.imag else 0, 15)
                raise AccuracyError(
                    f"the edge at {where} is no square root; strict=False gives those that are"
                )
        branch = Branch(self._system, wanted)
        return [_result(self._edge(branch, hop.edge, wanted), digits) for hop in hops if hop.edge]

    def pdf(self, x: Any, digits: int | None = None) -> Any:
        """The density of the continuous part, at a point or at each of a sequence of points.

        Text, an int or a Fraction is exact, and a float is the very double that it holds.
        """
        wanted = _checked_digits(digits)
        branch = Branch(self._system, wanted)

        def each(value: Any) -> Any:
            if isinstance(value, Iterable) and not isinstance(value, str | bytes):
                return [each(item) for item in value]
            return _result(self._density(branch, exact(value, "a point"), wanted), digits)

        densities = each(x.tolist() if hasattr(x, "tolist") else x)
        is_array = isinstance(densities, list) and hasattr(x, "__array_namespace__")
        return x.__array_namespace__().asarray(densities) if is_array else densities

    def _edge(self, branch: Branch, edge: Point, digits: int) -> Any:
        def refine(point: Point) -> Point | None:
            return branch.fold(point.z, point.unknowns, branch.ctx.sqrt(branch.ctx.eps), 40)

        def value(point: Point) -> Any:
            return point.z if abs(point.z) > branch.ctx.mpf(10) ** (-2 * self._system.resolution) else 0

        return _confirmed(
            branch,
            edge,
            refine,
            value,
            digits + working_digits(self._system, self._system.resolution),
            digits,
        )

    def _density(self, branch: Branch, x: Fraction, digits: int) -> Any:
        stretches, hops = self._survey
        ctx, places = branch.ctx, 2 * (self._system.resolution + length(x))
        branch.set_digits(working_digits(self._system, places))
        z, floor = rounded(ctx, x), ctx.mpf(10) ** -places
        index = max(0, bisect_right(stretches, z, key=lambda stretch: stretch.points[0].z) - 1)
        points, is_gap = stretches[index]
        if z <= points[-1].z or index == len(hops):
            if is_gap:
                return 0
            start = min(points, key=lambda point: abs(z - point.z))
            point = branch.follow(branch.at(start.z, start.unknowns), z, floor)
        else:
            if is_gap and stretches[index + 1].is_gap:
                return 0
            if (near := hops[index].edge) and (edge := branch.fold(near.z, near.unknowns, floor, 40)):
                depth = z - edge.z if is_gap else edge.z - z
                if depth < floor:
                    return 0
            top = branch.at(hops[index].top.z, hops[index].top.unknowns)
            point = branch.follow(branch.follow(top, ctx.mpc(z, top.z.imag), floor), z, floor)
            if (
                point.z != z
                and abs(point.z - z) < 1000 * floor
                and abs(point.green.imag / top.green.imag) < 1e-4
            ):
                return 0  # x is the cusp itself, or an edge that is no square root
        if point.z != z:
            raise AccuracyError(
                f"the equations are singular at {mpmath.nstr(z, 15)}; ask for the density beside it"
            )
        if branch.settle(point)[1]:
            return 0

        def refine(point: Point) -> Point | None:
            return branch.root(rounded(ctx, x), point.unknowns, ctx.sqrt(ctx.eps), 40)

        # On the real axis the conjugate of a root is a root, and has the same density but for its sign.
        return _confirmed(
            branch, point, refine, lambda root: abs(root.green.imag) / ctx.pi, ctx.dps + digits, digits
        )


def _confirmed(
    branch: Branch,
    point: Point,
    refine: Callable[[Point], Point | None],
    value: Callable[[Point], Any],
    working: int,
    digits: int,
) -> Any:
    """Solve again at higher and higher precision, until two values in a row agree."""
    previous = None
    for _ in range(6):
        branch.set_digits(working)
        if refined := refine(point):
            point, current = refined, value(refined)
            if previous is not None and abs(current - previous) * 10 ** (digits + 3) <= abs(current):
                return current
            previous = current
        working += working // 2
    raise AccuracyError(f"{digits} digits could not be confirmed at {mpmath.nstr(point.z, 15)}")


def _checked_digits(digits: int | None) -> int:
    if digits is None:
        return _DOUBLE_DIGITS
    if isinstance(digits, bool) or not isinstance(digits, numbers.Integral) or not 1 <= digits <= MAX_DIGITS:
        raise ValueError(f"digits must be an integer from 1 to {MAX_DIGITS}, not {digits!r}")
    return int(digits)


def _result(value: Any, digits: int | None) -> Any:
    if digits is not None:
        return mpmath.mpf(value, dps=digits + 5)
    if value and not 1e-307 < abs(value) < 1e308:
        raise AccuracyError(f"{mpmath.nstr(value, 5)} is outside the range of doubles; ask for digits")
    return float(value)
