import doctest
from itertools import product
from math import comb

import numpy as np
import pytest
import sympy as sp

from derivations import diagrams
from derivations.algebra import with_law
from derivations.diagrams import finite_moment, pairings, planar_moment, planar_pairings, trace_covariance
from derivations.symbols import alpha, s, t


def test_the_example_in_the_docstring_runs():
    failed, attempted = doctest.testmod(diagrams)
    assert attempted and not failed


@pytest.mark.parametrize("k", range(1, 6))
def test_the_planar_pairings_are_those_of_all_that_do_not_cross(k):
    assert len(set(pairings(k))) == sp.factorial2(2 * k - 1)
    assert len(planar_pairings(k)) == sp.catalan(k)
    assert set(planar_pairings(k)) == {diagram for diagram in pairings(k) if diagram.is_planar}


@pytest.mark.parametrize("k", range(1, 9))
def test_equal_variances_give_the_narayana_polynomials(k):
    narayana = sum(comb(k, j) * comb(k, j - 1) // k * alpha**j for j in range(1, k + 1))
    assert with_law(with_law(planar_moment(k), s, 1), t, 1) == narayana


ROWS, COLUMNS = [1, 3], [1, 2, 4]


def mean_of_traces(*powers):
    """Gauss-Hermite quadrature with five nodes an entry is exact up to a total power of 4."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    choices = np.array(list(product(range(5), repeat=6)))
    X = nodes[choices].reshape(-1, 2, 3) * np.sqrt(np.outer(ROWS, COLUMNS) / 2)
    eigenvalues = np.linalg.eigvalsh(X @ X.transpose(0, 2, 1))
    traces = np.prod([(eigenvalues**k).sum(axis=1) for k in powers], axis=0)
    return np.average(traces, weights=weights[choices].prod(axis=1))


def on_instance(formula):
    averaged = with_law(with_law(formula, s, dict.fromkeys(ROWS, 1)), t, dict.fromkeys(COLUMNS, 1))
    return float(averaged.subs(alpha, 1.5))


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_all_pairings_give_the_mean_at_finite_size(k):
    assert on_instance(finite_moment(k, 2)) == pytest.approx(mean_of_traces(k) / 2, rel=1e-12)


@pytest.mark.parametrize(("j", "k"), [(1, 1), (1, 2), (2, 1), (2, 2), (3, 1)])
def test_the_pairings_that_join_two_rings_give_the_covariance(j, k):
    expected = mean_of_traces(j, k) - mean_of_traces(j) * mean_of_traces(k)
    assert on_instance(trace_covariance(j, k, 2)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("enumerate_", "k"), [(pairings, 8), (planar_pairings, 13), (pairings, 0), (pairings, 1.5)]
)
def test_an_order_out_of_range_is_refused(enumerate_, k):
    with pytest.raises(ValueError, match="an integer from 1 to"):
        enumerate_(k)
