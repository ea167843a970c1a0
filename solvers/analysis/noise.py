"""The null hypothesis for a correlation matrix: its spectrum if all but k factors were noise.

The noise in observation mu of variable i has variance t_mu s_i, the paper's case 3. Both laws are estimated
from what the k factors leave. From 0, k rises to the number of eigenvalues above the threshold
until it stays.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy.special import chdtri

from solvers.ensemble import Ensemble

_UNEQUAL_LEVEL = 0.1  # lenient: overlooking unequal variances raises false alarms, assuming them costs little
_RANK_TOLERANCE = 1e-7  # of a singular value, against the largest
_LARGEST_PROJECTION = 1000


@dataclass(frozen=True)
class Null:
    ensemble: Ensemble  # of the noise eigenvalues, on the scale of the correlation matrix
    threshold: float
    factors: int
    unequal_observations: bool


def fit_null(standardised: np.ndarray, level: float) -> tuple[np.ndarray, Null]:
    """The eigenvalues of the correlation matrix, descending, and their null. Columns come standardised."""
    observations, variables = standardised.shape
    scores, singular_values, loadings = np.linalg.svd(standardised, full_matrices=False)
    rank = min(int(np.sum(singular_values > _RANK_TOLERANCE * singular_values[0])), observations - 1)
    eigenvalues = singular_values[:rank] ** 2
    components = eigenvalues, scores[:, :rank], loadings[:rank].T
    null = _null_beside(0, *components, level)
    while null.factors < (signals := int(np.sum(eigenvalues > null.threshold))) < rank:
        passed, null = null.threshold, _null_beside(signals, *components, level)
        if null.threshold >= eigenvalues[signals - 1]:  # a factor that has passed one test stays a factor
            null = replace(null, threshold=passed)
    return np.pad(eigenvalues, (0, variables - rank)), null


def _null_beside(
    k: int, eigenvalues: np.ndarray, scores: np.ndarray, loadings: np.ndarray, level: float
) -> Null:
    """The null in which the first k principal components are factors."""
    observations, variables = len(scores), len(loadings)
    # Centring and each factor use up an observation.
    freedom, dimensions = observations - 1 - k, variables - k
    s = np.ones(variables)
    if k:
        s = _projected_spectrum(loadings[:, k:] ** 2 @ eigenvalues[k:], loadings[:, :k], ceiling=1)
    fitted = np.column_stack([np.full(observations, observations**-0.5), scores[:, :k]])
    t = _observation_variances(scores[:, k:] ** 2 @ eigenvalues[k:], fitted, s)
    alpha = Fraction(freedom, dimensions)
    ensemble = Ensemble(alpha, s=_merged(s) / float(alpha), t=1 if t is None else _merged(t))
    threshold = ensemble.threshold(dimensions, level)
    if not k:
        # A correlation matrix lacks the scatter of a Wishart matrix's diagonal, which lowers its top
        # eigenvalue by this factor. Right to first order only, it may take at most half the margin above the
        # edge. With factors, the same slack pays for the error in the estimate of s.
        halfway = (threshold + ensemble.support()[-1][1]) / 2
        threshold = max(threshold / (1 + 2 / math.sqrt(freedom * dimensions)), min(halfway, threshold))
    return Null(ensemble, threshold, k, t is not None)


def _projected_spectrum(diagonal: np.ndarray, removed: np.ndarray, ceiling: float = math.inf) -> np.ndarray:
    """The spectrum of P diag(v) P, given its diagonal. P projects out the orthonormal columns `removed`."""
    size, k = removed.shape
    leverage = (removed**2).sum(axis=1)
    v = np.minimum(diagonal / np.maximum(1 - leverage, 1e-3), ceiling)
    for _ in range(5):
        left = v * (1 - 2 * leverage) + ((removed @ (removed.T * v @ removed)) * removed).sum(axis=1)
        v = np.minimum(v * diagonal / np.maximum(left, 1e-30), ceiling)
    if size > _LARGEST_PROJECTION:  # by interlacing an upper bound, and a close one as k is far smaller
        return np.sort(v)[k:]
    scaled = np.sqrt(v)[:, None] * removed
    return np.linalg.eigvalsh(np.diag(v) - scaled @ scaled.T)[k:]


def _observation_variances(squares: np.ndarray, fitted: np.ndarray, s: np.ndarray) -> np.ndarray | None:
    """The rows' sums of squares at mean 1, less the spread that chance adds. None if that is all of it."""
    share = np.maximum(1 - (fitted**2).sum(axis=1), 1e-3)  # of a row's noise, that the fit leaves in it
    t = squares / share
    t /= t.mean()
    chance = 2 * np.sum(s**2) / np.sum(s) ** 2  # the relative variance of a sum of Gaussian squares
    if len(t) * t.var() <= chance * max(chdtri(len(t) - 1, _UNEQUAL_LEVEL), len(t)):
        return None
    t = _projected_spectrum(share * (1 + (t - 1) * np.sqrt((1 - chance / t.var()) / (1 + chance))), fitted)
    return t / t.mean()


def _merged(variances: np.ndarray) -> np.ndarray:
    """Variances within 2% of each other replaced by their mean, which leaves the solver few atoms."""
    variances = np.where(variances > 1e-12 * variances.max(), variances, 0)
    with np.errstate(divide="ignore"):
        _, group = np.unique(np.floor(50 * np.log(variances / variances.max() * 0.999)), return_inverse=True)
    return (np.bincount(group, variances) / np.bincount(group))[group]
