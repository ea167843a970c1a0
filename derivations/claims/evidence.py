"""Evidence, and the comparisons of instances and numbers that give it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp

Kind = Literal["symbolic", "exact", "numeric"]


class CheckFailed(Exception):
    """A comparison came out wrong, or could not be decided."""


@dataclass(frozen=True)
class Evidence:
    """One comparison that came out right: in general, on an exact instance, or to some digits."""

    kind: Kind
    text: str


Check = Iterator[Evidence]


def pairs(left: Any, right: Any, what: str) -> list[tuple[Any, Any]]:
    """The matching entries of two scalars, explicit matrices, sequences, dicts or equations."""
    if isinstance(left, sp.Eq) and isinstance(right, sp.Eq):
        return pairs(left.args, right.args, what)
    if isinstance(left, dict) and isinstance(right, dict) and left.keys() == right.keys():
        return pairs(list(left.values()), [right[key] for key in left], what)
    containers = (list, tuple, dict, sp.Tuple, sp.MatrixBase)
    if not isinstance(left, containers) and not isinstance(right, containers):
        return [(sp.sympify(left, strict=True), sp.sympify(right, strict=True))]
    shapes = [getattr(side, "shape", len(side)) for side in (left, right) if isinstance(side, containers)]
    if len(shapes) < 2 or shapes[0] != shapes[1] or isinstance(left, dict) or isinstance(right, dict):
        raise CheckFailed(f"{what}: the two sides differ in shape")
    if len(left) == 0:
        raise CheckFailed(f"{what}: there is nothing to compare")
    return [pair for a, b in zip(left, right, strict=True) for pair in pairs(a, b, what)]


def value_of(name: sp.Basic, equation: sp.Eq) -> sp.Expr:
    """The right side of an equation, which must have `name` on its left."""
    if equation.lhs != name:
        raise CheckFailed(f"an equation for {name} was expected, not one for {equation.lhs}")
    return equation.rhs


def is_zero(expr: sp.Expr) -> bool:
    """Whether a rational function is 0. Anything else in it counts as an unknown of its own."""
    has_denominator = any(not power.exp.is_positive for power in expr.atoms(sp.Pow))
    return bool(sp.expand(sp.numer(sp.together(expr)) if has_denominator or expr.has(sp.exp) else expr) == 0)


def require(condition: Any, what: str, kind: Kind = "exact") -> Evidence:
    """`condition` is true. A relation that SymPy leaves open is not."""
    if condition is not True and condition is not sp.true:
        raise CheckFailed(f"not shown: {what}")
    return Evidence(kind, what)


def equal(left: Any, right: Any, what: str) -> Evidence:
    """Two exact instances are equal: numbers, matrices, or rational functions of what is left open."""
    for a, b in pairs(left, right, what):
        if a.has(sp.Float, sp.nan, sp.zoo) or b.has(sp.Float, sp.nan, sp.zoo):
            raise CheckFailed(f"{what}: an exact instance holds a float or an undefined value")
        if a != b and not is_zero(a - b):
            raise CheckFailed(f"{what}: {sp.sstr(a)[:200]} is not {sp.sstr(b)[:200]}")
    return Evidence("exact", what)


def _gap(a: Any, b: Any, digits: int, what: str) -> Any:
    """|a - b| relative to the larger of the two; absolute if one of them is exactly 0."""
    x, y = (sp.N(value, digits + 15) for value in (a, b))
    if not all(value.is_number and value.is_finite for value in (x, y)):
        raise CheckFailed(f"{what}: {x} and {y} are not both finite numbers")
    return abs(x - y) / (1 if x.is_zero or y.is_zero else max(abs(x), abs(y)))


def close(left: Any, right: Any, digits: int, what: str) -> Evidence:
    """Numbers agree to `digits` significant digits, or to that many decimals if one is exactly 0."""
    for a, b in pairs(left, right, what):
        if _gap(a, b, digits, what) > sp.Rational(1, 10**digits):
            raise CheckFailed(f"{what}: {sp.N(a, digits + 2)} is not {sp.N(b, digits + 2)}")
    return Evidence("numeric", f"{what}, to {digits} digits")


def differs(left: Any, right: Any, what: str, digits: int = 6) -> Evidence:
    """A counterexample: two numbers part within their first `digits` digits."""
    for a, b in pairs(left, right, what):
        if _gap(a, b, digits, what) > sp.Rational(1, 10**digits):
            exact = not (a.has(sp.Float) or b.has(sp.Float))
            a, b = (value if value.is_Rational else sp.N(value, digits + 1) for value in (a, b))
            return Evidence("exact" if exact else "numeric", f"{what}: {a} against {b}")
    raise CheckFailed(f"{what}: the two sides agree to {digits} digits")
