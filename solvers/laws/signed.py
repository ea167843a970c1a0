"""Laws on the whole real line, for the solver of any derived model.

A signed law is a mixture of laws on [0, inf), each mirrored or shifted to its place. Its Stieltjes transform
and its moments are the weighted sums of theirs. A point that doubles cannot serve is redone in mpmath.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np
from mpmath import mpc, mpf

from solvers.laws.atoms import Atoms, atoms_text
from solvers.laws.base import End, Law, Position, bits_below_one
from solvers.laws.families import Beta
from solvers.laws.gauss import rule_from_moments, rule_from_points
from solvers.laws.mixture import Mixture, mix
from solvers.laws.parts import Part
from solvers.laws.uniform import Uniform
from solvers.numerics import exact, limits
from solvers.numerics.arithmetic import MP, to_double, to_mpf, working
from solvers.numerics.types import Doubles

Exponent: TypeAlias = Fraction | None
_DOUBLE_BITS = 64  # the working precision behind a result in doubles
_GUARD = 16
_MANY_ATOMS = 100  # from here on, a Gauss rule in doubles is quicker without exact moments


class SignedLaw:
    """A law on the real line. Make one with `as_signed_law`.

    Attributes
    ----------
    atoms : list of (Fraction, Fraction)
        The values that carry mass, ascending, and their weights.
    intervals : list of (low, high)
        Where the density lives, disjoint and ascending. An end is a Fraction or an infinity. An irrational
        end is moved inwards by far less than `max_digits` can show.
    exponents : list of (Fraction or None, Fraction or None)
        For each interval, the powers b of density ~ distance^b at its ends; None for no pure power, and at
        an infinity.
    breaks : list of Fraction
        The finite points where the density may not be analytic, ascending, with the intervals' ends.
    lowest, highest : Fraction or an infinity
        The ends of the whole support.
    is_bounded : bool
    max_digits : int
        The most digits that the law is known to.
    uncertainty : float
        The relative error of a density that is known only in doubles, else 0.
    input_bits : int
        The length of its longest parameter.
    """

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = _canonical(parts)
        self._placed = [(part, part.law) for part in self.parts if part.law]
        self._continuous = [(part, law) for part, law in self._placed if not isinstance(law, Atoms)]
        self._zero = 1 - sum((part.weight * law.mass for part, law in self._placed), Fraction(0))
        ends = [part.place(end.position) for part, law in self._placed for end in (law.lowest, law.highest)]
        ends += [Fraction(0)] * bool(self._zero)
        self.lowest: Position = min(ends)
        self.highest: Position = max(ends)
        self.is_bounded = -math.inf < self.lowest and self.highest < math.inf
        self.max_digits = min((law.max_digits for _, law in self._placed), default=limits.DIGITS)
        self.uncertainty = max((law.uncertainty for _, law in self._placed), default=0.0)
        self.input_bits = max(
            (law.input_bits + exact.length_in_bits(part.weight, part.shift) for part, law in self._placed),
            default=1,
        )
        self.intervals, self.exponents = self._connected()
        inner = {part.place(point) for part, law in self._continuous for point in law.breaks()}
        self.breaks = sorted(point for point in inner if isinstance(point, Fraction))
        self._rules: dict[tuple[int, int | None], tuple[np.ndarray, np.ndarray]] = {}

    @cached_property
    def atoms(self) -> list[tuple[Fraction, Fraction]]:
        """The values that carry mass, ascending, and their weights."""
        sides: dict[int, list[tuple[Fraction, Fraction]]] = {-1: [], 1: []}
        for part, law in self._placed:
            if isinstance(law, Atoms):
                sides[part.sign] = [(part.sign * value, part.weight * share) for value, share in law.exact]
        return sides[-1][::-1] + [(Fraction(0), self._zero)] * bool(self._zero) + sides[1]

    def _connected(self) -> tuple[list[tuple[Position, Position]], list[tuple[Exponent, Exponent]]]:
        spans = [
            [replace(end, position=part.place(end.position)) for end in (law.lowest, law.highest)][
                :: part.sign
            ]
            for part, law in self._continuous
        ]
        intervals: list[tuple[Position, Position]] = []
        for low, high in sorted((first.position, last.position) for first, last in spans):
            if intervals and low <= intervals[-1][1]:
                intervals[-1] = intervals[-1][0], max(high, intervals[-1][1])
            else:
                intervals.append((low, high))
        lows, highs = [span[0] for span in spans], [span[1] for span in spans]
        return intervals, [(_exponent(lows, low), _exponent(highs, high)) for low, high in intervals]

    def stieltjes(self, x: np.ndarray, order: int = 1, bits: int | None = None) -> list[np.ndarray]:
        """The averages <1/(x - s)^k> for k = 1..order.

        Parameters
        ----------
        x : array of any shape
            Points off the support: on either side of the real axis however close, or on it.
        order : int
        bits : int, optional
            The working precision, for an object array of mpmath numbers. Without it, doubles.

        Returns
        -------
        list of arrays
            Shaped as x: complex128, or objects that are `MP.mpc`. In doubles each is the average at a point
            within a few roundings of x, to a few roundings of its modulus.

        Raises
        ------
        AccuracyError
            If the law's quadrature fails at a point.

        Examples
        --------
        >>> from solvers.laws import as_signed_law
        >>> as_signed_law("atoms(-1,1)").stieltjes(np.array([3.0]), 2)
        [array([0.375+0.j]), array([0.15625+0.j])]
        """
        if bits is not None:
            with working(bits + _GUARD):
                rows = [self._precise_stieltjes(each, order) for each in np.ravel(x)]
            return list(np.array(rows, dtype=object).T.reshape(order, *np.shape(x)))
        points = np.asarray(x, dtype=complex).ravel()
        sums = np.zeros((order, len(points)), dtype=complex)
        with np.errstate(all="ignore"):
            for part, law in self._placed if len(points) else ():
                own = part.sign * (points - float(part.shift)) if part.sign < 0 or part.shift else points
                for k, values in enumerate(law.stieltjes(own, order)):
                    sums[k] += values * (float(part.weight) * part.sign ** (k + 1))
            if self._zero:
                sums += float(self._zero) * np.cumprod([1 / points] * order, axis=0)
        if self._continuous and not np.isfinite(sums).all():
            with working(_DOUBLE_BITS):
                for index in np.flatnonzero(~np.isfinite(sums).all(axis=0) & np.isfinite(points)):
                    if points[index].imag or not self._holds(points[index].real):
                        sums[:, index] = self._precise_stieltjes(points[index], order)
        return list(sums.reshape(order, *np.shape(x)))

    def _holds(self, x: float) -> bool:
        return any(low <= x <= high for low, high in self.intervals) or any(x == a for a, _ in self.atoms)

    def _precise_stieltjes(self, given: mpc | complex, order: int) -> list[mpc]:
        x = MP.convert(given)
        x = x if x.imag else x.real
        sums = [MP.mpc(to_mpf(self._zero) / x**k if self._zero else 0) for k in range(1, order + 1)]
        for part, law in self._placed:
            with MP.workprec(2 * MP.prec + self.input_bits):  # keeps the distance of x from an end
                own = part.sign * (x - to_mpf(part.shift))
            for k, value in enumerate(law.precise_stieltjes(own, order)):
                sums[k] += value * to_mpf(part.weight * part.sign ** (k + 1))
        return sums

    def moment(self, k: int, bits: int | None = None) -> Fraction | mpf:
        """The moment <s^k>, for k >= 0.

        Parameters
        ----------
        k : int
        bits : int, optional
            The precision of a moment that is not rational, relative to <|s|^k>. By default that of a double.

        Returns
        -------
        Fraction or mpf
            A Fraction wherever the law's moments are rational.

        Raises
        ------
        ValueError
            If the law's tail is too heavy for this moment.

        Examples
        --------
        >>> from solvers.laws import as_signed_law
        >>> as_signed_law("beta(2,2,-1,1)").moment(2)
        Fraction(1, 5)
        """
        k = exact.whole_number(k, "the order of a moment", 0, 2 * limits.MOMENT_ORDER)
        self._check_moment(k)
        with working((bits or _DOUBLE_BITS) + _GUARD):
            terms = [(part.weight, _placed_moment(part, law, k)) for part, law in self._placed]
            if not k or all(isinstance(value, Fraction) for _, value in terms):
                return sum((weight * value for weight, value in terms), Fraction(0)) if k else Fraction(1)
            return MP.fdot((to_mpf(weight), to_mpf(value)) for weight, value in terms)

    def _check_moment(self, k: int) -> None:
        if k and not all(law.has_moment(k) for _, law in self._placed):
            raise ValueError(f"the law {self} has no finite moment of order {k}")

    def quantiles(self, n: int) -> Doubles:
        """The diagonal of an n x n matrix with this law, ascending: the mid-quantiles of each part."""
        totals = [0, *(round(total * n) for total in accumulate(part.weight for part in self.parts))]
        values = [
            float(part.shift) + part.sign * part.law.eigenvalues(last - first)
            if part.law
            else np.zeros(last - first)
            for part, (first, last) in zip(self.parts, pairwise(totals), strict=True)
            if last > first
        ]
        return np.sort(np.concatenate([np.zeros(0), *values]))

    def gauss_rule(self, m: int, bits: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The m-point rule that averages every polynomial of degree below 2 m exactly.

        Parameters
        ----------
        m : int
        bits : int, optional
            The working precision. Without it, doubles.

        Returns
        -------
        nodes, weights : arrays
            Of doubles, or of `MP.mpf`; the nodes ascend. A law of at most m atoms gives those atoms.

        Raises
        ------
        ValueError
            If the law lacks a moment of order 2 m - 1.

        Examples
        --------
        >>> from solvers.laws import as_signed_law
        >>> as_signed_law("uniform(-1,1)").gauss_rule(2)
        (array([-0.57735027,  0.57735027]), array([0.5, 0.5]))
        """
        m = exact.whole_number(m, "the size of a Gauss rule", 1, limits.MOMENT_ORDER)
        self._check_moment(2 * m - 1)
        if (m, bits) not in self._rules:
            with working(bits or _DOUBLE_BITS):
                columns = self._gauss_rule(m, in_doubles=bits is None)
                convert, kind = (to_double, float) if bits is None else (to_mpf, object)
                nodes, weights = (np.array([*map(convert, column)], dtype=kind) for column in columns)
            nodes.flags.writeable = weights.flags.writeable = False
            self._rules[m, bits] = nodes, weights
        return self._rules[m, bits]

    def _gauss_rule(self, m: int, in_doubles: bool) -> tuple[Sequence[object], Sequence[object]]:
        count = bool(self._zero) + sum(law.cost for _, law in self._placed if isinstance(law, Atoms))
        if not self._continuous and count <= m:
            return [value for value, _ in self.atoms], [weight for _, weight in self.atoms]
        if not (self.uncertainty or (in_doubles and count > max(m, _MANY_ATOMS))):
            return rule_from_moments(lambda count: [to_mpf(self.moment(k, MP.prec)) for k in range(count)], m)
        points, weights = [np.zeros(1)], [np.array([float(self._zero)])]
        for part, law in self._placed:
            own, shares = law.discretised(m)
            points.append(float(part.shift) + part.sign * own)
            weights.append(float(part.weight) * shares)
        nodes, shares = rule_from_points(np.concatenate(points), np.concatenate(weights), m)
        return nodes.tolist(), shares.tolist()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SignedLaw) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @cached_property
    def _identity(self) -> object:
        return tuple(self.atoms), frozenset(part for part, _ in self._continuous), self.max_digits

    def __getstate__(self) -> dict[str, object]:
        return {"parts": self.parts}

    def __setstate__(self, state: dict[str, Sequence[Part]]) -> None:
        SignedLaw.__init__(self, state["parts"])

    def __repr__(self) -> str:
        texts = [(_text(part, law), part.weight) for part, law in self._continuous]
        if self.atoms:
            texts.append((atoms_text(self.atoms), sum((weight for _, weight in self.atoms), Fraction(0))))
        if len(texts) == 1:
            return texts[0][0]
        return f"mixture({','.join(f'{text}:{exact.show(weight)}' for text, weight in texts)})"


def _canonical(parts: Sequence[Part]) -> tuple[Part, ...]:
    """No mixture within a part, no continuous law twice, and the atoms of each sign in one part."""
    flat: list[Part] = []
    for part in parts:
        inner = part.law.parts if isinstance(part.law, Mixture) else [(part.law, Fraction(1))]
        flat += [replace(part, law=law, weight=part.weight * share) for law, share in inner if law]
    weights: dict[Part, Fraction] = {}
    for part in flat:
        if not isinstance(part.law, Atoms):
            key = replace(part, weight=Fraction(1))
            weights[key] = weights.get(key, Fraction(0)) + part.weight
    merged = [replace(part, weight=weight) for part, weight in weights.items()]
    for sign in (-1, 1):
        side = [part for part in flat if isinstance(part.law, Atoms) and part.sign == sign]
        if len(side) > 1:
            total = sum((part.weight for part in side), Fraction(0))
            side = [Part(mix([(part.law, part.weight) for part in side]), total, sign)]
        merged += side
    rest = 1 - sum((part.weight for part in merged), Fraction(0))
    return (*merged, Part(None, rest)) if rest else tuple(merged)


def _exponent(ends: Sequence[End], position: Position) -> Exponent:
    """Of the laws that end at `position`, those with the lowest power set the behaviour."""
    there = [end for end in ends if end.position == position]
    power = min(end.power for end in there)
    is_pure = all(end.coefficient for end in there if end.power == power)
    return Fraction(power) if is_pure and isinstance(position, Fraction) else None


def _placed_moment(part: Part, law: Law, k: int) -> Fraction | mpf:
    """<(shift + sign s)^k>, by the binomial theorem, with guard bits for what that cancels."""
    if law.uncertainty and part.shift and law.highest.position < math.inf:  # no guard bits to be had
        points, weights = law.discretised(k // 2 + 1)
        return MP.fdot(weights.tolist(), [(to_mpf(part.shift) + part.sign * s) ** k for s in points.tolist()])
    factors = {k: Fraction(part.sign**k)}
    if part.shift:
        factors = {j: math.comb(k, j) * part.shift ** (k - j) * part.sign**j for j in range(k + 1)}
    rational = [law.rational_moment(j) if j else Fraction(1) for j in factors]
    if None not in rational:
        return sum(
            (f * (value or 0) for f, value in zip(factors.values(), rational, strict=True)), Fraction(0)
        )
    spread = to_mpf(getattr(law, "width", law.scale) / law.scale)
    with MP.extraprec(k * (3 + bits_below_one(spread)) if part.shift else 0):
        return MP.fdot((to_mpf(factor), law.moment(j) if j else 1) for j, factor in factors.items())


def _text(part: Part, law: Law) -> str:
    """In the parser's syntax, where that has a word for the law."""
    if part.sign > 0 and not part.shift:
        return repr(law)
    if isinstance(law, Uniform | Beta):
        ends = sorted(part.shift + part.sign * end for end in (law.low, law.high))
        name, shapes = ("beta", (law.a, law.b)[:: part.sign]) if isinstance(law, Beta) else ("uniform", ())
        return f"{name}({','.join(map(exact.show, (*shapes, *ends)))})"
    return law.origin or f"{exact.show(part.shift)} {'+' if part.sign > 0 else '-'} {law!r}"
