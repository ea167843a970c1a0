"""Compare two expressions at complex points, by arithmetic that shares nothing with the prover."""

import random
from collections.abc import Callable, Hashable
from typing import TypeAlias

import mpmath
import sympy as sp

from derivations.algebra import Average
from derivations.claims.evidence import CheckFailed

_POINTS = 2
_ATOMS = 4
_DIGITS = 30
_mp = mpmath.MPContext()
_mp.dps = 2 * _DIGITS  # half of the digits may cancel

Number: TypeAlias = mpmath.mpf | mpmath.mpc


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


class _Point:
    """Values for symbols and atoms for laws, each drawn when it is first met."""

    def __init__(self, seed: int) -> None:
        self._symbols: dict[Hashable, Number] = {}
        self._laws: dict[sp.Symbol, list[tuple[Number, Number]]] = {}
        self._random = random.Random(seed)

    def _draw(self, symbol: sp.Expr) -> Number:
        """A value that respects what is assumed of the symbol."""
        if symbol.is_integer:
            return _mp.mpf(self._random.randint(2, 9))
        size = _mp.mpf(self._random.uniform(0.5, 2))
        if symbol.is_real:
            return -size if symbol.is_nonpositive else size
        return size * _mp.expjpi(self._random.uniform(0.1, 0.9) * self._random.choice((1, -1)))

    def _law(self, variable: sp.Symbol) -> list[tuple[Number, Number]]:
        if variable not in self._laws:
            weights = [_mp.mpf(self._random.randint(1, 9)) for _ in range(_ATOMS)]
            self._laws[variable] = [
                (_mp.mpf(self._random.uniform(0.2, 3)), w / sum(weights)) for w in weights
            ]
        return self._laws[variable]

    def value(self, expr: sp.Expr, bound: dict[sp.Expr, Number]) -> Number:
        if expr.is_Rational:
            return _mp.mpf(int(expr.p)) / int(expr.q)
        if expr in bound:
            return bound[expr]
        if isinstance(expr, sp.Symbol | sp.Indexed):
            key = (
                expr
                if isinstance(expr, sp.Symbol)
                else (expr.base, *(self.value(i, bound) for i in expr.indices))
            )
            if key not in self._symbols:
                self._symbols[key] = self._draw(expr)
            return self._symbols[key]
        if isinstance(expr, sp.Sum):
            *inner, (index, first, last) = expr.limits
            term = sp.Sum(expr.function, *inner) if inner else expr.function
            indices = range(int(self.value(first, bound)), int(self.value(last, bound)) + 1)
            return _mp.fsum(self.value(term, {**bound, index: _mp.mpf(i)}) for i in indices)
        if isinstance(expr, Average):
            integrand, variable = expr.args
            law = self._law(variable)
            return _mp.fsum(weight * self.value(integrand, {**bound, variable: atom}) for atom, weight in law)
        if expr is sp.I:
            return _mp.j
        if expr is sp.pi:
            return +_mp.pi
        if expr is sp.E:
            return +_mp.e
        if expr.func not in _OPERATIONS:
            raise CheckFailed(f"no numeric value is known for {sp.sstr(expr)[:200]}")
        return _OPERATIONS[expr.func](*(self.value(argument, bound) for argument in expr.args))


_OPERATIONS: dict[type[sp.Expr], Callable[..., Number]] = {
    sp.Add: lambda *terms: _mp.fsum(terms),
    sp.Mul: lambda *factors: _mp.fprod(factors),
    sp.Pow: _mp.power,
    sp.log: _mp.log,
    sp.exp: _mp.exp,
    sp.Abs: abs,
    sp.Max: max,
    sp.re: _mp.re,
    sp.im: _mp.im,
    sp.conjugate: _mp.conj,
}
