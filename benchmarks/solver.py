"""The solver beside its rivals, and beside itself at other sizes. Each of its runs makes a new Ensemble.

Run as `python benchmarks/solver.py`, after `pip install ".[benchmark]"`.
"""

import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rivals
from timing import HEADER, Row, side_by_side

from solvers import Ensemble

CASE_1A, CASE_3 = (4, "uniform(1,5)"), (4, "uniform(1,5)", "uniform(0,2)")
POINTS = np.linspace(1, 34, 1000)


def midpoints(low: float, high: float, count: int) -> np.ndarray:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def edges_and_density(laws: tuple[Any, ...], x: np.ndarray) -> np.ndarray:
    ensemble = Ensemble(*laws)
    ensemble.edges()
    return ensemble.pdf(x)


def density_errors(
    laws: tuple[Any, ...], x: np.ndarray, *results: np.ndarray, checks: int = 100
) -> list[float]:
    """The largest errors, relative to the peak, against 25 digits at evenly spaced points."""
    step = len(x) // checks
    exact = Ensemble(*laws).pdf(x[step // 2 :: step], digits=25).astype(float)
    return [abs(result[step // 2 :: step] - exact).max() / exact.max() for result in results]


def edge_values(laws: tuple[Any, ...], digits: int) -> list[Any]:
    return [edge.value for edge in Ensemble(*laws).edges(digits)]


def edge_error(values: list[Any], exact: list[Any]) -> Any:
    return max(abs(value - true) / true for value, true in zip(values, exact, strict=True))


def against_freealg() -> Iterator[Row]:
    few, x = (10, "atoms(1,3,10)"), np.linspace(5, 145, 1000)
    rival = partial(rivals.freealg_density, 10, np.array([1.0, 3, 10]), x, 1e-12)
    (ours, rho), (theirs, other) = side_by_side([partial(edges_and_density, few, x), rival], 30)
    error, their_error = density_errors(few, x, rho, other)
    yield Row("all edges and 1000 densities, 3 atoms", ours, error, "freealg", theirs, their_error)

    many, both = (4, midpoints(1, 5, 1000)), (4, midpoints(1, 5, 200), midpoints(0, 2, 200))
    works = [partial(edges_and_density, laws, POINTS) for laws in (many, both)]
    rival = partial(rivals.freealg_density, *many, POINTS, 1e-6)
    (ours, rho), (two_sided, rho2), (theirs, other) = side_by_side([*works, rival], 30)
    error, their_error = density_errors(many, POINTS, rho, other)
    yield Row("the same, 1000 atoms", ours, error, "freealg", theirs, their_error)
    (error2,) = density_errors(both, POINTS, rho2)
    yield Row("the same, 200 atoms on each side", two_sided, error2, "the row above", ours, error)


def against_iteration() -> Iterator[Row]:
    def hundred_runs() -> np.ndarray:  # so that our time too is an average over a long spell
        return [Ensemble(*CASE_1A).pdf(POINTS) for _ in range(100)][-1]

    variants = [
        ("iteration B1, with a 32-node quadrature", rivals.by_quadrature, False),
        ("B1, with the average in closed form", rivals.in_closed_form, False),
        ("that, and dropping converged points", rivals.in_closed_form, True),
    ]
    works = [partial(rivals.paper_iteration, POINTS, averages, drop) for _, averages, drop in variants]
    (ours, rho), *others = side_by_side([hundred_runs, *works], 4)
    for (name, _, _), (theirs, other) in zip(variants, others, strict=True):
        error, their_error = density_errors(CASE_1A, POINTS, rho, other)
        yield Row("1000 densities, case (1,a)", ours / 100, error, name, theirs, their_error)


def many_digits() -> Iterator[Row]:
    works = [partial(edge_values, CASE_1A, 300), partial(rivals.findroot_over_quad, 300)]
    (ours, edges), (theirs, other) = side_by_side(works, 5)
    exact = rivals.uniform_edges(300, [(0.87, -1.27), (5.88, 3.64)], two_sided=False)
    error, their_error = edge_error(edges, exact), edge_error(other, exact)
    yield Row("edges of (1,a), 300 digits", ours, error, "`findroot` over `quad`", theirs, their_error)

    works = [partial(edge_values, CASE_3, digits) for digits in (10_000, 1000)]
    (ours, edges), (theirs, other) = side_by_side(works, 5)
    exact = rivals.uniform_edges(10_000, [(0.84, -1.15), (6.18, 4.5)], two_sided=True)
    error, their_error = edge_error(edges, exact), edge_error(other, exact)
    yield Row("edges of (3), 10,000 digits", ours, error, "1,000 digits", theirs, their_error)


def large_atoms(count: int) -> np.ndarray:
    return edges_and_density((4, midpoints(1, 5, count)), POINTS)


def large_points(count: int) -> np.ndarray:
    return edges_and_density(CASE_3, np.linspace(1, 36, count))


def scaling() -> Iterator[Row]:
    (ours, rho), (theirs, other) = side_by_side([partial(large_atoms, n) for n in (10**5, 10**4)], 5)
    (error,) = density_errors((4, midpoints(1, 5, 10**5)), POINTS, rho, checks=3)
    (their_error,) = density_errors((4, midpoints(1, 5, 10**4)), POINTS, other, checks=3)
    yield Row("100,000 atoms", ours, error, "10,000 atoms", theirs, their_error)

    (ours, rho), (theirs, other) = side_by_side([partial(large_points, n) for n in (10**6, 10**5)], 10)
    error, their_error = (density_errors(CASE_3, np.linspace(1, 36, len(r)), r)[0] for r in (rho, other))
    yield Row("a million densities, case (3)", ours, error, "100,000", theirs, their_error)


def start_up() -> Iterator[Row]:
    def run(*words: Any) -> str:
        return subprocess.run(words, capture_output=True, text=True, check=True).stdout

    wishart = Path(sysconfig.get_path("scripts"), "wishart")
    works = [
        partial(run, wishart, "edges", "--alpha", "4", "--s", "uniform(1,5)"),
        partial(run, sys.executable, "-c", "import numpy, mpmath"),
    ]
    (ours, text), (theirs, _) = side_by_side(works, 10)
    edges = [float(line.split()[2]) for line in text.splitlines()[1:]]
    error = edge_error(edges, rivals.findroot_over_quad(30))
    yield Row("the command `wishart edges`", ours, error, "`import numpy, mpmath`", theirs, None)


def peak_megabytes(work: Callable[[int], Any], size: int) -> int:
    """Of a whole new process on Linux, which here also holds freealg."""
    code = f"import solver; solver.{work.__name__}({size}); print(open('/proc/self/status').read())"
    status = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent, text=True)
    return int(status.split("VmHWM:")[1].split()[0]) // 1024


def main() -> None:
    print(HEADER)
    for rows in against_freealg, against_iteration, many_digits, scaling, start_up:
        for row in rows():
            print(row, flush=True)
    if sys.platform == "linux":
        atoms, points = peak_megabytes(large_atoms, 10**5), peak_megabytes(large_points, 10**6)
        print(f"\nPeak memory: {atoms} MB for 100,000 atoms, {points} MB for a million points.")


if __name__ == "__main__":
    main()
