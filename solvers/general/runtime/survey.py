"""Find every band, by following the physical root along the whole real axis.

The steps shrink towards each singular point, so none is missed, however thin its band or gap. The path
then hops over it through the upper half-plane, which keeps it on the physical branch.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import mpmath

from solvers.general.runtime.branch import Branch, Point, System, change
from solvers.general.runtime.exact import AccuracyError, rounded


class Stretch(NamedTuple):
    """Roots along a piece of the real axis that has no singular point."""

    points: list[Point]
    is_gap: bool


class Hop(NamedTuple):
    """The way from one stretch to the next: the root above the singular point, and the edge if it is one."""

    top: Point
    edge: Point | None


def working_digits(system: System, places: int) -> int:
    """Enough for points that lie so many decimal places from a cusp or a pole."""
    return 30 + 3 * places + int(system.radius).bit_length()


def survey(system: System) -> tuple[list[Stretch], list[Hop]]:
    branch = Branch(system, working_digits(system, system.resolution))
    end, floor = rounded(branch.ctx, system.radius), branch.ctx.mpf(10) ** -system.resolution
    stretches, hops, step = [Stretch([_far_root(branch, -end)], True)], [], end / 4
    mass = 0
    while True:
        points, crossing = stretches[-1].points, None
        for point in branch.walk(points[-1], end, floor, step):
            mass += _mass_between(points[-1], point, stretches[-1].is_gap)
            if mass > 2:
                raise _no_spectrum("the density weighs more than 1")
            points.append(point)
            if crossing := _cross_edge(branch, stretches[-1], floor):
                break
        if points[-1].z == end:
            break
        hop, following = crossing or _cross_singularity(branch, points, floor)
        hops.append(hop)
        stretches.append(following)
        step = hop.top.z.imag / 2
    if not (stretches[-1].is_gap and _decays(points[-1])):
        raise _no_spectrum("the root that is 1/z far to the left is not so on the right")
    return stretches, hops


def _no_spectrum(reason: str) -> AccuracyError:
    return AccuracyError(f"{reason}: with these values the action describes no bounded real spectrum")


def _mass_between(left: Point, right: Point, is_gap: bool) -> Any:
    """A rough lower estimate. A spectrum has dG/dz <= -G^2 in a gap, and Im G < 0 in a band."""
    where = mpmath.nstr(right.z, 10)
    least_fall = (right.z - left.z) * left.green * right.green
    if is_gap and right.green - left.green + max(0, least_fall) / 2 > abs(right.green) / 100:
        raise _no_spectrum(f"G falls too slowly near {where}")
    if right.green.imag > abs(right.green) * 1e-6:
        raise _no_spectrum(f"the density is negative near {where}")
    return (right.z - left.z) * min(abs(left.green.imag), abs(right.green.imag)) / 4


def _decays(point: Point) -> bool:
    return bool(abs(point.z * point.green - 1) < 0.01)


def _far_root(branch: Branch, z: Any) -> Point:
    """The physical root is the one whose Green's function decays as 1/z."""
    found = []
    for sweeps in (3 * branch.system.size + 10, 0):
        for start in (0, 1 / z, 1, -1, z, -z):
            with suppress(ZeroDivisionError):
                point = branch.at(z, [start] * branch.system.size)
                for _ in range(sweeps):
                    point = branch.at(
                        z, [x - r for x, r in zip(point.unknowns, point.residuals, strict=True)]
                    )
                root = branch.root(z, point.unknowns, 1e-30, iterations=60)
                if root and _decays(root):
                    return root
                found += [root] if root else []
    hint = f"; the first has z G = {mpmath.nstr(z * found[0].green, 3)}" if found else ""
    raise AccuracyError(
        f"no root was found whose G decays as 1/z{hint}. Check the action's signs and factors"
    )


def _hop(branch: Branch, start: Point, centre: Any, floor: Any) -> tuple[Point, Stretch] | None:
    radius = centre - start.z
    above, beyond = branch.ctx.mpc(centre, radius), centre + radius
    top = branch.follow(start, above, floor)
    landing = branch.follow(top, beyond, floor)
    if top.z != above or landing.z != beyond:
        return None
    if top.green.imag > abs(top.green) * 1e-6:
        raise _no_spectrum(f"the density is negative near {mpmath.nstr(centre, 10)}")
    landing, is_gap = branch.settle(landing)
    return top, Stretch([landing], is_gap)


def _cross_edge(branch: Branch, stretch: Stretch, floor: Any) -> tuple[Hop, Stretch] | None:
    """Hop over a square-root edge once it is near and alone: the squared determinant is then linear in z."""
    if len(stretch.points) < 3:
        return None
    (z0, d0), (z1, d1), (z2, d2) = ((point.z, point.watched[0] ** 2) for point in stretch.points[-3:])
    if abs(d2) > 0.7 * abs(d1) or change([(d2 - d1) / (z2 - z1)], [(d1 - d0) / (z1 - z0)]) > 0.04:
        return None
    here, distance = stretch.points[-1], branch.ctx.re(d2 * (z2 - z1) / (d1 - d2))
    edge = branch.fold(z2 + distance, [x.real for x in here.unknowns], min(1, abs(distance)) * floor, 20)
    if not edge or edge.z.imag or distance <= 0:
        return None
    if change([distance, *here.watched[1:]], [edge.z - z2, *edge.watched[1:]]) > 0.25:
        return None
    if not (crossing := _hop(branch, here, edge.z, floor)):
        return None
    top, following = crossing
    if following.is_gap == stretch.is_gap or change([-d2], [following.points[0].watched[0] ** 2]) > 0.3:
        return None
    return Hop(top, edge), following


def _cross_singularity(branch: Branch, points: list[Point], floor: Any) -> tuple[Hop, Stretch]:
    """Hop over an atom, a cusp, or an edge that is no square root."""
    centre = points[-1].z
    while points and centre - points[-1].z < 100 * floor:
        points.pop()
    if not points or not (crossing := _hop(branch, points[-1], centre, floor)):
        raise AccuracyError(f"the solution could not be followed past {mpmath.nstr(centre, 10)}")
    return Hop(crossing[0], None), crossing[1]
