"""The limiting spectrum of the Toeplitz matrix r^|i-j|. Its reciprocal 1/s has an arcsine law."""

from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from solvers.laws.base import End, Law, mid_levels
from solvers.numerics import exact
from solvers.numerics.arithmetic import MP, Arithmetic, to_mpf


class AR1(Law):
    roundoff = 3

    def __init__(self, r: Fraction) -> None:
        if not 0 < abs(r) < 1:
            raise ValueError(f"the correlation r must lie between -1 and 1, not {exact.quoted(r)}")
        self.r = r
        # s and 1/s run over the same interval.
        self._low = (1 - abs(r)) / (1 + abs(r))
        self._high = 1 / self._low
        exact.parameter(self._low, "1 - |r|")
        self.lowest, self.highest = (
            End(end, Fraction(-1, 2), partial(self._end_coefficient, end)) for end in (self._low, self._high)
        )
        self.scale = 1.0
        self.input_bits = exact.length_in_bits(r)

    def _end_coefficient(self, end: Fraction) -> Any:
        return 1 / (MP.pi * to_mpf(end) * MP.sqrt(to_mpf(self._high - self._low)))

    def averages(self, arithmetic: Arithmetic, v: Any, order: int) -> list[Any]:
        to_low, to_high = -v + arithmetic.number(self._low), -v + arithmetic.number(self._high)
        if isinstance(v, np.ndarray):
            first = 1 / (arithmetic.sqrt(to_low) * arithmetic.sqrt(to_high))
        else:
            first = 1 / (to_low * arithmetic.sqrt(to_high / to_low))
        # Taylor coefficients of 1/sqrt((low - v)(high - v)), by Legendre's recurrence.
        product, total = to_low * to_high, to_low + to_high
        sums = [0, first]
        for k in range(1, order):
            sums.append((total * sums[k] * (2 * k - 1) - sums[k - 1] * (2 * k - 2)) / (product * (2 * k)))
        return sums[1:]

    def angle(self, arithmetic: Arithmetic, v: np.ndarray) -> np.ndarray:
        roots = [arithmetic.sqrt(-v + arithmetic.number(end)) for end in (self._low, self._high)]
        return 2 * arithmetic.angle(roots[0] + roots[1])

    def moment(self, k: int) -> Any:
        return MP.legendre(k - 1 if k > 0 else -k, to_mpf((self._low + self._high) / 2))

    def density(self, s: Any) -> Any:
        room = (s - to_mpf(self._low)) * (to_mpf(self._high) - s)
        return 1 / (MP.pi * s * MP.sqrt(room)) if room > 0 else MP.zero

    def eigenvalues(self, n: int) -> np.ndarray:
        return 1 / (float(self._low) + float(self._high - self._low) * np.cos(np.pi / 2 * mid_levels(n)) ** 2)

    def __repr__(self) -> str:
        return f"ar1({exact.show(self.r)})"
