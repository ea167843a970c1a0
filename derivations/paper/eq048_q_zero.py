"""Why q = 0 (eqs. 48 and 49, and the text after eqs. 68 and 80).

A replica-symmetric Q has two eigenvalues, chi and chi' = chi + n q. Both solve the scalar equations, and
q = F(chi, chi') q, with F the gain of their loop. For Im z > 0 a physical root has Im chi < 0, which makes
A = F(chi, conj chi) less than 1. By Cauchy-Schwarz |F|^2 <= A A' < 1, so q = 0.

Every expression is read off from the derived equations, and every sign is proved from `assumptions`.
"""

from collections.abc import Mapping

import sympy as sp

from derivations.algebra import Average
from derivations.claims import Assumptions, Check, Models, Printed, claim, identical, require
from derivations.claims.signs import Law, conjugate, imaginary_part, off_the_axis
from derivations.paper.comparison import as_derived
from derivations.paper.loop import (
    Link,
    OtherRoot,
    both_eigenvalues_are_roots,
    gain,
    loop_through,
    off_diagonal,
    other_eigenvalue,
    q_is_multiplied_by_the_gain,
)
from derivations.paper.notation import equation
from derivations.replica.derivation import Derivation
from derivations.replica.derive import derive
from derivations.symbols import chi_s, q_s, q_w, s, z

CONDITIONS = (
    "$Im z > 0$, any $n$ and $alpha > 0$, $s >= 0$ and not always 0, and any real $t$; the averages exist. "
    "Physical means that both eigenvalues, ${chi}$ and ${chi} + n q$, have a negative imaginary part, as "
    "those of a resolvent do."
)
METHOD = (
    "Both eigenvalues solve the scalar equations, and $q = F q$. The imaginary part of those equations gives "
    "$A = F(chi, conj(chi)) < 1$ at each physical root, and Cauchy-Schwarz gives $|F|^2 <= A A' < 1$. Each "
    "identity is proved, and each sign is proved from the conditions. The paper's own argument has a gap: "
    "see q-zero-does-not-follow."
)


def assumptions(chi: sp.Symbol) -> Assumptions:
    """The conditions, as the prover of signs takes them. That alpha > 0 and t is real, the symbols say."""
    return Assumptions({z: off_the_axis(+1), chi: off_the_axis(-1)}, {s: Law(may_take=(0, 1), has_mass=(1,))})


def _response(link: Link) -> sp.Expr:
    """The W of one link: Im chi = slope Im source - W Im z."""
    top, bottom = link.numerator, link.denominator
    rest = link.weight * imaginary_part(link.source) - imaginary_part(top * conjugate(bottom))
    return Average(
        sp.factor(sp.cancel(rest / imaginary_part(z))) / (bottom * conjugate(bottom)), link.variable
    )


def a_physical_root_has_gain_below_one(derived: Derivation, loop: list[Link], given: Assumptions) -> Check:
    """Take the imaginary part of each equation of the loop, and put each into the one before it."""
    chi, height, W = loop[0].chi, imaginary_part(loop[0].chi), sp.S.Zero
    for link in reversed(loop):
        slope, response = link.slope(conjugate), _response(link)
        yield identical(
            imaginary_part(derived.scalar_equations[link.chi]),
            slope * imaginary_part(link.source) - response * imaginary_part(z),
            f"the imaginary part of the equation for ${link.chi}$",
        )
        height, W = slope * height - response * imaginary_part(z), slope * W + response
    A = gain(loop, conjugate)
    yield identical(
        height, A * imaginary_part(chi) - W * imaginary_part(z), f"so $(1 - A) Im {chi} = -W Im z$"
    )
    yield given.prove(W, "positive", "$W > 0$")
    yield given.prove(-W * imaginary_part(z) / imaginary_part(chi), "positive", "so $1 - A > 0$")
    yield given.prove(A, "nonnegative", "$A >= 0$")


def cauchy_schwarz(link: Link, other: OtherRoot, given: Assumptions) -> Check:
    """For one link, A A' - |F|^2 is the average of a square over two copies of its law (Lagrange)."""
    variable = link.variable
    x, y = copies = [sp.Dummy(real=True) for _ in range(2)]

    def at(expr: sp.Expr, copy: sp.Symbol) -> sp.Expr:
        return expr.xreplace({variable: copy})

    f, g = 1 / link.denominator, conjugate(1 / other(link.denominator))
    minor, weights = at(f, x) * at(g, y) - at(f, y) * at(g, x), at(link.weight, x) * at(link.weight, y)
    square = Average(Average(weights * minor * conjugate(minor), x), y) / 2
    laws = dict.fromkeys(copies, given.laws.get(variable, Law()))
    yield Assumptions(given.values, laws).prove(
        square,
        "nonnegative",
        f"Cauchy-Schwarz for ${link.chi}$: the average of Lagrange's square is not negative",
    )
    F, A = link.slope(other), link.slope(conjugate)
    second = Average(link.weight * g * conjugate(g), variable)
    yield identical(
        _multiplied_out(square, dict.fromkeys(copies, variable)),
        A * second - F * conjugate(F),
        "and it is this link's $A A' - |F|^2$",
    )


def _multiplied_out(double: sp.Expr, original: Mapping[sp.Symbol, sp.Symbol]) -> sp.Expr:
    """An average over two copies, as products of averages over the law that they copy."""

    def distributed(integrand: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        terms = [sp.S.One]
        for factor in sp.Mul.make_args(integrand):
            terms = [term * part for term in terms for part in sp.Add.make_args(factor)]
        return Average(sp.Add(*terms), variable)

    return double.replace(Average, distributed).xreplace(original)


def the_gain_is_below_one(links: int) -> Check:
    """The signs above, put together. Each quantity is now a symbol that has the sign proved for it."""
    moduli, excesses = ([sp.Dummy(nonnegative=True) for _ in range(links)] for _ in range(2))
    A, margin, other_margin = sp.Dummy(nonnegative=True), sp.Dummy(positive=True), sp.Dummy(positive=True)
    both = sp.Mul(*(modulus + excess for modulus, excess in zip(moduli, excesses, strict=True)))  # A A'
    total = margin + A * other_margin + sp.expand(both - sp.Mul(*moduli))
    yield identical(
        total.xreplace({margin: 1 - A, other_margin: 1 - both / A}),
        1 - sp.Mul(*moduli),
        "$1 - |F|^2 = (1 - A) + A (1 - A') + (A A' - |F|^2)$",
    )
    yield Assumptions({}, {}).prove(total, "positive", "so $|F| < 1$")


def q_vanishes(derived: Derivation, chi: sp.Symbol, given: Assumptions | None = None) -> Check:
    """The whole argument, for the loop through `chi`."""
    given, loop, for_q = given or assumptions(chi), loop_through(derived, chi), derived.q_equations
    zeros = dict.fromkeys(for_q, sp.S.Zero)
    yield identical({q: value.xreplace(zeros) for q, value in for_q.items()}, zeros, "$q = 0$ is a solution")
    yield from both_eigenvalues_are_roots(derived)
    yield from q_is_multiplied_by_the_gain(derived, loop)
    yield from a_physical_root_has_gain_below_one(derived, loop, given)
    for link in loop:
        yield from cauchy_schwarz(link, other_eigenvalue(derived), given)
    yield from the_gain_is_below_one(len(loop))
    first = off_diagonal(derived)[chi]
    known = {first: sp.S.Zero}
    for _ in for_q:
        known |= {q: sp.S.Zero for q, value in for_q.items() if value.xreplace(known) == 0}
    yield require(known == zeros, f"that leaves ${first} = 0$, and every other $q$ is a multiple of it")


@claim(
    "case1-q-zero",
    "proved",
    statement="In case 1, $q_w = q_s = 0$ solves eqs. 45 and 47, and no other solution is physical.",
    conditions=CONDITIONS.format(chi="chi_s"),
    method=METHOD,
    printed={"48": equation(q_w, 0), "49": equation(q_s, 0)},
)
def q_zero(printed: Printed, models: Models) -> Check:
    derived = derive(models.case1)
    yield from q_vanishes(derived, chi_s)
    zeros = dict.fromkeys(derived.q_equations, sp.S.Zero)
    yield from as_derived(printed, zeros, "48", "49")
    yield require({formula.lhs for formula in printed.values()} == zeros.keys(), "they name every $q$")


CLAIMS = [q_zero]
