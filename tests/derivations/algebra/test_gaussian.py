import numpy as np
import pytest
import sympy as sp

from derivations.algebra.gaussian import gaussian_integral

x, y = sp.symbols("x y", real=True)


@pytest.mark.parametrize("factor", [sp.S.One, x, 3 + x * y - 2 * y**2])
@pytest.mark.parametrize("exponent", [-(x**2) - y**2, 1 - x**2 + x * y - 2 * y**2 + x - sp.I * y])
def test_against_the_trapezoidal_rule(factor, exponent):
    integrand, grid = factor * sp.exp(exponent), np.arange(-40, 41) / 4
    expected = sp.lambdify((x, y), integrand)(*np.meshgrid(grid, grid)).sum() / 16
    assert complex(gaussian_integral(integrand, [x, y])) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("integrand", [sp.exp(-(x**4)), sp.exp(-(x**2) * y), x**3 * sp.exp(-(x**2) - y**2)])
def test_a_higher_degree_is_refused(integrand):
    with pytest.raises(ValueError, match="not quadratic"):
        gaussian_integral(integrand, [x, y])


def test_a_flat_direction_is_refused():
    with pytest.raises(ValueError, match="degenerate"):
        gaussian_integral(sp.exp(-((x - y) ** 2)), [x, y])
