"""A model is its action. This file says which actions the engine takes, and names any term that it cannot."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from derivations.algebra import Average, LogDet, Tr
from derivations.algebra.blocks import InverseBlock, blocks_of
from derivations.algebra.floats import without_floats
from derivations.algebra.matrices import MatrixScalar

MAX_MATRICES = 16
MAX_MATRICES_IN_BLOCKS = 64
MAX_POWER = 12


@dataclass(frozen=True)
class Model:
    """A matrix or an action, with a name and notation for its derivation.

    Parameters
    ----------
    name : str
        The title of the steps.
    action : sympy.Expr
        What lim (1/N) log E[Z^n] extremises, where Z = det(z - H)^(-1/2); or the matrix expression H itself.
    minus_q : tuple of MatrixSymbol
        The replica matrices whose ansatz is written chi I_n - q D_n.
    references : mapping
        Where a step is printed, by its title, as in {"Action": "eq. 34"}.

    Examples
    --------
    >>> from derivations import Wigner, derive
    >>> derive(Model("The semicircle", Wigner("W"))).scalar_equations
    chi_w = 1/(z - chi_w)
    """

    name: str
    action: sp.Expr
    minus_q: tuple[sp.MatrixSymbol, ...] = ()
    references: Mapping[str, str] = field(default_factory=dict, hash=False)


def standard_form(expr: sp.Basic) -> Any:
    """SymPy's own trace and log det become Tr and LogDet, Q^T becomes Q, and floats become exact."""
    expr = without_floats(expr)
    expr = expr.replace(lambda e: isinstance(e, sp.Transpose) and e.arg.is_symbol, lambda e: e.arg)
    expr = expr.replace(lambda e: isinstance(e, sp.Trace), lambda e: Tr(e.arg))
    expr = expr.replace(
        lambda e: isinstance(e, sp.log) and isinstance(e.args[0], sp.Determinant),
        lambda e: LogDet(e.args[0].arg),
    )
    return expr.replace(lambda e: isinstance(e, MatrixScalar) and e.has(sp.BlockMatrix), _in_blocks)


def _in_blocks(term: MatrixScalar) -> sp.Expr:
    """The trace of a block matrix is a sum of traces, and its log det is that of one table of blocks."""
    symbols = sorted(term.atoms(sp.MatrixSymbol), key=str)
    if not symbols:
        raise ValueError(f"unsupported term {term}: it holds no replica matrix")
    blocks = blocks_of(term.matrix, symbols[0].rows)
    if isinstance(term, Tr):
        return sp.Add(*(Tr(row[i]) for i, row in enumerate(blocks) if not row[i].is_ZeroMatrix))
    return LogDet(sp.BlockMatrix(blocks) if len(blocks) > 1 else blocks[0][0])


def order_parameters(action: sp.Expr) -> list[sp.MatrixSymbol]:
    return sorted(action.atoms(sp.MatrixSymbol), key=str)


def averaged_variables(expr: sp.Basic) -> set[sp.Symbol]:
    return {variable for average in expr.atoms(Average) for variable in average.variables}


def spectral_parameter(action: sp.Expr) -> sp.Symbol:
    for symbol in action.free_symbols:
        if isinstance(symbol, sp.Symbol) and symbol.name == "z":
            return symbol
    raise ValueError("the action has no symbol named z, the spectral parameter")


def checked_action(action: Any) -> sp.Expr:
    """The action in standard form, or a ValueError that says what is wrong with it."""
    if not isinstance(action, sp.Expr) or action.is_Matrix:
        raise ValueError(f"an action is a scalar SymPy expression, not a {type(action).__name__}")
    action = standard_form(action)
    matrices = order_parameters(action)
    most = MAX_MATRICES_IN_BLOCKS if action.has(sp.BlockMatrix) else MAX_MATRICES
    if not 0 < len(matrices) <= most:
        raise ValueError(f"an action needs 1 to {most} replica matrices; this one has {len(matrices)}")
    n = matrices[0].rows
    for matrix in matrices:
        if matrix.shape != (n, n) or not n.is_Symbol:
            raise ValueError(
                f"the matrix {matrix} is {matrix.rows} x {matrix.cols}; all must be n x n for one symbol n"
            )
    names = [symbol.name for symbol in action.atoms(sp.Symbol, sp.MatrixSymbol)]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"the action has two different symbols named {name}")
    for term in sp.Add.make_args(action):
        if objection := _scalar_objection(term, n):
            raise ValueError(f"unsupported term {term}: {objection}")
    for variable in averaged_variables(action) & action.free_symbols:
        term = next(term for term in sp.Add.make_args(action) if variable in term.free_symbols)
        raise ValueError(f"unsupported term {term}: {variable} stands outside its average")
    spectral_parameter(action)
    return action


def _has_matrix(expr: sp.Expr) -> bool:
    return bool(expr.atoms(sp.MatrixExpr))


def _scalar_objection(term: sp.Expr, n: sp.Symbol) -> str | None:
    if term.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        return "it is not finite"
    if not _has_matrix(term):
        return "a term with no matrix must be proportional to n" if sp.cancel(term / n).has(n) else None
    if isinstance(term, MatrixScalar):
        return _matrix_objection(term.matrix, n)
    if isinstance(term, Average):
        return _scalar_objection(term.expr, n)
    if term.is_Add:
        return next(filter(None, (_scalar_objection(part, n) for part in term.args)), None)
    varying, coefficient = sp.sift(sp.Mul.make_args(term), _has_matrix, binary=True)
    if not term.is_Mul or len(varying) > 1:
        return (
            "an action is a sum of single Tr and LogDet terms, each with a coefficient and perhaps averaged"
        )
    if sp.Mul(*coefficient).has(n):
        return "its coefficient depends on the number of replicas"
    return _scalar_objection(varying[0], n)


def _matrix_objection(matrix: sp.Expr, n: sp.Symbol) -> str | None:
    if not matrix.is_Matrix:
        return (
            f"the factor {matrix} depends on the replicas" if _has_matrix(matrix) or matrix.has(n) else None
        )
    if isinstance(matrix, sp.MatrixSymbol | sp.Identity | sp.ZeroMatrix) and matrix.shape == (n, n):
        return None
    if isinstance(matrix, Average):
        return _matrix_objection(matrix.expr, n)
    if isinstance(matrix, InverseBlock):
        return _matrix_objection(matrix.args[0], n)
    if isinstance(matrix, sp.BlockMatrix):
        return next(filter(None, (_matrix_objection(block, n) for block in matrix.blocks)), None)
    if isinstance(matrix, sp.MatPow):
        if not matrix.exp.is_Integer or abs(matrix.exp) > MAX_POWER:
            return f"the power in {matrix} is not an integer from -{MAX_POWER} to {MAX_POWER}"
        return _matrix_objection(matrix.base, n)
    if isinstance(matrix, sp.MatAdd | sp.MatMul):
        return next(filter(None, (_matrix_objection(part, n) for part in matrix.args)), None)
    return f"{matrix} is not made of replica matrices and I_n by sums, products and inverses"
