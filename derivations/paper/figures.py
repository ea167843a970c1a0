"""Sections V A-C: the laws of the experiments, Marchenko-Pastur with a variance, and the captions' edges."""

import math
import re
from collections.abc import Callable
from typing import Any

import sympy as sp

from derivations import derive
from derivations.algebra import Average, with_law
from derivations.claims import (
    Check,
    Claim,
    Models,
    Printed,
    claim,
    close,
    differs,
    equal,
    identical,
    require,
    value_of,
)
from derivations.paper.experiments import EXPERIMENTS, Experiment
from derivations.paper.notation import equation, lam, rho
from derivations.symbols import alpha, chi_s, chi_t, chi_w, s, t, z
from derivations.wishart.curve import S1, S2, T1, T2, real_axis_form, u, v

lambda_minus, lambda_plus = sp.symbols("lambda_- lambda_+", real=True)
_ENDS = dict(zip(("lower", "upper"), sp.symbols("lambda_min lambda_max"), strict=True))


def _uniform_density(variable: sp.Symbol) -> sp.Eq:
    low, high = sp.symbols(f"{variable}_min {variable}_max", real=True)
    density = sp.Piecewise((1 / (high - low), (low <= variable) & (variable <= high)), (0, True))
    return equation(sp.Function("P")(variable), density)


uniform_laws = Claim(
    id="uniform-laws",
    status="definition",
    statement="The experiments draw s and t from uniform laws.",
    method="A choice of examples.",
    printed={"114": _uniform_density(s), "116": _uniform_density(t)},
)


def _plus(x: sp.Expr) -> sp.Expr:
    return sp.Max(x, 0, evaluate=False)


_variance = sp.Symbol("v", positive=True)


@claim(
    "marchenko-pastur-with-variance",
    "proved",
    statement="With constant s and t the replica solution is the Marchenko-Pastur law of variance v = s t.",
    conditions="s and t are positive constants. The atom is the larger residue at z = 0, as for eq. 5.",
    method="The equations of case 3 leave a quadratic for chi_w, whose discriminant gives edges and density.",
    printed={
        "115": equation(
            rho,
            _plus(1 - alpha) * sp.DiracDelta(lam)
            + sp.sqrt(_plus(lambda_plus - lam) * _plus(lam - lambda_minus)) / (2 * sp.pi * lam * _variance),
        ),
        "115 lower edge": equation(lambda_minus, (1 - sp.sqrt(alpha)) ** 2 * _variance),
        "115 upper edge": equation(lambda_plus, (1 + sp.sqrt(alpha)) ** 2 * _variance),
        "115 variance": equation(_variance, Average(s, s) * Average(t, t)),
    },
)
def marchenko_pastur_with_variance(printed: Printed, models: Models) -> Check:
    size = sp.Dummy(positive=True)

    def constant(expr: sp.Expr) -> sp.Expr:
        return with_law(with_law(expr, s, size), t, _variance / size)

    yield identical(constant(value_of(_variance, printed["115 variance"])), _variance, "v = s t")
    scalar = {chi: constant(right) for chi, right in derive(models.case3).scalar_equations.items()}
    yield identical(scalar[chi_s], size * scalar[chi_w], "chi_s = s chi_w")
    closed = scalar[chi_w].subs(chi_t, scalar[chi_t]).subs({chi_s: size * chi_w, z: lam})
    a, b, c = sp.Poly(sp.numer(sp.cancel(chi_w - closed)), chi_w).all_coeffs()

    edges = dict(printed[f"115 {end} edge"].args for end in _ENDS)
    atom, bulk = sp.Poly(value_of(rho, printed["115"]), sp.DiracDelta(lam), domain=sp.EX).all_coeffs()
    inside = bulk.replace(sp.Max, sp.Add).xreplace(edges)
    yield identical(
        inside**2, (4 * a * c - b**2) / (2 * sp.pi * a) ** 2, "in the band, rho^2 = (Im chi_w/pi)^2"
    )
    example = {alpha: 4, _variance: 3}
    signs = [sp.sign(bulk.xreplace(edges).subs(example | {lam: point})) for point in (2, 4, 26, 28)]
    yield equal(signs, [0, 1, 1, 0], "at alpha = 4 and v = 3 the density is positive on [3, 27] alone")
    residue = sp.Dummy()
    at_zero = sp.cancel(a * residue**2 / lam + b * residue + c * lam).subs(lam, 0)
    yield identical(atom.doit(), sp.Max(*sp.roots(at_zero, residue)), "the atom is the residue")


def _interval(law: str) -> tuple[float, float]:
    ends = re.findall(r"[\d.]+", law)
    return float(ends[0]), float(ends[-1])


def _averages(low: float, high: float, x: float) -> tuple[float, float]:
    """<s/(1 - s x)> and <(s/(1 - s x))^2> for s uniform on [low, high], or constant."""
    near, far, width = 1 - high * x, 1 - low * x, (high - low) * x
    mean = math.log1p(width / near) / width if width else 1 / near
    return (mean - 1) / x, (1 / (near * far) - 2 * mean + 1) / x**2


def _bisect(is_past: Callable[[float], bool], start: float, end: float) -> float:
    for _ in range(50):
        middle = (start + end) / 2
        start, end = (start, middle) if is_past(middle) else (middle, end)
    return (start + end) / 2


def true_edges(experiment: Experiment, model: Any) -> tuple[float, float]:
    """Both edges in doubles, for alpha > 1: where the factor of q reaches 1 on the real solutions.

    Those are followed by m = v S1 = u T1, which is 0 at z = infinity and -1 at z = 0.
    """
    form = real_axis_form(model)
    (point,) = sp.solve(form.residuals[0], z)
    outputs = [point, form.stability.subs(z, point), form.residuals[1].subs(z, point)]
    evaluate = sp.lambdify([u, v, S1, S2, T1, T2], outputs, "math")
    of_s, of_t, ratio = _interval(experiment.s), _interval(experiment.t), experiment.alpha

    def solution(m: float) -> list[float]:
        gap_s, gap_t = ((0, 1 / of_s[1]), (0, 1 / of_t[1])) if m > 0 else ((1 / of_s[0], 1e3), (-1e3, 0))
        at_v = _bisect(lambda x: x * _averages(*of_s, x)[0] > m, *gap_s)
        at_u = _bisect(lambda x: ratio * x * _averages(*of_t, x)[0] > m, *gap_t)
        return evaluate(at_u, at_v, *_averages(*of_s, at_v), *(ratio * T for T in _averages(*of_t, at_u)))

    edges = []
    for start, end in ((-1, -ratio), (0, ratio)):
        edge, factor, residual = solution(_bisect(lambda m: solution(m)[1] > 1, start, end))
        close([factor, residual], [1, 0], 9, f"case {experiment.name}: the edge conditions")
        edges.append(edge)
    return edges[0], edges[1]


_CORRECTED = {
    "1a": ("1.95575", "32.44628"),
    "1b": ("2.76953", "28.73040"),
    "1c": ("2.94395", "27.47883"),
    "2a": ("2.76351", "28.75418"),
    "2b": ("2.94363", "27.48112"),
    "2c": ("2.98606", "27.12374"),
    "3": ("1.62358", "35.83581"),
}


@claim(
    "caption-edges",
    "refuted",
    statement="The smallest and largest eigenvalues are those that the captions of figures 1-3 give.",
    counterexample="Ten of the 14 values are off by more than a unit of their last digit, and by up to 0.12: "
    "case 3 ends at 35.83581, not at 35.713.",
    correction="The supports are "
    + "; ".join(f"case {name} [{low}, {high}]" for name, (low, high) in _CORRECTED.items())
    + ".",
    method="The derived equations of case 3 are solved on the real axis, by bisection, for the points at "
    "which the factor of q is 1.",
    printed={
        f"caption {experiment.name} {end}": equation(name, sp.Float(text, len(text) - 1))
        for experiment in EXPERIMENTS
        for (end, name), text in zip(_ENDS.items(), experiment.caption_edges, strict=True)
    },
)
def caption_edges(printed: Printed, models: Models) -> Check:
    errors = []
    for experiment in EXPERIMENTS:
        name, edges = experiment.name, true_edges(experiment, models.case3)
        shown = tuple(f"{edge:.5f}" for edge in edges)
        yield require(shown == _CORRECTED[name], f"case {name} lies on [{', '.join(shown)}]", "numeric")
        for end, edge in zip(_ENDS, edges, strict=True):
            caption = printed[f"caption {name} {end}"].rhs
            errors.append(abs(float(str(caption)) - edge))
            if errors[-1] > 1e-3:
                yield differs(sp.Float(str(caption)), edge, f"the {end} edge of case {name}")
    yield require(sum(error > 1e-3 for error in errors) == 10, "ten values are off", "numeric")
    yield close(max(errors), 0.123, 2, "the largest error is 0.12")


CLAIMS = [uniform_laws, marchenko_pastur_with_variance, caption_edges]
