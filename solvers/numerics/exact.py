"""Reading users' numbers as exact fractions, and writing them back. Stand-alone solvers hold a copy."""

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from mpmath.libmp import MPZ, numeral

from solvers.numerics import limits

_DECIMAL = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?(\d+))?", re.ASCII)


class Rounded(Fraction):
    """A constant such as pi, to `limits.CONSTANT_DIGITS` digits."""

    __slots__ = ()


class Long(Fraction):
    """A fraction that prints even where Python refuses to write integers of that many digits."""

    __slots__ = ()

    def __str__(self) -> str:
        return _integer(self.numerator) + f"/{_integer(self.denominator)}" * (self.denominator > 1)

    def __repr__(self) -> str:
        return f"Fraction({_integer(self.numerator)}, {_integer(self.denominator)})"


def _integer(value: int) -> str:
    return str(numeral(MPZ(value), size=value.bit_length() // 3))


def _is_float(value: object) -> bool:
    """Python's or NumPy's."""
    return isinstance(value, numbers.Real) and not (
        isinstance(value, numbers.Rational) or hasattr(value, "_mpf_")
    )


def is_constant(value: Any) -> bool:
    """Whether it is a number that can be had to any precision: mpmath's pi, or SymPy's sqrt(2)."""
    if type(value).__name__ == "constant":
        return hasattr(value, "_mpf_")
    return getattr(value, "is_number", False) is True and bool(value.is_real) and not value.is_Number


def _evaluated(constant: Any, digits: int) -> Any:
    return constant.evalf(digits) if hasattr(constant, "evalf") else constant(dps=digits)


def quoted(value: object) -> str:
    """A short quotation of `value` for an error message."""
    text = (
        show(Fraction(value))
        if isinstance(value, int | Fraction) and value is not bool(value)
        else repr(value)
    )
    text = " ".join(text.split())
    return text if len(text) <= 60 else f"{text[:40]}...{text[-15:]}"


def parameter(value: object, name: str) -> Fraction:
    """A parameter, exactly. A float means the decimal that it prints as."""
    if _is_float(value):
        value = str(value)
    if is_constant(value):
        return Rounded(_bounded(_evaluated(value, limits.CONSTANT_DIGITS), name, limits.PARAMETER_EXPONENT))
    return _bounded(value, name, limits.PARAMETER_EXPONENT)


def positive_parameter(value: object, name: str) -> Fraction:
    number = parameter(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {quoted(number)}")
    return number


def point(value: object, name: str, digits: int | None = None) -> Fraction:
    """An evaluation point, exactly. A float means the very double that it holds.

    A constant such as pi has no last digit, and is taken to far more than the `digits` of the result.
    """
    if is_constant(value):
        value = _evaluated(value, 2 * (digits or 0) + limits.CONSTANT_DIGITS)
    return _bounded(value, name, limits.POINT_EXPONENT)


def whole_number(value: object, name: str, lowest: int, highest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be an integer, not {quoted(value)}")
    if not lowest <= int(value) <= highest:
        raise ValueError(
            f"{name} must be from {lowest:,} to the limit of {highest:,}, not {quoted(int(value))}"
        )
    return int(value)


def from_mpf(value: Any) -> Fraction:
    sign, mantissa, exponent, _ = value._mpf_
    return (-1 if sign else 1) * int(mantissa) * Fraction(2) ** int(exponent)


def length_in_bits(*values: Fraction) -> int:
    """How long the longest of `values` is to write down."""
    return max(value.numerator.bit_length() + value.denominator.bit_length() for value in values)


def log2(value: Fraction) -> float:
    """log2 of a positive fraction, however far outside the range of doubles."""
    return math.log2(value.numerator) - math.log2(value.denominator)


def show(value: Fraction) -> str:
    """`value` as text that reads back exactly: a decimal where there is one."""
    twos = (value.denominator & -value.denominator).bit_length() - 1
    fives = round(math.log(value.denominator >> twos, 5))
    if 5**fives << twos != value.denominator:
        return str(Long(value))
    places = max(twos, fives)
    digits = _integer(value.numerator * 5 ** (places - fives) << places - twos)
    if (zeros := len(digits) - len(digits.rstrip("0"))) > 15:
        digits, places = digits.rstrip("0"), -zeros
    return str(Decimal(f"{digits}e{-places}")).lower()


def _bounded(value: object, name: str, exponent_limit: int) -> Fraction:
    number = _fraction(value, name)
    if number is None or (number and abs(log2(abs(number))) > exponent_limit * math.log2(10) + 1e-6):
        raise ValueError(
            f"{name} is past the limit on exponents: its size must be from 1e-{exponent_limit} "
            f"to 1e{exponent_limit}, or 0"
        )
    return number


def _fraction(value: Any, name: str) -> Fraction | None:
    """None stands for an exponent too large to expand."""
    if isinstance(value, str | Decimal):
        return _from_text(str(value), name)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    if _is_float(value) and abs(value) < math.inf:
        return Fraction(*value.as_integer_ratio())
    if hasattr(value, "_mpf_"):
        _, mantissa, exponent, size = value._mpf_
        if mantissa or not exponent:
            return from_mpf(value) if abs(exponent + size) < limits.NUMBER_LENGTH else None
    raise ValueError(f"{name} must be a finite real number, not {quoted(value)}")


def _from_text(text: str, name: str) -> Fraction | None:
    if len(text) > limits.NUMBER_LENGTH:
        raise ValueError(f"{name} is past the limit of {limits.NUMBER_LENGTH:,} characters")
    parts = []
    for part in text.replace("\N{MINUS SIGN}", "-").split("/", 1):
        match = _DECIMAL.fullmatch(part.strip())
        if not match:
            raise ValueError(
                f"{name} must be a finite number such as 4, 0.25, 1e-6 or 1/3, not {quoted(text)}"
            )
        exponent = (match[1] or "").lstrip("0")
        if len(exponent) > 6 or int(exponent or 0) > 2 * limits.NUMBER_LENGTH:
            return None
        parts.append(Fraction(Decimal(match[0])))
    if len(parts) == 1:
        return parts[0]
    if not parts[1]:
        raise ValueError(f"{name} divides by zero: {quoted(text)}")
    return parts[0] / parts[1]
