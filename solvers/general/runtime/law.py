"""The averages <v^j/(a + b v)^k> over a law made of atoms and of polynomial densities."""

from collections.abc import Sequence
from fractions import Fraction
from math import comb
from typing import Any, NamedTuple

from solvers.general.runtime.exact import rounded

Orders = Sequence[tuple[int, int]]  # pairs (j, k)


class Piece(NamedTuple):
    """A density on [low, high], as its coefficients from the constant up."""

    low: Fraction
    high: Fraction
    coefficients: tuple[Fraction, ...]


class Law(NamedTuple):
    """Atoms as (value, weight), and continuous pieces. Together they weigh 1."""

    atoms: tuple[tuple[Fraction, Fraction], ...] = ()
    pieces: tuple[Piece, ...] = ()


class RoundedLaw:
    """A law at the precision of one mpmath context."""

    def __init__(self, ctx: Any, law: Law) -> None:
        self._ctx, self._pieces = ctx, law.pieces
        self._values = [rounded(ctx, value) for value, _ in law.atoms]
        self._weights = {0: [rounded(ctx, weight) for _, weight in law.atoms]}
        self._ends = [rounded(ctx, end) for piece in law.pieces for end in piece[:2]]

    def averages(self, a: Any, b: Any, orders: Orders) -> tuple[list[Any], list[Any]]:
        """The averages, and a + b v at each atom and at each end of a piece."""
        denominators = [a + b * value for value in self._values]
        powers = {0: [1] * len(denominators), 1: [1 / denominator for denominator in denominators]}
        for k in range(2, max(k for _, k in orders) + 1):
            powers[k] = [x * y for x, y in zip(powers[k - 1], powers[1], strict=True)]
        totals = [self._ctx.fdot(self._weighted(j), powers[k]) for j, k in orders]
        for piece in self._pieces:
            totals = [x + y for x, y in zip(totals, _integrals(self._ctx, piece, a, b, orders), strict=True)]
        return totals, denominators + [a + b * end for end in self._ends]

    def _weighted(self, j: int) -> list[Any]:
        if j not in self._weights:
            self._weights[j] = [w * value**j for w, value in zip(self._weights[0], self._values, strict=True)]
        return self._weights[j]


def _integrals(ctx: Any, piece: Piece, a: Any, b: Any, orders: Orders) -> list[Any]:
    """In closed form, by the substitution u = a + b v, with guard bits for what that cancels."""
    degree = len(piece.coefficients) + max(j for j, _ in orders)
    width, reach = rounded(ctx, piece.high - piece.low), rounded(ctx, max(-piece.low, piece.high))
    flat = abs(b) * reach <= abs(a) * ctx.eps**2
    spread = reach / width if flat else (abs(a / b) + reach) / width
    with ctx.extraprec(20 + (degree + 1) * (2 + max(0, ctx.mag(spread)))):
        low, high = rounded(ctx, piece.low), rounded(ctx, piece.high)
        first, last = a + b * low, a + b * high
        # The segment from `first` to `last` turns by less than pi about 0, so this branch is the right one.
        primitives = {0: ctx.log(last / first)}

        def monomial(j: int, k: int) -> Any:
            if flat:
                return (high ** (j + 1) - low ** (j + 1)) / ((j + 1) * a**k)
            for power in range(1 - k, j + 2 - k):
                if power not in primitives:
                    primitives[power] = (last**power - first**power) / power
            terms = (comb(j, i) * (-a) ** (j - i) * primitives[i + 1 - k] for i in range(j + 1))
            return ctx.fsum(terms) / b ** (j + 1)

        density = [(i, rounded(ctx, c)) for i, c in enumerate(piece.coefficients) if c]
        return [ctx.fsum(c * monomial(i + j, k) for i, c in density) for j, k in orders]
