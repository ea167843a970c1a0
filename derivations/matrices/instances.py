"""An expression at a finite size, and what small exact instances say about its symmetry."""

import random
from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mat

from derivations.matrices.expressions import Gaussian, Haar, NamedMatrix
from derivations.matrices.spaces import Spaces
from derivations.matrices.words import Blocks, Fixed, Inverse, Letter, Random, Sum, as_sum

_SCALES = (1, 3, Fraction(1, 3), 1000, Fraction(1, 1000), -1000)  # of the parameters, one for each trial
_ROWS_PER_UNIT, _MOST_ROWS = 5, 10
_DIGITS = 80  # of an irrational coefficient; two matrices that agree to half as many are equal


class Instance(ABC):
    """Values for the letters. A letter is drawn once, and is the same wherever it stands."""

    def __init__(self, spaces: Spaces) -> None:
        self._spaces = spaces
        self._values: dict[Letter, np.ndarray] = {}

    @abstractmethod
    def rows(self, size: sp.Expr) -> int:
        """How many rows stand for this size."""

    @abstractmethod
    def number(self, coefficient: sp.Expr) -> object: ...

    @abstractmethod
    def random(self, matrix: NamedMatrix, rows: int, columns: int) -> np.ndarray: ...

    @abstractmethod
    def diagonal(self, letter: Fixed) -> np.ndarray:
        """Its entries, as a vector."""

    @abstractmethod
    def inverse(self, matrix: np.ndarray) -> np.ndarray: ...

    def adjoint(self, matrix: np.ndarray) -> np.ndarray:
        return matrix.T

    def value(self, letter: Letter) -> np.ndarray:
        if letter not in self._values:
            self._values[letter] = self._evaluate(letter)
        return self._values[letter]

    def _evaluate(self, letter: Letter) -> np.ndarray:
        if isinstance(letter, Fixed):
            return np.diag(self.diagonal(letter))
        if isinstance(letter, Inverse):
            return self.inverse(self.value(letter.of))
        if isinstance(letter, Blocks):
            return np.block([[self.value(entry) for entry in row] for row in letter.rows])
        rows, columns = (sum(map(self.rows, self._spaces.parts(letter, axis))) for axis in (0, 1))
        if isinstance(letter, Random):
            return (
                self.adjoint(self.value(letter.T))
                if letter.is_transposed
                else self.random(letter.matrix, rows, columns)
            )
        total = np.full((rows, columns), self.number(sp.S.Zero))
        for word, coefficient in letter.terms.items():
            product = reduce(np.matmul, map(self.value, word)) if word else np.eye(rows, dtype=total.dtype)
            total = total + product * self.number(coefficient)
        return total


class _Exact(Instance):
    """A few rows of rational numbers, with positive diagonal matrices."""

    def __init__(self, spaces: Spaces, variables: frozenset[sp.Symbol], trial: int, is_square: bool) -> None:
        super().__init__(spaces)
        self._variables = variables
        self._random, self._scale, self._is_square = random.Random(trial), _SCALES[trial], is_square
        self._drawn: dict[tuple[sp.Symbol, int], sp.Expr] = {}

    def _at(self, expr: sp.Expr, row: int = 0) -> sp.Expr:
        for symbol in sorted(expr.free_symbols, key=str):
            root = sp.Rational(self._random.randint(50, 99), 70)
            scale = abs(self._scale) if symbol in self._variables or symbol.is_nonnegative else self._scale
            self._drawn.setdefault((symbol, row), root**2 * sp.Rational(scale))
        return expr.xreplace({symbol: self._drawn[symbol, row] for symbol in expr.free_symbols})

    def rows(self, size: sp.Expr) -> int:
        wanted = _ROWS_PER_UNIT if self._is_square else abs(complex(self._at(size))) * _ROWS_PER_UNIT
        return max(3, round(min(wanted, _MOST_ROWS)))

    def number(self, coefficient: sp.Expr) -> fmpq:
        value = self._at(coefficient)
        if not value.is_finite:
            raise ZeroDivisionError
        if not value.is_Rational:  # the root of a negative trial value is as good a number as any
            value = sp.Rational(sp.Add(*value.evalf(_DIGITS).as_real_imag()))
        return fmpq(int(value.p), int(value.q))

    def random(self, matrix: NamedMatrix, rows: int, columns: int) -> np.ndarray:
        entries = np.array(
            [[fmpq(self._random.randint(-99, 99), 128) for _ in range(columns)] for _ in range(rows)]
        )
        if isinstance(matrix, Haar):  # Cayley's transform
            one, skew = np.eye(rows, dtype=object), entries - entries.T
            return np.asarray((one - skew) @ self.inverse(one + skew))
        return entries if isinstance(matrix, Gaussian) else entries + entries.T

    def diagonal(self, letter: Fixed) -> np.ndarray:
        variables = letter.value.free_symbols & self._variables
        rows = range(1, self.rows(letter.size) + 1)
        points = [{v: self._at(v, row) for v in sorted(variables, key=str)} for row in rows]
        return np.array([self.number(letter.value.xreplace(point)) for point in points])

    def inverse(self, matrix: np.ndarray) -> np.ndarray:
        return np.array(fmpq_mat(matrix.tolist()).inv().tolist())


class Trials:
    """Exact instances of one expression. An identity that holds for all of them is taken to hold."""

    def __init__(self, matrix: Sum, spaces: Spaces, variables: frozenset[sp.Symbol]) -> None:
        self._matrix, self._spaces, self._variables = matrix, spaces, variables

    def _values(self, part: Sum) -> Iterator[np.ndarray]:
        """Where sizes rounded to a few rows make an inverse singular, square matrices stand in."""
        found = False
        for is_square in (False, True):
            for trial in range(len(_SCALES)) if not found else ():
                instance = _Exact(self._spaces, self._variables, trial, is_square)
                try:
                    value = instance.value(part)
                except ZeroDivisionError:
                    continue
                found = True
                yield value
        if not found:
            raise ValueError("the expression holds the inverse of a singular matrix")

    def is_symmetric(self, part: Sum) -> bool:
        if part.shape[0] != part.shape[1]:
            return False
        tolerance = fmpq(1, 10 ** (_DIGITS // 2))
        return part == part.T or all(
            value.shape == value.T.shape and abs(value - value.T).max() <= tolerance * abs(value).max()
            for value in self._values(part)
        )

    def may_be_definite(self, part: Sum) -> bool:
        """Whether some trial's eigenvalues have one sign. A solver decides it for the actual laws."""
        for value in self._values(part):
            lowest, *_, highest = np.linalg.eigvalsh((value / (abs(value).max() or 1)).astype(float))
            if lowest > -1e-12 or highest < 1e-12:
                return True
        return False

    def factors(self) -> tuple[Sum, Sum] | None:
        """Two symmetric factors of which one may be definite, if the expression is such a product."""
        if len(self._matrix.terms) != 1:
            return None
        ((word, coefficient),) = self._matrix.terms.items()
        for cut in range(1, len(word)):
            left, right = as_sum(word[:cut]), as_sum(word[cut:])
            if all(map(self.is_symmetric, (left, right))) and any(map(self.may_be_definite, (left, right))):
                # The pencil inverts the second factor, which costs nothing for one of these.
                if cut == 1 and isinstance(word[0], Fixed | Inverse):
                    left, right = right, left
                return Sum(((each, c * coefficient) for each, c in left.terms.items()), left.shape), right
        return None

    def asymmetric_part(self) -> Sum:
        """The terms that nothing mirrors."""
        terms, mirror = self._matrix.terms, self._matrix.T.terms
        return Sum(((word, c) for word, c in terms.items() if mirror.get(word) != c), self._matrix.shape)
