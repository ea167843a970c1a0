"""Section IV B: what belief propagation finds for one matrix (eq. 103), where it fails, and what it costs."""

import random
from collections.abc import Callable
from functools import cache
from itertools import pairwise, product
from math import prod
from operator import mul

import sympy as sp

from derivations.algebra import with_law
from derivations.claims import Check, Models, Printed, claim, close, equal, identical, require, value_of
from derivations.claims.instances import evaluate
from derivations.paper.message_passing import DENSITY
from derivations.paper.notation import rho
from derivations.series import moment
from derivations.symbols import N, alpha, p, s, t, z
from derivations.wishart import belief_propagation
from derivations.wishart.belief_propagation import chi_u, chi_w, chitilde_u, chitilde_w, k, mu, x

_ROWS, _COLUMNS, _SWEEPS = 60, 120, 20
_POINTS = (4 + 2j, 8 + 4j, 12 + 6j, 20 + 6j)  # the eigenvalues run from 0.7 to 26.5


@cache
def _updates() -> list[Callable[..., complex]]:
    kernels = belief_propagation.kernels()
    return [sp.lambdify(kernel.arguments, *kernel.outputs.values(), "math") for kernel in kernels]


def _propagated(variances: list[list[float]], point: complex) -> list[sp.Expr]:
    """Each chi_w, from the squared entries of X."""
    row_update, column_update = _updates()
    rows, transposed = [0j] * _ROWS, list(zip(*variances, strict=True))
    for _ in range(_SWEEPS):
        columns = [column_update(sum(map(mul, line, rows))) for line in transposed]
        rows = [row_update(point, sum(map(mul, line, columns))) for line in variances]
    return [sp.sympify(chi, strict=True) for chi in rows]


@cache
def _trial() -> list[tuple[sp.Expr, list[sp.Expr], list[sp.Expr]]]:
    """At each point, for a seeded matrix whose variance profile is no product: its exact density, the
    chi_w, and what they would be if all variances were equal.
    """
    generator = random.Random(0)
    entries = [
        [generator.choice((-1, 1)) * (1 + (3 * i < _ROWS) + (i + j) % 2) for j in range(_COLUMNS)]
        for i in range(_ROWS)
    ]
    matrix = sp.Matrix(entries).to_DM()
    polynomial = sp.Poly((matrix * matrix.transpose()).to_dense().charpoly(), z)  # of N X X^T

    def density(point: complex) -> sp.Expr:
        scaled, value, slope = sp.ZZ_I(int(point.real), int(point.imag)) * _ROWS, sp.ZZ_I.zero, sp.ZZ_I.zero
        for coefficient in polynomial.all_coeffs():
            value, slope = value * scaled + int(coefficient), slope * scaled + value
        return -sp.QQ.to_sympy((slope / value).y) / sp.pi

    variances = [[entry**2 / _ROWS for entry in line] for line in entries]
    flat = [[sum(map(sum, variances)) / (_ROWS * _COLUMNS)] * _COLUMNS] * _ROWS
    return [(density(point), _propagated(variances, point), _propagated(flat, point)) for point in _POINTS]


@claim(
    "density-from-belief-propagation",
    "checked",
    statement="For independent entries, the mean of the chi_w gives the density of the one matrix at hand, "
    "up to an error that is left by its finite size.",
    conditions="Independent entries with any variance profile; epsilon well above the spacing of the "
    "eigenvalues.",
    method=f"The derived updates are iterated on a seeded {_ROWS} x {_COLUMNS} matrix, at four points with "
    "epsilon from 2 to 6, and compared with its exact characteristic polynomial to 5%.",
    printed={"103": DENSITY},
)
def density_from_belief_propagation(printed: Printed, models: Models) -> Check:
    def error(chis: list[sp.Expr], exact: sp.Expr) -> float:
        return abs(complex(evaluate(value_of(rho, printed["103"]), {N: _ROWS, chi_w: chis}) / exact) - 1)

    worst = max(error(chis, exact) for exact, chis, _ in _trial())
    yield require(worst < 0.05, f"eq. 103 is within {worst:.1%} of eq. 4 at every point", "numeric")
    control = max(error(flat, exact) for exact, _, flat in _trial())
    yield require(control > 0.1, f"with the variances made equal it would be off by {control:.0%}", "numeric")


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
    counterexample="Let each column be a Markov chain of signs, with m_ij = (3/5)^|i-j|, and alpha = 4. "
    "Every x^2 is 1, so belief propagation returns the Marchenko-Pastur law, with <lambda^2> = 20. The "
    "true value is 38.",
    correction="It sees only the squares of the entries, and so only the diagonals of M and Theta. It "
    "holds for independent entries, with any variance profile.",
    method="The fixed point for a matrix of signs is expanded in 1/z, and compared with the exact "
    "second moment of such chains.",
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

    r = sp.Rational(3, 5)
    square = sum(r ** (2 * abs(i - j)) for i, j in product(range(3), repeat=2)) / 3
    yield equal(
        _second_moment_of_chains(r, 3), _second_moment(3, 2, square), "all 3 x 2 matrices of chains, weighted"
    )
    square = (1 + r**2) / (1 - r**2)  # the sum of r^(2 |i - j|) over all j
    true = sp.expand(_second_moment(N, 4 * N, square)).subs(N, sp.oo)
    yield equal(true, 38, "for large N the true <lambda^2> is 38")


def _second_moment(rows: sp.Expr, columns: sp.Expr, square: sp.Expr) -> sp.Expr:
    """E[Tr (X X^T)^2]/N for independent columns of signs, where `square` is Tr M^2/N.

    A column with itself gives N^2, and two different ones Tr M^2.
    """
    return (columns * rows**2 + columns * (columns - 1) * rows * square) / rows**3


def _second_moment_of_chains(r: sp.Rational, length: int) -> sp.Expr:
    """The same for two columns, by going through every matrix."""
    chains = {
        signs: prod((1 + r * a * b) / 2 for a, b in pairwise(signs)) / 2
        for signs in product((-1, 1), repeat=length)
    }
    total = sum(
        chains[u] * chains[v] * sum(sum(map(mul, a, b)) ** 2 for a, b in product((u, v), repeat=2))
        for u, v in product(chains, repeat=2)
    )
    return total / length**3


def _sweeps_to_six_digits(sweep: Callable[[complex, complex, int], complex], point: complex) -> int:
    chi, sweeps = 0j, 1
    while abs((new := sweep(chi, point, 4)) - chi) > 1e-6 * abs(new) and sweeps < 10**6:
        chi, sweeps = new, sweeps + 1
    return sweeps


@claim(
    "belief-propagation-cost",
    "refuted",
    statement="Belief propagation costs O(N^2), and so is faster than the O(N^3) of the standard approach "
    "(after eq. 103).",
    counterexample="Take a 500 x 2000 matrix of signs, lambda = 5 and epsilon = 0.01. Six digits at this "
    "one point take over 2,000 sweeps of 2 N p products each. Forming X X^T and making it tridiagonal, "
    "which serves every point, takes less than a tenth of that.",
    correction="O(N^2) is the cost of one sweep at one point. The number of sweeps comes on top: for "
    "entries of equal variance the printed iteration needs of the order of 1/epsilon of them inside the "
    "band, and does not converge at epsilon = 0. Damping or acceleration cuts that number.",
    method="Sweeps and multiplications are counted. The slope of a sweep at its fixed point is found "
    "exactly.",
)
def belief_propagation_cost(printed: Printed, models: Models) -> Check:
    sweep = _sweep_on_signs()
    chi = sweep.variables[0]
    fixed_points = sp.roots(sp.numer(sp.together(sweep(chi, 5, 4) - chi)), chi)
    slopes = [sweep(chi, 5, 4).diff(chi).subs(chi, root) for root in fixed_points]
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


CLAIMS = [density_from_belief_propagation, belief_propagation_ignores_correlation, belief_propagation_cost]
