"""What concentrates as N grows, and what does not (the text after eq. 51)."""

from itertools import combinations_with_replacement

import sympy as sp

from derivations import derive
from derivations.algebra import with_law
from derivations.claims import Check, Models, Printed, claim, equal, require
from derivations.diagrams import planar_moment, trace_covariance
from derivations.symbols import N, alpha, chi_s, chi_t, s, t, z

_ORDER = 5


def _white(expr: sp.Expr) -> sp.Expr:
    return with_law(with_law(expr, s, 1), t, 1).xreplace({alpha: sp.Integer(4)})


@claim(
    "partition-function-fluctuates",
    "refuted",
    statement="For large N, Z is concentrated at its mean, and E[f(Z)] = f(E[Z]) for an arbitrary function f "
    "(after eq. 51).",
    counterexample="With Gaussian entries, s = t = 1 and alpha = 4, the variance of log Z at a large z is "
    "2/z^2 + 20/z^3 + ..., however large N is. So Z keeps varying by a finite factor, and E[Z^2]/E[Z]^2 "
    "does not tend to 1.",
    correction="It is (1/N) log Z that concentrates, with a variance of the order of 1/N^2, and eq. 52 needs "
    "no more. The variance of log Z tends to -log(1 - Lambda)/2, where Lambda is the stability factor of "
    "q = 0, and so diverges at an edge.",
    method=f"log Z is expanded in traces through z^-{_ORDER}, and their covariances are summed over the Wick "
    "pairings of two rings, exactly in N.",
)
def partition_function_fluctuates(printed: Printed, models: Models) -> Check:
    y, small = sp.Dummy("y"), sp.Dummy()  # 1/z and 1/N
    # log Z = -(N/2) log z + the sum over k of Tr (X X^T)^k/(2 k z^k).
    terms = [
        len({j, k}) * trace_covariance(j, k, N).xreplace({N: 1 / small}) * y ** (j + k) / (4 * j * k)
        for j, k in combinations_with_replacement(range(1, _ORDER), 2)
        if j + k <= _ORDER
    ]
    yield require(
        all(term.is_polynomial(small) for term in terms),
        "for any laws no covariance grows with N, so (1/N) log Z and the moments vary by 1/N",
    )
    variance = sp.Poly(_white(sp.Add(*terms).xreplace({small: sp.S.Zero})), y)
    yield equal([variance.nth(2), variance.nth(3)], [2, 20], "the variance of log Z is 2/z^2 + 20/z^3 + ...")

    derived = derive(models.case3)
    green = y + sum(_white(planar_moment(k)) * y ** (k + 1) for k in range(1, _ORDER - 1))
    factor = _white(derived.stability_factor.xreplace({chi_t: _white(derived.scalar_equations[chi_t])}))
    top, bottom = (sp.Poly(part, y) for part in factor.xreplace({chi_s: green, z: 1 / y}).as_numer_denom())
    # The slope of -log(1 - top/bottom)/2 against that of the variance, without their denominators.
    difference = 2 * variance.diff() * bottom * (bottom - top) - (top.diff() * bottom - top * bottom.diff())
    yield require(
        difference.terms_gcd()[0][0] - 2 * bottom.terms_gcd()[0][0] >= _ORDER,
        f"it is -log(1 - Lambda)/2 through z^-{_ORDER}",
    )


CLAIMS = [partition_function_fluctuates]
