import numpy as np
import pytest
from matplotlib.figure import Figure

from solvers import Edge, Ensemble


@pytest.fixture
def ax():
    return Figure(layout="constrained").subplots()


def test_the_curve_its_edges_and_the_atom(ax):
    assert Ensemble("1/4").plot(ax, label="mine") is ax
    curve, edges, *_ = ax.lines
    assert np.trapezoid(curve.get_ydata(), curve.get_xdata()) == pytest.approx(0.25, rel=1e-3)
    assert (curve.get_label(), list(edges.get_xdata())) == ("mine", [0.25, 2.25])
    assert "weight 0.75" in ax.texts[0].get_text()
    assert "eigenvalue" in ax.get_xlabel() and "density" in ax.get_ylabel()


def test_a_hard_edge_does_not_flatten_the_plot(ax):
    Ensemble(4).plot(ax)
    Ensemble(1).plot(ax)
    assert 0.22 < ax.get_ylim()[1] < 2


def test_many_decades_get_logarithmic_axes(ax):
    assert Ensemble(2, "atoms(1e-6,1,1e6)").plot(ax).get_xscale() == "log"


def test_zooming_keeps_the_layout(ax):
    Ensemble(10, "atoms(1,3,10)").plot(ax).set_xlim(12, 13)
    ax.figure.draw_without_rendering()
    assert ax.get_position().width > 0.7


def test_display_in_a_notebook():
    assert r"0.5\,\left|\lambda - 2\right|^{1/2}" in Edge(2.0, 0.5, 0.5)._repr_latex_()
    assert "no pure power" in Edge(0.0, None, None)._repr_latex_()
    assert "<td>band 1</td><td>0.25</td><td>2.25</td><td>0.25</td>" in Ensemble("1/4")._repr_html_()
    assert "&lt;20 atoms" in Ensemble(4, range(1, 21))._repr_html_()
