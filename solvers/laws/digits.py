"""How many digits the parameters and the laws of a model can give."""

from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias

from solvers.laws.base import Law
from solvers.laws.signed import SignedLaw
from solvers.numerics import exact, limits

NamedLaws: TypeAlias = Iterable[tuple[str, Law | SignedLaw]]


def check_digits(digits: int, parameters: Iterable[tuple[str, Fraction]], laws: NamedLaws) -> None:
    """Refuse more digits than a parameter or a law can give."""
    for name, value in parameters:
        if isinstance(value, exact.Rounded) and digits > limits.DIGITS_FROM_CONSTANTS:
            raise ValueError(
                f"{digits:,} digits are past the limit of {limits.DIGITS_FROM_CONSTANTS} for an irrational "
                f"{name}; give it as text, with as many digits as you mean"
            )
    for name, law in laws:
        if digits > law.max_digits:
            causes = {limits.DIGITS_FROM_CONSTANTS: "holds an irrational number"}
            is_rough = law.max_digits <= limits.DIGITS_FROM_DOUBLES
            cause = (
                "is known only in doubles"
                if is_rough
                else causes.get(law.max_digits, "is costly to evaluate")
            )
            raise ValueError(
                f"{digits:,} digits are past the limit of {law.max_digits:,} for {name} = "
                f"{exact.quoted(law)}, which {cause}"
            )
