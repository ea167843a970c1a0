"""The variation of Tr and log det: d Tr A = Tr dA, d log det A = Tr A^-1 dA, d A^-1 = -A^-1 dA A^-1."""

import sympy as sp

from derivations.algebra.average import Average
from derivations.algebra.blocks import InverseBlock
from derivations.algebra.matrices import LogDet, Tr


def gradient(scalar: sp.Expr, Q: sp.MatrixSymbol) -> sp.MatrixExpr:
    """The symmetric matrix G with d scalar = Tr(G dQ), where every matrix symbol is symmetric."""
    one_sided = _gradient(scalar, Q)
    mirrored = _transpose(one_sided)
    return one_sided if mirrored == one_sided else (one_sided + mirrored) / 2


def _gradient(scalar: sp.Expr, Q: sp.MatrixSymbol) -> sp.MatrixExpr:
    zero = sp.ZeroMatrix(*Q.shape)
    if not scalar.has(Q):
        return zero
    if isinstance(scalar, Tr):
        return _pull_back(scalar.matrix, sp.Identity(Q.rows), Q)
    if isinstance(scalar, LogDet) and isinstance(A := scalar.matrix, sp.BlockMatrix):
        return sum((_pull_back(block, InverseBlock(A, j, i), Q) for i, j, block in _blocks_with(A, Q)), zero)
    if isinstance(scalar, LogDet):
        return _pull_back(scalar.matrix, sp.Inverse(scalar.matrix), Q)
    if isinstance(scalar, Average):
        return Average(_gradient(scalar.expr, Q), *scalar.variables)
    if scalar.is_Add:
        return sum((_gradient(term, Q) for term in scalar.args), zero)
    if scalar.is_Mul:
        return sum((scalar / factor * _gradient(factor, Q) for factor in scalar.args if factor.has(Q)), zero)
    raise ValueError(f"no rule varies the term {scalar}")


def _pull_back(A: sp.MatrixExpr, W: sp.MatrixExpr, Q: sp.MatrixSymbol) -> sp.MatrixExpr:
    """The matrix G with Tr(W dA) = Tr(G dQ)."""
    zero = sp.ZeroMatrix(*Q.shape)
    if not A.has(Q):
        return zero
    if A == Q:
        return W
    if isinstance(A, Average) and W.free_symbols.isdisjoint(A.variables):
        return Average(_pull_back(A.expr, W, Q), *A.variables)
    if isinstance(A, sp.MatAdd):
        return sum((_pull_back(term, W, Q) for term in A.args), zero)
    if isinstance(A, InverseBlock):
        whole, row, column = A.args
        terms = (
            _pull_back(block, -InverseBlock(whole, j, column) * W * InverseBlock(whole, row, i), Q)
            for i, j, block in _blocks_with(whole, Q)
        )
        return sum(terms, zero)
    if isinstance(A, sp.MatPow) and A.exp == -1:
        return _pull_back(A.base, -A * W * A, Q)
    if isinstance(A, sp.MatPow) and A.exp.is_Integer:
        scalar, factors = sp.S.One, [A.base if A.exp > 0 else sp.Inverse(A.base)] * abs(A.exp)
    elif isinstance(A, sp.MatMul) and not A.as_coeff_matrices()[0].has(Q):
        scalar, factors = A.as_coeff_matrices()
    else:
        raise ValueError(f"no rule varies the matrix {A}")
    cycled = (sp.MatMul(scalar, *factors[i + 1 :], W, *factors[:i]) for i in range(len(factors)))
    return sum((_pull_back(f, w.doit(deep=False), Q) for f, w in zip(factors, cycled, strict=True)), zero)


def _blocks_with(A: sp.BlockMatrix, Q: sp.MatrixSymbol) -> list[tuple[int, int, sp.MatrixExpr]]:
    rows = enumerate(A.blocks.tolist())
    return [(i, j, block) for i, row in rows for j, block in enumerate(row) if block.has(Q)]


def _transpose(matrix: sp.MatrixExpr) -> sp.MatrixExpr:
    def reverse(product: sp.MatMul) -> sp.MatrixExpr:
        scalar, factors = product.as_coeff_matrices()
        return product if factors == factors[::-1] else sp.MatMul(scalar, *factors[::-1]).doit(deep=False)

    def mirror(block: InverseBlock) -> InverseBlock:
        whole, i, j = block.args
        return InverseBlock(sp.BlockMatrix(list(zip(*whole.blocks.tolist(), strict=True))), j, i)

    reversed_products = matrix.replace(lambda node: isinstance(node, sp.MatMul), reverse)
    return reversed_products.replace(lambda node: isinstance(node, InverseBlock), mirror)
