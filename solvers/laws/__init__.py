"""The laws of s and t. Users name a law in any of the ways that `as_law` takes; these classes are internal."""

from solvers.laws.ar1 import AR1
from solvers.laws.atoms import Atoms
from solvers.laws.base import Law
from solvers.laws.convert import as_law
from solvers.laws.uniform import Uniform

__all__ = ["AR1", "Atoms", "Law", "Uniform", "as_law"]
