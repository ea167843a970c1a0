"""Block matrices of n x n replica matrices, and the small matrices that they become at q = 0."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TypeAlias

import sympy as sp
from sympy.printing.printer import Printer

Table: TypeAlias = Sequence[Sequence[sp.Expr]]

_MOST_EXPLICIT_ROWS, _MOST_EXPLICIT_ENTRIES = 6, 8  # a larger matrix is easier to read as it stands


class Grid(sp.Basic):
    """An explicit square matrix of scalars, which can stand inside a scalar expression."""

    def __new__(cls, *rows: Iterable[sp.Expr]) -> "Grid":
        made: Grid = sp.Basic.__new__(cls, *(sp.Tuple(*row) for row in rows))
        return made

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return set(_symbols_of(self))

    def _sympystr(self, printer: Printer) -> str:
        return "[" + ", ".join(f"[{', '.join(map(printer._print, row))}]" for row in self.args) + "]"

    def _latex(self, printer: Printer) -> str:
        rows = r" \\ ".join(" & ".join(map(printer._print, row)) for row in self.args)
        return rf"\left(\begin{{array}}{{{'c' * len(self.args)}}} {rows} \end{{array}}\right)"


@lru_cache(maxsize=1024)
def _symbols_of(grid: Grid) -> frozenset[sp.Basic]:
    return frozenset().union(*(row.free_symbols for row in grid.args))


class _OfInverse:
    """The printing of an entry or a block of an inverse. Indices are shown from 1."""

    args: tuple[sp.Basic, ...]

    def _sympystr(self, printer: Printer) -> str:
        return f"inv({printer._print(self.args[0])})[{self.args[1] + 1},{self.args[2] + 1}]"

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        text = (
            rf"\left[{printer._print(self.args[0])}^{{-1}}\right]_{{{self.args[1] + 1},{self.args[2] + 1}}}"
        )
        return f"{text}^{{{exp}}}" if exp else text


class InverseEntry(_OfInverse, sp.Expr):
    """The entry (i, j) of the inverse of a `Grid`."""

    is_commutative = True
    is_number = False

    def __new__(cls, grid: Grid, i: int, j: int) -> "InverseEntry":
        made: InverseEntry = sp.Basic.__new__(cls, grid, sp.Integer(i), sp.Integer(j))
        return made

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        grid, i, j = self.args
        return -sp.Add(
            *(
                InverseEntry(grid, i, k) * slope * InverseEntry(grid, m, j)
                for k, m, slope in _slopes(grid, symbol)
            )
        )

    def doit(self, **hints: bool) -> sp.Expr:
        """As a ratio of determinants."""
        grid, i, j = self.args
        return _cofactor_ratio([list(row) for row in grid.args], int(i), int(j))


class GridLogDet(sp.Expr):
    """The logarithm of the determinant of a `Grid`."""

    is_commutative = True
    is_number = False

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return sp.Add(
            *(slope * InverseEntry(self.args[0], m, k) for k, m, slope in _slopes(self.args[0], symbol))
        )

    def doit(self, **hints: bool) -> sp.Expr:
        return sp.log(_determinant([list(row) for row in self.args[0].args]))

    def _sympystr(self, printer: Printer) -> str:
        return f"log(det({printer._print(self.args[0])}))"

    def _latex(self, printer: Printer) -> str:
        return rf"\log\det {printer._print(self.args[0])}"


class InverseBlock(_OfInverse, sp.MatrixExpr):
    """The block (i, j) of the inverse of a block matrix."""

    def __new__(cls, matrix: sp.BlockMatrix, i: int, j: int) -> "InverseBlock":
        made: InverseBlock = sp.Basic.__new__(cls, matrix, sp.Integer(i), sp.Integer(j))
        return made

    @property
    def shape(self) -> tuple[sp.Expr, sp.Expr]:
        return tuple(self.args[0].blocks[0, 0].shape)

    def doit(self, **hints: bool) -> "InverseBlock":
        return self

    def _entry(self, i: sp.Expr, j: sp.Expr, **options: bool) -> sp.Expr:
        matrix, row, column = self.args
        return sp.Inverse(matrix)[row * self.rows + i, column * self.rows + j]


def _slopes(grid: Grid, symbol: sp.Symbol) -> list[tuple[int, int, sp.Expr]]:
    rows = enumerate(grid.args)
    return [(k, m, value.diff(symbol)) for k, row in rows for m, value in enumerate(row) if value.has(symbol)]


def _determinant(rows: Table) -> sp.Expr:
    """By minors, which keeps each entry whole."""
    if not rows:
        return sp.S.One
    return sp.Add(
        *(
            sp.Mul((-1) ** k, value, _determinant([[*row[:k], *row[k + 1 :]] for row in rows[1:]]))
            for k, value in enumerate(rows[0])
            if value != 0
        )
    )


def _cofactor_ratio(rows: Table, i: int, j: int) -> sp.Expr:
    minor = [[*row[:i], *row[i + 1 :]] for k, row in enumerate(rows) if k != j]
    return (-1) ** (i + j) * _determinant(minor) / _determinant(rows)


def _is_small(rows: Table) -> bool:
    entries = sum(value != 0 for row in rows for value in row)
    return len(rows) <= _MOST_EXPLICIT_ROWS and entries <= max(_MOST_EXPLICIT_ENTRIES, 2 * len(rows))


def reached(edges: Sequence[Iterable[int]], start: int) -> set[int]:
    """The nodes of a directed graph to which a path leads from `start`, itself included."""
    found, pending = {start}, [start]
    while pending:
        new = set(edges[pending.pop()]) - found
        found |= new
        pending += new
    return found


@lru_cache(maxsize=256)
def _dependence(grid: Grid) -> tuple[list[int], list[set[int]]]:
    """For each column of the system A x = b, the row that determines it and the columns that it needs."""
    pattern = [[j for j, value in enumerate(row) if value != 0] for row in grid.args]
    row_of: dict[int, int] = {}

    def match(row: int, seen: set[int]) -> bool:
        for column in pattern[row]:
            if column not in seen:
                seen.add(column)
                if column not in row_of or match(row_of[column], seen):
                    row_of[column] = row
                    return True
        return False

    if not all(match(row, set()) for row in range(len(pattern))):
        raise ValueError("the expression holds the inverse of a singular matrix")
    rows = [row_of[column] for column in range(len(pattern))]
    edges = [pattern[row] for row in rows]
    return rows, [reached(edges, column) for column in range(len(rows))]


def inverse_entry(grid: Grid, i: int, j: int) -> sp.Expr:
    """The entry from the part of the matrix that it depends on, written out if that is small."""
    row_of, needs = _dependence(grid)
    columns = sorted(column for column in needs[i] if row_of.index(j) in needs[column])
    if not columns:
        return sp.S.Zero
    rows = sorted(row_of[column] for column in columns)
    part = [[grid.args[row][column] for column in columns] for row in rows]
    if _is_small(part):
        return _cofactor_ratio(part, columns.index(i), rows.index(j))
    return InverseEntry(Grid(*part), columns.index(i), rows.index(j))


def log_determinant(grid: Grid) -> sp.Expr:
    return GridLogDet(grid).doit() if _is_small(grid.args) else GridLogDet(grid)


def written_out(expr: sp.Expr) -> sp.Expr:
    """With the entries of small inverses as fractions."""
    return expr.xreplace(
        {
            node: inverse_entry(node.args[0], int(node.args[1]), int(node.args[2]))
            for node in expr.atoms(InverseEntry)
        }
    )


def blocks_of(matrix: sp.MatrixExpr, n: sp.Expr) -> list[list[sp.MatrixExpr]]:
    """An expression in block matrices, multiplied out into n x n blocks."""
    rows, columns = (sp.cancel(size / n) for size in matrix.shape)
    if not (rows.is_Integer and columns.is_Integer):
        raise ValueError(f"{matrix} is not made of {n} x {n} blocks")
    zero = sp.ZeroMatrix(n, n)
    if isinstance(matrix, sp.BlockMatrix):
        parts = [[blocks_of(block, n) for block in row] for row in matrix.blocks.tolist()]
        return [[block for part in row for block in part[k]] for row in parts for k in range(len(row[0]))]
    if rows == columns == 1 and (isinstance(matrix, InverseBlock) or not matrix.has(sp.BlockMatrix)):
        return [[matrix]]
    if isinstance(matrix, sp.Identity | sp.ZeroMatrix):
        one = sp.Identity(n) if matrix.is_Identity else zero
        return [[one if i == j else zero for j in range(columns)] for i in range(rows)]
    if isinstance(matrix, sp.MatAdd):
        terms = [blocks_of(term, n) for term in matrix.args]
        return [[sum((term[i][j] for term in terms), zero) for j in range(columns)] for i in range(rows)]
    if isinstance(matrix, sp.MatPow) and matrix.exp.is_Integer and matrix.exp != 0:
        base = blocks_of(matrix.base, n)
        if matrix.exp < 0:
            whole = sp.BlockMatrix(base)
            base = [[InverseBlock(whole, i, j) for j in range(columns)] for i in range(rows)]
        return _block_product(sp.S.One, [base] * abs(matrix.exp), zero)
    if isinstance(matrix, sp.MatMul):
        scalar, factors = matrix.as_coeff_matrices()
        return _block_product(scalar, [blocks_of(factor, n) for factor in factors], zero)
    raise ValueError(f"{matrix} is not made of block matrices by sums, products and inverses")


def _block_product(
    scalar: sp.Expr, factors: list[list[list[sp.MatrixExpr]]], zero: sp.MatrixExpr
) -> list[list[sp.MatrixExpr]]:
    product = [[scalar * block for block in row] for row in factors[0]]
    for factor in factors[1:]:
        columns = list(zip(*factor, strict=True))
        product = [
            [sum((a * b for a, b in zip(row, column, strict=True)), zero) for column in columns]
            for row in product
        ]
    return product
