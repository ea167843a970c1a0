"""Decide whether an identity follows from some equations, for general parameters and laws.

Independent averages become unknowns, which leaves polynomials. Each is solved for an unknown in which it
is linear, with a separate case for each of its factors and for a coefficient that may vanish.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import sympy as sp

from derivations.algebra.average import Average
from derivations.claims.prover import _feeds_inner_average, _innermost_averages

MAX_TERMS = 300

Polynomial = Any  # an element of a SymPy ring


def follows(residual: sp.Expr, relations: Sequence[sp.Expr], unknowns: Collection[sp.Symbol]) -> bool | None:
    """Whether the residual is 0 wherever the relations are and no denominator is; None if that stays open."""
    if residual == 0 or residual in relations or -residual in relations:
        return True
    system = sp.Tuple(residual, *relations)
    if system.has(sp.Determinant) or any(map(_feeds_inner_average, system.atoms(Average))):
        return None
    system = system.replace(lambda e: isinstance(e, sp.log), lambda e: sp.log(sp.cancel(e.args[0])))
    while system.has(Average):
        system = system.xreplace(_innermost_averages(system))
    # The extra symbol keeps the field from being empty.
    field, (first, *rest, _) = sp.sfield([*system, sp.Dummy()])
    free = [
        x for x, name in zip(field.ring.gens, field.symbols, strict=True) if name.is_Dummy or name in unknowns
    ]
    denominators = [fraction.denom for fraction in (first, *rest)]
    cases = set(_cases(first.numer, [fraction.numer for fraction in rest], denominators, free))
    return False if False in cases or not cases else None if None in cases else True


def _cases(
    residual: Polynomial, relations: list[Polynomial], nonzero: list[Polynomial], unknowns: list[Polynomial]
) -> Iterator[bool | None]:
    """A verdict for each component of the solutions."""

    def may_vanish(polynomial: Polynomial) -> list[Polynomial]:
        factors = (f for f, _ in polynomial.factor_list()[1] if any(f.degree(x) > 0 for x in unknowns))
        return [f for f in factors if all(known.rem(f) for known in nonzero)]

    if not all(nonzero):
        return
    if not residual or max(map(len, [residual, *relations, *nonzero])) > MAX_TERMS:
        yield None if residual else True
        return
    factored = [may_vanish(relation) for relation in relations if relation]
    if not all(factored):
        return
    relations = [sp.prod(factors) for factors in factored]
    pivots = [
        (bool(may_vanish(relation.coeff_wrt(x, 1))), len(relation.coeff_wrt(x, 1)), len(relation), i, k)
        for i, relation in enumerate(relations)
        for k, x in enumerate(unknowns)
        if len(factored[i]) == 1 and relation.degree(x) == 1
    ]
    if pivots:
        slope_may_vanish, *_, i, k = min(pivots)
        relation, x = relations.pop(i), unknowns[k]
        slope = relation.coeff_wrt(x, 1)

        def solved(polynomial: Polynomial) -> Polynomial:
            return polynomial.prem(relation, x)

        yield from _cases(
            solved(residual), [*map(solved, relations)], [*map(solved, nonzero), slope], unknowns
        )
        if slope_may_vanish:
            yield from _cases(residual, [slope, relation.coeff_wrt(x, 0), *relations], nonzero, unknowns)
    elif any(len(factors) > 1 for factors in factored):
        i = max(range(len(factored)), key=lambda i: len(factored[i]))
        for factor in factored[i]:
            yield from _cases(residual, [factor, *relations[:i], *relations[i + 1 :]], nonzero, unknowns)
    elif relations and not residual.rem(relations):
        yield True
    else:
        yield False if len(relations) <= 1 else None
