import subprocess
import sys
from itertools import combinations

import pytest
from matplotlib.figure import Figure

from derivations.diagrams import Pairing, pairings, planar_pairings
from derivations.drawing import draw_pairing


def loops(pairing, index=None):
    ax = draw_pairing(pairing, Figure().subplots())
    return [patch.get_path() for patch in ax.patches if index in (None, patch.get_gid())]


@pytest.mark.parametrize(
    ("pairs", "rows", "columns"),
    [
        (((0, 1),), 1, 1),  # Tr M Tr Theta
        (((0, 1), (2, 3)), 1, 2),  # Tr M^2 (Tr Theta)^2
        (((0, 3), (1, 2)), 2, 1),  # (Tr M)^2 Tr Theta^2
        (((0, 2), (1, 3)), 1, 1),  # Tr M^2 Tr Theta^2
    ],
)
def test_a_loop_is_drawn_for_each_trace(pairs, rows, columns):
    assert len(loops(Pairing(pairs), "row")) == rows
    assert len(loops(Pairing(pairs), "column")) == columns


def test_the_loops_drawn_are_those_that_the_weight_counts():
    for pairing in pairings(3):
        assert len(loops(pairing, "row")) == len(pairing.row_loops)
        assert len(loops(pairing, "column")) == len(pairing.column_loops)


def test_the_loops_of_a_planar_diagram_are_disjoint():
    for pairing in planar_pairings(4):
        assert not any(a.intersects_path(b, filled=True) for a, b in combinations(loops(pairing), 2))


def test_the_loops_of_a_crossed_diagram_cross():
    row, column = loops(Pairing(((0, 2), (1, 3))))
    assert row.intersects_path(column, filled=False)


def test_two_traces_are_refused():
    with pytest.raises(ValueError, match="single trace"):
        draw_pairing(Pairing(((0, 2), (1, 3)), split=2))


def test_importing_does_not_load_matplotlib():
    code = "import sys, derivations.drawing; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
