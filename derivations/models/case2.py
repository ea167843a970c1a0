"""Case 2: column mu of X has variance t_mu (eq. 59)."""

from derivations.algebra import Average, LogDet, Tr
from derivations.replica.action import Model
from derivations.symbols import I_n, Q_t, Q_w, Qtilde_t, Qtilde_w, alpha, t, z

CASE2 = Model(
    name="Case 2: columns of unequal variance",
    action=-LogDet(z * I_n + Qtilde_w) / 2
    + Tr(Q_w * Qtilde_w) / 2
    - alpha / 2 * Tr(Q_t * Q_w)
    + alpha / 2 * Tr(Q_t * Qtilde_t)
    - alpha / 2 * Average(LogDet(I_n - t * Qtilde_t), t),
    minus_q=(Qtilde_w, Q_t),
    references={
        "Action": "eq. 59",
        "Saddle point": "eqs. 61-64",
        "Scalar equations": "eqs. 65, 67",
        "Equations for q": "eqs. 66, 68",
    },
)
