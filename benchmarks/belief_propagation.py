"""Belief propagation beside the paper's damped iteration and beside diagonalising the matrix.

Run as `python benchmarks/belief_propagation.py`.
"""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from timing import timed

from solvers import Ensemble, belief_propagation

ENSEMBLE = Ensemble(alpha=4, s="uniform(1,5)")  # the paper's case (1,a)
POINTS = np.linspace(1, 34, 100)
EPS = 1e-6
TOLERANCE = 1e-10


def damped_iteration(X: np.ndarray) -> np.ndarray:
    """Eqs. 99-103 with damping 1/2, point by point. It too has real products and a warm start."""
    squares = X**2
    chi_w = np.full((len(X), 1), -1j)
    density = []
    for z in POINTS + 1j * EPS:
        while True:
            chi_u = 1 / ((squares.T @ chi_w.view(float)).view(complex) - 1)
            image = 1 / (z + (squares @ chi_u.view(float)).view(complex))
            if np.all(abs(image - chi_w) <= TOLERANCE * abs(image)):
                break
            chi_w = (chi_w + image) / 2
        density.append(-image.imag.mean() / np.pi)
    return np.array(density)


def diagonalisation(X: np.ndarray) -> np.ndarray:
    return np.linalg.eigvalsh(X @ X.T)


def propagation(X: np.ndarray, tolerance: float = TOLERANCE) -> np.ndarray:
    return belief_propagation(X, POINTS, EPS, tolerance=tolerance, progress=False)


def peak_memory(X: np.ndarray) -> float:
    """What belief propagation allocates at most, in units of the size of X."""
    tracemalloc.start()
    propagation(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / X.nbytes


def main() -> None:
    small, large = (ENSEMBLE.sample(n, rng=0) for n in (500, 1581))
    print("| matrix | method | time | against belief propagation at 500 x 2000 | error | memory / X |")
    print("|---|---|---|---|---|---|")
    unit = None
    for X in (small, large):
        exact = propagation(X, tolerance=1e-14)
        contenders: list[tuple[str, Callable[[np.ndarray], np.ndarray], int]] = [
            ("belief propagation", propagation, 5),
            *[("the paper's iteration, damped", damped_iteration, 1)] * (X is small),
            ("`eigvalsh`, with X X^T", diagonalisation, 5),
        ]
        for name, method, repeats in contenders:
            seconds, result = timed(partial(method, X), repeats)
            unit = unit or seconds
            if method is diagonalisation:
                error = abs(result - np.linalg.svd(X, compute_uv=False)[::-1] ** 2).max()
            else:
                error = abs(result - exact).max()
            memory = f"{peak_memory(X):.1f}" if method is propagation else ""
            shape = f"{X.shape[0]} x {X.shape[1]}"
            print(f"| {shape} | {name} | {seconds:.3g} s | {seconds / unit:.3g}x | {error:.0e} | {memory} |")
    print(
        f"\nCase (1,a), {len(POINTS)} points, eps = {EPS:g}, tolerance {TOLERANCE:g}. "
        "\nErrors are absolute: of a density against a run at "
        "tolerance 1e-14, of eigenvalues against squared singular values."
    )


if __name__ == "__main__":
    main()
