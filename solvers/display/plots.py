"""Drawing a density, and saving a figure."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import CARETUPBASE
from matplotlib.typing import ColorType

from solvers.display.drawable import Drawable
from solvers.display.grid import visible_bands
from solvers.numerics.types import Doubles, FilePath
from solvers.output import write_atomically

_WIDE = 1e3  # a positive spectrum whose bands span this ratio gets logarithmic axes
_POINTS, _FEWEST_POINTS = 600, 30  # on the whole curve, and on one band
_SPIKE_WIDTH = 0.003  # of its band: a peak that is narrower at half its height is taken for a divergence
_CUT_WIDTH = 0.06  # of a band with such a peak may rise above half the frame
_MOST_LABELS = 6  # of atoms; the lighter ones get an arrow alone
_LABEL_STEP = 0.07  # of the frame's height


def plot_density(spectrum: Drawable, ax: Axes | None, **line: Any) -> Axes:
    """Draw the curve, the edges and the atoms. `line` holds Matplotlib's keywords for the curve."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(layout="constrained")
    bands, atoms = visible_bands(spectrum), spectrum.atoms()
    is_positive = bool(bands) and min(at for at, _ in bands + atoms) >= 0
    is_log = ax.get_xscale() == "log" or (
        is_positive and not ax.has_data() and bands[-1][1] > _WIDE * bands[0][1]
    )
    height = ax.get_ylim()[1] if ax.has_data() else 0
    edges = [end for band in spectrum.support() for end in band if math.isfinite(end)]
    edges = [edge for edge in edges if edge > 0 or not is_log]
    cusps = spectrum.cusps()
    pieces = _curve(spectrum, bands, cusps, is_log)
    x, rho = _joined(pieces, edges + cusps)
    (curve,) = ax.plot(x, np.where(np.isfinite(rho) & ((rho > 0) | (not is_log)), rho, np.nan), **line)
    colour = curve.get_color()
    ax.plot(edges, [0] * len(edges), marker=CARETUPBASE, ls="", c=colour, transform=ax.get_xaxis_transform())
    ax.set_xlabel(r"eigenvalue $\lambda$")
    ax.set_ylabel(r"density $\rho(\lambda)$")
    if is_log:
        ax.set(xscale="log", yscale="log")
        ax.margins(y=0.05 + 1.5 * _LABEL_STEP * min(len(atoms), _MOST_LABELS))
    else:
        peak = max((_height_to_show(*piece) for piece in pieces), default=0)
        headroom = 1.08 + 1.5 * _LABEL_STEP * min(len(atoms), _MOST_LABELS)
        ax.set_ylim(0, max(headroom * peak, height) or 1)
    _mark_atoms(ax, atoms, colour, is_log)
    return ax


def _curve(
    spectrum: Drawable, bands: list[tuple[float, float]], cusps: list[float], is_log: bool
) -> list[tuple[Doubles, Doubles]]:
    """The density between each two edges or cusps. Its points crowd at both, but lie on neither."""
    count = max(_FEWEST_POINTS, _POINTS // max(1, len(bands))) // 2 * 2  # even, to miss a singular centre
    steps = (1 - np.cos(np.linspace(0, np.pi, count)[1:-1])) / 2
    parts = []
    for lower, upper in bands:
        for start, stop in pairwise([lower, *(cusp for cusp in cusps if lower < cusp < upper), upper]):
            if is_log and stop > 0:
                start = start if start > 0 else stop / _WIDE
                parts.append(start * (stop / start) ** steps)
            else:
                parts.append(start + (stop - start) * steps)
    return list(zip(parts, spectrum.pdf(np.array(parts)), strict=True))


def _joined(pieces: list[tuple[Doubles, Doubles]], zeros: list[float]) -> tuple[Doubles, Doubles]:
    """One line, which comes down to the axis at each of `zeros`: vertically, if the density does not."""
    x, rho = np.concatenate([[zeros, np.zeros(len(zeros))], *pieces], axis=1)
    order = np.argsort(x, kind="stable")
    return x[order], rho[order]


def _height_to_show(x: Doubles, rho: Doubles) -> float:
    """The peak of a band. One that diverges would flatten the rest, so it leaves the frame."""
    if x[0] == x[-1]:
        return 0
    descending = np.argsort(-rho)
    heights, widths = rho[descending], np.cumsum(np.gradient(x)[descending]) / (x[-1] - x[0])
    if widths[heights >= heights[0] / 2][-1] > _SPIKE_WIDTH:
        return float(heights[0])
    return float(min(heights[0], 2 * heights[widths > _CUT_WIDTH][0]))


def _mark_atoms(ax: Axes, atoms: list[tuple[float, float]], colour: ColorType, is_log: bool) -> None:
    """Arrows, since an atom has a weight and no height. Each further label is drawn lower."""
    labelled = sorted(atoms, key=lambda atom: -atom[1])[:_MOST_LABELS]
    earlier = sum(text.get_gid() == "atom" for text in ax.texts)
    heights = {at: 0.95 - _LABEL_STEP * ((earlier + i) % 12) for i, (at, _) in enumerate(sorted(labelled))}
    frame = ax.get_xaxis_transform()
    for at, _ in atoms:
        if at > 0 or not is_log:
            top = heights.get(at, 0.4)
            ax.plot([at, at], [0, top], ":", color=colour, marker="^", markevery=[1], transform=frame)
    centre = np.mean(ax.get_xlim())
    for at, weight in labelled:
        is_off_axis, faces_left = is_log and at <= 0, at > centre
        ax.annotate(
            f"atom at {at:.4g}, weight {weight:.3g}",
            (0 if is_off_axis else at, heights[at]),
            (-8 if faces_left else 8, 0),
            ax.transAxes if is_off_axis else frame,
            "offset points",
            color=colour,
            ha="right" if faces_left else "left",
            va="center",
            gid="atom",
            bbox={"facecolor": ax.get_facecolor(), "edgecolor": "none", "alpha": 0.8, "pad": 1},
        )


def check_figure_path(path: FilePath) -> str:
    """The format that the name asks for."""
    kind = Path(path).suffix[1:].lower()
    if kind not in ("png", "pdf", "svg", "eps", "jpg", "jpeg"):
        raise ValueError(f"cannot write {path}: a figure's name must end in .png, .pdf, .svg, .eps or .jpg")
    return kind


def save_figure(figure: Figure, path: FilePath) -> None:
    kind = check_figure_path(path)
    with write_atomically(path) as draft:
        figure.savefig(draft, format=kind, dpi=130)
