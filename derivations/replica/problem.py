"""What a numeric solver needs to know of a derivation."""

from dataclasses import dataclass

import sympy as sp

from derivations.algebra.system import System
from derivations.matrices.pencil import Expression


@dataclass(frozen=True)
class Problem:
    """The result of `system` is the Green's function, or a trace.

    A matrix with inverses or rotations also has `regularised`: the same equations with eta along the diagonal
    of its pencil, as their variable. Followed down from eta = i infinity, their root is the physical one.
    """

    system: System
    source: sp.Expr  # the action or the matrix
    parameters: tuple[sp.Symbol, ...]
    variables: tuple[sp.Symbol, ...]  # of the laws
    regularised: System | None = None
    expression: Expression | None = None
