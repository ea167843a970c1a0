"""Appendix A: from the average over X to the three actions (eqs. A1-A3).

Each column of w, u, v, zeta and y is one replica. The appendix writes z for zeta.
"""

import sympy as sp

from derivations.algebra import Average, LogDet, Tr
from derivations.algebra.gaussian import exponent_of, gaussian_integral
from derivations.claims import Check, Claim, Models, Printed, claim, equal
from derivations.claims.instances import VectorIntegral, evaluate
from derivations.paper.eq025_replica_trick import replicas
from derivations.paper.notation import PARTITION_FUNCTION, SMALL, M, Theta, X, Z, equation, unknowns
from derivations.symbols import (
    I_n,
    N,
    Q_s,
    Q_t,
    Q_u,
    Q_w,
    Qtilde_s,
    Qtilde_t,
    Qtilde_u,
    Qtilde_w,
    alpha,
    n,
    p,
    s,
    t,
    z,
)

w = replicas
zeta, zetabar = sp.MatrixSymbol("zeta", N, n), sp.MatrixSymbol("zetabar", N, n)
u, v, y, ybar = (sp.MatrixSymbol(name, p, n) for name in ("u", "v", "y", "ybar"))
W, S = sp.MatrixSymbol("W", N, N), sp.MatrixSymbol("S", N, N)
U, T = sp.MatrixSymbol("U", p, p), sp.MatrixSymbol("T", p, p)
mean = Average(Z**n, Z)  # over X


def dot(left: sp.MatrixExpr, right: sp.MatrixExpr) -> sp.Expr:
    """The sum over all indices of the product of entries."""
    return sp.Trace(left.T * right)


_free = -z / 2 * dot(w, w) + dot(v, v) / 2
_A1_constant = (2 * sp.pi) ** (N * n / 2 + p * n)

A1 = equation(Z**n, VectorIntegral(sp.exp(_free + sp.I * dot(u, v - X.T * w)), w, u, v) / _A1_constant)
A1_AVERAGED = equation(
    mean,
    VectorIntegral(
        sp.exp(_free + sp.I * dot(u, v) - p / 2 * dot(w.T * M * w / N, u.T * Theta * u / p)), w, u, v
    )
    / _A1_constant,
)
A2 = equation(
    mean,
    VectorIntegral(
        sp.exp(
            _free
            + sp.I * dot(u, v)
            - p / 2 * dot(Q_s, Q_t)
            + sp.I * dot(zetabar, zeta - W.T * w)
            + sp.I * dot(ybar, y - U.T * u)
            - dot(Qtilde_w, zeta.T * zeta - N * Q_w) / 2
            - dot(Qtilde_s, zeta.T * S * zeta - N * Q_s) / 2
            - dot(Qtilde_u, y.T * y - p * Q_u) / 2
            - dot(Qtilde_t, y.T * T * y - p * Q_t) / 2
        ),
        *(w, zeta, zetabar, u, v, y, ybar),
    )
    / ((2 * sp.pi) ** (3 * N * n / 2) * (2 * sp.pi) ** (2 * p * n)),
)
A3 = (
    -alpha / 2 * Tr(Q_s * Q_t)
    + Tr(Q_s * Qtilde_s) / 2
    + Tr(Q_w * Qtilde_w) / 2
    + alpha / 2 * Tr(Q_u * Qtilde_u)
    + alpha / 2 * Tr(Q_t * Qtilde_t)
    - Average(LogDet(z * I_n + Qtilde_w + s * Qtilde_s), s) / 2
    - alpha / 2 * Average(LogDet(I_n - Qtilde_u - t * Qtilde_t), t)
)


def instance(count: int) -> dict[sp.Basic, sp.Basic]:
    """N = 2 and p = 3 with `count` replicas: open fields, and rational values for all else."""
    values = {**SMALL, n: count, z: 8, alpha: sp.Rational(3, 2), s: [1, 3], t: [1, 2, 4]}
    values |= {S: sp.diag(*values[s]), W: sp.Matrix([[3, 4], [-4, 3]]) / 5}
    values |= {T: sp.diag(*values[t]), U: sp.Matrix([[2, -1, 2], [2, 2, -1], [-1, 2, 2]]) / 3}
    values |= {M: values[W] * values[S] * values[W].T, Theta: values[U] * values[T] * values[U].T}
    values |= {
        field: unknowns(field.name, values[field.rows], count) for field in (w, zeta, zetabar, u, v, y, ybar)
    }
    for j, matrix in enumerate((Q_w, Q_s, Q_u, Q_t, Qtilde_w, Qtilde_s, Qtilde_u, Qtilde_t)):
        values[matrix] = (sp.Matrix([[j + 2, 1], [1, j**2 + 1]]) / 500)[:count, :count]
    return values


def split_integrand(line: sp.Eq) -> tuple[sp.Expr, sp.Expr]:
    """The constant before the exponential, and the exponent."""
    return exponent_of(line.rhs.replace(VectorIntegral, lambda integrand, *_: integrand))


@claim(
    "disorder-average",
    "checked",
    statement="$Z^n$ is an integral in which $X$ enters linearly, and its mean couples the replicas through "
    "$w^T M w$ and $u^T Theta u$.",
    conditions="Jointly Gaussian entries. The power of $2 pi$ is that of the whole product. The integral "
    "over $u$ comes before that over $v$.",
    method="For $N = 2$, $p = 3$ and $n$ = 1 and 2, with non-diagonal $M$ and $Theta$, every integral is "
    "done exactly.",
    printed={"A1": A1, "A1 second line": A1_AVERAGED},
)
def disorder_average(printed: Printed, models: Models) -> Check:
    constant, exponent = split_integrand(printed["A1"])
    averaged_constant, averaged = split_integrand(printed["A1 second line"])
    yield equal(printed["A1 second line"].lhs, Average(printed["A1"].lhs, Z), "the left side is averaged")
    for count in (1, 2):
        values = instance(count)
        values[Z] = evaluate(PARTITION_FUNCTION.rhs, values)
        power, integral = evaluate(printed["A1"], values)
        yield equal(power, integral, f"the first line is $Z^n$ for a given $X$, with $n = {count}$")
        conjugate = sp.Matrix([evaluate(exponent, values)]).jacobian(list(values[u]))
        yield equal(list(conjugate), list(evaluate(sp.I * (v - X.T * w), values)), "$u$ imposes $v = X^T w$")

        entries = unknowns("X", SMALL[N], SMALL[p])
        flat = entries.reshape(len(entries), 1)
        covariance = sp.kronecker_product(values[M], values[Theta]) / SMALL[N]
        law = sp.exp(-flat.dot(covariance.inv() * flat) / 2)
        weighted = gaussian_integral(law * sp.exp(evaluate(exponent, {**values, X: entries})), list(flat))
        factor, result = exponent_of(weighted / gaussian_integral(law, list(flat)))
        expected = (evaluate(averaged_constant / constant, values), evaluate(averaged, values))
        yield equal((factor, result), expected, f"its mean over $X$ is the second line, with $n = {count}$")


@claim(
    "site-integrals",
    "checked",
    equations=["34", "59", "72"],
    statement="With the overlaps fixed by their conjugates, the integrals over the sites give $exp(N S)$, "
    "where $S$ is the action, also if $M$ and $Theta$ are not diagonal. The actions of cases 1 and 2 come in "
    "the same way.",
    conditions="The power of $2 pi$ is that of the whole product, and the overlaps and conjugates are held "
    "fixed.",
    method="For $N = 2$, $p = 3$ and $n$ = 1 and 2, the Gaussian integral over all $18 n$ variables is done "
    "exactly.",
    printed={"A2": A2, "A3": A3},
)
def site_integrals(printed: Printed, models: Models) -> Check:
    yield equal(printed["A2"].lhs, A1_AVERAGED.lhs, "eqs. A1 and A2 have the same left side")
    for count in (1, 2):
        values = instance(count)
        weight = evaluate(printed["A2"].rhs, values)
        for name, action in (("eq. A3", printed["A3"]), ("the action of case 3", models.case3.action)):
            yield equal(
                weight, sp.exp(sp.expand(evaluate(N * action, values))), f"{name}, with $n = {count}$"
            )

        rotated = {**values, zeta: evaluate(W.T * w, values), y: evaluate(U.T * u, values)}
        overlaps = {Q_w: w.T * w / N, Q_s: w.T * M * w / N, Q_u: u.T * u / p, Q_t: u.T * Theta * u / p}
        rotated |= {matrix: evaluate(overlap, values) for matrix, overlap in overlaps.items()}
        exponents = (evaluate(split_integrand(line)[1], rotated) for line in (printed["A2"], A1_AVERAGED))
        yield equal(next(exponents), next(exponents), "where its constraints hold, eq. A2 is eq. A1")

    # Case 1 has Theta = I and leaves the overlap of u unfixed; case 2 has M = I, so that Q_s is Q_w.
    zero = sp.zeros(2)
    case1 = {T: sp.eye(3), Qtilde_u: zero, Qtilde_t: zero, Q_t: evaluate(u.T * u / p, values)}
    case2 = {S: sp.eye(2), Qtilde_u: zero, Qtilde_s: zero, Q_s: values[Q_w]}
    for case, model, changes in ((1, models.case1, case1), (2, models.case2, case2)):
        action = evaluate(N * model.action, values)
        weight = evaluate(printed["A2"].rhs, values | changes)
        yield equal(weight, sp.exp(sp.expand(action)), f"the action of case {case}, with $n = 2$")


saddle_point_method = Claim(
    id="saddle-point-method",
    status="assumed",
    equations=["A2", "A3"],
    summary="the saddle-point method",
    statement="For large $N$, the integral over the overlaps and their conjugates is given by its saddle "
    "point.",
    method="This is the saddle-point method. That the contour can be moved through the saddle is not shown.",
)


CLAIMS = [disorder_average, site_integrals, saddle_point_method]
