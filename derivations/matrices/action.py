"""The averaged pencil in terms of n x n replica matrices: the exponent, the overlaps and the action."""

from collections.abc import Iterable

import sympy as sp

from derivations.algebra import LogDet, Tr
from derivations.algebra.blocks import Grid
from derivations.matrices.disorder import Disorder, Overlap
from derivations.matrices.pencil import Pencil
from derivations.matrices.words import Fixed, sympy_size
from derivations.symbols import I_n, N, n, z


def _field(pencil: Pencil, i: int) -> sp.MatrixSymbol:
    return sp.MatrixSymbol(pencil.fields[i].name, sympy_size(pencil.fields[i].size), n)


def exponent(pencil: Pencil) -> sp.Expr:
    """The quadratic form of L, summed over the replicas."""
    terms = []
    for i, row in enumerate(pencil.as_matrix().blocks.tolist()):
        for j, block in list(enumerate(row))[i:]:
            if not block.is_ZeroMatrix:
                product = sp.MatMul(_field(pencil, i).T, block, _field(pencil, j)).doit(deep=False)
                scalar, rest = product.as_coeff_mmul()
                terms.append((1 + (i != j)) * scalar * Tr(rest))
    return sp.Add(*terms)


def overlaps(disorder: Disorder, chosen: Iterable[Overlap]) -> dict[sp.MatrixSymbol, sp.MatrixExpr]:
    pencil, found = disorder.pencil, {}
    for overlap in chosen:
        size = pencil.fields[overlap.i].size
        weight = pencil.expression.show(Fixed(overlap.weight, size))
        product = sp.MatMul(1 / (size * N), _field(pencil, overlap.i).T, weight, _field(pencil, overlap.j))
        found[sp.MatrixSymbol(f"Q_{disorder.labels[overlap]}", n, n)] = product.doit(deep=False)
    return found


def _replicas(disorder: Disorder) -> dict[sp.Symbol, sp.MatrixSymbol]:
    """The matrix of which each scalar is the chi."""
    names = {disorder.chi(o): f"Q_{disorder.labels[o]}" for o in disorder.overlaps}
    names |= {disorder.conjugate(o): f"Qtilde_{disorder.labels[o]}" for o in disorder.conjugated}
    multipliers = (
        name for rotation in disorder.rotations for side in rotation.names for name in side.values()
    )
    names |= {sp.Symbol(f"chi_{name}"): name for name in multipliers}
    return {chi: sp.MatrixSymbol(name, n, n) for chi, name in names.items()}


def targets(disorder: Disorder) -> dict[sp.MatrixSymbol, sp.MatrixSymbol]:
    """For each matrix, the one that its variation determines."""
    pairs = [(disorder.chi(o), disorder.conjugate(o)) for o in disorder.overlaps]
    for rotation in disorder.rotations:
        pairs += [
            (rotation.multiplier(0, *pair), rotation.multiplier(1, *pair)) for pair in rotation.names[0]
        ]
    replicas = _replicas(disorder)
    return {replicas[a]: replicas[b] for pair in pairs for a, b in (pair, pair[::-1])}


def _log_det(grid: Grid, replicas: dict[sp.Symbol, sp.MatrixSymbol]) -> sp.Expr:
    """Of the block matrix whose entries are affine in the replica matrices."""

    def block(entry: sp.Expr) -> sp.MatrixExpr:
        used = sorted(entry.free_symbols & replicas.keys(), key=str)
        constant = entry.xreplace(dict.fromkeys(used, sp.S.Zero))
        return sum((entry.diff(chi) * replicas[chi] for chi in used), constant * I_n)

    if replicas.keys().isdisjoint(grid.free_symbols):
        return n * sp.log(sp.Matrix(grid.args).det())
    blocks = [[block(entry) for entry in row] for row in grid.args]
    return LogDet(sp.BlockMatrix(blocks) if len(blocks) > 1 else blocks[0][0])


def energy(disorder: Disorder) -> sp.Expr:
    """(1/N) log of the average over the random matrices."""
    replicas, terms = _replicas(disorder), []
    for c, a, b in disorder.energy():
        if disorder.chi(a) != 0 and disorder.scalar(b) != 0:
            terms.append(c * Tr(replicas[disorder.chi(a)] * replicas[disorder.scalar(b)]))
    for rotation in disorder.rotations:
        P, R = (replicas[rotation.multiplier(side, 0, 0)] for side in (0, 1))
        log_det = LogDet(I_n - P * R) if rotation.terms == 1 else _log_det(rotation.grid, replicas)
        terms.append(rotation.size / 2 * log_det)
    return sp.Add(*terms)


def replica_action(disorder: Disorder) -> sp.Expr:
    """Per row of H."""
    replicas, pencil = _replicas(disorder), disorder.pencil
    terms = [*sp.Add.make_args(energy(disorder)), n * pencil.power_of_z * sp.log(z) / 2]
    for o in disorder.overlaps:
        terms.append(disorder.share(o) * Tr(replicas[disorder.chi(o)] * replicas[disorder.conjugate(o)]))
    terms += [
        -site.size / 2 * disorder.mean(_log_det(disorder.grid(site), replicas)) for site in disorder.sites
    ]
    return sp.Add(*(term / pencil.expression.matrix.shape[0] for term in terms))
