"""The density next to an edge, rho ~ c |lambda - edge|^exponent, by expanding the real-axis equations.

rho = -Im G/pi (eq. 19) needs an imaginary part, from a fold of the solution or from a law's own density.
"""

import sympy as sp

from derivations.codegen.kernels import Kernel
from derivations.symbols import z
from derivations.wishart.curve import S1, S2, S3, T1, T2, T3, derivative, level, m, real_axis_form, u, v

power, strength = sp.symbols("power strength", positive=True)


def fold() -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Where the factor of q is 1, z - edge = curvature dv^2 + ...: the curvature, du/dv and dG/dv."""
    form = real_axis_form()
    step, du, bend, curvature = sp.symbols("step du bend curvature")
    moves = {v: step, u: du * step + bend * step**2, z: curvature * step**2}

    def taylor(average: sp.Symbol, argument: sp.Symbol) -> sp.Expr:
        slope = derivative(average, argument)
        return average + slope * moves[argument] + derivative(slope, argument) * moves[argument] ** 2 / 2

    moved = {name: name + move for name, move in moves.items()} | {S1: taylor(S1, v), T1: taylor(T1, u)}
    residuals = [sp.expand(residual.xreplace(moved)) for residual in form.residuals]
    (first,) = sp.solve(residuals[0].coeff(step, 1), du, dict=True)
    (critical,) = sp.solve(form.stability - 1, T2, dict=True)
    second = [residual.coeff(step, 2).subs(first).subs(critical) for residual in residuals]
    (solution,) = sp.solve(second, [bend, curvature], dict=True)
    green_slope = form.green.xreplace(moved).diff(step).subs(step, 0).subs(first)
    return sp.factor(solution[curvature]), first[du], green_slope


def fold_coefficient() -> sp.Expr:
    """c where z - edge = strength dv^power outside the band. Inside, dv has turned by pi/power."""
    green_slope = sp.Symbol("green_slope", positive=True)
    inside = (1 / strength) ** (1 / power) * sp.exp(-sp.I * sp.pi / power)
    return -sp.im(green_slope * inside) / sp.pi


def inherited_coefficient() -> sp.Expr:
    """c where a gap ends at a law's end. There G responds linearly to Im S1 = -pi strength |dv|^power."""
    response, speed = sp.symbols("response speed", positive=True)  # |dG/dS1| and |dv/dz|
    return -(response * -sp.pi * strength * speed**power) / sp.pi


def soft_origin_coefficient() -> sp.Expr:
    """c at 0, where s has the density strength s^power and less mass than t. Then u and T1 stay finite."""
    (v_of_z,) = sp.solve(real_axis_form().residuals[1], v)
    imaginary_s1 = -sp.pi * strength * (1 / v) ** (power + 2)
    rho = -level().subs(S1, imaginary_s1) / (sp.pi * z)
    distance, scale = sp.symbols("distance scale", positive=True)
    ratio = rho.subs(v, v_of_z).subs({z: distance, T1: scale}) / distance**power
    return sp.powsimp(sp.expand_power_base(ratio), force=True).subs(scale, T1)


def hard_origin() -> tuple[sp.Expr, sp.Expr]:
    """The exponent and c at 0 where both sides have the same mass, so that u and v both run to infinity.

    There m = -mass + excess, with excess = strength_s (-1/v)^power_s = strength_t (-1/u)^power_t.
    """
    mass, excess = sp.symbols("mass excess", positive=True)
    power_s, power_t, strength_s, strength_t = _HARD_SIDES
    (z_of_m,) = sp.solve(m - (z * real_axis_form().green - 1), z)
    far = {
        v: -((strength_s / excess) ** (1 / power_s)),
        u: -((strength_t / excess) ** (1 / power_t)),
        m: -mass,
    }
    minus_z = -z_of_m.subs(far)
    growth = sp.factor(1 / sp.simplify(excess * minus_z.diff(excess) / minus_z))
    # excess = (-z / unit)^growth, and -z = lambda exp(-i pi) just above the positive axis.
    unit = minus_z.subs(excess, 1)
    return growth - 1, -sp.im(sp.exp(-sp.I * sp.pi * growth)) / (sp.pi * unit**growth)


_HARD_SIDES = sp.symbols("power_s power_t strength_s strength_t", positive=True)


def kernels() -> list[Kernel]:
    green_slope, response, speed, mass = sp.symbols("green_slope response speed mass", positive=True)
    exponent, hard = hard_origin()
    curvature, du, slope = fold()
    return [
        Kernel(
            "fold",
            "Where z - edge = curvature dv^2: the curvature, du/dv, dG/dv and the curvature per unit S3.",
            [z, u, v, S2, S3, T3],
            {
                "curvature": curvature,
                "du": du,
                "green_slope": slope,
                "leverage": sp.factor(curvature.diff(S3)),
            },
        ),
        Kernel(
            "fold_coefficient",
            "c for the exponent 1/power, where |z - edge| = strength |dv|^power and green_slope = |dG/dv|.",
            [green_slope, strength, power],
            {"coefficient": fold_coefficient()},
        ),
        Kernel(
            "inherited_coefficient",
            "c where 1/s has the density strength |dv|^power, with response = |dG/dS1| and speed = |dv/dz|.",
            [response, speed, strength, power],
            {"coefficient": inherited_coefficient()},
        ),
        Kernel(
            "soft_origin_coefficient",
            "c at 0 where s has the density strength s^power, with T1 taken at z = 0.",
            [T1, strength, power],
            {"coefficient": soft_origin_coefficient()},
        ),
        Kernel(
            "hard_origin_exponent",
            "The exponent of a hard edge at 0.",
            _HARD_SIDES[:2],
            {"exponent": exponent},
        ),
        Kernel(
            "hard_origin_coefficient",
            "c at a hard edge, where m + mass = strength_s (-1/v)^power_s = strength_t (-1/u)^power_t.",
            [mass, *_HARD_SIDES],
            {"coefficient": hard},
        ),
    ]
