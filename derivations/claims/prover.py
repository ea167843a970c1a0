"""Prove identities between rational functions of symbols, averages and logarithms.

An average is linear and <1> = 1; nothing else is known of a law. So the integrands over each variable
are reduced to a linearly independent set, whose averages are then unknowns like any other. What remains
is a rational function, and whether that is 0 can be decided.
"""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from derivations.algebra import Average
from derivations.claims.evidence import CheckFailed, Evidence, pairs
from derivations.claims.spot_check import spot_check


def identical(left: Any, right: Any, what: str) -> Evidence:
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


def holds(equation: sp.Eq, values: Mapping[Any, Any], what: str) -> Evidence:
    """`equation` becomes an identity when `values` are put in, all at once."""
    return identical(equation.lhs.xreplace(values), equation.rhs.xreplace(values), what)


def _vanishes(expr: sp.Expr) -> bool:
    expr = expr.replace(
        lambda node: isinstance(node, sp.log | sp.exp), lambda node: node.func(sp.cancel(node.args[0]))
    )
    while expr.has(Average):
        expr = expr.xreplace(_innermost_averages(expr))
    return sp.expand(sp.numer(sp.together(expr))) == 0


def _innermost_averages(expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The innermost averages over one variable, as linear combinations of 1 and new unknowns."""
    averages = sorted(expr.atoms(Average), key=sp.default_sort_key)
    variables = {average.args[1] for average in averages}
    innermost = [average for average in averages if not average.args[0].has(Average)]
    variable = innermost[0].args[1]
    chosen = [average for average in innermost if average.args[1] == variable]
    integrands = [sp.S.One, *(average.args[0] for average in chosen)]
    if any(integrand.has(*(variables - {variable})) for integrand in integrands):
        raise CheckFailed("an average that depends on another law's variable is beyond the prover")
    reduced, pivots = _coefficients(integrands, variable).to_field().rref()
    unknowns = [sp.S.One, *(sp.Dummy() for _ in pivots[1:])]
    weights = reduced.to_Matrix()
    return {
        average: sp.Add(*(weights[row, column] * unknown for row, unknown in enumerate(unknowns)))
        for column, average in enumerate(chosen, start=1)
    }


def _coefficients(integrands: list[sp.Expr], variable: sp.Symbol) -> DomainMatrix:
    """A column for each integrand: its numerator over the common denominator, by powers of the variable."""
    field, fractions = sp.sfield(integrands)
    common = field.ring.one
    for fraction in fractions:
        common = common.lcm(fraction.denom)
    varying = [generator for generator in field.symbols if generator.has(variable)] or [variable]
    columns = [
        sp.Poly((fraction.numer * common.exquo(fraction.denom)).as_expr(), *varying).as_dict()
        for fraction in fractions
    ]
    powers = sorted(set().union(*columns))
    rows = [[column.get(power, 0) for column in columns] for power in powers]
    return DomainMatrix.from_list_sympy(len(rows), len(columns), rows)
