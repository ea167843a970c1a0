"""The density next to an edge: rho ~ c |lambda - edge|^exponent.

Generated from derivations/wishart/edges.py by `wishart generate`. Do not edit.
"""

from typing import Any


def fold(z: Any, u: Any, v: Any, S2: Any, S3: Any, T3: Any) -> Any:
    """Where z - edge = curvature dv^2: the curvature, du/dv, dG/dv and the curvature per unit S3."""
    c0 = S2*v
    c1 = 1/(c0 + u*z)
    c2 = 1/z
    curvature = c1*(S2**3*T3 + S3*z**3)/z**2
    du = S2*c2
    green_slope = c0*c2 + u
    leverage = c1*z
    return curvature, du, green_slope, leverage


def fold_coefficient(ctx: Any, green_slope: Any, strength: Any, power: Any) -> Any:
    """c for the exponent 1/power, where |z - edge| = strength |dv|^power and green_slope = |dG/dv|."""
    c0 = 1/power
    coefficient = green_slope*ctx.sin(ctx.pi*c0)/(ctx.pi*strength**c0)
    return coefficient


def inherited_coefficient(response: Any, speed: Any, strength: Any, power: Any) -> Any:
    """c where 1/s has the density strength |dv|^power, with response = |dG/dS1| and speed = |dv/dz|."""
    coefficient = response*speed**power*strength
    return coefficient


def soft_origin_coefficient(T1: Any, strength: Any, power: Any) -> Any:
    """c at 0 where s has the density strength s^power, with T1 taken at z = 0."""
    coefficient = T1**(-power - 1)*strength
    return coefficient


def hard_origin_exponent(power_s: Any, power_t: Any) -> Any:
    """The exponent of a hard edge at 0."""
    exponent = power_s*power_t/(power_s + power_t) - 1
    return exponent


def hard_origin_coefficient(ctx: Any, mass: Any, power_s: Any, power_t: Any, strength_s: Any, strength_t: Any) -> Any:
    """c at a hard edge, where m + mass = strength_s (-1/v)^power_s = strength_t (-1/u)^power_t."""
    c0 = power_s*power_t/(power_s + power_t)
    coefficient = ctx.sin(ctx.pi*c0)/(ctx.pi*(mass/(strength_s**(1/power_s)*strength_t**(1/power_t)))**c0)
    return coefficient
