import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from solvers import Ensemble

CASE3 = Ensemble(4, "uniform(1,5)", "uniform(0,2)")


def test_case_3_against_a_separate_solver(precise):
    (outlier,) = CASE3.outliers(s=12, digits=25)
    assert abs(outlier.value - mpmath.mpf("53.77780799528812003049")) < 1e-20
    assert abs(outlier.overlap - mpmath.mpf("0.842640241429343415679")) < 1e-21
    assert abs(CASE3.outlier_strength("53.77780799528812003049", digits=25) - 12) < 1e-20
    assert abs(CASE3.shrinkage(10, 25) - mpmath.mpf("3.070930604802717457824")) < 1e-21


def test_a_signal_against_mp_boundary():
    ensemble = Ensemble.sample_covariance(200, 600, s="atoms(1:1,3:2,10:2)", t="atoms(0.5,1.5)")
    top = ensemble.outliers(signal=20)[-1]
    assert (top.value, top.overlap**0.5) == pytest.approx((29.1026055701129, 0.897858791713355), rel=1e-13)
    assert ensemble.critical_strength("signal") == pytest.approx(7.52993182865934, rel=1e-13)
    assert ensemble.outlier_strength(top.value, "signal") == pytest.approx(20, rel=1e-11)


@pytest.mark.parametrize("theta", [Fraction(1, 5), Fraction(3, 2) + Fraction(1, 10**30), Fraction(10**9)])
def test_the_spiked_model_after_paul(theta):
    (outlier,) = Ensemble.sample_covariance(1, 4).outliers(s=theta)
    gamma = Fraction(1, 4)
    assert outlier.value == float(theta + gamma * theta / (theta - 1))
    assert outlier.overlap == float((1 - gamma / (theta - 1) ** 2) / (1 + gamma / (theta - 1)))


def test_at_the_threshold_it_is_absorbed():
    assert (
        Ensemble(4).outliers(s="3/2") == Ensemble(4).outliers(s="1/2") == Ensemble(4).outliers(signal=2) == []
    )


@pytest.mark.parametrize(
    ("alpha", "s", "t", "source", "strength", "count"),
    [
        (8, [1, 9], [1], "s", 4, 1),
        (0.25, [1, 2], [1], "t", 0.1, 1),
        (0.125, [1], [1, 9], "t", 4, 1),
        (8, [1, 9], [1, 2], "signal", 150, 2),
        (0.25, [1, 2], [1, 3], "signal", 12, 1),
        (0.125, [0, 1, 1, 1], [1, 9], "signal", 20, 2),
    ],
)
def test_against_simulation_at_two_sizes(alpha, s, t, source, strength, count):
    ensemble, rng, errors = Ensemble(alpha, s, t), np.random.default_rng(0), []
    outliers = ensemble.outliers(**{source: strength})
    assert len(outliers) == count
    assert ensemble.outlier_strength([o.value for o in outliers], source) == pytest.approx(strength, rel=1e-9)
    for short in 16, 128:
        n, p = (short, int(alpha * short)) if alpha > 1 else (int(short / alpha), short)
        found = []
        for _ in range(60):
            rows, columns = np.resize(s, n).astype(float), np.resize(t, p).astype(float)
            a, b = (v / np.linalg.norm(v) for v in (rng.normal(size=n), rng.normal(size=p)))
            if source != "signal":
                (rows if source == "s" else columns)[0], a, b = strength, np.eye(1, n)[0], np.eye(1, p)[0]
            X = np.sqrt(np.outer(rows, columns) / n) * rng.normal(size=(n, p))
            left, values, right = np.linalg.svd(
                X + (source == "signal") * strength**0.5 * np.outer(a, b), False
            )
            overlaps = (right @ b if source == "t" else a @ left) ** 2
            nearest = [np.argmin(abs(values**2 - o.value)) for o in outliers]
            found.append(
                [
                    (values[k] ** 2 / o.value - 1, overlaps[k] - o.overlap)
                    for k, o in zip(nearest, outliers, strict=True)
                ]
            )
        errors.append(np.sqrt(np.mean(np.square(found))))
    assert abs(np.mean(found, axis=0)).max() < 0.02
    assert errors[1] < 0.6 * errors[0]  # 1/sqrt(8) = 0.35


@pytest.mark.parametrize("alpha", [0.5, 3])
def test_shrinkage_against_the_oracle_at_two_sizes(alpha):
    ensemble, rng, errors = Ensemble(alpha, "atoms(1,4)", "atoms(1,3)"), np.random.default_rng(0), []
    for n in 50, 400:
        X = ensemble.sample(n, rng)
        values, vectors = np.linalg.eigh(X @ X.T)
        misses = np.repeat([1, 4], n // 2) @ vectors**2 - ensemble.shrinkage(values)
        errors.append(np.sqrt(np.mean(misses**2)))
    assert abs(misses.reshape(4, -1).mean(axis=1)).max() < 0.04
    assert errors[1] < 0.6 * errors[0]


@pytest.mark.parametrize("alpha", ["1/2", 1, 4])
def test_shrinkage_keeps_the_trace_and_is_continuous(alpha):
    ensemble = Ensemble(alpha, "uniform(1,5)", "atoms(1,2)")
    assert ensemble.expect(ensemble.shrinkage) == pytest.approx(3, rel=1e-10)
    for edge in np.ravel(ensemble.support()):
        near = ensemble.shrinkage([edge * (1 - 1e-14), edge, edge * (1 + 1e-14) + 1e-30])
        assert near == pytest.approx(near[1], rel=1e-5)


def test_shrinkage_exactly_on_an_edge_and_at_an_outlier():
    assert Ensemble(4, 2).shrinkage([2, 18]) == pytest.approx(2, rel=1e-13)
    (outlier,) = Ensemble(4).outliers(s=3)
    assert Ensemble(4).shrinkage(outlier.value) == pytest.approx(1 + 2 * outlier.overlap, rel=1e-11)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CASE3.outliers(), "exactly one"),
        (lambda: CASE3.outliers(s=1, t=2), "exactly one"),
        (lambda: CASE3.outliers(s=-1), "positive"),
        (lambda: CASE3.outlier_strength(10), "in a band"),
        (lambda: CASE3.outlier_strength(1, "signal"), "no positive signal"),
        (lambda: CASE3.critical_strength("M"), "'signal'"),
        (lambda: Ensemble(4, t="exponential(1)").critical_strength(), "unbounded"),
        (lambda: CASE3.shrinkage(-1), "not negative"),
        (lambda: CASE3.shrinkage(math.inf), "finite"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
