"""The equations of T. Shinzato's "Asymptotic eigenvalue distribution of Wishart matrices whose components
are not independently and identically distributed" (arXiv:1605.06840) as printed, and the claims about them.

Each module `eq*` is named after the equation at which it starts, and lists its `CLAIMS`.
`derivations.claims` shows how to write one.
"""

import importlib
import pkgutil
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple, get_args

from derivations.claims.record import EQUATIONS, Claim, Kind, Report, Status
from derivations.paper.experiments import EXPERIMENTS

__all__ = ["EXPERIMENTS", "Counts", "claims", "counts", "faults", "verify"]


@cache
def _all_claims() -> tuple[Claim, ...]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__) if module.name.startswith("eq"))
    return tuple(claim for name in names for claim in importlib.import_module(f"{__name__}.{name}").CLAIMS)


def claims(*equations_or_ids: str | int) -> tuple[Claim, ...]:
    """The claims about the paper, in its order. No check is run.

    Parameters
    ----------
    *equations_or_ids : str or int
        Numbers of equations (121, "B1") or ids of claims. With none, all claims are chosen.

    Returns
    -------
    tuple of Claim

    Raises
    ------
    ValueError
        If there is no such equation or claim.

    Examples
    --------
    >>> claims(48, "self-averaging")
    (<Claim self-averaging: assumed>, <Claim case1-q-zero: proved>)
    """
    chosen: set[Claim] = set()
    for wanted in equations_or_ids:
        name = str(wanted).strip()
        found = [
            claim for claim in _all_claims() if name.lower() == claim.id or name.upper() in claim.equations
        ]
        if not found:
            raise ValueError(
                f"unknown equation or claim {name[:60]!r}: the equations are 1-127, A1-A3, B1-B16 and C1-C5"
            )
        chosen.update(found)
    return tuple(claim for claim in _all_claims() if claim in chosen or not equations_or_ids)


def verify(
    *equations_or_ids: str | int, progress: Callable[[Sequence[Claim]], Iterable[Claim]] = iter
) -> Report:
    """Check claims about the paper.

    Parameters
    ----------
    *equations_or_ids : str or int
        Numbers of equations (121, "B1") or ids of claims. With none, all claims are checked.
    progress : callable, optional
        Wraps the sequence of claims as they are checked; `tqdm` will do.

    Returns
    -------
    Report
        A tuple with a `Result` for each claim. It is true if all of them ended as recorded.

    Raises
    ------
    ValueError
        If there is no such equation or claim.

    Examples
    --------
    >>> (result,) = verify(36)
    >>> result.status, result.evidence[0].text
    ('proved', 'eq. 36 is as derived')
    """
    return Report(claim.verify() for claim in progress(claims(*equations_or_ids)))


def faults() -> tuple[Claim, ...]:
    """The claims that record a fault: errors first, then gaps, loose statements and misprints.

    Returns
    -------
    tuple of Claim

    Examples
    --------
    >>> [claim.id for claim in faults() if claim.kind == "error"]
    ['belief-propagation-ignores-correlation', 'chi-s-at-infinity']
    """
    return tuple(claim for kind in get_args(Kind) for claim in claims() if claim.kind == kind)


class Counts(NamedTuple):
    """The audit in numbers."""

    claims: int
    by_status: dict[Status, int]
    by_kind: dict[Kind, int]  # of the faults
    equations: int
    tested: int  # equations that some check bears on
    definitions: int  # the other equations, which only introduce notation


def counts() -> Counts:
    """Count the claims by status, the faults by kind, and the equations. No check is run.

    Returns
    -------
    Counts
        With the fields `claims`, `by_status`, `by_kind`, `equations`, `tested` and `definitions`.

    Examples
    --------
    >>> found = counts()
    >>> found.tested, found.definitions, found.by_kind["error"]
    (140, 11, 2)
    """
    tested = {number for claim in claims() if claim.check for number in claim.equations}
    defined = {number for claim in claims() if claim.status == "definition" for number in claim.equations}
    statuses, kinds = Counter(claim.status for claim in claims()), Counter(claim.kind for claim in claims())
    return Counts(
        len(claims()),
        {status: statuses[status] for status in get_args(Status)},
        {kind: kinds[kind] for kind in get_args(Kind)},
        len(EQUATIONS),
        len(tested),
        len(defined - tested),
    )
