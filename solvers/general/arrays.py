"""The generated equations on NumPy arrays of doubles: one step of Newton's method for many z at once.

The code that the runtime runs on single numbers runs here on arrays. Only what branches on a value is
replaced: the roots of a denominator, the choice between a series and a closed form, and small inverses.
"""

import copy
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from solvers.general.runtime.arithmetic import Context, Scalar, derivative, polynomial_at
from solvers.general.runtime.average import LEAST_SEPARATION, Averager, Watch
from solvers.general.runtime.branch import Branch

EPS = 2.0**-53
_FAR = 8  # a pole beyond this many reaches of its law is taken by the series


class ArrayContext(Context):
    def __init__(self) -> None:
        vars(self).update(sqrt=np.emath.sqrt, log=np.log, exp=np.exp, sin=np.sin, cos=np.cos)

    def invert(self, rows: Sequence[Sequence[Scalar]]) -> list[Scalar]:
        matrices = stacked(rows)
        determinant, inverse = _inverse(matrices)
        return [determinant, *np.moveaxis(inverse.reshape(*determinant.shape, -1), -1, 0)]


def stacked(
    rows: Sequence[Sequence[Scalar]], shape: tuple[int, ...] = (), dtype: DTypeLike = complex
) -> np.ndarray:
    """A matrix of arrays as an array of matrices."""
    shape = shape or np.broadcast_shapes(*{np.shape(entry) for row in rows for entry in row})
    matrices = np.zeros((*shape, len(rows), len(rows[0])), dtype=dtype)
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            matrices[..., i, j] = entry
    return matrices


def _inverse(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The determinants and the inverses, which are NaN for a singular matrix."""
    if matrices.shape[-1] == 1:
        return matrices[..., 0, 0], 1 / matrices
    determinant = np.asarray(np.linalg.det(matrices))
    return determinant, np.linalg.inv(np.where(determinant[..., None, None] == 0, np.nan, matrices))


class _ArrayAverager(Averager):
    """It gives NaN where two poles are close, and leaves those points to a higher precision."""

    def _mean_powers(
        self, ctx: Context, D: list[Scalar], count: int, watch: Watch | None
    ) -> tuple[list[Scalar], list[Scalar]]:
        D = [np.atleast_1d(c).astype(complex) for c in np.broadcast_arrays(*D)]
        while len(D) > 1 and not D[-1].any():
            D.pop()
        poles = _roots(D)
        for p, q in combinations(poles, 2):
            p[~(abs(p - q) > LEAST_SEPARATION * (abs(p) + abs(q)))] = np.nan
        return self._partial_fractions(ctx, D, poles, count)

    def _pole_powers(self, ctx: Context, pole: Scalar, count: int) -> tuple[list[Scalar], list[Scalar]]:
        powers, is_far = np.full((2, count, len(pole)), np.nan, dtype=complex), abs(pole) > _FAR
        for chosen, method in (is_far, self._far_powers), (abs(pole) <= _FAR, self._near_powers):
            if chosen.all():
                return method(ctx, pole, count)
            if chosen.any():
                powers[..., chosen] = method(ctx, pole[chosen], count)
        return list(powers[0]), list(powers[1])


def _roots(D: list[np.ndarray]) -> list[np.ndarray]:
    degree = len(D) - 1
    if degree < 2:
        return [-D[0] / D[1]] if degree else []
    if degree == 2:
        c, b, a = D
        root = np.sqrt(b * b - 4 * a * c)
        larger = -(b + np.where((b * root.conj()).real > 0, root, -root)) / 2
        return [larger / a, c / larger]
    companion = np.zeros((len(D[0]), degree, degree), dtype=complex) + np.eye(degree, k=-1)
    companion[..., -1] = np.nan_to_num(-np.array(D[:-1]) / D[-1], nan=0, posinf=0, neginf=0).T
    roots, slope = np.linalg.eigvals(companion).T, derivative(D)
    roots = roots - polynomial_at(D, roots) / polynomial_at(slope, roots)
    # A step from the real axis finds on which side of it a root lies, however close.
    roots = np.where(abs(roots.imag) < 1e-12 * abs(roots), roots.real, roots)
    return list(roots - polynomial_at(D, roots) / polynomial_at(slope, roots))


class Step(NamedTuple):
    """The improved roots, with a row for each unknown, and G there."""

    unknowns: np.ndarray
    value: np.ndarray
    determinant: np.ndarray
    rounding: np.ndarray  # what rounding z and the unknowns does to G


class ArrayBranch:
    def __init__(self, branch: Branch) -> None:
        self._function, self._ctx = branch.program.function, ArrayContext()
        self._constants = branch.constants(self._ctx)
        self._averagers = [copy.copy(averager) for averager in branch.averagers]
        for averager in self._averagers:
            averager.__class__ = _ArrayAverager

    def evaluate(self, z: np.ndarray, unknowns: np.ndarray) -> tuple[list[list[Scalar]], list[Scalar]]:
        def mean(site: int, inputs: Sequence[Scalar]) -> list[Scalar]:
            return self._averagers[site](self._ctx, self._constants, inputs, None)

        return self._function(self._ctx, self._constants, mean, z, unknowns)[:2]

    def improved(self, z: np.ndarray, unknowns: np.ndarray, wants_rounding: bool = True) -> Step:
        rows, (*gradient, along_z, value) = self.evaluate(z, unknowns)
        value, size = value + 0 * z, len(rows)
        if not size:
            return Step(unknowns, value, np.ones(len(z)), EPS * (abs(value) + abs(along_z * z)))
        if size == 1:
            ((determinant, slope, residual),) = rows
            response = gradient[0] / determinant
            noise = (
                abs(response) * (abs(unknowns[0]) * (1 + abs(1 - determinant)) + abs(slope * z))
                if wants_rounding
                else 0
            )
            step = residual / determinant
            value = value + gradient[0] * step
            return Step(unknowns + step, value, determinant + 0 * z, EPS * (abs(value) + noise))
        table = stacked([*rows, [*gradient, along_z, value]], z.shape)
        jacobian, slopes, residuals, slope_of_value = (
            table[:, :-1, :-2],
            table[:, :-1, -2],
            table[:, :-1, -1],
            table[:, -1, :-2],
        )
        determinant, inverse = _inverse(jacobian)
        steps = np.einsum("pij,pj->pi", inverse, residuals)
        response = np.einsum("pi,pij->pj", slope_of_value, inverse)
        sizes = np.einsum("pij,jp->pi", abs(jacobian) + np.eye(size), abs(unknowns)) + abs(
            slopes * z[:, None]
        )
        noise = (abs(response) * sizes + abs(slope_of_value * unknowns.T)).sum(axis=1) + abs(along_z * z)
        value = value + (slope_of_value * steps).sum(axis=1)
        return Step(unknowns + steps.T, value, determinant, EPS * (abs(value) + noise))
