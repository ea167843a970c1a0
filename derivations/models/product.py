"""The squared singular values of the product of an N x alpha N and an alpha N x beta N Gaussian matrix."""

import sympy as sp

from derivations.matrices.expressions import Gaussian
from derivations.replica.action import Model
from derivations.symbols import alpha

X, Y = Gaussian("X", 1, alpha), Gaussian("Y", alpha, sp.Symbol("beta", positive=True))

PRODUCT = Model("The product of two Gaussian matrices", X * Y * Y.T * X.T)
