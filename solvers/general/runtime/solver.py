"""The density and the square-root edges, to the digits asked for."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import mpmath

from solvers.general.runtime.arithmetic import Precisions, Scalar
from solvers.general.runtime.average import Averager
from solvers.general.runtime.branch import Branch, Constant, Program
from solvers.general.runtime.fold import Fold
from solvers.general.runtime.law import Law
from solvers.general.runtime.spectrum import Extent, Surveyed
from solvers.numerics.errors import AccuracyError
from solvers.numerics.exact import point, whole_number

MAX_DIGITS = 10_000
_DOUBLE_DIGITS = 17


class Solver:
    """The spectrum of one model with given parameters and laws.

    Without `digits` a result is a float. With it, the result is an mpmath number with that many right digits,
    whatever the global precision. A result that cannot be reached raises an AccuracyError.
    """

    def __init__(self, spectrum: Surveyed, max_digits: int = MAX_DIGITS) -> None:
        self._spectrum, self._max_digits = spectrum, min(max_digits, MAX_DIGITS)

    def _bits(self, digits: int | None) -> int:
        wanted = _DOUBLE_DIGITS if digits is None else whole_number(digits, "digits", 1, self._max_digits)
        return math.ceil((wanted + 3) * math.log2(10))

    def edges(self, digits: int | None = None, *, strict: bool = True) -> list[Scalar]:
        """The square-root edges of all the bands, ascending.

        If a band also ends in some other way, this raises, unless `strict` is false.
        """
        spectrum, bits, found = self._spectrum, self._bits(digits), []
        with spectrum.numbers.session():
            for index, side in spectrum.edges:
                if isinstance(spectrum.boundaries[index], Fold) or spectrum.shape(index, side, 16)[
                    0
                ] == Fraction(1, 2):
                    found.append(self._result(spectrum.position(index, bits), digits))
                elif strict:
                    where = spectrum.branch.shown(spectrum.position(index, 64)).removesuffix(".0")
                    raise AccuracyError(
                        f"the edge at {where} is no square root; strict=False gives those that are"
                    )
        return found

    def pdf(self, x: Scalar, digits: int | None = None) -> Scalar:
        """The density of the continuous part, at a point or at each of a sequence of points.

        Text, an int or a Fraction is exact, and a float is the very double that it holds.
        """
        bits = self._bits(digits)

        def each(value: Scalar) -> Scalar:
            if isinstance(value, Iterable) and not isinstance(value, str | bytes):
                return [each(item) for item in value]
            return self._result(self._spectrum.density(point(value, "a point", digits), bits), digits)

        with self._spectrum.numbers.session():
            densities = each(x.tolist() if hasattr(x, "tolist") else x)
        is_array = isinstance(densities, list) and hasattr(x, "__array_namespace__")
        return x.__array_namespace__().asarray(densities) if is_array else densities

    def _result(self, value: Scalar, digits: int | None) -> Scalar:
        value = self._spectrum.numbers.as_mpmath(value)
        if digits is not None:
            return mpmath.mpf(value, dps=digits + 5)
        if value and value != math.inf and not 1e-307 < abs(value) < 1e308:
            raise AccuracyError(f"{mpmath.nstr(value, 5)} is outside the range of doubles; ask for digits")
        return float(mpmath.mpf(value, prec=53))


def standalone(
    programs: Sequence[tuple[Program, Sequence[Constant]]], laws: Sequence[Law], extent: Extent
) -> Solver:
    """From a model's program and its constants, followed by the regularised ones if it is a matrix."""
    numbers = Precisions()
    branch, *regularised = (
        Branch(program, constants, [Averager(site, laws, (), numbers) for site in program.sites], numbers)
        for program, constants in programs
    )
    return Solver(Surveyed(branch, extent, *regularised))
