"""A model's generated equations, joined with values and laws. The code is generated once for each model."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

import mpmath
import sympy as sp

from derivations.algebra import with_law
from derivations.algebra.system import System
from derivations.codegen.program import Entangled, Listing, write_program
from solvers.general.runtime.arithmetic import Precisions
from solvers.general.runtime.average import Averager, Joint, NeedsAtoms, Site
from solvers.general.runtime.branch import Branch, Constant, Program
from solvers.general.runtime.law import Law
from solvers.general.values import Values

MAX_WRITTEN_OUT = 30  # atoms of a law whose average has to be written into the equations


class DividesByZero(ValueError):
    def __init__(self) -> None:
        super().__init__("with these parameters and laws, the equations divide by zero")


class Bound(NamedTuple):
    """A program with the values of its constants."""

    listing: Listing
    constants: list[Fraction | sp.Expr]

    def branch(self, laws: Sequence[Law], joints: Sequence[Joint], numbers: Precisions) -> Branch:
        program = _compiled(self.listing.source, self.listing.name)
        averagers = []
        for site, average in zip(program.sites, self.listing.averages, strict=True):
            try:
                averagers.append(Averager(site, laws, joints, numbers))
            except NeedsAtoms:
                raise ValueError(
                    f"unsupported term {average}: this solver needs it rational in one variable, and atoms "
                    "for any other; solvers.Spectrum takes it"
                ) from None
        constants: list[Constant] = [
            c if isinstance(c, Fraction) else partial(_evaluated, c) for c in self.constants
        ]
        return Branch(program, constants, averagers, numbers)


def bind(system: System, variables: tuple[sp.Symbol, ...], values: Values, name: str = "PROGRAM") -> Bound:
    try:
        listing = write_program(system, variables, name)
    except Entangled as error:
        return bind(_written_out(system, error, values), variables, values, name)
    constants = list(map(values.number, listing.constants))
    for constant, value in zip(listing.constants, constants, strict=True):
        if isinstance(value, Fraction):
            continue
        if not value.is_finite:
            raise DividesByZero
        if not value.is_real:
            raise ValueError(f"with these parameters, {constant} is not real")
    return Bound(listing, constants)


def joints_of(values: Values, variables: Sequence[sp.Symbol]) -> list[Joint]:
    """In the runtime's form. A variable that the model lacks gets the index -1."""
    index = {variable.name: k for k, variable in enumerate(variables)}
    return [Joint([index.get(name, -1) for name in joint.names], joint.atoms) for joint in values.joints]


def _written_out(system: System, error: Entangled, values: Values) -> System:
    """With the outer one of two entangled averages as an explicit sum."""
    variable = error.average.variables[0]
    law = values.laws[variable.name]
    if law.intervals or len(law.atoms) > MAX_WRITTEN_OUT or values.joints:
        raise ValueError(f"{error}, whose law must then have at most {MAX_WRITTEN_OUT} atoms") from None
    summed = partial(with_law, variable=variable, law={sp.S(x): sp.S(weight) for x, weight in law.atoms})
    equations, definitions = (
        tuple((x, summed(value)) for x, value in group) for group in (system.equations, system.definitions)
    )
    return replace(system, equations=equations, definitions=definitions, result=summed(system.result))


@lru_cache(maxsize=64)
def _compiled(source: str, name: str) -> Program:
    namespace: dict[str, object] = {"Program": Program, "Site": Site}
    exec(compile(source, "<generated equations>", "exec"), namespace)
    program = namespace[name]
    assert isinstance(program, Program)
    return program


def _evaluated(constant: sp.Expr, ctx: mpmath.MPContext) -> mpmath.mpf:
    return ctx.make_mpf(constant.evalf(ctx.dps)._mpf_)
