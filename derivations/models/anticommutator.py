"""The anticommutator of two independent Wigner matrices (Nica and Speicher, 1998)."""

from derivations.matrices.expressions import Wigner
from derivations.replica.action import Model

V, W = Wigner("V"), Wigner("W")

ANTICOMMUTATOR = Model("The anticommutator of two Wigner matrices", V * W + W * V)
