import pytest
import sympy as sp

from derivations import Wigner, fluctuations, moment
from derivations.diagrams import finite_moment, trace_covariance
from derivations.models import FISHER
from derivations.symbols import N

x = sp.Symbol("x")


def test_case_3_against_all_wick_pairings():
    result = fluctuations(x**3)
    assert sp.expand(result.variance - sp.expand(trace_covariance(3, 3, N)).coeff(N, 0)) == 0
    assert sp.expand(result.bias - sp.expand(finite_moment(3, N)).coeff(N, -1)) == 0


def test_the_gaussian_ensembles():
    real, complex_ = (fluctuations(x**4, Wigner("W"), beta) for beta in (1, 2))
    assert (real.limit, real.bias, real.variance, complex_.bias, complex_.variance) == (2, 5, 72, 0, 36)


def test_moments_of_a_matrix_with_an_inverse():
    alpha, beta = sorted(moment(1, FISHER).free_symbols, key=str)
    assert sp.cancel(moment(1, FISHER) - alpha / (beta - 1)) == 0
    assert sp.cancel(moment(2, FISHER) - alpha**2 * beta / (beta - 1) ** 3 - alpha / (beta - 1) ** 2) == 0


@pytest.mark.parametrize("f", [sp.log(x), x**7, "x"])
def test_only_small_polynomials_have_formulas(f):
    with pytest.raises(ValueError, match="polynomial|limit"):
        fluctuations(f)
