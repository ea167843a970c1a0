"""Section III B, case 1: eqs. 30-47 and 50-56. Eqs. 48 and 49 are in case_q_zero.py."""

import sympy as sp

from derivations.algebra import Average, with_law
from derivations.algebra.symmetric import Symmetric, symmetric_form, symmetric_value
from derivations.claims import Check, Claim, Models, Printed, claim, identical
from derivations.paper.cases import (
    SADDLE_CONDITIONS,
    SADDLE_METHOD,
    as_derived,
    in_the_limit,
    matches,
    on_right,
)
from derivations.paper.notation import N, equation
from derivations.replica.derivation import derive
from derivations.symbols import (
    D_n,
    I_n,
    Q_s,
    Q_w,
    Qtilde_s,
    Qtilde_w,
    alpha,
    chi_s,
    chi_t,
    chi_u,
    chi_w,
    n,
    q_s,
    q_w,
    s,
    t,
    z,
)

c = (z * (chi_s - 1) + alpha * s) * (z * (chi_s - 1 + n * q_s) + alpha * s) / s

REPLICA_SYMMETRIC = {
    "44": equation(chi_w, Average(1 / (z + alpha * s / (chi_s - 1)), s)),
    "45": equation(q_w, alpha * q_s * Average(1 / c, s)),
    "46": equation(chi_s, Average(s / (z + alpha * s / (chi_s - 1)), s)),
    "47": equation(q_s, alpha * q_s * Average(s / c, s)),
}

notation = Claim(
    id="case1-notation",
    status="definition",
    equations=("30", "31", "32", "33", "35"),
    statement="Case 1 has M = diag(s_i) and Theta = I. Q_w and Q_s hold the overlaps of the replicas, plain "
    "and weighted by s_i, and <f(s)>_s is the mean of f(s_i) at large N.",
    method="Notation.",
)


@claim(
    "case1-saddle-point",
    "proved",
    equations=("34",),
    statement="The extremum of eq. 34 is at eqs. 36-39, and eliminating the conjugates gives eqs. 40 and 41.",
    conditions=SADDLE_CONDITIONS,
    method=SADDLE_METHOD,
    printed={
        "36": equation(Q_w, Average((z * I_n + Qtilde_w + s * Qtilde_s).inv(), s)),
        "37": equation(Q_s, Average(s * (z * I_n + Qtilde_w + s * Qtilde_s).inv(), s)),
        "38": equation(Qtilde_w, sp.ZeroMatrix(n, n)),
        "39": equation(Qtilde_s, alpha * (Q_s - I_n).inv()),
        "40": equation(Q_w, Average((z * I_n + alpha * s * (Q_s - I_n).inv()).inv(), s)),
        "41": equation(Q_s, Average(s * (z * I_n + alpha * s * (Q_s - I_n).inv()).inv(), s)),
    },
)
def saddle_point(printed: Printed, models: Models) -> Check:
    derived = derive(models.case1)
    yield from as_derived(printed, derived.saddle_point_equations, "36", "37", "38", "39")
    yield from as_derived(printed, derived.reduced_equations, "40", "41")


replica_symmetry = Claim(
    id="replica-symmetry",
    status="assumed",
    equations=("42", "43"),
    statement="The extremum that counts is replica symmetric, in all three cases.",
    method="An ansatz: the equations admit it, but it is not compared with extrema that break the symmetry.",
)


@claim(
    "case1-replica-symmetric",
    "proved",
    statement="Under the ansatz of eqs. 42 and 43, eqs. 40 and 41 are eqs. 44-47.",
    conditions="Any n, alpha and law of s; no denominator is 0.",
    method="The matrices chi I + q D are closed under products and inverses. Each derived matrix equation is "
    "split into its parts along I and D.",
    printed={
        "42": equation(Q_w, chi_w * I_n + q_w * D_n),
        "43": equation(Q_s, chi_s * I_n + q_s * D_n),
        **REPLICA_SYMMETRIC,
    },
)
def replica_symmetric(printed: Printed, models: Models) -> Check:
    derived = derive(models.case1)
    yield from as_derived(printed, derived.ansatz, "42", "43")
    yield from as_derived(printed, derived.scalar_equations | derived.q_equations, *REPLICA_SYMMETRIC)


# Phi_n is lim (1/N) log E[Z^n], and phi is lim (1/N) E[log Z].
Phi_n, Phi_1, phi = sp.symbols("Phi_n Phi_1 phi")


@claim(
    "case1-free-energy",
    "proved",
    statement="At q = 0 the action is eq. 50. It is linear in n, so the quenched free energy is the annealed "
    "one, eq. 52. That is stationary in chi_s, and -2 times its derivative in z is chi_w.",
    conditions="Any n, alpha and law of s, given the saddle-point method and the replica trick (eq. 27).",
    method="Tr and log det are evaluated on multiples of the identity, and the conjugates are eliminated.",
    printed={
        "50": equation(
            Phi_n,
            n * alpha / 2 * chi_s / (chi_s - 1)
            - n * alpha / 2 * sp.log(1 - chi_s)
            - n / 2 * Average(sp.log(z + alpha * s / (chi_s - 1)), s),
        ),
        "51": equation(Phi_n, n * Phi_1),
        "52 first line": equation(phi, Phi_1),
        "52 second line": equation(
            phi,
            alpha / 2 * chi_s / (chi_s - 1)
            - alpha / 2 * sp.log(1 - chi_s)
            - Average(sp.log(z + alpha * s / (chi_s - 1)), s) / 2,
        ),
    },
)
def free_energy(printed: Printed, models: Models) -> Check:
    derived = derive(models.case1)
    at_zero = {Q: Symmetric(symmetric_form(form, {}).chi) for Q, form in derived.ansatz.items()}
    for_any_n = symmetric_value(derived.action, at_zero).xreplace(derived.conjugates)
    yield from as_derived(printed, {Phi_n: for_any_n}, "50")
    annealed = {Phi_1: for_any_n.subs(n, 1)}
    yield matches(on_right(printed["51"], annealed), {Phi_n: for_any_n}, "eq. 51")
    quenched = {phi: for_any_n.diff(n).subs(n, 0)}
    yield matches(on_right(printed["52 first line"], annealed), quenched, "eq. 52 first line")
    yield from as_derived(printed, {phi: derived.free_energy}, "52 second line")
    residual = derived.scalar_equations[chi_s] - chi_s
    slope = alpha * residual / (2 * (chi_s - 1) ** 2)
    yield identical(derived.free_energy.diff(chi_s), slope, "eq. 52 is stationary where eq. 46 holds")
    yield identical(derived.green, derived.scalar_equations[chi_w], "the Green's function is chi_w")


i = sp.Symbol("i", integer=True)
s_i = sp.IndexedBase("s")[i]


@claim(
    "case1-feynman",
    "proved",
    statement="Eqs. 53-56, which the Feynman diagrams give for Theta = I, are the replica equations 44 and "
    "46.",
    conditions="Any alpha and law of s; the sums become averages by eq. 35.",
    method="They are compared with the derived equations of case 3 at t = 1, and, with eq. 56 put in, with "
    "those of case 1.",
    printed={
        "53": equation(chi_w, sp.Sum(1 / (z + alpha * chi_t * s_i), (i, 1, N)) / N),
        "54": equation(chi_s, sp.Sum(s_i / (z + alpha * chi_t * s_i), (i, 1, N)) / N),
        "55": equation(chi_u, 1 / (chi_s - 1)),
        "56": equation(chi_t, 1 / (chi_s - 1)),
    },
)
def feynman(printed: Printed, models: Models) -> Check:
    limit = {label: in_the_limit(formula, s_i, N, s) for label, formula in printed.items()}
    general = {chi: with_law(value, t, 1) for chi, value in derive(models.case3).scalar_equations.items()}
    yield from as_derived(limit, general, *limit)
    for label in ("53", "54"):
        closed = on_right(limit[label], {chi_t: limit["56"].rhs})
        yield matches(closed, derive(models.case1).scalar_equations, f"eq. {label} with eq. 56")


CLAIMS = [notation, saddle_point, replica_symmetry, replica_symmetric, free_energy, feynman]
