import pytest
import sympy as sp

from derivations.algebra import Average
from derivations.claims import CheckFailed, close, differs, equal, identical, prover, require
from derivations.symbols import alpha, n, s, t, z

k = sp.Symbol("k", integer=True)
a = sp.IndexedBase("a")
y = sp.Symbol("y")

TRUE = [
    (Average(s / (z - s), s), z * Average(1 / (z - s), s) - 1),
    (Average(1 / (z - s), s) - Average(1 / (y - s), s), (y - z) * Average(1 / ((z - s) * (y - s)), s)),
    (Average(sp.log(z + s / y), s), Average(sp.log((z * y + s) / y), s)),
    (Average(1 / (s + Average(t / (t - z), t)), s), Average(1 / (s + 1 + z * Average(1 / (t - z), t)), s)),
    (Average(s / (s + sp.I * z), s), 1 - sp.I * z * Average(1 / (s + sp.I * z), s)),
    (sp.Sum(a[k] / (z - a[k]), (k, 1, n)), z * sp.Sum(1 / (z - a[k]), (k, 1, n)) - n),
]
FALSE = [
    (Average(s**2, s), Average(s, s) ** 2),
    (Average(s, s), Average(t, t)),
    (Average(1 / (z - s), s), 1 / (z - Average(s, s))),
    (Average(sp.log(z + s), s), sp.log(z + Average(s, s))),
    (Average(s * Average(1 / (s + t), t), s), Average(s, s) * Average(1 / (s + t), t)),
    (sp.Sum(a[k], (k, 1, n)), sp.Sum(a[k], (k, 2, n + 1))),
    (sp.Sum(a[k], (k, 1, n)), n * a[k]),
    (sp.sqrt(z**2), z),
    (sp.log(z * y), sp.log(z) + sp.log(y)),
    (z + alpha / 10**80, z),
]


@pytest.mark.parametrize(("left", "right"), TRUE)
def test_identities_of_averages_and_sums_are_proved(left, right):
    assert identical(left, right, "it").kind == "symbolic"


@pytest.mark.parametrize(("left", "right"), FALSE)
def test_the_prover_alone_rejects_what_is_false(left, right, monkeypatch):
    monkeypatch.setattr(prover, "spot_check", lambda *_: None)
    with pytest.raises(CheckFailed):
        identical(left, right, "it")


@pytest.mark.parametrize(("left", "right"), FALSE[:-2])
def test_the_spot_check_alone_rejects_what_is_false(left, right, monkeypatch):
    monkeypatch.setattr(prover, "_vanishes", lambda _: True)
    with pytest.raises(CheckFailed, match="at a complex point"):
        identical(left, right, "it")


@pytest.mark.parametrize(
    ("compare", "arguments"),
    [
        (identical, (sp.sin(z) ** 2 + sp.cos(z) ** 2, 1)),
        (identical, (0.5 * z, z / 2)),
        (identical, (sp.nan, sp.nan)),
        (identical, ([], [])),
        (identical, ([z, z], [z])),
        (identical, ({1: z}, {2: z})),
        (equal, (sp.zoo, sp.zoo)),
        (equal, (0.5, sp.S.Half)),
        (equal, (sp.ones(2, 3), sp.ones(3, 2))),
        (equal, (sp.eye(2), 1)),
        (close, (float("nan"), 1, 3)),
        (close, (z, z, 3)),
        (close, (1e-30, 2e-30, 3)),
        (close, (sp.pi, sp.Rational(355, 113), 8)),
        (differs, (sp.pi, sp.Rational(355, 113))),
        (differs, (sp.nan, 1)),
        (require, (alpha > 1,)),
        (require, (z.is_real,)),
        (require, ([False],)),
    ],
)
def test_what_is_wrong_or_undecided_fails(compare, arguments):
    with pytest.raises(CheckFailed):
        compare(*arguments, "it")


def test_instances_and_numbers_say_how_they_were_compared():
    assert equal(sp.Matrix([1 / (1 + sp.I)]), sp.Matrix([(1 - sp.I) / 2]), "it").kind == "exact"
    assert close(sp.pi, sp.Rational(355, 113), 7, "pi").text == "pi, to 7 digits"
    assert differs([1, 2], [1, 3], "it").text == "it: 2 against 3"
