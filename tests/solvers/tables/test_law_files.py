"""Rounded covariance matrices and eigenvalues, and units above a column."""

import io

import numpy as np
import pytest

from solvers import Ensemble
from solvers.tables import read_numbers

pytestmark = pytest.mark.filterwarnings("ignore:.*data. (skipped|dropped|took|.* only by rounding)")


def printed(values, form):
    np.savetxt(buffer := io.StringIO(), values, form, ",")
    return buffer.getvalue()


def rank(numbers):
    """With so many observations, the atom at zero is the law's own."""
    return round(len(numbers) * (1 - Ensemble(100, numbers).cdf(0)))


def test_the_sample_file(inputs):
    with pytest.warns(UserWarning, match="rank 4 of 8"):
        assert rank(read_numbers(inputs / "rounded-covariance.csv")) == 4


@pytest.mark.parametrize("form", ["%.4f", "%.6f", "%.10f", "%.4g", "%.6e", "%.18e"])
@pytest.mark.parametrize("kind", ["covariance", "correlation", "units"])
def test_rank_is_judged_by_the_digits(save, form, kind):
    rng = np.random.default_rng(0)
    for size, true_rank in [(3, 2), (4, 3), (5, 1), (8, 4), (8, 8), (40, 10), (40, 40)]:
        factor = np.linalg.qr(rng.normal(size=(size, size)))[0][:, :true_rank] * rng.uniform(1, 2, true_rank)
        if kind == "correlation":
            factor /= np.linalg.norm(factor, axis=1, keepdims=True)
        elif kind == "units":
            factor *= np.logspace(0, 2, size)[:, None]
        matrix = factor @ factor.T
        if kind == "correlation" and true_rank == 1:
            matrix = matrix.round()
        numbers = read_numbers(save(printed(matrix, form)))
        assert rank(numbers) == true_rank
        assert np.abs(numbers - matrix).max() < 2e-3 * matrix.max()


@pytest.mark.parametrize("content", ["1,0.9\n0.9,1\n", "1,0.9999\n0.9999,1\n", "2.5,0\n0,1e-9\n"])
def test_a_typed_matrix_is_exact(save, content):
    assert read_numbers(save(content)).tolist() == np.loadtxt(io.StringIO(content), delimiter=",").tolist()


@pytest.mark.parametrize(
    "content",
    ["1,2\n2,1\n", "1,1.1\n1.1,1\n", "1.000001,1.000010\n1.000010,1.000001\n", "1.532\n2.251\n-0.001\n"],
)
def test_rounding_is_no_excuse(save, content):
    with pytest.raises(ValueError, match="semidefinite|negative"):
        Ensemble(4, read_numbers(save(content)))


@pytest.mark.parametrize(
    ("content", "numbers"),
    [
        ("3.5\n1.25\n3e-16\n-7e-16\n", [3.5, 1.25, 0, 0]),
        ("3.512345\n1.25\n0.000001\n-0.000001\n", [3.512345, 1.25, 0, 0]),
        ("3.5\n1e-20\n", [3.5, 1e-20]),
    ],
)
def test_eigenvalues_that_are_noise(save, content, numbers):
    assert read_numbers(save(content)).tolist() == numbers


@pytest.mark.parametrize(
    "unit",
    ["m^2", "(m/s)^2", "[kg m^2]", "kg m2 s-2", "%", "1/s", "[-]", "in 1000 EUR", "10^-3", "m²"],
)
@pytest.mark.parametrize("name", ["variance", "eigenvalue of M"])
def test_units_above_a_column(save, name, unit):
    with pytest.warns(UserWarning, match="skipped row"):
        assert read_numbers(save(f"{name}\n{unit}\n1.5\n2.25\n3\n")).tolist() == [1.5, 2.25, 3]


@pytest.mark.parametrize("units", ["-,m^2", ",m^2"])
def test_units_above_a_numbered_column(save, units):
    assert read_numbers(save(f"k,s\n{units}\n1,1.5\n2,2.25\n3,3.5\n")).tolist() == [1.5, 2.25, 3.5]


def test_a_second_table_is_refused(save):
    with pytest.raises(ValueError, match="second table starts in row 5"):
        read_numbers(save("s\n1.5\n2\n\nt\n3\n4.5\n"))
