"""The checker is itself tested: a claim must fail when an equation behind it is misprinted.

Each printed equation gets one mutant of each kind: a sign, a factor, a swapped symbol, another left side.
Set ALL_MUTANTS=1 to try them all, which takes minutes.
"""

import os
import random
from dataclasses import replace
from functools import cache
from itertools import islice

import pytest
import sympy as sp

from derivations.algebra import Average
from derivations.claims import Models
from derivations.claims.instances import VectorIntegral
from derivations.paper import claims
from derivations.symbols import alpha, z

LEAVES = (sp.Symbol, sp.MatrixSymbol, sp.Indexed, sp.core.function.AppliedUndef)
BINDERS = (Average, VectorIntegral, sp.Sum, sp.Product, sp.Integral, sp.Derivative, sp.Limit, sp.Inverse)


def places(node, put=lambda new: new, is_term=True):
    """Each part of a formula, whether it is a term of its own, and a function that replaces it."""
    if isinstance(node, sp.Expr):
        yield node, is_term, put
    if isinstance(node, (*LEAVES, sp.Identity, sp.ZeroMatrix, sp.OneMatrix)):
        return
    for i, argument in enumerate(node.args):
        is_name = isinstance(node, sp.Eq) and i == 0 and isinstance(argument, LEAVES)
        if is_name or (i > 0 and isinstance(node, BINDERS)):
            continue

        def put_argument(new, i=i):
            arguments = (*node.args[:i], new, *node.args[i + 1 :])
            return put(
                sp.Eq(*arguments, evaluate=False) if isinstance(node, sp.Eq) else node.func(*arguments)
            )

        yield from places(argument, put_argument, isinstance(node, sp.Add | sp.Eq | sp.Tuple))


def edits(formula, kind):
    if kind == "left":
        if isinstance(formula, sp.Eq) and isinstance(formula.lhs, LEAVES):
            other = sp.MatrixSymbol("K", *formula.lhs.shape) if formula.lhs.is_Matrix else sp.Symbol("kappa")
            yield lambda new: sp.Eq(new, formula.rhs, evaluate=False), other
        return
    everywhere = list(places(formula))
    if kind == "swap":
        leaves = sorted({node for node, _, _ in everywhere if isinstance(node, LEAVES)}, key=str)
        for node, _, put in everywhere:
            if isinstance(node, LEAVES):
                alike = [leaf for leaf in leaves if leaf != node and shape(leaf) == shape(node)]
                for other in alike or ([] if node.is_Matrix else [alpha if node == z else z]):
                    yield put, other
        return
    for node, is_term, put in everywhere:
        if is_term and (node.is_zero or node.is_ZeroMatrix if node.is_Matrix else node == 0):
            one = sp.Identity(node.rows) if node.is_Matrix else sp.S.One
            yield put, -one if kind == "sign" else one
        elif is_term:
            yield put, -node if kind == "sign" else 2 * node


def shape(leaf):
    return leaf.shape if leaf.is_Matrix else ()


def mutants(formula, kind):
    """The misprints of one kind, in a seeded order."""
    candidates = list(edits(formula, kind))
    random.Random(0).shuffle(candidates)
    for put, new in candidates:
        mutant = put(new)
        if mutant != formula:
            yield mutant


def misprints(formula):
    limit = None if os.environ.get("ALL_MUTANTS") else 1
    return [m for kind in ("sign", "factor", "swap", "left") for m in islice(mutants(formula, kind), limit)]


@cache
def holds_as_printed(claim):
    """Otherwise every mutant would fail, whatever the check looks at."""
    return claim.verify().passed


SHOWN = [claim for claim in claims() if claim.status in ("proved", "checked")]
PRINTED = [pytest.param(claim, label, id=f"{claim.id}:{label}") for claim in SHOWN for label in claim.printed]
ACTIONS = {"34": "case1", "59": "case2", "72": "case3"}  # typed once, as the models


def test_every_equation_that_is_said_to_hold_is_typed_in_and_so_gets_mutated():
    typed = {label.split()[0] for claim in SHOWN for label in claim.printed}
    assert {number for claim in SHOWN for number in claim.equations} - typed == set(ACTIONS)


@pytest.mark.parametrize(("number", "case"), ACTIONS.items())
def test_a_misprint_in_an_action_makes_its_integrals_fail(number, case):
    (claim,), models = claims("site-integrals"), Models.of_paper()
    model = getattr(models, case)
    tried = [models._replace(**{case: replace(model, action=m)}) for m in misprints(model.action)]
    assert holds_as_printed(claim) and number in claim.equations and len(tried) >= 3
    assert [mutant for mutant in tried if claim.verify(models=mutant).passed] == []


@pytest.mark.parametrize(("claim", "label"), PRINTED)
def test_a_misprint_makes_the_claim_fail(claim, label):
    tried = misprints(sp.sympify(claim.printed[label], strict=True))
    assert holds_as_printed(claim) and len(tried) >= 2
    assert [mutant for mutant in tried if claim.verify(printed={label: mutant}).passed] == []
