"""What q and chi say beyond the density in case 3: fluctuations, outliers and eigenvectors.

The variables u, v, Sk and Tk are those of `curve`. One row with s = theta does not move the saddle point,
and has the resolvent that stands under the average in eq. 81. Its pole is an outlier, and its residue there
is the squared overlap of that row with the eigenvector.
"""

import sympy as sp

from derivations.algebra import Average
from derivations.algebra.blocks import written_out
from derivations.codegen.kernels import Kernel
from derivations.models.case3 import CASE3, CASE3_MATRIX
from derivations.replica.derive import derive
from derivations.replica.hessian import hessian_of, primed
from derivations.symbols import alpha, chi_s, chi_t, chi_u, chi_w, s, z
from derivations.wishart.curve import (
    S1,
    S2,
    T1,
    T2,
    fold,
    jacobian,
    real_axis_form,
    solve_linear,
    tangent,
    u,
    v,
)

theta = sp.Symbol("theta")
z2, u2, v2 = sp.symbols("z2 u2 v2")  # the solution at the second point


def _averages() -> dict[sp.Symbol, sp.Expr]:
    """S1 and T1 at a solution."""
    return dict(sp.solve(real_axis_form().residuals, [S1, T1], dict=True)[0])


def _along_z(expr: sp.Expr) -> sp.Expr:
    """The derivative of a function of z, u and v along the solution."""
    du, dv = tangent()
    return expr.diff(z) + expr.diff(u) * du + expr.diff(v) * dv


def two_point_factor() -> sp.Expr:
    """Lambda(z, z2) = 1 - det(1 - K). Partial fractions turn each of its averages into S1 or T1."""
    hessian = hessian_of(CASE3_MATRIX)
    (block,) = hessian.blocks
    conjugates = {x.name: x for x in hessian.disorder.conjugates}
    for_s, for_t = conjugates["chitilde_s"], conjugates["chitilde_t"]
    variables = {for_s: -z * v, for_t: -u, primed(for_s): -z2 * v2, primed(for_t): -u2, primed(z): z2}
    factor = 1 - (sp.eye(len(block)) - written_out(hessian.factor(block))).det(method="laplace")
    second = {z: z2, u: u2, v: v2}

    def named(average: Average) -> sp.Expr:
        x = average.variable
        argument, mean = (v, _averages()[S1]) if x == s else (u, _averages()[T1] / alpha)
        quotient = (x / (1 - x * argument) - x / (1 - x * second[argument])) / (argument - second[argument])
        scale = sp.cancel(average.expr / quotient)
        if scale.has(x):
            raise ValueError(f"{average} is no difference quotient of S1 or T1")
        return scale * (mean - mean.xreplace(second)) / (argument - second[argument])

    return sp.factor(factor.xreplace(variables).replace(lambda node: isinstance(node, Average), named))


def row_resolvent() -> sp.Expr:
    """Of one row with s = theta."""
    integrand = derive(CASE3).scalar_equations[chi_w].expr
    return sp.factor(integrand.subs({s: theta, chi_s: u, chi_t: -z * v / alpha}))


def mean_resolvents() -> tuple[sp.Expr, sp.Expr]:
    """Of the pencil's rows and of its columns: G, and z times the Green's function of X^T X."""
    return real_axis_form().green, -fold(derive(CASE3).scalar_equations[chi_u]).subs(_averages())


def signal_resolvent() -> sp.Expr:
    """Along a, once sqrt(theta) a b^T is added to X. Random unit vectors see only the mean resolvents."""
    rows, columns = mean_resolvents()
    pencil = sp.Matrix([[1 / rows, sp.sqrt(theta)], [sp.sqrt(theta), 1 / columns]])
    return 1 / (pencil[0, 0] - pencil[0, 1] * pencil[1, 0] / pencil[1, 1])


def pole(resolvent: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The theta for which it has a pole at z, and the residue there."""
    (strength,) = sp.solve(sp.numer(sp.together(1 / resolvent)), theta)
    return sp.factor(strength), sp.factor((1 / _along_z(1 / resolvent)).subs(theta, strength))


def outlier_shrinkage() -> sp.Expr:
    """The residue of Tr M (z - H)^-1 at an outlier. The row adds to S1, and chi_s responds."""
    residuals = real_axis_form().residuals
    response = solve_linear(jacobian(residuals, [u, v]), -residuals.jacobian([S1]))[0]
    strength, overlap = pole(row_resolvent())
    return sp.factor(response * z * strength * overlap)


def null_space_shrinkage() -> sp.Expr:
    """The residue of chi_s at z = 0, over that of chi_w."""
    (u_of_v,) = sp.solve(real_axis_form().residuals[0], u)
    return sp.cancel((u / real_axis_form().green).subs(u, u_of_v))


def kernels() -> list[Kernel]:
    state = [z, u, v, S2, T2]
    (spike, spike_overlap), (signal, signal_overlap) = pole(row_resolvent()), pole(signal_resolvent())
    (argument,), (position,) = sp.solve(spike - theta, v), sp.solve(real_axis_form().residuals[0], z)
    return [
        Kernel(
            "spike_argument", "The v at which an eigenvalue of M makes an outlier.", [theta], {"v": argument}
        ),
        Kernel("position", "Eq. 82, solved for z. With v and T1 it is eq. 84.", [u, S1], {"z": position}),
        Kernel(
            "mean_resolvents",
            "G, and z times the Green's function of X^T X.",
            [alpha, z, u, v],
            dict(zip(("rows", "columns"), mean_resolvents(), strict=True)),
        ),
        Kernel(
            "two_point_factor",
            "The factor of q between the solutions at two different points.",
            [z, u, v, z2, u2, v2],
            {"factor": two_point_factor()},
        ),
        Kernel(
            "spike_strength",
            "The eigenvalue of M that makes an outlier. For Theta, give u.",
            [v],
            {"theta": spike},
        ),
        Kernel(
            "spike_overlap",
            "That outlier's squared overlap. For Theta, swap the sides.",
            state,
            {"overlap": spike_overlap},
        ),
        Kernel(
            "signal_strength",
            "The squared length of a signal that makes an outlier.",
            [alpha, z, u, v],
            {"theta": signal},
        ),
        Kernel(
            "signal_overlap", "That outlier's squared overlap.", [alpha, *state], {"overlap": signal_overlap}
        ),
        Kernel(
            "outlier_shrinkage",
            "u^T M u for the eigenvector of an outlier of M.",
            [z, u, v, T2],
            {"value": outlier_shrinkage()},
        ),
        Kernel(
            "null_space_shrinkage",
            "The mean of u^T M u over the null space, from v and S1 at z = 0.",
            [v, S1],
            {"value": null_space_shrinkage()},
        ),
    ]
