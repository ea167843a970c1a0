"""The ratio of two independent Wishart matrices (Wachter, 1980). The inverse exists for beta > 1."""

import sympy as sp

from derivations.matrices.expressions import Gaussian
from derivations.replica.action import Model
from derivations.symbols import alpha

X, Y = Gaussian("X", 1, alpha), Gaussian("Y", 1, sp.Symbol("beta", positive=True))

FISHER = Model("The Fisher matrix", X * X.T * (Y * Y.T).inv())
