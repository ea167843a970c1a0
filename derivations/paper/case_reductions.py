"""Section III: case 3 contains the Feynman-diagram equations, cases 1 and 2, and Marchenko-Pastur."""

import sympy as sp

from derivations.algebra import Average, with_law
from derivations.claims import Check, Models, Printed, claim, identical, require
from derivations.claims.instances import on_eigenvalues
from derivations.paper.cases import matches
from derivations.paper.notation import I_N, I_p, M, N, Q_s, Q_t, Q_u, Q_w, Theta, equation, p
from derivations.replica.derivation import Derivation, derive
from derivations.symbols import alpha, chi_s, chi_t, chi_u, chi_w, s, t, z


def _trace(eigenvalue: sp.Expr, size: sp.Symbol) -> sp.Expr:
    return size * Average(eigenvalue, {N: s, p: t}[size])


@claim(
    "replica-gives-feynman-matrices",
    "proved",
    statement="The replica solution of case 3 solves eqs. 6-9: the eigenvalues of Q_w, Q_s, Q_u and Q_t are "
    "the functions of s and t that eqs. 81-84 average.",
    conditions="Any alpha = p/N, and any symmetric M and Theta, with eigenvalues s and t.",
    method="Each Q is taken as a function of M or of Theta, so the equations are compared eigenvalue by "
    "eigenvalue.",
    printed={
        "6": equation(Q_w, (z * I_N + M * (sp.Trace(Q_t) / N)).inv()),
        "7": equation(Q_s, M * Q_w),
        "8": equation(Q_u, (Theta * (sp.Trace(Q_s) / N) - I_p).inv()),
        "9": equation(Q_t, Theta * Q_u),
    },
)
def feynman_matrices(printed: Printed, models: Models) -> Check:
    replica = derive(models.case3).scalar_equations
    eigenvalues = {M: s, Theta: t}
    for Q, chi in ((Q_w, chi_w), (Q_s, chi_s), (Q_u, chi_u), (Q_t, chi_t)):
        eigenvalues[Q] = replica[chi].replace(lambda node: isinstance(node, Average), lambda node: node.expr)
    solved = {value: chi for chi, value in replica.items()}
    for label, formula in printed.items():
        left, right = (on_eigenvalues(side, eigenvalues, _trace) for side in formula.args)
        yield identical(left, right.xreplace(solved).xreplace({p: alpha * N}), f"eq. {label}")


@claim(
    "replica-gives-feynman-traces",
    "proved",
    statement="Eqs. 15-18 follow from the replica equations 81-84.",
    conditions="Any alpha and laws; chi_s and chi_t are not 0.",
    method="A trace is an average over the eigenvalues. For eqs. 16 and 18, the derived averages are put in "
    "for the left-hand side and for chi_w or chi_u.",
    printed={
        "15": equation(chi_w, sp.Trace((z * I_N + alpha * chi_t * M).inv()) / N),
        "16": equation(chi_s, (1 - z * chi_w) / (alpha * chi_t)),
        "17": equation(chi_u, sp.Trace((chi_s * Theta - I_p).inv()) / p),
        "18": equation(chi_t, (1 + chi_u) / chi_s),
    },
)
def feynman_traces(printed: Printed, models: Models) -> Check:
    replica = derive(models.case3).scalar_equations
    for label, formula in printed.items():
        right = on_eigenvalues(formula.rhs, {M: s, Theta: t}, _trace)
        right = right.xreplace({chi: replica[chi] for chi in (chi_w, chi_u)})
        yield matches(equation(formula.lhs, right), replica, f"eq. {label}")


def _restricted(derived: Derivation, *constant: sp.Symbol) -> dict[object, sp.Expr]:
    """The derived results when each of these laws is the constant 1."""
    results = {**derived.scalar_equations, "phi": derived.free_energy, "factor": derived.stability_factor}
    for variable in constant:
        results = {key: with_law(value, variable, 1) for key, value in results.items()}
    return results


@claim(
    "case3-contains-cases-1-and-2",
    "proved",
    equations=("44", "46", "65", "67", "81", "82", "84"),
    statement="Case 3 is case 1 at t = 1 and case 2 at s = 1: the scalar equations, the free energy and the "
    "stability factor all agree.",
    conditions="Any alpha, and any law on the other side.",
    method="The three actions are derived separately, and the constant law is put into case 3.",
)
def special_cases(printed: Printed, models: Models) -> Check:
    rows, case1 = _restricted(derive(models.case3), t), _restricted(derive(models.case1))
    yield identical(
        {key: rows[key].xreplace({chi_t: rows[chi_t]}) for key in case1}, case1, "t = 1 gives case 1"
    )
    columns, case2 = _restricted(derive(models.case3), s), _restricted(derive(models.case2))
    yield identical(columns[chi_s], columns[chi_w], "chi_s = chi_w at s = 1")
    yield identical(
        {key: columns[key].xreplace({chi_s: chi_w}) for key in case2}, case2, "s = 1 gives case 2"
    )


lambda_plus, lambda_minus = sp.symbols("lambda_+ lambda_-")


@claim(
    "each-case-gives-marchenko-pastur",
    "proved",
    statement="At s = t = 1 each case gives z G^2 - (z + 1 - alpha) G + 1 = 0. Its discriminant is "
    "(z - lambda_+)(z - lambda_-), so -Im G / pi is the density of eq. 5, and the stability factor is 1 at "
    "both edges.",
    conditions="Any alpha > 0; at alpha = 1 the lower edge is hard, and G is infinite there.",
    method="The other unknowns are eliminated from the derived equations. The edges are put in as printed.",
    printed={
        "5 upper edge": equation(lambda_plus, (1 + sp.sqrt(alpha)) ** 2),
        "5 lower edge": equation(lambda_minus, (1 - sp.sqrt(alpha)) ** 2),
    },
)
def marchenko_pastur(printed: Printed, models: Models) -> Check:
    G, root_alpha = chi_w, sp.Dummy(positive=True)
    quadratic = z * G**2 - (z + 1 - alpha) * G + 1
    given = {formula.lhs: formula.rhs.subs(alpha, root_alpha**2) for formula in printed.values()}
    upper, lower = given[lambda_plus], given[lambda_minus]
    yield require(sp.expand(upper - lower).is_positive, "lambda_+ is the upper edge")
    discriminant = sp.discriminant(quadratic, G).subs(alpha, root_alpha**2)
    yield identical(discriminant, (z - upper) * (z - lower), "the discriminant vanishes at the printed edges")
    for name, model in zip(models._fields, models, strict=True):
        results = _restricted(derive(model), s, t)
        yield identical(results.get(chi_s, results[chi_w]), results[chi_w], f"{name}: chi_s is chi_w")
        value, factor = (
            results[key].xreplace({chi_t: results.get(chi_t, chi_t)}).xreplace({chi_s: G})
            for key in (G, "factor")
        )
        yield identical((G - value) * (z * (G - 1) + alpha), quadratic, f"{name}: G solves the quadratic")
        for edge in (upper, lower):
            at_edge = factor.subs(G, (z + 1 - alpha) / (2 * z)).subs({z: edge, alpha: root_alpha**2})
            yield identical(at_edge, 1, f"{name}: the stability factor is 1 at the double root")


CLAIMS = [feynman_matrices, feynman_traces, special_cases, marchenko_pastur]
