"""Check a user's equation against the derived ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from derivations.action import standard_form
from derivations.algebra import Average
from derivations.algebra.normal import normal_form
from derivations.claims.prover import _innermost_averages
from derivations.derivation import Derivation
from derivations.notation import Equations

Values = Mapping[Any, sp.Expr]


@dataclass(frozen=True, repr=False)
class Comparison:
    """True if the equation follows from the derived ones; `at_edge` says that it needs the edge condition.

    If it does not follow, `difference` is its right-hand side minus the `derived` one, or minus its own
    left-hand side where nothing was derived for that.
    """

    equation: sp.Eq
    derived: sp.Expr | None
    difference: sp.Expr
    holds: bool
    at_edge: bool = False

    def __bool__(self) -> bool:
        return self.holds

    def _verdict(self) -> str:
        return "holds at an edge" if self.at_edge else "holds" if self.holds else "does not follow"

    def _rows(self) -> Equations:
        rows = {"derived": self.derived, "difference": self.difference}
        return Equations((sp.Symbol(name), value) for name, value in rows.items() if value is not None)

    def __repr__(self) -> str:
        head = f"{self._verdict()}: {Equations([self.equation.args])}"
        return head if self.holds else f"{head}\n{self._rows()}"

    def _repr_latex_(self) -> str:
        head = rf"$${Equations([self.equation.args]).latex()} \qquad \text{{{self._verdict()}}}$$"
        return head if self.holds else f"{head} {self._rows()._repr_latex_()}"


def compare(derivation: Derivation, left: Any, right: Any) -> Comparison:
    scalars = derivation.scalar_equations | derivation.q_equations
    conjugates = derivation.conjugates
    known = derivation.action.atoms(sp.Symbol, sp.MatrixSymbol) | set(scalars) | set(conjugates)
    quantities = {"G": "green", "phi": "free_energy", "Lambda": "stability_factor"}
    named = {sp.Symbol(name): part for name, part in quantities.items() if name not in map(str, known)}
    equation = _as_equation(left, right, known | set(named))
    if equation.lhs.is_Matrix:
        return _compare_matrices(derivation, equation)
    if equation.has(sp.MatrixSymbol):
        raise ValueError("a scalar equation is written in chi and q, with no Tr or LogDet")
    definitions = {name: getattr(derivation, part) for name, part in named.items() if equation.has(name)}
    derived = (scalars | conjugates | definitions).get(equation.lhs)
    residual = (equation.rhs - equation.lhs).xreplace(definitions).xreplace(conjugates)
    if _follows(residual, scalars):
        return Comparison(equation, derived, sp.S.Zero, holds=True)
    if derived is None or equation.rhs.is_number:
        at_edge = {**derivation.scalar_equations, sp.S.One: derivation.stability_factor}
        if _follows(residual, at_edge):
            return Comparison(equation, derived, sp.S.Zero, holds=True, at_edge=True)
    return Comparison(equation, derived, equation.rhs - (equation.lhs if derived is None else derived), False)


def _compare_matrices(derivation: Derivation, equation: sp.Eq) -> Comparison:
    """Each side is taken as it stands, and with what was derived put in for it and for the conjugates."""
    saddle, reduced = derivation.saddle_point_equations, derivation.reduced_equations
    conjugates = {Q: value for Q, value in saddle.items() if Q not in reduced}

    def forms(side: sp.MatrixExpr) -> list[sp.MatrixExpr]:
        for _ in conjugates:
            side = side.xreplace(conjugates)
        return [side, side.xreplace(reduced)]

    holds = any(normal_form(a - b).is_ZeroMatrix for a in forms(equation.lhs) for b in forms(equation.rhs))
    derived = (saddle if equation.rhs.has(*conjugates) else saddle | reduced).get(equation.lhs)
    if holds:
        return Comparison(equation, derived, sp.ZeroMatrix(*equation.lhs.shape), holds=True)
    difference = equation.rhs - (equation.lhs if derived is None else derived)
    return Comparison(equation, derived, difference.doit(deep=False), holds=False)


def _as_equation(left: Any, right: Any, known: set[sp.Basic]) -> sp.Eq:
    """The user's equation, with each symbol taken as the derivation's symbol of that name."""
    if right is None and not isinstance(left, sp.Eq):
        raise ValueError(f"give an Eq, or its two sides, not {repr(left)[:60]}")
    try:
        sides = [sp.sympify(side, strict=True) for side in (left.args if right is None else (left, right))]
    except sp.SympifyError as error:
        raise ValueError("each side of an equation is a SymPy expression or a number, never text") from error
    by_name = {symbol.name: symbol for symbol in known}
    for symbol in sp.Tuple(*sides).atoms(sp.Symbol, sp.MatrixSymbol):
        if symbol.name not in by_name or symbol.is_Matrix != by_name[symbol.name].is_Matrix:
            raise ValueError(f"the model has no {symbol}; its symbols are {', '.join(sorted(by_name))}")
    same = {symbol: by_name[symbol.name] for symbol in sp.Tuple(*sides).atoms(sp.Symbol)}
    left, right = (standard_form(side.xreplace(same)) for side in sides)
    if left.is_Matrix != right.is_Matrix:
        matrix, scalar = (left, right) if left.is_Matrix else (right, left)
        if scalar != 0:
            raise ValueError(f"{matrix} is a matrix and {scalar} is not")
        left, right = matrix, sp.ZeroMatrix(*matrix.shape)
    return sp.Eq(left, right, evaluate=False)


def _follows(residual: sp.Expr, equations: Values) -> bool:
    """Whether the residual vanishes wherever the equations hold.

    With independent averages as unknowns, each equation is solved for one in which it is linear.
    """
    relations = sp.Tuple(residual, *(left - right for left, right in equations.items()))
    if any(
        outer.variable in inner.free_symbols
        for outer in relations.atoms(Average)
        for inner in outer.expr.atoms(Average)
    ):
        if any(residual in (left - right, right - left) for left, right in equations.items()):
            return True
        raise ValueError("this cannot be decided: an average depends on the variable of one around it")
    relations = relations.replace(
        lambda e: isinstance(e, sp.Determinant), lambda e: e.arg.det(method="laplace")
    )
    relations = relations.replace(lambda e: isinstance(e, sp.log), lambda e: sp.log(sp.cancel(e.args[0])))
    while relations.has(Average):
        relations = relations.xreplace(_innermost_averages(relations))
    residual, *rest = relations
    unsolved: list[sp.Expr] = []
    while rest and _numerator(residual) != 0:
        relation = _numerator(rest.pop(0))
        if pivot := _pivot(relation, list(equations)):
            slope, constant = sp.Poly(relation, pivot).all_coeffs()
            residual, *rest = (r.xreplace({pivot: -constant / slope}) for r in (residual, *rest))
            unsolved = [r.xreplace({pivot: -constant / slope}) for r in unsolved]
        elif relation != 0:
            unsolved.append(relation)
    top = _numerator(residual)
    return bool(top == 0 or (unsolved and sp.reduced(top, list(map(_numerator, unsolved)))[1] == 0))


def _numerator(expr: sp.Expr) -> sp.Expr:
    return sp.numer(sp.cancel(expr))


def _pivot(relation: sp.Expr, unknowns: Sequence[sp.Symbol]) -> sp.Symbol | None:
    """An average, else an unknown, else any symbol; never one whose coefficient divides the relation."""
    ranked = sorted(
        relation.free_symbols, key=lambda x: (not x.is_Dummy, x not in unknowns, sp.default_sort_key(x))
    )
    for x in ranked:
        polynomial = relation.as_poly(x)
        if polynomial is not None and polynomial.degree() == 1 and sp.gcd(*polynomial.all_coeffs()).is_number:
            return x
    return None
