import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from solvers import analyze


def noise(observations, variables, seed=0):
    return np.random.default_rng(seed).standard_normal((observations, variables))


def planted(observations, variables, seed=0, strength=1):
    factors = noise(observations, 3, (seed, 1)) @ noise(3, variables, (seed, 2))
    return strength * factors + noise(observations, variables, seed)


def test_white_noise_is_set_against_marchenko_pastur():
    table = noise(201, 50)
    report = analyze(table * np.geomspace(1e-8, 1e8, 50) + np.geomspace(1e-6, 1e10, 50))
    assert (report.observations, report.variables, report.signals, report.notes) == (201, 50, 0, ())
    assert report.eigenvalues == pytest.approx(np.linalg.eigvalsh(np.corrcoef(table.T))[::-1])
    assert "Marchenko-Pastur" in report.null
    assert report.band == pytest.approx((0.25, 2.25))  # centring leaves 200 observations
    assert 2.25 < report.threshold < analyze(table, level=0.01).threshold < 2.6
    assert report.predicted == pytest.approx((3 / 8, 4 / 3))  # (alpha - 1)/(2 alpha), 1 + 1/(alpha - 1)
    inverse = np.linalg.inv(np.corrcoef(table.T))
    first, second = np.trace(inverse) / 50, np.sum(inverse**2) / 50
    assert report.observed == pytest.approx((1 / (2 * first), second / first**2))


ROW_VARIANCES = {
    "equal": lambda rng, size: np.ones(size),
    "uniform": lambda rng, size: rng.uniform(0, 2, size),
    "Student-t": lambda rng, size: 1 / rng.chisquare(4, size),
}


@pytest.mark.parametrize(
    ("rows", "shape"),
    [
        ("equal", (200, 50)),
        ("equal", (30, 90)),
        ("equal", (10, 20)),
        ("uniform", (120, 40)),
        ("Student-t", (60, 30)),
    ],
)
def test_pure_noise_seldom_shows_a_signal(rows, shape):
    rng = np.random.default_rng(0)
    deviations = (np.sqrt(ROW_VARIANCES[rows](rng, (shape[0], 1))) for _ in range(100))
    assert np.mean([analyze(rng.standard_normal(shape) * each).signals == 0 for each in deviations]) >= 0.93


def test_unequal_observations_widen_the_null():
    report = analyze(noise(400, 100) * np.repeat([1, 3], [320, 80])[:, None])
    assert "unequal variance" in report.null and report.signals == 0
    assert report.eigenvalues[0] == pytest.approx(report.band[1], rel=0.1)
    assert np.sum(report.eigenvalues > 2.4) > 3  # which Marchenko-Pastur would call signals
    assert report.predicted == pytest.approx(report.observed, rel=0.05)


@pytest.mark.parametrize("strength", [1, 100])
@pytest.mark.parametrize("shape", [(500, 50), (200, 20), (60, 60), (40, 150), (3000, 20)])
def test_three_factors_give_three_signals_in_any_units(shape, strength):
    table = planted(*shape, strength=strength)
    report = analyze(table)
    table[:, 4] *= 1e-4
    assert report.signals == analyze(table).signals == 3
    assert "3 factors" in report.null


@pytest.mark.parametrize("factors", [0, 3])
def test_very_wide_data_with_unequal_rows(factors):
    # The threshold is then so near the edge that what centring and the factors do to the rows counts.
    deviations = np.repeat([3, 1], [3, 9])[:, None]
    tables = (planted(12, 3000, seed, strength=factors) * deviations for seed in range(12))
    assert [analyze(table).signals for table in tables] == [factors] * 12


def test_a_dominant_factor_does_not_hide_weak_ones():
    report = analyze(planted(600, 40) + 12 * noise(600, 1, seed=5))
    assert report.signals == 4 and report.eigenvalues[1] < 1
    assert report.predicted == pytest.approx(report.observed, rel=0.05)


@pytest.mark.parametrize(
    ("table", "rank", "cause"),
    [
        (noise(10, 20), 9, "no more observations than variables"),
        (noise(20, 20), 19, "no more observations than variables"),
        (noise(3, 2000), 2, "no more observations than variables"),
        (noise(50, 4)[:, [0, 1, 2, 3, 3]], 4, "linear combinations"),
        (noise(50, 1) * [1, 2], 1, "linear combinations"),
        (noise(21, 20), 20, "band reaches 0"),
        (noise(3, 2), 2, "band reaches 0"),
    ],
)
def test_what_is_undefined_is_said_to_be(table, rank, cause):
    report = analyze(table)
    assert report.rank == rank and report.eigenvalues.sum() == pytest.approx(table.shape[1])
    assert np.isfinite([*report.eigenvalues, *report.band, report.threshold]).all()
    assert report.predicted is None and (report.observed is None) == (rank < table.shape[1])
    assert cause in report.undefined and "predicted undefined" in str(report)
    assert json.loads(report.to_json())["risk"]["predicted"] is None
    assert report.plot(Figure().subplots()).get_ylim()[1] > 0


def test_arrays_frames_and_files_agree(tmp_path):
    table = planted(80, 20)
    frame = pd.DataFrame(table, pd.date_range("2020", periods=80), [f"v{k}" for k in range(20)])
    frame.to_csv(tmp_path / "a.csv", sep=";", decimal=",", encoding="utf-16")
    frame.to_excel(tmp_path / "a.xlsx")
    np.save(tmp_path / "a.npy", table)
    expected = analyze(table)
    for source in (table.tolist(), frame, frame.reset_index(), *tmp_path.iterdir()):
        report = analyze(source)
        assert [report.threshold, *report.eigenvalues] == pytest.approx(
            [expected.threshold, *expected.eigenvalues]
        )
    assert np.array_equal(table, planted(80, 20))
    assert analyze(frame).columns == tuple(frame.columns)


def test_random_walks_get_a_note():
    assert "successive rows are correlated" in analyze(noise(200, 10).cumsum(axis=0)).notes[0]


def test_names_stay_text():
    report = analyze(pd.DataFrame(noise(30, 3)).assign(**{"<b>\x1b[2J": 1.0}))
    assert "&lt;b&gt;" in report._repr_html_() and "<b>" not in report._repr_html_()
    assert "[2J" in str(report) and "\x1b" not in str(report)


def test_plot_sets_the_histogram_against_a_density_of_the_same_mass():
    report = analyze(planted(300, 60))
    ax = report.plot(Figure().subplots())
    heights, bins, _ = ax.patches[0].get_data()
    x, density = ax.lines[0].get_data()
    assert heights @ np.diff(bins) == pytest.approx(1)
    assert np.trapezoid(density, x) == pytest.approx(1, abs=0.01)
    assert list(ax.lines[-1].get_xdata()) == list(report.equalised_eigenvalues[:3])


@pytest.mark.parametrize("level", [0, 0.9, 5, "often", np.nan])
def test_refuses_a_bad_level(level):
    with pytest.raises(ValueError, match="level"):
        analyze(noise(30, 3), level=level)
