"""Names for the kinds of value that the solvers take and give."""

import os
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypeAlias

import numpy as np
from mpmath import mpc, mpf
from numpy.typing import NDArray


class MpmathReal(Protocol):
    """What mpmath reads as a real number: its own numbers and constants, and SymPy's numbers."""

    @property
    def _mpf_(self) -> tuple[int, int, int, int]: ...


class MpmathComplex(Protocol):
    """What mpmath reads as a complex number."""

    @property
    def _mpc_(self) -> object: ...


class SymbolicNumber(Protocol):
    """A SymPy expression without symbols, such as sqrt(2)."""

    @property
    def is_number(self) -> bool: ...


class SupportsArray(Protocol):
    """A NumPy array, a pandas column, or anything else that turns into an array."""

    def __array__(self) -> NDArray[Any]: ...


#: An mpmath number, real or complex.
Precise: TypeAlias = mpf | mpc

#: A real result: a double, or with `digits` an mpmath number.
Real: TypeAlias = float | mpf

#: A number as a user gives it. Text such as "1/3" or "0.1" is exact.
Number: TypeAlias = (
    int | float | str | Fraction | Decimal | np.integer | np.floating | MpmathReal | SymbolicNumber
)
ComplexNumber: TypeAlias = Number | complex | np.complexfloating | MpmathComplex

#: Points in an array of any shape, or in nested lists.
ManyPoints: TypeAlias = list[Any] | tuple[Any, ...] | range | SupportsArray

#: One point, or many.
PointsLike: TypeAlias = ComplexNumber | ManyPoints

#: A scalar or an array in the working arithmetic. Only the arithmetic knows which: the same code runs on
#: doubles, long doubles, mpmath numbers and balls, and their types share no base class.
Numeric: TypeAlias = Any

Doubles: TypeAlias = NDArray[np.float64]
PreciseArray: TypeAlias = NDArray[np.object_]  # of mpmath numbers
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Seed: TypeAlias = int | np.random.Generator | None
FilePath: TypeAlias = str | os.PathLike[str]
