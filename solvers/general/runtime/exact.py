"""Exact inputs, and the error for a result that cannot be reached."""

import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

MAX_LENGTH = 2000  # decimal digits in the numerator or the denominator of an input


class AccuracyError(ArithmeticError):
    """The input is valid, but the result could not be reached to the promised accuracy."""


def exact(value: Any, name: str) -> Fraction:
    """A real number as a fraction. A float is the very double that it holds; text is a decimal or a ratio."""
    try:
        number = _fraction(value)
    except (ValueError, TypeError, AttributeError, ArithmeticError):
        number = None
    if number is None or length(number) > MAX_LENGTH:
        shown = repr(value)[:60] if number is None else "a longer one"
        raise ValueError(f"{name} must be a finite real number of at most {MAX_LENGTH} digits, not {shown}")
    return number


def _fraction(value: Any) -> Fraction | None:
    if isinstance(value, bool):
        return None
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, str | Decimal):
        top, slash, bottom = str(value).partition("/")
        parts = [Decimal(top), Decimal(bottom if slash else 1)]
        if any(abs(part.adjusted()) > MAX_LENGTH for part in parts):
            return None
        return Fraction(parts[0]) / Fraction(parts[1])
    if hasattr(value, "_mpf_"):
        sign, mantissa, exponent, _ = value._mpf_
        if abs(exponent) > 4 * MAX_LENGTH or (exponent and not mantissa):
            return None
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    return Fraction(*value.as_integer_ratio())


def length(number: Fraction) -> int:
    """About how many decimal digits it takes to write."""
    return max(number.numerator.bit_length(), number.denominator.bit_length()) * 3 // 10 + 1


def rounded(ctx: Any, number: Fraction) -> Any:
    return ctx.mpf(number.numerator) / number.denominator
