"""(A + sigma Z)(A + sigma Z)^T for N x alpha N matrices, with alpha > 1 (Dozier and Silverstein, 2007).

A A^T has the eigenvalues d. Rotations leave the noise Z = [X Y] as it is, and turn A into [sqrt(d) 0].
"""

import sympy as sp

from derivations.matrices.expressions import Diagonal, Gaussian
from derivations.replica.action import Model
from derivations.symbols import alpha

sigma = sp.Symbol("sigma", positive=True)
X, Y = Gaussian("X"), Gaussian("Y", 1, alpha - 1)
noisy = sp.sqrt(Diagonal("d")) + sigma * X

INFORMATION_PLUS_NOISE = Model("Information plus noise", noisy * noisy.T + sigma**2 * Y * Y.T)
