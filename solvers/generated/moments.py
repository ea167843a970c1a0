"""Moments of the spectrum, from the series of eqs. 81-84 at infinity and at zero.

Generated from derivations/series.py by `wishart generate`. Do not edit.
"""

from typing import Any


def moment_1(s1: Any, t1: Any) -> Any:
    """<lambda^1>, from sk = <s^k> and tk = alpha <t^k>."""
    moment = s1*t1
    return moment


def moment_2(s1: Any, s2: Any, t1: Any, t2: Any) -> Any:
    """<lambda^2>, from sk = <s^k> and tk = alpha <t^k>."""
    moment = s1**2*t2 + s2*t1**2
    return moment


def moment_3(s1: Any, s2: Any, s3: Any, t1: Any, t2: Any, t3: Any) -> Any:
    """<lambda^3>, from sk = <s^k> and tk = alpha <t^k>."""
    moment = s1**3*t3 + 3*s1*s2*t1*t2 + s3*t1**3
    return moment


def inverse_moment_1(r1: Any, u: Any, T1: Any) -> Any:
    """<lambda^-1>, from rk = <s^-k> and Tk = alpha <(t/(1 - t u))^k>, where u < 0 has u T1 = -1."""
    moment = -r1*u
    return moment


def inverse_moment_2(r1: Any, r2: Any, u: Any, T1: Any, T2: Any) -> Any:
    """<lambda^-2>, from rk = <s^-k> and Tk = alpha <(t/(1 - t u))^k>, where u < 0 has u T1 = -1."""
    c0 = u**2
    moment = -T2*r1**2*u**4/(T2*c0 - 1) + c0*r2
    return moment


def inverse_moment_3(r1: Any, r2: Any, r3: Any, u: Any, T1: Any, T2: Any, T3: Any) -> Any:
    """<lambda^-3>, from rk = <s^-k> and Tk = alpha <(t/(1 - t u))^k>, where u < 0 has u T1 = -1."""
    c0 = T2*u**2
    c1 = c0 - 1
    c2 = r1**3
    c3 = 1/c1**3
    moment = -T2**2*c2*c3*u**7*(2*c0 - 3) + 3*T2*r1*r2*u**5/c1 + T3*c2*c3*u**6 - r3*u**3
    return moment


def portfolio(first: Any, second: Any) -> Any:
    """The minimal risk and the concentration (eqs. C1 and C2), from <1/lambda> and <1/lambda^2>."""
    risk = 1/(2*first)
    concentration = second/first**2
    return risk, concentration
