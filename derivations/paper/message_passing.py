"""Section IV B: the equations of belief propagation, and their average (eqs. 95-102, 104-113)."""

import sympy as sp

from derivations import derive, symbols
from derivations.algebra import Average
from derivations.claims import Check, Models, Printed, claim, equal, identical
from derivations.claims.instances import evaluate
from derivations.paper.notation import SMALL, M, Q_u, Q_w, Theta, equation, rho, unknowns
from derivations.symbols import N, alpha, chi_s, chi_t, p, s, t, z
from derivations.wishart import belief_propagation
from derivations.wishart.belief_propagation import (
    chi_u,
    chi_w,
    chitilde_u,
    chitilde_w,
    h_u,
    h_w,
    k,
    m_u,
    m_w,
    mu,
    x,
)

m, theta = sp.IndexedBase("m", real=True), sp.IndexedBase("theta", real=True)


def over_rows(term: sp.Expr) -> sp.Sum:
    return sp.Sum(term, (k, 1, N))


def over_columns(term: sp.Expr) -> sp.Sum:
    return sp.Sum(term, (mu, 1, p))


MEANS = {
    "95": equation(m_w[k], h_w[k] / (z + chitilde_w[k])),
    "96": equation(h_w[k], over_columns(x[k, mu] * m_u[mu]) / sp.sqrt(N) + chitilde_w[k] * m_w[k]),
    "97": equation(m_u[mu], h_u[mu] / (1 - chitilde_u[mu])),
    "98": equation(h_u[mu], over_rows(x[k, mu] * m_w[k]) / sp.sqrt(N) - chitilde_u[mu] * m_u[mu]),
}
VARIANCES = {
    "99": equation(chi_w[k], 1 / (z + chitilde_w[k])),
    "100": equation(chitilde_w[k], over_columns(x[k, mu] ** 2 * chi_u[mu]) / N),
    "101": equation(chi_u[mu], 1 / (chitilde_u[mu] - 1)),
    "102": equation(chitilde_u[mu], over_rows(x[k, mu] ** 2 * chi_w[k]) / N),
}
DENSITY = equation(rho, -sp.im(over_rows(chi_w[k]) / N, evaluate=False) / sp.pi)


@claim(
    "belief-propagation-equations",
    "proved",
    statement="Passing Gaussian messages on the graph of eq. 87 gives eqs. 95-102.",
    conditions="The Bethe approximation, and the leading order in each x/sqrt(N).",
    method="The messages are integrated, and the effect of taking one edge away is expanded to first order.",
    printed={**MEANS, **VARIANCES},
)
def belief_propagation_equations(printed: Printed, models: Models) -> Check:
    derived = belief_propagation.equations()
    fields = {field: derived[field] for field in (chitilde_w[k], chitilde_u[mu])}
    for number, (unknown, right) in ((number, line.args) for number, line in printed.items()):
        expanded = right.xreplace(fields) if unknown in (h_w[k], h_u[mu]) else right
        yield identical(expanded, derived[unknown], f"eq. {number}")


@claim(
    "means-vanish",
    "proved",
    statement="The means m and the fields h are 0, and eqs. 95-98 have no other solution.",
    conditions="z is no eigenvalue of X X^T, which epsilon > 0 ensures.",
    method="Without h, the equations say z m_w = X m_u and m_u = X^T m_w, so that (z - X X^T) m_w = 0.",
    printed=MEANS,
)
def means_vanish(printed: Printed, models: Models) -> Check:
    def residual(mean: str, field: str) -> sp.Expr:
        return printed[mean].lhs - printed[mean].rhs.xreplace({printed[field].lhs: printed[field].rhs})

    row = z * m_w[k] - over_columns(x[k, mu] * m_u[mu]) / sp.sqrt(N)
    yield identical(residual("95", "96") * (z + chitilde_w[k]), row, "eqs. 95 and 96 say z m_w = X m_u")
    column = m_u[mu] - over_rows(x[k, mu] * m_w[k]) / sp.sqrt(N)
    yield identical(residual("97", "98") * (1 - chitilde_u[mu]), column, "eqs. 97 and 98 say m_u = X^T m_w")


@claim(
    "averaged-belief-propagation",
    "proved",
    statement="With each x^2 replaced by its mean, belief propagation becomes the replica equations, with "
    "the diagonal entries of M and Theta in the place of s and t.",
    conditions="Each sum over a row or a column concentrates on its mean, as it does for independent "
    "entries.",
    method="E[x^2] = m_kk theta_mu,mu is put into the derived equations, and the sums are compared for any "
    "N and p.",
    printed={
        "104": equation(chitilde_u[mu], theta[mu, mu] * chi_s),
        "105": equation(chitilde_w[k], alpha * m[k, k] * chi_t),
        "106": equation(chi_s, over_rows(m[k, k] * chi_w[k]) / N),
        "107": equation(chi_t, over_columns(theta[mu, mu] * chi_u[mu]) / p),
        "108": equation(symbols.chi_w, over_rows(chi_w[k]) / N),
        "108 second line": equation(symbols.chi_w, (1 - alpha * chi_t * chi_s) / z),
        "109": equation(symbols.chi_u, over_columns(chi_u[mu]) / p),
        "109 second line": equation(symbols.chi_u, -1 + chi_s * chi_t),
    },
)
def averaged_belief_propagation(printed: Printed, models: Models) -> Check:
    derived = belief_propagation.equations()
    right = {
        printed[number].lhs: printed[number].rhs for number in ("104", "105", "106", "107", "108", "109")
    }
    sums = {chi_s: right[chi_s], chi_t: right[chi_t], alpha: p / N}
    for number, field in (("104", chitilde_u[mu]), ("105", chitilde_w[k])):
        averaged = derived[field].xreplace({x[k, mu] ** 2: m[k, k] * theta[mu, mu]})
        yield identical(right[field].xreplace(sums), averaged, f"eq. {number}")

    sites = {chi: derived[chi].xreplace(right) for chi in (chi_w[k], chi_u[mu])}
    closed = {chi: right[chi].xreplace(sites) for chi in (symbols.chi_w, chi_s, symbols.chi_u, chi_t)}
    for number, summed in (("108", chi_s), ("109", chi_t)):
        chi, value = printed[f"{number} second line"].args
        yield identical(value.xreplace({summed: closed[summed]}), closed[chi], f"eq. {number}")

    diagonal = {
        s: lambda f: over_rows(f.subs(s, m[k, k])) / N,
        t: lambda f: over_columns(f.subs(t, theta[mu, mu])) / p,
    }
    for chi, replica in derive(models.case3).scalar_equations.items():
        on_diagonal = replica.replace(Average, lambda f, variable: diagonal[variable](f))
        yield identical(
            closed[chi], on_diagonal, f"{chi} obeys the replica equation, on the diagonal entries"
        )


@claim(
    "belief-propagation-as-traces",
    "checked",
    statement="With the chi_w and chi_u on the diagonals of Q_w and Q_u, the sums of eqs. 106-109 are "
    "traces.",
    conditions="These diagonal Q solve eqs. 6-9 only if M and Theta are diagonal.",
    method="The traces are taken for a non-diagonal M (2 x 2) and Theta (3 x 3), with each chi left open.",
    printed={
        "110": equation(symbols.chi_w, sp.Trace(Q_w) / N),
        "111": equation(symbols.chi_u, sp.Trace(Q_u) / p),
        "112": equation(chi_s, sp.Trace(M * Q_w) / N),
        "113": equation(chi_t, sp.Trace(Theta * Q_u) / p),
    },
)
def belief_propagation_as_traces(printed: Printed, models: Models) -> Check:
    rows, columns = unknowns("chi_w", SMALL[N]), unknowns("chi_u", SMALL[p])
    values = {**SMALL, m: SMALL[M], theta: SMALL[Theta], chi_w: rows, chi_u: columns}
    values |= {Q_w: sp.diag(*rows), Q_u: sp.diag(*columns)}
    for trace, total in (("110", "108"), ("111", "109"), ("112", "106"), ("113", "107")):
        sides = evaluate(averaged_belief_propagation.printed[total], values)
        yield equal(evaluate(printed[trace], values), sides, f"eq. {trace} is eq. {total}")


CLAIMS = [
    belief_propagation_equations,
    means_vanish,
    averaged_belief_propagation,
    belief_propagation_as_traces,
]
