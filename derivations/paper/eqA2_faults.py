"""Appendix A: what it leaves unsaid, and its misprints."""

import sympy as sp

from derivations.algebra import Average, with_law
from derivations.claims import Check, Models, Printed, claim, differs, equal
from derivations.claims.instances import evaluate
from derivations.diagrams import planar_moment
from derivations.paper.eq025_replica_trick import REPLICATED
from derivations.paper.eqA1_disorder_average import A1, A2, W, dot, instance, split_integrand, w, zeta
from derivations.paper.notation import PARTITION_FUNCTION, M
from derivations.series import moment
from derivations.symbols import (
    N,
    Qtilde_w,
    alpha,
    n,
    s,
    t,
)


@claim(
    "covariance-is-not-enough",
    "refuted",
    kind="gap",
    where="before eq. A1",
    summary="The average over $X$ needs more than the covariance that the paper states. It is exact for "
    "Gaussian entries; others with the same covariance can have another density.",
    statement="The covariance $E[x_(i mu) x_(j nu)] = m_ij theta_(mu nu)$ alone gives the average in eq. A1, "
    "and so the density.",
    counterexample="Take independent Gaussians, and multiply each column by 0 or $sqrt(2)$ at the toss of a "
    "coin. The covariance is still that of $M = I$ and $Theta = I$, but at $alpha = 4$, $<lambda^2>$ is 24, "
    "not 20.",
    correction="Eq. A1 is exact for jointly Gaussian entries. Uncorrelated entries that are not independent "
    "can have another density.",
    method="Given the coins the entries are Gaussian, so the planar diagrams give the moment with $t$ = 0 or "
    "2.",
)
def covariance_is_not_enough(printed: Printed, models: Models) -> Check:
    coin = {0: 1, 2: 1}
    variance = with_law(Average(t, t), t, coin)
    yield equal(variance, 1, "each entry has variance 1")
    true = with_law(with_law(planar_moment(2), s, 1), t, coin).subs(alpha, 4)
    predicted = with_law(with_law(moment(2, models.case3), s, 1), t, variance).subs(alpha, 4)
    yield equal([true, predicted], [24, 20], "$<lambda^2>$ is 24, where the covariance predicts 20")


@claim(
    "misprinted-measures",
    "refuted",
    kind="misprint",
    equations=["29", "A1", "A2"],
    summary="The power of $2 pi$ stands inside the product over replicas, and eq. A2 leaves out the "
    "integrals over the overlaps.",
    statement="The measures of eqs. 29, A1 and A2 are as printed.",
    counterexample="Each has the whole power of $2 pi$ inside the product over replicas, so for $N = n = 2$ "
    "eq. 29 is too small by $(2 pi)^2$. The right side of eq. A2 changes with the conjugate overlaps, and "
    "the left side has none.",
    correction="The power of $2 pi$ stands once, before the product. Eq. A2 lacks the integrals over the "
    "overlaps and their conjugates. Neither slip reaches the actions.",
    method="The integrals are done exactly for $N = 2$ and $p = 3$, with the measures of eqs. 29 and A1 read "
    "to the letter.",
)
def misprinted_measures(printed: Printed, models: Models) -> Check:
    values = instance(2)
    true = evaluate(PARTITION_FUNCTION.rhs**n, values)
    for number, line in (("29", REPLICATED), ("A1", A1)):
        corrected = evaluate(line.rhs, values)
        literal = corrected * evaluate(split_integrand(line)[0] ** (n - 1), values)
        yield differs(literal, true, f"eq. {number} to the letter, and $Z^2$")
        if number == "29":
            yield equal(literal * (2 * sp.pi) ** 2, true, "it is too small by $(2 pi)^2$")
        yield equal(corrected, true, f"eq. {number} with the constant taken once")
    values = instance(1)
    moved = {**values, Qtilde_w: sp.eye(1)}
    yield differs(
        evaluate(A2.rhs, values), evaluate(A2.rhs, moved), "eq. A2 at two values of the conjugate of $Q_w$"
    )


@claim(
    "misprinted-summation-index",
    "refuted",
    kind="misprint",
    where="after eq. A1",
    summary="A sum over $i$ is written as one over $k$.",
    statement="The overlap $w_a^T M w_b/N$ is $sum_k z_ia z_ib s_i/N$.",
    counterexample="The term does not depend on $k$, so the sum is its $i$-th term alone. For $s = (1, 3)$ "
    "and $z_a = z_b = (1, 1)$ that is 1 or 3, and the overlap is 2.",
    correction="The sum runs over $i$.",
    method="Both sums are compared with the overlap, for a non-diagonal 2 x 2 matrix $M$.",
)
def misprinted_summation_index(printed: Printed, models: Models) -> Check:
    values = instance(1)
    overlap = evaluate(dot(w, M * w) / N, {**values, w: values[W] * values[zeta]})
    terms = [entry**2 * eigenvalue for entry, eigenvalue in zip(values[zeta], values[s], strict=True)]
    ones = dict.fromkeys(values[zeta], 1)
    for i, term in enumerate(terms, start=1):
        yield differs(term.subs(ones), overlap.subs(ones), f"the sum over $k$ at $i = {i}$, and the overlap")
    yield equal(sum(terms) / values[N], overlap, "the sum over $i$ is the overlap")


CLAIMS = [covariance_is_not_enough, misprinted_measures, misprinted_summation_index]
