"""Kinds of table on which a plain test of the correlation matrix miscounts."""

import json

import numpy as np
import pytest
from scipy.signal import lfilter

from solvers import analyze


def factors(rng, rows, columns):
    return rng.normal(size=(rows, 3)) @ rng.normal(size=(3, columns)) + rng.normal(size=(rows, columns))


def extreme_row(rng, rows, columns):
    return factors(rng, rows, columns) * np.r_[30, np.ones(rows - 1)][:, None]


def moving_average(rng, rows, columns):
    noise = rng.normal(size=(rows + 1, columns))
    return noise[1:] + 0.25 * noise[:-1]


def persistent_factors(rng, rows, columns):
    return lfilter([1], [1, -0.8], factors(rng, rows, columns), axis=0)


def centred_rows(rng, rows, columns):
    noise = rng.normal(size=(rows, columns))
    return noise - noise.mean(axis=1, keepdims=True)


def rounded_shares(rng, rows, columns):
    return rng.dirichlet([2] * columns, rows).round(4)


def group_residuals(rng, rows, columns):
    groups = rng.normal(size=(6, rows // 6, columns))
    return (groups - groups.mean(axis=1, keepdims=True)).reshape(-1, columns)


def one_noisy_column(rng, rows, columns):
    loadings = [[1] * columns, [0.12, -0.12] * (columns // 2)]
    table = rng.normal(size=(rows, 2)) @ loadings + 0.15 * rng.normal(size=(rows, columns))
    return np.column_stack([table, rng.normal(size=rows)])


def few_columns(rng, rows, columns):
    signal = rng.normal(size=(rows, 3)) @ (rng.normal(size=(3, columns)) * [[3], [0.7], [0.5]])
    return signal + 0.2 * rng.normal(size=(rows, columns))


def sorted_classes(rng, rows, columns):
    return np.repeat(rng.normal(size=(4, columns)), rows // 4, axis=0) + rng.normal(size=(rows, columns))


def skewed(rng, rows, columns):
    return rng.lognormal(size=(rows, columns))


@pytest.mark.parametrize(
    ("kind", "shape", "signals", "note"),
    [
        (extreme_row, (500, 50), 3, "row 1: up to"),
        (moving_average, (60, 500), 0, "successive rows are correlated"),
        (persistent_factors, (100, 40), 3, "successive rows are correlated"),
        (centred_rows, (2000, 10), 0, "the columns obey 1 linear relation"),
        (rounded_shares, (400, 8), 0, "the columns obey 1 linear relation"),
        (group_residuals, (60, 500), 0, "the rows obey 5 linear relations"),
        (one_noisy_column, (900, 20), 2, ""),
        (few_columns, (300, 8), 3, ""),
        (sorted_classes, (200, 30), 3, ""),
        (skewed, (3000, 8), 0, ""),
    ],
)
def test_the_count_is_right_in_nine_seeds_of_ten(kind, shape, signals, note):
    reports = [analyze(kind(np.random.default_rng(seed), *shape)) for seed in range(10)]
    assert reports[0].signals == signals and note in " ".join(reports[0].notes)
    assert sum(report.signals == signals for report in reports) >= 9
    for report in reports:
        assert (
            np.sum(report.eigenvalues > report.threshold) == np.sum(report.p_values < 0.05) == report.signals
        )


def test_a_table_without_noise_has_its_rank_as_the_count():
    rng = np.random.default_rng(0)
    for rows, columns in (100, 20), (30, 200):
        report = analyze(rng.normal(size=(rows, 3)) @ rng.normal(size=(3, columns)))
        assert report.signals == 3 and "no noise" in report.notes[-1]
        assert json.loads(report.to_json())["signals"] == 3


def test_noise_levels_are_in_the_datas_units():
    rng, levels = np.random.default_rng(0), np.geomspace(1e-3, 1e3, 20)
    for kind, gain in (factors, 1), (extreme_row, 1), (persistent_factors, 1 / 0.6):
        assert analyze(kind(rng, 3000, 20) * levels).noise_levels == pytest.approx(gain * levels, rel=0.1)


def test_p_values_of_noise_are_spread_out_and_not_too_small():
    rng = np.random.default_rng(0)
    p = np.array([analyze(rng.normal(size=(150, 30))).p_values[0] for _ in range(100)])
    assert np.mean(p < 0.2) <= 0.25 and np.mean(p < 0.7) > 0.4


def test_a_noise_law_that_does_not_fit_is_warned_of():
    rng = np.random.default_rng(0)
    repeated = analyze(rng.permutation(np.tile(rng.normal(size=(150, 80)), (2, 1))))
    assert not repeated.fit.is_good and "not to be trusted" in str(repeated).replace("\n" + " " * 15, " ")
    assert analyze(factors(rng, 300, 80)).fit.is_good


@pytest.mark.parametrize("matrix", [np.corrcoef, np.cov, lambda table: np.corrcoef(table).round(2)])
def test_a_covariance_matrix_is_refused(matrix):
    with pytest.raises(ValueError, match="give the observations"):
        analyze(matrix(np.random.default_rng(0).normal(size=(60, 200))))
