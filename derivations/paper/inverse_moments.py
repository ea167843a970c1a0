"""Section V D and Appendix C: <1/lambda>, <1/lambda^2> and the portfolio (eqs. 120, 124-127, C1-C5)."""

import sympy as sp

from derivations import derive
from derivations.algebra import Average, with_law
from derivations.claims import Check, Claim, Models, Printed, claim, differs, equal, identical, require
from derivations.paper.cases import as_derived
from derivations.paper.notation import equation, lam, rho
from derivations.series import (
    coefficient_at_infinity,
    coefficient_at_zero,
    moment,
    origin_condition,
    portfolio,
    u0,
)
from derivations.symbols import alpha, chi_s, chi_t, chi_w, s, t, z

chi_s_of = sp.Function("chi_s")
risk, q_w = sp.symbols("varepsilon q_w")

first, second = Average(1 / lam, lam), Average(lam**-2, lam)
_s1, _s2 = Average(1 / s, s), Average(s**-2, s)
_slope = sp.Derivative(chi_s_of(z), z)

FIRST_MOMENT = equation(first, _s1 / (alpha - 1))
SECOND_MOMENT = equation(second, _s1**2 / (alpha - 1) ** 3 + _s2 / (alpha - 1) ** 2)
CHI_S_AT_ZERO = sp.Limit(chi_s_of(z), z, 0)
CONDITIONS = "alpha > 1, t = 1, and finite <1/s> and <1/s^2>; the paper states only t = 1."


def _moments(models: Models) -> dict[sp.Expr, sp.Expr]:
    return {first: moment(-1, models.case1), second: moment(-2, models.case1)}


@claim(
    "limits-of-chi-s",
    "proved",
    statement="chi_s and its slope have the printed values at z = 0, and the slope vanishes at infinity.",
    conditions="Case 1, with alpha > 1 and a finite <1/s>.",
    method="The derived scalar equations are solved as power series in z, and in 1/z.",
    printed={
        "120": equation(CHI_S_AT_ZERO, 1 / (1 - alpha)),
        "125": equation(sp.Limit(_slope, z, 0), -alpha * _s1 / (alpha - 1) ** 3),
        "126": equation(sp.Limit(_slope, z, sp.oo), sp.S.Zero),
    },
)
def limits_of_chi_s(printed: Printed, models: Models) -> Check:
    x = sp.Dummy()
    far = sp.Add(*(coefficient_at_infinity(chi_s, k, models.case1) / z**k for k in range(3)))
    derived = {
        CHI_S_AT_ZERO: coefficient_at_zero(chi_s, 0, models.case1),
        sp.Limit(_slope, z, 0): coefficient_at_zero(chi_s, 1, models.case1),
        sp.Limit(_slope, z, sp.oo): far.diff(z).subs(z, 1 / x).subs(x, 0),
    }
    yield from as_derived(printed, derived, "120", "125", "126")


@claim(
    "inverse-moments",
    "proved",
    statement="<1/lambda> and <1/lambda^2> are as printed, although eq. 121 on the way to them is false.",
    conditions=CONDITIONS,
    method="They are minus the first two coefficients of chi_w at z = 0. No contour integral is used.",
    printed={"124": FIRST_MOMENT, "127": SECOND_MOMENT},
)
def inverse_moments(printed: Printed, models: Models) -> Check:
    yield from as_derived(printed, _moments(models), "124", "127")


@claim(
    "inverse-moments-need-conditions",
    "checked",
    statement="Eqs. 124 and 127 fail outside their conditions. At alpha = 1/2 they give negative numbers, "
    "while an atom at 0 makes both moments infinite. They fail for a t of mean 1 that is not constant. "
    "With s uniform on [0, 2] their averages diverge.",
    conditions=CONDITIONS,
    method="Both sides are evaluated exactly for s = atoms(1,3), the true ones from the series of case 3.",
    printed={"124": FIRST_MOMENT, "127": SECOND_MOMENT},
)
def inverse_moments_need_conditions(printed: Printed, models: Models) -> Check:
    def instance(expr: sp.Basic, ratio: sp.Expr, law_of_t: object) -> sp.Expr:
        return with_law(with_law(expr, s, {1: 1, 3: 1}), t, law_of_t).subs(alpha, ratio)

    def true_moments(law_of_t: object) -> dict[sp.Expr, sp.Expr]:
        condition = sp.numer(sp.together(instance(origin_condition(models.case3).lhs, 4, law_of_t)))
        (root,) = (root for root in sp.Poly(condition, u0).real_roots() if root < 0)
        general = {first: moment(-1, models.case3), second: moment(-2, models.case3)}
        return {name: instance(value, 4, law_of_t).subs(u0, root) for name, value in general.items()}

    constant, varying = true_moments(1), true_moments({sp.S.Half: 1, sp.Rational(3, 2): 1})
    for number, (name, formula) in ((number, printed[number].args) for number in ("124", "127")):
        yield equal(instance(formula, 4, 1), constant[name], f"eq. {number} holds at alpha = 4, t = 1")
        yield differs(instance(formula, 4, 1), varying[name], f"eq. {number} with t = atoms(1/2,3/2)")
        value = instance(formula, sp.S.Half, 1)
        yield require(value < 0, f"eq. {number} gives {value} at alpha = 1/2")
        integrals = [sp.integrate(average.expr, (s, 0, 2)) for average in formula.atoms(Average)]
        yield require(set(integrals) == {sp.oo}, f"the averages of eq. {number} diverge on [0, 2]")

    # The residue of chi_w at z = 0, on the solution where chi_s has a pole there.
    scalar, residue = derive(models.case3).scalar_equations, sp.Dummy()
    chi_t_at_pole = instance(scalar[chi_t], sp.S.Half, 1).subs(chi_s, residue / z)
    residues = {
        chi: sp.cancel(z * instance(scalar[chi], sp.S.Half, 1).subs(chi_t, chi_t_at_pole)).subs(z, 0)
        for chi in (chi_s, chi_w)
    }
    (positive,) = (root for root in sp.solve(residues[chi_s] - residue) if root > 0)
    atom = sp.radsimp(residues[chi_w].subs(residue, positive))
    yield equal(atom, sp.S.Half, "at alpha = 1/2 the atom at 0 weighs 1/2")


@claim(
    "portfolio",
    "proved",
    statement="The two forms of the minimal risk and of the concentration agree, and equating them gives "
    "eqs. 124 and 127 back.",
    conditions=f"{CONDITIONS} The budget's direction is taken to be spread evenly over the eigenvectors.",
    method="The risk is minimised under the budget with a Lagrange multiplier, and the moments of case 1 "
    "are put in.",
    printed={
        "C1": equation(risk, 1 / (2 * first)),
        "C1 second form": equation(risk, (alpha - 1) / (2 * _s1)),
        "C2": equation(q_w, second / first**2),
        "C2 second form": equation(q_w, _s2 / _s1**2 + 1 / (alpha - 1)),
        "C4": FIRST_MOMENT,
        "C5": SECOND_MOMENT,
    },
)
def portfolio_quantities(printed: Printed, models: Models) -> Check:
    moments = _moments(models)
    general = dict(zip((risk, q_w), portfolio(first, second), strict=True))
    yield from as_derived(printed, general, "C1", "C2")
    of_case1 = {name: value.xreplace(moments) for name, value in general.items()}
    yield from as_derived(printed, of_case1, "C1 second form", "C2 second form")
    yield from as_derived(printed, moments, "C4", "C5")
    found = {printed[number].lhs: printed[number].rhs for number in ("C4", "C5")}
    for number in ("C1", "C2"):
        forms = printed[number].rhs.xreplace(found), printed[f"{number} second form"].rhs
        yield identical(*forms, f"eqs. C4 and C5 make the two forms of eq. {number} equal")


spectral_average = Claim(
    id="spectral-average",
    status="definition",
    statement="<f(lambda)> is the average of f over the eigenvalue density.",
    method="Notation.",
    printed={
        "C3": equation(
            Average(sp.Function("f")(lam), lam),
            sp.Integral(rho * sp.Function("f")(lam), (lam, -sp.oo, sp.oo)),
        )
    },
)

CLAIMS = [
    limits_of_chi_s,
    inverse_moments,
    inverse_moments_need_conditions,
    portfolio_quantities,
    spectral_average,
]
