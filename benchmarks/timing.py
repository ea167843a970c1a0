"""What the benchmarks share."""

import time
from collections.abc import Callable, Sequence
from typing import Any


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
