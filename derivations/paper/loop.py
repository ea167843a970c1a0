"""The loop of scalar equations that a change in chi goes round, read off from a derivation.

In case 1 chi_s depends on itself. In cases 2 and 3 it, or chi_w, depends on chi_t, which depends on it. Each
link of the loop averages a quotient of two linear functions of the next unknown, so its difference quotient
between two values chi and chi' is <weight/(denominator(chi) denominator(chi'))>. The gain F is the product of
these round the loop.
"""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from derivations.algebra import Average
from derivations.algebra.symmetric import symmetric_form
from derivations.claims import Check, CheckFailed, identical
from derivations.replica.derivation import Derivation
from derivations.symbols import n

OtherRoot = Callable[[sp.Expr], sp.Expr]


class Link(NamedTuple):
    """chi = <numerator/denominator>_variable, both linear in `source`. Each use of it is checked."""

    chi: sp.Symbol
    source: sp.Symbol
    variable: sp.Symbol
    numerator: sp.Expr
    denominator: sp.Expr

    @property
    def weight(self) -> sp.Expr:
        """The slope of the quotient, times the square of its denominator."""
        top, bottom = self.numerator, self.denominator
        return sp.factor(top.diff(self.source) * bottom - top * bottom.diff(self.source))

    def slope(self, other: OtherRoot) -> sp.Expr:
        """The difference quotient between a root and another one."""
        return Average(self.weight / (self.denominator * other(self.denominator)), self.variable)


def loop_through(derived: Derivation, chi: sp.Symbol) -> list[Link]:
    """The links from the equation for `chi` back to `chi`."""
    equations, links = derived.scalar_equations, []
    unknown = chi
    for _ in equations:
        value = equations[unknown]
        (source,) = value.free_symbols.intersection(equations)
        (variable,) = {average.variable for average in value.atoms(Average)} or {sp.Dummy(real=True)}
        integrand = value.replace(Average, lambda inside, _: inside)
        links.append(Link(unknown, source, variable, *sp.fraction(sp.cancel(integrand))))
        if (unknown := source) == chi:
            return links
    raise CheckFailed(f"the scalar equations do not lead back to {chi}")


def gain(loop: list[Link], other: OtherRoot) -> sp.Expr:
    """F between a root and another one."""
    return sp.Mul(*(link.slope(other) for link in loop))


def off_diagonal(derived: Derivation) -> dict[sp.Symbol, sp.Expr]:
    """The q, with its sign, that goes with each chi."""
    return dict(symmetric_form(derived.ansatz[Q], {}) for Q in derived.reduced_equations)


def other_eigenvalue(derived: Derivation) -> OtherRoot:
    """Go from the eigenvalues chi to the eigenvalues chi + n q."""
    shifted = {chi: chi + n * q for chi, q in off_diagonal(derived).items()}
    return lambda expr: expr.xreplace(shifted)


def both_eigenvalues_are_roots(derived: Derivation) -> Check:
    """Given the equations for chi, those for q say that chi + n q solves the same ones."""
    for chi, q in off_diagonal(derived).items():
        value = derived.scalar_equations[chi]
        yield identical(
            value + n * q.xreplace(derived.q_equations),
            other_eigenvalue(derived)(value),
            f"${str(chi + n * q).replace('*', ' ')}$ solves the equation for ${chi}$",
        )


def q_is_multiplied_by_the_gain(derived: Derivation, loop: list[Link]) -> Check:
    """Each link multiplies q by its slope between the two eigenvalues."""
    q = off_diagonal(derived)
    yield identical(
        [q[link.chi].xreplace(derived.q_equations) for link in loop],
        [link.slope(other_eigenvalue(derived)) * q[link.source] for link in loop],
        f"round the loop, ${q[loop[0].chi]} = F {q[loop[0].chi]}$",
    )
