"""The equations of T. Shinzato's "Asymptotic eigenvalue distribution of Wishart matrices whose components
are not independently and identically distributed" as printed, and the claims about them.

Each module here holds one section and lists its `CLAIMS`; `derivations.claims` shows how to write one.
"""

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Sequence
from functools import cache

from derivations.claims.record import EQUATIONS, Claim, Report
from derivations.paper.experiments import EXPERIMENTS

__all__ = ["EXPERIMENTS", "claims", "verify"]


@cache
def _all_claims() -> tuple[Claim, ...]:
    sections = [
        importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)
    ]
    found = [claim for section in sections for claim in getattr(section, "CLAIMS", ())]
    return tuple(
        sorted(found, key=lambda claim: min(map(EQUATIONS.index, claim.equations), default=len(EQUATIONS)))
    )


def claims(*equations_or_ids: str | int) -> tuple[Claim, ...]:
    """The claims with these ids or about these equations (121, "B1"), or else all, in the paper's order."""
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
    """Check the claims that `claims` selects, and return a result for each.

    `progress` wraps the sequence of claims as they are checked; `tqdm` will do.
    """
    return Report(claim.verify() for claim in progress(claims(*equations_or_ids)))
