"""The limit of (1/N) E Tr of any square expression.

A field that is too weak to disturb the others probes the expression. What the averaged pencil adds to its
diagonal entry is then the expression's mean diagonal.
"""

from functools import cached_property, lru_cache

import sympy as sp

from derivations.algebra.blocks import written_out
from derivations.algebra.elimination import eliminate, merge_twins
from derivations.algebra.laurent import series_at_infinity
from derivations.algebra.system import System
from derivations.matrices.disorder import Disorder, eta
from derivations.matrices.pencil import Expression, trace_pencil
from derivations.printing.notation import Equations, Formula


class Trace:
    """What `trace` returns.

    Attributes
    ----------
    expression : sympy.Expr
        The limit, in the parameters, the laws' averages and any unknowns.
    equations : Equations
        An equation for each unknown. There is none for a polynomial.
    """

    def __init__(self, matrix: sp.MatrixExpr) -> None:
        self._expression = Expression(matrix)
        self._pencil = trace_pencil(self._expression)
        self._disorder = Disorder(self._pencil)
        self._disorder.check_names()

    @cached_property
    def _system(self) -> System:
        """With inverses, its variable eta leads to the physical root."""
        disorder = (
            Disorder(self._pencil, is_regularised=True) if self._expression.has_inverse else self._disorder
        )
        return System.of(disorder.equations | disorder.conjugates, disorder.trace, eta)

    @cached_property
    def _solved(self) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
        if not self._expression.has_inverse:
            return series_at_infinity(self._system, 0).get(0, sp.S.Zero), {}
        disorder = self._disorder
        result = written_out(disorder.trace.xreplace(disorder.conjugates))
        equations = {
            chi: written_out(value.xreplace(disorder.conjugates)) for chi, value in disorder.equations.items()
        }
        twin = merge_twins(equations)
        equations = {chi: value.xreplace(twin) for chi, value in equations.items() if twin[chi] == chi}
        equations, _, result = eliminate(_needed(equations, result.xreplace(twin)), result.xreplace(twin))
        return result, _needed(equations, result)

    @property
    def expression(self) -> sp.Expr:
        return self._solved[0]

    @property
    def equations(self) -> Equations:
        return Equations(self._solved[1])

    def _lines(self) -> Equations:
        return Equations(
            {Formula("trace", r"\frac{1}{N} E \operatorname{Tr}"): self.expression} | self.equations
        )

    def __repr__(self) -> str:
        return repr(self._lines())

    def _repr_latex_(self) -> str:
        return self._lines()._repr_latex_()


def _needed(equations: dict[sp.Symbol, sp.Expr], result: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    system = System.of(equations, result, eta)
    names = {*system.unknowns, *dict(system.definitions)}
    return {chi: value for chi, value in equations.items() if chi in names}


def trace(expression: sp.MatrixExpr) -> Trace:
    """The limit of (1/N) E Tr of a square matrix expression, which need not be symmetric.

    Parameters
    ----------
    expression : sympy.MatrixExpr
        Made of `Gaussian`, `Wigner`, `Diagonal` and `Haar` matrices.

    Returns
    -------
    Trace
        With `expression`, and the `equations` of any unknowns in it. `solvers.trace` gives the number.

    Raises
    ------
    ValueError
        If sizes do not match, a name stands for two things, or a limit is passed.

    Examples
    --------
    >>> from derivations import Diagonal, Gaussian
    >>> X, S = Gaussian("X", 1, sp.Symbol("alpha")), Diagonal("s")
    >>> trace(S * X * X.T * S * X * X.T)
    trace = alpha*<s>_s^2 + alpha^2*<s^2>_s
    >>> trace((X * X.T + sp.Identity(1)).inv())
    trace = 1/(1 + alpha/(1 - chi_u))
    chi_u = -1/(1 + alpha/(1 - chi_u))
    """
    if not isinstance(expression, sp.MatrixExpr):
        raise ValueError(f"expected a matrix expression, not {expression!r:.60}")
    return _trace(expression)


_trace = lru_cache(maxsize=64)(Trace)
