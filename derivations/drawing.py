"""Draw the Wick pairings of `derivations.diagrams` as double-line diagrams.

Each entry of X on the ring has a row end and a column end. A pair joins like ends, so the lines close into
the loops that the diagram's weight counts.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from derivations.diagrams import Pairing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["draw_pairing"]

# The way round the ring from an even entry to the one that shares this index, and the style of its loops.
_INDICES = {"row": (-1, "C0", "-"), "column": (1, "C1", "--")}
_HALF_WIDTH = 0.09  # of a double line, in steps between entries
_STEPS = np.linspace(0, 1, 30)


def draw_pairing(pairing: Pairing, ax: "Axes | None" = None) -> "Axes":
    """Draw one diagram: row loops solid and blue, column loops dashed and orange, shaded if it is planar.

    Parameters
    ----------
    pairing : Pairing
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    ValueError
        If the diagram is that of two traces.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = draw_pairing(Pairing(((0, 1), (2, 3))), Figure().subplots())
    """
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Polygon

    if pairing.split:
        raise ValueError("only the diagram of a single trace can be drawn")
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(2.5, 2.5), layout="constrained")
    for index, (direction, colour, dashes) in _INDICES.items():
        shade = to_rgba(colour, 0.2 if pairing.is_planar else 0)
        for loop in _loops(pairing, direction):
            corners = np.column_stack([loop.real, loop.imag])
            ax.add_patch(Polygon(corners, facecolor=shade, edgecolor=colour, linestyle=dashes, gid=index))
    size = 2 * len(pairing.pairs)
    for position, place in enumerate(1.22 * _on_ring(np.arange(size), size)):
        label = r"$X^{\mathrm{T}}$" if position % 2 else "$X$"
        ax.text(place.real, place.imag, label, ha="center", va="center", fontsize="small")
    ax.set(xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), aspect="equal")
    ax.set_axis_off()
    return ax


def _on_ring(position: float | np.ndarray, size: int) -> np.ndarray:
    """Clockwise from the top, as complex numbers."""
    return 1j * np.exp(-2j * np.pi * (np.asarray(position) + 0.5) / size)


def _loops(pairing: Pairing, direction: int) -> Iterator[np.ndarray]:
    """Each loop of one index: across to the partner, along the ring to its neighbour, and so on."""
    size = 2 * len(pairing.pairs)
    unvisited = {a: b for pair in pairing.pairs for a, b in (pair, pair[::-1])}
    while unvisited:
        position, pieces = next(iter(unvisited)), []
        while position in unvisited:
            partner = unvisited.pop(position)
            del unvisited[partner]
            side, onward = (direction * (-1) ** entry for entry in (position, partner))
            start, end = position + side * _HALF_WIDTH, partner + onward * _HALF_WIDTH
            along = end + onward * (1 - 2 * _HALF_WIDTH) * _STEPS
            pieces += [_chord(_on_ring(start, size), _on_ring(end, size)), _on_ring(along, size)]
            position = (partner + onward) % size
        yield np.concatenate(pieces)


def _chord(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The arc that meets the ring at right angles. Two such arcs cross only if their ends interleave."""
    straight = start + (end - start) * (1 - np.cos(np.pi * _STEPS)) / 2
    return straight / (1 + np.sqrt(np.maximum(1 - abs(straight) ** 2, 0)))  # Klein's disc to Poincare's
