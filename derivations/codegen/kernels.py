"""Print derived expressions as Python that runs on doubles, NumPy arrays, mpmath numbers or balls.

The code holds integer constants alone, so it is exact in whatever arithmetic its arguments bring.
A kernel that needs more than + - * / takes that arithmetic first, as `ctx`: `numpy`, or an mpmath context.
"""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

_CONTEXT_FUNCTIONS = (sp.exp, sp.log, sp.sin, sp.cos)


@dataclass(frozen=True)
class Kernel:
    """One generated function. It returns its outputs as a tuple, or bare if there is just one."""

    name: str
    summary: str
    arguments: Sequence[sp.Symbol]
    outputs: Mapping[str, sp.Expr]


class _ExactPrinter(StrPrinter):
    def _print_Float(self, expr: sp.Float) -> str:
        raise ValueError(f"the inexact constant {expr} cannot go into generated code")

    def _print_Rational(self, expr: sp.Rational) -> str:
        # Python would round p/q to a double; `x**0` is 1 in the arithmetic of x.
        return str(expr.p) if expr.q == 1 else f"{expr.p}*one/{expr.q}"

    def _print_Pi(self, expr: sp.Expr) -> str:
        return "ctx.pi"

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return "1j"

    def _print_Function(self, expr: sp.Function) -> str:
        if not isinstance(expr, _CONTEXT_FUNCTIONS):
            raise ValueError(f"no numeric code is known for {expr.func}")
        return f"ctx.{expr.func.__name__}({self._print(expr.args[0])})"

    def _print_Pow(self, expr: sp.Pow, rational: bool = False) -> str:
        base, exponent = expr.args
        if exponent == sp.S.Half:
            return f"ctx.sqrt({self._print(base)})"
        if exponent.is_Rational and exponent < 0:
            return f"1/{self.parenthesize(sp.Pow(base, -exponent), PRECEDENCE['Mul'])}"
        if exponent.is_Rational and not exponent.is_Integer:
            return f"{self.parenthesize(base, PRECEDENCE['Pow'])}**({self._print(exponent)})"
        return str(super()._print_Pow(expr, rational=True))


def render_kernel(kernel: Kernel) -> str:
    """The source of one function, with common subexpressions named."""
    expressions = [sp.sympify(value, strict=True) for value in kernel.outputs.values()]
    stray = set().union(*(value.free_symbols for value in expressions)) - set(kernel.arguments)
    if stray:
        raise ValueError(f"kernel {kernel.name} has no argument for {sorted(map(str, stray))}")
    shared, reduced = sp.cse(expressions, symbols=sp.numbered_symbols("c"), order="canonical")
    show = _ExactPrinter().doprint
    body = [
        f"{name} = {show(value)}" for name, value in [*shared, *zip(kernel.outputs, reduced, strict=True)]
    ]
    if any("*one/" in line for line in body):
        body.insert(0, f"one = {kernel.arguments[0]}**0")
    names = [str(argument) for argument in kernel.arguments]
    if any("ctx." in line for line in body):
        names.insert(0, "ctx")
    summary = "\n".join(textwrap.wrap(kernel.summary, 100))
    lines = [f'"""{summary}"""', *body, f"return {', '.join(kernel.outputs)}"]
    signature = ", ".join(f"{name}: Any" for name in names)
    return f"def {kernel.name}({signature}) -> Any:\n" + textwrap.indent("\n".join(lines), "    ") + "\n"


def render_module(summary: str, source: str, kernels: Sequence[Kernel]) -> str:
    """The source of a module of kernels; `source` names the derivation that they came from."""
    header = (
        f'"""{summary}\n\nGenerated from {source} by `wishart generate`. Do not edit.\n"""\n\n'
        "from typing import Any\n"
    )
    return "\n\n".join([header, *map(render_kernel, kernels)])
