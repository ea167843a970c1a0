"""A user's law in the form that the runtime averages over."""

from fractions import Fraction
from functools import cached_property
from math import comb

import numpy as np
import sympy as sp

from solvers.general.runtime.arithmetic import DOUBLE_BITS, Context, Precisions, Scalar
from solvers.general.runtime.law import Law, Piece
from solvers.laws import Atoms, SignedLaw, Uniform
from solvers.laws.families import Beta
from solvers.laws.parts import Part
from solvers.laws.symbolic import Symbolic
from solvers.numerics import exact, limits

MAX_DEGREE = 12  # of a density that is taken as a polynomial
_MOST_LOOPED = 60  # atoms; NumPy sums more of them quicker than a loop does


def polynomial_pieces(law: SignedLaw) -> list[Piece] | None:
    """The law's densities, if each is a polynomial with rational coefficients."""
    pieces = [_piece(part) for part in law.parts if part.law and not isinstance(part.law, Atoms)]
    return None if None in pieces else [piece for piece in pieces if piece]


def _piece(part: Part) -> Piece | None:
    law = part.law
    assert law
    low, high = sorted(Fraction(part.place(end.position)) for end in (law.lowest, law.highest))
    if isinstance(law, Uniform):
        return Piece(low, high, (part.weight / (high - low),))
    y = sp.Dummy()  # the distance from `low`
    s = part.sign * (y + low - part.shift)
    if isinstance(law, Beta) and law.a + law.b - 2 <= MAX_DEGREE:
        density = (s - law.low) ** (law.a - 1) * (law.high - s) ** (law.b - 1)
    elif isinstance(law, Symbolic):
        density = law.expression_at(s)
    else:
        return None
    if density is None or not density.is_polynomial(y) or sp.degree(density, y) > MAX_DEGREE:
        return None
    if not all(c.is_Rational for c in sp.Poly(density, y).all_coeffs()):
        return None
    coefficients = [Fraction(int(c.p), int(c.q)) for c in reversed(sp.Poly(density, y).all_coeffs())]
    mass = sum(c * (high - low) ** k / k for k, c in enumerate(coefficients, 1))
    return Piece(low, high, tuple(part.weight * c / mass for c in coefficients))


class GivenLaw(Law):
    """Any bounded law. What the runtime's closed forms do not cover comes from the law's own transform.

    Where a plain sum is needed, the Gauss rule of `rule`, a size and a precision, stands in for the law.
    """

    def __init__(self, law: SignedLaw, rule: tuple[int, int] | None = None) -> None:
        pieces = polynomial_pieces(law)
        super().__init__(law.atoms, pieces or ())
        self._given, self._rule, self.is_discretised = law, rule, False
        self.is_polynomial = pieces is not None
        self.max_digits = limits.DIGITS if pieces else law.max_digits
        # In doubles the closed form of a higher degree cancels too much.
        self._suits_doubles = (
            self.is_polynomial
            and len(law.atoms) <= _MOST_LOOPED
            and all(len(piece.coefficients) <= 2 for piece in pieces or ())
        )
        self.intervals = [(Fraction(low), Fraction(high)) for low, high in law.intervals]

    @cached_property
    def landmarks(self) -> list[Fraction]:
        values = [value for value, _ in self.atoms]
        return sorted({*values, *self._given.breaks}) if self.intervals else values

    def nodes(self) -> list[tuple[Fraction, Fraction]] | None:
        if not self._rule or not (self.intervals or len(self.atoms) > max(self._rule[0], _MOST_LOOPED)):
            return None if self.intervals else list(self.atoms)
        self.is_discretised = True
        points, weights = (
            list(map(exact.from_mpf, column)) for column in self._given.gauss_rule(*self._rule)
        )
        total = sum(weights)
        return [(point, weight / total) for point, weight in zip(points, weights, strict=True)]

    def _moments(self, ctx: Context, count: int) -> list[Scalar]:
        law, is_many = self._given, len(self.atoms) > _MOST_LOOPED
        if self.is_polynomial and not is_many:
            return super()._moments(ctx, count)
        if law.uncertainty or (is_many and ctx.bits == DOUBLE_BITS):
            points, weights = law.gauss_rule(count // 2 + 1)
            y = (points - float(self.origin)) / float(self.reach)
            return [ctx.real(float(weights @ y**k)) for k in range(count)]
        if not self.intervals:
            y = np.array([ctx.real((value - self.origin) / self.reach) for value, _ in self.atoms])
            terms = np.array([ctx.real(weight) for _, weight in self.atoms])
            return [terms.sum(), *((terms := terms * y).sum() for _ in range(count - 1))]
        bits = ctx.bits + count * (1 + int(exact.log2(1 + abs(self.origin) / self.reach) + 1))
        raw = [law.moment(k, bits) for k in range(count)]
        raw = [value if isinstance(value, Fraction) else exact.from_mpf(value) for value in raw]
        return [
            ctx.real(
                sum(comb(k, j) * raw[j] * (-self.origin) ** (k - j) for j in range(k + 1)) / self.reach**k
            )
            for k in range(count)
        ]

    def transform(self, numbers: Precisions, ctx: Context, pole: Scalar) -> tuple[Scalar, Scalar]:
        if self._suits_doubles if ctx.bits == DOUBLE_BITS else self.is_polynomial:
            return super().transform(numbers, ctx, pole)
        if ctx.bits == DOUBLE_BITS:
            first, second = self._given.stieltjes(np.asarray(pole, dtype=complex), 2)
            return (-first, second) if np.ndim(pole) else (-complex(first), complex(second))
        point = np.array([numbers.as_mpmath(ctx.complex(pole))], dtype=object)
        (first,), (second,) = self._given.stieltjes(point, 2, ctx.bits)
        return -ctx.complex(first), ctx.complex(second)
