"""The number that `derivations.trace` gives a formula for."""

from fractions import Fraction
from typing import overload

import sympy as sp
from mpmath import mpf

import derivations
from derivations.matrices.trace import Trace
from solvers.general.answers import confirmed_by_rules
from solvers.general.assembly import FIRST_RULE, norms_of, without_vanishing_terms
from solvers.general.laws import GivenLaw
from solvers.general.precisions import FastPrecisions
from solvers.general.programs import DividesByZero, bind, joints_of
from solvers.general.runtime.branch import confirmed
from solvers.general.runtime.start import polynomial_root, regularised_root
from solvers.general.scales import matrix_extent
from solvers.general.values import Joints, Values, check_joint_sizes, read_values
from solvers.laws import LawLike
from solvers.laws.digits import check_digits
from solvers.numerics import exact, limits
from solvers.numerics.arithmetic import LOCK, bits_for, deliver
from solvers.numerics.errors import AccuracyError
from solvers.numerics.types import Precise, Real


@overload
def trace(
    expression: sp.MatrixExpr | Trace,
    joint: Joints | None = None,
    /,
    *,
    digits: None = None,
    **values: LawLike,
) -> float: ...
@overload
def trace(
    expression: sp.MatrixExpr | Trace, joint: Joints | None = None, /, *, digits: int, **values: LawLike
) -> mpf: ...
def trace(
    expression: sp.MatrixExpr | Trace,
    joint: Joints | None = None,
    /,
    *,
    digits: int | None = None,
    **values: LawLike,
) -> Real:
    """The limit of (1/N) E Tr of a square matrix expression, which need not be symmetric.

    Parameters
    ----------
    expression : sympy.MatrixExpr
        Made of `Gaussian`, `Wigner`, `Diagonal` and `Haar` matrices; or what `derivations.trace` made of it.
    joint : dict, optional
        Joint laws, as for `Spectrum`.
    digits : int, optional
        Significant digits wanted. The default is a double, right to 1e-13.
    **values
        A number for each parameter, and a bounded law for each diagonal matrix.

    Returns
    -------
    float or mpf

    Raises
    ------
    ValueError
        If a value is missing, or the expression holds the inverse of a singular matrix.
    AccuracyError
        If the digits cannot be reached.

    Examples
    --------
    The mean of 1/(1 + lambda) over the Marchenko-Pastur law is the golden section.

    >>> from derivations import Gaussian
    >>> X = Gaussian("X")
    >>> trace((X * X.T + sp.Identity(1)).inv())
    0.6180339887498949
    """
    derived = expression if isinstance(expression, Trace) else derivations.trace(expression)
    read = read_values(derived._expression.parameters, derived._expression.variables, values, joint)
    check_joint_sizes(read.joints, derived._expression.variables)
    if digits is not None:
        digits = exact.whole_number(digits, "digits", 1, limits.DIGITS_GENERAL)
        check_digits(digits, read.parameters.items(), read.laws.items())
    return deliver(_value(derived, read, digits), digits)


def _value(derived: Trace, values: Values, digits: int | None) -> Precise:
    expression, variables = derived._expression, tuple(derived._expression.variables)
    norm = norms_of(expression, values).norm(expression.matrix)
    try:
        program = bind(derived._system, variables, values)
    except DividesByZero:
        return _value(derivations.trace(without_vanishing_terms(expression.given, values)), values, digits)
    extent = matrix_extent(norm, expression.matrix.length, program.constants, values)
    is_uncertain = any(law.uncertainty for law in values.laws.values())
    laws: list[GivenLaw] = []

    def ask(rule: tuple[int, int]) -> Precise:
        numbers = FastPrecisions()
        laws[:] = [GivenLaw(values.laws[variable.name], rule) for variable in variables]
        branch = program.branch(laws, joints_of(values, variables), numbers)
        with LOCK, numbers.session():
            floor = numbers.real(extent.floor)
            root = (
                regularised_root(branch, extent.height, floor)
                if expression.has_inverse
                else polynomial_root(branch, 0.0, 128)
            )
            if not root:
                raise AccuracyError("the equations of this trace have no regular root")
            # Only a trace that cancels to far below the inputs' own precision is taken for 0.
            deciding = exact.length_in_bits(extent.floor) * (not is_uncertain)

            def compute(bits: int) -> list[Precise]:
                value = branch.polished(root, bits + 2 * deciding).value.real
                return [value if abs(value) > floor * floor * numbers.real(min(norm, Fraction(1))) else 0]

            return numbers.as_mpmath(
                confirmed(compute, 44 if is_uncertain else bits_for(digits), numbers, "the trace")[0]
            )

    value = ask(FIRST_RULE)
    return confirmed_by_rules(ask, digits, 1e-13) if any(law.is_discretised for law in laws) else value
