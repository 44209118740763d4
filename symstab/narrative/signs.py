"""Marks the brackets whose sign is known at an equilibrium, so that each is printed the positive way round."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from symstab.algebra.collect import cost
from symstab.analysis.assumptions import assumed_facts, spelled_out
from symstab.analysis.equilibria.quantities import View
from symstab.document import Block, Math, formulas_in
from symstab.narrative.glossary import expressions_in, length_of
from symstab.narrative.phrases import FormulaWriter
from symstab.symbols import unstar

_MAX_FORMULA_COST = 150
_MAX_BRACKET_COST = 14
_MOST_PROOFS = 12


def mark_positive_brackets(blocks: Iterable[Block], view: View | None, writer: FormulaWriter) -> None:
    """Turning a bracket round changes no value, so any fact of the equilibrium may be used, even its feasibility.

    With no `view`, they are the model's own assumptions.
    """
    brackets = {math: _brackets(math) for math in formulas_in(blocks) if length_of(math) <= _MAX_FORMULA_COST}
    positive: set[sp.Expr] = set()
    tried: set[sp.Expr] = set()
    for bracket in (bracket for found in brackets.values() for bracket in found):
        if bracket in tried or -bracket in tried:
            continue
        tried.add(bracket)
        meaning = spelled_out(writer.system, unstar(bracket).xreplace(writer.abbreviate.meanings))
        facts = assumed_facts(writer.system)
        if view:
            facts = view.starred if meaning.has(*view.values) else view.closed
        may_prove = len(tried) <= _MOST_PROOFS and facts.affords(meaning, 2 * _MAX_BRACKET_COST)
        if (may_prove or len(facts.ranges.signs(meaning)) == 1) and (sign := facts.sign(meaning)):
            positive.add(sign * bracket)
    for math, found in brackets.items():
        if found:
            math.positive = math.positive or frozenset(positive)


def _brackets(math: Math) -> list[sp.Expr]:
    """The short differences that are factors."""
    nodes = (node for expr in expressions_in(math.terms) for node in sp.preorder_traversal(expr))
    factors = (factor for node in nodes if node.is_Mul or node.is_Pow and node.exp.is_Integer for factor in node.args)
    return [
        factor
        for factor in factors
        if factor.is_Add
        and cost(factor) <= _MAX_BRACKET_COST
        and any(term.as_coeff_Mul()[0].is_negative for term in factor.args)
    ]
