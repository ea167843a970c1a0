"""Averages, and n x n replica matrices for symbolic n."""

from derivations.algebra.average import Average, with_law

__all__ = ["Average", "with_law"]
