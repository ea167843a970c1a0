"""The result of `analyze`, as text, JSON, HTML and a plot."""

import html
import json
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solvers.ensemble import Ensemble
from solvers.output import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Portfolio(NamedTuple):
    """The paper's Appendix C, for assets of unit variance."""

    risk: float  # eq. C1
    concentration: float  # eq. C2


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The spectrum of a correlation matrix beside that of noise."""

    observations: int
    variables: int
    columns: tuple[str, ...]  # the names of the variables that were kept
    eigenvalues: np.ndarray  # descending
    band: tuple[float, float]  # from the lowest edge of the noise to the highest
    threshold: float
    level: float
    null: str
    noise: Ensemble
    observed: Portfolio | None
    predicted: Portfolio | None
    undefined: str | None  # why `observed` or `predicted` is None
    notes: tuple[str, ...]  # what was skipped or dropped, and doubts about the data

    @property
    def signals(self) -> int:
        """How many eigenvalues lie above the threshold."""
        return int(np.sum(self.eigenvalues > self.threshold))

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.eigenvalues))

    def to_json(self) -> str:
        """The report as a JSON object. What is undefined is null."""
        names = "observations variables rank signals threshold level band null undefined notes columns"
        record = {name: getattr(self, name) for name in names.split()}
        for name in Portfolio._fields:
            record[name] = {
                side: getattr(getattr(self, side), name, None) for side in ("predicted", "observed")
            }
        return json.dumps(record | {"eigenvalues": self.eigenvalues.tolist()}, indent=2, allow_nan=False)

    def _lines(self) -> list[tuple[str, str]]:
        shown = [f"{value:.4g}" + "*" * int(value > self.threshold) for value in self.eigenvalues[:100]]
        shown = shown[: self.signals + 5]
        if len(shown) < self.variables:
            shown += ["..."] * (len(shown) < self.variables - 1) + [f"{self.eigenvalues[-1]:.4g}"]
        lines = [
            ("data", f"{self.observations} observations of {self.variables} variables, rank {self.rank}"),
            ("null", self.null),
            ("noise band", f"{self.band[0]:.4g} to {self.band[1]:.4g}"),
            ("threshold", f"{self.threshold:.4g} at level {self.level:g}"),
            ("signals", str(self.signals)),
            ("eigenvalues", " ".join(shown)),
        ]
        for index, title in enumerate(("minimal risk", "concentration")):
            predicted, observed = (
                "undefined" if side is None else f"{side[index]:.4g}"
                for side in (self.predicted, self.observed)
            )
            lines.append((title, f"predicted {predicted}, observed {observed}"))
        if self.undefined:
            lines.append(("undefined", f"because {self.undefined}"))
        return lines + [("note", printable(note)) for note in self.notes]

    def __repr__(self) -> str:
        return "\n".join(
            textwrap.fill(
                text, 100, initial_indent=f"{title:15}", subsequent_indent=" " * 15, break_on_hyphens=False
            )
            for title, text in self._lines()
        )

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        rows = (
            f"<tr><th {left}>{title}</th><td {left}>{html.escape(text)}</td></tr>"
            for title, text in self._lines()
        )
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the histogram of the eigenvalues against the noise density, and mark the signals."""
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(layout="constrained")[1]
        signals, bulk = self.eigenvalues[: self.signals], self.eigenvalues[self.signals : self.rank]
        low, high = min(self.band[0], self.eigenvalues[self.rank - 1]), max(self.band[1], self.threshold)
        noise_count = max(self.variables - self.signals, 1)
        bins = np.linspace(low, high, int(np.clip(2 * np.sqrt(len(bulk)), 6, 60)) + 1)
        heights = np.histogram(bulk, bins)[0] / (noise_count * np.diff(bins))
        label = "eigenvalues" + f" (and {self.variables - self.rank} at zero)" * (self.rank < self.variables)
        ax.stairs(heights, bins, fill=True, color="C0", alpha=0.45, label=label)

        angles = np.linspace(0, np.pi, 120)[1:-1]
        pieces = [[a, *(a + (b - a) * (1 - np.cos(angles)) / 2), b] for a, b in self.noise.support()]
        x = np.array([point for piece in pieces for point in piece if point > 0])
        density = self.noise.pdf(x)
        ax.plot(x, density, color="C1", label="noise density")
        label = f"threshold at level {self.level:g}"
        ax.axvline(self.threshold, ymax=0.7, color="C3", linestyle="--", label=label)  # short of the legend
        ax.set_ylim(0, 1.4 * max(heights.max(), min(density.max(), 1.5 * heights.max())) or None)

        right = max(high, self.eigenvalues[0])
        if len(signals):
            label = f"{len(signals)} signal{'s' * (len(signals) > 1)}"
            ax.plot(signals, np.zeros_like(signals), "^", color="C3", clip_on=False, zorder=3, label=label)
        ax.set(xlabel="eigenvalue of the correlation matrix", ylabel="density")
        if right > 3 * high:  # on one linear scale, strong signals would squeeze the noise into a sliver
            ax.set_xscale("symlog", linthresh=high, linscale=1.3 * np.log10(right / high))
            ticks = [0, high / 2, high, *np.geomspace(high, right, 4)[1:]]
            ax.set_xticks([float(f"{tick:.2g}") for tick in ticks])
            ax.xaxis.set_major_formatter("{x:g}")
            ax.set_xlabel(f"{ax.get_xlabel()} (logarithmic above {high:.2g})")
            ax.set_xlim(0, right * (right / high) ** 0.1)
        else:
            ax.set_xlim(max(0, low - (right - low) / 20), right + (right - low) / 20)
        ax.legend(loc="upper right")
        return ax
