"""Eqs. 81-84, from the action of eq. 72.

u = chi_s, v = -alpha chi_t / z, Sk = <(s/(1 - s v))^k> and Tk = alpha <(t/(1 - t u))^k>.

Generated from derivations/wishart/curve.py by `wishart generate`. Do not edit.
"""

from typing import Any


def chi_s(z: Any, S1: Any) -> Any:
    """Eq. 82, solved for u."""
    u = S1/z
    return u


def scaled_chi_t(z: Any, T1: Any) -> Any:
    """Eq. 84, solved for v."""
    v = T1/z
    return v


def newton_step(z: Any, u: Any, v: Any, S1: Any, S2: Any, T1: Any, T2: Any) -> Any:
    """Newton's correction to (u, v) for eqs. 82 and 84."""
    c0 = 1/(-S2*T2 + z**2)
    c1 = -T1 + v*z
    c2 = -S1 + u*z
    du = -c0*(S2*c1 + c2*z)
    dv = -c0*(T2*c2 + c1*z)
    return du, dv


def tangent(z: Any, u: Any, v: Any, S2: Any, T2: Any) -> Any:
    """du/dz and dv/dz along a solution."""
    c0 = 1/(-S2*T2 + z**2)
    du = c0*(-S2*v - u*z)
    dv = c0*(-T2*u - v*z)
    return du, dv


def response(z: Any, S2: Any, T2: Any) -> Any:
    """d(u, v)/d(S1, T1) at a solution, row by row."""
    c0 = 1/(-S2*T2 + z**2)
    c1 = c0*z
    r11 = c1
    r12 = S2*c0
    r21 = T2*c0
    r22 = c1
    return r11, r12, r21, r22


def stability(z: Any, S2: Any, T2: Any) -> Any:
    """The factor of q: below 1 in a gap, 1 at a square-root edge."""
    factor = S2*T2/z**2
    return factor


def green(z: Any, u: Any, v: Any) -> Any:
    """Eq. 81 at a solution."""
    chi_w = u*v + 1/z
    return chi_w


def green_response(z: Any, u: Any, v: Any, S2: Any, T2: Any) -> Any:
    """dG/dS1 and dG/dT1 at a solution."""
    c0 = 1/(-S2*T2 + z**2)
    to_s = c0*(T2*u + v*z)
    to_t = c0*(S2*v + u*z)
    return to_s, to_t


def log_potential(z: Any, u: Any, v: Any, log_s: Any, log_t: Any) -> Any:
    """Eq. 52, two-sided: <log(1 - lambda/z)> from log_s = <log(1 - s v)> and log_t = alpha <log(1 - t u)>."""
    potential = log_s + log_t + u*v*z
    return potential


def spectral_point(m: Any, u: Any, v: Any) -> Any:
    """z from the level m = z G - 1."""
    z = m/(u*v)
    return z


def level(v: Any, S1: Any, S2: Any, S3: Any) -> Any:
    """m = z G - 1 and two derivatives in v. The same function of u and T gives the same m."""
    m = S1*v
    slope = S1 + S2*v
    bend = 2*S2 + 2*S3*v
    return m, slope, bend


def curve_point(u: Any, v: Any, S1: Any, S2: Any, S3: Any, T1: Any, T2: Any, T3: Any) -> Any:
    """Where the levels agree: z, the factor of q, its logarithmic derivative in v, and du/dv."""
    c0 = 1/v
    c1 = (S1 + S2*v)/(T1 + T2*u)
    z = T1*c0
    factor = S2*T2*v**2/T1**2
    log_slope = 2*c0 + c1*(2*T3/T2 - 2*T2/T1) + 2*S3/S2
    du = c1
    return z, factor, log_slope, du


def side_factor(v: Any, S2: Any, S3: Any) -> Any:
    """The part of the factor of q that depends on v, and its logarithmic derivative."""
    side_factor = S2*v**2
    log_slope = 2/v + 2*S3/S2
    return side_factor, log_slope


def spread(T1: Any, T2: Any) -> Any:
    """The part of the factor of q that depends on u."""
    spread = T2/T1**2
    return spread


def edge_residuals(z: Any, u: Any, v: Any, S1: Any, S2: Any, T1: Any, T2: Any) -> Any:
    """Eqs. 82 and 84 and the edge condition, which vanish together at a square-root edge."""
    f1 = -S1 + u*z
    f2 = -T1 + v*z
    f3 = -S2*T2 + z**2
    return f1, f2, f3


def edge_jacobian(z: Any, u: Any, v: Any, S2: Any, S3: Any, T2: Any, T3: Any) -> Any:
    """The derivatives of `edge_residuals` in (z, u, v), row by row."""
    j11 = u
    j12 = z
    j13 = -S2
    j21 = v
    j22 = -T2
    j23 = z
    j31 = 2*z
    j32 = -2*S2*T3
    j33 = -2*S3*T2
    return j11, j12, j13, j21, j22, j23, j31, j32, j33
