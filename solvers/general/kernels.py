"""Turn the scalar equations into the formulas that a solver evaluates."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import sympy as sp

from derivations.codegen.kernels import Kernel
from solvers.general.moments import Moment, with_moments
from solvers.general.runtime.law import Law


class Formula(NamedTuple):
    """A function of z, the unknowns and some moments: for each line a + b v, those of these orders (j, k)."""

    kernel: Kernel
    orders: list[list[tuple[int, int]]]


class Kernels(NamedTuple):
    size: int
    lines: Kernel
    laws: list[str]
    explicit: dict[int, Formula]
    equations: Formula
    curvature: Formula


def kernels(
    equations: Mapping[sp.Symbol, sp.Expr], green: sp.Expr, z: sp.Symbol, laws: Mapping[sp.Symbol, Law]
) -> Kernels:
    """The equations have numbers for all parameters."""
    named, green = with_moments(equations, green, laws)
    # Users' names never reach the code.
    unknowns = [sp.Symbol(f"chi{i}") for i in range(len(named))]
    renamed = {**dict(zip(named, unknowns, strict=True)), z: sp.Symbol("z")}
    green, z = green.xreplace(renamed), renamed[z]
    values = {renamed[chi]: value.xreplace(renamed) for chi, value in named.items()}
    residuals = [chi - value for chi, value in values.items()]
    derivatives = {(i, x): residual.diff(x) for i, residual in enumerate(residuals) for x in (*unknowns, z)}
    moments = sp.Tuple(*residuals, green).atoms(Moment)
    lines = sorted({moment.args[:3] for moment in moments}, key=sp.default_sort_key)

    def formula(name: str, summary: str, outputs: dict[str, sp.Expr]) -> Formula:
        used = sp.Tuple(*outputs.values()).atoms(Moment)
        orders = [
            sorted((int(m.args[3]), int(m.args[4])) for m in used if m.args[:3] == line) for line in lines
        ]
        names = {
            Moment(*line, j, k): sp.Symbol(f"average{i}_{j}_{k}")
            for i, line in enumerate(lines)
            for j, k in orders[i]
        }
        outputs = {key: value.xreplace(names) for key, value in outputs.items()}
        return Formula(Kernel(name, summary, [z, *unknowns, *names.values()], outputs), orders)

    return Kernels(
        len(unknowns),
        Kernel(
            "_lines",
            "The denominators a + b v that stand under the averages.",
            [z, *unknowns],
            {f"{letter}{i}": line[k] for i, line in enumerate(lines) for k, letter in enumerate("ab")},
        ),
        [str(line[2]) for line in lines],
        {
            unknowns.index(chi): formula(f"_{chi}", f"{chi} from the other unknowns.", {"value": values[chi]})
            for chi in _explicit(values)
        },
        formula(
            "_equations",
            "The scalar equations' residuals and derivatives, the Green's function, and the denominators.",
            {
                **{f"residual{i}": residual for i, residual in enumerate(residuals)},
                **{f"d{i}_{x}": value for (i, x), value in derivatives.items()},
                "green": green,
                **{f"denominator{i}": value for i, value in enumerate(_denominators([*residuals, green]))},
            },
        ),
        formula(
            "_curvature",
            "The derivatives of the Jacobian, whose determinant is 1 minus the stability factor.",
            {
                f"d{i}_{chi}_{x}": value.diff(x)
                for x in (*unknowns, z)
                for (i, chi), value in derivatives.items()
                if chi != z
            },
        ),
    )


def _explicit(values: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Symbol]:
    """Unknowns whose equations form no loop, each after those that it needs."""
    order: list[sp.Symbol] = []
    for candidate in values:
        chosen = [*order, candidate]
        needs = {chi: [x for x in chosen if values[chi].has(x)] for chi in chosen}
        with suppress(CycleError):
            order = list(TopologicalSorter(needs).static_order())
    return order


def _denominators(expressions: Sequence[sp.Expr]) -> list[sp.Expr]:
    powers = sp.Tuple(*expressions).atoms(sp.Pow)
    return sorted(
        {p.base for p in powers if p.exp.is_negative and p.base.free_symbols}, key=sp.default_sort_key
    )
