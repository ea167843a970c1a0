"""Find every band and every atom, by following the physical root along the whole real axis.

The steps shrink towards each singular point, so none is missed, however thin its band or gap. The path
then hops over it through the upper half-plane, which keeps it on the physical branch.
"""

from typing import NamedTuple

from solvers.general.runtime.arithmetic import Scalar
from solvers.general.runtime.branch import Branch, Point, change
from solvers.general.runtime.fold import Fold, fold_ahead
from solvers.general.runtime.singular import Singular, expand, power_law
from solvers.numerics.errors import AccuracyError

_SHRINK = 1000  # each time that the steps have shrunk so much, an expansion is tried
_HOP_IN_FLOORS = 100  # the least radius of a hop


class Stretch(NamedTuple):
    """Roots along a piece of the real axis that has no singular point, ascending."""

    points: list[Point]
    is_gap: bool


def survey(branch: Branch, start: Point, floor: Scalar) -> tuple[list[Stretch], list[Fold | Singular]]:
    """From a root left of the spectrum to its mirror image. Points closer than the floor count as one."""
    stretches, end = [Stretch([start], True)], -start.z
    boundaries: list[Fold | Singular] = []
    crossing: tuple[Fold | Singular, Stretch] | None
    mass = 0
    while True:
        points, is_gap = stretches[-1]
        crossing, longest = None, points[-1].reach
        for point in branch.walk(points[-1], end, floor):
            mass += _mass_between(branch, points[-1], point, is_gap)
            if mass > 2:
                raise _no_spectrum("the density weighs more than 1")
            points.append(point)
            crossing = _cross_fold(branch, stretches[-1], floor)
            longest = max(longest, point.reach)
            if not crossing and point.reach * _SHRINK < longest:
                crossing, longest = _cross_algebraic(branch, points, floor), point.reach
            if crossing:
                break
        if points[-1].z == end:
            break
        boundary, following = crossing or _cross_any(branch, points, floor)
        boundaries.append(boundary)
        stretches.append(following)
    if not (is_gap and abs(end * points[-1].value - 1) < 0.4):
        raise _no_spectrum("the root that is 1/z far to the left is not so on the right")
    return stretches, boundaries


def _no_spectrum(reason: str) -> AccuracyError:
    return AccuracyError(f"{reason}: with these values the action describes no bounded real spectrum")


def _mass_between(branch: Branch, left: Point, right: Point, is_gap: bool) -> Scalar:
    """A rough lower estimate. A spectrum has dG/dz <= -G^2 in a gap, and Im G < 0 in a band."""
    if is_gap and (right.value_slope + right.value**2 / 2).real > 0:
        raise _no_spectrum(f"G falls too slowly near {branch.shown(right.z)}")
    if right.value.imag > (abs(right.value) + abs(right.value_slope) * right.reach) * 1e-4:
        raise _no_spectrum(f"the density is negative near {branch.shown(right.z)}")
    return (right.z - left.z) * min(abs(left.value.imag), abs(right.value.imag)) / 4


def _hop(branch: Branch, start: Point, centre: Scalar, floor: Scalar) -> Stretch | None:
    ctx = branch.numbers.at(start.bits)
    radius = ctx.real(centre - start.z)
    above, beyond = ctx.complex(centre, radius), ctx.real(centre) + radius
    top = branch.follow(start, above, floor)
    landing = branch.follow(top, beyond, floor)
    if top.z != above or landing.z != beyond:
        return None
    if top.value.imag > abs(top.value) * 1e-4:
        raise _no_spectrum(f"the density is negative near {branch.shown(centre)}")
    landing, is_gap = branch.settle(landing)
    return Stretch([landing], is_gap)


def _cross_fold(branch: Branch, stretch: Stretch, floor: Scalar) -> tuple[Fold, Stretch] | None:
    fold, here = fold_ahead(branch, stretch.points), stretch.points[-1]
    following = fold and _hop(branch, here, fold.rough, floor)
    if not (fold and following) or following.is_gap == stretch.is_gap:
        return None
    is_mirrored = change([abs(here.watched[0])], [abs(following.points[0].watched[0])]) < 0.2
    return (fold, following) if is_mirrored else None


def _cross_algebraic(branch: Branch, points: list[Point], floor: Scalar) -> tuple[Singular, Stretch] | None:
    """A cluster of width w disturbs a series at the distance d by (w/d)^2 at least."""
    bits = max(64, 2 * int(branch.numbers.log2(points[-1].reach / floor)))
    if not (expansion := expand(branch, points, bits)):
        return None
    ctx = branch.numbers.at(expansion.working)
    centre = expansion.limit([ctx.real(sample.z) for sample in expansion.samples])[0]
    return _crossed(branch, points, Singular(branch, points, centre, expansion, bits), floor)


def _cross_any(branch: Branch, points: list[Point], floor: Scalar) -> tuple[Singular, Stretch]:
    fit = power_law(points)
    centre = branch.numbers.at(points[-1].bits).real(points[-1].z) + (fit[1] if fit else 0)
    singular = Singular(branch, points, centre, None, 0)
    while points and centre - points[-1].z < _HOP_IN_FLOORS * floor:
        points.pop()
    if not (points and (crossing := _crossed(branch, points, singular, floor))):
        raise AccuracyError(f"the solution could not be followed past {branch.shown(centre)}")
    return crossing


def _crossed(
    branch: Branch, points: list[Point], singular: Singular, floor: Scalar
) -> tuple[Singular, Stretch] | None:
    following = _hop(branch, points[-1], singular.rough, floor)
    if following:
        singular.sides[1].append(following.points[0])
    return (singular, following) if following else None
