"""Single roots of a model's scalar equations, to many digits, at which a derivation tests an equation."""

import random
from collections.abc import Mapping
from fractions import Fraction

from derivations.replica.problem import Problem
from solvers.general.assembly import FIRST_RULE, set_up
from solvers.general.runtime.branch import Point, Unsettled
from solvers.general.runtime.fold import Fold
from solvers.general.values import Joints, read_values
from solvers.laws import LawLike
from solvers.numerics.types import Precise

_RANDOM_STARTS = 60

#: z, and then the unknowns of the problem's system.
Root = list[Precise]


class Probe:
    """It raises a ValueError or an AccuracyError where the values give no real spectrum."""

    def __init__(self, problem: Problem, given: Mapping[str, LawLike], joint: Joints, bits: int) -> None:
        setup = set_up(problem, read_values(problem.parameters, problem.variables, given, joint))
        self._spectrum, self._bits = setup.surveyed(setup.laws(FIRST_RULE)), bits
        self._numbers, self._branch = self._spectrum.numbers, self._spectrum.branch

    def span(self) -> tuple[float, float]:
        """The ends of the spectrum, roughly."""
        with self._numbers.session():
            return float(self._spectrum.boundaries[0].rough), float(self._spectrum.boundaries[-1].rough)

    def physical(self, real: Fraction, imag: Fraction) -> Root:
        with self._numbers.session():
            return self._polished(self._spectrum.root(real, imag), real, imag)

    def edges(self) -> list[Root | None]:
        """For each singular point from the left, the root there if it is a square-root edge."""
        with self._numbers.session():
            return [self._at(each) if isinstance(each, Fold) else None for each in self._spectrum.boundaries]

    def _at(self, fold: Fold) -> Root:
        z = fold.position(2 * self._bits + 64, self._spectrum.floor)
        return list(map(self._numbers.as_mpmath, [z, *fold.unknowns]))

    def any_root(
        self, real: Fraction, imag: Fraction, rng: random.Random, unlike: Root | None
    ) -> Root | None:
        """By Newton's method from random starts."""
        with self._numbers.session():
            for _ in range(_RANDOM_STARTS):
                size = 10 ** rng.uniform(-1, 1)
                guess = [
                    complex(rng.gauss(0, size), rng.gauss(0, size)) for _ in range(self._branch.program.size)
                ]
                point = self._branch.root(complex(real, imag), guess, 53, 1e-9, iterations=40)
                try:
                    root = point and self._polished(point, real, imag)
                except Unsettled:
                    continue
                if root and (not unlike or any(abs(x - y) > 1e-6 for x, y in zip(root, unlike, strict=True))):
                    return root
        return None

    def _polished(self, point: Point, real: Fraction, imag: Fraction) -> Root:
        z = self._numbers.at(self._bits + 2 * point.lost + 16).complex(real, imag)
        return list(map(self._numbers.as_mpmath, [z, *self._branch.polished(point, self._bits, z).unknowns]))
