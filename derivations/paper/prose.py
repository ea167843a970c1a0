"""Slips in the text of Section IV and of the summary."""

from itertools import product

import sympy as sp

from derivations.claims import Check, Models, Printed, claim, differs, holds, require
from derivations.claims.instances import evaluate
from derivations.paper.message_passing import VARIANCES
from derivations.paper.notation import equation
from derivations.symbols import z
from derivations.wishart.belief_propagation import chi_u, chi_w, chitilde_u, chitilde_w, k, mu


@claim(
    "swapped-references",
    "refuted",
    statement="Eq. 99 is rewritten as chi_u = -1 + chi_u chitilde_u, and eq. 101 as chi_w = (1 - chi_w "
    "chitilde_w)/z (after eq. 103).",
    counterexample="Eq. 99 says nothing of chi_u, so it allows chi_u = 0, where the first form says 0 = "
    "-1. Likewise eq. 101 allows chi_w = 0, where the second says 0 = 1/z.",
    correction="The references are swapped: the first is eq. 101 rewritten, and the second is eq. 99.",
    method="Each rewritten form is tried on the solutions of both equations.",
    printed={
        "said of eq. 99": equation(chi_u[mu], -1 + chi_u[mu] * chitilde_u[mu]),
        "said of eq. 101": equation(chi_w[k], (1 - chi_w[k] * chitilde_w[k]) / z),
    },
)
def swapped_references(printed: Printed, models: Models) -> Check:
    point = {z: 1, chi_w[k]: 0, chi_u[mu]: 0, chitilde_w[k]: 0, chitilde_u[mu]: 0}
    for cited, meant in (("99", "101"), ("101", "99")):
        form = printed[f"said of eq. {cited}"]
        left, right = evaluate(form, {**point, VARIANCES[cited].lhs: VARIANCES[cited].rhs.xreplace(point)})
        yield differs(left, right, f"the form said of eq. {cited}, on a solution of it")
        yield holds(form, {VARIANCES[meant].lhs: VARIANCES[meant].rhs}, f"it follows from eq. {meant}")


@claim(
    "summary-swaps-rows-and-columns",
    "refuted",
    statement="In case 1 the components in each column are identically distributed (the summary).",
    counterexample="With s = (1, 2), the two entries of any column have the variances 1 and 2.",
    correction="In case 1 it is the components in each row that are identically distributed.",
    method="The variances m_ii theta_mu,mu are written out from eqs. 30 and 31.",
)
def summary_swaps_rows_and_columns(printed: Printed, models: Models) -> Check:
    covariance = sp.kronecker_product(sp.diag(1, 2), sp.eye(3))
    variances = covariance.diagonal().reshape(2, 3)
    yield differs(variances[0, 0], variances[1, 0], "the variances in one column")
    yield require(
        all(variances[row, column] == variances[row, 0] for row, column in product(range(2), range(3))),
        "along each row the variance is the same",
    )


CLAIMS = [swapped_references, summary_swaps_rows_and_columns]
