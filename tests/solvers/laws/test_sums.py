import numpy as np
import pytest

from solvers import Ensemble
from solvers.laws.sums import Clusters

RNG = np.random.default_rng(0)
SPECTRA = {
    "flat": RNG.uniform(1, 5, 5000),
    "many decades": RNG.lognormal(0, 6, 5000),
    "tight groups": np.repeat([1, 2, 50], 1500) * (1 + 1e-12 * RNG.random(4500)),
}


@pytest.mark.parametrize("name", SPECTRA)
def test_clusters_against_the_plain_sum_in_long_doubles(name):
    reciprocals = 1 / np.sort(SPECTRA[name])
    weights = RNG.random(len(reciprocals))
    v = RNG.choice(reciprocals, 60) * (RNG.uniform(-1, 3, 60) - 1j * 10 ** RNG.uniform(-12, 1, 60))
    sums = Clusters(reciprocals, weights).sums(v, lambda d: [1 / d, 1 / d**2], 2)
    ratios = 1 / (reciprocals.astype(np.longdouble) - v[:, None])
    conditioning = 1 + abs(v) * abs(ratios).max(axis=1)
    for k, total in enumerate(sums, 1):
        assert (abs(total - ratios**k @ weights) < 2e-15 * conditioning * (abs(ratios) ** k @ weights)).all()
    assert (abs(sums[0].imag / (ratios.imag @ weights) - 1) < 2e-15 * conditioning).all()


def test_the_density_of_many_atoms_against_twenty_digits():
    ensemble = Ensemble(4, SPECTRA["flat"])
    x = np.linspace(*ensemble.support()[0], 402)[1:-1]
    assert ensemble.pdf(x)[::133] == pytest.approx(ensemble.pdf(x[::133], 20).astype(float), rel=1e-11)
    assert ensemble.cdf(x[100]) == pytest.approx(float(ensemble.cdf(x[100], 20)), rel=1e-11)
