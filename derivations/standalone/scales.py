"""How far out, and how finely, a generated solver searches the real axis."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

import sympy as sp

from derivations.standalone.runtime.exact import length
from derivations.standalone.runtime.law import Law

MAX_PLACES = 300
_IRRATIONAL_PLACES = 10


def scales(action: sp.Expr, laws: Mapping[sp.Symbol, Law]) -> tuple[int, int]:
    """The decades up to a radius far outside the spectrum, and the decimal places of the search.

    A band or a gap can be as thin as the square of a near coincidence among the inputs, and so the search
    goes to twice their total length. The action has numbers for all parameters.
    """
    constants = {c for c in _constants(action) if c != 0 and c.is_finite}
    decades = sum(map(_decades, constants))
    places = sum(
        length(Fraction(c.p, c.q)) if c.is_Rational else _IRRATIONAL_PLACES + _decades(c) for c in constants
    )
    for variable, (atoms, pieces) in laws.items():
        landmarks = [value for value, _ in atoms] + [end for piece in pieces for end in piece[:2]]
        weights = [weight for _, weight in atoms] + [c for piece in pieces for c in piece.coefficients]
        places += max(map(length, landmarks)) + max(map(length, weights))
        for shape in [variable, *action.atoms(sp.Pow, sp.Function)]:
            if shape.free_symbols == {variable}:
                sizes = [shape.subs(variable, sp.Rational(value)) for value in landmarks]
                reach = max((_decades(size) for size in sizes if size != 0 and size.is_finite), default=0)
                decades += reach
                places += reach * (shape != variable)
    if places > MAX_PLACES:
        raise ValueError(
            f"the numbers in the action and its laws are past the limit of {MAX_PLACES} digits in all"
        )
    return 2 + math.ceil(max(2 * decades, places)), 20 + 2 * math.ceil(places)


def _constants(expr: sp.Basic) -> Iterator[sp.Expr]:
    if isinstance(expr, sp.Expr) and expr.is_number:
        yield expr
    else:
        for part in expr.args:
            yield from _constants(part)


def _decades(number: sp.Expr) -> float:
    return abs(float(sp.log(abs(number.evalf()), 10)))
