"""Check a user's equation against the derived ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from derivations.algebra.matrices import MatrixScalar
from derivations.algebra.normal import normal_form
from derivations.algebra.symmetric import symmetric_form, symmetric_value
from derivations.printing.notation import Equations, Word
from derivations.replica.action import standard_form
from derivations.replica.check.consequence import follows
from derivations.replica.derivation import Derivation

_VERDICTS = {True: "holds", False: "does not follow", None: "could not be decided"}
_QUANTITIES = {"G": "green", "phi": "free_energy", "Lambda": "stability_factor"}


@dataclass(frozen=True, repr=False)
class Comparison:
    """True if the equation follows from the derived ones. The `verdict` names any condition that it needs.

    Otherwise `difference` is its right-hand side minus the `derived` one, or minus its own left-hand side
    where nothing was derived for that.
    """

    equation: sp.Eq
    verdict: str
    derived: sp.Expr | None

    def __bool__(self) -> bool:
        return self.verdict.startswith("holds")

    @property
    def difference(self) -> sp.Expr:
        left, right = self.equation.args
        difference = 0 * left if self else right - (left if self.derived is None else self.derived)
        return difference.doit(deep=False) if difference.is_Matrix else difference

    def _rows(self) -> Equations:
        rows = {"derived": self.derived, "difference": self.difference}
        return Equations((Word(name), value) for name, value in rows.items() if value is not None)

    def __repr__(self) -> str:
        head = f"{self.verdict}: {Equations([self.equation.args])}"
        return head if self else f"{head}\n{self._rows()}"

    def _repr_latex_(self) -> str:
        head = rf"$${Equations([self.equation.args]).latex()} \qquad \text{{{self.verdict}}}$$"
        return head if self else f"{head} {self._rows()._repr_latex_()}"


def compare(derivation: Derivation, left: Any, right: Any) -> Comparison:
    scalars = derivation.scalar_equations | derivation.q_equations | derivation.conjugates
    known = derivation.action.atoms(sp.Symbol, sp.MatrixSymbol) | set(scalars)
    named = {sp.Symbol(name): part for name, part in _QUANTITIES.items() if name not in map(str, known)}
    equation = _as_equation(left, right, known | set(named))
    definitions = {name: getattr(derivation, part) for name, part in named.items() if equation.has(name)}
    left, right = (side.xreplace(definitions) for side in equation.args)
    if left.is_Matrix and _same_matrix(derivation, left, right):
        verdict = "holds"
    elif left.is_Matrix or equation.has(MatrixScalar):
        verdict = _under_the_ansatz(derivation, right - left)
    else:
        verdict = _VERDICTS[_follows(derivation, right - left)]
        # A wrong equation for an unknown is not excused by being right at an edge.
        could_be_an_edge = verdict != "holds" and (
            equation.lhs not in scalars | definitions or right.is_number
        )
        if could_be_an_edge and _follows(derivation, right - left, derivation.stability_factor - 1):
            verdict = "holds at an edge"
    matrices = derivation.saddle_point_equations
    if not equation.rhs.has(*set(matrices).difference(derivation.reduced_equations)):
        matrices |= derivation.reduced_equations
    return Comparison(equation, verdict, (matrices | scalars | definitions).get(equation.lhs))


def _follows(derivation: Derivation, residual: sp.Expr, *conditions: sp.Expr) -> bool | None:
    residual = residual.xreplace(derivation.conjugates)

    def from_equations(residual: sp.Expr, equations: Mapping[sp.Symbol, sp.Expr]) -> bool | None:
        needed = sp.Tuple(residual, *conditions).free_symbols
        for _ in equations:
            needed = needed.union(*(value.free_symbols for x, value in equations.items() if x in needed))
        relations = [x - value for x, value in equations.items() if x in needed]
        return follows(residual, [*relations, *conditions], equations)

    for_chi, for_q = derivation.scalar_equations, derivation.q_equations
    if not residual.has(*for_q):
        return from_equations(residual, for_chi)
    # Averages that are independent for a general q are not so at q = 0, which is therefore taken apart.
    at_zero = residual.xreplace(dict.fromkeys(for_q, sp.S.Zero))
    verdict = at_zero.has(sp.nan, sp.zoo) or from_equations(at_zero, for_chi)
    return verdict and from_equations(residual, for_chi | for_q)


def _same_matrix(derivation: Derivation, left: sp.MatrixExpr, right: sp.MatrixExpr) -> bool:
    """The conjugates are eliminated. Each side is then taken as it stands, and with its derived value."""
    reduced = derivation.reduced_equations
    conjugates = {Q: value for Q, value in derivation.saddle_point_equations.items() if Q not in reduced}

    def forms(side: sp.MatrixExpr) -> list[sp.MatrixExpr]:
        for _ in conjugates:
            side = side.xreplace(conjugates)
        return [side, side.xreplace(reduced)]

    return any(normal_form(a - b).is_ZeroMatrix for a in forms(left) for b in forms(right))


def _under_the_ansatz(derivation: Derivation, residual: sp.Expr) -> str:
    ansatz = {Q: symmetric_form(form, {}) for Q, form in derivation.ansatz.items()}
    for part in (
        symmetric_form(residual, ansatz) if residual.is_Matrix else [symmetric_value(residual, ansatz)]
    ):
        if not (verdict := _follows(derivation, part)):
            return _VERDICTS[verdict]
    return "holds under the ansatz"


def _as_equation(left: Any, right: Any, known: set[sp.Basic]) -> sp.Eq:
    """The user's equation, with each symbol taken as the derivation's symbol of that name."""
    if right is None and not isinstance(left, sp.Eq):
        raise ValueError(f"give an equation's two sides, or an unevaluated Eq, not {repr(left)[:60]}")
    try:
        sides = [sp.sympify(side, strict=True) for side in (left.args if right is None else (left, right))]
    except sp.SympifyError as error:
        raise ValueError("each side of an equation is a SymPy expression or a number, never text") from error
    if not all(isinstance(side, sp.Expr) and not side.has(sp.nan, sp.zoo, sp.oo, -sp.oo) for side in sides):
        raise ValueError("each side of an equation is a finite SymPy expression or a number")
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
