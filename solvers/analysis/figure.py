"""The equalised eigenvalues of a table against the law of white noise."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from solvers.ensemble import Ensemble
from solvers.numerics.types import Doubles


def draw(ax: Axes, eigenvalues: Doubles, count: int, law: Ensemble, threshold: float, level: float) -> Axes:
    signals, bulk = eigenvalues[:count], eigenvalues[count:]
    ((lower, upper),) = law.support()
    low, high = min(lower, bulk.min(initial=lower)), max(upper, bulk.max(initial=upper))
    bins = np.linspace(low, high, int(np.clip(1.5 * np.sqrt(len(bulk)), 4, 40)) + 1)
    heights = np.histogram(bulk, bins)[0] / (max(len(bulk), 1) * np.diff(bins))
    ax.stairs(heights, bins, fill=True, color="C0", alpha=0.45, label="eigenvalues")
    x = lower + (upper - lower) * (1 - np.cos(np.linspace(0, np.pi, 300))) / 2
    density = law.pdf(x := x[x > 0])
    ax.plot(x, density, color="C1", label="noise (Marchenko-Pastur)")
    # The line stops short of the legend.
    ax.axvline(threshold, ymax=0.68, color="C3", linestyle="--", label=f"threshold at level {level:g}")
    ax.set_ylim(0, 1.5 * max(heights.max(), min(density.max(), 1.5 * heights.max() or math.inf)))
    if count:
        label = f"{count} signal{'s' * (count > 1)}"
        ax.plot(signals, np.zeros(count), "^", color="C3", clip_on=False, zorder=3, label=label)
    ax.set(xlabel="eigenvalue, with the noise equalised", ylabel="density")
    high, right = max(high, threshold), max(high, threshold, eigenvalues[0])
    if right > 3 * high:  # on one linear scale, strong signals would squeeze the noise into a sliver
        _logarithmic_above(ax, high, right)
    else:
        ax.set_xlim(max(0, low - (right - low) / 20), right + (right - low) / 20)
    ax.legend(loc="upper right")
    return ax


def _logarithmic_above(ax: Axes, high: float, right: float) -> None:
    ticks = list(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, high))
    bend = ticks[-1]
    decades = math.log10(right / bend)
    steps, stride = (1, 2, 5) if decades < 1.5 else (1,), math.ceil(decades / 4)
    beyond = [step * 10.0**k for k in range(0, math.ceil(math.log10(right)) + 1, stride) for step in steps]
    ax.set_xscale("symlog", linthresh=bend, linscale=1.3 * decades)
    ax.set_xticks(ticks + [tick for tick in beyond if tick >= bend * 10 ** (decades / 8)])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlabel(f"{ax.get_xlabel()} (logarithmic above {bend:g})")
    ax.set_xlim(0, right * 10 ** (decades / 10))
