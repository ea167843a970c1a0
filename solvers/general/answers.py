"""Ask a model's solution, and confirm what rests on a discretised law.

An average is exact in one variable. A second continuous one, or one in which it is not rational, is summed
over a Gauss rule. An answer then counts only once a rule of twice the size gives the same.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from solvers.general.assembly import FIRST_RULE, Setup
from solvers.general.solution import Solution
from solvers.numerics import limits
from solvers.numerics.arithmetic import LOCK, bits_for, to_mpf, working
from solvers.numerics.errors import AccuracyError

_LARGEST_RULE = 256
_Answer = TypeVar("_Answer")


class Answers:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self._solutions: dict[tuple[int, int], Solution] = {}
        laws = setup.laws(FIRST_RULE)
        self.uncertainty = max((law.uncertainty for law in setup.values.laws.values()), default=0.0)
        self._solutions[FIRST_RULE] = Solution(setup.surveyed(laws), self.uncertainty)
        self.is_exact = not any(law.is_discretised for law in laws)
        self.limiting_laws = [
            (variable.name, setup.values.laws[variable.name])
            for variable, law in zip(setup.problem.variables, laws, strict=True)
            if not law.is_polynomial or law.max_digits < limits.DIGITS
        ]

    def _ask(self, rule: tuple[int, int], question: Callable[[Solution], _Answer]) -> _Answer:
        if rule not in self._solutions:
            self._solutions[rule] = Solution(self.setup.surveyed(self.setup.laws(rule)), self.uncertainty)
        solution = self._solutions[rule]
        with LOCK, solution.spectrum.numbers.session():
            _ = solution.distribution
            return question(solution)

    def __call__(
        self, question: Callable[[Solution], _Answer], digits: int | None, tolerance: float = 1e-11
    ) -> _Answer:
        if self.is_exact:
            return self._ask(FIRST_RULE, question)
        return confirmed_by_rules(lambda rule: self._ask(rule, question), digits, tolerance)


def confirmed_by_rules(
    ask: Callable[[tuple[int, int]], _Answer], digits: int | None, tolerance: float
) -> _Answer:
    size, bits = FIRST_RULE[0], max(FIRST_RULE[1], 64 * (bits_for(digits) // 64 + 2))
    answer = ask((size, bits))
    while (size := 2 * size) <= _LARGEST_RULE:
        previous, answer = answer, ask((size, bits))
        with working(bits):
            if _agree(previous, answer, to_mpf(10) ** -(digits + 1) if digits else tolerance):
                return answer
    raise AccuracyError(
        f"an average over two densities, or over a root of one, did not converge on {_LARGEST_RULE} points"
    )


def _agree(old: object, new: object, tolerance: float) -> bool:
    if isinstance(old, list | tuple | np.ndarray) and isinstance(new, list | tuple | np.ndarray):
        return len(old) == len(new) and all(_agree(x, y, tolerance) for x, y in zip(old, new, strict=True))
    return bool(old == new) or (None not in (old, new) and abs(new - old) <= tolerance * abs(new))  # type: ignore[operator, arg-type]
