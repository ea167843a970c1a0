"""The polynomial equation of G, where every law is a few atoms.

The scalar equations are then rational. Resultants eliminate one unknown after another, and bring in factors
that have nothing to do with the spectrum. Of each, only the factor that vanishes at a physical root is kept.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import mpmath
import sympy as sp
from flint import fmpz_mpoly, fmpz_mpoly_ctx

from derivations.algebra import with_law
from derivations.algebra.blocks import InverseEntry
from derivations.algebra.evaluation import Atoms, Evaluator, Number
from derivations.replica.derivation import Derivation
from derivations.replica.samples import BITS, Inputs, Sample, draw

if TYPE_CHECKING:
    from solvers.laws import LawLike

MAX_ATOMS = 12  # of one law
MAX_WORK = 2_000_000  # the terms that a resultant can have, by its degrees
_DRAWS = 12

_mp = mpmath.MPContext()
_mp.prec = BITS


def green_polynomial(derivation: Derivation, values: Mapping[str, "LawLike | sp.Expr"]) -> sp.Poly:
    problem, G = derivation._problem, sp.Symbol("G")
    given = _read(derivation, values)
    equations = sp.Tuple(
        G - derivation.green, *(x - value for x, value in derivation.scalar_equations.items())
    )
    equations = equations.xreplace({entry: entry.doit() for entry in equations.atoms(InverseEntry)})
    for variable, atoms in given.laws.items():
        equations = with_law(equations, variable, {row[variable]: weight for row, weight in atoms})
    z, unknowns = problem.system.variable, list(derivation.scalar_equations)
    free = [x for x in problem.parameters if x not in given.parameters]
    symbols = [*unknowns, G, z, *free]
    root = _physical_root(derivation, given, G)
    point = [root[x] for x in symbols]
    ring = fmpz_mpoly_ctx.get(("x", len(symbols)))
    relations = [
        _vanishing_factor(ring.from_dict(_numerator(each.xreplace(given.parameters), symbols)), point)
        for each in equations
    ]
    for _ in unknowns:
        relations = _eliminated([each for each in relations if each is not None], len(unknowns), point)
    found = next((each for each in relations if each is not None and each.degrees()[len(unknowns)] > 0), None)
    if found is None:
        raise ValueError(
            "the equations are degenerate with these values, and resultants cannot eliminate them"
        )
    terms = {tuple(map(int, powers[len(unknowns) :])): int(c) for powers, c in found.terms()}
    return sp.Poly(sp.Poly(terms, G, z, *free).as_expr() * sp.sign(terms[max(terms)]), G, z)


def _read(derivation: Derivation, values: Mapping[str, Any]) -> Inputs:
    from solvers.general.values import read_values

    problem = derivation._problem
    parameters = [x for x in problem.parameters if x.name in values]
    read = read_values(parameters, problem.variables, values, lenient=True)
    laws: dict[sp.Symbol, Atoms] = {}
    for variable in problem.variables:
        law = read.laws[variable.name]
        if law.intervals or len(law.atoms) > MAX_ATOMS:
            raise ValueError(
                f"a polynomial needs at most {MAX_ATOMS} atoms and no density, unlike {variable}"
            )
        laws[variable] = [({variable: sp.S(value)}, sp.S(weight)) for value, weight in law.atoms]
    return Inputs({x: sp.S(read.parameters[x.name]) for x in parameters}, laws)


def _physical_root(derivation: Derivation, given: Inputs, G: sp.Symbol) -> dict[sp.Expr, Number]:
    """Off the real axis, with random values for the parameters that stay symbols."""
    problem, failure = derivation._problem, ValueError("with these values the model has no real spectrum")
    for seed in range(1, _DRAWS if len(given.parameters) < len(problem.parameters) else 2):
        drawn = {
            x: value + sp.Rational(1, 1009 + k)
            for k, (x, value) in enumerate(draw(problem, seed).parameters.items())
        }
        try:
            sample = Sample(derivation, Inputs(drawn | given.parameters, given.laws), seed)
        except ValueError as error:
            failure = error
            continue
        if sample.is_physical:
            root = sample.solutions[-1]
            return root | {G: Evaluator(_mp, given.laws).value(derivation.green, root)}
    raise failure


def _numerator(expr: sp.Expr, symbols: list[sp.Symbol]) -> dict[tuple[int, ...], int]:
    try:
        numerator = sp.field(symbols, sp.ZZ)[0].from_expr(sp.together(expr)).numer
    except ValueError:
        raise ValueError("a polynomial needs equations that are rational, with rational numbers") from None
    return {powers: int(c) for powers, c in numerator.items()}


def _vanishing_factor(polynomial: fmpz_mpoly, point: list[Number]) -> fmpz_mpoly | None:
    """None if the polynomial is 0."""

    def residual(factor: fmpz_mpoly) -> Number:
        terms = [
            int(c) * _mp.fprod(x ** int(k) for x, k in zip(point, powers, strict=True))
            for powers, c in factor.terms()
        ]
        return abs(_mp.fsum(terms)) / (_mp.fsum(terms, absolute=True) or 1)

    if polynomial.is_zero():
        return None
    factors = [f for f, _ in polynomial.factor()[1] if residual(f) < _mp.ldexp(1, -BITS // 2)]
    if not factors:
        raise ValueError("with these values a denominator of the equations is 0")
    return min(factors, key=len)


def _eliminated(relations: list[fmpz_mpoly], unknowns: int, point: list[Number]) -> list[fmpz_mpoly | None]:
    """Without the unknown whose resultants are the smallest."""

    def work(k: int, pivot: fmpz_mpoly) -> int:
        a = pivot.degrees()
        return sum(
            min(
                math.prod(int(a[k] * b[j] + b[k] * a[j]) + 1 for j in range(len(a)) if j != k),
                len(pivot) ** int(b[k]) * len(other) ** int(a[k]),
            )
            for other in relations
            if other is not pivot and (b := other.degrees())[k] > 0
        )

    choices = [
        (work(k, f), k, i) for k in range(unknowns) for i, f in enumerate(relations) if f.degrees()[k] > 0
    ]
    if not choices:
        return list(relations)
    size, k, i = min(choices)
    if size > MAX_WORK:
        raise ValueError(
            "the elimination is past its limit; give the parameters values, or the laws fewer atoms"
        )
    pivot = relations.pop(i)
    return [_vanishing_factor(pivot.resultant(f, k), point) if f.degrees()[k] > 0 else f for f in relations]
