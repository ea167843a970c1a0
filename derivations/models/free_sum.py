"""Two fixed matrices with the eigenvalues a and b, in a random position to each other (Voiculescu, 1991)."""

from derivations.matrices.expressions import Diagonal, Haar
from derivations.replica.action import Model

rotation = Haar("O")

FREE_SUM = Model("The free sum", Diagonal("a") + rotation * Diagonal("b") * rotation.T)
