"""Case 3: the covariance of X is the Kronecker product of M and Theta, with eigenvalues s and t (eq. 72)."""

import sympy as sp

from derivations.algebra import Average, LogDet, Tr
from derivations.matrices.expressions import Diagonal, Gaussian
from derivations.replica.action import Model
from derivations.symbols import (
    I_n,
    Q_s,
    Q_t,
    Q_u,
    Q_w,
    Qtilde_s,
    Qtilde_t,
    Qtilde_u,
    Qtilde_w,
    alpha,
    s,
    t,
    z,
)

CASE3 = Model(
    name="Case 3: Kronecker product correlation",
    action=-alpha / 2 * Tr(Q_s * Q_t)
    + Tr(Q_w * Qtilde_w) / 2
    + Tr(Q_s * Qtilde_s) / 2
    + alpha / 2 * Tr(Q_u * Qtilde_u)
    + alpha / 2 * Tr(Q_t * Qtilde_t)
    - Average(LogDet(z * I_n + Qtilde_w + s * Qtilde_s), s) / 2
    - alpha / 2 * Average(LogDet(I_n - Qtilde_u - t * Qtilde_t), t),
    minus_q=(Q_u, Q_t, Qtilde_w, Qtilde_s),
    references={"Action": "eq. 72", "Saddle point": "eqs. 73-80", "Scalar equations": "eqs. 81-84"},
)

# The matrix whose disorder average gives that action.
X, M, Theta = Gaussian("X", 1, alpha), Diagonal("s"), Diagonal("t", alpha)
CASE3_MATRIX = sp.sqrt(M) * X * Theta * X.T * sp.sqrt(M)
