"""The density at many doubles from a few solves: divided by its edge factors, it is smooth in log x.

The logarithm of that quotient is solved for at Chebyshev nodes and summed as a series at the points. A piece
whose last coefficients are not negligible is halved, until it has so few points that they are solved one by
one.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from solvers.wishart.branch.evaluate import Goal, evaluate
from solvers.wishart.branch.starts import Solved
from solvers.wishart.support.edges import Boundary, Fold
from solvers.wishart.support.layout import Layout, Location

_NODES = 64
_FEWEST_POINTS = 150  # below this, solving at each point is as quick
_NODE_TOLERANCE = 1e-12
_TAIL_TOLERANCE = 4e-13
_LIGHTEST = 1e-9  # a lighter part of a law could raise a bump that no node sees
_BLOCK = 16_384


@dataclass
class _Piece:
    """Points of one band, and its square-root edges."""

    index: np.ndarray
    x: np.ndarray
    edges: list[Boundary]

    def __post_init__(self) -> None:
        self.low, self.high = float(self.x.min()), float(self.x.max())
        self.length = math.log1p((self.high - self.low) / self.low)

    def nodes(self) -> np.ndarray:
        nodes = self.low + self.low * np.expm1((_chebyshev()[0] + 1) * (self.length / 2))
        return np.clip(nodes, self.low, self.high)

    def coordinate(self, x: np.ndarray) -> np.ndarray:
        return np.log1p((x - self.low) / self.low) * (2 / self.length) - 1

    def edge_factor(self, x: np.ndarray) -> np.ndarray:
        factor = np.ones(len(x))
        for edge in self.edges:
            factor *= edge.distance(x) / (x + edge.rough[0])
        return np.sqrt(factor)

    def halves(self) -> list["_Piece"]:
        is_lower = self.coordinate(self.x) < 0
        return [_Piece(self.index[side], self.x[side], self.edges) for side in (is_lower, ~is_lower)]


@cache
def _chebyshev() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes, the matrix from values to coefficients, and the one from values to slopes."""
    angles = np.pi * (np.arange(_NODES) + 0.5) / _NODES
    analysis = np.cos(np.outer(np.arange(_NODES), angles)) * (2 / _NODES)
    analysis[0] /= 2
    return np.cos(angles), analysis, chebyshev.chebval(np.cos(angles), chebyshev.chebder(analysis)).T


def interpolate_density(
    spectrum: Layout,
    goal: Goal,
    x: np.ndarray,
    location: Location,
    is_pending: np.ndarray,
    values: np.ndarray,
) -> None:
    """Fill in `values` and clear `is_pending`, at least wherever a Chebyshev series converges."""
    if spectrum.equations.lightest < _LIGHTEST or len(x) < _FEWEST_POINTS:
        return
    is_usable = is_pending & (location.closeness < 60) & (x > 1e-150) & (x < 1e150)
    pieces, earlier = [], Solved()
    for region in np.flatnonzero(np.bincount(location.region[is_usable]) >= _FEWEST_POINTS):
        index = np.flatnonzero(is_usable & (location.region == region))
        edges = [
            edge for edge in spectrum.bounds(int(region)) if isinstance(edge, Fold) and edge.rough[0] < 1e150
        ]
        pieces.append(_Piece(index, x[index], list(edges)))
    while pieces := [piece for piece in pieces if len(piece.x) >= _FEWEST_POINTS and piece.length > 1e-11]:
        nodes = np.concatenate([piece.nodes() for piece in pieces])
        is_stray = is_pending.copy()  # these are solved along with the nodes, which saves a pass
        for piece in pieces:
            is_stray[piece.index] = False
        points = np.concatenate([nodes, x[is_stray]])
        (found,) = evaluate(
            spectrum, goal, points, spectrum.locate(points), None, tolerance=_NODE_TOLERANCE, solved=earlier
        )
        solved, values[is_stray], is_pending[is_stray] = found[: len(nodes)], found[len(nodes) :], False
        rough = []
        for piece, at, rho in zip(pieces, nodes.reshape(-1, _NODES), solved.reshape(-1, _NODES), strict=True):
            if _fill(piece, at, rho, values):
                is_pending[piece.index] = False
            else:
                rough += piece.halves()
        pieces = rough


def _fill(piece: _Piece, nodes: np.ndarray, rho: np.ndarray, values: np.ndarray) -> bool:
    """Interpolating the logarithm keeps the error relative, also in a tail."""
    if rho.min() < 1e-280:
        return False
    exact_nodes, analysis, slopes = _chebyshev()
    smooth = rho / piece.edge_factor(nodes)
    unit = smooth[_NODES // 2]
    logs = np.log(smooth / unit)
    logs -= slopes @ logs * (piece.coordinate(nodes) - exact_nodes)  # the nodes were rounded to doubles
    coefficients = analysis @ logs
    if not abs(coefficients[-6:]).sum() < _TAIL_TOLERANCE:
        return False
    coefficients = chebyshev.chebtrim(coefficients, 2e-14)
    for first in range(0, len(piece.x), _BLOCK):
        x = piece.x[first : first + _BLOCK]
        series = chebyshev.chebval(piece.coordinate(x), coefficients)
        values[piece.index[first : first + _BLOCK]] = np.exp(series) * unit * piece.edge_factor(x)
    return True
