"""The difference of two independent Wishart matrices, which has eigenvalues of both signs."""

import sympy as sp

from derivations.matrices.expressions import Gaussian
from derivations.replica.action import Model
from derivations.symbols import alpha

X, Y = Gaussian("X", 1, alpha), Gaussian("Y", 1, sp.Symbol("beta", positive=True))

WISHART_DIFFERENCE = Model("The difference of two Wishart matrices", X * X.T - Y * Y.T)
