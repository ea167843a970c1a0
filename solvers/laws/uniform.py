"""The uniform law, whose averages are logarithms.

Its averages are a logarithm and rational terms. Far from the law those cancel: in hardware a Gauss rule then
takes over, and in mpmath the lost bits are added to the precision.
"""

from fractions import Fraction

import numpy as np

from solvers.laws.base import End, Law, bits_below_one, check_interval, mid_levels
from solvers.laws.legendre import gauss_rule
from solvers.numerics import exact
from solvers.numerics.arithmetic import MP, Arithmetic, to_mpf
from solvers.numerics.types import Numeric, Precise

# With 1/v this many half-widths from the centre, the closed form cancels and a Gauss rule is exact.
_FAR = 2
_NODES = 20


class Uniform(Law):
    roundoff = 6

    def __init__(self, low: Fraction, high: Fraction) -> None:
        check_interval(low, high)
        self.low, self.high = low, high
        self.lowest, self.highest = (End(end, Fraction(0), self._height) for end in (low, high))
        self.scale = float(high)
        self.input_bits = exact.length_in_bits(low, high)
        self._tables: dict[int, tuple[Numeric, ...]] = {}

    def _height(self) -> Numeric:
        return to_mpf(1 / (self.high - self.low))

    def _table(self, arithmetic: Arithmetic) -> tuple[Numeric, ...]:
        if arithmetic.bits not in self._tables:
            low, high, width = (arithmetic.number(x) for x in (self.low, self.high, self.high - self.low))
            nodes, weights = gauss_rule(_NODES, arithmetic)
            self._tables[arithmetic.bits] = low, high, width, low + width * (nodes + 1) / 2, weights / 2
        return self._tables[arithmetic.bits]

    def _hardware_averages(self, arithmetic: Arithmetic, v: Numeric, order: int) -> list[Numeric]:
        low, high, width, nodes, weights = self._table(arithmetic)
        far = _is_far(low, high, width, v)
        if not isinstance(v, np.ndarray):
            return (
                _by_gauss(nodes, weights, v, order) if far else _closed_form(np, low, high, width, v, order)
            )
        sums = _closed_form(np, low, high, width, v, order)
        if far.any():
            for closed, summed in zip(sums, _by_gauss(nodes, weights, v[far, None], order), strict=True):
                closed[far] = summed
        return sums

    def _precise_averages(self, arithmetic: Arithmetic, v: Numeric, order: int) -> list[Numeric]:
        if not v:
            return [self.moment(k) for k in range(1, order + 1)]
        with MP.extraprec(self._guard(v, order)):
            return _closed_form(
                MP, to_mpf(self.low), to_mpf(self.high), to_mpf(self.high - self.low), v, order
            )

    def _guard(self, v: Numeric, order: int) -> int:
        size = to_mpf(self.high) * v
        return (
            16 + (order + 1) * (3 + bits_below_one(size)) + bits_below_one(to_mpf(1 - self.low / self.high))
        )

    def angle(self, arithmetic: Arithmetic, v: np.ndarray) -> np.ndarray:
        if not arithmetic.is_hardware:
            return np.array([self._precise_angle(each) for each in v], dtype=object)
        low, high, width, nodes, weights = self._table(arithmetic)
        summed = np.angle(1 - nodes * v[:, None]).dot(weights)
        return np.where(_is_far(low, high, width, v), summed, _closed_angle(np, low, high, width, v))

    def _precise_angle(self, v: Numeric) -> Numeric:
        with MP.extraprec(self._guard(v, 1)):
            return _closed_angle(MP, to_mpf(self.low), to_mpf(self.high), to_mpf(self.high - self.low), v)

    def moment(self, k: int) -> Numeric:
        if k == -1:
            return MP.log1p(to_mpf(self.high / self.low - 1)) * self._height()
        return to_mpf(self.rational_moment(k))

    def rational_moment(self, k: int) -> Fraction:
        return (self.high ** (k + 1) - self.low ** (k + 1)) / ((k + 1) * (self.high - self.low))

    def stieltjes(self, x: np.ndarray, order: int) -> list[np.ndarray]:
        left, right, width = x - float(self.low), x - float(self.high), float(self.high - self.low)
        is_far = abs(left + right) > _FAR * width
        log = np.where(is_far, 2 * np.arctanh(width / (left + right)), np.log(left) - np.log(right))
        return _stieltjes_powers(log / width, 1 / left, 1 / right, order)

    def precise_stieltjes(self, x: Precise, order: int) -> list[Precise]:
        with MP.workprec(2 * MP.prec + self.input_bits):  # keeps the distance of x from an end
            left, right = x - to_mpf(self.low), x - to_mpf(self.high)
        width = to_mpf(self.high - self.low)
        with MP.extraprec(bits_below_one(width / left)):
            return _stieltjes_powers(MP.log(left / right) / width, 1 / left, 1 / right, order)

    def density(self, s: Numeric) -> Numeric:
        return self._height() if to_mpf(self.low) < s < to_mpf(self.high) else MP.zero

    def eigenvalues(self, n: int) -> np.ndarray:
        return float(self.low) + float(self.high - self.low) * mid_levels(n)

    def __repr__(self) -> str:
        return f"uniform({exact.show(self.low)},{exact.show(self.high)})"


def _stieltjes_powers(first: Numeric, p: Numeric, q: Numeric, order: int) -> list[Numeric]:
    """<1/(x - s)^(k+1)> is the mean of p^i q^(k+1-i) over i = 1..k, for p = 1/(x - low), q = 1/(x - high)."""
    sums, total, power = [first], 0, q
    for k in range(1, order):
        total, power = (total + power) * p, power * q
        sums.append(total / k)
    return sums


def _is_far(low: Numeric, high: Numeric, width: Numeric, v: Numeric) -> Numeric:
    return abs(2 - (low + high) * v) > _FAR * width * abs(v)


def _by_gauss(nodes: np.ndarray, weights: np.ndarray, v: Numeric, order: int) -> list[Numeric]:
    power = ratios = nodes / (1 - nodes * v)
    sums = [power.dot(weights)]
    for _ in range(order - 1):
        power = power * ratios
        sums.append(power.dot(weights))
    return sums


def _closed_form(
    ctx: Numeric, low: Numeric, high: Numeric, width: Numeric, v: Numeric, order: int
) -> list[Numeric]:
    """The first average by integration, the others from k v S[k+1] + (k + 1) S[k] = boundary terms."""
    at_low, at_high = 1 - low * v, 1 - high * v
    sums = [(ctx.log(at_low / at_high) / (width * v) - 1) / v]
    first, last = low / at_low, high / at_high
    symmetric, power, product = 1, 1, v * first * last
    for k in range(1, order):
        power = power * last
        previous, symmetric = symmetric, symmetric * first + power
        sums.append((symmetric + product * previous - (k + 1) * sums[-1]) / (k * v))
    return sums


def _closed_angle(ctx: Numeric, low: Numeric, high: Numeric, width: Numeric, v: Numeric) -> Numeric:
    at_low, at_high = 1 - low * v, 1 - high * v
    return (ctx.log(at_high) + at_low * ctx.log(at_low / at_high) / (width * v)).imag
