"""A float in a user's expression means the decimal that it prints as."""

import sympy as sp

_DOUBLE_BITS = 53


def as_printed(number: sp.Float) -> sp.Rational:
    """A double is its shortest decimal; a longer float keeps all its digits."""
    is_double = number._prec <= _DOUBLE_BITS and 1e-300 < abs(number) < 1e300
    return sp.Rational(repr(float(number)) if is_double else str(number))


def without_floats(expr: sp.Basic) -> sp.Basic:
    return expr.xreplace({number: as_printed(number) for number in expr.atoms(sp.Float)})
