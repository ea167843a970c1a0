"""Laws with few atoms: the polynomial equation of the resolvent, and the edges as algebraic numbers.

With atoms, eqs. 81-84 are rational. Putting eq. 84 into eq. 82 leaves chi_s = F(z, chi_s), whose
discriminant vanishes at every edge, and at other points too. Exact tests between its roots tell them apart.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any

import sympy as sp

from derivations.algebra import with_law
from derivations.derivation import derive
from derivations.models import CASE3
from derivations.symbols import alpha as alpha_symbol
from derivations.symbols import chi_s, chi_t, chi_w, z
from derivations.symbols import s as s_symbol
from derivations.symbols import t as t_symbol

__all__ = ["exact_edges", "resolvent_polynomial"]

MAX_ATOMS = 9  # the positive atoms of s times those of t
MAX_DIGITS = 40  # of a numerator or a denominator

_NUMERAL = re.compile(r"[-+]?(\d+/\d+|(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?)")


def _rational(number: Any, name: str) -> sp.Rational:
    text = str(number).strip()
    if len(text) > 4 * MAX_DIGITS or not _NUMERAL.fullmatch(text) or re.search(r"/0+$", text):
        raise ValueError(
            f"{name} must be a rational number of at most {MAX_DIGITS} digits, not {text[:40]!r}"
        )
    value = Fraction(text)
    if max(abs(value.numerator), value.denominator) > 10**MAX_DIGITS:
        raise ValueError(f"{name} has more than {MAX_DIGITS} digits")
    if value < 0:
        raise ValueError(f"{name} must not be negative, and it is {text}")
    return sp.Rational(value)


def _atoms(law: Any, name: str) -> dict[sp.Rational, sp.Rational]:
    if isinstance(law, Mapping):
        given: Iterable[tuple[Any, Any]] = law.items()
    else:
        many = isinstance(law, Iterable) and not isinstance(law, str)
        given = ((value, 1) for value in (law if many else [law]))
    atoms: Counter[sp.Rational] = Counter()
    for value, weight in given:
        if share := _rational(weight, f"a weight of {name}"):
            atoms[_rational(value, f"a value of {name}")] += share
        if len(atoms) > MAX_ATOMS + 1:
            break
    if not any(atoms):
        raise ValueError(f"{name} has no positive atom")
    return atoms


def _equations(alpha: Any, s: Any, t: Any) -> tuple[sp.Rational, dict[sp.Symbol, sp.Expr]]:
    """alpha, and the right sides of eqs. 81-84 with the averages carried out."""
    ratio, of_s, of_t = _rational(alpha, "alpha"), _atoms(s, "s"), _atoms(t, "t")
    if not ratio:
        raise ValueError("alpha must be positive")
    if sum(map(bool, of_s)) * sum(map(bool, of_t)) > MAX_ATOMS:
        raise ValueError(f"too many atoms: the positive ones of s times those of t may number {MAX_ATOMS}")
    return ratio, {
        chi: with_law(with_law(right, s_symbol, of_s), t_symbol, of_t).subs(alpha_symbol, ratio)
        for chi, right in derive(CASE3).scalar_equations.items()
    }


def _closed_equation(equations: Mapping[sp.Symbol, sp.Expr]) -> tuple[sp.Poly, Any]:
    """The irreducible polynomial that the physical chi_s solves, and chi_s - F as a rational function."""
    residual = sp.field([chi_s, z], sp.QQ)[0](chi_s - equations[chi_s].subs(chi_t, equations[chi_t]))
    factors = sp.Poly(residual.numer.as_expr(), z, chi_s).factor_list()[1]
    # The curve can split, as when s and t share a law. The physical chi_s is the one that vanishes at z = oo.
    (physical,) = (f for f, _ in factors if f.degree(z) and not f.coeff_monomial(z ** f.degree(z)))
    return physical.reorder(chi_s, z), residual


def resolvent_polynomial(alpha: Any, s: Any = 1, t: Any = 1) -> sp.Poly:
    """The irreducible integer polynomial P with P(chi_w, z) = 0, where chi_w = <1/(z - lambda)>.

    A law is a number, a list of values with equal weights, or a mapping of values to weights. A number is an
    int, a Fraction, text such as "1/3" or "1e-6", or a float, which means the decimal that it prints as.

    >>> resolvent_polynomial(4).as_expr()
    chi_w**2*z - chi_w*z + 3*chi_w + 1
    """
    ratio, equations = _equations(alpha, s, t)
    # z chi_w is a function of chi_s alone (eq. 108), which keeps the resultant small.
    excess = sp.cancel((z * equations[chi_w] - 1) / equations[chi_s])
    m = sp.Dummy("m")
    link = sp.numer(sp.cancel(m - chi_s * excess.subs(chi_t, equations[chi_t])))
    curve, link = (
        sp.Poly(f, chi_s, m, z).clear_denoms(True)[1] for f in (_closed_equation(equations)[0], link)
    )
    (relation,) = (f for f, _ in curve.resultant(link).factor_list()[1] if f.degree(m) and f.degree(z))
    polynomial = sp.Poly(relation.as_expr().subs(m, z * chi_w - 1), chi_w, z).terms_gcd()[1].primitive()[1]
    return polynomial if polynomial.LC() > 0 else -polynomial


def _in_gap(curve: sp.Poly, residual: Any, point: sp.Rational) -> bool:
    """Whether z = point has a real solution with dF/dchi_s < 1, as the physical one has in a gap."""
    variable, _ = residual.field.gens
    top, bottom = (
        sp.Poly(part.as_expr(), chi_s, z).eval(z, point) for part in (residual.numer, residual.denom)
    )
    solutions = curve.eval(z, point).sqf_part()
    slope = top.diff() * bottom  # has the sign of 1 - dF/dchi_s at a solution
    solutions = solutions.quo(solutions.gcd(slope))
    for low, high in solutions.intervals(fast=True, sqf=True) if solutions.degree() > 0 else ():
        while low < high and slope.count_roots(low, high):
            low, high = solutions.refine_root(low, high, eps=(high - low) / 256, fast=True)
        if slope.eval(low) > 0:
            return True
    return False


def exact_edges(alpha: Any, s: Any = 1, t: Any = 1) -> list[sp.Expr]:
    """The ends of the bands as algebraic numbers, ascending. Laws are given as to `resolvent_polynomial`.

    >>> exact_edges(2)
    [3 - 2*sqrt(2), 2*sqrt(2) + 3]
    """
    curve, residual = _closed_equation(_equations(alpha, s, t)[1])
    discriminant = sp.Poly(curve.discriminant(), z) * sp.Poly(z)
    factors = [factor for factor, _ in discriminant.factor_list()[1]]
    seen: Counter[int] = Counter()
    roots = []
    for (low, high), owners in sp.intervals(factors, strict=True, fast=True):
        (owner,) = owners
        if low >= 0:
            roots.append((low, high, factors[owner], seen[owner]))
        seen[owner] += 1
    inside = [not _in_gap(curve, residual, (a[1] + b[0]) / 2) for a, b in pairwise(roots)]
    changes = [before != after for before, after in pairwise([False, *inside, False])]
    return [sp.rootof(factor, k) for (_, _, factor, k), edge in zip(roots, changes, strict=True) if edge]
