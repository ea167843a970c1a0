"""Fluctuations, outliers and eigenvectors, in the variables of `curve`.

Generated from derivations/wishart/statistics.py by `wishart generate`. Do not edit.
"""

from typing import Any


def spike_argument(theta: Any) -> Any:
    """The v at which an eigenvalue of M makes an outlier."""
    v = 1/theta
    return v


def position(u: Any, S1: Any) -> Any:
    """Eq. 82, solved for z. With v and T1 it is eq. 84."""
    z = S1/u
    return z


def mean_resolvents(alpha: Any, z: Any, u: Any, v: Any) -> Any:
    """G, and z times the Green's function of X^T X."""
    c0 = u*v
    rows = c0 + 1/z
    columns = 1 + c0*z/alpha
    return rows, columns


def two_point_factor(z: Any, u: Any, v: Any, z2: Any, u2: Any, v2: Any) -> Any:
    """The factor of q between the solutions at two different points."""
    factor = (u*z - u2*z2)*(v*z - v2*z2)/(z*z2*(u - u2)*(v - v2))
    return factor


def spike_strength(v: Any) -> Any:
    """The eigenvalue of M that makes an outlier. For Theta, give u."""
    theta = 1/v
    return theta


def spike_overlap(z: Any, u: Any, v: Any, S2: Any, T2: Any) -> Any:
    """That outlier's squared overlap. For Theta, swap the sides."""
    overlap = v*(-S2*T2 + z**2)/(z*(T2*u + v*z))
    return overlap


def signal_strength(alpha: Any, z: Any, u: Any, v: Any) -> Any:
    """The squared length of a signal that makes an outlier."""
    c0 = u*v*z
    theta = alpha*z/((alpha + c0)*(c0 + 1))
    return theta


def signal_overlap(alpha: Any, z: Any, u: Any, v: Any, S2: Any, T2: Any) -> Any:
    """That outlier's squared overlap."""
    c0 = u*v
    c1 = c0*z
    c2 = S2*T2
    c3 = z**2
    c4 = alpha*c3
    c5 = 2*z**3
    c6 = c0*c5
    c7 = v**2
    c8 = S2*c7
    c9 = u**2
    c10 = T2*c9
    c11 = c7*c9
    overlap = (alpha + c1)*(c1 + 1)**2*(-c2 + c3)/(S2*c5*u*v**3 + T2*c5*u**3*v - alpha*c2 + alpha*c6 + c10*c3 + c10*c4 + c11*c2*c3 + 3*c11*z**4 + c3*c8 + c4*c8 + c4 + c6)
    return overlap


def outlier_shrinkage(z: Any, u: Any, v: Any, T2: Any) -> Any:
    """u^T M u for the eigenvector of an outlier of M."""
    value = z/(T2*u + v*z)
    return value


def null_space_shrinkage(v: Any, S1: Any) -> Any:
    """The mean of u^T M u over the null space, from v and S1 at z = 0."""
    value = S1/(S1*v + 1)
    return value
