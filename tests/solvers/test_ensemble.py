"""The interface: how numbers are read and returned, what is refused, and that no state leaks."""

import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest

from solvers import AccuracyError, Ensemble

CASE_3 = 4, "uniform(1,5)", "uniform(0,2)"


def answers(ensemble, digits):
    methods = ensemble.pdf, ensemble.cdf, ensemble.green
    return ensemble.edges(digits), ensemble.moment(-5, digits), [method("3.3", digits) for method in methods]


def in_new_process(code, **environment):
    prefix = f"import os, sys; os.environ.update({environment}); from solvers import Ensemble; "
    root = Path(__file__).parents[2]
    return subprocess.check_output([sys.executable, "-c", prefix + code], cwd=root, text=True)


@pytest.mark.parametrize("alpha", [0.1, np.float32(0.1), "0.1", "1e-1", Fraction(1, 10), Decimal("0.1")])
def test_a_parameter_means_the_decimal_that_it_prints_as(alpha):
    assert Ensemble(alpha).edges(40) == Ensemble("1/10").edges(40)


def test_points_and_eigenvalues_are_the_very_doubles():
    assert Ensemble(4).pdf(1.1, 40) == Ensemble(4).pdf(Fraction(1.1), 40) != Ensemble(4).pdf("1.1", 40)
    assert Ensemble(4, [0.1]).edges(40) == Ensemble(4, Fraction(0.1)).edges(40) != Ensemble(4, 0.1).edges(40)


def test_global_precision_is_neither_used_nor_changed():
    results = []
    for dps in 5, 200:
        with mpmath.workdps(dps):
            results.append(answers(Ensemble(*CASE_3), 40))
            assert mpmath.mp.dps == dps
    assert results[0] == results[1]


def test_threads_at_different_digits():
    digits, shared = [20, 200, None, 50, 20, 120], Ensemble(*CASE_3)
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda each: answers(shared, each), digits))
    assert together == [answers(Ensemble(*CASE_3), each) for each in digits]
    assert mpmath.mp.dps == 15


def test_results_are_the_same_without_gmpy2_in_mpmath():
    code = (
        "import mpmath; e = Ensemble(4, list(range(1, 20)), 'gamma(2.5,1)'); "
        "values = [e.edges(40)[0].value, e.pdf(50, 40), e.moment(-6, 40)]; "
        "print(mpmath.libmp.BACKEND, mpmath.nstr(values, 40))"
    )
    fast, plain = in_new_process(code).split(" ", 1), in_new_process(code, MPMATH_NOGMPY="1").split(" ", 1)
    assert (fast[0], plain[0]) == ("gmpy", "python") and fast[1] == plain[1]


def test_solving_loads_neither_sympy_nor_matplotlib():
    code = "Ensemble(4, 'uniform(1,5)').pdf(3); "
    code += "print({'sympy', 'matplotlib', 'scipy', 'flint'} & set(sys.modules))"
    assert in_new_process(code).strip() == "set()"


def test_immutable_and_picklable():
    for ensemble in Ensemble(*CASE_3), Ensemble.sample_covariance(3, 10, "lognormal(0,0.5)", [1, 2]):
        rho = ensemble.pdf(2)
        copy = pickle.loads(pickle.dumps(ensemble))
        assert (copy, hash(copy), copy.pdf(2)) == (ensemble, hash(ensemble), rho)
        with pytest.raises(AttributeError):
            ensemble.alpha = 2


def test_a_law_does_not_follow_its_array():
    eigenvalues = np.array([1.0, 2.0])
    ensemble = Ensemble(4, eigenvalues)
    eigenvalues *= 10
    assert ensemble.moment(1) == 6


def test_results_take_the_shape_of_the_points():
    ensemble = Ensemble(4)
    for method in ensemble.pdf, ensemble.cdf, ensemble.ppf, ensemble.green:
        assert isinstance(method(0.5), float) and isinstance(method(0.5, 20), mpmath.mpf)
        assert method(np.full((2, 3), 0.5)).shape == method(np.full((2, 3), 0.5), 20).shape == (2, 3)
        assert method([]).shape == (0,)


@pytest.mark.parametrize(
    "laws", [("atoms(1,20)", "uniform(1,2)"), (1, "beta(1,4,1,2)"), ("exponential(1)", 2)]
)
def test_sample_covariance_is_the_spectrum_over_alpha(laws):
    plain, scaled = Ensemble("1/4", *laws), Ensemble.sample_covariance(400, 100, *laws)
    for edge, expected in zip(scaled.edges(), plain.edges(), strict=True):
        assert edge.value == pytest.approx(4 * expected.value, rel=1e-13)
        assert edge.coefficient == pytest.approx(expected.coefficient / 4 ** (1 + edge.exponent), rel=1e-11)
    x = plain.ppf(0.9)
    assert [4 * scaled.pdf(4 * x), scaled.cdf(4 * x)] == pytest.approx([plain.pdf(x), 0.9], rel=1e-10)
    assert scaled.moment(2) == pytest.approx(16 * plain.moment(2))


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (lambda: Ensemble(0), "alpha must be positive"),
        (lambda: Ensemble(math.nan), "alpha must be a finite"),
        (lambda: Ensemble(True), "alpha must be a finite"),
        (lambda: Ensemble("1/0"), "divides by zero"),
        (lambda: Ensemble("1e999999999"), "limit on exponents"),
        (lambda: Ensemble("1" * 300_000), "limit of 200,000 characters"),
        (lambda: Ensemble(4).pdf("1e-99999999"), "limit on exponents"),
        (lambda: Ensemble(4).pdf(mpmath.mpf(2) ** 10**12), "limit on exponents"),
        (lambda: Ensemble(4).pdf([1, math.nan]), "not NaN"),
        (lambda: Ensemble(4).pdf(1j), "must be real"),
        (lambda: Ensemble(4).pdf([[1], [1, 2]]), "rectangular"),
        (lambda: Ensemble(4).pdf(range(10**9)), "points are past the limit"),
        (lambda: Ensemble(4).pdf(np.ones(10**6), 20), "points are past the limit"),
        (lambda: Ensemble(4).ppf(1.5), "between 0 and 1"),
        (lambda: Ensemble(4).edges(0), "digits must be from 1"),
        (lambda: Ensemble(4).edges(10**7), "limit of 100,000"),
        (lambda: Ensemble(4).edges(20.5), "digits must be an integer"),
        (lambda: Ensemble(4, "lognormal(0,1)").edges(5000), "limit of 1,000"),
        (lambda: Ensemble(4).moment(10**6), "order of a moment"),
        (lambda: Ensemble(4).moment(0.5), "must be an integer"),
        (lambda: Ensemble(4, np.ones(2 * 10**6)), "atoms are past the limit"),
        (lambda: Ensemble(10**6, np.arange(1, 10**5)).edges(), "gaps, which is past the limit"),
        (lambda: Ensemble.sample_covariance(0, 5), "variables must be from 1"),
    ],
)
def test_refusals_name_the_cause(request_, cause):
    with pytest.raises(ValueError, match=cause):
        request_()


def test_a_result_too_large_for_a_double_is_not_infinite():
    with pytest.raises(AccuracyError, match="too large for a double"):
        Ensemble(4).moment(400)
