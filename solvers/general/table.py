"""The distribution function in doubles, from a table of the density.

Each half of a stretch gets the coordinate t in x = end +- width t^k, with k such that the density's power
law at that end becomes smooth. Panels in t are halved until a Legendre series holds on each. Their integrals
give the cdf, and the test that the bands and the atoms weigh 1 together.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from solvers.general.many import ManyPoints
from solvers.general.runtime.spectrum import Surveyed
from solvers.numerics import exact
from solvers.numerics.errors import AccuracyError
from solvers.numerics.types import Doubles

_NODES, _WEIGHTS = legendre.leggauss(24)
_ANALYSIS = legendre.legvander(_NODES, len(_NODES) - 1) * _WEIGHTS[:, None] * (np.arange(len(_NODES)) + 0.5)
_MOST_ROUNDS = 40
_SMOOTH_ORDER = 8  # where no k makes the integrand analytic, it is made to vanish as this power of t
_STRIDE = 8  # steps of the survey for each first panel, so that no narrow feature lies between two nodes


class Half(NamedTuple):
    """Of a stretch in a band, from its boundary to the middle."""

    boundary: int
    side: int  # 1 if it lies above its boundary
    end: Fraction
    width: float  # negative below the boundary
    power: int

    def coordinate(self, x: Doubles) -> Doubles:
        head = float(self.end)
        distance = (x - head - float(self.end - Fraction(head))) / self.width
        return np.clip(distance, 0, 1) ** (1 / self.power)


class Table:
    """The panels ascend in x. `tolerance` is the error that one of them may leave in the cdf."""

    def __init__(self, spectrum: Surveyed, many: ManyPoints, tolerance: float) -> None:
        self._spectrum, self._many, self._tolerance = spectrum, many, tolerance
        self.halves: list[Half] = []
        self._panels: list[tuple[Doubles, Doubles, Doubles]] = []  # starts, stops and series, for each half
        for index, stretch in enumerate(spectrum.stretches):
            if not stretch.is_gap:
                self._add_stretch(index)
        self.masses = np.array([2 * series[:, 0].sum() for *_, series in self._panels])

    def _add_stretch(self, index: int) -> None:
        spectrum = self._spectrum
        points = spectrum.stretches[index].points
        bits = 56 + min(points[0].lost, points[-1].lost) * (points[len(points) // 2].bits > 53)
        low, high = (
            exact.from_mpf(spectrum.numbers.as_mpmath(spectrum.position(i, bits))) for i in (index - 1, index)
        )
        width = float(high - low) / 2
        halves = [
            Half(i, side, end, width * (2 * side - 1), self._power(i, side))
            for i, side, end in ((index - 1, 1, low), (index, 0, high))
        ]
        marks = np.array([float(point.z) for point in points[::_STRIDE]])
        pending = []
        for k, half in enumerate(halves):
            cuts = np.unique([0, 1, *(t for t in half.coordinate(marks) if 0.25 < t < 0.9)])
            pending.append(np.column_stack([np.full(len(cuts) - 1, k), cuts[:-1], cuts[1:]]))
        panels, series = self._refined(index, halves, np.concatenate(pending))
        for k, half in enumerate(halves):
            own = np.flatnonzero(panels[:, 0] == k)
            own = own[np.argsort(panels[own, 1])]
            self.halves.append(half)
            self._panels.append((panels[own, 1], panels[own, 2], series[own]))

    def _power(self, index: int, side: int) -> int:
        order, exponent = self._spectrum.branching(index, side)
        return order or min(1000, math.ceil(_SMOOTH_ORDER / max(1e-3, 1 + min(0, exponent))))

    def _refined(self, index: int, halves: list[Half], pending: Doubles) -> tuple[Doubles, Doubles]:
        """Rows of (half, start, stop), and the series of the mass for each."""
        done = []
        for _ in range(_MOST_ROUNDS):
            series = self._sampled(index, halves, pending) @ _ANALYSIS
            is_resolved = abs(series[:, -3:]).max(axis=1) < self._tolerance
            done.append((pending[is_resolved], series[is_resolved]))
            if is_resolved.all():
                panels, series = map(np.concatenate, zip(*done, strict=True))
                return panels, series
            which, start, stop = pending[~is_resolved].T
            middle = (start + stop) / 2
            pending = np.concatenate([[which, start, middle], [which, middle, stop]], axis=1).T
        raise AccuracyError("the density could not be integrated")

    def _sampled(self, index: int, halves: list[Half], panels: Doubles) -> Doubles:
        """The density times dx, at the nodes of each panel."""
        which, radius = panels[:, 0].astype(int), (panels[:, 2:] - panels[:, 1:2]) / 2
        ends, widths, powers = np.array([(float(h.end), h.width, h.power) for h in halves])[which].T[
            ..., None
        ]
        t = panels[:, 1:2] + radius * (_NODES + 1)
        offsets, stretching = widths * t**powers, abs(widths) * powers * t ** (powers - 1) * radius
        x = (ends + offsets).ravel()
        G, error = np.zeros(len(x), dtype=complex), np.full(len(x), np.inf)
        is_inside = self._many.locate(x) == index
        if is_inside.any():
            G[is_inside], error[is_inside] = self._many.on_stretch(index, x[is_inside])
        values = abs(G.imag).reshape(t.shape) / np.pi * stretching
        with np.errstate(invalid="ignore"):
            is_accurate = error.reshape(t.shape) * _WEIGHTS * stretching < self._tolerance
        for i, j in np.argwhere(~is_accurate):
            values[i, j] = self._precise(halves[which[i]], Fraction(t[i, j])) * radius[i, 0]
        return values

    def _precise(self, half: Half, t: Fraction) -> float:
        spectrum, offset = self._spectrum, Fraction(half.width) * t**half.power
        bits = 64 + max(0, math.ceil(exact.log2(abs(half.end / offset)))) if half.end else 64
        end = exact.from_mpf(
            spectrum.numbers.as_mpmath(spectrum.position(half.boundary, 64 * (bits // 64 + 1)))
        )
        return float(spectrum.density(end + offset, 48) * spectrum.numbers.real(abs(offset) * half.power / t))

    def _series(self, k: int) -> tuple[Doubles, Doubles, Doubles, Doubles]:
        """The panels of a half, the mass before each, and the series of the mass within it."""
        starts, stops, series = self._panels[k]
        before = np.concatenate([[0], np.cumsum(2 * series[:, 0])[:-1]])
        return starts, stops, before, np.asarray(legendre.legint(series.T, lbnd=-1), dtype=float)

    def mass_within(self, k: int, x: Doubles) -> Doubles:
        """Between a half's boundary and each x."""
        return self.mass_up_to(k, self.halves[k].coordinate(x))

    def mass_up_to(self, k: int, t: Doubles) -> Doubles:
        starts, stops, before, integrals = self._series(k)
        panel = np.searchsorted(starts, t, side="right") - 1
        local = 2 * (t - starts[panel]) / (stops - starts)[panel] - 1
        return np.maximum(0, before[panel] + legendre.legval(local, integrals[:, panel], tensor=False)) * (
            t > 0
        )

    def reaching(self, k: int, mass: Doubles) -> Doubles:
        """The x up to which a half holds so much mass, by Newton's method inside a bracket."""
        starts, stops, before, integrals = self._series(k)
        half, panel = self.halves[k], np.maximum(0, np.searchsorted(before, mass, side="right") - 1)
        integral, density, wanted = integrals[:, panel], self._panels[k][2].T[:, panel], mass - before[panel]
        low, high, local = (
            np.full(len(mass), -1.0),
            np.ones(len(mass)),
            np.clip(wanted / density[0] - 1, -1, 1),
        )
        for _ in range(60):
            excess = legendre.legval(local, integral, tensor=False) - wanted
            low, high = np.where(excess < 0, local, low), np.where(excess < 0, high, local)
            with np.errstate(all="ignore"):
                newton = local - excess / legendre.legval(local, density, tensor=False)
            previous, local = local, np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
            if (abs(local - previous) < 1e-14).all():
                break
        t = (starts[panel] + (stops - starts)[panel] * (local + 1) / 2) * (mass > 0)
        return float(half.end) + half.width * t**half.power
