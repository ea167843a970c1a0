"""A diagonal matrix plus a Wishart one: H = diag(d) + X Theta X^T, where X_{i mu} has variance 1/N.

Each of the alpha N columns of X is averaged alone, and gives det(I_n - t Q_w)^(-1/2) for its eigenvalue t of
Theta. The conjugate matrix fixes the overlaps Q_w, and each site's Gaussian integral gives the last term.
"""

from derivations.algebra import Average, LogDet, Tr
from derivations.replica.action import Model
from derivations.symbols import I_n, Q_w, Qtilde_w, alpha, d, t, z

SHIFTED_WISHART = Model(
    name="A diagonal matrix plus X Theta X^T",
    action=-alpha / 2 * Average(LogDet(I_n - t * Q_w), t)
    + Tr(Q_w * Qtilde_w) / 2
    - Average(LogDet((z - d) * I_n + Qtilde_w), d) / 2,
)
