"""From a derived model and its values to a spectrum that is ready to be surveyed."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

import sympy as sp

from derivations.matrices.pencil import Expression
from derivations.replica.derive import problem_of
from derivations.replica.problem import Problem
from solvers.general.laws import GivenLaw
from solvers.general.norms import Norms
from solvers.general.precisions import FastPrecisions
from solvers.general.programs import Bound, DividesByZero, bind, joints_of
from solvers.general.runtime.spectrum import Extent, Surveyed
from solvers.general.scales import action_extent, matrix_extent
from solvers.general.values import Values
from solvers.numerics import exact

FIRST_RULE = 16, 128  # the size and the bits of a Gauss rule that stands in for a law


class Setup(NamedTuple):
    """The model's program, followed by the regularised one if there is one."""

    problem: Problem
    values: Values
    programs: list[Bound]
    extent: Extent

    def laws(self, rule: tuple[int, int] | None = None) -> list[GivenLaw]:
        return [GivenLaw(self.values.laws[variable.name], rule) for variable in self.problem.variables]

    def surveyed(self, laws: list[GivenLaw]) -> Surveyed:
        numbers, joints = FastPrecisions(), joints_of(self.values, self.problem.variables)
        branch, *regularised = (program.branch(laws, joints, numbers) for program in self.programs)
        return Surveyed(branch, self.extent, *regularised)


def set_up(problem: Problem, values: Values) -> Setup:
    """Refuses values with which the matrix does not exist, or its spectrum need not be real."""
    if expression := problem.expression:
        norms = norms_of(expression, values)
        norm = norms.norm(expression.matrix)
        norms.check_real_spectrum()
    try:
        program = bind(problem.system, problem.variables, values)
        if not expression:
            return Setup(problem, values, [program], action_extent(problem.source, values))
        extent = matrix_extent(norm, expression.matrix.length, program.constants, values)
        programs = [program]
        if problem.regularised:
            outside = values._replace(parameters=values.parameters | {"z": -extent.radius})
            programs.append(bind(problem.regularised, problem.variables, outside, "REGULARISED"))
        return Setup(problem, values, programs, extent)
    except DividesByZero:
        return set_up(problem_of(without_vanishing_terms(problem.source, values)), values)


def without_vanishing_terms(model: sp.Expr, values: Values) -> sp.Expr:
    """The general derivation may divide by a coefficient. Where one is 0, the model is derived without it."""

    def simplified(product: sp.Expr) -> sp.Expr:
        scalars = [factor for factor in product.args if not factor.is_Matrix]
        vanishes = any(values.number(factor) == 0 for factor in scalars)
        return (sp.ZeroMatrix(*product.shape) if product.is_Matrix else sp.S.Zero) if vanishes else product

    simpler = model.replace(lambda part: isinstance(part, sp.MatMul | sp.Mul), simplified)
    if simpler == model:
        raise DividesByZero
    return simpler


def norms_of(expression: Expression, values: Values) -> Norms:
    return Norms(expression, values, partial(_located, values))


def _located(values: Values, matrix: sp.MatrixExpr) -> list[tuple[Fraction, Fraction]]:
    setup = set_up(problem_of(matrix), values)
    spectrum = setup.surveyed(setup.laws(FIRST_RULE))
    with spectrum.numbers.session():
        count = len(spectrum.boundaries)
        ends = [exact.from_mpf(spectrum.numbers.as_mpmath(spectrum.position(i, 32))) for i in range(count)]
    bands = [(ends[i - 1], ends[i]) for i in range(1, count) if not spectrum.stretches[i].is_gap]
    return bands + [(end, end) for end in ends]
