"""A matrix expression at a finite size, with random entries."""

import math
from fractions import Fraction

import numpy as np
import sympy as sp

from derivations.matrices.expressions import Haar, NamedMatrix, Wigner
from derivations.matrices.instances import Instance
from derivations.matrices.pencil import Expression
from derivations.matrices.words import Fixed
from solvers.finite.sampling import gaussian_entries, read_seed
from solvers.general.values import Values
from solvers.numerics import exact, limits
from solvers.numerics.types import Doubles, Seed


class _Sample(Instance):
    def __init__(
        self, expression: Expression, values: Values, n: int, rng: np.random.Generator, beta: int
    ) -> None:
        super().__init__(expression.spaces)
        self._given, self._n, self._rng, self._beta = values, n, rng, beta
        self._entries: dict[str, Doubles] = {}
        sizes = {variable.name: self.rows(size) for variable, size in expression.variables.items()}
        for joint in values.joints:
            rows = rng.permutation(joint.quantiles(sizes[joint.names[0]]))
            self._entries |= dict(zip(joint.names, rows.T, strict=True))
        for name in sorted(sizes.keys() - self._entries.keys()):
            self._entries[name] = rng.permutation(values.laws[name].quantiles(sizes[name]))

    def rows(self, size: sp.Expr) -> int:
        value = self._given.number(size)
        rows = round(self._n * (value if isinstance(value, Fraction) else float(value)))
        if not 0 < rows <= limits.SAMPLE_ROWS:
            raise ValueError(
                f"at n = {self._n} a side of size {size} has {rows:,} rows; "
                f"a sample takes 1 to the limit of {limits.SAMPLE_ROWS:,}"
            )
        return rows

    def number(self, coefficient: sp.Expr) -> float:
        return float(self._given.number(coefficient))

    def random(self, matrix: NamedMatrix, rows: int, columns: int) -> Doubles:
        if rows * columns > limits.SAMPLE_ENTRIES:
            raise ValueError(f"{matrix.name} would be past the limit of {limits.SAMPLE_ENTRIES:,} entries")
        entries = gaussian_entries(self._rng, (rows, columns), self._n, self._beta)
        if isinstance(matrix, Haar):
            rotation, triangle = np.linalg.qr(entries)
            return np.asarray(rotation * np.diag(triangle) / abs(np.diag(triangle)))
        return (entries + entries.T.conj()) / math.sqrt(2) if isinstance(matrix, Wigner) else entries

    def diagonal(self, letter: Fixed) -> Doubles:
        def entries(expr: sp.Expr) -> Doubles | float:
            if expr.is_Symbol:
                return self._entries[expr.name]
            if expr.is_number:
                return float(expr)
            first, *rest = map(entries, expr.args)
            return (
                first ** rest[0]
                if expr.is_Pow
                else sum(rest, first)
                if expr.is_Add
                else math.prod(rest, start=first)
            )

        return entries(self._given.put_into(letter.value)) + np.zeros(self.rows(letter.size))

    def adjoint(self, matrix: Doubles) -> Doubles:
        return matrix.T.conj()

    def inverse(self, matrix: Doubles) -> Doubles:
        return np.asarray(np.linalg.inv(matrix))


def sample(expression: Expression, values: Values, n: int, rng: Seed, beta: int) -> Doubles:
    n = exact.whole_number(n, "n", 1, limits.SAMPLE_ROWS)
    H = _Sample(expression, values, n, read_seed(rng), beta).value(expression.matrix)
    return H if expression.factors else (H + H.T.conj()) / 2
