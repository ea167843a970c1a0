"""Write every average in terms of the moments <v^j/(a + b v)^k>, whose derivatives are moments again."""

from collections.abc import Mapping

import sympy as sp

from derivations.algebra import Average, with_law
from solvers.general.runtime.law import Law

MAX_WRITTEN_OUT = 30


class Moment(sp.Function):
    """<v^j/(a + b v)^k>, with the arguments (a, b, v, j, k)."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        a, b, name, j, k = self.args
        return -k * Moment(a, b, name, j + argindex - 1, k + 1)


def with_moments(
    equations: Mapping[sp.Symbol, sp.Expr], green: sp.Expr, laws: Mapping[sp.Symbol, Law]
) -> tuple[dict[sp.Symbol, sp.Expr], sp.Expr]:
    """The equations that the Green's function needs, and that function, in terms of moments."""
    G = sp.Dummy()
    values = {**equations, G: green}
    for variable, law in sorted(laws.items(), key=lambda item: len(item[1].atoms)):
        averages = [a for a in sp.Tuple(*values.values()).atoms(Average) if a.variable == variable]
        awkward = [a for a in averages if _is_entangled(a) or _as_moments(_named_inside(a, {})) is None]
        if awkward and (law.pieces or len(law.atoms) > MAX_WRITTEN_OUT):
            continue
        if awkward or (len(law.atoms) == 1 and not law.pieces):
            atoms = {sp.Rational(value): sp.Rational(weight) for value, weight in law.atoms}
            values = {chi: with_law(value, variable, atoms) for chi, value in values.items()}

    inner: dict[sp.Expr, sp.Symbol] = {}
    needed: dict[sp.Symbol, sp.Expr] = {}

    def converted(average: Average) -> sp.Expr:
        result = None if _is_entangled(average) else _as_moments(_named_inside(average, inner))
        if result is None:
            raise ValueError(
                f"unsupported term {average}: unless its law has at most {MAX_WRITTEN_OUT} atoms, "
                f"a solver needs it rational in {average.variable}, with denominators linear in it"
            )
        return result

    pending = [G]
    while pending:
        chi = pending.pop(0)
        value = values[chi]
        needed[chi] = value.xreplace({average: converted(average) for average in _outermost(value)})
        values |= {name: average for average, name in inner.items()}
        pending += [x for x in values if needed[chi].has(x) and x not in needed and x not in pending]
    green = needed.pop(G)
    return needed or {G: sp.S.Zero}, green


def _outermost(expr: sp.Expr) -> list[Average]:
    return (
        [expr]
        if isinstance(expr, Average)
        else [average for part in expr.args for average in _outermost(part)]
    )


def _is_entangled(average: Average) -> bool:
    return any(average.variable in inner.free_symbols for inner in _outermost(average.expr))


def _named_inside(average: Average, names: dict[sp.Expr, sp.Symbol]) -> tuple[sp.Expr, sp.Symbol]:
    """The integrand and its variable. An average inside it becomes an unknown of its own."""
    inner = {part: names.setdefault(part, sp.Dummy()) for part in _outermost(average.expr)}
    return average.expr.xreplace(inner), average.variable


def _as_moments(average: tuple[sp.Expr, sp.Symbol]) -> sp.Expr | None:
    integrand, v = average
    if not integrand.is_rational_function(v):
        return None
    numerator, denominator = sp.fraction(sp.factor(integrand))
    constant, varying = denominator.as_independent(v, as_Add=False)
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(varying)]
    if any(sp.degree(base, v) > 1 for base, _ in factors):
        return None
    if len(factors) > 1:
        parts = [_as_moments((part, v)) for part in sp.Add.make_args(sp.apart(integrand, v))]
        return sp.Add(*parts)
    ((line, k),) = factors
    a, b, name = line.subs(v, 0), line.diff(v), sp.Symbol(v.name, real=True)
    return sp.Add(
        *(sp.factor(c) / constant * Moment(a, b, name, j, k) for (j,), c in sp.Poly(numerator, v).terms())
    )
