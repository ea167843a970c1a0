"""Eqs. 81-84 in variables that suit the real axis, and the kernels that the solvers evaluate.

With u = chi_s and v = -alpha chi_t / z, every average is one of

    S_k = <(s/(1 - s v))^k>_s,    T_k = alpha <(t/(1 - t u))^k>_t,

and the equations are unchanged when (v, S) and (u, T) trade places. Cases 1 and 2 are the constant laws.
"""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from derivations.algebra import Average
from derivations.codegen.kernels import Kernel
from derivations.models import CASE3
from derivations.replica.action import Model
from derivations.replica.derive import derive
from derivations.symbols import alpha, chi_s, chi_t, s, t, z

u, v, m = sp.symbols("u v m")
S1, S2, S3, S4 = S = sp.symbols("S1:5")
T1, T2, T3, T4 = T = sp.symbols("T1:5")
log_s, log_t = sp.symbols("log_s log_t")  # <log(1 - s v)>_s and alpha <log(1 - t u)>_t

_SIDES = {s: (v, S, log_s, sp.S.One), t: (u, T, log_t, alpha)}


@dataclass(frozen=True)
class RealAxisForm:
    residuals: sp.Matrix  # of the equations for chi_s and chi_t
    green: sp.Expr
    stability: sp.Expr  # the factor of q, which is 1 at a square-root edge
    log_potential: sp.Expr  # <log(1 - lambda/z)>


def fold(expr: sp.Expr) -> sp.Expr:
    """`expr` in u and v, with each average named."""

    def named(average: Average) -> sp.Expr:
        variable = average.variable
        argument, powers, logarithm, weight = _SIDES[variable]
        if isinstance(average.expr, sp.log):
            factor = sp.cancel(average.expr.args[0] / (1 - variable * argument))
            if factor.has(variable):
                raise ValueError(f"{average} is no average of log(1 - {variable} {argument})")
            return sp.log(factor) + logarithm / weight
        ratio = sp.Dummy("ratio")
        polynomial = sp.Poly(sp.cancel(average.expr.subs(variable, ratio / (1 + argument * ratio))), ratio)
        return sp.Add(*(c * (powers[k - 1] / weight if k else 1) for (k,), c in polynomial.terms()))

    changed = expr.subs({chi_s: u, chi_t: -z * v / alpha})
    return sp.expand(changed.replace(lambda node: isinstance(node, Average), named))


def derivative(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The total derivative, in which the named averages move with their argument."""
    total = sp.diff(expr, variable)
    for name, slope in _slopes(variable).items():
        total += sp.diff(expr, name) * slope
    return total


@cache
def _slopes(variable: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
    for law, (argument, powers, logarithm, weight) in _SIDES.items():
        if argument == variable:
            integrands = {name: (law / (1 - law * argument)) ** k for k, name in enumerate(powers[:-1], 1)}
            integrands[logarithm] = sp.log(1 - law * argument)
            return {name: fold(weight * Average(f, law).diff(argument)) for name, f in integrands.items()}
    return {}


def jacobian(residuals: sp.Matrix, unknowns: list[sp.Symbol]) -> sp.Matrix:
    return sp.Matrix([[derivative(residual, unknown) for unknown in unknowns] for residual in residuals])


@cache
def real_axis_form(model: Model = CASE3) -> RealAxisForm:
    """Eqs. 81, 82 and 84, the factor of q, and the two-sided form of eq. 52."""
    derivation = derive(model)
    equations = derivation.scalar_equations
    residuals = sp.Matrix(
        [sp.expand(scale * fold(chi - equations[chi])) for chi, scale in ((chi_s, z), (chi_t, -alpha))]
    )
    (averages,) = sp.solve(residuals, [S1, T1], dict=True)
    return RealAxisForm(
        residuals,
        green=sp.expand(fold(derivation.green).subs(averages)),
        stability=fold(derivation.stability_factor),
        log_potential=fold(-2 * derivation.free_energy) - sp.log(z),
    )


def solve_linear(matrix: sp.Matrix, right: sp.Matrix) -> sp.Matrix:
    """By Cramer's rule, which gives every component the same denominator."""
    return matrix.adjugate().applyfunc(sp.expand) * right / sp.expand(matrix.det())


def tangent() -> sp.Matrix:
    """du/dz and dv/dz along a solution."""
    residuals = real_axis_form().residuals
    return solve_linear(jacobian(residuals, [u, v]), -residuals.diff(z))


def green_response() -> sp.Matrix:
    """How far G moves for a unit change of S1, and of T1."""
    form = real_axis_form()
    moves = solve_linear(jacobian(form.residuals, [u, v]), -form.residuals.jacobian([S1, T1]))
    return (jacobian(sp.Matrix([form.green]), [u, v]) * moves).applyfunc(sp.factor)


def edge_system() -> sp.Matrix:
    """The two equations, and the factor of q set to 1. A square-root edge is a simple root in (z, u, v)."""
    form = real_axis_form()
    return form.residuals.col_join(sp.Matrix([sp.numer(sp.together(1 - form.stability))]))


def level() -> sp.Expr:
    """m = z G - 1 as a function of v alone. By the symmetry, it is the same function of u and T."""
    form = real_axis_form()
    (u_of_v,) = sp.solve(form.residuals[0], u)
    return sp.expand(z * form.green - 1).subs(u, u_of_v)


def _entries(name: str, matrix: sp.Matrix) -> dict[str, sp.Expr]:
    return {f"{name}{i + 1}{j + 1}": matrix[i, j] for i in range(matrix.rows) for j in range(matrix.cols)}


def _newton_step(names: str, residuals: sp.Matrix, unknowns: list[sp.Symbol]) -> dict[str, sp.Expr]:
    # The residuals stay unexpanded: they are small, and must be formed before they are multiplied.
    return dict(zip(names.split(), -solve_linear(jacobian(residuals, unknowns), residuals), strict=True))


def _branch_kernels() -> list[Kernel]:
    form = real_axis_form()
    state = [z, u, v, S2, T2]
    (swept,) = sp.solve(form.residuals, [u, v], dict=True)
    moves = solve_linear(jacobian(form.residuals, [u, v]), -form.residuals.jacobian([S1, T1]))
    return [
        Kernel("chi_s", "Eq. 82, solved for u.", [z, S1], {"u": swept[u]}),
        Kernel("scaled_chi_t", "Eq. 84, solved for v.", [z, T1], {"v": swept[v]}),
        Kernel(
            "newton_step",
            "Newton's correction to (u, v) for eqs. 82 and 84.",
            [z, u, v, S1, S2, T1, T2],
            _newton_step("du dv", form.residuals, [u, v]),
        ),
        Kernel(
            "tangent",
            "du/dz and dv/dz along a solution.",
            state,
            dict(zip(("du", "dv"), tangent(), strict=True)),
        ),
        Kernel("response", "d(u, v)/d(S1, T1) at a solution, row by row.", [z, S2, T2], _entries("r", moves)),
        Kernel(
            "stability",
            "The factor of q: below 1 in a gap, 1 at a square-root edge.",
            [z, S2, T2],
            {"factor": form.stability},
        ),
        Kernel("green", "Eq. 81 at a solution.", [z, u, v], {"chi_w": form.green}),
        Kernel(
            "green_response",
            "dG/dS1 and dG/dT1 at a solution.",
            state,
            dict(zip(("to_s", "to_t"), green_response(), strict=True)),
        ),
        Kernel(
            "log_potential",
            "Eq. 52, two-sided: <log(1 - lambda/z)> from log_s = <log(1 - s v)> and "
            "log_t = alpha <log(1 - t u)>.",
            [z, u, v, log_s, log_t],
            {"potential": form.log_potential},
        ),
    ]


def _curve_kernels() -> list[Kernel]:
    """The real solutions form curves, on which v fixes u through the common level m, and then z."""
    form = real_axis_form()
    (z_of_u,) = sp.solve(form.residuals[1], z)
    (z_of_m,) = sp.solve(m - (z * form.green - 1), z)
    level_of_u = level().xreplace({v: u, S1: T1})
    du = derivative(level(), v) / derivative(level_of_u, u)
    factor = form.stability.subs(z, z_of_u)
    log_slope = sp.expand(derivative(factor, v) / factor) + du * sp.expand(derivative(factor, u) / factor)
    side_factor, spread = factor.as_independent(T1, T2)
    slope = derivative(level(), v)
    return [
        Kernel("spectral_point", "z from the level m = z G - 1.", [m, u, v], {"z": z_of_m}),
        Kernel(
            "level",
            "m = z G - 1 and two derivatives in v. The same function of u and T gives the same m.",
            [v, S1, S2, S3],
            {"m": level(), "slope": slope, "bend": derivative(slope, v)},
        ),
        Kernel(
            "curve_point",
            "Where the levels agree: z, the factor of q, its logarithmic derivative in v, and du/dv.",
            [u, v, S1, S2, S3, T1, T2, T3],
            {"z": z_of_u, "factor": factor, "log_slope": log_slope, "du": du},
        ),
        Kernel(
            "side_factor",
            "The part of the factor of q that depends on v, and its logarithmic derivative.",
            [v, S2, S3],
            {"side_factor": side_factor, "log_slope": sp.expand(derivative(side_factor, v) / side_factor)},
        ),
        Kernel("spread", "The part of the factor of q that depends on u.", [T1, T2], {"spread": spread}),
    ]


def _edge_kernels() -> list[Kernel]:
    system, unknowns = edge_system(), [z, u, v]
    return [
        Kernel(
            "edge_residuals",
            "Eqs. 82 and 84 and the edge condition, which vanish together at a square-root edge.",
            [*unknowns, S1, S2, T1, T2],
            dict(zip(("f1", "f2", "f3"), system, strict=True)),
        ),
        Kernel(
            "edge_jacobian",
            "The derivatives of `edge_residuals` in (z, u, v), row by row.",
            [*unknowns, S2, S3, T2, T3],
            _entries("j", jacobian(system, unknowns)),
        ),
    ]


def kernels() -> list[Kernel]:
    return [*_branch_kernels(), *_curve_kernels(), *_edge_kernels()]
