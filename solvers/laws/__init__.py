"""Every law, and the one parser of their forms. The classes are internal: users give a `LawLike`."""

from solvers.laws.ar1 import AR1
from solvers.laws.atoms import Atoms
from solvers.laws.base import Law
from solvers.laws.convert import as_law, as_signed_law
from solvers.laws.forms import LawLike
from solvers.laws.joint import JointLaw, as_joint_law
from solvers.laws.signed import SignedLaw
from solvers.laws.uniform import Uniform

__all__ = [
    "AR1",
    "Atoms",
    "JointLaw",
    "Law",
    "LawLike",
    "SignedLaw",
    "Uniform",
    "as_joint_law",
    "as_law",
    "as_signed_law",
]
