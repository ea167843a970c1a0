"""The spectrum that the noise has in the correlation matrix itself, where it is not equalised.

That is the paper's case 3, with the fitted variances of the columns as s and the covariance of the rows as t.
"""

from fractions import Fraction

import numpy as np

from solvers.analysis import serial
from solvers.analysis.equalise import Equalised
from solvers.analysis.standardise import Components
from solvers.ensemble import Ensemble
from solvers.numerics.types import Doubles

_UNEQUAL = 2.5  # standard errors, by which the rows' variances must scatter more than chance allows
_LARGEST_PROJECTION = 1000
_ROWS_OF_SERIES = 400  # enough for the spectrum of the rows' covariance


def noise_law(components: Components, fit: Equalised) -> tuple[Ensemble, bool]:
    """And whether the rows differ in variance."""
    k, (rows, columns) = fit.factors, fit.dimensions
    eigenvalues, scores, loadings = components.eigenvalues[k:], components.scores, components.loadings
    removed = np.column_stack([loadings[:, :k], components.column_constraints])
    s = _projected_spectrum(loadings[:, k:] ** 2 @ eigenvalues, removed) if removed.size else np.ones(columns)
    fitted = np.column_stack([components.row_constraints, scores[:, :k]])
    t = _row_variances(scores[:, k:] ** 2 @ eigenvalues, fitted, s)
    is_unequal = t is not None
    if len(fit.scales.partial):
        t = _with_autoregression(fit.scales.extremes, fit.scales.rows, fit.scales.partial)
    alpha = Fraction(rows, columns)
    return Ensemble(alpha, s=_merged(s) / float(alpha), t=1 if t is None else _merged(t)), is_unequal


def _with_autoregression(extremes: Doubles, variances: Doubles, partial: Doubles) -> Doubles:
    """The eigenvalues of the covariance of the first rows, once they are centred; with mean 1."""
    count = min(len(variances), _ROWS_OF_SERIES)
    root = np.linalg.inv(serial.whitened(np.eye(count), partial)) * np.sqrt(variances[:count])
    root *= np.sqrt(extremes[:count])[:, None]
    t = np.linalg.svd(root - root.mean(axis=0), compute_uv=False)[:-1] ** 2
    return np.asarray(t / t.mean())


def _projected_spectrum(diagonal: Doubles, removed: Doubles) -> Doubles:
    """The spectrum of P diag(v) P, given its diagonal. P projects out the orthonormal columns `removed`."""
    size, k = removed.shape
    leverage = (removed**2).sum(axis=1)
    v = diagonal / np.maximum(1 - leverage, 1e-3)
    for _ in range(5):
        left = v * (1 - 2 * leverage) + ((removed @ (removed.T * v @ removed)) * removed).sum(axis=1)
        v = v * diagonal / np.maximum(left, 1e-30)
    if size > _LARGEST_PROJECTION:  # by interlacing an upper bound, and a close one as k is far smaller
        return np.sort(v)[k:]
    root = np.diag(np.sqrt(v)) - removed @ (removed.T * np.sqrt(v))
    return np.linalg.eigvalsh(root @ root.T)[k:]


def _row_variances(squares: Doubles, fitted: Doubles, s: Doubles) -> Doubles | None:
    """The rows' sums of squares at mean 1, less the spread that chance adds. None if that is all of it."""
    share = np.maximum(1 - (fitted**2).sum(axis=1), 1e-3)  # of a row's noise, that the fit leaves in it
    t = squares / share
    t /= t.mean()
    chance = 2 * np.sum(s**2) / np.sum(s) ** 2  # the relative variance of a sum of Gaussian squares
    if t.var() <= chance * (1 + _UNEQUAL * np.sqrt((2 + 6 * chance) / len(t))):
        return None
    t = _projected_spectrum(share * (1 + (t - 1) * np.sqrt((1 - chance / t.var()) / (1 + chance))), fitted)
    return t / t.mean()


def _merged(variances: Doubles) -> Doubles:
    """Variances within 2% of each other replaced by their mean, which leaves the solver few atoms."""
    variances = np.where(variances > 1e-12 * variances.max(), variances, 0)
    with np.errstate(divide="ignore"):
        _, group = np.unique(np.floor(50 * np.log(variances / variances.max() * 0.999)), return_inverse=True)
    return np.asarray((np.bincount(group, variances) / np.bincount(group))[group])
