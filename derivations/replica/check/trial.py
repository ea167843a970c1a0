"""Try an equation on solutions of the derived ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import mpmath
import sympy as sp

from derivations.algebra.evaluation import Evaluator, Number
from derivations.printing.notation import Equations, Word
from derivations.replica.derivation import Derivation
from derivations.replica.samples import BITS, Sample, Solution, samples

Sides = tuple[sp.Expr, sp.Expr]

EVERYWHERE, AT_EVERY_EDGE = "", " at an edge"
_ABOVE, _AT_TOP, _AT_BOTTOM = " above the spectrum", " at the top edge", " at the bottom edge"
_SHOWN_DIGITS = 6

_coarse, _fine = mpmath.MPContext(), mpmath.MPContext()
_coarse.prec, _fine.prec = BITS // 2, BITS


@dataclass(frozen=True, repr=False)
class Counterexample:
    """Where the derived equations hold, and a user's equation does not.

    Attributes
    ----------
    parameters : dict
        An exact value for each name.
    laws : dict
        For each name, {value: weight}. A joint law has tuples of names and of values.
    z : float or complex
    unknowns : dict
        The value there of each other symbol in the equation, and of the unknowns of the scalar equations.
    left, right : float or complex
        The two sides. For matrices, they are the parts along I_n, or else along D_n.
    """

    parameters: dict[str, sp.Rational]
    laws: dict[str | tuple[str, ...], dict[sp.Rational | tuple[sp.Rational, ...], sp.Rational]]
    z: complex
    unknowns: dict[str, complex]
    left: complex
    right: complex

    def _lines(self) -> list[str]:
        gap = abs(self.left - self.right) / max(abs(self.left), abs(self.right), 1e-300)
        digits = _SHOWN_DIGITS if gap > 10 ** (2 - _SHOWN_DIGITS) else 17
        inputs = [f"{name} = {value}" for name, value in self.parameters.items()]
        for name, law in self.laws.items():
            inputs.append(f"{name if isinstance(name, str) else ', '.join(name)} = {law}")
        values = (f"{name} = {value:.{_SHOWN_DIGITS}g}" for name, value in self.unknowns.items())
        return [
            f"counterexample: {', '.join([*inputs, f'z = {self.z:.15g}'])}",
            *[f"there {', '.join(values)}"] * bool(self.unknowns),
            f"the left side is {self.left:.{digits}g}, and the right side {self.right:.{digits}g}"
            + " (they differ in later digits)" * (gap < 1e-15),
        ]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_latex_(self) -> str:
        def number(value: complex) -> sp.Expr:
            return sp.N(value, _SHOWN_DIGITS)

        rows: dict[sp.Expr, sp.Expr] = {sp.Symbol(name): value for name, value in self.parameters.items()}
        for name, law in self.laws.items():
            rows[sp.Symbol(name) if isinstance(name, str) else sp.Tuple(*sp.symbols(name))] = sp.Dict(law)
        rows |= {sp.Symbol(name): number(value) for name, value in {"z": self.z, **self.unknowns}.items()}
        rows |= {Word("left side"): number(self.left), Word("right side"): number(self.right)}
        return r"$$\text{counterexample:}$$ " + Equations(rows)._repr_latex_()


class Trial:
    """`scopes` says where the equation has held so far, the widest first."""

    def __init__(
        self, derivation: Derivation, sides: Sequence[Sides], has_q: bool, may_be_edge: bool
    ) -> None:
        self._derivation, self._sides, self._has_q = derivation, sides, has_q
        self.scopes = [
            EVERYWHERE,
            *[_ABOVE, *[AT_EVERY_EDGE, _AT_TOP, _AT_BOTTOM] * may_be_edge] * (not has_q),
        ]
        self.counterexample: Counterexample | None = None
        self.draws = 0
        self._seen: set[Sample] = set()

    def run(self, draws: int) -> None:
        """Until so many choices of the inputs have been tried in all."""
        remaining = (sample for sample in samples(self._derivation) if sample not in self._seen)
        while self.scopes and self.draws < draws and (sample := next(remaining, None)):
            try:
                self._try(sample)
                self.draws += 1
            except ArithmeticError:  # a side has no value there, or a root was not found
                pass
            self._seen.add(sample)

    def _try(self, sample: Sample) -> None:
        """Once a scope has held for some inputs, the narrower ones that it covers need no test."""
        for scope in list(self.scopes):
            if scope in self.scopes:
                solutions = list(self._solutions(sample, scope))
                if not (solutions and all(map(partial(self._holds, sample), solutions))):
                    self.scopes.remove(scope)
                elif scope in (EVERYWHERE, AT_EVERY_EDGE):
                    break
        if self._has_q and not sample.with_q[1]:
            raise ArithmeticError("no solution with q != 0 was found")

    def _solutions(self, sample: Sample, scope: str) -> Iterator[Solution]:
        if scope in (EVERYWHERE, _ABOVE):
            solutions = [*sample.with_q[0], *sample.with_q[1]] if self._has_q else sample.solutions
            z = self._derivation._problem.system.variable
            return (
                each for each in solutions if scope == EVERYWHERE or (sample.is_physical and not each[z].imag)
            )
        return filter(
            None, {_AT_TOP: sample.edges[-1:], _AT_BOTTOM: sample.edges[:1]}.get(scope, sample.edges)
        )

    def _holds(self, sample: Sample, solution: Solution) -> bool:
        """A difference is real if doubling the precision leaves it as it is, and rounding if it shrinks."""
        values = solution | {
            v: _fine.mpf(3) / 2 for v in sample.inputs.laws
        }  # a variable outside its average
        for sides in self._sides:
            (a, b), (left, right) = (
                [
                    Evaluator(ctx, sample.inputs.laws).value(
                        side, {x: +ctx.convert(v) for x, v in values.items()}
                    )
                    for side in sides
                ]
                for ctx in (_coarse, _fine)
            )
            difference = left - right
            if difference and abs(difference - (a - b)) < abs(difference) / 10**6:
                self.counterexample = self.counterexample or self._counterexample(sample, values, left, right)
                return False
            if not abs(difference) < _fine.ldexp(max(1, min(abs(a), abs(left))), -BITS // 2):
                raise ZeroDivisionError
        return True

    def _counterexample(
        self, sample: Sample, values: Solution, left: Number, right: Number
    ) -> Counterexample:
        z, (parameters, _) = self._derivation._problem.system.variable, sample.inputs
        shown = sp.Tuple(*self._sides).free_symbols.union(self._derivation.scalar_equations) - {
            z,
            *parameters,
        }
        shown |= {Q.rows for Q in self._derivation._ansatz} if self._has_q else set()
        laws = {
            names if len(names) > 1 else names[0]: law
            if len(names) > 1
            else {x: w for (x,), w in law.items()}
            for names, law in sample.inputs.by_group().items()
        }
        return Counterexample(
            {x.name: value for x, value in parameters.items()},
            laws,
            _double(values[z]),
            {x.name: _double(values[x]) for x in sorted(shown, key=str) if x in values},
            _double(left),
            _double(right),
        )


def _double(x: Number) -> complex:
    return complex(x) if x.imag else float(x.real)
