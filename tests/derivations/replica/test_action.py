"""Which actions the engine takes, and what it says of the others."""

import pytest
import sympy as sp

from derivations import Average, LogDet, Model, Tr, derive, replica_matrices
from derivations.symbols import I_n, alpha, n, s, z

P, Q = replica_matrices("P Q")
FREE = LogDet(Q) / 2 - z * Tr(Q) / 2
chi = sp.Symbol("chi")


@pytest.mark.parametrize(
    ("term", "reason"),
    [
        (Tr(Q) ** 2, "single Tr and LogDet"),
        (Tr(Q) * LogDet(Q), "single Tr and LogDet"),
        (sp.exp(Tr(Q)), "single Tr and LogDet"),
        (Average(sp.log(s + Tr(Q)), s), "single Tr and LogDet"),
        (sp.Determinant(Q), "single Tr and LogDet"),
        (Q[0, 0], "single Tr and LogDet"),
        (Tr(sp.HadamardProduct(Q, Q)), "sums, products and inverses"),
        (Tr(Q * sp.OneMatrix(n, n)), "sums, products and inverses"),
        (Tr(Q ** sp.Rational(1, 2)), "not an integer"),
        (Tr(Q**1000), "not an integer from"),
        (n * Tr(Q**2), "number of replicas"),
        (LogDet(I_n - Tr(Q) * Q), "depends on the replicas"),
        (alpha, "proportional to n"),
        (sp.oo * Tr(Q**2), "not finite"),
        (Tr(P), "no equation"),
    ],
    ids=str,
)
def test_an_unsupported_term_is_named(term, reason):
    with pytest.raises(ValueError, match=reason) as error:
        derive(FREE + term)
    assert str(error.value).startswith(f"unsupported term {term}:")


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ("Tr(Q)", "not a str"),
        (Q, "scalar SymPy expression"),
        (z * n, "this one has 0"),
        (LogDet(Q) + Tr(Q), "no symbol named z"),
        (FREE + Tr(sp.MatrixSymbol("A", 2, 2) ** 2), "n x n"),
        (FREE + sp.Symbol("z", real=True) * Tr(Q**2), "two different symbols named z"),
        (FREE + s * Tr(Q**2) + Average(LogDet(I_n - s * Q), s), "s stands outside its average"),
        (FREE + chi * Tr(Q**2), "needs the name chi"),
        (FREE + sum(Tr(X**2) for X in replica_matrices(" ".join(f"A{i}" for i in range(16)))), "1 to 16"),
    ],
)
def test_a_malformed_action_is_refused(action, message):
    with pytest.raises(ValueError, match=message):
        derive(action)


def test_sympys_own_spelling_is_understood():
    spelled = 0.5 * sp.log(sp.Determinant(Q)) - z * sp.Trace(Q) / 2 + 0.1 * sp.Trace(Q.T * Q)
    assert derive(Model("mine", spelled)).scalar_equations == {chi: 1 / (z - 2 * chi / 5)}


def test_a_long_float_keeps_its_digits():
    digits = "0.123456789012345678901234567891"
    assert derive(FREE + sp.Float(digits) * Tr(Q**2)).action.coeff(Tr(Q**2)) == sp.Rational(digits)
