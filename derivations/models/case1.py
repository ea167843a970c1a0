"""Case 1: row i of X has variance s_i (eq. 34)."""

from derivations.algebra import Average, LogDet, Tr
from derivations.replica.action import Model
from derivations.symbols import I_n, Q_s, Q_w, Qtilde_s, Qtilde_w, alpha, s, z

CASE1 = Model(
    name="Case 1: rows of unequal variance",
    action=-alpha / 2 * LogDet(I_n - Q_s)
    + Tr(Q_w * Qtilde_w) / 2
    + Tr(Q_s * Qtilde_s) / 2
    - Average(LogDet(z * I_n + Qtilde_w + s * Qtilde_s), s) / 2,
    references={
        "Action": "eq. 34",
        "Saddle point": "eqs. 36-39",
        "Elimination": "eqs. 40, 41",
        "Replica-symmetric ansatz": "eqs. 42, 43",
        "Scalar equations": "eqs. 44, 46",
        "Equations for q": "eqs. 45, 47",
        "Free energy": "eq. 52",
    },
)
