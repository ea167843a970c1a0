"""What plots and tables need to know of a spectrum."""

from typing import Protocol

from solvers.numerics.types import Doubles


class Drawable(Protocol):
    """Any spectrum, in doubles. The methods are those of `solvers.interface`."""

    def support(self) -> list[tuple[float, float]]: ...

    def cusps(self) -> list[float]: ...

    def atoms(self) -> list[tuple[float, float]]: ...

    def pdf(self, x: Doubles, /) -> Doubles: ...

    def cdf(self, x: float, /) -> float: ...

    def ppf(self, q: float, /) -> float: ...
