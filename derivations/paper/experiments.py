"""The seven ensembles of the paper's figures, with the edges that the captions give."""

from typing import NamedTuple


class Experiment(NamedTuple):
    """One curve of a figure. The laws are text that `solvers.Ensemble` takes."""

    name: str
    figure: int
    alpha: int
    s: str
    t: str
    caption_edges: tuple[str, str]


EXPERIMENTS = (
    Experiment("1a", 1, 4, "uniform(1,5)", "1", ("1.950", "32.487")),
    Experiment("1b", 1, 4, "uniform(2,4)", "1", ("2.768", "28.762")),
    Experiment("1c", 1, 4, "uniform(2.5,3.5)", "1", ("2.944", "27.504")),
    Experiment("2a", 2, 4, "1", "uniform(1,5)", ("2.763", "28.765")),
    Experiment("2b", 2, 4, "1", "uniform(2,4)", ("2.944", "27.489")),
    Experiment("2c", 2, 4, "1", "uniform(2.5,3.5)", ("2.986", "27.129")),
    Experiment("3", 3, 4, "uniform(1,5)", "uniform(0,2)", ("1.606", "35.713")),
)
