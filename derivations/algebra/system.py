"""Scalar equations in the form that series and generated solvers take."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter

import sympy as sp

from derivations.algebra.average import Average

Assignments = tuple[tuple[sp.Symbol, sp.Expr], ...]


@dataclass(frozen=True)
class System:
    """Equations x = F(x) whose root moves with `variable`, and one result that is read from that root.

    `definitions` name parts of the equations. Each uses the unknowns and the definitions before it.
    """

    equations: Assignments
    result: sp.Expr
    variable: sp.Symbol
    definitions: Assignments = ()

    @classmethod
    def of(
        cls,
        values: Mapping[sp.Symbol, sp.Expr],
        result: sp.Expr,
        variable: sp.Symbol,
        keep: Iterable[sp.Symbol] = (),
    ) -> "System":
        """The part of `values` that the result and `keep` need. As many as can be become definitions.

        Those that come last in `values` are the first to be tried.
        """
        uses = {x: value.free_symbols & values.keys() for x, value in values.items()}
        needed = result.free_symbols & values.keys() | set(keep)
        while more := set().union(*(uses[x] for x in needed)) - needed:
            needed |= more
        below: dict[sp.Symbol, set[sp.Symbol]] = {}  # all that a definition rests on
        for x in reversed([x for x in values if x in needed]):
            rests_on = uses[x].union(*(below[y] for y in uses[x] if y in below))
            if x not in rests_on:
                below = {y: under | rests_on if x in under else under for y, under in below.items()}
                below[x] = rests_on
        graph = {x: sorted(uses[x] & below.keys(), key=str) for x in below}
        return cls(
            tuple((x, value) for x, value in values.items() if x in needed and x not in below),
            result,
            variable,
            tuple((x, values[x]) for x in TopologicalSorter(graph).static_order()),
        )

    @property
    def unknowns(self) -> list[sp.Symbol]:
        return [x for x, _ in self.equations]

    @property
    def expressions(self) -> sp.Tuple:
        return sp.Tuple(self.result, *(value for _, value in (*self.equations, *self.definitions)))

    @property
    def variables(self) -> set[sp.Symbol]:
        """Those of the averages."""
        return {variable for average in self.expressions.atoms(Average) for variable in average.variables}
