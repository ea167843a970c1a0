"""Laws written as text, such as `uniform(1,5)`. The text is parsed, never evaluated."""

import re
from collections.abc import Callable
from fractions import Fraction

from solvers.laws.ar1 import AR1
from solvers.laws.atoms import Atoms, check_atom_count
from solvers.laws.base import Law
from solvers.laws.families import Beta, Gamma, InverseGamma, LogNormal
from solvers.laws.mixture import mix
from solvers.laws.uniform import Uniform
from solvers.numerics import exact, limits

_ONE = Atoms.weighted([(Fraction(1), Fraction(1))])  # the default of s and t


def constant(value: Fraction) -> Law:
    return _ONE if value == 1 else Atoms.weighted([(value, Fraction(1))])


FAMILIES: dict[str, tuple[str, Callable[..., Law]]] = {
    "uniform": ("a,b", lambda a, b: constant(a) if a == b else Uniform(a, b)),
    "ar1": ("r", lambda r: AR1(r) if r else constant(Fraction(1))),
    "beta": ("a,b,lo,hi", Beta),
    "exponential": ("mean", lambda mean: Gamma(Fraction(1), exact.positive_parameter(mean, "the mean"))),
    "gamma": ("shape,scale", Gamma),
    "invgamma": ("shape,scale", InverseGamma),
    "lognormal": ("mu,sigma", LogNormal),
}
_CALL = re.compile(r"(\w+)\s*\((.*)\)", re.DOTALL)
_DEEPEST = 8


def parse_law(text: str) -> Law:
    text = text.strip()
    call = _CALL.fullmatch(text)
    if not call:
        if re.match(r"[-+.\d\N{MINUS SIGN}]|(nan|inf|infinity)$", text, re.IGNORECASE):
            return constant(exact.parameter(text, "a constant law"))
        raise _unknown(text)
    name, body = call[1].lower(), call[2]
    if name == "atoms":
        check_atom_count(body.count(",") + bool(body.strip()))
        return Atoms.weighted([(exact.parameter(x, "an atom"), w) for x, w in _weighted(body.split(","))])
    if name == "mixture":
        return mix(
            [(part_of_mixture(part), weight) for part, weight in _weighted(_split_outside_brackets(body))]
        )
    if name not in FAMILIES:
        raise _unknown(text)
    names, build = FAMILIES[name]
    if body.count(",") != names.count(",") or not body.strip():
        raise ValueError(f"{exact.quoted(text)} does not have the form {name}({names})")
    pairs = zip(body.split(","), names.split(","), strict=True)
    return build(*(exact.parameter(value, f"{what} in {name}({names})") for value, what in pairs))


def part_of_mixture(text: str) -> Law | None:
    """In a mixture the constant 0 is allowed, and is None."""
    return None if re.fullmatch(r"\s*0+(\.0*)?\s*", text) else parse_law(text)


def _weighted(items: list[str]) -> list[tuple[str, Fraction]]:
    parts = [item.rpartition(":") if ":" in item.rpartition(")")[2] else (item, "", "1") for item in items]
    if len({colon for _, colon, _ in parts}) > 1:
        raise ValueError("give a weight to every value, as value:weight, or to none")
    return [
        (value, exact.parameter(weight, "a weight") if colon else Fraction(1))
        for value, colon, weight in parts
    ]


def _split_outside_brackets(body: str) -> list[str]:
    items: list[str] = []
    depth = start = 0
    for mark in re.finditer(r"[(),]", body):
        depth += {"(": 1, ")": -1, ",": 0}[mark[0]]
        if depth > _DEEPEST or len(items) > limits.MIXTURE_PARTS:
            raise ValueError(
                f"a mixture is limited to {limits.MIXTURE_PARTS:,} parts, nested {_DEEPEST} deep"
            )
        if mark[0] == "," and not depth:
            items.append(body[start : mark.start()])
            start = mark.end()
    return [*items, body[start:]]


def _unknown(text: str) -> ValueError:
    forms = ", ".join(f"{name}({names})" for name, (names, _) in FAMILIES.items())
    return ValueError(
        f"unknown law {exact.quoted(text)}; write a number, atoms(1,3,10), {forms} or mixture(LAW:1,LAW:2)"
    )
