"""Seeded random polynomials in matrices, and their moments by a direct count of planar pairings.

A polynomial is a list of (coefficient, word). Nothing here uses the product's algebra.
"""

import random
from fractions import Fraction
from functools import cache, reduce
from itertools import product
from operator import add, mul

import sympy as sp

from derivations import Diagonal, Gaussian, Wigner

ALPHA = Fraction(3, 2)
SIZES = (1, ALPHA)
# For each space, the rows of the joint law of its diagonal matrices.
ROWS = ([{"s": 1, "d": -1}, {"s": 2, "d": 3}, {"s": 2, "d": 0}], [{"t": 1}, {"t": -2}])
SPACES = {"W": (0, 0), "V": (1, 1), "X": (0, 1), "X'": (1, 0), "Y": (0, 0), "Y'": (0, 0)}
SPACES |= {"s": (0, 0), "d": (0, 0), "t": (1, 1)}
_alpha = sp.S(ALPHA)
MATRICES = {"W": Wigner("W"), "V": Wigner("V", _alpha), "X": Gaussian("X", 1, _alpha), "Y": Gaussian("Y")}
MATRICES |= {"s": Diagonal("s"), "d": Diagonal("d"), "t": Diagonal("t", _alpha)}
MATRICES |= {"X'": MATRICES["X"].T, "Y'": MATRICES["Y"].T}


def transposed(letter):
    return letter[0] if "'" in letter else letter + "'" * (letter in "XY")


def random_word(rng, longest):
    while True:
        word = tuple(rng.choices(list(SPACES), k=rng.randint(1, longest)))
        path = [0, *(space for letter in word for space in SPACES[letter]), 0]
        if path[::2] == path[1::2]:
            return word


def random_symmetric(seed, terms=2, longest=3):
    rng, polynomial = random.Random(seed), []
    while not any(letter[0].isupper() for _, word in polynomial for letter in word):
        words = {random_word(rng, longest): rng.choice([-2, -1, 1, 3]) for _ in range(terms)}
        polynomial = [
            (c, each) for word, c in words.items() for each in {word, tuple(map(transposed, word[::-1]))}
        ]
    return sorted(polynomial)


def as_matrix(polynomial):
    return reduce(add, (c * reduce(mul, map(MATRICES.get, word)) for c, word in polynomial))


@cache
def _mean_diagonal(word, space):
    """For each atom of the space. The first random letter pairs with a later transpose of itself."""
    if not word:
        return [Fraction(1)] * len(ROWS[space])
    first, rest = word[0], word[1:]
    if first.islower():
        return [row[first] * x for row, x in zip(ROWS[space], _mean_diagonal(rest, space), strict=True)]
    total = [Fraction(0)] * len(ROWS[space])
    for k, letter in enumerate(rest):
        if letter == transposed(first):
            inside = planar_trace(rest[:k], SPACES[first][1])
            total = [x + inside * y for x, y in zip(total, _mean_diagonal(rest[k + 1 :], space), strict=True)]
    return total


def planar_trace(word, space=0):
    return SIZES[space] * sum(_mean_diagonal(word, space)) / len(ROWS[space])


def planar_moment(polynomial, k):
    return sum(
        reduce(mul, (c for c, _ in terms)) * planar_trace(sum((word for _, word in terms), ()))
        for terms in product(polynomial, repeat=k)
    )


def laws_for(matrix):
    """The joint law and the other laws, as `Spectrum` takes them."""
    used = {name for name in "sdt" if matrix.has(MATRICES[name])}
    if {"s", "d"} <= used:
        return {("s", "d"): [(row["s"], row["d"]) for row in ROWS[0]]}, {"t": [1, -2]} if "t" in used else {}
    return None, {name: [row[name] for row in ROWS[name == "t"]] for name in used}
