"""Drawing a density, and saving a figure."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import CARETUPBASE

from solvers.display.grid import visible_bands
from solvers.output import write_atomically

if TYPE_CHECKING:
    from solvers.ensemble import Ensemble

_WIDE = 1e3  # a spectrum whose bands span this ratio gets logarithmic axes


def plot_density(ensemble: "Ensemble", ax: Axes | None, **line: Any) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(layout="constrained")
    bands = visible_bands(ensemble)
    is_wide = not ax.has_data() and bands[-1][1] > _WIDE * bands[0][1] or ax.get_xscale() == "log"
    x = _abscissas(bands, ensemble.cusps(), is_wide)
    rho = ensemble.pdf(x)
    height = ax.get_ylim()[1] if ax.has_data() else 0
    edges = [end for band in ensemble.support() for end in band if end < math.inf and (end or not is_wide)]
    is_shown = np.isfinite(rho) & ~(is_wide & ((rho == 0) | np.isin(x, edges)))
    (curve,) = ax.plot(x, np.where(is_shown, rho, np.nan), **line)
    colour = curve.get_color()
    ax.plot(edges, [0] * len(edges), marker=CARETUPBASE, ls="", c=colour, transform=ax.get_xaxis_transform())
    if ensemble.zero_mass:
        _mark_atom(ax, ensemble.zero_mass, colour, is_wide)
    ax.set_xlabel(r"eigenvalue $\lambda$")
    ax.set_ylabel(r"density $\rho(\lambda)$")
    if is_wide:
        ax.set(xscale="log", yscale="log")
    else:
        _fit_height(ax, x[is_shown], rho[is_shown] * (1.1 if ensemble.zero_mass else 1), height)
    return ax


def _abscissas(bands: list[tuple[float, float]], cusps: list[float], is_wide: bool) -> np.ndarray:
    """Points that crowd at the edges, where the curve is steepest."""
    steps = (1 - np.cos(np.linspace(0, np.pi, max(30, 600 // len(bands))))) / 2
    parts = [np.array(cusps)]
    for lower, upper in bands:
        start = lower or (upper / _WIDE if is_wide else 0)
        inner = start * (upper / start) ** steps if is_wide else start + (upper - start) * steps
        parts += [inner[1:-1], np.array([start, upper])]
    return np.unique(np.concatenate(parts))


def _fit_height(ax: Axes, x: np.ndarray, rho: np.ndarray, least: float) -> None:
    """A density that diverges at 0 would flatten the rest, so it leaves the frame."""
    is_spike = rho.argmax() <= 3 and len(rho) > 10
    peak = min(rho.max(), 2 * rho[x > x[0] + 0.03 * (x[-1] - x[0])].max()) if is_spike else rho.max()
    ax.set_ylim(0, max(1.08 * peak, least) or None)


def _mark_atom(ax: Axes, weight: float, colour: Any, is_wide: bool) -> None:
    """An arrow, since an atom has a weight and no height. Each further one is drawn lower."""
    height = 0.95 - 0.07 * sum(text.get_gid() == "atom" for text in ax.texts)
    frame = ax.transAxes if is_wide else ax.get_xaxis_transform()
    if not is_wide:
        ax.plot([0, 0], [0, height], ":", color=colour, marker="^", markevery=[1], transform=frame)
    ax.annotate(
        f"atom at 0, weight {weight:.3g}",
        (0, height),
        (8, 0),
        frame,
        "offset points",
        color=colour,
        va="center",
        gid="atom",
        bbox={"facecolor": ax.get_facecolor(), "edgecolor": "none", "alpha": 0.8, "pad": 1},
    )


def check_figure_path(path: str | os.PathLike[str]) -> str:
    """The format that the name asks for."""
    kind = Path(path).suffix[1:].lower()
    if kind not in ("png", "pdf", "svg", "eps", "jpg", "jpeg"):
        raise ValueError(f"cannot write {path}: a figure's name must end in .png, .pdf, .svg, .eps or .jpg")
    return kind


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    kind = check_figure_path(path)
    with write_atomically(path) as draft:
        figure.savefig(draft, format=kind, dpi=130)
