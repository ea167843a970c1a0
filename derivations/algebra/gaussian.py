"""Gaussian integrals, by completing the square.

Where an integral diverges, what comes back is its analytic continuation, as everywhere in the paper.
"""

from collections.abc import Sequence

import sympy as sp
from sympy.polys.matrices import DomainMatrix


def quadratic_form(expr: sp.Expr, variables: Sequence[sp.Expr]) -> tuple[sp.Matrix, sp.Matrix, sp.Expr]:
    """The symmetric A, and b and c, with expr = -w^T A w / 2 + b^T w + c."""
    A, b, c = sp.zeros(len(variables)), sp.zeros(len(variables), 1), sp.S.Zero
    position = {variable: index for index, variable in enumerate(variables)}
    for term in sp.Add.make_args(sp.expand(expr, power_exp=False, log=False)):
        coefficient, monomial = term.as_independent(*variables, as_Add=False)
        powers = {} if monomial in (0, 1) else monomial.as_powers_dict()
        if any(base not in position or power not in (1, 2) for base, power in powers.items()):
            raise ValueError(f"the term {term} is not quadratic")
        match [position[base] for base, power in powers.items() for _ in range(power)]:
            case []:
                c += coefficient
            case [i]:
                b[i] += coefficient
            case [i, j]:
                A[i, j] -= coefficient
                A[j, i] -= coefficient
            case _:
                raise ValueError(f"the term {term} is not quadratic")
    return A, b, c


def exponent_of(integrand: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """f and E, with integrand = f exp(E)."""
    exponentials, rest = sp.sift(sp.Mul.make_args(integrand), lambda f: isinstance(f, sp.exp), binary=True)
    return sp.Mul(*rest), sp.Add(*(factor.exp for factor in exponentials))


def gaussian_integral(integrand: sp.Expr, variables: Sequence[sp.Expr]) -> sp.Expr:
    """The integral of f exp(E) over all real values of the variables, for f and E of degree 2 at most."""
    factor, exponent = exponent_of(integrand)
    A, b, c = quadratic_form(exponent, variables)
    precision = DomainMatrix.from_Matrix(A).to_field()
    determinant = precision.domain.to_sympy(precision.det())
    if determinant == 0:
        raise ValueError("the Gaussian is degenerate")
    if factor.has(*variables) or not b.is_zero_matrix:
        covariance = precision.inv().to_Matrix()
        mean = covariance * b
        F, g, h = quadratic_form(factor, variables)
        factor = -(F * (covariance + mean * mean.T)).trace() / 2 + g.dot(mean) + h
        c += b.dot(mean) / 2
    return factor * sp.exp(c) * (2 * sp.pi) ** sp.Rational(len(variables), 2) / sp.sqrt(determinant)
