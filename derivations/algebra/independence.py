"""Replace averages over general laws by independent unknowns.

An average is linear and <1> = 1; nothing else is known of a law. So the integrands over each law are reduced
to a linearly independent set, and the average of each of those is a new unknown.
"""

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from derivations.algebra.average import Average


def is_entangled(expr: sp.Basic) -> bool:
    """Whether an average depends on the variable of one around it."""
    return any(
        not inner.free_symbols.isdisjoint(outer.variables)
        for outer in expr.atoms(Average)
        for inner in outer.expr.atoms(Average)
    )


def without_averages(expr: sp.Basic) -> sp.Basic:
    """The new unknowns are `Dummy` symbols. The averages must not be entangled."""
    while expr.has(Average):
        expr = expr.xreplace(_innermost_averages(expr))
    return expr


def _innermost_averages(expr: sp.Basic) -> dict[sp.Expr, sp.Expr]:
    """The innermost averages over one law, as linear combinations of 1 and new unknowns."""
    averages = sorted(expr.atoms(Average), key=sp.default_sort_key)
    innermost = [average for average in averages if not average.expr.has(Average)]
    variables = set(innermost[0].variables)
    for _ in innermost:
        chosen = [average for average in innermost if not variables.isdisjoint(average.variables)]
        variables = variables.union(*(average.variables for average in chosen))
    integrands = [sp.S.One, *(average.expr for average in chosen)]
    reduced, pivots = _coefficients(integrands, sorted(variables, key=str)).to_field().rref()
    unknowns = [sp.S.One, *(sp.Dummy() for _ in pivots[1:])]
    weights = reduced.to_Matrix()
    return {
        average: sp.Add(*(weights[row, column] * unknown for row, unknown in enumerate(unknowns)))
        for column, average in enumerate(chosen, start=1)
    }


def _coefficients(integrands: list[sp.Expr], variables: list[sp.Symbol]) -> DomainMatrix:
    """A column for each integrand: its numerator over the common denominator, by powers of the variables."""
    field, fractions = sp.sfield(integrands)
    common = field.ring.one
    for fraction in fractions:
        common = common.lcm(fraction.denom)
    varying = [generator for generator in field.symbols if generator.has(*variables)] or variables
    columns = [
        sp.Poly((fraction.numer * common.exquo(fraction.denom)).as_expr(), *varying).as_dict()
        for fraction in fractions
    ]
    powers = sorted(set().union(*columns))
    rows = [[column.get(power, 0) for column in columns] for power in powers]
    return DomainMatrix.from_list_sympy(len(rows), len(columns), rows)
