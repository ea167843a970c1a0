"""Decide whether an identity follows from some equations, for general parameters and laws.

Independent averages become unknowns, which leaves polynomials. Each is solved for an unknown in which it
is linear, with a separate case for each of its factors and for a coefficient that may vanish. What is
left goes to a Groebner basis.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import sympy as sp

from derivations.algebra.average import Average
from derivations.algebra.blocks import InverseEntry
from derivations.algebra.independence import is_entangled, without_averages

MAX_TERMS = 300

Polynomial = Any  # an element of a SymPy ring


def follows(residual: sp.Expr, relations: Sequence[sp.Expr], unknowns: Collection[sp.Symbol]) -> bool | None:
    """Whether the residual is 0 wherever the relations are and no denominator is; None if that stays open."""
    if residual == 0 or residual in relations or -residual in relations:
        return True
    system = sp.Tuple(residual, *relations)
    if system.has(sp.Determinant) or is_entangled(system):
        return None
    system = system.replace(lambda e: isinstance(e, sp.log), lambda e: sp.log(sp.cancel(e.args[0])))
    system = without_averages(system.xreplace({entry: entry.doit() for entry in system.atoms(InverseEntry)}))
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
        yield len(relations) > 1 and _has_no_solution(relations, [residual, *nonzero], unknowns)


def _has_no_solution(
    relations: list[Polynomial], nonzero: list[Polynomial], unknowns: list[Polynomial]
) -> bool:
    """By the Nullstellensatz, with a new unknown for the inverse of each factor that must not vanish."""
    factors = {f for polynomial in nonzero for f, _ in polynomial.factor_list()[1]}
    inverses = {
        sp.Dummy(): f.as_expr() for f in sorted(factors, key=str) if any(f.degree(x) > 0 for x in unknowns)
    }
    ideal = [*(relation.as_expr() for relation in relations), *(1 - u * f for u, f in inverses.items())]
    return bool(
        sp.groebner(ideal, *inverses, *(x.as_expr() for x in unknowns), order="grevlex", field=True) == [1]
    )


def without_passive_unknowns(residual: sp.Expr, equations: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Where an unknown that feeds no equation stands inside an average, put in a form of it that has none.

    In Silverstein's equation, G then turns into the rational function of chi_s that it equals.
    """
    feeding = sp.Tuple(*equations.values()).free_symbols
    inside = sp.Tuple(*residual.atoms(Average)).free_symbols & equations.keys() - feeding
    for x in sorted(inside, key=str):
        relations = [y - value for y, value in equations.items() if y in feeding]
        if is_entangled(system := sp.Tuple(equations[x], *relations)):
            break
        form, *rest = without_averages(system)
        for relation in range(len(rest)):
            numerator = sp.numer(sp.cancel(rest[relation]))
            linear = [
                u
                for u in sorted(numerator.atoms(sp.Dummy), key=sp.default_sort_key)
                if sp.degree(numerator, u) == 1
            ]
            if linear:
                slope, constant = sp.Poly(numerator, linear[0]).all_coeffs()
                form, *rest = (
                    sp.cancel(each.xreplace({linear[0]: -constant / slope})) for each in (form, *rest)
                )
        if not form.has(sp.Dummy) and follows(equations[x] - form, relations, equations):
            residual = residual.xreplace({x: form})
    return residual
