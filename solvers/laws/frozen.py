"""Frozen scipy.stats laws. They are known in doubles only, which caps the digits."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from solvers.laws.atoms import Atoms, check_atom_count
from solvers.laws.base import End, Law, check_interval
from solvers.laws.continuous import Continuous
from solvers.laws.families import Beta, Gamma, InverseGamma, LogNormal
from solvers.laws.legendre import gauss_rule
from solvers.laws.panels import SIZE, Panels
from solvers.laws.uniform import Uniform
from solvers.numerics import exact, limits
from solvers.numerics.arithmetic import DOUBLE, MP, Arithmetic, to_double, to_mpf
from solvers.numerics.errors import AccuracyError


def from_scipy(given: Any) -> Law:
    if isinstance(given, stats.rv_continuous | stats.rv_discrete) and not given.numargs:
        given = given()
    if not isinstance(given, stats.distributions.rv_frozen):
        raise ValueError("a scipy.stats law must be frozen with its parameters, as in scipy.stats.gamma(2)")
    low, high = given.support()
    if np.ndim(low) or np.ndim(high) or np.isnan(low):
        raise ValueError(f"the parameters of {_name(given)} are invalid, or are arrays")
    if low < 0:
        raise ValueError(f"a variance cannot be negative, but {_name(given)} starts at {low}")
    with np.errstate(all="ignore"):
        law = (
            _discrete(given) if isinstance(given.dist, stats.rv_discrete) else _known(given) or Sampled(given)
        )
    law.max_digits = limits.DIGITS_FROM_DOUBLES
    return law


def _name(frozen: Any) -> str:
    arguments = [*map(str, frozen.args), *(f"{name}={value}" for name, value in frozen.kwds.items())]
    return f"scipy.stats.{frozen.dist.name}({','.join(arguments)})"


def _discrete(frozen: Any) -> Law:
    low, high = frozen.support()
    if high == math.inf:
        raise ValueError(f"{_name(frozen)} has infinitely many atoms; give a finite array of values")
    if hasattr(frozen.dist, "xk"):
        values, weights = frozen.dist.xk + (low - frozen.dist.xk[0]), frozen.dist.pk
    else:
        check_atom_count(int(high - low) + 1)
        values = np.arange(low, high + 1)
        weights = frozen.pmf(values)
    # Weights rounded to 15 digits keep equal masses equal, such as ten times 0.1 and 1.
    pairs = zip(values.tolist(), weights.tolist(), strict=True)
    return Atoms.weighted(
        [(exact.parameter(x, "an atom"), Fraction(f"{weight:.15g}")) for x, weight in pairs]
    )


def _known(frozen: Any) -> Law | None:
    """The same law among those with a closed form."""
    if type(getattr(stats, str(frozen.dist.name), None)) is not type(frozen.dist):
        return None
    family: Any = frozen.dist
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    *shapes, loc, scale = (exact.parameter(np.asarray(given[name])[()], name) for name in names)
    half = Fraction(1, 2)
    match family.name, bool(loc):
        case "uniform", _:
            return Uniform(loc, loc + scale)
        case "beta", _:
            return Beta(shapes[0], shapes[1], loc, loc + scale)
        case "arcsine", _:
            return Beta(half, half, loc, loc + scale)
        case "semicircular", _:
            return Beta(3 * half, 3 * half, loc - scale, loc + scale)
        case "expon", False:
            return Gamma(Fraction(1), scale)
        case "gamma" | "erlang", False:
            return Gamma(shapes[0], scale)
        case "chi2", False:
            return Gamma(shapes[0] / 2, 2 * scale)
        case "invgamma", False:
            return InverseGamma(shapes[0], scale)
        case "lognorm", False:
            return LogNormal(Fraction(math.log(scale)), shapes[0])
    return None


def _exp(log: float) -> Any:
    return MP.exp(log)


class Sampled(Continuous):
    """Piecewise polynomials stand for the density at every precision."""

    uncertainty = 1e-14
    input_bits = 128
    _mass_tolerance = 1e-12

    def __init__(self, frozen: Any) -> None:
        self._frozen = frozen
        self._moments: dict[int, float] = {}
        low, high = map(float, frozen.support())
        check_interval(Fraction(low), high)
        first, self.scale, third = map(float, frozen.ppf([0.25, 0.5, 0.75]))
        self.width = min(third - first, self.scale)
        bulk = np.linspace(frozen.ppf(1e-9), frozen.ppf(1 - 1e-9), 2001)[1:-1]
        if not (frozen.pdf(bulk * (1 + 1e-13)) > 0).all():
            raise ValueError(
                f"the density of {self!r} has a gap; give its parts as a mixture, {{law: weight}}"
            )
        self.lowest, self.highest = self._end(low, 1), self._end(high, -1)
        try:
            if self._panels is None:
                raise AccuracyError("it is too narrow, or its scale too extreme")
        except AccuracyError as error:
            raise ValueError(
                f"{self!r} cannot be normalised in doubles: {error}; give it as a SymPy density"
            ) from None

    def _end(self, position: float, inward: int) -> End:
        """The power, extrapolated from two ranges of distance; the coefficient too, if it is simple."""
        where = position if position == math.inf else exact.parameter(position, "an end of the law")
        estimates = []
        for attempt in (0, 1):
            if position == math.inf:
                s = self.scale * 2.0 ** (40 + 20 * attempt + np.arange(6))
                distances = 1 / s
            else:
                nearest = (
                    self.width * 2.0 ** -(10 + attempt)
                    if position
                    else self.scale * 2.0 ** -(60 + 30 * attempt)
                )
                s = position + inward * nearest * 2.0 ** np.arange(6)
                distances = abs(s - position)
            logs = self._frozen.logpdf(s)
            if not np.isfinite(logs).all():
                if position not in (0, math.inf) and not self._frozen.pdf(s[-1]):
                    raise ValueError(
                        f"the density of {self!r} stops short of the end {position} of its support"
                    )
                return End(where)
            terms = np.column_stack(
                [np.log(distances), np.vander(distances / distances.max(), 5, increasing=True)]
            )
            estimates.append((np.linalg.solve(terms, logs)[0], terms, logs))
        (rough, *_), (power, *_) = estimates
        if not abs(power - rough) < 0.02:
            return End(where)
        simple = Fraction(power).limit_denominator(1000)
        if abs(simple - power) > 1e-7:
            return End(where, Fraction(power))
        first, second = (
            np.linalg.solve(terms[:5, 1:], (logs - float(simple) * terms[:, 0])[:5])[0]
            for _, terms, logs in estimates
        )
        return End(where, simple, partial(_exp, float(second)) if abs(first - second) < 1e-12 else None)

    def formula(self, s: Any) -> Any:
        return MP.exp(float(self._frozen.logpdf(to_double(s))))

    def mass_below(self, s: Any) -> Any:
        return MP.exp(float(self._frozen.logcdf(to_double(s))))

    def _sample(self, low: float, high: float, k: int = 0) -> np.ndarray:
        nodes, weights = gauss_rule(SIZE, DOUBLE)
        s, half = low + (high - low) * (nodes + 1) / 2, (high - low) / 2
        values = self._tilted(s, k) if k else self._frozen.pdf(s)
        poles = [end.position for end in (self.lowest, self.highest) if end.position and end.power < 0]
        if any(abs(low / pole - 1) < 1e-3 and abs(high / pole - 1) < 1e-3 for pole in poles):
            # There the rounding of the nodes spoils the panel's mass, which the cdf still knows.
            return values * self._mass_between(low, high) / self._frozen.pdf(s).dot(weights)
        return values * half

    def _tilted(self, s: np.ndarray, k: int) -> np.ndarray:
        logs, tilt = self._frozen.logpdf(s), k * np.log(s / self.scale)
        if ((logs == -math.inf) & (tilt > 650)).any():
            raise AccuracyError(f"{self!r} underflows in doubles where a moment of order {k} depends on it")
        return np.exp(logs + tilt)

    def _noise(self, low: float, high: float) -> float:
        """Rounding a node to a double moves the density by its slope, which the panel's width gauges."""
        return 2e-14 + 2e-15 * high / (high - low)

    def _mass_between(self, low: float, high: float, k: int = 0) -> float:
        """Weighted by (s/scale)^k. Far out it comes from the density: many a survival function is 1 - cdf."""
        frozen = self._frozen
        if low and high < math.inf:
            mass = (
                frozen.cdf(high) - frozen.cdf(low) if low < self.scale else frozen.sf(low) - frozen.sf(high)
            )
            return float(mass * (low / self.scale) ** k)
        s = (low or high) * np.array([1 / 64, 1, 64])
        logs = frozen.logpdf(s) + np.log(s) + k * np.log(s / self.scale)
        if not logs[1] > -90:
            return 0.0
        mass, check = np.exp(logs[1]) * math.log(64) / abs(np.diff(logs))
        if not abs(mass - check) < 1e-12 * max(1, mass):
            raise AccuracyError(f"{self!r} has a tail that is too heavy for doubles, and is no pure power")
        return float(mass)

    def _precise_averages(self, arithmetic: Arithmetic, v: Any, order: int) -> list[Any]:
        return list(self._trusted_panels(v).averages(arithmetic, np.array([v], dtype=object), order)[:, 0])

    def _precise_angle(self, arithmetic: Arithmetic, v: Any) -> Any:
        return self._trusted_panels(v).angle(arithmetic, np.array([v], dtype=object))[0]

    def _trusted_panels(self, v: Any) -> Panels:
        assert self._panels
        if not self._panels.trusts(1 / v):
            raise AccuracyError(f"{self!r} is known only in doubles, and not this far out")
        return self._panels

    def moment(self, k: int) -> Any:
        if k not in self._moments:
            tilted = replace(
                self._source(),
                sample=partial(self._sample, k=k),
                mass_between=partial(self._mass_between, k=k),
                noise=lambda low, high: 20 * self._noise(low, high),  # the logarithm adds its own
            )
            with np.errstate(all="ignore"):
                self._moments[k] = Panels(tilted).total
        return self._moments[k] * to_mpf(self.scale) ** k

    def _identity(self) -> Any:
        return repr(self), self.scale, self.width

    def __repr__(self) -> str:
        return _name(self._frozen)
