"""A matrix expression as a sum of words, with its sizes and names checked.

A word is a product of letters. A letter is a random matrix, a function of the diagonal matrices, or a
whole sum: in brackets, inverted, or as a table of blocks. The identity is the empty word.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import sympy as sp

from derivations.algebra.floats import without_floats
from derivations.matrices.expressions import Diagonal, Haar, NamedMatrix, Wigner, true_size

MAX_LETTERS = 200  # in an expression, once its powers are written out
MAX_DEPTH = 30
RESERVED = {"z": "the spectral parameter", "n": "the number of replicas"}

Shape: TypeAlias = tuple[sp.Expr, sp.Expr]


@dataclass(frozen=True)
class Random:
    matrix: NamedMatrix
    is_transposed: bool = False

    @property
    def T(self) -> "Random":
        return self if isinstance(self.matrix, Wigner) else Random(self.matrix, not self.is_transposed)


@dataclass(frozen=True)
class Fixed:
    """A diagonal matrix, by its entry as a function of the laws' variables."""

    value: sp.Expr
    size: sp.Expr

    @property
    def T(self) -> "Fixed":
        return self


@dataclass(frozen=True)
class Inverse:
    of: "Sum"

    @property
    def T(self) -> "Inverse":
        return Inverse(self.of.T)


@dataclass(frozen=True)
class Blocks:
    rows: tuple[tuple["Sum", ...], ...]

    @property
    def T(self) -> "Blocks":
        return Blocks(tuple(tuple(entry.T for entry in column) for column in zip(*self.rows, strict=True)))

    @property
    def row_sizes(self) -> tuple[sp.Expr, ...]:
        return tuple(row[0].shape[0] for row in self.rows)

    @property
    def column_sizes(self) -> tuple[sp.Expr, ...]:
        return tuple(entry.shape[1] for entry in self.rows[0])


Letter: TypeAlias = "Random | Fixed | Inverse | Blocks | Sum"
Word: TypeAlias = tuple[Letter, ...]


def transposed(word: Word) -> Word:
    return tuple(letter.T for letter in reversed(word))


class Sum:
    """A coefficient for each word."""

    def __init__(self, terms: Iterable[tuple[Word, sp.Expr]], shape: Shape) -> None:
        total: dict[Word, sp.Expr] = {}
        for word, coefficient in terms:
            total[word] = total.get(word, 0) + coefficient
        self.terms = {word: coefficient for word, coefficient in total.items() if coefficient != 0}
        self.shape = shape
        self._hash = hash(frozenset(self.terms.items()))
        self.length: int = sum(_length(letter) for word in self.terms for letter in word)

    @cached_property
    def T(self) -> "Sum":
        return Sum(((transposed(word), c) for word, c in self.terms.items()), self.shape[::-1])

    def letters(self) -> Iterator[Letter]:
        """At every depth."""
        for word in self.terms:
            for letter in word:
                yield letter
                for inner in _inner_sums(letter):
                    yield from inner.letters()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sum) and (self.shape, self.terms) == (other.shape, other.terms)

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[object, ...]:
        return Sum, (tuple(self.terms.items()), self.shape)


def _inner_sums(letter: Letter) -> list[Sum]:
    if isinstance(letter, Blocks):
        return [entry for row in letter.rows for entry in row]
    return [letter] if isinstance(letter, Sum) else [letter.of] if isinstance(letter, Inverse) else []


def _length(letter: Letter) -> int:
    return max(1, sum(inner.length for inner in _inner_sums(letter)))


def shape_of(letter: Letter) -> Shape:
    if isinstance(letter, Random):
        rows, columns = map(true_size, letter.matrix.shape)
        return (columns, rows) if letter.is_transposed else (rows, columns)
    if isinstance(letter, Blocks):
        return sp.Add(*letter.row_sizes), sp.Add(*letter.column_sizes)
    if isinstance(letter, Fixed):
        return letter.size, letter.size
    return letter.of.shape if isinstance(letter, Inverse) else letter.shape


def as_sum(word: Word) -> Sum:
    """A word of at least one letter."""
    if len(word) == 1 and isinstance(word[0], Sum):
        return word[0]
    return Sum([(word, sp.S.One)], (shape_of(word[0])[0], shape_of(word[-1])[1]))


def inverse(matrix: Sum) -> Sum:
    if not matrix.terms:
        raise ValueError("the expression holds the inverse of a singular matrix, which is 0")
    if len(matrix.terms) == 1:
        ((word, coefficient),) = matrix.terms.items()
        if not word:
            return Sum([((), 1 / coefficient)], matrix.shape)
        if coefficient != 1:
            return _product([inverse(as_sum(word))], 1 / coefficient)
        match word:
            case (Fixed(value, size),):
                return as_sum((Fixed(1 / value, size),))
            case (Inverse(of),):
                return of
            case (Random(Haar()) as rotation,):
                return as_sum((rotation.T,))
    return as_sum((Inverse(matrix),))


def _product(factors: list[Sum], coefficient: sp.Expr = sp.S.One) -> Sum:
    shape = factors[0].shape[0], factors[-1].shape[1]
    word: list[Letter] = []
    for factor in factors:
        letters, scalar = next(iter(factor.terms.items())) if len(factor.terms) == 1 else ((factor,), 1)
        coefficient *= scalar if factor.terms else 0
        for letter in letters:
            if word and isinstance(letter, Fixed) and isinstance(word[-1], Fixed):
                letter = Fixed(word[-1].value * letter.value, letter.size)
                word.pop()
            if not (isinstance(letter, Fixed) and letter.value == 1):
                word.append(letter)
    return Sum([(tuple(word), coefficient)], shape)


def _total(parts: list[Sum]) -> Sum:
    """A sum of diagonal matrices is one letter."""
    total = Sum((term for part in parts for term in part.terms.items()), parts[0].shape)
    fixed = [word[0] for word in total.terms if len(word) == 1 and isinstance(word[0], Fixed)]
    if len(total.terms) < 2 or len(fixed) + (() in total.terms) < len(total.terms):
        return total
    value = sp.Add(total.terms.get((), 0), *(total.terms[(letter,)] * letter.value for letter in fixed))
    return as_sum((Fixed(value, total.shape[0]),))


def parse(expression: object) -> Sum:
    """The expression as a sum of words, or a ValueError that names the part that cannot be taken."""
    if not isinstance(expression, sp.MatrixExpr):
        raise ValueError(f"expected a matrix expression, not {expression!r:.60}")
    _check_extent(expression)
    _check_names(expression)
    matrix = _parse(without_floats(expression))
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{brief(expression)} is not square: it is {matrix.shape[0]} x {matrix.shape[1]}")
    return matrix


def brief(expression: sp.Basic) -> str:
    text = " ".join(str(expression).split())
    return text if len(text) <= 80 else f"{text[:60]}...{text[-15:]}"


def _too_long(what: str) -> ValueError:
    return ValueError(f"{what} is past the limit of {MAX_LETTERS} matrices, once its powers are written out")


def _check_extent(expression: sp.MatrixExpr) -> None:
    """Before anything walks the whole tree, which a few shared parts can make huge."""
    level, count = [expression], 0
    for _ in range(MAX_DEPTH):
        tables = [list(part.blocks) if isinstance(part, sp.BlockMatrix) else part.args for part in level]
        level = [part for table in tables for part in table if isinstance(part, sp.MatrixExpr)]
        count += sum(isinstance(part, sp.MatrixSymbol) for part in level)
        if count > MAX_LETTERS or len(level) > MAX_LETTERS**2:
            raise _too_long("the expression")
    if level:
        raise ValueError(f"the expression is past the limit of {MAX_DEPTH} nested operations")


def parameters(expression: sp.Basic) -> set[sp.Symbol]:
    return set().union(*(true_size(symbol).free_symbols for symbol in expression.atoms(sp.Symbol)))


def _check_names(expression: sp.MatrixExpr) -> None:
    seen: dict[str, sp.Basic] = {}
    for part in sorted(expression.atoms(sp.MatrixSymbol) | parameters(expression), key=sp.srepr):
        if seen.setdefault(part.name, part) != part:
            raise ValueError(f"the name {part.name} stands for two different matrices or symbols")
        if part.name in RESERVED and (isinstance(part, Diagonal) or not part.is_Matrix):
            raise ValueError(f"the name {part.name} is kept for {RESERVED[part.name]}; choose another")


def _parse(expr: sp.MatrixExpr) -> Sum:
    matrix = _parse_node(expr)
    if matrix.length > MAX_LETTERS:
        raise _too_long(brief(expr))
    return matrix


def _parse_node(expr: sp.MatrixExpr) -> Sum:
    if isinstance(expr, Diagonal):
        return as_sum((Fixed(expr.variable, true_size(expr.rows)),))
    if isinstance(expr, NamedMatrix):
        return as_sum((Random(expr),))
    if isinstance(expr, sp.Identity | sp.ZeroMatrix):
        return Sum(
            [((), sp.Integer(isinstance(expr, sp.Identity)))], (true_size(expr.rows), true_size(expr.cols))
        )
    if isinstance(expr, sp.Transpose | sp.Adjoint):
        return _parse(expr.arg).T
    if isinstance(expr, sp.MatAdd):
        parts = [_parse(term) for term in expr.args]
        for term, part in zip(expr.args, parts, strict=True):
            if part.shape != parts[0].shape:
                raise _mismatch("sum", (expr.args[0], parts[0]), (term, part))
        return _total(parts)
    if isinstance(expr, sp.MatMul):
        return _parse_product(expr)
    if isinstance(expr, sp.MatPow):
        return _parse_power(expr)
    if isinstance(expr, sp.BlockMatrix):
        rows = tuple(tuple(map(_parse, row)) for row in expr.blocks.tolist())
        return rows[0][0] if expr.blockshape == (1, 1) else as_sum((Blocks(rows),))
    raise ValueError(
        f"unsupported part {brief(expr)}: an expression is made of Gaussian, Wigner, Diagonal, Haar, "
        "Identity and ZeroMatrix, by sums, products, powers, transposes and BlockMatrix"
    )


def _mismatch(where: str, *parts: tuple[sp.MatrixExpr, Sum]) -> ValueError:
    shapes = " and ".join(f"{brief(expr)} is {part.shape[0]} x {part.shape[1]}" for expr, part in parts)
    return ValueError(f"the sizes in a {where} do not match: {shapes}")


def _parse_product(expr: sp.MatMul) -> Sum:
    matrices, scalars = sp.sift(expr.args, lambda factor: bool(factor.is_Matrix), binary=True)
    coefficient = sp.Mul(*scalars)
    coefficient = coefficient.xreplace({symbol: true_size(symbol) for symbol in coefficient.atoms(sp.Symbol)})
    if coefficient.atoms(sp.MatrixExpr) or coefficient.has(sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise ValueError(f"unsupported part {brief(expr)}: {brief(coefficient)} is no finite real parameter")
    factors = list(map(_parse, matrices))
    pairs = list(zip(matrices, factors, strict=True))
    for left, right in zip(pairs, pairs[1:], strict=False):
        if left[1].shape[1] != right[1].shape[0]:
            raise _mismatch("product", left, right)
    return _product(factors, coefficient)


def _parse_power(expr: sp.MatPow) -> Sum:
    base, exponent = _parse(expr.base), expr.exp
    if base.shape[0] != base.shape[1]:
        raise ValueError(f"{brief(expr)} needs a square matrix, not {base.shape[0]} x {base.shape[1]}")
    if not (2 * exponent).is_Integer:
        raise ValueError(f"unsupported part {brief(expr)}: a power is an integer, or half of one")
    if abs(exponent) > MAX_LETTERS:
        raise _too_long(brief(expr))
    if not exponent.is_Integer:
        base, exponent = _square_root(base, expr), 2 * exponent
    identity = Sum([((), sp.S.One)], base.shape)
    return _product([identity] + [inverse(base) if exponent < 0 else base] * abs(int(exponent)))


def _square_root(matrix: Sum, expr: sp.MatPow) -> Sum:
    match list(matrix.terms.items()):
        case []:
            return matrix
        case [((), coefficient)] if not coefficient.is_negative:
            return Sum([((), sp.sqrt(coefficient))], matrix.shape)
        case [((Fixed(value, size),), coefficient)]:
            top, bottom = sp.fraction(sp.together(coefficient * value))
            return as_sum((Fixed(sp.sqrt(top) / sp.sqrt(bottom), size),))
    raise ValueError(f"unsupported part {brief(expr)}: only a diagonal matrix has a square root here")


def as_expression(letter: Letter, diagonals: Iterable[Diagonal]) -> sp.MatrixExpr:
    """Back in SymPy's terms."""
    named = {diagonal.variable: diagonal for diagonal in diagonals}
    if isinstance(letter, Random):
        return letter.matrix.T if letter.is_transposed else letter.matrix
    if isinstance(letter, Fixed):
        return _diagonal(letter.value, named, identity(letter.size))
    if isinstance(letter, Inverse):
        return sp.Inverse(as_expression(letter.of, named.values()))
    if isinstance(letter, Blocks):
        return sp.BlockMatrix(
            [[as_expression(entry, named.values()) for entry in row] for row in letter.rows]
        )
    total = sp.ZeroMatrix(*map(sympy_size, letter.shape))
    for word, coefficient in letter.terms.items():
        factors = [as_expression(each, named.values()) for each in word] or [identity(letter.shape[0])]
        total += sp.MatMul(coefficient, *factors).doit(deep=False)
    return total


def sympy_size(size: sp.Expr) -> sp.Expr:
    """The inverse of `true_size`."""
    return Wigner("W", size).rows


def identity(size: sp.Expr) -> sp.MatrixExpr:
    return sp.Identity(sympy_size(size))


def _diagonal(value: sp.Expr, named: dict[sp.Symbol, Diagonal], one: sp.MatrixExpr) -> sp.MatrixExpr:
    if not value.has(*named):
        return value * one
    if value.is_Pow:
        return sp.MatPow(_diagonal(value.base, named, one), value.exp)
    if value.is_Add or value.is_Mul:
        parts = [_diagonal(part, named, one) for part in value.args]
        return (sp.MatAdd if value.is_Add else sp.MatMul)(*parts).doit(deep=False)
    return named[value]
