"""Why q = 0 (eqs. 48 and 49, and the text after eqs. 68 and 80), and the solution that the paper passes over.

A replica-symmetric Q has two eigenvalues, chi and chi' = chi + n q. Both solve the scalar equations, and
q = F q with F = alpha times averages of the form <f(chi) f(chi')>. For Im z > 0 a physical root has
Im chi < 0, which makes A = F(chi, conj chi) less than 1. By Cauchy-Schwarz |F|^2 <= A A' < 1, so q = 0.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import sympy as sp

from derivations.algebra import Average, with_law
from derivations.algebra.symmetric import symmetric_form
from derivations.claims import Check, Models, Printed, claim, differs, equal, identical, require
from derivations.paper.case1 import REPLICA_SYMMETRIC
from derivations.paper.cases import as_derived
from derivations.paper.notation import equation
from derivations.replica.derivation import Derivation, derive
from derivations.symbols import alpha, chi_s, chi_t, chi_u, chi_w, n, q_s, q_t, q_w, s, t, z

Map = Callable[[sp.Expr], sp.Expr]


class Loop(NamedTuple):
    """The pieces that the argument is written in. Nothing here is trusted: each step is checked."""

    chi: sp.Symbol
    q: sp.Symbol
    weight: sp.Expr  # the equation for chi is chi = <weight/site>_s
    site: sp.Expr
    row: sp.Expr  # f over s
    column: sp.Expr | None = None  # f over t, where chi_t is an unknown of its own

    def gain(self, other: Map) -> sp.Expr:
        """F between a root and another one."""
        columns = 1 if self.column is None else Average(self.column * other(self.column), t)
        return alpha * Average(self.row * other(self.row), s) * columns


LOOP1 = Loop(chi_s, q_s, s, z + alpha * s / (chi_s - 1), s / (z * (chi_s - 1) + alpha * s))
LOOP2 = Loop(chi_w, q_w, sp.S.One, z + alpha * chi_t, 1 / (z + alpha * chi_t), t / (t * chi_w - 1))
LOOP3 = Loop(chi_s, q_s, s, z + alpha * s * chi_t, s / (z + alpha * s * chi_t), t / (t * chi_s - 1))


def _off_diagonal(derived: Derivation) -> dict[sp.Symbol, sp.Expr]:
    """The q, with its sign, that goes with each chi."""
    return dict(symmetric_form(derived.ansatz[Q], {}) for Q in derived.reduced_equations)


def _primed(derived: Derivation) -> Map:
    """Go from the eigenvalues chi to the eigenvalues chi + n q."""
    shifted = {chi: chi + n * q for chi, q in _off_diagonal(derived).items()}
    return lambda expr: expr.xreplace(shifted)


def _bar(expr: sp.Expr) -> sp.Expr:
    return expr.xreplace({x: sp.conjugate(x) for x in expr.free_symbols})


def both_eigenvalues_are_roots(derived: Derivation) -> Check:
    for chi, q in _off_diagonal(derived).items():
        value = derived.scalar_equations[chi]
        yield identical(
            value + n * q.xreplace(derived.q_equations),
            _primed(derived)(value),
            f"{chi + n * q} solves the equation for {chi}",
        )


def q_is_multiplied_by_the_gain(derived: Derivation, loop: Loop) -> Check:
    for_q = derived.q_equations
    around = for_q[loop.q] if loop.column is None else for_q[loop.q] / q_t * for_q[q_t]
    yield identical(around, loop.gain(_primed(derived)) * loop.q, f"{loop.q} = F {loop.q}")


def a_physical_root_has_gain_below_one(derived: Derivation, loop: Loop) -> Check:
    """Subtract from each scalar equation its complex conjugate."""

    def jump(expr: sp.Expr) -> sp.Expr:
        return expr - _bar(expr)

    def norm(f: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        return Average(f * _bar(f), variable)

    pieces = [piece for piece in (loop.site, loop.row, loop.column) if piece is not None]
    yield identical([sp.conjugate(f) for f in pieces], [_bar(f) for f in pieces], "each f conj(f) is |f|^2")
    value = derived.scalar_equations[loop.chi]
    through_loop = jump(loop.chi)
    if loop.column is not None:
        through_loop *= norm(loop.column, t)
        yield identical(jump(derived.scalar_equations[chi_t]), -through_loop, "Im chi_t = -<|f|^2>_t Im chi")
    W = Average(loop.weight / (loop.site * _bar(loop.site)), s)
    driven = alpha * norm(loop.row, s) * (through_loop if loop.column is None else -jump(chi_t))
    yield identical(jump(value), driven - W * jump(z), f"the imaginary part of the equation for {loop.chi}")
    yield identical(
        alpha * norm(loop.row, s) * through_loop,
        loop.gain(_bar) * jump(loop.chi),
        f"so (1 - A) Im chi = -W Im z, where W = <{loop.weight}/|{loop.site}|^2> is positive",
    )


def cauchy_schwarz(derived: Derivation, loop: Loop) -> Check:
    """Lagrange's identity: what |<f g>|^2 falls short of <|f|^2><|g|^2> by is the average of a square."""
    f, g, fbar, gbar = sp.symbols("f g fbar gbar", cls=sp.Function)
    x, y = sp.Dummy(), sp.Dummy()
    square = (f(x) * gbar(y) - f(y) * gbar(x)) * (fbar(x) * g(y) - fbar(y) * g(x))
    averaged = Average(Average(sp.expand(square), x), y) / 2
    for variable, first in ((s, loop.row), (t, loop.column)):
        if first is None:
            continue
        second = _primed(derived)(first)
        factors = {f: first, g: second, fbar: _bar(first), gbar: _bar(second)}
        values = {h(variable): value for h, value in factors.items()}
        a, b, abar, bbar = factors.values()
        shortfall = Average(a * abar, variable) * Average(b * bbar, variable)
        shortfall -= Average(a * b, variable) * Average(abar * bbar, variable)
        yield identical(
            averaged.xreplace({x: variable, y: variable}).xreplace(values),
            shortfall,
            f"Cauchy-Schwarz over {variable}, as Lagrange's identity",
        )


def q_vanishes(derived: Derivation, loop: Loop) -> Check:
    """The whole argument."""
    for_q = derived.q_equations
    zeros = dict.fromkeys(for_q, sp.S.Zero)
    yield identical({q: value.xreplace(zeros) for q, value in for_q.items()}, zeros, "q = 0 is a solution")
    yield from both_eigenvalues_are_roots(derived)
    yield from q_is_multiplied_by_the_gain(derived, loop)
    yield from a_physical_root_has_gain_below_one(derived, loop)
    yield from cauchy_schwarz(derived, loop)
    known = {loop.q: sp.S.Zero}
    for _ in range(2):
        known |= {q: sp.S.Zero for q, value in for_q.items() if value.xreplace(known) == 0}
    yield require(
        known == zeros, f"|F|^2 <= A A' < 1 leaves {loop.q} = 0, and every other q is a multiple of it"
    )


def _argument(chi: str) -> dict[str, str]:
    return {
        "conditions": f"Im z > 0, any n and alpha > 0, and laws on [0, inf) with <s> > 0. Physical means "
        f"that both eigenvalues, {chi} and {chi} + n q, have a negative imaginary part, as those of a "
        "resolvent do.",
        "method": "Both eigenvalues solve the scalar equations, and q = F q. The imaginary part of those "
        "equations gives A = F(chi, conj chi) < 1 at each physical root, and Cauchy-Schwarz gives |F|^2 <= "
        "A A'. Each identity is proved; the signs are read off from sums of squares.",
    }


@claim(
    "case1-q-zero",
    "proved",
    statement="In case 1, q_w = q_s = 0 solves eqs. 45 and 47, and no other solution is physical.",
    printed={"48": equation(q_w, 0), "49": equation(q_s, 0)},
    **_argument("chi_s"),
)
def case1_q_zero(printed: Printed, models: Models) -> Check:
    derived = derive(models.case1)
    yield from as_derived(printed, dict.fromkeys(derived.q_equations, sp.S.Zero), "48", "49")
    yield require(
        {formula.lhs for formula in printed.values()} == set(derived.q_equations), "they name every q"
    )
    yield from q_vanishes(derived, LOOP1)


@claim(
    "case2-q-zero",
    "proved",
    equations=("66", "68"),
    statement="In case 2, q = 0 solves eqs. 66 and 68, and no other solution is physical.",
    **_argument("chi_w"),
)
def case2_q_zero(printed: Printed, models: Models) -> Check:
    yield from q_vanishes(derive(models.case2), LOOP2)


@claim(
    "case3-q-zero",
    "proved",
    equations=("73", "74", "75", "76"),
    statement="In case 3, q = 0 solves the parts of eqs. 73-76 along D, and no other solution is physical.",
    **_argument("chi_s"),
)
def case3_q_zero(printed: Printed, models: Models) -> Check:
    yield from q_vanishes(derive(models.case3), LOOP3)


def _all_at(root: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    """Every chi, for s = t = 1."""
    return {chi_w: root, chi_s: root, chi_u: 1 / (root - 1), chi_t: 1 / (root - 1)}


def _sides(
    equations: Mapping[sp.Expr, sp.Expr], point: Mapping[sp.Symbol, sp.Expr]
) -> tuple[list[sp.Expr], list[sp.Expr]]:
    def value(expr: sp.Expr) -> sp.Expr:
        return with_law(with_law(expr, s, 1), t, 1).xreplace(point).expand(complex=True)

    return list(map(value, equations.keys())), list(map(value, equations.values()))


@claim(
    "q-zero-does-not-follow",
    "refuted",
    equations=("48", "49", "66", "68"),
    statement="The paper infers q = 0 from eqs. 45 and 47 alone, and likewise in cases 2 and 3.",
    counterexample="With s = t = 1, alpha = 4 and z = 2 + i, eqs. 44-47 hold at chi_w = chi_s = -(1 + 2i)/5 "
    "and q_w = q_s = (1 + 7i)/(5n). There alpha <s/c> = 1. The same point solves cases 2 and 3.",
    correction="Any two roots chi and chi' of the scalar equations give a solution with q = (chi' - chi)/n. "
    "It is not physical, because only one root has a negative imaginary part; here chi' = i. So eqs. 48 and "
    "49 hold, for that reason.",
    method="Exact arithmetic, for any n, in the printed equations and in the derived ones.",
    printed=REPLICA_SYMMETRIC,
)
def q_zero_does_not_follow(printed: Printed, models: Models) -> Check:
    physical, other = -(1 + 2 * sp.I) / 5, sp.I
    roots, primed = _all_at(physical), _all_at(other)
    point = {alpha: sp.Integer(4), z: 2 + sp.I, **roots}
    for name, model in zip(models._fields, models, strict=True):
        derived = derive(model)
        yield from both_eigenvalues_are_roots(derived)
        for chi, signed_q in _off_diagonal(derived).items():
            sign, q = signed_q.as_coeff_Mul()
            point[q] = sign * (primed[chi] - roots[chi]).expand(complex=True) / n
        yield equal(
            *_sides(derived.scalar_equations | derived.q_equations, point), f"the point solves {name}"
        )
    for label, formula in printed.items():
        yield equal(*_sides({formula.lhs: formula.rhs}, point), f"the point solves eq. {label}")
    yield differs(n * point[q_s], 0, "q_s is not 0")
    yield require(sp.im(physical) < 0 < sp.im(other), "chi_s is physical, and chi_s + n q_s is not")


@claim(
    "edge-condition",
    "proved",
    equations=("47", "68"),
    statement="The equations for q reduce to q = F q, so a nonzero q needs F = 1. "
    "As q tends to 0, F becomes the stability factor: in case 3, "
    "alpha <s^2/(z + alpha s chi_t)^2> <t^2/(t chi_s - 1)^2>. That reaches 1 exactly where the scalar "
    "equations are singular and two roots meet, which is the condition for a square-root edge.",
    conditions="Any n, alpha and laws, in all three cases; no denominator is 0.",
    method="The factor comes from the equations for q. It is compared with F, and with the determinant of "
    "the Jacobian of the equations for chi.",
)
def edge_condition(printed: Printed, models: Models) -> Check:
    for name, model, loop in zip(models._fields, models, (LOOP1, LOOP2, LOOP3), strict=True):
        derived = derive(model)
        yield from q_is_multiplied_by_the_gain(derived, loop)
        factor = derived.stability_factor
        yield identical(factor, loop.gain(lambda f: f), f"{name}: the stability factor is F at q = 0")
        residuals = sp.Matrix([chi - value for chi, value in derived.scalar_equations.items()])
        jacobian = residuals.jacobian(list(derived.scalar_equations))
        yield identical(jacobian.det(method="laplace"), 1 - factor, f"{name}: the Jacobian is 1 - factor")


CLAIMS = [case1_q_zero, case2_q_zero, case3_q_zero, q_zero_does_not_follow, edge_condition]
