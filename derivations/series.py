"""Moments of every integer order, from the series of a model's scalar equations at z = oo and at z = 0.

chi_w is the resolvent <1/(z - lambda)>. Its coefficient of z^(-k-1) at infinity is <lambda^k>, and its
coefficient of z^(k-1) at zero is -<lambda^-k>.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import sympy as sp

from derivations.algebra import Average
from derivations.algebra.power_series import series_coefficient
from derivations.codegen.kernels import Kernel
from derivations.models import CASE3
from derivations.replica.derivation import derive
from derivations.symbols import alpha, chi_w, s, t, z

__all__ = ["moment", "origin_condition", "u0"]

MAX_ORDER = 12

u0 = sp.Symbol("u_0", negative=True)  # chi_s at z = 0, where the law of t leaves it implicit

_Equations = Mapping[sp.Symbol, sp.Expr]


def _equations(model: Any) -> _Equations:
    """The scalar equations of chi_w and of every chi that it depends on."""
    equations = derive(model).scalar_equations
    needed = {chi_w}
    for _ in equations:
        needed |= {chi for chi in equations if any(equations[known].has(chi) for known in needed)}
    if not all(chi in equations for chi in needed):
        raise ValueError("the model has no scalar equation for the resolvent chi_w")
    return {chi: right for chi, right in equations.items() if chi in needed}


def _variables(equations: _Equations) -> list[sp.Symbol]:
    return sorted({average.variable for average in sp.Tuple(*equations.values()).atoms(Average)}, key=str)


def _at(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The value at x = 0, after cancelling the powers of x."""
    inside = expr.replace(
        lambda node: isinstance(node, Average),
        lambda node: Average(sp.factor(sp.cancel(node.expr).subs(x, 0)), node.variable),
    )
    return sp.cancel(inside).subs(x, 0)


@lru_cache(maxsize=64)
def coefficient_at_infinity(chi: sp.Symbol, order: int, model: Any = CASE3) -> sp.Expr:
    """The coefficient of 1/z^order in chi, on the branch where chi_w vanishes."""
    x = sp.Dummy("x")
    equations = {name: right.subs(z, 1 / x) for name, right in _equations(model).items()}
    limits = {name: _at(right, x) for name, right in equations.items()}
    start = dict.fromkeys(equations, sp.S.Zero)
    for _ in equations:
        start = {name: limit.xreplace(start) for name, limit in limits.items()}
    if any(sp.cancel(limit.xreplace(start) - start[name]) != 0 for name, limit in limits.items()):
        raise ValueError("the scalar equations have no explicit solution at z = infinity")
    return series_coefficient(equations, x, start, {v: v for v in _variables(equations)}, chi, order)


@lru_cache(maxsize=64)
def _origin(model: Any) -> tuple[_Equations, sp.Expr]:
    """Each chi at z = 0 (eq. 120), and what must vanish there. A chi inside an average over t is named u0."""
    equations = _equations(model)
    if not set(_variables(equations)) <= {s, t}:
        raise ValueError("the series at z = 0 is known only for models whose averages run over s and t")
    residuals = [chi - _at(right, z) for chi, right in equations.items()]
    unknowns = list(equations)
    averages = set().union(*(residual.atoms(Average) for residual in residuals))
    implicit = [chi for chi in unknowns if any(average.has(chi) for average in averages)]
    left_over = [r for r in residuals if any(average.has(*implicit) for average in r.atoms(Average))]
    if len(implicit) > 1 or len(left_over) != len(implicit):
        raise ValueError("the scalar equations do not reduce to one condition at z = 0")
    explicit = [r for r in residuals if r not in left_over] + [chi - u0 for chi in implicit]
    solutions = sp.solve(explicit, unknowns, dict=True)
    if len(solutions) != 1 or len(solutions[0]) != len(unknowns):
        raise ValueError("the scalar equations have no single regular solution at z = 0")
    return solutions[0], sp.Add(*left_over).xreplace(solutions[0])


def origin_condition(model: Any = CASE3) -> sp.Eq:
    """The equation whose negative root is u0. For a model whose series at z = 0 is explicit, it is true."""
    return sp.Eq(sp.numer(sp.together(_origin(model)[1])), 0)


@lru_cache(maxsize=64)
def coefficient_at_zero(chi: sp.Symbol, order: int, model: Any = CASE3) -> sp.Expr:
    """The coefficient of z^order in chi (eqs. 120 and 125).

    The solution is regular at z = 0 if s stays away from 0 and alpha P(t > 0) > 1.
    """
    bases = {s: 1 / s, t: t / (1 - t * u0)}
    return series_coefficient(_equations(model), z, _origin(model)[0], bases, chi, order)


def moment(k: int, model: Any = CASE3) -> sp.Expr:
    """<lambda^k> for general alpha and laws, |k| <= 12. Orders -1 and -2 of case 1 are eqs. 124 and 127.

    A negative order needs alpha P(t > 0) > 1 and a finite <s^k>. Unless t is constant it holds `u0`, the
    negative root of `origin_condition`.

    >>> moment(1)
    alpha*<s>_s*<t>_t
    >>> moment(-1)
    -u_0*<1/s>_s
    """
    if isinstance(k, bool) or not hasattr(k, "__index__"):
        raise ValueError(f"the order of a moment is an integer, not {k!r}")
    k = int(k)
    if abs(k) > MAX_ORDER:
        raise ValueError(f"symbolic moments go up to order {MAX_ORDER} in size, not {k}")
    if k >= 0:
        return coefficient_at_infinity(chi_w, k + 1, model)
    return -coefficient_at_zero(chi_w, -k - 1, model)


def portfolio(first: sp.Expr, second: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The minimal risk and the concentration (eqs. C1 and C2), from <1/lambda> and <1/lambda^2>.

    The portfolio minimises <lambda w^2>/2 under the budget <w> = 1, where w is its component along an
    eigenvector. That takes the budget's direction to be spread evenly over the eigenvectors.
    """
    eigenvalue, w, multiplier = sp.symbols("lambda w k", cls=sp.Dummy)
    risk = eigenvalue * w**2 / 2
    (best,) = sp.solve(sp.diff(risk - multiplier * w, w), w)
    known = {Average(1 / eigenvalue, eigenvalue): first, Average(1 / eigenvalue**2, eigenvalue): second}

    def mean(quantity: sp.Expr) -> sp.Expr:
        return Average(quantity.subs(w, best), eigenvalue).xreplace(known)

    (price,) = sp.solve(mean(w) - 1, multiplier)
    return mean(risk).subs(multiplier, price), mean(w**2).subs(multiplier, price)


def _moment_kernel(k: int) -> Kernel:
    orders = range(1, k + 1)
    of_s = {Average(s**j, s): sp.Symbol(f"s{j}") for j in orders}
    of_t = {Average(t**j, t): sp.Symbol(f"t{j}") for j in orders}
    value = moment(k).xreplace(of_s | {average: name / alpha for average, name in of_t.items()})
    summary = f"<lambda^{k}>, from sk = <s^k> and tk = alpha <t^k>."
    return Kernel(f"moment_{k}", summary, [*of_s.values(), *of_t.values()], {"moment": value})


def _inverse_moment_kernel(k: int) -> Kernel:
    orders, u = range(1, k + 1), sp.Symbol("u")
    of_s = {Average(s**-j, s): sp.Symbol(f"r{j}") for j in orders}
    of_t = {Average((t / (1 - t * u0)) ** j, t): sp.Symbol(f"T{j}") for j in orders}
    value = moment(-k).xreplace(of_s | {average: name / alpha for average, name in of_t.items()} | {u0: u})
    summary = f"<lambda^-{k}>, from rk = <s^-k> and Tk = alpha <(t/(1 - t u))^k>, where u < 0 has u T1 = -1."
    return Kernel(f"inverse_moment_{k}", summary, [*of_s.values(), u, *of_t.values()], {"moment": value})


def kernels() -> list[Kernel]:
    first, second = sp.symbols("first second")
    risk, concentration = portfolio(first, second)
    return [
        *map(_moment_kernel, (1, 2, 3)),
        *map(_inverse_moment_kernel, (1, 2, 3)),
        Kernel(
            "portfolio",
            "The minimal risk and the concentration (eqs. C1 and C2), from <1/lambda> and <1/lambda^2>.",
            [first, second],
            {"risk": risk, "concentration": concentration},
        ),
    ]
