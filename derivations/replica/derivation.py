"""From an action to its equations: the one way that every model takes."""

import os
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import sympy as sp

from derivations.printing import notation
from derivations.printing.notation import Equations, Step
from derivations.replica import ansatz, saddle
from derivations.replica.action import Model, averaged_variables, checked_action, spectral_parameter

if TYPE_CHECKING:
    from derivations.replica.check.comparison import Comparison
    from solvers.general.runtime.solver import Solver


class Derivation:
    """What follows from one action; `derive` makes it. Every part displays as LaTeX in a notebook."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._saddle_point = saddle.saddle_point(model.action)
        self._reduced, self._conjugates = saddle.eliminate_conjugates(self._saddle_point, model.action)
        self._ansatz = ansatz.replica_symmetric_ansatz(model)
        self._for_chi, self._for_q = ansatz.components(self._reduced, self._ansatz)

    @property
    def action(self) -> sp.Expr:
        return self._model.action

    matrix = pencil = dyson = None
    size = sp.S.One

    @property
    def z(self) -> sp.Symbol:
        return spectral_parameter(self.action)

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        symbols = self.action.atoms(sp.Symbol) - {self.z, next(iter(self._ansatz)).rows, *self.variables}
        return tuple(sorted(symbols, key=str))

    @property
    def variables(self) -> dict[sp.Symbol, sp.Expr | None]:
        return dict.fromkeys(sorted(averaged_variables(self.action), key=str))

    @property
    def eliminated(self) -> Equations:
        return Equations()

    @property
    def saddle_point_equations(self) -> Equations:
        """Each n x n matrix, and what the extremum makes it."""
        return Equations(self._saddle_point)

    @property
    def reduced_equations(self) -> Equations:
        """The same with the conjugate matrices eliminated."""
        return Equations(self._reduced)

    @property
    def ansatz(self) -> Equations:
        """Each matrix as chi I_n + q D_n, where D_n is all ones."""
        return Equations(
            (Q, sp.MatAdd(chi * sp.Identity(Q.rows), q * sp.OneMatrix(*Q.shape)))
            for Q in self._saddle_point
            for chi, q in [self._ansatz[Q]]
        )

    @property
    def scalar_equations(self) -> Equations:
        """The equation for each chi. Neither q nor n enters them."""
        return Equations(self._for_chi)

    @property
    def q_equations(self) -> Equations:
        """The equation for each q, for any n. They are all solved by q = 0."""
        return Equations(self._for_q)

    @property
    def conjugates(self) -> Equations:
        """The chi and the q of each eliminated matrix."""
        for_chi, for_q = ansatz.components(self._conjugates, self._ansatz)
        return Equations(for_chi | for_q)

    @cached_property
    def free_energy(self) -> sp.Expr:
        """The action at q = 0, per replica: lim (1/N) E[log Z], once the scalar equations hold."""
        return ansatz.tidy(ansatz.free_energy(self.action, self._ansatz).xreplace(self.conjugates))

    @cached_property
    def green(self) -> sp.Expr:
        """The Green's function (eq. 20). At the extremum only the explicit z counts."""
        return -2 * self.free_energy.diff(spectral_parameter(self.action))

    @cached_property
    def stability_factor(self) -> sp.Expr:
        """What a small q is multiplied by on its way round the equations for q."""
        return ansatz.stability_factor(self._for_q)

    @property
    def edge_condition(self) -> sp.Eq:
        """With the scalar equations, this holds at a square-root edge."""
        return sp.Eq(self.stability_factor, 1, evaluate=False)

    def check(self, left: Any, right: Any = None) -> "Comparison":
        """Compare an equation of your own, an Eq or its two sides, with the derived ones.

        The result is true if the equation follows from them, and shows the difference if it does not.
        Symbols are matched by name. G, phi and Lambda stand for what they do in the steps.
        """
        from derivations.replica.check.comparison import compare

        return compare(self, left, right)

    def solver(self, /, **values: Any) -> "Solver":
        """Generate a solver, with `pdf` and `edges`, from the parameters' values and the averages' laws."""
        from solvers.general import source

        return source.load(source.model_source(self, values))

    def write_solver(self, path: str | os.PathLike[str], /, **values: Any) -> None:
        """Write the same solver as a module that has `pdf` and `edges`, and needs mpmath alone."""
        from solvers.general import source

        source.write(source.model_source(self, values), path)

    def latex(self) -> str:
        """The steps as a complete LaTeX document."""
        return notation.steps_as_latex(self._model.name, self._steps())

    def __repr__(self) -> str:
        return notation.steps_as_text(self._model.name, self._steps())

    def _repr_markdown_(self) -> str:
        return notation.steps_as_markdown(self._model.name, self._steps())

    def _steps(self) -> list[Step]:
        def named(name: str, value: sp.Expr) -> Equations:
            return Equations({sp.Symbol(name): value})

        green = next((chi for chi, value in self._for_chi.items() if value == self.green), self.green)
        steps = [
            Step(
                "Action",
                r"For $n$ replicas of $Z = \det(z - H)^{-1/2}$, $(1/N) \log E[Z^n]$ tends to the extremum of",
                named("S", self.action),
            ),
            Step(
                "Saddle point", "The variation of $S$ in each matrix vanishes:", self.saddle_point_equations
            ),
            Step(
                "Elimination", "Putting the conjugate matrices into the others leaves", self.reduced_equations
            ),
            Step(
                "Replica-symmetric ansatz",
                "No replica is singled out. With $D_n$ the matrix whose entries are all 1,",
                Equations({Q: form for Q, form in self.ansatz.items() if Q in self._reduced}),
            ),
            Step(
                "Scalar equations",
                "The parts along $I_n$ hold for any $q$ and any $n$:",
                self.scalar_equations,
            ),
            Step("Equations for q", "The parts along $D_n$ are solved by $q = 0$:", self.q_equations),
            Step(
                "Free energy",
                r"At $q = 0$ the action is $n$ times $\phi$, the limit of $(1/N) E[\log Z]$:",
                named("phi", self.free_energy),
            ),
            Step(
                "Green's function",
                r"$G = -2 d\phi/dz$ gives the density, $-(1/\pi)$ Im $G$ just above the real axis:",
                named("G", green),
            ),
            Step(
                "Stability factor",
                "On its way round the equations for $q$, a small $q$ is multiplied by",
                named("Lambda", self.stability_factor),
            ),
            Step(
                "Edge condition",
                "At a square-root edge two roots of the scalar equations meet, and $q$ can leave 0:",
                named("Lambda", sp.S.One),
            ),
        ]
        cited = {title: f"{title} ({where})" for title, where in self._model.references.items()}
        return [
            step._replace(title=cited.get(step.title, step.title))
            for step in steps
            if self._conjugates or step.title != "Elimination"
        ]


def derive(model: Model | sp.Expr) -> Derivation:
    """Derive the equations of a model, or of a bare action written with `Tr`, `LogDet` and `Average`.

    The action is the function of n x n matrices whose extremum is lim (1/N) log E[det(z - H)^(-n/2)].
    One that the engine cannot take raises a ValueError that names the term.
    """
    if not isinstance(model, Model):
        model = Model("Your model", model)
    return _derive(replace(model, action=checked_action(model.action), minus_q=tuple(model.minus_q)))


_derive = lru_cache(maxsize=64)(Derivation)
