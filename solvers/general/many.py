"""The Green's function at many points, in doubles, each with an estimate of its error.

The survey's roots are so close together that interpolation between them starts Newton's method next to the
physical root. Any other point starts from the nearest root of a walk towards it. The error is what rounding
does through the Jacobian, or what two converged steps differ by, whichever is more.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.general.arrays import ArrayBranch
from solvers.general.runtime.branch import Point
from solvers.general.runtime.fold import Fold
from solvers.general.runtime.spectrum import Surveyed
from solvers.numerics.types import Doubles, Indices

_CHUNK = 4096  # points; their temporaries stay in the processor's cache
_MOST_STEPS = 8
_CONVERGED = 1e-13  # a relative change in G after which a further step only shows the noise
_SIDE = 2.0**-200  # far less than rounding: it only picks the side of a cut


class Roots(NamedTuple):
    """Of several points: z, the unknowns and their slopes in rows, and the Jacobian's determinant."""

    z: np.ndarray
    unknowns: np.ndarray
    slopes: np.ndarray
    determinant: np.ndarray

    @classmethod
    def of(cls, points: list[Point]) -> "Roots":
        table = np.array([[p.z, p.watched[0], *p.unknowns, *p.slopes] for p in points], dtype=complex).T
        size = len(points[0].unknowns)
        return cls(table[0], table[2 : 2 + size], table[2 + size :], table[1])


class ManyPoints:
    """Call it inside a session of the spectrum's numbers."""

    def __init__(self, spectrum: Surveyed) -> None:
        self._spectrum, self.branch = spectrum, ArrayBranch(spectrum.branch)
        self._nodes: dict[int, tuple[int, Roots]] = {}

    @cached_property
    def boundaries(self) -> Doubles:
        """To a few roundings."""
        spectrum = self._spectrum
        return np.array([float(spectrum.position(i, 56)) for i in range(len(spectrum.boundaries))])

    def locate(self, x: Doubles) -> Indices:
        """The stretch of each point, or -1 where doubles cannot tell."""
        ends = np.concatenate([[-np.inf], self.boundaries, [np.inf]])
        index = np.searchsorted(self.boundaries, x)
        distance = np.minimum(x - ends[index], ends[index + 1] - x)
        return np.where(distance > 2.0**-50 * abs(x), index, -1)

    def on_stretch(self, index: int, x: Doubles) -> tuple[np.ndarray, Doubles]:
        """G just above the real axis, and its error."""
        return self._in_chunks(
            x + 1j * _SIDE * abs(x) + 1j * _SIDE**2, lambda z: self._interpolated(index, z)
        )

    def anywhere(self, z: np.ndarray) -> tuple[np.ndarray, Doubles]:
        """G in the upper half-plane, and its error."""
        return self._in_chunks(z, self._extrapolated)

    def _in_chunks(
        self, z: np.ndarray, guess: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    ) -> tuple[np.ndarray, Doubles]:
        values, errors = np.empty(len(z), dtype=complex), np.empty(len(z))
        with np.errstate(all="ignore"):
            for first in range(0, len(z), _CHUNK):
                part = slice(first, first + _CHUNK)
                values[part], errors[part] = self._solved(z[part], *guess(z[part]))
        return values, errors

    def _solved(
        self, z: np.ndarray, unknowns: np.ndarray, determinant: np.ndarray
    ) -> tuple[np.ndarray, Doubles]:
        """A root whose determinant is not the expected one may be another root, and is not trusted."""
        values, errors, pending = np.empty(len(z), dtype=complex), np.empty(len(z)), np.arange(len(z))
        step = self.branch.improved(z, self.branch.improved(z, unknowns, False).unknowns, False)
        unknowns, previous = step.unknowns, step.value
        for _ in range(_MOST_STEPS):
            step = self.branch.improved(z, unknowns)
            change, is_expected = (
                abs(step.value - previous),
                abs(step.determinant - determinant) < abs(determinant) / 2,
            )
            values[pending] = step.value
            errors[pending] = np.where(is_expected, np.maximum(2 * step.rounding, 10 * change), np.inf)
            is_open = change > np.maximum(_CONVERGED * abs(step.value.imag), 4 * step.rounding)
            if not is_open.any():
                break
            pending, z, determinant = pending[is_open], z[is_open], determinant[is_open]
            unknowns, previous = step.unknowns[:, is_open], step.value[is_open]
        return values, np.where(np.isfinite(values), errors, np.inf)

    def _roots(self, index: int, x: Doubles) -> Roots:
        """Those of a stretch. Except towards a fold, it is first walked as far as the points go."""
        spectrum = self._spectrum
        points = spectrum.stretches[index].points
        for side, extreme in enumerate((x.min(), x.max())):
            is_beyond = extreme < points[0].z if side == 0 else extreme > points[-1].z
            if is_beyond and not self._fold(index, side):
                spectrum.reach_out(index, Fraction(extreme))
        if self._nodes.get(index, (0,))[0] != len(points):
            self._nodes[index] = len(points), Roots.of(points)
        return self._nodes[index][1]

    def _fold(self, index: int, side: int) -> Fold | None:
        boundaries, place = self._spectrum.boundaries, index - 1 + side
        boundary = boundaries[place] if 0 <= place < len(boundaries) else None
        return boundary if isinstance(boundary, Fold) else None

    def _interpolated(self, index: int, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Hermite's cubic between two roots, and a parabola in sqrt(distance) next to a fold."""
        x = z.real
        roots = self._roots(index, x)
        nodes = roots.z.real
        k = np.clip(np.searchsorted(nodes, x) - 1, 0, max(0, len(nodes) - 2))
        width = np.diff(nodes, append=np.inf)
        rise = np.diff(roots.unknowns, append=0)
        early = roots.slopes * width - rise
        bend = rise - np.roll(roots.slopes, -1, axis=1) * width - early
        t = (x - nodes[k]) / width[k]
        unknowns = roots.unknowns[:, k] + t * (rise[:, k] + (1 - t) * (early[:, k] + t * bend[:, k]))
        determinant = roots.determinant[k] + t * np.diff(roots.determinant, append=0)[k]
        for side, is_beyond in enumerate((x < nodes[0], x > nodes[-1])):
            if (fold := self._fold(index, side)) and is_beyond.any():
                edge, last = self.boundaries[index - 1 + side], -side
                u = np.sqrt((x[is_beyond] - edge) / (nodes[last] - edge))
                tip = np.array(fold.unknowns, dtype=float)[:, None]
                total = roots.unknowns[:, last, None] - tip
                curve = 2 * (nodes[last] - edge) * roots.slopes[:, last, None] - total
                unknowns[:, is_beyond] = tip + u * (total + curve * (u - 1))
                determinant[is_beyond] = u * roots.determinant[last]
        return unknowns, determinant

    def _extrapolated(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spectrum = self._spectrum
        unknowns = np.empty((spectrum.branch.program.size, len(z)), dtype=complex)
        determinant, pending = np.empty(len(z), dtype=complex), np.arange(len(z))
        start = None
        while len(pending):
            target = z[
                pending[0] if start is None else pending[np.argmin(abs(z[pending] - complex(start.z)))]
            ]
            if start is None or not abs(target - complex(start.z)) < 8 * start.reach:
                start = spectrum.root(Fraction(target.real), Fraction(target.imag))
            else:
                start = spectrum.branch.follow(start, complex(target))
            root, offset = Roots.of([start]), z[pending] - target
            is_near = abs(offset) <= float(start.reach) / 3
            unknowns[:, pending[is_near]] = root.unknowns + root.slopes * offset[is_near]
            determinant[pending[is_near]], pending = root.determinant, pending[~is_near]
        return unknowns, determinant
