"""Prove identities between rational functions of symbols, averages, sums and logarithms.

Independent averages become unknowns like any other. What remains is a rational function, and whether that
is 0 can be decided.
"""

from collections.abc import Mapping

import sympy as sp

from derivations.algebra import Average
from derivations.algebra.independence import is_entangled, without_averages
from derivations.claims.evidence import CheckFailed, Compared, Evidence, is_zero, pairs
from derivations.claims.spot_check import spot_check


def identical(left: Compared, right: Compared, what: str) -> Evidence:
    """Two expressions are equal for every value of their symbols and every law.

    Explicit matrices, sequences, dicts and equations are compared entry by entry. Each identity must also
    hold numerically at complex points, with explicit atoms for the laws.
    """
    for a, b in pairs(left, right, what):
        if a.has(sp.Float) or b.has(sp.Float):
            raise CheckFailed(f"{what}: a proof cannot rest on a float")
        spot_check(a, b, what)
        if a != b and not _vanishes(a - b):
            raise CheckFailed(f"{what}: the two sides agree numerically, but no proof was found")
    return Evidence("symbolic", what)


def holds(equation: sp.Eq, values: Mapping[sp.Basic, sp.Expr], what: str) -> Evidence:
    """`equation` becomes an identity when `values` are put in, all at once."""
    return identical(equation.lhs.xreplace(values), equation.rhs.xreplace(values), what)


def _vanishes(expr: sp.Expr) -> bool:
    expr = expr.replace(
        lambda node: isinstance(node, sp.log | sp.exp), lambda node: node.func(sp.cancel(node.args[0]))
    )
    expr = _sums_as_averages(expr)
    if is_entangled(expr):
        raise CheckFailed("an average that depends on the variable of one around it is beyond the prover")
    # Most identities hold whatever the averages are, which is far quicker to see than how they are related.
    return is_zero(expr.xreplace({mean: sp.Dummy() for mean in expr.atoms(Average)})) or is_zero(
        without_averages(expr)
    )


def _sums_as_averages(expr: sp.Expr) -> sp.Expr:
    """A sum is its number of terms times an average, over a law that belongs to its index and range."""
    variables: dict[sp.Tuple, sp.Dummy] = {}

    def as_average(total: sp.Sum) -> sp.Expr:
        term = total.function
        for limits in total.limits:
            index, first, last = limits
            variable = variables.setdefault(limits, sp.Dummy(integer=True))
            term = (last - first + 1) * Average(term.xreplace({index: variable}), variable)
        return term

    return expr.replace(lambda node: isinstance(node, sp.Sum), as_average)
