"""What the paper says between its equations, in Section IV and in the summary."""

from collections.abc import Callable
from functools import cache
from itertools import product

import sympy as sp

from derivations import belief_propagation
from derivations.algebra import Average, with_law
from derivations.belief_propagation import N, chi_u, chi_w, chitilde_u, chitilde_w, k, mu, p, x
from derivations.claims import Check, Models, Printed, claim, close, differs, equal, holds, identical, require
from derivations.claims.instances import evaluate
from derivations.paper.message_passing import VARIANCES
from derivations.paper.notation import equation
from derivations.series import moment
from derivations.symbols import alpha, s, t, z


@cache
def _sweep_on_signs() -> sp.Expr:
    """One sweep of eqs. 99-102 on a matrix of signs, where every row holds the same chi_w."""
    derived, value = belief_propagation.equations(), chi_w[k]
    same = sp.Symbol("chi")
    for unknown in (chi_w[k], chitilde_w[k], chi_u[mu], chitilde_u[mu]):
        value = value.xreplace({unknown: derived[unknown]})
    value = value.xreplace({x[k, mu] ** 2: 1, chi_w[k]: same}).doit()
    return sp.Lambda((same, z, alpha), sp.cancel(value.xreplace({p: alpha * N})))


@claim(
    "belief-propagation-ignores-correlation",
    "refuted",
    equations=["103"],
    statement="Belief propagation finds the density when the covariance is unknown, in all three cases "
    "(the end of Section IV, and Appendix B).",
    counterexample="Let each column be a Markov chain of signs, with m_ij = (3/5)^|i-j|, and alpha = 4. Every x^2 is 1, "
    "so belief propagation returns the Marchenko-Pastur law, with <lambda^2> = 20. The true value is 38.",
    correction="It sees only the squares of the entries, and so only the diagonals of M and Theta. It holds for "
    "independent entries, with any variance profile.",
    method="The fixed point for a matrix of signs is expanded in 1/z, and compared with the replica solution.",
)
def belief_propagation_ignores_correlation(printed: Printed, models: Models) -> Check:
    derived = belief_propagation.equations()
    updates = [derived[unknown] for unknown in (chi_w[k], chitilde_w[k], chi_u[mu], chitilde_u[mu])]
    magnitudes = [update.xreplace({x[k, mu]: sp.Abs(x[k, mu])}) for update in updates]
    yield identical(updates, magnitudes, "eqs. 99-102 do not see the sign of any entry")

    y, green = sp.Dummy("y"), sp.S.Zero
    for _ in range(3):  # each sweep gets one more power of 1/z right
        green = sp.cancel(_sweep_on_signs()(green, 1 / y, 4))
    found = green.diff(y, 3).subs(y, 0) / 6
    second = with_law(moment(2, models.case3), t, 1).subs(alpha, 4)
    yield equal([found, with_law(second, s, 1)], [20, 20], "its <lambda^2> is 20, that of s = 1")

    distance = sp.Dummy(integer=True)
    square = 1 + 2 * sp.summation(sp.Rational(3, 5) ** (2 * distance), (distance, 1, sp.oo))  # Tr M^2/N
    true = second.xreplace({Average(s, s): 1, Average(s**2, s): square})
    yield equal(true, 38, "with the eigenvalues of M, <lambda^2> is 38")


def _sweeps_to_six_digits(sweep: Callable[[complex, complex, int], complex], point: complex) -> int:
    chi, sweeps = 0j, 1
    while abs((new := sweep(chi, point, 4)) - chi) > 1e-6 * abs(new) and sweeps < 10**6:
        chi, sweeps = new, sweeps + 1
    return sweeps


@claim(
    "belief-propagation-cost",
    "refuted",
    equations=["B11", "B12", "B13", "B14"],
    statement="Belief propagation costs O(N^2), and so is faster than the O(N^3) of the standard approach "
    "(after eq. 103).",
    counterexample="Take a 500 x 2000 matrix of signs, lambda = 5 and epsilon = 0.01. Six digits at this one point take "
    "over 2,000 sweeps of 2 N p products each. Forming X X^T and making it tridiagonal, which serves every point, "
    "takes less than a tenth of that.",
    correction="O(N^2) is the cost of one sweep at one point. In the band, the iteration as printed needs of the order "
    "of 1/epsilon sweeps, and at epsilon = 0 it does not converge. Damping or acceleration cuts the number of sweeps.",
    method="Sweeps and multiplications are counted. The slope of a sweep at its fixed point is found exactly.",
)
def belief_propagation_cost(printed: Printed, models: Models) -> Check:
    sweep = _sweep_on_signs()
    chi = sweep.variables[0]
    slopes = [sweep(chi, 5, 4).diff(chi).subs(chi, root) for root in sp.solve(sweep(chi, 5, 4) - chi, chi)]
    yield equal(
        [slope * slope.conjugate() for slope in slopes], [1, 1], "at epsilon = 0 a sweep does not contract"
    )
    numeric = sp.lambdify(sweep.variables, sweep.expr, "math")
    sweeps, more = (_sweeps_to_six_digits(numeric, 5 + 1j * width) for width in (0.01, 0.001))
    yield close(
        more, 10 * sweeps, 1, f"epsilon = 0.01 takes {sweeps} sweeps, and 0.001 ten times as many ({more})"
    )
    rows, columns = 500, 2000
    propagation, householder = sweeps * 2 * rows * columns, rows**2 * columns // 2 + 2 * rows**3 // 3
    yield require(
        sweeps > 2000 and propagation > 10 * householder,
        f"{propagation:.1e} products for one point, against {householder:.1e} for the tridiagonal form",
        "numeric",
    )


@claim(
    "swapped-references",
    "refuted",
    statement="Eq. 99 is rewritten as chi_u = -1 + chi_u chitilde_u, and eq. 101 as chi_w = (1 - chi_w chitilde_w)/z "
    "(after eq. 103).",
    counterexample="With z = 1 and every variable of eq. 99 chosen to solve it, chi_u = chitilde_u = 0 is still allowed, "
    "and gives 0 = -1. Likewise eq. 101 allows chi_w = 0, which gives 0 = 1.",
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


CLAIMS = [
    belief_propagation_ignores_correlation,
    belief_propagation_cost,
    swapped_references,
    summary_swaps_rows_and_columns,
]
