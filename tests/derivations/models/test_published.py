"""Each ready-made matrix against its published equation."""

import pytest
import sympy as sp

from derivations import Average, derive
from derivations.models import MODELS

G, z, alpha, beta, a, b, c, d, sigma = sp.symbols("G z alpha beta a b c d sigma")
chi_P, upper, lower = sp.symbols("chi_P chi_w1 chi_w2")
m = z * G - 1


def pennington_worah():
    """Their eq. 17, with zeta the squared linear part of f, and eta - zeta the rest of its variance."""
    zeta, rest, psi, phi = a**2 * alpha * beta, b**2 * alpha, beta, beta / alpha
    P, t = 1 + m / psi, 1 / (z * psi)
    both = (1 + (P - 1) * phi) * (1 + (P - 1) * psi)
    return P, 1 + rest * t * both + both * t * zeta / (1 - both * t * zeta)


damping = 1 - sigma**2 * G
PUBLISHED = [
    # Voiculescu's R-transforms add.
    ("wishart-sum", z, 1 / G + alpha / (1 - G) + beta * c / (1 - c * G)),
    ("wishart-difference", z, 1 / G + alpha / (1 - G) - beta / (1 + G)),
    # Dozier and Silverstein, 2007, eq. 1.1.
    ("information-plus-noise", G, Average(1 / (z * damping - d / damping - sigma**2 * (alpha - 1)), d)),
    # Burda, Jarosz, Livan, Nowak and Swiech, 2010; and Wachter, 1980, by S-transforms.
    ("product", z * m, (1 + m) * (alpha + m) * (beta + m)),
    ("fisher", z * m * (beta - 1 - m), (1 + m) * (alpha + m)),
    # Nica and Speicher, 1998.
    ("anticommutator", z * G, z * G**3 + G**2 + 1),
    # Girko's equations, which Ajanki, Erdos and Kruger call the quadratic vector equation.
    ("variance-profile", 1 / upper, z - a**2 * upper - alpha * b**2 * lower),
    ("variance-profile", 1 / lower, z - b**2 * upper - alpha * c**2 * lower),
    ("variance-profile", G, (upper + alpha * lower) / (1 + alpha)),
    # Subordination: G is that of a at one point and that of b at another, which add up to z + 1/G.
    ("free-sum", G, Average(1 / (z - chi_P - a), a)),
    ("free-sum", G, Average(1 / (chi_P + 1 / G - b), b)),
    ("random-features", *pennington_worah()),
]


@pytest.mark.parametrize(("name", "left", "right"), PUBLISHED, ids=[row[0] for row in PUBLISHED])
def test_the_published_equation_holds_and_a_changed_one_does_not(name, left, right):
    derived = derive(MODELS[name])
    assert derived.check(left, right).verdict in ("holds", "holds numerically")
    assert derived.check(left, right.subs(z, 2 * z) + 1 / z**9).verdict == "does not follow"


@pytest.mark.parametrize(
    ("name", "values", "published"),
    [
        ("anticommutator", {}, z * G**3 + G**2 - z * G + 1),
        ("product", {"alpha": 1, "beta": 1}, z**2 * G**3 - z * G + 1),
        ("fisher", {}, sp.cancel(((1 + m) * (alpha + m) - z * m * (beta - 1 - m)) / z)),
        ("free-sum", {"a": [-1, 1], "b": "atoms(-1,1)"}, G**2 * (z**2 - 4) - 1),
        ("case1", {"s": 1}, z * G**2 - (z + 1 - alpha) * G + 1),
    ],
)
def test_the_polynomial_of_the_green_function(name, values, published):
    found = derive(MODELS[name]).polynomial(**values).as_expr()
    assert sp.expand(found.xreplace({x: sp.Symbol(x.name) for x in found.free_symbols}) - published) == 0


def test_a_polynomial_needs_atoms():
    with pytest.raises(ValueError, match="no density"):
        derive(MODELS["free-sum"]).polynomial(a="uniform(0,1)", b=1)
