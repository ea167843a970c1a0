"""Check a user's equation against the derived ones.

It is first tried on solutions at random inputs, which refutes a false one quickly and with a counterexample.
One that survives goes to the prover, and to more trials if no proof is found in time.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp

from derivations.algebra.matrices import MatrixScalar
from derivations.algebra.normal import normal_form
from derivations.algebra.symmetric import symmetric_form, symmetric_value
from derivations.printing.notation import Equations, Word
from derivations.replica.action import standard_form
from derivations.replica.check.consequence import follows, without_passive_unknowns
from derivations.replica.check.deadline import within
from derivations.replica.check.trial import AT_EVERY_EDGE, EVERYWHERE, Counterexample, Sides, Trial
from derivations.replica.derivation import Derivation

_UNDECIDED = "could not be decided"
_QUANTITIES = {"G": "green", "phi": "free_energy", "Lambda": "stability_factor"}
_SECONDS, _FIRST_TRIAL_SECONDS, _PROOF_SECONDS = 9.5, 5, 2.5
_LEAST_DRAWS, _MOST_DRAWS = 3, 6  # choices of the parameters and laws, with five values of z each


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `Derivation.check` returns. It is true if the verdict begins with "holds".

    Attributes
    ----------
    equation : sympy.Eq
    verdict : str
        It says whether the equation is proved, and names any condition that it needs.
    derived : sympy.Expr or None
        What was derived for the left-hand side, if anything.
    difference : sympy.Expr
        Of a false equation: its right-hand side minus `derived`, or else minus its own left-hand side.
    counterexample : Counterexample or None
        There is one whenever the verdict is "does not follow".
    """

    equation: sp.Eq
    verdict: str
    derived: sp.Expr | None
    counterexample: Counterexample | None = None

    def __bool__(self) -> bool:
        return self.verdict.startswith("holds")

    @property
    def difference(self) -> sp.Expr:
        left, right = self.equation.args
        difference = 0 * left if self else right - (left if self.derived is None else self.derived)
        return difference.doit(deep=False) if difference.is_Matrix else difference

    def _details(self) -> list[Equations | Counterexample]:
        rows = {"derived": self.derived, "difference": self.difference}
        shown = Equations((Word(name), value) for name, value in rows.items() if value is not None)
        return [] if self else [part for part in (shown, self.counterexample) if part]

    def __repr__(self) -> str:
        head = f"{self.verdict}: {Equations([self.equation.args])}"
        return "\n".join([head, *map(repr, self._details())])

    def _repr_latex_(self) -> str:
        head = rf"$${Equations([self.equation.args]).latex()} \qquad \text{{{self.verdict}}}$$"
        return " ".join([head, *(part._repr_latex_() for part in self._details())])


def compare(derivation: Derivation, left: Any, right: Any) -> Comparison:
    end = time.monotonic() + _SECONDS
    equation = _as_equation(left, right, derivation)
    question = within(end - time.monotonic(), partial(_Question, derivation, equation))
    if not question:
        return Comparison(equation, _UNDECIDED, None)
    verdict, trial = question.verdict(end), question.trial
    return Comparison(equation, verdict, question.derived, None if trial.scopes else trial.counterexample)


class _Question:
    """An equation as one or two equations between scalars."""

    def __init__(self, derivation: Derivation, equation: sp.Eq) -> None:
        self._derivation, problem = derivation, derivation._problem
        own = {*problem.parameters, *problem.variables}
        quantities = (x for x in equation.free_symbols - own if x.name in _QUANTITIES and not x.is_Matrix)
        self._definitions = {x: getattr(derivation, _QUANTITIES[x.name]) for x in quantities}
        scalars = derivation.scalar_equations | derivation._explicit | self._definitions
        self._has_matrices = equation.lhs.is_Matrix or equation.has(MatrixScalar)
        self._has_q = self._has_matrices or not equation.free_symbols <= _scalars(derivation) | set(scalars)
        self.derived = (_derived_with_q(derivation, equation) | scalars if self._has_q else scalars).get(
            equation.lhs
        )
        self._sides: list[Sides] = [equation.args]
        self._is_same_matrix = equation.lhs.is_Matrix and _same_matrix(derivation, *equation.args)
        if self._has_matrices:
            ansatz = derivation._ansatz
            self._sides = (
                list(zip(*(symmetric_form(side, ansatz) for side in equation.args), strict=True))
                if equation.lhs.is_Matrix
                else [(symmetric_value(equation.lhs, ansatz), symmetric_value(equation.rhs, ansatz))]
            )
        # A wrong equation for an unknown is not excused by being right at an edge.
        may_be_edge = equation.lhs not in scalars or equation.rhs.is_number
        values = [sp.Tuple(*sides).xreplace(self._definitions) for sides in self._sides]
        self.trial = Trial(derivation, values, self._has_q, may_be_edge)

    def verdict(self, end: float) -> str:
        trial, holds = self.trial, "holds under the ansatz" if self._has_matrices else "holds"
        if self._is_same_matrix:
            return "holds"
        within(min(_FIRST_TRIAL_SECONDS, end - time.monotonic()), partial(trial.run, 1))
        for scope in (EVERYWHERE, AT_EVERY_EDGE):
            is_open = scope in trial.scopes and (scope == EVERYWHERE or trial.counterexample)
            if is_open and within(
                min(_PROOF_SECONDS, end - time.monotonic()), partial(self._is_proved, scope)
            ):
                return holds + scope
            if is_open:
                break
        within(end - time.monotonic(), partial(trial.run, _MOST_DRAWS))
        if not trial.scopes:
            return "does not follow"
        numerically = holds.replace("holds", "holds numerically") + trial.scopes[0]
        return numerically if trial.draws >= _LEAST_DRAWS else _UNDECIDED

    def _is_proved(self, scope: str) -> bool:
        derivation = self._derivation
        conditions = [derivation.stability_factor - 1] if scope == AT_EVERY_EDGE else []
        for_chi = derivation.scalar_equations | self._definitions
        for_q = derivation.q_equations if self._has_q else {}
        for_q = {q: value.xreplace(derivation._explicit) for q, value in for_q.items()}

        def from_equations(residual: sp.Expr, equations: Mapping[sp.Symbol, sp.Expr]) -> bool:
            residual = without_passive_unknowns(residual, equations).xreplace(self._definitions)
            needed = sp.Tuple(residual, *conditions).free_symbols
            for _ in equations:
                needed = needed.union(*(value.free_symbols for x, value in equations.items() if x in needed))
            relations = [x - value for x, value in equations.items() if x in needed]
            # An unknown, unlike a parameter, is never divided by. An edge fixes z, and n may be 0.
            others = [derivation._problem.system.variable] * bool(conditions)
            others += [Q.rows for Q in derivation._ansatz] if for_q else []
            return bool(follows(residual, [*relations, *conditions], {*equations, *others}))

        for left, right in self._sides:
            residual = (right - left).xreplace(derivation._explicit)
            # Averages that are independent for a general q are not so at q = 0, so that is a case apart.
            at_zero = residual.xreplace(dict.fromkeys(for_q, sp.S.Zero))
            if not (at_zero.has(sp.nan, sp.zoo) or from_equations(at_zero, for_chi)):
                return False
            if residual.has(*for_q) and not from_equations(residual, for_chi | for_q):
                return False
        return True


def _scalars(derivation: Derivation) -> set[sp.Symbol]:
    """The symbols that are known without the equations for q, which take long for a large matrix."""
    problem = derivation._problem
    chis = (x for x in (*derivation.scalar_equations, *derivation._explicit) if x.name.startswith("chi"))
    return {*problem.parameters, *problem.variables, problem.system.variable, *chis}


def _derived_with_q(derivation: Derivation, equation: sp.Eq) -> dict[sp.Basic, sp.Expr]:
    matrices = derivation.saddle_point_equations
    if not equation.rhs.has(*set(matrices).difference(derivation.reduced_equations)):
        matrices |= derivation.reduced_equations
    return matrices | derivation.q_equations


def _same_matrix(derivation: Derivation, left: sp.MatrixExpr, right: sp.MatrixExpr) -> bool:
    """The conjugates are eliminated. Each side is then taken as it stands, and with its derived value."""
    reduced = derivation.reduced_equations
    conjugates = {Q: value for Q, value in derivation.saddle_point_equations.items() if Q not in reduced}

    def forms(side: sp.MatrixExpr) -> list[sp.MatrixExpr]:
        for _ in conjugates:
            side = side.xreplace(conjugates)
        return [side, side.xreplace(reduced)]

    return any(normal_form(a - b).is_ZeroMatrix for a in forms(left) for b in forms(right))


def _as_equation(left: Any, right: Any, derivation: Derivation) -> sp.Eq:
    """The user's equation, with each symbol taken as the derivation's symbol of that name."""
    if right is None and not isinstance(left, sp.Eq):
        raise ValueError(f"give an equation's two sides, or an unevaluated Eq, not {repr(left)[:60]}")
    try:
        sides = [sp.sympify(side, strict=True) for side in (left.args if right is None else (left, right))]
    except sp.SympifyError as error:
        raise ValueError("each side of an equation is a SymPy expression or a number, never text") from error
    if not all(isinstance(side, sp.Expr) and not side.has(sp.nan, sp.zoo, sp.oo, -sp.oo) for side in sides):
        raise ValueError("each side of an equation is a finite SymPy expression or a number")
    by_name = {name: sp.Symbol(name) for name in _QUANTITIES} | {x.name: x for x in _scalars(derivation)}
    used = sp.Tuple(*sides).atoms(sp.Symbol, sp.MatrixSymbol)
    if any(symbol.name not in by_name for symbol in used):
        replicas = derivation.action.atoms(sp.Symbol, sp.MatrixSymbol)
        replicas |= sp.Tuple(*(form.q for form in derivation._ansatz.values())).free_symbols
        by_name = {symbol.name: symbol for symbol in replicas} | by_name
    for symbol in used:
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
