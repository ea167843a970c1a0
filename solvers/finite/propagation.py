"""The eigenvalue density of one matrix by belief propagation, eqs. 99-103.

For Im z > 0 the equations have exactly one solution with Im chi_w < 0 in every row, the physical one.
No iterate is allowed out of that half-plane, and the imaginary parts must settle too, however small they are.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from solvers.finite.anderson import Anderson
from solvers.generated.belief_propagation import column_update, row_update
from solvers.numerics.errors import AccuracyError

MAX_POINTS = 1_000_000
_BATCH = 128  # points at a time: enough for fast matrix products, and a bound on the memory
_GROUPS = 12  # rows, and columns, of the coarse problem that gives the warm start
_DEPTH = 5
_QUICK_SWEEPS = 40  # after which the warm start is given up


@dataclass(frozen=True)
class _Graph:
    """The weights that sum the messages into the fields of the columns (eq. 102) and rows (eq. 100)."""

    to_columns: np.ndarray
    to_rows: np.ndarray

    def sweep(self, z: np.ndarray, chi_w: np.ndarray) -> np.ndarray:
        """Eqs. 99-102 once. `chi_w` has a row for each point of `z`."""
        chi_u = column_update(_real_product(self.to_columns, np.ascontiguousarray(chi_w.T)))
        return np.ascontiguousarray(row_update(z, _real_product(self.to_rows, chi_u)).T)


def _real_product(weights: np.ndarray, messages: np.ndarray) -> np.ndarray:
    # Seen as real, the messages have twice the columns; a complex product would do twice the work.
    return (weights @ messages.view(float)).view(complex)


def belief_propagation(
    X: ArrayLike,
    x: ArrayLike,
    eps: float | None = None,
    *,
    tolerance: float = 1e-10,
    max_sweeps: int = 2000,
    progress: bool | None = None,
) -> np.ndarray:
    """The density of the eigenvalues of X X^T, as belief propagation estimates it (eqs. 99-103).

    It sees only the squares of the entries, so it is blind to correlations between them.

    Parameters
    ----------
    X : array_like
        The N x p matrix as `Ensemble.sample` returns it, already divided by sqrt(N).
    x : number or array_like
        Real points.
    eps : float, optional
        The distance from the real axis. The default is a millionth of the mean eigenvalue.
    tolerance : float
        A point has converged when a sweep changes no message by more than this, relatively.
    max_sweeps : int
        At the final `eps`.
    progress : bool, optional
        By default a progress bar appears on a terminal, after a second.

    Returns
    -------
    ndarray
        In the shape of `x`.

    Raises
    ------
    ValueError
        If X is no real matrix, or an option is out of range.
    AccuracyError
        If points do not converge; it names them.

    Examples
    --------
    >>> from solvers import Ensemble
    >>> belief_propagation(Ensemble(alpha=4).sample(200, rng=0), [5]).round(2).tolist()
    [0.13]
    """
    squares, mean_eigenvalue = _unit_squares(_real_array(X, "X"))
    points = _real_array(x, "x")
    if points.size > MAX_POINTS:
        raise ValueError(f"x has {points.size:,} points; the limit is {MAX_POINTS:,}")
    if eps is None:
        eps = 1e-6 * mean_eigenvalue
    if not isinstance(eps, Real) or not 0 < eps < math.inf:
        raise ValueError(f"eps must be a positive number, not {eps!r}")
    if not 1e-100 <= float(eps) / mean_eigenvalue <= 1e100 or np.any(abs(points) > 1e100 * mean_eigenvalue):
        raise ValueError(f"eps or x is more than 100 decades from the mean eigenvalue, {mean_eigenvalue:.3g}")
    if not isinstance(tolerance, Real) or not 1e-14 <= float(tolerance) <= 1e-2:
        raise ValueError(f"tolerance must lie between 1e-14 and 0.01, not {tolerance!r}")
    if not isinstance(max_sweeps, Integral) or max_sweeps < 1:
        raise ValueError(f"max_sweeps must be a positive integer, not {max_sweeps!r}")

    z = (points.ravel() + 1j * float(eps)) / mean_eigenvalue
    graph, (coarse, group_of_row) = _Graph(squares.T, squares), _coarsen(squares)
    density = np.empty(len(z))
    hidden = None if progress is None else not progress
    with tqdm(
        desc="belief propagation", total=len(z), unit="point", disable=hidden, delay=not progress
    ) as bar:
        for first in range(0, len(z), _BATCH):
            batch = z[first : first + _BATCH]
            start = _descend(coarse, batch.real + 1j * np.maximum(batch.imag, 1e-3 * abs(batch)))
            chi_w = _solve(graph, batch, start[:, group_of_row], tolerance, max_sweeps, bar.update)
            density[first : first + _BATCH] = -chi_w.imag.mean(axis=1) / (np.pi * mean_eigenvalue)  # eq. 103
    failed = points.ravel()[np.isnan(density)]
    if len(failed):
        shown = ", ".join(f"{point:.6g}" for point in failed[:10]) + ", ..." * (len(failed) > 10)
        raise AccuracyError(
            f"belief propagation did not converge at {len(failed)} of {len(z)} points (x = {shown}); "
            "raise eps, tolerance or max_sweeps"
        )
    return density.reshape(points.shape)


def _real_array(value: ArrayLike, name: str) -> np.ndarray:
    try:
        if np.iscomplexobj(value) or np.ma.is_masked(value):
            raise TypeError
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a dense array of real numbers") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or an infinite value")
    return array


def _unit_squares(X: np.ndarray) -> tuple[np.ndarray, float]:
    """The squared entries in units of the mean eigenvalue, and that unit."""
    if X.ndim != 2 or not X.size:
        raise ValueError(f"X must be a matrix with rows and columns, but its shape is {X.shape}")
    with np.errstate(over="ignore"):
        squares = np.square(X)
        mean_eigenvalue = float(squares.sum()) / len(X)
    if not 1e-200 < mean_eigenvalue < 1e200:
        raise ValueError(
            f"the mean eigenvalue of X X^T is {mean_eigenvalue:.3g}, not between 1e-200 and 1e200"
        )
    squares /= mean_eigenvalue
    return squares, mean_eigenvalue


def _coarsen(squares: np.ndarray) -> tuple[_Graph, np.ndarray]:
    """A small graph with rows, and columns, of like variance merged; and the group of each row."""
    (row_group, row_counts, row_sums), (_, column_counts, column_sums) = (
        _groups(squares.sum(axis=axis)) for axis in (1, 0)
    )
    block_sums = np.outer(row_sums, column_sums) / row_sums.sum()
    return _Graph((block_sums / column_counts).T, block_sums / row_counts[:, None]), row_group


def _groups(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The group of each sum, and each group's size and total."""
    roots = np.sqrt(sums)
    _, group = np.unique(
        np.digitize(roots, np.linspace(roots.min(), roots.max(), _GROUPS + 1)[1:-1]), return_inverse=True
    )
    return group, np.bincount(group), np.bincount(group, sums)


def _solve(
    graph: _Graph,
    z: np.ndarray,
    start: np.ndarray,
    tolerance: float,
    sweeps: int,
    tick: Callable[[int], object],
) -> np.ndarray:
    """The messages chi_w at each point; NaN where they did not converge."""
    chi_w, converged = _iterate(graph, z, start, tolerance, min(sweeps, _QUICK_SWEEPS), tick)
    if not converged.all():
        hard = ~converged
        retried, converged = _iterate(graph, z[hard], _descend(graph, z[hard]), tolerance, sweeps, tick)
        chi_w[hard] = np.where(converged[:, None], retried, complex(np.nan, np.nan))
    return chi_w


def _descend(graph: _Graph, z: np.ndarray) -> np.ndarray:
    """Rough messages at `z`, followed down from far above the real axis, where the sweep contracts."""
    height = np.maximum(z.imag, np.maximum(abs(z.real), 1))
    chi_w = np.repeat(row_update(z.real + 1j * height, 0)[:, None], len(graph.to_rows), axis=1)
    moving = np.ones(len(z), bool)
    while moving.any():
        lowered = z.real[moving] + 1j * height[moving]
        chi_w[moving] = _iterate(graph, lowered, chi_w[moving], 1e-3, _QUICK_SWEEPS)[0]
        moving = height > z.imag
        height = np.maximum(z.imag, height / 10)
    return chi_w


def _iterate(
    graph: _Graph,
    z: np.ndarray,
    chi_w: np.ndarray,
    tolerance: float,
    sweeps: int,
    tick: Callable[[int], object] = int,
) -> tuple[np.ndarray, np.ndarray]:
    """The last messages at each point, and whether they converged. A point that has is swept no more."""
    result, converged = chi_w.copy(), np.zeros(len(z), bool)
    active = np.arange(len(z))
    mixer = Anderson(chi_w.shape, _DEPTH)
    weight = None
    for _ in range(sweeps):
        image = graph.sweep(z[active], chi_w)
        step = image - chi_w
        size = abs(image)
        done = (abs(step) <= tolerance * size).all(axis=1)
        # Off the spectrum a false root lies within eps of the half-plane, but there Im chi_w keeps growing.
        done[done] = (abs(step.imag[done]) <= -math.sqrt(tolerance) * image.imag[done]).all(axis=1)
        if weight is None:
            weight = 1 / size
        if done.any():
            result[active[done]], converged[active[done]] = image[done], True
            tick(int(done.sum()))
            active, image, step, weight = (array[~done] for array in (active, image, step, weight))
            if not len(active):
                return result, converged
            mixer.keep(~done)
        chi_w = mixer.propose(image, step * weight)
        strayed = np.flatnonzero(~(chi_w.imag < 0).all(axis=1))
        if len(strayed):
            chi_w[strayed] = image[strayed] - step[strayed] / 2
            mixer.forget(strayed)
    result[active] = chi_w
    return result, converged
