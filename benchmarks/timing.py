"""What the benchmarks share."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import mpmath

HEADER = "| work | ours | against | theirs | ratio |\n|---|---|---|---|---|"


class Row(NamedTuple):
    work: str
    seconds: float
    error: Any
    rival: str
    rival_seconds: float
    rival_error: Any = None

    def __str__(self) -> str:
        ratio = self.seconds / self.rival_seconds
        verdict = (
            f"{1 / ratio:,.{0 if ratio < 0.05 else 1}f}x faster" if ratio < 1 else f"{ratio:.3g}x the time"
        )
        ours, theirs = cell(self.seconds, self.error), cell(self.rival_seconds, self.rival_error)
        return f"| {self.work} | {ours} | {self.rival} | {theirs} | {verdict} |"


def cell(seconds: float, error: Any = None) -> str:
    time = f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
    return time if error is None else f"{time}, error {mpmath.nstr(mpmath.mpf(error), 1).replace('.0', '')}"


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The shortest of the times, and the result."""
    return side_by_side([work], repeats)[0]


def side_by_side(works: Sequence[Callable[[], Any]], repeats: int) -> list[tuple[float, Any]]:
    """As `timed` for each work. They take turns, so that a busy spell of the machine slows all alike."""
    best: list[tuple[float, Any]] = [(float("inf"), None)] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            start = time.perf_counter()
            result = work()
            best[index] = min(best[index][0], time.perf_counter() - start), result
    return best
