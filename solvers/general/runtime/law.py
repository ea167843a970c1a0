"""What the averages need of a law: its moments and its Stieltjes transform."""

from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from math import comb
from typing import NamedTuple

from solvers.general.runtime.arithmetic import Context, Precisions, Scalar, dot

FEW_ATOMS = 12  # up to here, a plain sum is quicker than working with poles


class Piece(NamedTuple):
    """A density on [low, high], as its coefficients in v - low from the constant up."""

    low: Fraction
    high: Fraction
    coefficients: tuple[Fraction, ...]


class Law:
    """Atoms as (value, weight), and polynomial densities. Together they weigh 1.

    Moments are taken in y = (v - origin)/reach, which lies in [-1, 1].
    """

    def __init__(self, atoms: Sequence[tuple[Fraction, Fraction]] = (), pieces: Sequence[Piece] = ()) -> None:
        self.atoms, self._pieces = atoms, pieces
        self.intervals = [(piece.low, piece.high) for piece in pieces]
        self._tables: dict[tuple[str, int], list[Scalar]] = {}

    @cached_property
    def landmarks(self) -> list[Fraction]:
        """Where the transform is singular, ascending."""
        return sorted(
            {*(value for value, _ in self.atoms), *(end for ends in self.intervals for end in ends)}
        )

    @cached_property
    def origin(self) -> Fraction:
        """The point nearest to 0, so that small values keep their relative accuracy."""
        return min(max(Fraction(0), self.landmarks[0]), self.landmarks[-1])

    @cached_property
    def reach(self) -> Fraction:
        return max(self.landmarks[-1] - self.origin, self.origin - self.landmarks[0])

    @property
    def is_few(self) -> bool:
        return not self.intervals and len(self.atoms) <= FEW_ATOMS

    def nodes(self) -> Sequence[tuple[Fraction, Fraction]] | None:
        """Points and weights that stand for the law in a plain sum, if there are such."""
        return None if self.intervals else self.atoms

    def moments(self, ctx: Context, count: int) -> list[Scalar]:
        """At least so many, from order 0."""
        if len(self._tables.get(("moments", ctx.bits), ())) < count:
            self._tables["moments", ctx.bits] = self._moments(ctx, count)
        return self._tables["moments", ctx.bits]

    def _moments(self, ctx: Context, count: int) -> list[Scalar]:
        exact = self._tables.setdefault(("moments", 0), [])
        for k in range(len(exact), count):
            total = sum((weight * (value - self.origin) ** k for value, weight in self.atoms), Fraction(0))
            for low, high, coefficients in self._pieces:
                first, last = low - self.origin, high - self.origin
                total += sum(
                    c
                    * comb(j, i)
                    * (-first) ** (j - i)
                    * (last ** (i + k + 1) - first ** (i + k + 1))
                    / (i + k + 1)
                    for j, c in enumerate(coefficients)
                    for i in range(j + 1)
                )
            exact.append(total / self.reach**k)
        return [ctx.real(value) for value in exact[:count]]

    def transform(self, numbers: Precisions, ctx: Context, pole: Scalar) -> tuple[Scalar, Scalar]:
        """<1/(v - pole)> and <1/(v - pole)^2>."""
        if ("parts", ctx.bits) not in self._tables:
            atoms = [(ctx.real(value), ctx.real(weight)) for value, weight in self.atoms]
            pieces = [[ctx.real(x) for x in (low, high, *cs)] for low, high, cs in self._pieces]
            self._tables["parts", ctx.bits] = [atoms, pieces]
        atoms, pieces = self._tables["parts", ctx.bits]
        first = second = 0
        for value, weight in atoms:
            ratio = 1 / (value - pole)
            first, second = first + weight * ratio, second + weight * ratio * ratio
        for low, high, *coefficients in pieces:
            below, above = low - pole, high - pole
            plain, squared = [ctx.log(above / below)], [(high - low) / (below * above)]
            for j in range(1, len(coefficients)):
                squared.append(plain[-1] - below * squared[-1])
                plain.append((high - low) ** j / j - below * plain[-1])
            first, second = first + dot(coefficients, plain), second + dot(coefficients, squared)
        return first, second

    @cached_property
    def _rough_landmarks(self) -> list[float]:
        return [float((value - self.origin) / self.reach) for value in self.landmarks]

    def clearance(self, ctx: Context, y: Scalar) -> tuple[Scalar, bool]:
        """The distance of y from the nearest landmark, and whether y lies on the density's cut."""
        marks = self._rough_landmarks
        index = bisect_left(marks, float(y.real))
        table = self._tables.setdefault(("landmarks", ctx.bits), [{}])[0]
        offsets = {}
        for k in range(max(0, index - 2), min(len(marks), index + 2)):
            if k not in table:
                table[k] = ctx.real((self.landmarks[k] - self.origin) / self.reach)
            offsets[k] = y - table[k]
        distance = min(map(abs, offsets.values()))
        if not abs(y.imag) < distance:
            return distance, False
        below = max((k for k, offset in offsets.items() if offset.real > 0), default=-1)
        return distance, below in self._covered

    @cached_property
    def _covered(self) -> set[int]:
        """The landmarks that have density just above them."""
        marks = self.landmarks
        return {
            k
            for low, high in self.intervals
            for k in range(bisect_left(marks, low), bisect_left(marks, high))
        }
