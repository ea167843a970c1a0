"""Claims and results as plain text and as Markdown."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from derivations.printing import notation

if TYPE_CHECKING:
    from derivations.claims.record import Claim, Result

_WIDTH = 100
_INDENT = 16


def ranges(equations: Sequence[str]) -> str:
    """Equation numbers with runs joined: "6-9, 15, B1"."""
    runs: list[list[str]] = []
    for number in equations:
        part = number.rstrip("0123456789")
        if runs and runs[-1][-1] == f"{part}{int(number[len(part) :]) - 1}":
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(run) for run in runs) or "text"


def tally(results: Sequence["Result"]) -> str:
    counts = Counter(result.status for result in results)
    parts = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    return f"{len(results)} claim{'' if len(results) == 1 else 's'}: {parts}"


def _fields(claim: "Claim", result: "Result | None") -> Iterator[tuple[str, str]]:
    fields = {
        "Conditions": claim.conditions,
        "Counterexample": claim.counterexample,
        "Correction": claim.correction,
        "Method": claim.method,
        "Failure": result.failure if result is not None else None,
    }
    return ((name, value) for name, value in fields.items() if value)


def _status(claim: "Claim", result: "Result | None") -> str:
    return claim.status if result is None or result.passed else f"failed (recorded as {claim.status})"


def _formula_as_text(formula: Any) -> str:
    """In the paper's names, and without the side that SymPy gives to every limit."""
    sides = formula.args if isinstance(formula, sp.Eq) else [sp.sympify(formula, strict=True)]
    names = {"Trace": "Tr", "Determinant": "det", "DiracDelta": "delta", "im": "Im", "I": "i"}
    plain = re.sub(r", dir='[+-]+'", "", " = ".join(map(notation.text, sides)))
    return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), plain)


def _formula_as_latex(formula: Any) -> str:
    is_equation = isinstance(formula, sp.Eq)
    latex = notation.Equations([formula.args]).latex() if is_equation else sp.latex(formula)
    latex = latex.replace(r"\to 0^+}", r"\to 0}")
    return re.sub(r"(?<=\\operatorname{)(tr|im|re)(?=})", lambda name: name[0].title(), latex)


def text(claim: "Claim", result: "Result | None" = None) -> str:
    """The claim in full, for a terminal."""
    rows = [("Equations", ranges(claim.equations)), ("Statement", claim.statement)]
    for label, formula in claim.printed.items():
        rows.append(("Printed", f"({label})  {_formula_as_text(formula)}"))
    rows += _fields(claim, result)
    if result is not None:
        rows += [("Evidence", f"{step.kind}: {step.text}") for step in result.evidence]
    lines = [f"{claim.id}: {_status(claim, result)}"]
    for (name, value), (previous, _) in zip(rows, [("", ""), *rows], strict=False):
        head = f"  {'' if name == previous else name:{_INDENT}}"
        lines += textwrap.wrap(
            value, _WIDTH, initial_indent=head, subsequent_indent=" " * len(head), break_on_hyphens=False
        )
    return "\n".join(lines)


def text_table(results: Sequence["Result"]) -> str:
    """One line a claim, the cause of each failure, and the tally."""
    rows = [("status", "claim", "equations")]
    rows += [(result.status, result.claim.id, ranges(result.claim.equations)) for result in results]
    width = max(len(name) for _, name, _ in rows)
    lines = [f"{status:10}  {name:{width}}  {equations}" for status, name, equations in rows]
    failures = [f"{result.claim.id} failed: {result.failure}" for result in results if not result.passed]
    return "\n".join([*lines, "", *failures, tally(results)])


def _escaped(prose: str) -> str:
    """Formulas in prose hold characters that Markdown would act on; `_` within a word is safe."""
    return re.sub(r"[\\*|<$\[~`]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])", r"\\\g<0>", prose)


def markdown(claim: "Claim", result: "Result | None" = None, level: int = 4) -> str:
    """The claim in full, with its equations in LaTeX, under a heading of this level."""
    where = ranges(claim.equations)
    blocks = [
        f"{'#' * level} {claim.id}",
        f"**{_status(claim, result)}** ({where}). {_escaped(claim.statement)}",
    ]
    for label, formula in claim.printed.items():
        blocks.append(f"$$\n{_formula_as_latex(formula)} \\qquad \\text{{({label})}}\n$$")
    blocks += [f"**{name}.** {_escaped(value)}" for name, value in _fields(claim, result)]
    if result is not None and result.evidence:
        blocks.append("\n".join(f"- {step.kind}: {_escaped(step.text)}" for step in result.evidence))
    return "\n\n".join(blocks)


def markdown_table(rows: Sequence[tuple["Claim", str]]) -> str:
    """One row for each claim and the status to show for it."""
    lines = ["| equations | claim | status | statement |", "|---|---|---|---|"]
    for claim, status in rows:
        lines.append(f"| {ranges(claim.equations)} | `{claim.id}` | {status} | {_escaped(claim.statement)} |")
    return "\n".join(lines)
