"""Section II B: the Marchenko-Pastur law and the equations from Feynman diagrams (eqs. 5-14, 19)."""

from functools import cache
from itertools import product
from math import prod

import sympy as sp

from derivations import derive
from derivations.algebra import Average, with_law
from derivations.claims import Check, Models, Printed, claim, equal, identical, require, value_of
from derivations.claims.instances import evaluate, on_eigenvalues
from derivations.diagrams import Pairs, pairings, planar_moment, planar_pairings
from derivations.paper.notation import (
    DENSITY_FROM_CHI_W,
    DENSITY_FROM_PHI,
    I_N,
    SMALL,
    I_p,
    M,
    Q_s,
    Q_t,
    Q_u,
    Q_w,
    Theta,
    equation,
    lam,
    phi,
    rho,
)
from derivations.series import moment
from derivations.symbols import N, alpha, chi_s, chi_t, chi_u, chi_w, p, s, t, z

lambda_minus, lambda_plus = sp.symbols("lambda_- lambda_+", real=True)

MATRIX_EQUATIONS = {
    "6": equation(Q_w, sp.Inverse(z * I_N + M * (sp.Trace(Q_t) / N))),
    "7": equation(Q_s, M * Q_w),
    "8": equation(Q_u, sp.Inverse(Theta * (sp.Trace(Q_s) / N) - I_p)),
    "9": equation(Q_t, Theta * Q_u),
}
TRACES = {
    "11": equation(chi_w, sp.Trace(Q_w) / N),
    "12": equation(chi_s, sp.Trace(Q_s) / N),
    "13": equation(chi_u, sp.Trace(Q_u) / p),
    "14": equation(chi_t, sp.Trace(Q_t) / p),
}
_MOMENT_ORDER = 7
_CROSSING_ORDER = 5
_MATRIX_ORDER = 4


def _plus(u: sp.Expr) -> sp.Expr:
    return sp.Max(u, 0, evaluate=False)


@claim(
    "marchenko-pastur",
    "proved",
    statement="With s = t = 1 the replica solution is the Marchenko-Pastur law.",
    conditions="The atom is the larger residue at z = 0: it is not negative, and X X^T has rank p at most.",
    method="The equations of case 3 leave a quadratic for chi_w, whose discriminant gives edges and density.",
    printed={
        "5": equation(
            rho,
            _plus(1 - alpha) * sp.DiracDelta(lam)
            + sp.sqrt(_plus(lambda_plus - lam) * _plus(lam - lambda_minus)) / (2 * sp.pi * lam),
        ),
        "5 lower edge": equation(lambda_minus, (1 - sp.sqrt(alpha)) ** 2),
        "5 upper edge": equation(lambda_plus, (1 + sp.sqrt(alpha)) ** 2),
    },
)
def marchenko_pastur(printed: Printed, models: Models) -> Check:
    scalar = derive(models.case3).scalar_equations
    white = {chi: with_law(with_law(right, s, 1), t, 1) for chi, right in scalar.items()}
    yield identical(white[chi_s], white[chi_w], "chi_s = chi_w")
    closed = white[chi_w].subs(chi_t, white[chi_t]).subs({chi_s: chi_w, z: lam})
    quadratic = sp.Poly(sp.numer(sp.cancel(chi_w - closed)), chi_w)
    a, b, c = quadratic.all_coeffs()

    edges = {printed[end].lhs: printed[end].rhs for end in ("5 lower edge", "5 upper edge")}
    bulk, atom = sp.Poly(value_of(rho, printed["5"]), sp.DiracDelta(lam), domain=sp.EX).all_coeffs()[::-1]
    inside = bulk.replace(sp.Max, sp.Add).xreplace(edges)
    squared = (4 * a * c - b**2) / (2 * sp.pi * a) ** 2
    yield identical(inside**2, squared, "between the edges, rho^2 = (Im chi_w/pi)^2")
    signs = [sp.sign(bulk.xreplace(edges).subs({alpha: 4, lam: point})) for point in (sp.S.Half, 5, 10)]
    yield equal(
        signs, [0, 1, 0], "at alpha = 4 the density is positive inside the band, and 0 on either side"
    )

    residue = sp.Dummy()
    at_zero = sp.cancel(lam * quadratic.as_expr().subs(chi_w, residue / lam)).subs(lam, 0)
    yield identical(atom.doit(), sp.Max(*sp.roots(at_zero, residue)), "the atom is the residue")


@claim(
    "planar-diagrams-are-the-replica-solution",
    "checked",
    equations=["6", "7", "8", "9", "81", "82", "84"],
    statement="Summing the planar diagrams gives the same moments as the replica solution.",
    conditions=f"Gaussian entries. General alpha and moments of s and t, but orders up to {_MOMENT_ORDER} "
    "only.",
    method="The Wick pairings of Tr (X X^T)^k are enumerated, and matched with the series of chi_w in 1/z.",
)
def planar_diagrams(printed: Printed, models: Models) -> Check:
    for k in range(1, _MOMENT_ORDER + 1):
        count = len(planar_pairings(k))
        yield equal(
            moment(k, models.case3), planar_moment(k), f"<lambda^{k}> from its {count} planar pairing(s)"
        )
    every = [diagram for k in range(1, _CROSSING_ORDER + 1) for diagram in pairings(k)]
    yield require(
        all(diagram.order == 0 if diagram.is_planar else diagram.order > 0 for diagram in every),
        f"of all {len(every)} pairings up to k = {_CROSSING_ORDER}, just those that cross vanish as N grows",
    )


def _contraction(pairs: Pairs, covariance: list[list[int]], indices: tuple[int, ...], shift: int) -> int:
    """The covariances that the pairs pick up, where entry j of the product has index (j + shift)//2."""
    return prod(covariance[indices[(a + shift) // 2]][indices[(b + shift) // 2]] for a, b in pairs)


@cache
def _planar_power(k: int, outer: sp.ImmutableMatrix, inner: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """The planar part of N^k E[(X X^T)^k], index by index; that of (X^T X)^k with the covariances swapped."""
    rows, columns = ([[int(entry) for entry in row] for row in matrix.tolist()] for matrix in (outer, inner))
    total = [[0] * len(rows) for _ in rows]
    for diagram in planar_pairings(k):
        closed = sum(
            _contraction(diagram.pairs, columns, mu, 0) for mu in product(range(len(columns)), repeat=k)
        )
        for i in product(range(len(rows)), repeat=k + 1):
            total[i[0]][i[-1]] += closed * _contraction(diagram.pairs, rows, i, 1)
    return sp.ImmutableMatrix(total)


@claim(
    "diagram-equations-on-matrices",
    "checked",
    statement="The planar parts of Q_w = (z - X X^T)^-1 and Q_u = (X^T X/z - 1)^-1 solve eqs. 6-9.",
    conditions=f"One non-diagonal M (2 x 2) and Theta (3 x 3), and diagrams of up to {_MATRIX_ORDER} pairs.",
    method="Each diagram is summed over explicit indices, and the series in 1/z are put into the equations.",
    printed=MATRIX_EQUATIONS,
)
def diagram_equations_on_matrices(printed: Printed, models: Models) -> Check:
    y = sp.Dummy("y")

    def geometric_series(outer: sp.ImmutableMatrix, inner: sp.ImmutableMatrix) -> sp.Matrix:
        orders = range(1, _MATRIX_ORDER + 1)
        return sum((_planar_power(k, outer, inner) * (y / SMALL[N]) ** k for k in orders), sp.eye(outer.rows))

    values = {**SMALL, z: 1 / y}
    values[Q_w] = y * geometric_series(SMALL[M], SMALL[Theta])
    values[Q_u] = -geometric_series(SMALL[Theta], SMALL[M])
    values |= {printed[number].lhs: evaluate(printed[number].rhs, values) for number in ("7", "9")}
    for number, order in (("6", _MATRIX_ORDER + 1), ("8", _MATRIX_ORDER)):
        left, right = printed[number].args
        residual = (evaluate(left * right.inverse(), values) - sp.eye(values[left].rows)).expand()
        lowest = min(sp.Poly(entry * y, y).monoms()[-1][0] - 1 for entry in residual if entry != 0)
        yield require(lowest > _MATRIX_ORDER, f"eq. {number} holds entry by entry through z^-{order}")


def _on_laws(formula: sp.Basic, known: dict[sp.Basic, sp.Expr]) -> sp.Expr:
    """A function of M or of Theta, written on the laws of their eigenvalues."""
    variable = {N: s, p: t}
    spectral = on_eigenvalues(
        formula, {M: s, Theta: t, **known}, lambda f, size: size * Average(f, variable[size])
    )
    return spectral.xreplace({p: alpha * N})


@claim(
    "diagram-traces-are-the-replica-unknowns",
    "proved",
    statement="The traces of eqs. 6-9, as eqs. 11-14 name them, obey the replica equations of case 3.",
    conditions="The averages run over the eigenvalues of M and Theta.",
    method="Each matrix is a function of M or of Theta, so each trace is an average over s or t.",
    printed={**MATRIX_EQUATIONS, **TRACES},
)
def diagram_traces(printed: Printed, models: Models) -> Check:
    replica = derive(models.case3).scalar_equations
    known: dict[sp.Basic, sp.Expr] = {sp.Trace(Q_s): N * chi_s, sp.Trace(Q_t): p * chi_t}  # eqs. 12 and 14
    matrices: dict[sp.Basic, sp.Expr] = {}
    for number in MATRIX_EQUATIONS:
        matrices[printed[number].lhs] = _on_laws(printed[number].rhs, known | matrices)
    for number in TRACES:
        chi, trace = printed[number].args
        yield identical(
            _on_laws(trace, matrices), replica[chi], f"eq. {number} is the replica equation of {chi}"
        )


@claim(
    "density-from-chi-w",
    "proved",
    statement="In all three cases the density is -Im chi_w/pi.",
    conditions="The saddle point gives E[phi]. It is stationary in each chi, so only the explicit z varies.",
    method="The free energy derived from each action is differentiated, and put into eq. 23.",
    printed={
        "10": equation(rho, -sp.im(sp.Trace(Q_w) / N, evaluate=False) / sp.pi),
        **dict.fromkeys(("19", "B3", "B6", "B10"), DENSITY_FROM_CHI_W),
        "23": DENSITY_FROM_PHI,
    },
)
def density_from_chi_w(printed: Printed, models: Models) -> Check:
    for case, model in enumerate(models, start=1):
        derivation = derive(model)
        slope = derivation.free_energy.diff(z)
        yield identical(slope, -derivation.scalar_equations[chi_w] / 2, f"case {case}: d phi/dz = -chi_w/2")
    value = sp.Dummy(real=True) + sp.I * sp.Dummy(real=True)
    values = {chi_w: value, sp.Trace(Q_w): N * value, sp.Derivative(phi, lam): -value / 2}
    density = evaluate(value_of(rho, printed["23"]), values)
    for number in ("10", "19", "B3", "B6", "B10"):
        yield identical(evaluate(value_of(rho, printed[number]), values), density, f"eq. {number} is eq. 23")


CLAIMS = [
    marchenko_pastur,
    planar_diagrams,
    diagram_equations_on_matrices,
    diagram_traces,
    density_from_chi_w,
]
