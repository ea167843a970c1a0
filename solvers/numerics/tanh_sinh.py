"""Takahasi and Mori's tanh-sinh rule, for integrands that are singular at ends known only to some precision.

With x = middle + half tanh(pi/2 sinh w), the trapezoid rule in w doubles its digits each time that its step
is halved. A node is placed by its distance from the nearer end, which is found as precisely as that needs.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias

from solvers.numerics import exact
from solvers.numerics.arithmetic import MP, to_mpf, working
from solvers.numerics.errors import AccuracyError
from solvers.numerics.types import Precise

#: An end of an interval, to so many bits of itself.
End: TypeAlias = Callable[[int], Fraction]
Integrand: TypeAlias = Callable[[list[Fraction]], Sequence[Precise]]

_FIRST_STEP, _FIRST_STEPS = Fraction(1, 4), 8  # to each side
_MOST_HALVINGS = 7  # beyond those that the precision calls for
_HALVINGS_IF_ROUGH = 2
_DEEPEST = 60  # the distance from an end may fall to 2^-bits to this power


class NotConverged(AccuracyError):
    """The integrand is not smooth enough inside the interval."""


def integrate(
    function: Integrand, low: End, high: End, bits: int, scale: Precise = 0, may_be_rough: bool = False
) -> tuple[Precise, Precise]:
    """The integral, and that of the absolute value, to so many bits of the latter plus `scale`.

    With `may_be_rough` it takes no doubling of the digits on trust, and gives up early.
    """
    with working(bits + 24):
        width, tolerance = _width(low, high, bits + 24), MP.ldexp(1, -bits)

        def terms(nodes: list[Fraction]) -> list[Precise]:
            points, weights = zip(*(_node(low, high, width, w, bits) for w in nodes), strict=True)
            return [weight * value for weight, value in zip(weights, function(list(points)), strict=True)]

        values, reach = terms([k * _FIRST_STEP for k in range(-_FIRST_STEPS, _FIRST_STEPS + 1)]), []
        for step, last in (-_FIRST_STEP, values[0]), (_FIRST_STEP, values[-1]):
            w = _FIRST_STEPS * step
            while abs(last) > tolerance * (MP.fsum(values, absolute=True) + scale):
                w += step
                if MP.pi * MP.sinh(to_mpf(abs(w))) > _DEEPEST * bits * MP.ln2:
                    raise AccuracyError("the integral converges too slowly at an end of a band")
                (last,) = terms([w])
                values.append(last)
            reach.append(w)
        step, total, size, change = _FIRST_STEP, MP.fsum(values), MP.fsum(values, absolute=True), MP.inf
        for halvings in range(
            (_HALVINGS_IF_ROUGH if may_be_rough else _MOST_HALVINGS) + (bits // 32).bit_length()
        ):
            count = int((reach[1] - reach[0]) / step)
            values = terms([reach[0] + (k + Fraction(1, 2)) * step for k in range(count)])
            size += MP.fsum(values, absolute=True)
            before, change = change, abs(MP.fsum(values) - total) / (size + scale / to_mpf(step) or 1)
            total, step = total + MP.fsum(values), step / 2
            # Once the digits do double, half of them in the last change are enough.
            is_doubling = not may_be_rough and change <= before**1.7 and before < 1e-4
            if (change**1.5 if is_doubling else change) <= tolerance and (halvings or not may_be_rough):
                return total * to_mpf(step), size * to_mpf(step)
    raise NotConverged("the integral over a band did not converge")


def _width(low: End, high: End, bits: int) -> Precise:
    extra = 16
    while not (width := high(bits + extra) - low(bits + extra)) * 2**extra > abs(high(bits + extra)):
        extra *= 2
    return to_mpf(width)


def _node(low: End, high: End, width: Precise, w: Fraction, bits: int) -> tuple[Fraction, Precise]:
    odds = MP.exp(-MP.pi * MP.sinh(to_mpf(abs(w))))
    distance, end = exact.from_mpf(width * odds / (1 + odds)), high if w > 0 else low
    rough = end(bits)
    depth = max(0, int(exact.log2(abs(rough) / distance))) if rough else 0
    position = end(bits * (2 + depth // bits) + 8) if rough else rough
    return position + (-distance if w > 0 else distance), width * MP.pi * MP.cosh(to_mpf(w)) * odds / (
        1 + odds
    ) ** 2
