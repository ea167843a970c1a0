"""The types of the forms in which a user can give a law."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias

from solvers.laws.base import Law
from solvers.laws.signed import SignedLaw
from solvers.numerics.types import Number, SupportsArray


class ScipyLaw(Protocol):
    """A frozen scipy.stats law, or one of SciPy's random variables such as `stats.Uniform(a=1, b=5)`."""

    def support(self) -> tuple[Any, Any]: ...


class SympyInterval(Protocol):
    """A SymPy Interval, which stands for the uniform law on it."""

    @property
    def is_Interval(self) -> bool: ...


#: Text or a number; eigenvalues, a covariance matrix or (SymPy density, interval); SciPy's; {law: weight}.
LawLike: TypeAlias = (
    Number | SupportsArray | Iterable[Any] | ScipyLaw | SympyInterval | Mapping[Any, Number] | Law | SignedLaw
)
