"""The Feynman diagrams of E[Tr (X X^T)^k]/N, with no replica in them.

The trace is a ring of 2k entries of X. Entries 2j and 2j + 1 share a column index, and entries 2j + 1 and
2j + 2 a row index. By Wick's theorem its mean is a sum over pairings of the entries, each pair giving
m_ij theta_{mu nu}/N. The indices then close into loops: a row loop through a pairs is Tr M^a = N <s^a>, and
a column loop through b pairs is Tr Theta^b = N alpha <t^b>.

>>> [diagram.weight for diagram in planar_pairings(2)]
[alpha**2*<s**2>_s*<t>_t**2, alpha*<s>_s**2*<t**2>_t]
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from derivations.algebra import Average
from derivations.symbols import alpha, s, t

__all__ = ["Pairing", "finite_moment", "pairings", "planar_moment", "planar_pairings", "trace_covariance"]

_MAX_ORDER = 7  # 135,135 pairings
_MAX_PLANAR_ORDER = 12  # 208,012 pairings

Pairs = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Pairing:
    """One diagram: the positions 0 to 2k - 1 on the ring, joined two by two.

    Parameters
    ----------
    pairs : tuple of (int, int)
    split : int
        For a product of two traces, the positions below it lie on a ring of their own.

    Examples
    --------
    >>> crossing = Pairing(((0, 2), (1, 3)))
    >>> crossing.is_planar, crossing.order
    (False, 1)
    """

    pairs: Pairs
    split: int = 0

    @property
    def row_loops(self) -> tuple[int, ...]:
        """The number of pairs in each loop of row indices, in ascending order."""
        return self._loops(shift=1)

    @property
    def column_loops(self) -> tuple[int, ...]:
        """The number of pairs in each loop of column indices, in ascending order."""
        return self._loops(shift=0)

    @property
    def is_planar(self) -> bool:
        """Whether no two pairs cross."""
        return not any(a < c < b < d for (a, b), (c, d) in combinations(sorted(self.pairs), 2))

    @property
    def order(self) -> int:
        """The power of 1/N that the diagram carries."""
        return len(self.pairs) + 1 - len(self.row_loops) - len(self.column_loops)

    @property
    def weight(self) -> sp.Expr:
        """The diagram's value, without its power of 1/N."""
        rows = (Average(s**length, s) for length in self.row_loops)
        columns = (alpha * Average(t**length, t) for length in self.column_loops)
        return sp.Mul(*rows, *columns)

    def _loops(self, shift: int) -> tuple[int, ...]:
        unvisited = {a: b for pair in self.pairs for a, b in (pair, pair[::-1])}
        lengths = []
        while unvisited:
            position, length = next(iter(unvisited)), 0
            while position in unvisited:
                partner = unvisited.pop(position)
                del unvisited[partner]
                position = self._sharing_index(partner, shift)
                length += 1
            lengths.append(length)
        return tuple(sorted(lengths))

    def _sharing_index(self, position: int, shift: int) -> int:
        start, end = (0, self.split) if position < self.split else (self.split, 2 * len(self.pairs))
        return start + (((position + shift) ^ 1) - shift - start) % (end - start)


def pairings(k: int) -> list[Pairing]:
    """All (2k - 1)!! diagrams of Tr (X X^T)^k.

    Parameters
    ----------
    k : int
        From 1 to 7.

    Returns
    -------
    list of Pairing

    Raises
    ------
    ValueError
        If k is out of that range.

    Examples
    --------
    >>> len(pairings(3))
    15
    """
    return [Pairing(pairs) for pairs in _matchings(_ring(k, _MAX_ORDER))]


def planar_pairings(k: int) -> list[Pairing]:
    """The diagrams with no crossing, which alone survive as N grows. Catalan's numbers count them.

    Parameters
    ----------
    k : int
        From 1 to 12.

    Returns
    -------
    list of Pairing

    Raises
    ------
    ValueError
        If k is out of that range.

    Examples
    --------
    >>> len(planar_pairings(3))
    5
    """
    return [Pairing(pairs) for pairs in _planar_matchings(_ring(k, _MAX_PLANAR_ORDER))]


def planar_moment(k: int) -> sp.Expr:
    """<lambda^k> in the limit of large N: the sum of the planar diagrams' weights.

    Parameters
    ----------
    k : int
        From 1 to 12.

    Returns
    -------
    sympy.Expr
        In alpha and the moments of s and t.

    Raises
    ------
    ValueError
        If k is out of that range.

    Examples
    --------
    >>> planar_moment(1)
    alpha*<s>_s*<t>_t
    """
    return _total(planar_pairings(k), sp.S.One)


def finite_moment(k: int, N: sp.Expr | int) -> sp.Expr:
    """E[Tr (X X^T)^k]/N for Gaussian entries, exact at any N: the sum over all diagrams.

    Parameters
    ----------
    k : int
        From 1 to 7.
    N : int or sympy.Expr

    Returns
    -------
    sympy.Expr

    Raises
    ------
    ValueError
        If k is out of that range.

    Examples
    --------
    >>> finite_moment(2, 10) - planar_moment(2)
    alpha*<s**2>_s*<t**2>_t/10
    """
    return _total(pairings(k), sp.sympify(N, strict=True))


def trace_covariance(j: int, k: int, N: sp.Expr | int) -> sp.Expr:
    """The covariance of Tr (X X^T)^j and Tr (X X^T)^k for Gaussian entries, exact at any N.

    It is the sum over the diagrams that join the two rings.

    Parameters
    ----------
    j, k : int
        Positive, with j + k <= 7.
    N : int or sympy.Expr

    Returns
    -------
    sympy.Expr

    Raises
    ------
    ValueError
        If j or k is out of that range.

    Examples
    --------
    >>> trace_covariance(1, 1, 10)
    2*alpha*<s**2>_s*<t**2>_t
    """
    split = len(_ring(j, _MAX_ORDER - 1))
    points = range(split + len(_ring(k, _MAX_ORDER - j)))
    joined = [pairs for pairs in _matchings(tuple(points)) if any(a < split <= b for a, b in pairs)]
    size = sp.sympify(N, strict=True)
    return sp.expand(size * _total([Pairing(pairs, split) for pairs in joined], size))


def _total(diagrams: list[Pairing], N: sp.Expr) -> sp.Expr:
    shapes = [(diagram.row_loops, diagram.column_loops) for diagram in diagrams]
    example = dict(zip(shapes, diagrams, strict=True))
    counts = Counter(shapes).items()
    return sp.Add(*(count * example[shape].weight / N ** example[shape].order for shape, count in counts))


def _ring(k: int, limit: int) -> tuple[int, ...]:
    if k not in range(1, limit + 1):
        raise ValueError(f"the power k must be an integer from 1 to {limit}, not {k!r}")
    return tuple(range(2 * int(k)))


def _matchings(points: tuple[int, ...]) -> Iterator[Pairs]:
    if not points:
        yield ()
    for j in range(1, len(points)):
        for rest in _matchings(points[1:j] + points[j + 1 :]):
            yield ((points[0], points[j]), *rest)


def _planar_matchings(points: tuple[int, ...]) -> Iterator[Pairs]:
    if not points:
        yield ()
    for j in range(1, len(points), 2):
        outside = list(_planar_matchings(points[j + 1 :]))
        for inside in _planar_matchings(points[1:j]):
            yield from (((points[0], points[j]), *inside, *rest) for rest in outside)
