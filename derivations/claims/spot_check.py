"""Compare two expressions at complex points, by arithmetic that shares nothing with the prover."""

import random
from collections.abc import Hashable

import mpmath
import sympy as sp

from derivations.algebra.evaluation import Atoms, Bindings, Evaluator, Number
from derivations.claims.evidence import CheckFailed

_POINTS = 2
_ATOMS = 4
_DIGITS = 30
_mp = mpmath.MPContext()
_mp.dps = 2 * _DIGITS  # half of the digits may cancel


def spot_check(left: sp.Expr, right: sp.Expr, what: str) -> None:
    """Raise `CheckFailed` unless both sides agree at seeded points, each law being a few weighted atoms."""
    for seed in range(_POINTS):
        point = _Point(seed)
        a, b = point.value(left, {}), point.value(right, {})
        if not (_mp.isfinite(a - b) and abs(a - b) <= max(1, abs(a)) / 10**_DIGITS):
            raise CheckFailed(f"{what}: at a complex point, {_mp.nstr(a, 8)} is not {_mp.nstr(b, 8)}")


def spot_check_sign(expr: sp.Expr, what: str) -> None:
    """Raise `CheckFailed` unless `expr` is real and not negative at the same points."""
    for seed in range(_POINTS):
        value = _Point(seed).value(expr, {})
        if not abs(value - abs(value)) <= max(1, abs(value)) / 10**_DIGITS:
            raise CheckFailed(f"{what}: at a complex point it is {_mp.nstr(value, 8)}")


class _Point(Evaluator):
    """Values for symbols and atoms for laws, each drawn when it is first met."""

    def __init__(self, seed: int) -> None:
        super().__init__(_mp)
        self._symbols: dict[Hashable, Number] = {}
        self._random = random.Random(seed)

    def _draw(self, symbol: sp.Expr) -> Number:
        """A value that respects what is assumed of the symbol."""
        if symbol.is_integer:
            return _mp.mpf(self._random.randint(2, 9))
        size = _mp.mpf(self._random.uniform(0.5, 2))
        if symbol.is_real:
            return -size if symbol.is_nonpositive else size
        return size * _mp.expjpi(self._random.uniform(0.1, 0.9) * self._random.choice((1, -1)))

    def atoms(self, variable: sp.Symbol) -> Atoms:
        if variable not in self.laws:
            weights = [sp.S(self._random.randint(1, 9)) for _ in range(_ATOMS)]
            self.laws[variable] = [
                ({variable: sp.Rational(self._random.uniform(0.2, 3))}, w / sum(weights)) for w in weights
            ]
        return self.laws[variable]

    def unbound(self, expr: sp.Expr, bound: Bindings) -> Number:
        if not isinstance(expr, sp.Symbol | sp.Indexed):
            raise CheckFailed(f"no numeric value is known for {sp.sstr(expr)[:200]}")
        key = (
            expr
            if isinstance(expr, sp.Symbol)
            else (expr.base, *(self.value(i, bound) for i in expr.indices))
        )
        if key not in self._symbols:
            self._symbols[key] = self._draw(expr)
        return self._symbols[key]
