import itertools

import mpmath
import pytest
import sympy as sp

from derivations.algebra import Average, with_law
from derivations.models import CASE1, CASE2, CASE3, WIGNER
from derivations.series import kernels, moment, origin_condition, portfolio, u0
from derivations.symbols import alpha, s, t


def narayana(k):
    return sum(sp.binomial(k, j) * sp.binomial(k, j - 1) / k * alpha**j for j in range(1, k + 1))


def is_zero(expr):
    """In a field of fractions, since `cancel` would first expand the whole expression."""
    expr = expr.xreplace({average: sp.Dummy() for average in expr.atoms(Average)})
    return sp.field(list(expr.free_symbols | {alpha}), sp.QQ)[0](expr) == 0


def white(expr):
    return with_law(with_law(expr, s, 1), t, 1).subs(u0, 1 / (1 - alpha))


@pytest.mark.parametrize("model", [CASE1, CASE2, CASE3])
@pytest.mark.parametrize("k", [1, 2, 3, 6])
def test_white_moments_are_narayana_polynomials(model, k):
    assert sp.expand(white(moment(k, model)) - narayana(k)) == 0


@pytest.mark.parametrize("model", [CASE1, CASE2, CASE3])
@pytest.mark.parametrize("k", [1, 2, 4])
def test_white_negative_moments_mirror_the_positive_ones(model, k):
    assert is_zero(white(moment(-k - 1, model)) - narayana(k) / (alpha - 1) ** (2 * k + 1))


def test_order_zero_is_the_total_mass():
    assert moment(0) == 1


@pytest.mark.parametrize("k", [-4, -1, 4])
def test_case_3_reduces_to_the_other_cases(k):
    assert is_zero(with_law(moment(k), t, 1).subs(u0, 1 / (1 - alpha)) - moment(k, CASE1))
    assert is_zero(with_law(moment(k), s, 1) - moment(k, CASE2))


def test_two_sided_moments_match_the_reference_values():
    """Case (3) of the paper: alpha = 4, s uniform on [1, 5] and t on [0, 2]."""
    expected = {
        -3: "0.0123926569303992307417416823189",
        -2: "0.0365730151730345299530508837563",
        -1: "0.147585655512577518740332721931",
        3: "4696",
    }
    mp = mpmath.MPContext()
    mp.dps = 32

    def value(expr, root):
        def integral(average):
            low, high = {s: (1, 5), t: (0, 2)}[average.variable]
            f = sp.lambdify([average.variable, u0], average.expr, "math")
            return sp.Float(mp.quad(lambda x: f(x, root), [low, high]) / (high - low), 32)

        numbers = {average: integral(average) for average in expr.atoms(Average)}
        return mp.mpf(expr.xreplace(numbers | {alpha: 4, u0: sp.Float(root, 32)}))

    root = mp.findroot(lambda u: value(origin_condition().lhs, u), (-0.3, -0.4), tol=1e-58)
    for k, number in expected.items():
        assert abs(value(moment(k), root) / mp.mpf(number) - 1) < 1e-28


def test_a_model_that_the_paper_lacks_gives_catalan_numbers():
    (sigma,) = moment(2, WIGNER).free_symbols
    (variable,) = {average.variable for average in moment(2, WIGNER).atoms(Average)}
    assert with_law(moment(8, WIGNER), variable, 0) == 14 * sigma**8
    with pytest.raises(ValueError, match="averages run over s and t"):
        moment(-1, WIGNER)


@pytest.mark.parametrize("k", [1.5, "2", True, 13, -(10**9)])
def test_bad_orders_are_refused(k):
    with pytest.raises(ValueError, match="order"):
        moment(k)


def test_portfolio_is_the_optimum_of_a_small_market():
    """The budget's direction has equal weight on each eigenvector of a diagonal matrix."""
    eigenvalues = [sp.Integer(1), sp.Integer(2), sp.Integer(7)]
    first, second = (sum(x**-k for x in eigenvalues) / 3 for k in (1, 2))
    a, b = sp.symbols("a b")
    weights = [a, b, 3 - a - b]
    risk = sum(x * w**2 for x, w in zip(eigenvalues, weights, strict=True)) / 6
    best = sp.solve([risk.diff(a), risk.diff(b)])
    assert portfolio(first, second) == (risk.subs(best), (sum(w**2 for w in weights) / 3).subs(best))


def test_kernels_depend_on_their_arguments_alone():
    for kernel in kernels():
        used = set(itertools.chain(*(output.free_symbols for output in kernel.outputs.values())))
        assert used <= set(kernel.arguments)
        assert not any(output.has(Average) for output in kernel.outputs.values())
