"""Moments of any integer order, from the series of the solution at z = infinity and at z = 0."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from solvers.arithmetic import MP, Arithmetic, Unresolved, settled, to_mpf
from solvers.equations import Equations
from solvers.generated import curve
from solvers.generated import moments as kernels
from solvers.support.origin import argument_at_origin

_GENERATED_ORDERS = 3


def moment(equations: Equations, k: int, bits: int) -> Any:
    s, t = equations.s.law, equations.t.law
    if k == 0:
        return MP.one
    if k > 0:
        is_finite, compute = s.has_moment(k) and t.has_moment(k), _positive
    else:
        is_finite, compute = s.mass == 1 and equations.t.mass > 1 and s.has_moment(k), _negative
    if not is_finite:
        return math.inf
    return settled(partial(compute, equations, abs(k)), bits, guard=32 + 4 * abs(k))[0]


def _positive(equations: Equations, k: int, arithmetic: Arithmetic) -> list[Any]:
    sides = [[side.law.moment(j) * to_mpf(side.weight) for j in range(1, k + 1)] for side in equations.sides]
    if k <= _GENERATED_ORDERS:
        return [getattr(kernels, f"moment_{k}")(*sides[0], *sides[1])]
    # Each side's level is the series sum_j <s^j> v^j, and the spectrum's is sum_j <lambda^j> z^-j.
    with _series(k) as series:
        v, u = (series.inverse_over_argument(coefficients) for coefficients in sides)
        return [series.lagrange(curve.spectral_point(1, u, v))]


def _negative(equations: Equations, k: int, arithmetic: Arithmetic) -> list[Any]:
    u = argument_at_origin(equations.t, equations.s.mass, arithmetic)
    inverse = [equations.s.law.moment(-j) for j in range(1, k + 1)]
    T = equations.t.averages(arithmetic, u, k + (k > _GENERATED_ORDERS))
    if k <= _GENERATED_ORDERS:
        return [getattr(kernels, f"inverse_moment_{k}")(*inverse, u, *T)]
    # Series in e = m + 1 = z G: it is -sum_j <s^-j> v^-j, and also -sum_j <lambda^-j> z^j.
    with _series(k) as series:
        v = 1 / series.inverse_over_argument([-value for value in inverse])
        shift = series.inverse_over_argument([T[j] + u * T[j + 1] for j in range(k)])
        e = series.of([0, 1])
        return [-series.lagrange(1 / curve.spectral_point(e - 1, series.of([u]) + e * shift, v))]


class _Series:
    """Power series with k terms, in Arb."""

    def __init__(self, flint: Any, k: int) -> None:
        self._flint, self._k = flint, k

    def of(self, coefficients: list[Any]) -> Any:
        parts = [tuple(map(int, MP.mpf(value).man_exp)) for value in coefficients]
        signs = [-1 if value < 0 else 1 for value in coefficients]
        terms = [self._flint.arb((sign * man, exp)) for sign, (man, exp) in zip(signs, parts, strict=True)]
        return self._flint.arb_series(terms, prec=self._k + 1)

    def inverse_over_argument(self, coefficients: list[Any]) -> Any:
        """g(y)/y, where g inverts x -> sum_j coefficients[j - 1] x^j."""
        inverse = self.of([0, *coefficients]).reversion()
        return self._flint.arb_series([term.mid() for term in inverse.coeffs()[1:]], prec=self._k)

    def lagrange(self, ratio: Any) -> Any:
        """The coefficient of w^k in y(w), where y/w = ratio(y)."""
        coefficient = (ratio**self._k)[self._k - 1].mid()
        if not coefficient.is_finite() or coefficient.is_zero():
            raise Unresolved("a series lost all its digits")
        return MP.mpf(tuple(map(int, coefficient.man_exp()))) / self._k


@contextmanager
def _series(k: int) -> Iterator[_Series]:
    """Called under the arithmetic's lock, which then guards FLINT's global settings too."""
    import flint

    saved = flint.ctx.prec, flint.ctx.cap
    flint.ctx.prec, flint.ctx.cap = MP.prec, k + 1
    try:
        yield _Series(flint, k)
    finally:
        flint.ctx.prec, flint.ctx.cap = saved
