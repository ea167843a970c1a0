"""Prove identities between rational functions of symbols, averages, sums and logarithms.

An average is linear and <1> = 1; nothing else is known of a law. So the integrands over each variable
are reduced to a linearly independent set, whose averages are then unknowns like any other. What remains
is a rational function, and whether that is 0 can be decided.
"""

from collections.abc import Mapping

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from derivations.algebra import Average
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
    if any(_feeds_inner_average(outer) for outer in expr.atoms(Average)):
        raise CheckFailed("an average that depends on the variable of one around it is beyond the prover")
    while expr.has(Average):
        expr = expr.xreplace(_innermost_averages(expr))
    return is_zero(expr)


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


def _feeds_inner_average(outer: Average) -> bool:
    return any(outer.variable in inner.free_symbols for inner in outer.expr.atoms(Average))


def _innermost_averages(expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The innermost averages over one variable, as linear combinations of 1 and new unknowns."""
    averages = sorted(expr.atoms(Average), key=sp.default_sort_key)
    innermost = [average for average in averages if not average.expr.has(Average)]
    variable = innermost[0].variable
    chosen = [average for average in innermost if average.variable == variable]
    integrands = [sp.S.One, *(average.expr for average in chosen)]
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
