"""How far out, and how finely, the real axis is searched.

A band or a gap can be as thin as a power of a near coincidence between two inputs, and their digits bound
how near that is. So the search goes down to a floor that falls with the length of the inputs.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

import sympy as sp

from solvers.general.runtime.spectrum import Extent
from solvers.general.values import Values
from solvers.laws import SignedLaw
from solvers.numerics import exact

MAX_PLACES = 300
_IRRATIONAL_DIGITS = 10
_LEAST_PLACES = 24
_MOST_INSPECTED = 200  # landmarks at each end of a law; the others are taken to be of the same kind
_LOG10_2 = math.log10(2)

Number: TypeAlias = Fraction | sp.Expr


def action_extent(action: sp.Expr, values: Values) -> Extent:
    """Nothing bounds an action's spectrum but the sizes of its inputs, which may multiply."""
    action = values.put_into(action)
    groups: list[list[Number]] = [[values.number(constant)] for constant in _constants(action)]
    for name, law in values.laws.items():
        landmarks, weights = _numbers_of(law)
        groups += [landmarks, weights]
        for shape in action.atoms(sp.Pow, sp.Function):
            if [symbol.name for symbol in shape.free_symbols] == [name]:
                groups.append([values.number(shape.subs(*shape.free_symbols, sp.S(x))) for x in landmarks])
    decades, digits = _lengths(groups)
    radius = Fraction(10) ** (4 + math.ceil(decades + max(decades, digits)))
    return Extent(radius, Fraction(1, 10 ** (_LEAST_PLACES + 2 * math.ceil(decades + digits))))


def matrix_extent(norm: Fraction, letters: int, constants: Iterable[Number], values: Values) -> Extent:
    """`norm` bounds the eigenvalues, and a coincidence may be raised to the power of the `letters`."""
    groups = [[constant] for constant in constants]
    groups += [group for law in values.laws.values() for group in _numbers_of(law)]
    decades, digits = _lengths(groups)
    radius = Fraction(2) ** math.ceil(exact.log2(norm or Fraction(1)) + 1.5)
    places = _LEAST_PLACES + math.ceil(min(max(2, letters) * (decades + digits), 2 * MAX_PLACES))
    height = 2**10 * max(radius, 1 / radius) * 10 ** math.ceil(2 * decades)
    return Extent(radius, min(radius, Fraction(1)) / 10**places, height)


def _numbers_of(law: SignedLaw) -> tuple[list[Number], list[Number]]:
    """Its landmarks, and its weights."""
    atoms = law.atoms[:_MOST_INSPECTED] + law.atoms[_MOST_INSPECTED:][-_MOST_INSPECTED:]
    weights = [weight for _, weight in atoms] + [part.weight for part in law.parts]
    return [*(value for value, _ in atoms), *law.breaks], [*weights]


def _lengths(groups: Iterable[list[Number]]) -> tuple[float, float]:
    """The decades of each group's most extreme number, added up; the digits of the two longest numbers."""
    sizes = [[_size(x) for x in group if x != 0 and getattr(x, "is_finite", True)] for group in groups]
    decades = sum(max(decades for decades, _ in group) for group in sizes if group)
    digits = sum(sorted(max(digits for _, digits in group) for group in sizes if group)[-2:])
    if decades + digits > MAX_PLACES:
        raise ValueError(
            f"the model's and the laws' numbers are past the limit of {MAX_PLACES} digits in all"
        )
    return decades, digits


def _size(number: Number) -> tuple[float, float]:
    """Its distance from 1 in decades, and its significant digits."""
    if not isinstance(number, Fraction):
        return abs(float(sp.log(abs(number.evalf()), 10))), _IRRATIONAL_DIGITS
    top, bottom = math.log10(abs(number.numerator)), math.log10(number.denominator)
    digits = _IRRATIONAL_DIGITS if isinstance(number, exact.Rounded) else min(top, bottom)
    return abs(top - bottom), digits


@lru_cache(maxsize=64)
def _constants(expr: sp.Basic) -> frozenset[sp.Expr]:
    def walk(part: sp.Basic) -> Iterator[sp.Expr]:
        if isinstance(part, sp.Expr) and part.is_number:
            yield part
        else:
            for inner in part.args:
                yield from walk(inner)

    return frozenset(walk(expr))
