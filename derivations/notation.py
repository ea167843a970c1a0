"""Print derived equations in the paper's notation, as plain text and as LaTeX."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy as sp
from sympy.printing.latex import LatexPrinter, latex_escape
from sympy.printing.str import StrPrinter

from derivations.algebra.matrices import split_scalar

_TEXT_WIDTH = 100
_LATEX_WIDTH = 75  # of the same terms in plain text


def _signed(term: sp.Expr) -> tuple[bool, sp.Expr]:
    """Whether a term is negative, and the term without that sign."""
    scalar = split_scalar(term)[0] if term.is_Matrix else term
    return (True, -term) if scalar.could_extract_minus_sign() and not scalar.is_Add else (False, term)


def _terms(expr: sp.Expr) -> list[tuple[bool, sp.Expr]]:
    """The signed terms of a sum: z first, as in the paper, then the positive ones."""

    def rank(signed: tuple[bool, sp.Expr]) -> tuple[bool, bool, Any]:
        negative, term = signed
        scalar = split_scalar(term)[0] if term.is_Matrix else term
        return "z" not in map(str, sp.Add.make_args(scalar)), negative, sp.default_sort_key(term)

    return sorted(map(_signed, expr.args if expr.is_Add or isinstance(expr, sp.MatAdd) else [expr]), key=rank)


class _Sums:
    """What the two printers share."""

    _print: Any
    times: str
    brackets: str

    def signed_terms(self, expr: sp.Expr) -> list[str]:
        parts = [f"{'-' if negative else '+'} {self._grouped(term)}" for negative, term in _terms(expr)]
        return [re.sub(r"^\+ |(?<=^-) ", "", parts[0]), *parts[1:]]

    def _grouped(self, expr: sp.Expr) -> str:
        is_sum = expr.is_Add or isinstance(expr, sp.MatAdd)
        return str(self.brackets % self._print(expr) if is_sum else self._print(expr))

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        return " ".join(self.signed_terms(expr))

    _print_MatAdd = _print_Add

    def _print_MatMul(self, expr: sp.MatMul) -> str:
        scalar, factors = expr.as_coeff_matrices()
        negative, scalar = _signed(scalar)
        return "-" * negative + self.times.join(map(self._grouped, [scalar] * (scalar != 1) + factors))

    def _print_Identity(self, expr: sp.Identity) -> str:
        return f"I_{self._print(expr.rows)}"

    def _print_OneMatrix(self, expr: sp.OneMatrix) -> str:
        return f"D_{self._print(expr.rows)}"

    def _print_ZeroMatrix(self, expr: sp.ZeroMatrix) -> str:
        return "0"


class _Text(_Sums, StrPrinter):
    times, brackets = "*", "(%s)"


class _Latex(_Sums, LatexPrinter):
    times, brackets = " ", r"\left(%s\right)"


def text(expr: sp.Expr) -> str:
    return _as_typed(_Text().doprint(expr))


def _as_typed(python: str) -> str:
    return re.sub(r"\^\((-\d+)\)", r"^\1", python.replace("**", "^"))


def _rows(expr: sp.Expr, width: int, printer: _Sums) -> list[str]:
    """A sum, broken between its terms where it grows past the width."""
    rows, used = [""], 0
    for plain, term in zip(_Text().signed_terms(expr), printer.signed_terms(expr), strict=True):
        if used and used + len(plain) > width:
            rows.append("")
            used = 0
        rows[-1] += f" {term}"
        used += len(plain) + 1
    return [row.strip() for row in rows]


class Equations(dict[Any, sp.Expr]):
    """A dict from left-hand sides to right-hand sides, which displays as a system of equations."""

    def __repr__(self) -> str:
        lines = []
        for left, right in self.items():
            head = f"{text(left)} = "
            first, *rest = map(_as_typed, _rows(right, _TEXT_WIDTH - len(head), _Text()))
            lines += [head + first, *(" " * min(len(head), 16) + row for row in rest)]
        return "\n".join(lines)

    def latex(self) -> str:
        rows = [
            f"{_Latex().doprint(left)} &= " + "\\\\\n&\\quad ".join(_rows(right, _LATEX_WIDTH, _Latex()))
            for left, right in self.items()
        ]
        return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


class Step(NamedTuple):
    """One step of a derivation. The remark is plain prose."""

    title: str
    remark: str
    equations: Equations


def steps_as_text(title: str, steps: Sequence[Step]) -> str:
    blocks = [title]
    for number, step in enumerate(steps, start=1):
        prose = textwrap.fill(f"{number}. {step.title}. {step.remark}", _TEXT_WIDTH, subsequent_indent="   ")
        blocks += [prose, textwrap.indent(repr(step.equations), "     ")]
    return "\n\n".join(blocks)


def steps_as_markdown(title: str, steps: Sequence[Step]) -> str:
    plain_title = re.sub(r"[^\w\s,:.-]|_", r"\\\g<0>", title)
    blocks = [f"**{step.title}.** {step.remark}\n\n{step.equations._repr_latex_()}" for step in steps]
    return "\n\n".join([f"#### {plain_title}", *blocks])


def steps_as_latex(title: str, steps: Sequence[Step]) -> str:
    """A complete document."""
    preamble = [r"\documentclass{article}", r"\usepackage{amsmath}", r"\usepackage[margin=2cm]{geometry}"]
    body = [
        f"\\subsection*{{{step.title}}}\n{step.remark}\n\\[\n{step.equations.latex()}\n\\]" for step in steps
    ]
    heading = f"\\begin{{document}}\n\\section*{{{latex_escape(title)}}}"
    return "\n\n".join(["\n".join(preamble), heading, *body, r"\end{document}"])
