"""Names for the kinds of value that the solvers take and give."""

import os
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from mpmath import mpc, mpf
from numpy.typing import NDArray

#: An mpmath number, real or complex.
Precise: TypeAlias = mpf | mpc

#: A number as a user gives it. Text such as "1/3" or "0.1" is exact.
Number: TypeAlias = int | float | str | Fraction | Decimal | np.integer | np.floating | mpf

#: One point, or an array of points of any shape.
PointsLike: TypeAlias = Number | complex | mpc | Sequence["PointsLike"] | NDArray[Any]

#: A scalar or an array in the working arithmetic. Only the arithmetic knows which: the same code runs on
#: doubles, long doubles, mpmath numbers and balls, and their types share no base class.
Numeric: TypeAlias = Any

Doubles: TypeAlias = NDArray[np.float64]
Seed: TypeAlias = int | np.random.Generator | None
FilePath: TypeAlias = str | os.PathLike[str]
