"""The sum of two independent Wishart matrices, of which the second has the weight c."""

import sympy as sp

from derivations.matrices.expressions import Gaussian
from derivations.replica.action import Model
from derivations.symbols import alpha

beta, c = sp.symbols("beta c", positive=True)
X, Y = Gaussian("X", 1, alpha), Gaussian("Y", 1, beta)

WISHART_SUM = Model("The sum of two Wishart matrices", X * X.T + c * Y * Y.T)
