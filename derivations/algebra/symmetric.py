"""Replica-symmetric matrices chi I_n + q D_n. As D_n^2 = n D_n, products and inverses keep that form."""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import sympy as sp

from derivations.algebra.average import Average
from derivations.algebra.blocks import Grid, InverseBlock, inverse_entry, log_determinant
from derivations.algebra.matrices import LogDet, MatrixScalar


class Symmetric(NamedTuple):
    """chi I_n + q D_n. Its eigenvalues are chi, n - 1 times, and chi + n q."""

    chi: sp.Expr
    q: sp.Expr = sp.S.Zero


Ansatz = Mapping[sp.MatrixSymbol, Symmetric]


def symmetric_form(matrix: sp.MatrixExpr, ansatz: Ansatz) -> Symmetric:
    """The matrix, when each of its symbols is replica symmetric."""
    n = matrix.rows

    def times(a: Symmetric, b: Symmetric) -> Symmetric:
        return Symmetric(a.chi * b.chi, a.chi * b.q + a.q * b.chi + n * a.q * b.q)

    if matrix in ansatz:
        return ansatz[matrix]
    if isinstance(matrix, sp.Identity | sp.ZeroMatrix | sp.OneMatrix):
        return Symmetric(*(sp.Integer(isinstance(matrix, kind)) for kind in (sp.Identity, sp.OneMatrix)))
    if isinstance(matrix, Average):
        return Symmetric(*(Average(part, *matrix.variables) for part in symmetric_form(matrix.expr, ansatz)))
    if isinstance(matrix, InverseBlock):
        whole, i, j = matrix.args
        chi, q, lone = _grids(whole, ansatz)
        terms = (
            inverse_entry(chi, int(i), k) * entry * inverse_entry(lone, m, int(j))
            for k, row in enumerate(q.args)
            for m, entry in enumerate(row)
            if entry != 0
        )
        return Symmetric(inverse_entry(chi, int(i), int(j)), -sp.Add(*terms))
    if isinstance(matrix, sp.MatAdd):
        forms = [symmetric_form(term, ansatz) for term in matrix.args]
        return Symmetric(*(sp.Add(*parts) for parts in zip(*forms, strict=True)))
    if isinstance(matrix, sp.MatMul):
        scalar, factors = matrix.as_coeff_matrices()
        start = Symmetric(symmetric_value(scalar, ansatz))
        return reduce(times, (symmetric_form(factor, ansatz) for factor in factors), start)
    if isinstance(matrix, sp.MatPow) and matrix.exp.is_Integer:
        base = symmetric_form(matrix.base, ansatz)
        if matrix.exp < 0:
            base = Symmetric(1 / base.chi, -base.q / (base.chi * _lone_eigenvalue(matrix.base, ansatz)))
        return reduce(times, [base] * abs(matrix.exp), Symmetric(sp.S.One))
    raise ValueError(f"the matrix {matrix} has no replica-symmetric form")


def _grids(matrix: sp.BlockMatrix, ansatz: Ansatz) -> tuple[Grid, Grid, Grid]:
    """The chi of each block, its q, and its chi + n q."""
    rows = matrix.blocks.tolist()
    forms = [[symmetric_form(block, ansatz) for block in row] for row in rows]
    chi, q = (Grid(*([form[part] for form in row] for row in forms)) for part in (0, 1))
    return chi, q, Grid(*([_lone_eigenvalue(block, ansatz) for block in row] for row in rows))


def _lone_eigenvalue(matrix: sp.MatrixExpr, ansatz: Ansatz) -> sp.Expr:
    """chi + n q, written as the same function of each symbol's chi + n q that chi is of their chi."""
    n = matrix.rows
    chi, q = symmetric_form(matrix, {Q: Symmetric(form.chi + n * form.q) for Q, form in ansatz.items()})
    return chi + n * q


def symmetric_value(scalar: sp.Expr, ansatz: Ansatz) -> sp.Expr:
    """The scalar, with each Tr and log det taken on replica-symmetric matrices."""

    def value(node: MatrixScalar) -> sp.Expr:
        if isinstance(node.matrix, sp.BlockMatrix):
            grid, _, lone = _grids(node.matrix, ansatz)
            return (node.matrix.blocks[0, 0].rows - 1) * log_determinant(grid) + log_determinant(lone)
        n, (chi, q) = node.matrix.rows, symmetric_form(node.matrix, ansatz)
        if isinstance(node, LogDet):
            return (n - 1) * sp.log(chi) + sp.log(chi + n * q) if q != 0 else n * sp.log(chi)
        return n * (chi + q)

    return scalar.replace(lambda node: isinstance(node, MatrixScalar), value)
