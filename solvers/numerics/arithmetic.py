"""Three arithmetics behind one interface: doubles, long doubles and mpmath at any precision.

Their functions take scalars or NumPy arrays (of objects, for mpmath), so an algorithm is written once.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from operator import attrgetter

import mpmath
import numpy as np
from mpmath import libmp

from solvers.numerics.errors import AccuracyError
from solvers.numerics.types import Numeric

# A private context keeps `mpmath.mp` out of every result. The lock guards its precision, and
# mpmath's caches of constants, which are not safe under threads.
LOCK = threading.RLock()
MP = mpmath.MPContext()
MP._mp = MP

UNDERFLOW = MP.ldexp(1, -1200)  # far below the least double


class Unresolved(AccuracyError):
    """The working precision cannot settle this step; a higher one may."""


class Arithmetic:
    bits: int
    eps: Numeric
    pi: Numeric
    is_hardware: bool
    real_type: Numeric
    complex_type: Numeric
    real: Numeric
    imag: Numeric
    angle: Numeric
    log: Numeric
    exp: Numeric
    sqrt: Numeric
    isfinite: Numeric

    def number(self, value: Numeric) -> Numeric:
        """A real number of any kind, rounded to this arithmetic."""
        raise NotImplementedError

    def complex(self, real: Numeric, imag: Numeric) -> Numeric:
        raise NotImplementedError

    def array(self, values: Numeric) -> np.ndarray:
        """A flat array of real numbers of any kind, rounded to this arithmetic."""
        if self.is_hardware and isinstance(values, np.ndarray) and values.dtype != object:
            return values.astype(self.real_type, copy=False)
        return np.array([self.number(value) for value in values], dtype=self.real_type)


class _Hardware(Arithmetic):
    is_hardware = True

    def __init__(self, real_type: Numeric, complex_type: Numeric) -> None:
        self.real_type, self.complex_type = real_type, complex_type
        self.bits = int(np.finfo(real_type).nmant) + 1
        self.eps = real_type(2) ** -self.bits
        self.pi = 4 * np.arctan(real_type(1))
        self.real, self.imag = attrgetter("real"), attrgetter("imag")
        self.angle, self.log, self.exp, self.sqrt, self.isfinite = (
            np.angle,
            np.log,
            np.exp,
            np.sqrt,
            np.isfinite,
        )

    def number(self, value: Numeric) -> Numeric:
        if isinstance(value, float | np.floating):
            return self.real_type(value)
        head = to_double(value)
        if self.bits == 53 or not math.isfinite(head):
            return self.real_type(head)
        return sum(map(self.real_type, reversed(as_doubles(value, -(-self.bits // 53)))))

    def complex(self, real: Numeric, imag: Numeric) -> Numeric:
        result = np.array(real, dtype=self.complex_type)
        result.imag = imag
        return result


class _Multiple(Arithmetic):
    is_hardware = False
    real_type = complex_type = object

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.eps = MP.ldexp(1, -bits)
        self.pi = MP.pi
        self.real, self.imag, self.angle, self.log, self.exp, self.sqrt = _ELEMENTWISE

    def number(self, value: Numeric) -> Numeric:
        return to_mpf(value)

    def complex(self, real: Numeric, imag: Numeric) -> Numeric:
        return _MAKE_COMPLEX(real, imag)

    def isfinite(self, values: Numeric) -> Numeric:
        return np.asarray(_IS_FINITE(values), dtype=bool)


_ELEMENTWISE = [
    np.frompyfunc(function, 1, 1)
    for function in (attrgetter("real"), attrgetter("imag"), MP.arg, MP.ln, MP.exp, MP.sqrt)
]
_MAKE_COMPLEX = np.frompyfunc(MP.mpc, 2, 1)
_IS_FINITE = np.frompyfunc(MP.isfinite, 1, 1)

DOUBLE: Arithmetic = _Hardware(np.float64, np.complex128)
EXTENDED: Arithmetic = _Hardware(np.longdouble, np.clongdouble)  # no wider than DOUBLE on some platforms


@contextmanager
def working(bits: int) -> Iterator[Arithmetic]:
    """Compute in `MP` at this precision."""
    with LOCK, MP.workprec(bits):
        yield _Multiple(bits)


def to_mpf(value: Numeric) -> Numeric:
    """A real number of any kind, in `MP` at its present precision."""
    if isinstance(value, np.floating) and np.isfinite(value):
        value = Fraction(*value.as_integer_ratio())
    if isinstance(value, Fraction):
        return MP.make_mpf(libmp.from_rational(value.numerator, value.denominator, MP.prec, "n"))
    return MP.mpf(float(value) if isinstance(value, np.floating) else value)


def to_double(value: Numeric) -> float:
    """The nearest double, or an infinity."""
    if hasattr(value, "_mpf_"):
        return float(libmp.to_float(value._mpf_, rnd="n"))
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def as_doubles(value: Numeric, count: int) -> list[float]:
    """Doubles of falling size, whose sum is a finite number to 53 bits for each of them."""
    pieces = []
    if hasattr(value, "_mpf_"):
        rest = value._mpf_
        for left in range(count, 0, -1):
            pieces.append(libmp.to_float(rest, rnd="n"))
            rest = libmp.mpf_sub(rest, libmp.from_float(pieces[-1]), 53 * left)
        return pieces
    top, bottom = value.numerator, value.denominator
    for _ in range(count):
        pieces.append(top / bottom)
        upper, lower = pieces[-1].as_integer_ratio()
        top, bottom = top * lower - upper * bottom, bottom * lower
    return pieces


def bits_for(digits: int | None) -> int:
    """The accuracy at which rounding to `digits` digits, or to a double, is all but always correct."""
    return 64 if digits is None else math.ceil(digits * math.log2(10)) + 24


def deliver(value: Numeric, digits: int | None) -> Numeric:
    """A result for the user: a double, or a number of `mpmath.mp` that keeps its own precision."""
    if digits is None:
        double = to_double(value)
        if math.isinf(double) and value != double:
            raise AccuracyError("the result is too large for a double; ask for it with digits")
        return double
    with working(bits_for(digits)):
        if hasattr(value, "_mpc_"):
            return mpmath.mp.make_mpc((+value)._mpc_)
        return mpmath.mp.make_mpf(to_mpf(value)._mpf_)


def settled(
    compute: Callable[[Arithmetic], Sequence[Numeric]], bits: int, guard: int = 32
) -> Sequence[Numeric]:
    """The values of `compute`, once two working precisions agree on `bits` bits of each."""
    previous = None
    for attempt in range(12):
        with working(bits + guard + 24 * (2**attempt - 1)) as arithmetic:
            try:
                values = compute(arithmetic)
            except (Unresolved, ZeroDivisionError):
                continue
            if previous is not None and all(
                new == old or abs(new - old) <= MP.ldexp(abs(new), -bits)
                for new, old in zip(values, previous, strict=True)
            ):
                return values
            previous = values
    raise AccuracyError("the result did not settle as the working precision rose")
