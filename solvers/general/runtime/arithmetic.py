"""Complex arithmetic in doubles or at any precision, behind one interface, and linear algebra on both."""

import cmath
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath

#: A real or complex number of any of the arithmetics, whose types share no base class.
Scalar: TypeAlias = Any

DOUBLE_BITS = 53


class Context:
    """What generated code may call beside + - * /. This one computes in doubles."""

    bits = DOUBLE_BITS
    one: Scalar = 1.0
    pi: Scalar = math.pi
    sqrt, log, exp, sin, cos = map(staticmethod, (cmath.sqrt, cmath.log, cmath.exp, cmath.sin, cmath.cos))

    def real(self, value: Scalar) -> Scalar:
        """A Fraction or a real number of any arithmetic, rounded to this one."""
        return float(value)

    def complex(self, value: Scalar, imag: Scalar = 0) -> Scalar:
        return complex(value) + 1j * float(imag) if imag else complex(value)

    def power_of_two(self, exponent: int) -> Scalar:
        return (2 * self.one) ** exponent

    def invert(self, rows: Sequence[Sequence[Scalar]]) -> list[Scalar]:
        """The determinant, and then the entries of the inverse, row by row."""
        size = len(rows)
        one = self.complex(1)
        determinant, inverse = solve(
            [[*(one * x for x in row), *(int(i == j) for j in range(size))] for i, row in enumerate(rows)]
        )
        return [determinant, *(entry for row in inverse for entry in row)]


class Precisions(Context):
    """mpmath at a precision that `at` sets, in a context of its own. Use it inside `session` only."""

    doubles: Context | None = None  # what `at` gives for 53 bits, where the laws allow it

    def __init__(self) -> None:
        self._mp, self._lock = mpmath.MPContext(), threading.RLock()
        self.one, self.pi = self._mp.one, self._mp.pi
        for name in ("sqrt", "log", "exp", "sin", "cos"):
            setattr(self, name, getattr(self._mp, name))

    @contextmanager
    def session(self) -> Iterator[None]:
        with self._lock:
            yield

    def _set(self, bits: int) -> None:
        self._mp.prec = bits

    def at(self, bits: int) -> Context:
        """An arithmetic of at least this precision. Few are used, so that their tables can be kept."""
        if bits <= DOUBLE_BITS and self.doubles:
            return self.doubles
        unit = max(32, 1 << max(0, bits.bit_length() - 4))
        self.bits = max(96, -(-bits // unit) * unit)
        self._set(self.bits)
        return self

    def real(self, value: Scalar) -> Scalar:
        if isinstance(value, Fraction):
            return self._mp.mpf(value.numerator) / value.denominator
        return self._mp.mpf(value)

    def complex(self, value: Scalar, imag: Scalar = 0) -> Scalar:
        return self._mp.mpc(self.real(value.real), self.real(imag or value.imag))

    def log2(self, value: Scalar) -> float:
        """log2 |value| to within 1, however far outside the range of doubles."""
        return float(self._mp.mag(value))

    def as_mpmath(self, value: Scalar) -> Scalar:
        """A real number, with all its bits."""
        return self._mp.convert(value)


def solve(rows: Sequence[Sequence[Scalar]]) -> tuple[Scalar, list[list[Scalar]]]:
    """The determinant of the leading square, and its inverse times the other columns. Rows are pivoted."""
    size = len(rows)
    if size == 1:
        pivot, *rest = rows[0]
        return pivot, [[value / pivot for value in rest]]
    work, determinant = list(rows), 1
    for i in range(size):
        best = max(range(i, size), key=lambda k: abs(work[k][0]))
        work[i], work[best] = work[best], work[i]
        pivot, *rest = work[i]
        determinant *= pivot if best == i else -pivot
        rest = [value / pivot for value in rest]
        work = [
            rest
            if k == i
            else [x - row[0] * y for x, y in zip(row[1:], rest, strict=True)]
            if row[0]
            else row[1:]
            for k, row in enumerate(work)
        ]
    return determinant, [list(row) for row in work]


def dot(left: Sequence[Scalar], right: Sequence[Scalar]) -> Scalar:
    """Over the length of the shorter one."""
    total = 0
    for x, y in zip(left, right, strict=False):
        total = total + x * y
    return total


def polynomial_at(coefficients: Sequence[Scalar], x: Scalar) -> Scalar:
    """The constant comes first."""
    total = 0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def derivative(coefficients: Sequence[Scalar]) -> list[Scalar]:
    return [k * coefficient for k, coefficient in enumerate(coefficients)][1:]


def polynomial_roots(ctx: Context, coefficients: Sequence[Scalar]) -> list[Scalar]:
    """Of a polynomial whose leading coefficient is not 0. Past degree 2, by Aberth's iteration."""
    degree = len(coefficients) - 1
    if degree < 2:
        return [-coefficients[0] / coefficients[1]] if degree else []
    if degree == 2:
        c, b, a = coefficients
        root = ctx.sqrt(ctx.complex(b * b - 4 * a * c))
        larger = -(b + root if abs(b + root) > abs(b - root) else b - root) / 2
        return [larger / a, c / larger]
    if not coefficients[0]:
        return [ctx.complex(0), *polynomial_roots(ctx, coefficients[1:])]
    roots, slope = _first_guesses(ctx, coefficients), derivative(coefficients)
    sizes, noise = [abs(c) for c in coefficients], ctx.power_of_two(3 - ctx.bits)
    for _ in range(ctx.bits + 50):
        values = [polynomial_at(coefficients, x) for x in roots]
        if all(
            abs(value) <= noise * polynomial_at(sizes, abs(x)) for x, value in zip(roots, values, strict=True)
        ):
            break
        for i, (x, value) in enumerate(zip(roots, values, strict=True)):
            repulsion = sum(1 / (x - other) for k, other in enumerate(roots) if k != i)
            roots[i] = x - value / (polynomial_at(slope, x) - value * repulsion)
    # A step from the real axis finds on which side of it a root lies, however close.
    roots = [ctx.complex(x.real) if abs(x.imag) < 1000 * noise * abs(x) else x for x in roots]
    return [x - polynomial_at(coefficients, x) / polynomial_at(slope, x) for x in roots]


def _first_guesses(ctx: Context, coefficients: Sequence[Scalar]) -> list[Scalar]:
    """On the circles that the Newton polygon of the coefficients gives."""
    guesses: list[Scalar] = []
    while (low := len(guesses)) < len(coefficients) - 1:
        radius, high = min(
            (abs(coefficients[low] / c) ** (ctx.one / (k - low)), k)
            for k, c in enumerate(coefficients)
            if k > low and c
        )
        guesses += [radius * ctx.complex(cmath.exp(1j * (0.7 + 2.4 * k))) for k in range(low, high)]
    return guesses
