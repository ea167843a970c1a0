"""A claim about the paper, and the result of checking it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, get_args

from derivations.claims import display
from derivations.claims.evidence import Check, CheckFailed, Evidence

Status = Literal["proved", "checked", "definition", "assumed", "refuted"]
Printed = Mapping[str, Any]

_SECTIONS = {"": 127, "A": 3, "B": 16, "C": 5}
EQUATIONS = tuple(f"{part}{k}" for part, last in _SECTIONS.items() for k in range(1, last + 1))


class Models(NamedTuple):
    """The paper's three models, as a check sees them."""

    case1: Any
    case2: Any
    case3: Any

    @classmethod
    def of_paper(cls) -> "Models":
        from derivations.models import CASE1, CASE2, CASE3

        return cls(CASE1, CASE2, CASE3)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Claim:
    """One statement about the paper. `equations` is completed from the keys of `printed`.

    A refuted claim that names its `equations` is about those alone, and only uses what else it prints.
    """

    id: str
    status: Status
    statement: str
    method: str
    equations: Sequence[str] = ()
    conditions: str = ""
    printed: Printed = field(default_factory=dict)
    counterexample: str = ""
    correction: str = ""
    check: Callable[[Printed, Models], Iterable[Evidence]] | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", self.id):
            raise ValueError(f"a claim's id is lower-case words joined by hyphens, not {self.id!r}")
        if self.status not in get_args(Status):
            raise ValueError(f"claim {self.id} has the unknown status {self.status!r}")
        if self.check is None and self.status not in ("definition", "assumed"):
            raise ValueError(f"claim {self.id} is {self.status}, so it needs a check")
        if self.status == "refuted" and not (self.counterexample and self.correction):
            raise ValueError(f"claim {self.id} is refuted, so it needs a counterexample and a correction")
        if isinstance(self.equations, str):
            raise ValueError(f"claim {self.id} needs a list of equations, not one string")
        numbers = {*self.equations, *(label.split()[0] for label in self.printed if _is_numbered(label))}
        if unknown := numbers.difference(EQUATIONS):
            raise ValueError(f"claim {self.id} names equations that the paper lacks: {sorted(unknown)}")
        if self.status == "refuted" and self.equations:
            numbers = set(self.equations)
        object.__setattr__(self, "equations", tuple(sorted(numbers, key=EQUATIONS.index)))

    def verify(self, printed: Printed | None = None, models: Models | None = None) -> "Result":
        """Run the check. `printed` replaces some of the printed equations, and `models` the paper's."""
        if unknown := set(printed or {}).difference(self.printed):
            raise ValueError(f"claim {self.id} has no printed equation {sorted(map(str, unknown))}")
        if self.check is None:
            return Result(self)
        evidence: list[Evidence] = []
        try:
            for step in self.check({**self.printed, **(printed or {})}, models or Models.of_paper()):
                if not isinstance(step, Evidence):
                    raise CheckFailed(f"the check gave {step!r}, which is no evidence")
                evidence.append(step)
            if not evidence:
                raise CheckFailed("the check compared nothing")
            if self.status == "proved" and all(step.kind != "symbolic" for step in evidence):
                raise CheckFailed("the check holds no symbolic proof")
        except CheckFailed as failure:
            return Result(self, tuple(evidence), str(failure) or "the check failed")
        except Exception as error:  # whatever stops a check, it has not decided
            return Result(self, tuple(evidence), f"the check raised {type(error).__name__}: {error}")
        return Result(self, tuple(evidence))

    def __repr__(self) -> str:
        return f"<Claim {self.id}: {self.status}>"

    def __str__(self) -> str:
        return display.text(self)

    def _repr_markdown_(self) -> str:
        return display.markdown(self)


@dataclass(frozen=True, repr=False)
class Result:
    """What came of a claim's check: the evidence gathered, and the cause if it failed."""

    claim: Claim
    evidence: tuple[Evidence, ...] = ()
    failure: str | None = None

    @property
    def passed(self) -> bool:
        """Whether the claim ended as recorded. A refuted claim passes when its fault is shown."""
        return self.failure is None

    @property
    def status(self) -> str:
        """The claim's status, or "failed"."""
        return self.claim.status if self.passed else "failed"

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<Result {self.claim.id}: {self.status}{'' if self.passed else f', {self.failure}'}>"

    def __str__(self) -> str:
        return display.text(self.claim, self)

    def _repr_markdown_(self) -> str:
        return display.markdown(self.claim, self)


class Report(tuple[Result, ...]):
    """The results of several claims, shown as a table."""

    @property
    def passed(self) -> bool:
        return all(result.passed for result in self)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return display.text_table(self)

    def _repr_markdown_(self) -> str:
        if len(self) == 1:
            return self[0]._repr_markdown_()
        table = display.markdown_table([(result.claim, result.status) for result in self])
        failures = (result._repr_markdown_() for result in self if not result.passed)
        return "\n\n".join([table, display.tally(self), *failures])


def claim(id: str, status: Status, **fields: Any) -> Callable[[Callable[[Printed, Models], Check]], Claim]:
    """Turn the decorated check into a `Claim` with these fields."""
    return lambda check: Claim(id=id, status=status, check=check, **fields)


def _is_numbered(label: str) -> bool:
    """Whether a key of `printed` names an equation, and not, say, a caption."""
    return re.match(r"[A-Z]?\d+( |$)", label) is not None
