"""Section III D, case 3: eqs. 72-84."""

import sympy as sp

from derivations.algebra import Average
from derivations.claims import Check, Models, Printed, claim, identical
from derivations.paper.cases import SADDLE_CONDITIONS, SADDLE_METHOD, as_derived
from derivations.paper.notation import equation
from derivations.replica.derivation import derive
from derivations.symbols import (
    I_n,
    Q_s,
    Q_t,
    Q_u,
    Q_w,
    Qtilde_s,
    Qtilde_t,
    Qtilde_u,
    Qtilde_w,
    alpha,
    chi_s,
    chi_t,
    chi_u,
    chi_w,
    n,
    s,
    t,
    z,
)


@claim(
    "case3-saddle-point",
    "proved",
    equations=("72",),
    statement="The extremum of eq. 72 is at eqs. 73-80.",
    conditions=SADDLE_CONDITIONS,
    method=SADDLE_METHOD,
    printed={
        "73": equation(Q_w, Average((z * I_n + Qtilde_w + s * Qtilde_s).inv(), s)),
        "74": equation(Q_s, Average(s * (z * I_n + Qtilde_w + s * Qtilde_s).inv(), s)),
        "75": equation(Q_u, Average((t * Qtilde_t + Qtilde_u - I_n).inv(), t)),
        "76": equation(Q_t, Average(t * (t * Qtilde_t + Qtilde_u - I_n).inv(), t)),
        "77": equation(Qtilde_w, sp.ZeroMatrix(n, n)),
        "78": equation(Qtilde_s, alpha * Q_t),
        "79": equation(Qtilde_u, sp.ZeroMatrix(n, n)),
        "80": equation(Qtilde_t, Q_s),
    },
)
def saddle_point(printed: Printed, models: Models) -> Check:
    yield from as_derived(printed, derive(models.case3).saddle_point_equations, *printed)


@claim(
    "case3-replica-symmetric",
    "proved",
    statement="Under the replica-symmetric ansatz, the parts of eqs. 73-80 along I are eqs. 81-84, and the "
    "Green's function is chi_w.",
    conditions="Any n, alpha and laws; no denominator is 0.",
    method="The conjugates are eliminated, and each derived matrix equation is split along I and D.",
    printed={
        "81": equation(chi_w, Average(1 / (z + alpha * s * chi_t), s)),
        "82": equation(chi_s, Average(s / (z + alpha * s * chi_t), s)),
        "83": equation(chi_u, Average(1 / (t * chi_s - 1), t)),
        "84": equation(chi_t, Average(t / (t * chi_s - 1), t)),
    },
)
def replica_symmetric(printed: Printed, models: Models) -> Check:
    derived = derive(models.case3)
    yield from as_derived(printed, derived.scalar_equations, *printed)
    yield identical(derived.green, derived.scalar_equations[chi_w], "the Green's function is chi_w")


CLAIMS = [saddle_point, replica_symmetric]
