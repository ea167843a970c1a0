"""The laws of s and t. These classes are internal: users give a law in a form that `as_law` takes."""

from solvers.laws.ar1 import AR1
from solvers.laws.atoms import Atoms
from solvers.laws.base import Law
from solvers.laws.convert import as_law
from solvers.laws.uniform import Uniform

__all__ = ["AR1", "Atoms", "Law", "Uniform", "as_law"]
