"""Everything that is asked of a surveyed spectrum: in doubles on arrays, and point by point with digits.

Arrays are solved in doubles with an estimate of each error. The points whose estimate is too large are solved
again one at a time, at a precision that rises until two values agree.
"""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from solvers.general.distribution import Distribution
from solvers.general.many import ManyPoints
from solvers.general.runtime.spectrum import Surveyed
from solvers.numerics import exact
from solvers.numerics.arithmetic import MP, bits_for, deliver, to_double
from solvers.numerics.errors import AccuracyError
from solvers.numerics.points import Points
from solvers.numerics.types import Doubles, Numeric

_TOLERANCE = 1e-11
_BITS_OF_VALUES = 44  # of a density or of G, where doubles are asked for and are not enough


class Solution:
    """Call it inside a session of the spectrum's numbers. Single numbers come back in `MP`."""

    def __init__(self, spectrum: Surveyed, uncertainty: float = 0) -> None:
        self.spectrum, self._exported, self._uncertainty = spectrum, spectrum.numbers.as_mpmath, uncertainty

    @cached_property
    def _farthest(self) -> float:
        """Beyond this, G is 1/z to every bit and the equations would overflow in doubles."""
        return 1e20 * min(to_double(self.spectrum.extent.radius), 1e250)

    @cached_property
    def many(self) -> ManyPoints:
        return ManyPoints(self.spectrum)

    @cached_property
    def distribution(self) -> Distribution:
        """It is made only if the masses add up to 1."""
        return Distribution(self.spectrum, self.many)

    def bits(self, digits: int | None) -> int:
        return _BITS_OF_VALUES if self._uncertainty else bits_for(digits) if digits else 56

    def position(self, index: int, digits: int | None) -> Numeric:
        return self._exported(self.spectrum.position(index, self.bits(digits)))

    def support(self, digits: int | None) -> list[tuple[Numeric, Numeric]]:
        ends = [self.position(index, digits) for index, _ in self.spectrum.edges]
        return list(zip(ends[::2], ends[1::2], strict=True))

    def edges(self, digits: int | None) -> list[tuple[Numeric, Numeric, Numeric]]:
        shapes = (self.spectrum.shape(*edge, self.bits(digits)) for edge in self.spectrum.edges)
        return [
            (self.position(index, digits), exponent, coefficient and self._exported(coefficient))
            for (index, _), (exponent, coefficient) in zip(self.spectrum.edges, shapes, strict=True)
        ]

    def cusps(self, digits: int | None) -> list[Numeric]:
        """Where the density vanishes from both sides."""
        spectrum = self.spectrum
        return [
            self.position(index, digits)
            for index in range(len(spectrum.boundaries))
            if all(
                not spectrum.stretches[index + side].is_gap and spectrum.branching(index, side)[1] > 0.01
                for side in (0, 1)
            )
        ]

    def atoms(self, digits: int | None) -> list[tuple[Numeric, Numeric]]:
        return [
            (self.position(index, digits), self._exported(self.spectrum.weight(index, self.bits(digits))))
            for index in np.flatnonzero(self.distribution.weights).tolist()
        ]

    def pdf(self, x: np.ndarray, digits: int | None) -> np.ndarray:
        values = np.zeros(len(x), dtype=object if digits else float)
        is_open = abs(x) < math.inf
        if not digits:
            G, error, is_gap = self._on_axis(np.where(is_open, x, 0), is_open, in_gaps=False)
            values = abs(G.imag) / np.pi
            is_open &= ~is_gap & ~(error < _TOLERANCE * abs(G.imag))
        for k in np.flatnonzero(is_open):
            value = self._exported(
                self.spectrum.density(Fraction(x[k]), bits_for(digits) if digits else _BITS_OF_VALUES)
            )
            values[k] = value if digits else deliver(value, None)
        return values

    def _on_axis(
        self, x: np.ndarray, is_wanted: np.ndarray, in_gaps: bool
    ) -> tuple[np.ndarray, Doubles, np.ndarray]:
        """G, its error, and whether a point is known to lie in a gap."""
        x = x if x.dtype != object else np.array(list(map(to_double, x)))
        index = np.where(is_wanted & np.isfinite(x), self.many.locate(x), -1)
        is_gap = np.array([*(stretch.is_gap for stretch in self.spectrum.stretches), False])[index]
        G, error = np.zeros(len(x), dtype=complex), np.full(len(x), np.inf)
        index[abs(x) > self._farthest] = -1
        for k, stretch in enumerate(self.spectrum.stretches):
            if (in_gaps or not stretch.is_gap) and (chosen := index == k).any():
                G[chosen], error[chosen] = self.many.on_stretch(k, x[chosen])
        return G, error, is_gap

    def green(self, z: Points, digits: int | None) -> np.ndarray:
        real, imag = z.real, np.zeros(len(z.real)) if z.imag is None else z.imag
        is_open = (abs(real) < math.inf) & (abs(imag) < math.inf)
        values, is_real = np.zeros(len(real), dtype=object if digits else complex), ~is_open
        if not digits:
            values, error, is_gap = self._on_axis(
                np.where(is_open, real, 0), is_open & (imag == 0), in_gaps=True
            )
            values, is_real = values.real - 1j * abs(values.imag) * ~is_gap, is_real | is_gap
            points = (
                np.array(list(map(complex, map(to_double, real), map(to_double, abs(imag)))))
                if real.dtype == object
                else real + 1j * np.where(is_open, abs(imag), 0)
            )
            is_off = is_open & (points.imag > 0) & (abs(points) < self._farthest)
            values[is_off], error[is_off] = self.many.anywhere(points[is_off])
            is_open &= ~(error < _TOLERANCE * abs(values))
        for k in np.flatnonzero(is_open):
            value = self._green_at(
                Fraction(real[k]), abs(Fraction(imag[k])), bits_for(digits) if digits else _BITS_OF_VALUES
            )
            values[k], is_real[k] = value if digits else complex(value), not isinstance(value, MP.mpc)
        for k in np.flatnonzero(imag < 0) if digits else ():
            values[k] = MP.make_mpc((values[k].real._mpf_, MP.fneg(values[k].imag, exact=True)._mpf_))
        if digits:
            return values
        return values.real if z.imag is None and is_real.all() else np.where(imag < 0, values.conj(), values)

    def _green_at(self, real: Fraction, imag: Fraction, bits: int) -> Numeric:
        spectrum = self.spectrum
        index, is_on = (0, False) if imag else spectrum.locate(real)
        if not is_on:
            G = spectrum.green(real, imag, bits)
            return self._exported(
                G.real
                if not imag and spectrum.stretches[index].is_gap
                else spectrum.numbers.at(bits + 8).complex(G)
            )
        sides = [side for side in (0, 1) if not spectrum.stretches[index + side].is_gap]
        if self.distribution.weights[index] or any(
            spectrum.branching(index, side)[1] < -0.001 for side in sides
        ):
            raise ValueError(f"the Green function is infinite at {exact.quoted(real)}")
        # Where it is finite G is continuous, so it is the limit from above.
        previous, scale = None, min(1, spectrum.extent.radius)
        for power in (2, 3, 4, 6, 12, 24):
            G = spectrum.green(real, scale / 2 ** (power * bits), bits + 8)
            if previous is not None and abs(G - previous) <= spectrum.numbers.at(bits + 8).power_of_two(
                -bits
            ) * max(abs(G), 1 / spectrum.numbers.real(spectrum.extent.radius)):
                is_real = len(sides) < 2 or spectrum.branching(index, 0)[1] > 0.01
                return self._exported(G.real if is_real else G)
            previous = G
        raise AccuracyError(
            f"the Green function has no finite limit at {exact.quoted(real)} that could be reached"
        )
