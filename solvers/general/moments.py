"""Moments by Cauchy's formula, on a circle round the whole spectrum or round 0.

The trapezoid rule on M points gives a coefficient of a series exactly, but for those M orders away. The
circle lies so far from the spectrum that these are below the precision.
"""

import math
from fractions import Fraction

from solvers.general.runtime.spectrum import Surveyed
from solvers.numerics.types import Precise

_DECIDING_BITS = 600  # at most; a moment that cancels to so many is 0


def circle_moment(spectrum: Surveyed, k: int, bits: int) -> Precise:
    """<lambda^k> for k != 0. A negative order needs 0 in a gap."""
    numbers = spectrum.numbers
    ends = [spectrum.position(i, 32) for i in range(len(spectrum.boundaries))]
    scale = (max if k > 0 else min)(map(abs, ends))
    if not scale:
        return numbers.as_mpmath(0)
    may_cancel = k % 2 and ends[0] < 0 < ends[-1]
    deciding = min(_DECIDING_BITS, -2 * int(numbers.log2(spectrum.floor))) if may_cancel else 0
    lost = 32 + deciding  # the moment can be far below scale^k
    while True:
        value = _coefficient(spectrum, k, Fraction(2) ** int(numbers.log2(scale)), bits + lost + abs(k) + 8)
        cancelled = k * numbers.log2(scale) - numbers.log2(value)
        if cancelled < lost:
            return numbers.as_mpmath(value)
        if may_cancel and cancelled > bits + lost - 16:
            return numbers.as_mpmath(0)
        lost = math.ceil(min(cancelled, bits + lost)) + 32


def _coefficient(spectrum: Surveyed, k: int, scale: Fraction, bits: int) -> Precise:
    """To so many bits of scale^k."""
    order, branch = abs(k), spectrum.branch
    margin = max(2, bits // (order + 8))  # the circle is 2^margin times too large, or too small
    half = (max(order + 2, bits // (margin - 1)) + 2) // 2 + 1
    radius, working = scale * Fraction(2) ** (margin if k > 0 else -margin), bits + margin * (order + 1)
    point, total = spectrum.root(radius), 0
    for j in range(half):
        ctx = spectrum.numbers.at(working + 16)
        z = ctx.real(radius) * ctx.exp(ctx.complex(0, ctx.pi * (2 * j + 1) / (2 * half)))
        point = branch.polished(branch.follow(point, z), working, z)
        total += (point.value * z ** (k + 1)).real
    return total / half if k > 0 else -total / half
