"""Averages, and n x n replica matrices for symbolic n."""

from derivations.algebra.average import Average, with_law
from derivations.algebra.matrices import LogDet, Tr, replica_matrices
from derivations.algebra.variation import gradient

__all__ = ["Average", "LogDet", "Tr", "gradient", "replica_matrices", "with_law"]
