"""How far out, and how finely, a generated solver searches the real axis."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

import sympy as sp

from solvers.general.runtime.exact import length
from solvers.general.runtime.law import Law

MAX_PLACES = 300
_IRRATIONAL_DIGITS = 10


def scales(action: sp.Expr, laws: Mapping[sp.Symbol, Law]) -> tuple[int, int]:
    """The decades up to a radius far outside the spectrum, and the decimal places of the search.

    The sizes of the inputs multiply. A band or a gap can also be as thin as the square of a near coincidence
    between two of them, which is bounded by their significant digits. The action has no parameter left.
    """
    groups = [[constant] for constant in set(_constants(action))]
    for variable, (atoms, pieces) in laws.items():
        landmarks = [value for value, _ in atoms] + [end for piece in pieces for end in piece[:2]]
        weights = [weight for _, weight in atoms] + [max(piece.coefficients, key=abs) for piece in pieces]
        groups.append(list(map(sp.Rational, weights)))
        for shape in [variable, *action.atoms(sp.Pow, sp.Function)]:
            if shape.free_symbols == {variable}:
                groups.append([shape.subs(variable, sp.Rational(value)) for value in landmarks])
    groups = [[number for number in group if number != 0 and number.is_finite] for group in groups]
    decades = sum(max(map(_decades, group), default=0) for group in groups)
    digits = sum(sorted(max(map(_significant, group), default=0) for group in groups)[-2:])
    if decades + digits > MAX_PLACES:
        raise ValueError(
            f"the action's and the laws' numbers are past the limit of {MAX_PLACES} digits in all"
        )
    return 4 + math.ceil(decades + max(decades, digits)), 24 + 2 * math.ceil(decades + digits)


def _significant(number: sp.Expr) -> float:
    return (
        length(Fraction(number.p, number.q)) - _decades(number) if number.is_Rational else _IRRATIONAL_DIGITS
    )


def _constants(expr: sp.Basic) -> Iterator[sp.Expr]:
    if isinstance(expr, sp.Expr) and expr.is_number:
        yield expr
    else:
        for part in expr.args:
            yield from _constants(part)


def _decades(number: sp.Expr) -> float:
    return abs(float(sp.log(abs(number.evalf()), 10)))
