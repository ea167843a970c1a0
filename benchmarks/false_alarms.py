"""How often noise crosses `Ensemble.threshold`, and how often `analyze` miscounts the signals.

Run as `python benchmarks/false_alarms.py [thresholds | analyze]`. It prints the tables of
docs/finite-matrices.md and docs/data.md.
"""

import sys
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.linalg import eigvalsh

from solvers import Ensemble, analyze

SAMPLES, TABLES = 4000, 300
ENSEMBLES = [
    ("4", "1", "1"),
    ("1/4", "1", "1"),
    ("4", "uniform(1,5)", "1"),
    ("4", "uniform(1,5)", "uniform(0,2)"),
    ("1/2", "uniform(1,5)", "uniform(0,2)"),
    ("1/4", "atoms(1,3,10)", "atoms(1,4)"),
    ("2", "ar1(0.6)", "ar1(0.5)"),
    ("1", "ar1(0.6)", "uniform(0,2)"),
    ("1", "atoms(1:99,50:1)", "1"),
    ("1/20", "1", "uniform(0,2)"),
]
SHAPES = [(10, 20), (30, 10), (50, 50), (40, 160), (200, 50), (1000, 20), (400, 100)]

# Each takes Gaussian noise, and comes with its true number of signals.
DATA: dict[str, tuple[Callable[[Generator, np.ndarray], np.ndarray], int]] = {
    "Gaussian": (lambda rng, G: G, 0),
    "uniform entries": (lambda rng, G: rng.random(G.shape), 0),
    "Student-t entries": (lambda rng, G: rng.standard_t(3, G.shape), 0),
    "unequal rows": (lambda rng, G: G * np.sqrt(rng.uniform(0, 2, (len(G), 1))), 0),
    "Student-t rows": (lambda rng, G: G / np.sqrt(rng.chisquare(5, (len(G), 1))), 0),
    "3 factors": (lambda rng, G: G + rng.normal(size=(len(G), 3)) @ rng.normal(size=(3, G.shape[1])), 3),
}


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print("|---" * len(titles) + "|")


def top_eigenvalue(X: np.ndarray) -> float:
    gram = X @ X.T if len(X) < X.shape[1] else X.T @ X
    return float(eigvalsh(gram, subset_by_index=[len(gram) - 1] * 2)[0])


def thresholds() -> None:
    print_header("alpha", "s", "t", "above the edge", "above the threshold")
    for alpha, s, t in ENSEMBLES:
        ensemble, rng = Ensemble(alpha, s, t), np.random.default_rng(0)
        tops = np.array([top_eigenvalue(ensemble.sample(200, rng)) for _ in range(SAMPLES)])
        bounds = ensemble.support()[-1][1], ensemble.threshold(200)
        print_row(alpha, f"`{s}`", f"`{t}`", *(f"{np.mean(tops > bound):.1%}" for bound in bounds))


def miscounts() -> None:
    print_header("rows x columns", *DATA)
    for shape in SHAPES:
        cells = []
        for make, truth in DATA.values():
            rng = np.random.default_rng(0)
            counts = np.array([analyze(make(rng, rng.normal(size=shape))).signals for _ in range(TABLES)])
            cells.append(f"{np.mean(counts > truth):.1%}" + f" / {np.mean(counts < truth):.1%}" * (truth > 0))
        print_row("{} x {}".format(*shape), *cells)


def main() -> None:
    tables = {"thresholds": thresholds, "analyze": miscounts}
    for name in sys.argv[1:] or tables:
        tables[name]()
        print()


if __name__ == "__main__":
    main()
