"""Read the values and the laws that a user gives to a solver."""

import numbers
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import sympy as sp

from derivations.algebra.floats import as_printed
from solvers.general.runtime.exact import exact, length
from solvers.general.runtime.law import Law, Piece

MAX_PARTS = 1000
MAX_VALUES = 20_000  # in a list, where they may repeat
MAX_DEGREE = 12
MAX_LENGTH = 100
_FORMS = (
    "a number, a list of values, 'uniform(a,b)', 'atoms(value:weight,...)', 'beta(a,b,lo,hi)', "
    "a SymPy Interval, (polynomial density, Interval), or a dict from any of these to weights"
)


def rational(value: Any, name: str) -> Fraction:
    """A float means the decimal that it prints as."""
    if isinstance(value, sp.Float):
        value = as_printed(value)
    elif isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational):
        value = value if hasattr(value, "_mpf_") else str(value)
    number = exact(value, name)
    if length(number) > MAX_LENGTH:
        raise ValueError(f"{name} is past the limit of {MAX_LENGTH} digits, counting those of its exponent")
    return number


def parameter(value: Any, symbol: sp.Symbol) -> sp.Expr:
    """An exact real value that agrees with what the symbol assumes; 0 is allowed for a positive one."""
    irrational = isinstance(value, sp.Expr) and value.is_number and value.is_real and not value.is_Number
    number = value if irrational else sp.Rational(rational(value, symbol.name))
    if symbol.is_nonnegative and number < 0:
        raise ValueError(f"{symbol} must not be negative, and {number} is")
    return number


def law(given: Any, name: str) -> Law:
    atoms: dict[Fraction, Fraction] = {}
    pieces = []
    for weight, part in _parts(given, f"the law of {name}"):
        if isinstance(part, Piece):
            pieces.append(part._replace(coefficients=tuple(weight * c for c in part.coefficients)))
        else:
            atoms[part] = atoms.get(part, 0) + weight
    if len(atoms) + len(pieces) > MAX_PARTS:
        raise ValueError(f"the law of {name} is past the limit of {MAX_PARTS} atoms and pieces")
    return Law(tuple(sorted(atoms.items())), tuple(pieces))


def _parts(given: Any, name: str) -> list[tuple[Fraction, Fraction | Piece]]:
    """Each atom and each normalised piece, with its weight."""
    given = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(given, str) and re.match(r"\s*[A-Za-z]", given):
        return _from_text(given, name)
    if isinstance(given, sp.Interval):
        given = (1, given)
    if isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], sp.Interval):
        return [(Fraction(1), _piece(given[0], given[1].start, given[1].end, name))]
    if isinstance(given, Mapping):
        return _mixture(given.items(), name)
    if isinstance(given, Iterable) and not isinstance(given, str | bytes):
        return _mixture(((rational(value, f"a value in {name}"), 1) for value in given), name)
    if not isinstance(given, str | numbers.Number | sp.Number):
        raise ValueError(f"{name} must be {_FORMS}, not {repr(given)[:60]}")
    return [(Fraction(1), rational(given, name))]


def _mixture(components: Iterable[tuple[Any, Any]], name: str) -> list[tuple[Fraction, Fraction | Piece]]:
    parts = []
    for count, (component, given) in enumerate(components):
        if count == MAX_VALUES:
            raise ValueError(f"{name} is past the limit of {MAX_VALUES} values")
        weight = rational(given, f"a weight in {name}")
        if weight < 0:
            raise ValueError(f"{name} has the negative weight {weight}")
        parts += [(weight * share, part) for share, part in _parts(component, name) if weight]
    if not parts:
        raise ValueError(f"{name} has no weight")
    total = sum(weight for weight, _ in parts)
    return [(weight / total, part) for weight, part in parts]


def _from_text(text: str, name: str) -> list[tuple[Fraction, Fraction | Piece]]:
    match = re.fullmatch(r"\s*(uniform|atoms|beta)\s*\(([^()]*)\)\s*", text)
    arguments = match[2].split(",") if match else []
    if match and match[1] == "atoms":
        pairs = (argument.partition(":") for argument in arguments)
        return _mixture(((value, weight if colon else 1) for value, colon, weight in pairs), name)
    if match and match[1] == "beta" and len(arguments) == 4:
        a, b, low, high = (sp.Rational(rational(value, f"a number in {name}")) for value in arguments)
        if not (a.is_Integer and b.is_Integer and min(a, b) > 0 and a + b - 2 <= MAX_DEGREE):
            raise ValueError(f"beta in {name} needs positive integers with a + b <= {MAX_DEGREE + 2}")
        x = sp.Symbol("x")
        return [(Fraction(1), _piece((x - low) ** (a - 1) * (high - x) ** (b - 1), low, high, name))]
    if not match or match[1] != "uniform" or len(arguments) != 2:
        raise ValueError(f"{name} must be {_FORMS}, not {text[:60]!r}")
    return [(Fraction(1), _piece(1, arguments[0], arguments[1], name))]


def _piece(density: Any, start: Any, end: Any, name: str) -> Piece:
    low, high = (rational(value, f"an end of {name}") for value in (start, end))
    if low >= high:
        raise ValueError(f"{name} has an interval that is empty or reversed: [{low}, {high}]")
    if not isinstance(density, sp.Expr):
        density = sp.Rational(rational(density, f"the density in {name}"))
    variable, *others = density.free_symbols or {sp.Dummy()}
    if others or not density.is_polynomial(variable) or sp.degree(density, variable) > MAX_DEGREE:
        raise ValueError(
            f"the density {density} in {name} is no polynomial in one symbol of degree <= {MAX_DEGREE}"
        )
    raw = sp.Poly(density, variable).all_coeffs()
    polynomial = sp.Poly(
        [sp.Rational(rational(c, f"a coefficient in {name}")) for c in raw], variable, domain="QQ"
    )
    mass = polynomial.integrate().eval(sp.Rational(high)) - polynomial.integrate().eval(sp.Rational(low))
    crossings = (
        [root for root, order in polynomial.real_roots(multiple=False) if order % 2] if mass > 0 else []
    )
    if mass <= 0 or any(low < root < high for root in crossings):
        raise ValueError(f"the density {density} in {name} is negative somewhere on [{low}, {high}], or is 0")
    coefficients = (c / mass for c in reversed(polynomial.all_coeffs()))
    return Piece(low, high, tuple(Fraction(int(c.p), int(c.q)) for c in coefficients))
