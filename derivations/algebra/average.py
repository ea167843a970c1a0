"""The average <f(s)>_s over a law that is left general (eqs. 35 and 60)."""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.printing.pretty.stringpict import prettyForm

from derivations.algebra.matrices import split_scalar


class Average(sp.Expr):
    """<expr>_variable. The variable is bound, and its name says which law is meant.

    Sums are split and constant factors move out at once, so equal averages tend to look equal.

    >>> x, s = sp.symbols("x s")
    >>> Average(3 * x + x * s / (x - s), s)
    x*<s/(-s + x)>_s + 3*x
    """

    is_commutative = True
    is_number = False

    def __new__(cls, expr: Any, variable: sp.Symbol) -> Any:
        expr = sp.sympify(expr, strict=True)
        if not isinstance(variable, sp.Symbol):
            raise ValueError(f"an average runs over a symbol, not over {variable!r}")
        if variable not in expr.free_symbols:
            return expr
        if isinstance(expr, sp.MatAdd):
            return sp.MatAdd(*(Average(term, variable) for term in expr.args)).doit(deep=False)
        if isinstance(expr, sp.MatrixExpr):
            scalar, matrix = split_scalar(expr)
            constant, varying = scalar.as_independent(variable, as_Add=False)
            if variable not in matrix.free_symbols:
                return Average(scalar, variable) * matrix
            return constant * sp.Basic.__new__(MatrixAverage, varying * matrix, variable)
        if expr.is_Add:
            return sp.Add(*(Average(term, variable) for term in expr.args))
        varying, constant = sp.sift(sp.Mul.make_args(expr), lambda f: variable in f.free_symbols, binary=True)
        if constant:
            return sp.Mul(*constant) * Average(sp.Mul(*varying), variable)
        return sp.Basic.__new__(Average, expr, variable)

    @property
    def expr(self) -> sp.Expr:
        return self.args[0]

    @property
    def variable(self) -> sp.Symbol:
        return self.args[1]

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return set(self.expr.free_symbols) - {self.variable}

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr:
        if self.variable in old.free_symbols:
            return self
        inside = self.expr._subs(old, new)
        if self.variable in new.free_symbols and inside != self.expr:
            raise ValueError(f"putting {new} for {old} in {self} would capture its variable {self.variable}")
        return Average(inside, self.variable)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return sp.S.Zero if symbol == self.variable else Average(self.expr.diff(symbol), self.variable)

    def _eval_nseries(self, x: sp.Symbol, n: int, logx: Any, cdir: int = 0) -> sp.Expr:
        series = self.expr.nseries(x, n=n, logx=logx, cdir=cdir)
        return Average(series.removeO(), self.variable) + (series.getO() or 0)

    def _sympystr(self, printer: Any) -> str:
        return f"<{printer._print(self.expr)}>_{printer._print(self.variable)}"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        inside, variable = printer._print(self.expr), printer._print(self.variable)
        return rf"\left\langle {inside} \right\rangle_{{{variable}}}" + (f"^{{{exp}}}" if exp else "")

    def _pretty(self, printer: Any) -> prettyForm:
        return prettyForm(self._sympystr(sp.StrPrinter()))


class MatrixAverage(Average, sp.MatrixExpr):
    """What `Average` returns for a matrix."""

    is_commutative = False

    @property
    def shape(self) -> tuple[sp.Expr, sp.Expr]:
        return tuple(self.expr.shape)

    def doit(self, **hints: Any) -> "MatrixAverage":
        # SymPy calls this in every product, and rebuilding the average takes a product.
        return self

    def _entry(self, i: sp.Expr, j: sp.Expr, **options: Any) -> sp.Expr:
        return Average(self.expr[i, j], self.variable)


def with_law(expr: sp.Basic, variable: sp.Symbol, law: Any) -> Any:
    """Carry out every average over `variable`. The law is a constant, or a mapping of values to weights."""
    atoms = law if isinstance(law, Mapping) else {law: 1}
    total = sp.Add(*atoms.values())

    def weighted_sum(average: Average) -> sp.Expr:
        first, *rest = (
            weight / total * average.expr.subs(variable, value) for value, weight in atoms.items()
        )
        return sum(rest, first)

    return expr.replace(lambda node: isinstance(node, Average) and node.variable == variable, weighted_sum)
