import numpy as np
import pytest

from derivations import derive
from derivations.algebra import with_law
from derivations.models import CASE1
from derivations.symbols import alpha, chi_s, s, z


@pytest.mark.parametrize("size", [15, 30])
def test_the_simulated_variance_of_log_z_is_set_by_the_stability_factor_at_any_size(size):
    """At alpha = 4 and z = 15, 15 G^2 - 12 G + 1 = 0. 4,000 samples give the variance to about 2%."""
    X = np.random.default_rng(0).standard_normal((4000, size, 4 * size)) / np.sqrt(size)
    log_z = -np.linalg.slogdet(15 * np.eye(size) - X @ X.transpose(0, 2, 1)).logabsdet / 2
    point = {alpha: 4, z: 15, chi_s: min(np.roots([15, -12, 1]))}
    factor = float(with_law(derive(CASE1).stability_factor, s, 1).subs(point))
    assert log_z.var() == pytest.approx(-np.log1p(-factor) / 2, rel=0.07)
