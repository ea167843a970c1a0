import random

import pytest
import sympy as sp

from derivations import Average, Diagonal, Gaussian, Haar, Wigner, moment, trace
from derivations.algebra import with_law
from tests.pairings import ROWS, as_matrix, planar_moment, random_symmetric, random_word


def with_laws(expr):
    by_name = {x.name: x for average in expr.atoms(Average) for x in average.variables}
    for rows in ROWS:
        variables = tuple(by_name.get(name, sp.Symbol(name)) for name in rows[0])
        expr = with_law(expr, variables, {tuple(row.values()): 1 for row in rows})
    return expr


@pytest.mark.parametrize("seed", range(25))
def test_moments_from_the_equations_count_planar_pairings(seed):
    polynomial = random_symmetric(seed)
    for k in (1, 2, 3, 4):
        assert with_laws(moment(k, as_matrix(polynomial))) == planar_moment(polynomial, k)


@pytest.mark.parametrize("seed", range(12))
def test_the_trace_of_a_polynomial_that_is_not_symmetric(seed):
    rng = random.Random(seed)
    polynomial = [(rng.randint(1, 3), random_word(rng, 4)) for _ in range(3)]
    found = trace(as_matrix(polynomial) ** 2)
    assert not found.equations and with_laws(found.expression) == planar_moment(polynomial, 2)


def test_rotated_matrices_are_free():
    A, B, rotation = Diagonal("a"), Diagonal("b"), Haar("O")
    found = trace((A * rotation * B * rotation.T) ** 2).expression
    a, b = sorted({x for average in found.atoms(Average) for x in average.variables}, key=str)
    (a1, a2), (b1, b2) = ([Average(x**k, x) for k in (1, 2)] for x in (a, b))
    assert sp.expand(found - (a2 * b1**2 + a1**2 * b2 - a1**2 * b1**2)) == 0


def test_a_block_matrix_is_normalised_by_all_its_rows():
    X = Gaussian("X", 1, 4)
    H = sp.BlockMatrix([[Wigner("W"), X], [X.T, sp.ZeroMatrix(4, 4)]])
    assert moment(2, H) == sp.Rational(1 + 2 * 4, 5)
