"""A symmetric Gaussian matrix of N + alpha N rows, with the variances a^2/N, b^2/N and c^2/N by blocks."""

import sympy as sp

from derivations.matrices.expressions import Gaussian, Wigner
from derivations.replica.action import Model
from derivations.symbols import alpha

a, b, c = sp.symbols("a b c", positive=True)
V, W, X = Wigner("V"), Wigner("W", alpha), Gaussian("X", 1, alpha)

VARIANCE_PROFILE = Model("A 2 x 2 variance profile", sp.BlockMatrix([[a * V, b * X], [b * X.T, c * W]]))
