"""Figures 1-3: the replica density, finite samples and Marchenko-Pastur, as plots and as tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from solvers.display.plots import save_figure
from solvers.ensemble import Ensemble
from solvers.finite.propagation import belief_propagation
from solvers.output import write_atomically

_BIN_EDGES = np.arange(0.0, 39.0)  # the paper's seven spectra lie within
_CENTRES = (_BIN_EDGES[1:] + _BIN_EDGES[:-1]) / 2
_GRID = np.linspace(_BIN_EDGES[0], _BIN_EDGES[-1], 761)
_EPS = 1e-3


@dataclass(frozen=True)
class Panel:
    """One ensemble. Each sampled array has a row for the mean and one for the standard deviation."""

    name: str
    ensemble: Ensemble
    propagated: np.ndarray
    counted: np.ndarray

    @property
    def marchenko_pastur(self) -> Ensemble:
        """The law of i.i.d. entries with the same mean variance."""
        return Ensemble(self.ensemble.alpha, self.ensemble.moment(1) / float(self.ensemble.alpha))


def simulate(
    name: str, ensemble: Ensemble, n: int, samples: int, seed: int, tick: Callable[[], object]
) -> Panel:
    generator, propagated, counted = np.random.default_rng(seed), [], []
    for _ in range(samples):
        X = ensemble.sample(n, generator)
        propagated.append(belief_propagation(X, _CENTRES, eps=_EPS, tolerance=1e-6, progress=False))
        counted.append(np.histogram(np.linalg.eigvalsh(X @ X.T), _BIN_EDGES)[0] / (n * np.diff(_BIN_EDGES)))
        tick()
    summaries = (
        np.array([np.mean(rows, axis=0), np.std(rows, axis=0, ddof=1)]) for rows in (propagated, counted)
    )
    return Panel(name, ensemble, *summaries)


def write_figure(folder: Path, number: int, panels: Sequence[Panel], note: str) -> list[Path]:
    paths = [folder / f"figure{number}{ending}" for ending in (".png", ".csv", "-samples.csv")]
    figure = Figure(figsize=(7.5, 1.2 + 2.9 * len(panels)), layout="constrained")
    axes = figure.subplots(len(panels), squeeze=False)[:, 0]
    curves, sampled = {"lambda": _GRID}, {"lambda": _CENTRES}
    for ax, panel in zip(axes, panels, strict=True):
        _draw(ax, panel)
        curves[f"replica_{panel.name}"] = panel.ensemble.pdf(_GRID)
        for method, (mean, deviation) in (
            ("belief_propagation", panel.propagated),
            ("eigenvalues", panel.counted),
        ):
            sampled |= {f"{method}_{panel.name}": mean, f"{method}_sd_{panel.name}": deviation}
    curves["marchenko_pastur"] = panels[0].marchenko_pastur.pdf(_GRID)
    axes[0].legend()
    figure.suptitle(f"Figure {number}. {note}; bars are one standard deviation", fontsize=10)
    save_figure(figure, paths[0])
    for path, columns in zip(paths[1:], (curves, sampled), strict=True):
        with write_atomically(path) as draft:
            np.savetxt(
                draft,
                np.column_stack(list(columns.values())),
                "%.12g",
                ",",
                header=",".join(columns),
                comments="",
            )
    return paths


def _draw(ax: Axes, panel: Panel) -> None:
    ensemble = panel.ensemble
    ensemble.plot(ax, color="C1", label="replica analysis")
    ax.plot(_GRID, panel.marchenko_pastur.pdf(_GRID), "--", color="C4", linewidth=1, label="Marchenko-Pastur")
    style: dict[str, Any] = {"linestyle": "none", "elinewidth": 0.8, "capsize": 1.5, "markersize": 4}
    ax.errorbar(
        _CENTRES, *panel.counted, marker="s", fillstyle="none", color="C2", label="exact eigenvalues", **style
    )
    ax.errorbar(_CENTRES, *panel.propagated, marker="*", color="C0", label="belief propagation", **style)
    ax.set_xlim(_GRID[0], _GRID[-1])
    ax.set_ylim(0, max(ax.get_ylim()[1], 1.04 * panel.counted.sum(axis=0).max()))
    ax.set_title(
        rf"case ({','.join(panel.name)}): $\alpha$ = {ensemble.alpha}, s = {ensemble.s}, t = {ensemble.t}",
        fontsize=10,
    )
