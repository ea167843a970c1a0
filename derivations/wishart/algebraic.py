"""Laws with few atoms: the polynomial equation of the resolvent, and the edges as algebraic numbers.

With atoms, eqs. 81-84 are rational. Putting eq. 84 into eq. 82 leaves chi_s = F(z, chi_s), whose
discriminant vanishes at every edge, and at other points too. Exact tests between its roots tell them apart.
FLINT factors and eliminates, since SymPy takes minutes over parameters of a dozen digits.
"""

from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly

from derivations.algebra import with_law
from derivations.algebra.real_roots import is_positive_at_a_root, separated_roots
from derivations.models import CASE3
from derivations.replica.derive import derive
from derivations.symbols import alpha as alpha_symbol
from derivations.symbols import chi_s, chi_t, chi_w, z
from derivations.symbols import s as s_symbol
from derivations.symbols import t as t_symbol

if TYPE_CHECKING:
    from solvers.laws import LawLike
    from solvers.numerics.types import Number

MAX_ATOMS = 9  # the positive atoms of s times those of t
MAX_DIGITS = 40  # of a numerator or a denominator

_m = sp.Dummy("m")  # z chi_w - 1
_FIELD = sp.field([chi_s, _m, z], sp.QQ)[0]
_RING = fmpq_mpoly_ctx.get(("chi_s", "m", "z"))


def _rational(value: Fraction, name: str) -> sp.Rational:
    if max(abs(value.numerator), value.denominator) > 10**MAX_DIGITS:
        raise ValueError(f"{name} has more than {MAX_DIGITS} digits")
    return sp.Rational(value)


def _atoms(given: "LawLike", name: str) -> dict[sp.Rational, sp.Rational]:
    from solvers.laws import as_signed_law

    try:
        law = as_signed_law(given, lenient=True)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if law.intervals:
        raise ValueError(f"{name} = {law} has a density; exact results need a few atoms")
    if law.lowest < 0:
        raise ValueError(f"a value of {name} must not be negative, and it is {law.lowest}")
    if not law.highest:
        raise ValueError(f"{name} has no positive atom")
    least = min(weight for _, weight in law.atoms)
    return {
        _rational(value, f"a value of {name}"): _rational(weight / least, f"a weight of {name}")
        for value, weight in law.atoms[: MAX_ATOMS + 2]
    }


def _equations(alpha: "Number", s: "LawLike", t: "LawLike") -> dict[sp.Symbol, sp.Expr]:
    """The right sides of eqs. 81-84 with the averages carried out."""
    from solvers.numerics import exact

    ratio = _rational(exact.positive_parameter(alpha, "alpha"), "alpha")
    of_s, of_t = _atoms(s, "s"), _atoms(t, "t")
    if sum(map(bool, of_s)) * sum(map(bool, of_t)) > MAX_ATOMS:
        raise ValueError(f"too many atoms: the positive ones of s times those of t may number {MAX_ATOMS}")
    return {
        chi: with_law(with_law(right, s_symbol, of_s), t_symbol, of_t).subs(alpha_symbol, ratio)
        for chi, right in derive(CASE3).scalar_equations.items()
    }


def _fraction(expr: sp.Expr) -> tuple[Any, Any]:
    """The numerator and the denominator, in lowest terms."""
    element = _FIELD(expr)
    top, bottom = (
        _RING.from_dict({powers: fmpq(int(c.numerator), int(c.denominator)) for powers, c in part.items()})
        for part in (element.numer, element.denom)
    )
    return top, bottom


def _univariate(polynomial: Any) -> fmpq_poly:
    terms = {int(sum(powers)): coefficient for powers, coefficient in polynomial.terms()}
    return fmpq_poly([terms.get(k, 0) for k in range(max(terms, default=0) + 1)])


def _closed_equation(equations: Mapping[sp.Symbol, sp.Expr]) -> tuple[Any, Any]:
    """The irreducible polynomial that the physical chi_s solves, and one with the sign of 1 - dF/dchi_s."""
    top, bottom = _fraction(chi_s - equations[chi_s].subs(chi_t, equations[chi_t]))

    # The curve can split, as when s and t share a law. The physical chi_s is the one that vanishes at z = oo.
    def is_physical(factor: Any) -> bool:
        degree = factor.degrees()[2]
        return bool(degree) and (0, 0, degree) not in factor.monoms()

    (physical,) = (factor for factor, _ in top.factor()[1] if is_physical(factor))
    return physical, top.derivative("chi_s") * bottom


def resolvent_polynomial(alpha: "Number", s: "LawLike" = 1, t: "LawLike" = 1) -> sp.Poly:
    """The irreducible integer polynomial P with P(chi_w, z) = 0, where chi_w = <1/(z - lambda)>.

    Parameters
    ----------
    alpha : number
        p/N, a rational number of at most 40 digits. A float means the decimal that it prints as.
    s, t : law
        A few atoms each, in any form: 2, [1, 8], {1: 9, 50: 1} or "atoms(1,8)". The positive atoms of s
        times those of t may number 9.

    Returns
    -------
    sympy.Poly
        In chi_w and z.

    Raises
    ------
    ValueError
        If a law has a density or a negative value, or a limit is passed.

    Examples
    --------
    >>> resolvent_polynomial(4).as_expr()
    chi_w**2*z - chi_w*z + 3*chi_w + 1
    """
    equations = _equations(alpha, s, t)
    # z chi_w is a function of chi_s alone (eq. 108), which keeps the resultant small.
    excess = sp.cancel((z * equations[chi_w] - 1) / equations[chi_s])
    link, _ = _fraction(_m - chi_s * excess.subs(chi_t, equations[chi_t]))
    factors = _closed_equation(equations)[0].resultant(link, "chi_s").factor()[1]
    (relation,) = (factor for factor, _ in factors if all(factor.degrees()[1:]))
    first, second, third = _RING.gens()
    terms = relation.compose(first, second * third - 1, third).terms()
    polynomial = sp.Poly(
        {(int(i), int(j)): sp.Rational(int(c.p), int(c.q)) for (_, i, j), c in terms}, chi_w, z
    )
    polynomial = polynomial.clear_denoms(convert=True)[1].terms_gcd()[1].primitive()[1]
    return polynomial if polynomial.LC() > 0 else -polynomial


def exact_edges(alpha: "Number", s: "LawLike" = 1, t: "LawLike" = 1) -> list[sp.Expr]:
    """The ends of the bands as algebraic numbers, ascending.

    Parameters
    ----------
    alpha : number
    s, t : law
        As for `resolvent_polynomial`.

    Returns
    -------
    list of sympy.Expr
        Past degree 2 an edge is a rational multiple of a `CRootOf`, whose `poly` is irreducible.

    Raises
    ------
    ValueError
        If a law has a density or a negative value, or a limit is passed.

    Examples
    --------
    >>> exact_edges(2)
    [3 - 2*sqrt(2), 2*sqrt(2) + 3]
    """
    curve, stability = _closed_equation(_equations(alpha, s, t))

    def is_in_gap(point: fmpq) -> bool:
        """There the physical solution is real with dF/dchi_s < 1, and in a band no solution is."""
        return is_positive_at_a_root(*(_univariate(f.subs({"z": point})) for f in (stability, curve)))

    candidates = _univariate(curve.discriminant("chi_s")) * fmpq_poly([0, 1])
    roots = [root for root in separated_roots(candidates) if root.high >= 0]
    inside = [not is_in_gap((below.high + above.low) / 2) for below, above in pairwise(roots)]
    changes = [before != after for before, after in pairwise([False, *inside, False])]
    return [root.as_expr(z) for root, is_edge in zip(roots, changes, strict=True) if is_edge]
