"""A Wigner matrix plus a diagonal one: H = diag(d) + W, where W_ij has variance sigma^2/N.

Averaging exp(sum_a w_a^T W w_a / 2) over W gives exp(N sigma^2 Tr Q_w^2 / 4). The conjugate matrix fixes
the overlaps Q_w, and the Gaussian integral at each site gives the log det.
"""

import sympy as sp

from derivations.algebra import Average, LogDet, Tr
from derivations.replica.action import Model
from derivations.symbols import I_n, Q_w, Qtilde_w, d, z

sigma = sp.Symbol("sigma", positive=True)

WIGNER = Model(
    name="A Wigner matrix plus a diagonal one",
    action=sigma**2 / 4 * Tr(Q_w**2)
    + Tr(Q_w * Qtilde_w) / 2
    - Average(LogDet((z - d) * I_n + Qtilde_w), d) / 2,
)
