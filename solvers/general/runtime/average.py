"""Average a site's integrands over its laws.

A few atoms are summed. One variable may have any law: in it the integrands are polynomials over D or D^2,
of known degree, so their values at a few nodes determine them. The weights of those nodes follow from the
partial fractions of 1/D and the law's Stieltjes transform at its roots. The rule is exact, however close
to the support a root lies.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

from solvers.general.runtime.arithmetic import (
    DOUBLE_BITS,
    Context,
    Precisions,
    Scalar,
    derivative,
    dot,
    polynomial_at,
    polynomial_roots,
    solve,
)
from solvers.general.runtime.law import Law

MAX_NODES = 20_000
SERIES_TERMS = 18  # in 1/y, which give the transforms at a pole that is far enough out
LEAST_SEPARATION = 2.0**-8  # closer poles cancel too many digits of their partial fractions


class Site(NamedTuple):
    """`function` gives D, then `values` integrands, then their derivatives.

    For each variable, `degrees` has those of D, of the values times D, and of the derivatives times D^2;
    or None if the integrands are not rational in it.
    """

    function: Callable[..., list[Scalar]]
    variables: Sequence[int]
    values: int
    degrees: Sequence[tuple[int, int, int] | None]


class Joint(NamedTuple):
    """A joint law: the indices of its variables, and its atoms as (row, weight)."""

    variables: Sequence[int]
    atoms: Sequence[tuple[Sequence[Fraction], Fraction]]


class Watch:
    """What must not come near 0 unnoticed while a root is followed."""

    def __init__(self) -> None:
        self.values: list[Scalar] = []
        self.clearances: list[Scalar] = []  # for each rule, how far its poles are from the law's landmarks
        self.poles: list[list[tuple[Scalar, Scalar]]] = []  # for each rule, the poles and their clearances
        self.cuts = 0  # how many poles lie on a density


class NeedsAtoms(ValueError):
    """No exact rule is known for this site and these laws."""


@cache
def _nodes(count: int, forbidden: Fraction) -> list[Fraction]:
    """0, and then Leja points of [-1, 1], so that any first few are well spread."""
    pool = [Fraction(round(1021 * math.cos(k * math.pi / 200)), 1024) for k in range(201)]
    nodes = [Fraction(0)]
    scores = {y: abs(float(y)) for y in pool if y != forbidden}
    while len(nodes) < count:
        nodes.append(max(scores, key=scores.__getitem__))
        scores = {y: score * abs(float(y) - float(nodes[-1])) for y, score in scores.items()}
    return nodes


@cache
def _interpolation(count: int, forbidden: Fraction) -> list[list[Fraction]]:
    """Row k takes the values at the nodes to the coefficient of y^k."""
    nodes = _nodes(count, forbidden)
    rows = [[y**k for k in range(count)] + [Fraction(y == other) for other in nodes] for y in nodes]
    return solve(rows)[1]


class Averager:
    """One site with its laws."""

    def __init__(self, site: Site, laws: Sequence[Law], joints: Sequence[Joint], numbers: Precisions) -> None:
        self._site, self._numbers = site, numbers
        shared = [joint for joint in joints if len(set(joint.variables) & set(site.variables)) > 1]
        lone = [v for v in site.variables if not any(v in joint.variables for joint in shared)]
        rational = [v for v in lone if site.degrees[site.variables.index(v)] and not laws[v].is_few]
        exact = max(rational, key=lambda v: (bool(laws[v].intervals), len(laws[v].atoms)), default=None)
        self._law = None if exact is None else laws[exact]
        for v in (v for v in lone if v != exact):
            atoms = laws[v].nodes()
            if atoms is None:
                raise NeedsAtoms
            shared.append(Joint([v], [([value], weight) for value, weight in atoms]))
        if math.prod(len(joint.atoms) for joint in shared) > MAX_NODES:
            raise ValueError(
                f"an average runs over more than the limit of {MAX_NODES:,} combinations of atoms"
            )
        self._atoms = []
        for combination in product(*(joint.atoms for joint in shared)):
            rows = zip(shared, combination, strict=True)
            values = {v: x for joint, (row, _) in rows for v, x in zip(joint.variables, row, strict=True)}
            weight = math.prod((weight for _, weight in combination), start=Fraction(1))
            self._atoms.append(([values.get(v, Fraction(0)) for v in site.variables], weight))
        self._position = 0 if exact is None else site.variables.index(exact)
        self._tables: dict[int, tuple[Scalar, ...]] = {}

    def _table(self, ctx: Context) -> tuple[Scalar, ...]:
        """The atoms, the nodes, the interpolation matrices, and the law's origin and reach."""
        if ctx.bits not in self._tables:
            table: list[Scalar] = [
                [(list(map(ctx.real, row)), ctx.real(weight)) for row, weight in self._atoms]
            ]
            if law := self._law:
                sizes = [degree + 1 for degree in self._site.degrees[self._position] or ()]
                zero = -law.origin / law.reach  # where a denominator may well vanish
                zero = zero if zero and zero in _nodes(max(sizes), Fraction(0)) else Fraction(0)
                table.append([ctx.real(law.origin + law.reach * y) for y in _nodes(max(sizes), zero)])
                own, *others = ([list(map(ctx.real, row)) for row in _interpolation(n, zero)] for n in sizes)
                table += [own, [list(zip(*rows, strict=True)) for rows in others]]
                table += [ctx.real(law.origin), ctx.real(law.reach)]
            self._tables[ctx.bits] = tuple(table)
        return self._tables[ctx.bits]

    def __call__(
        self, ctx: Context, constants: Sequence[Scalar], inputs: Sequence[Scalar], watch: Watch | None
    ) -> list[Scalar]:
        totals: list[Scalar] = []
        for values, weight in self._table(ctx)[0]:
            if self._law:
                outputs = self._by_rule(ctx, constants, values, inputs, watch)
            else:
                denominator, *outputs = self._site.function(ctx, constants, *values, *inputs)
                if watch:
                    watch.values.append(denominator)
            if len(self._atoms) == 1:
                return outputs
            totals = (
                [t + weight * x for t, x in zip(totals, outputs, strict=True)]
                if totals
                else [weight * x for x in outputs]
            )
        return totals

    def _by_rule(
        self,
        ctx: Context,
        constants: Sequence[Scalar],
        values: list[Scalar],
        inputs: Sequence[Scalar],
        watch: Watch | None,
    ) -> list[Scalar]:
        _, nodes, to_coefficients, (for_values, for_slopes), *_ = self._table(ctx)
        before, after, function = values[: self._position], values[self._position + 1 :], self._site.function
        samples = [function(ctx, constants, *before, node, *after, *inputs) for node in nodes]
        D, *columns = zip(*samples, strict=True)
        coefficients = [dot(row, D) for row in to_coefficients]
        plain, squared = self._mean_powers(ctx, coefficients, len(nodes), watch)
        first = [d * dot(column, plain) for d, column in zip(D, for_values, strict=False)]
        second = [d * d * dot(column, squared) for d, column in zip(D, for_slopes, strict=False)]
        count = self._site.values
        return [dot(first, column) for column in columns[:count]] + [
            dot(second, column) for column in columns[count:]
        ]

    def _mean_powers(
        self, ctx: Context, D: list[Scalar], count: int, watch: Watch | None
    ) -> tuple[list[Scalar], list[Scalar]]:
        """<y^j/D> and <y^j/D^2> for j < count."""
        assert self._law
        while len(D) > 1 and not D[-1]:
            D = D[:-1]
        poles = polynomial_roots(ctx, D)
        if watch:
            self._watch(ctx, D, poles, watch)
        if all(abs(p - q) > LEAST_SEPARATION * (abs(p) + abs(q)) for p, q in combinations(poles, 2)):
            return self._partial_fractions(ctx, D, poles, count)
        # A multiple root is split by a rounding error, and what that cancels is paid for in precision.
        bits = ctx.bits
        finer = self._numbers.at(4 * bits)
        D = [finer.complex(c) for c in D]
        D[0] += finer.power_of_two(-bits) * (D[0] or D[-1])
        results = self._partial_fractions(finer, D, polynomial_roots(finer, D), count)
        ctx = self._numbers.at(bits)
        return [ctx.complex(x) for x in results[0]], [ctx.complex(x) for x in results[1]]

    def _watch(self, ctx: Context, D: list[Scalar], poles: list[Scalar], watch: Watch) -> None:
        """Distances are chordal, so that a pole may pass through infinity."""
        assert self._law
        seen, places = [], [(pole, *self._law.clearance(ctx, pole)) for pole in poles]
        for pole, distance, is_on_cut in places:
            # Two poles that meet from the two sides of the density pinch it, which is a singular point too.
            facing = (
                other for other, _, is_near in places if is_on_cut and is_near and other.imag * pole.imag < 0
            )
            seen.append(
                (pole, min([distance, *(abs(pole - other) / 2 for other in facing)]) / (1 + abs(pole)))
            )
            watch.cuts += is_on_cut
        watch.poles.append(seen)
        watch.clearances.append(min((clearance for _, clearance in seen), default=1))
        watch.values.append(polynomial_at(D, 0.3 + 1.7j))  # anywhere off the axis: it tells the size of D

    def _partial_fractions(
        self, ctx: Context, D: list[Scalar], poles: list[Scalar], count: int
    ) -> tuple[list[Scalar], list[Scalar]]:
        assert self._law
        if not poles:
            moments = self._law.moments(ctx, count)[:count]
            return [moment / D[0] for moment in moments], [moment / (D[0] * D[0]) for moment in moments]
        if len(poles) == 1:
            (T, U), residue = self._pole_powers(ctx, poles[0], count), 1 / D[1]
            square = residue * residue
            return [residue * t for t in T], [square * u for u in U]
        slope = derivative(D)
        plain, squared, bend = [0] * count, [0] * count, derivative(slope)
        for pole in poles:
            (T, U), residue = self._pole_powers(ctx, pole, count), 1 / polynomial_at(slope, pole)
            square, mixing = residue * residue, residue * polynomial_at(bend, pole)
            plain = [total + residue * t for total, t in zip(plain, T, strict=True)]
            squared = [total + square * (u - mixing * t) for total, t, u in zip(squared, T, U, strict=True)]
        return plain, squared

    def _pole_powers(self, ctx: Context, pole: Scalar, count: int) -> tuple[list[Scalar], list[Scalar]]:
        """<y^j/(y - pole)> and <y^j/(y - pole)^2>. Their recurrence is stable upwards for a near pole."""
        if abs(pole) > ctx.power_of_two(max(ctx.bits, DOUBLE_BITS + 1) // SERIES_TERMS):
            return self._far_powers(ctx, pole, count)
        return self._near_powers(ctx, pole, count)

    def _near_powers(self, ctx: Context, pole: Scalar, count: int) -> tuple[list[Scalar], list[Scalar]]:
        assert self._law
        *_, origin, reach = self._table(ctx)
        first, second = self._law.transform(self._numbers, ctx, origin + reach * pole)
        T, U = [first * reach], [second * (reach * reach)]
        for moment in self._law.moments(ctx, count)[: count - 1]:
            U.append(T[-1] + pole * U[-1])
            T.append(moment + pole * T[-1])
        return T, U

    def _far_powers(self, ctx: Context, pole: Scalar, count: int) -> tuple[list[Scalar], list[Scalar]]:
        assert self._law
        T, U, ratio = [0], [0], 1 / pole
        for moment in reversed(self._law.moments(ctx, count + SERIES_TERMS + 1)):
            T.append((T[-1] - moment) * ratio)
            U.append((U[-1] - T[-1]) * ratio)
        return T[: -count - 1 : -1], U[: -count - 1 : -1]
