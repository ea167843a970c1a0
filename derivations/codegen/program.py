"""Write a system of scalar equations as a program, for any parameters and any laws.

The program has one function for the equations, and one for each group of averages that share their
denominators: a site. A site's function gives the integrands and their derivatives at one value of the
variables, and leaves the averaging to the solver. Whatever depends on the parameters alone is a constant,
which the solver hands in. Users' names never reach the code.
"""

import math
import re
import textwrap
from collections.abc import Sequence
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import sympy as sp

from derivations.algebra import Average
from derivations.algebra.blocks import Grid, InverseEntry
from derivations.algebra.system import System
from derivations.codegen.tape import ONE, ZERO, Dual, Tape, Term

_LARGEST_LITERAL = 1000
_FUNCTIONS = (sp.exp, sp.log, sp.sin, sp.cos)


class Entangled(ValueError):
    """An average stands inside another, not linearly, and depends on its variable."""

    def __init__(self, average: Average) -> None:
        super().__init__(f"unsupported term {average}: one average depends on the variable of another")
        self.average = average


class Listing(NamedTuple):
    """`source` defines `name`, a `Program`. `averages` has one average of each site, for messages."""

    source: str
    name: str
    constants: tuple[sp.Expr, ...]
    averages: tuple[Average, ...]


@lru_cache(maxsize=64)
def write_program(system: System, variables: tuple[sp.Symbol, ...], name: str = "PROGRAM") -> Listing:
    """`variables` gives the order in which a solver holds the laws."""
    return _Writer(system, variables, name).listing()


def _joined(expr: sp.Expr) -> sp.Expr:
    """An average of a multiple of another one is a single average over both laws."""

    def join(outer: Average) -> sp.Expr:
        inner = [
            factor
            for factor in sp.Mul.make_args(outer.expr)
            if isinstance(factor, Average) and not factor.free_symbols.isdisjoint(outer.variables)
        ]
        if len(inner) != 1 or (outer.expr / inner[0]).has(*inner[0].variables):
            return outer
        return Average(outer.expr / inner[0] * inner[0].expr, *outer.variables, *inner[0].variables)

    is_nested = any(average.expr.has(Average) for average in expr.atoms(Average))
    return expr.replace(lambda node: isinstance(node, Average), join) if is_nested else expr


class _Translator:
    """SymPy expressions on one tape."""

    def __init__(self, tape: Tape, known: dict[sp.Basic, Dual], constants: dict[sp.Expr, str]) -> None:
        self.tape, self.known, self._constants = tape, known, constants
        self.changing: set[sp.Symbol] = set(known)

    def _is_constant(self, expr: sp.Expr) -> bool:
        return self.changing.isdisjoint(expr.free_symbols) and not expr.has(Average, InverseEntry)

    def __call__(self, expr: sp.Expr) -> Dual:
        if expr not in self.known:
            self.known[expr] = self._translate(expr)
        return self.known[expr]

    def _translate(self, expr: sp.Expr) -> Dual:
        tape = self.tape
        if expr.is_Integer and abs(expr) <= _LARGEST_LITERAL:
            return Dual(Term(int(expr)))
        if isinstance(expr, InverseEntry):
            grid, i, j = expr.args
            return tape.inverse_entry([list(map(self, row)) for row in grid.args], int(i), int(j))
        if isinstance(expr, Average):
            return self.average(expr)
        if self._is_constant(expr):
            return Dual(Term(1, self._constants.setdefault(expr, f"c{len(self._constants)}")))
        if expr.is_Add or expr.is_Mul:
            constants, others = sp.sift(expr.args, self._is_constant, binary=True)
            parts = [self(expr.func(*constants)), *map(self, others)]
            return tape.add(parts) if expr.is_Add else reduce(tape.multiply, parts)
        if expr.is_Pow and expr.exp.is_Integer:
            return tape.power(self(expr.base), int(expr.exp))
        arguments = list(map(self, expr.args))
        if any(argument.slopes for argument in arguments) or not (
            expr.is_Pow or isinstance(expr, _FUNCTIONS)
        ):
            raise ValueError(f"unsupported term {expr}: a solver needs equations that are rational in z")
        if expr.is_Pow and expr.exp.is_Rational and expr.exp.q == 2:
            root = tape.function(f"ctx.sqrt({arguments[0].value})", arguments[0].value)
            return tape.power(Dual(root), int(expr.exp.p))
        values = [argument.value for argument in arguments]
        call = "ctx.exp(({1})*ctx.log({0}))" if expr.is_Pow else f"ctx.{expr.func.__name__}({{0}})"
        return Dual(tape.function(call.format(*values), *values))

    def average(self, average: Average) -> Dual:
        raise Entangled(average)


class _Writer(_Translator):
    def __init__(self, system: System, variables: tuple[sp.Symbol, ...], name: str) -> None:
        self._directions = [*system.unknowns, system.variable]
        arguments = [*(f"x{i}" for i in range(len(system.unknowns))), "z"]
        known = {
            x: Dual(Term(1, each), {x: ONE}) for x, each in zip(self._directions, arguments, strict=True)
        }
        super().__init__(Tape(), known, {})
        self.changing |= set(dict(system.definitions))
        self._system, self._variables, self._name = system, variables, name
        self._groups: dict[object, list[Average]] = {}
        for average in sorted(_joined(system.expressions).atoms(Average), key=sp.default_sort_key):
            self._groups.setdefault(_denominators(average), []).append(average)
        self._sites: list[tuple[str, str, Average]] = []

    def listing(self) -> Listing:
        system, tape = self._system, self.tape
        for name, value in system.definitions:
            self.known[name] = self(_joined(value))
        rows = []
        for x, value in system.equations:
            F = self(_joined(value))
            row = [tape.total([Term(int(y == x)), F.slopes.get(y, ZERO).scaled(-1)]) for y in system.unknowns]
            rows.append(
                [*row, F.slopes.get(system.variable, ZERO), tape.total([F.value, self(x).value.scaled(-1)])]
            )
        result = self(_joined(system.result))
        gradient = [*(result.slopes.get(x, ZERO) for x in self._directions), result.value]
        lines = ["".join(f"x{i}, " for i in range(len(rows))) + "= x"] * bool(rows) + tape.lines
        returned = f"[{', '.join(map(_listed, rows))}], {_listed(gradient)}, {_listed(tape.divisors)}"
        prefix = f"_{self._name.lower()}"
        summary = "The rows [1 - dF/dx, dF/dz, F - x]; the result's gradient and value; the divisors."
        functions = [source for source, _, _ in self._sites]
        functions.append(_function(f"{prefix}(ctx, c, mean, z, x)", summary, lines, returned))
        sites = "".join(f"\n    {site}," for _, site, _ in self._sites)
        source = "\n\n".join([*functions, f"{self._name} = Program({len(rows)}, {prefix}, [{sites}\n])\n"])
        return Listing(
            source, self._name, tuple(self._constants), tuple(average for *_, average in self._sites)
        )

    def average(self, average: Average) -> Dual:
        """With every average of its site that can be had by now."""
        for inner in average.expr.atoms(Average):
            if not inner.free_symbols.isdisjoint(average.variables):
                raise Entangled(average)

        def is_ready(other: Average) -> bool:
            is_plain = other not in self.known and not other.expr.has(Average)
            return other == average or (
                is_plain and all(x in self.known for x in other.free_symbols & self.changing)
            )

        members = list(filter(is_ready, self._groups.get(_denominators(average), [average])))
        inputs: dict[sp.Expr, sp.Symbol] = {}
        integrands = self._with_inputs([member.expr for member in members], average.variables, inputs)
        arguments = list(map(self, inputs))
        index = len(self._sites)
        outputs = self._site(integrands, average, list(inputs.values()))
        call = f"mean({index}, {_listed([argument.value for argument in arguments])})"
        results = iter(self.tape.unpack(call, len(outputs) + sum(len(output.slopes) for output in outputs)))
        values = [next(results) for _ in outputs]
        for member, value, output in zip(members, values, outputs, strict=True):
            slopes = [(next(results), arguments[k]) for k in output.slopes]  # type: ignore[call-overload]
            self.known[member] = self.tape.chain(value, slopes)
        return self.known[average]

    def _with_inputs(
        self, integrands: list[sp.Expr], variables: tuple[sp.Symbol, ...], inputs: dict[sp.Expr, sp.Symbol]
    ) -> list[sp.Expr]:
        """Each largest part that is free of the variables becomes an input of the site."""

        @cache
        def rewritten(expr: sp.Basic) -> sp.Basic:
            if isinstance(expr, Grid):
                return Grid(*(map(rewritten, row) for row in expr.args))
            if expr.free_symbols.isdisjoint(variables):
                return expr if self._is_constant(expr) else inputs.setdefault(expr, sp.Dummy())
            if expr.is_Pow and expr.exp.is_negative and expr.exp.is_Integer:
                nested = (p for p in expr.base.atoms(sp.Pow) if p.exp.is_negative and p.has(*variables))
                if any(True for _ in nested):
                    top, bottom = sp.fraction(sp.together(expr.base))
                    return rewritten(top) ** expr.exp * rewritten(bottom) ** -expr.exp
            if expr.is_Add or expr.is_Mul:
                free, varying = sp.sift(expr.args, lambda part: part.free_symbols.isdisjoint(variables), True)
                return expr.func(rewritten(expr.func(*free)), *map(rewritten, varying))
            return expr.func(*map(rewritten, expr.args)) if expr.args else expr

        return list(map(rewritten, integrands))

    def _site(self, integrands: list[sp.Expr], average: Average, inputs: list[sp.Symbol]) -> list[Dual]:
        names = [f"v{k}" for k in range(len(average.variables))]
        known = {v: Dual(Term(1, name)) for v, name in zip(average.variables, names, strict=True)}
        known |= {x: Dual(Term(1, f"a{k}"), {k: ONE}) for k, x in enumerate(inputs)}
        tape = Tape(names)
        outputs = list(map(_Translator(tape, known, self._constants), integrands))
        values = [output.value for output in outputs]
        slopes = [slope for output in outputs for slope in output.slopes.values()]
        factors = [
            divisor
            for divisor in tape.divisors
            for _ in range(max(1, *(int(tape.degrees(value).get(divisor.name, 0)) for value in values)))
        ]
        denominator = reduce(tape.product, factors, ONE)

        def degrees(name: str) -> tuple[int, ...] | None:
            """Of the denominator D, of the values times D, and of the derivatives times D^2."""
            own, *others = (
                max((tape.degrees(term).get(name, 0) for term in terms), default=-1e6)
                for terms in ([denominator], values, slopes)
            )
            bounds = [own, others[0] + own, others[1] + 2 * own]
            return None if math.inf in bounds else tuple(max(0, int(bound)) for bound in bounds)

        function = f"_{self._name.lower()}_site{len(self._sites)}"
        signature = ", ".join(["ctx", "c", *names, *(f"a{k}" for k in range(len(inputs)))])
        summary = "The common denominator, the integrands, and their derivatives in the inputs."
        source = _function(
            f"{function}({signature})", summary, tape.lines, _listed([denominator, *values, *slopes])
        )
        indices = [self._variables.index(variable) for variable in average.variables]
        self._sites.append(
            (source, f"Site({function}, {indices}, {len(values)}, {list(map(degrees, names))})", average)
        )
        return outputs


def _denominators(average: Average) -> object:
    below = {power.base for power in average.expr.atoms(sp.Pow) if power.exp.is_negative}
    parts = below | average.expr.atoms(Grid)
    return average.variables, frozenset(part for part in parts if part.has(*average.variables))


def _listed(terms: Sequence[Term]) -> str:
    return f"[{', '.join(map(str, terms))}]"


def _function(signature: str, summary: str, lines: list[str], returned: str) -> str:
    """Without the lines that nothing uses."""
    kept, used = [f"return {returned}"], set(re.findall(r"\w+", returned))
    for line in reversed(lines):
        targets, _, code = line.partition("= ")
        if not used.isdisjoint(re.findall(r"\w+", targets)):
            kept.append(line)
            used.update(re.findall(r"\w+", code))
    kept += [f"{name} = c[{name[1:]}]" for name in sorted(used, reverse=True) if re.fullmatch(r"c\d+", name)]
    return (
        f"def {signature}:\n"
        + textwrap.indent("\n".join([f'"""{summary}"""', *reversed(kept)]), "    ")
        + "\n"
    )
