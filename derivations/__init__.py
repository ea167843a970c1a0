"""The replica derivation, in SymPy."""

from derivations.action import Model
from derivations.algebra import Average, LogDet, Tr, replica_matrices
from derivations.derivation import Derivation, derive

__all__ = ["Average", "Derivation", "LogDet", "Model", "Tr", "derive", "replica_matrices"]
