"""The isoclines of a planar flow and the slope identity, as steps."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symstab.algebra.chain_rule import diff
from symstab.algebra.collect import cost, is_negated
from symstab.algebra.normalise import tidy
from symstab.algebra.piecewise import switches_in
from symstab.algebra.solve import solve_uniquely
from symstab.analysis.accounts.records import Account
from symstab.analysis.assumptions import assumed_facts
from symstab.analysis.equilibria.isoclines import Isocline, SlopeRule, isoclines, slope_rule
from symstab.analysis.local.conditions import Stability
from symstab.document import (
    DETERMINANT,
    TRACE,
    Block,
    Display,
    Inline,
    Math,
    Notation,
    Paragraph,
    slope_of,
)
from symstab.narrative.equilibrium import equation_row
from symstab.narrative.glossary import length_of
from symstab.narrative.kinds import words_of
from symstab.narrative.named_entries import needs_names
from symstab.narrative.phrases import MAX_SHOWN_COST, FormulaWriter, entry
from symstab.narrative.stability_reasons import entry_reasons
from symstab.symbols import Applied
from symstab.wording import listed

_ZERO = sp.S.Zero


def isocline_steps(stability: Stability, account: Account, writer: FormulaWriter) -> Iterator[Block]:
    first, second = stability.system.variables
    curves = isoclines(stability.system) or []
    rows = [_row(curve, writer) for curve in curves]
    if rows and all(length_of(row) <= MAX_SHOWN_COST for row in rows):
        kinks = " and the kinks" if switches_in(stability.system.rhs) else ""
        yield Paragraph(f"Off the axes{kinks}, the isoclines are")
        yield Display(*rows)
    own = [curve for curve in curves if curve.variable == first]
    if len(own) == 1 and own[0].left == second and all(length_of(row) <= MAX_SHOWN_COST for row in rows):
        yield from _shape(own[0], stability, writer)
    if (rule := slope_rule(stability)) is None:
        return
    slope = slope_of(second, first)
    ratio = Notation("-J11/J12", r"-\frac{J_{11}}{J_{12}}")
    if needs_names(stability, writer):
        if rule.never_self_enhancing and rule.second_harms_first:  # otherwise the slope tells nothing
            lead = "At the equilibrium the isocline of ", Math(first), " has the slope "
            yield Paragraph(*lead, Math(slope, "=", ratio), ". ", *_reading(rule, slope))
        return
    yield Paragraph("At the equilibrium, differentiating along the isocline of ", Math(first), " gives its slope,")
    yield Display(writer.chain(slope, ratio, writer.forms(rule.slope)[0]))
    yield Paragraph("Since the trace is ", Math(Notation("J11 + J22", "J_{11} + J_{22}")), ", it follows that")
    yield Display(_identity(rule, stability, writer), label="slope identity")
    yield from entry_reasons(account, {(0, 1): entry(1, 2), (1, 1): entry(2, 2)}, writer)
    yield Paragraph(*_reading(rule, slope))


def _row(curve: Isocline, writer: FormulaWriter) -> Math:
    at_rest = words_of(writer.system.kind).left_side(curve.variable), "=", _ZERO
    piece = () if curve.condition is sp.true else ("where", curve.condition)
    if curve.left == 0:
        return Math(*at_rest, "at every state", *piece)
    return Math(*_curve(curve, writer), "for", *at_rest, *piece)


def _curve(curve: Isocline, writer: FormulaWriter) -> tuple[object, ...]:
    if curve.left.is_Symbol:
        return curve.left, "=", writer.abbreviate(curve.right)
    plain = {writer.star(x): x for x in writer.system.variables}
    return tuple(t.xreplace(plain) if isinstance(t, sp.Basic) else t for t in equation_row(curve.left, writer).terms)


def _shape(curve: Isocline, stability: Stability, writer: FormulaWriter) -> Iterator[Block]:
    first, second = stability.system.variables
    if not curve.right.has(first) or cost(curve.right) > MAX_SHOWN_COST // 2:
        return
    ranges = stability.ranges
    if curve.right.has(Applied):
        rate = sp.Add(*(tidy(diff(factor, first) / factor, ranges) for factor in sp.Mul.make_args(curve.right)))
        yield Paragraph("Along the first of these, ", Math(_logarithmic(second, first), "=", rate), ".")
        return
    derivative = tidy(diff(curve.right, first), ranges)
    if derivative.has(first) and (
        level := solve_uniquely([derivative], [first], assumed_facts(stability.system), exhaustive=True)
    ):
        yield Paragraph("The first of these can be level only at ", Math(first, "=", level[0][first]), ".")


def _logarithmic(top: sp.Symbol, bottom: sp.Symbol) -> Notation:
    return Notation("d ln #/d#", r"\frac{d \ln #}{d#}", (top, bottom))


def _times(weight: sp.Expr, rate: Notation, rest: sp.Expr) -> Notation:
    bracket = ("(#)", r"\left(#\right)") if weight.is_Add else ("#", "#")
    text, latex = f"{bracket[0]} {rate.text}", rf"{bracket[1]}\,{rate.latex}"
    parts = (weight, *rate.parts)
    if weight == 1:
        text, latex, parts = rate.text, rate.latex, rate.parts
    if rest == 0:
        return Notation(text, latex, parts)
    sign, size = (" - ", -rest) if is_negated(rest) else (" + ", rest)
    bracket = ("(#)", r"\left(#\right)") if size.is_Add else ("#", "#")
    return Notation(text + sign + bracket[0], latex + sign + bracket[1], (*parts, size))


def _identity(rule: SlopeRule, stability: Stability, writer: FormulaWriter) -> Math:
    first, second = stability.system.variables
    weight, rest = writer.star(writer.short(rule.weight)), writer.star(writer.short(rule.rest))
    forms = [_times(weight, slope_of(second, first), rest)]
    if rule.no_self_limitation and stability.raw.has(Applied) and 0 not in stability.ranges.signs(second):
        whole = stability.view.value(rule.weight.starred * second)
        forms.append(_times(writer.star(min(whole.best, whole.short, key=cost)), _logarithmic(second, first), _ZERO))
    return writer.chain(TRACE, *forms)


def _reading(rule: SlopeRule, slope: Notation) -> list[Inline]:
    needs = {
        Math(entry(2, 2), "=", _ZERO): rule.no_self_limitation,
        Math(entry(1, 2), "<", _ZERO): rule.second_harms_first,
        Math(DETERMINANT, ">", _ZERO): rule.det_positive,
    }
    negative = Math(slope, "<", _ZERO)
    if rule.decides:
        return [
            "Here ",
            *listed(needs),
            ", so the equilibrium is stable if and only if the isocline slopes down, ",
            negative,
            ".",
        ]
    doubtful = [need for need, proved in needs.items() if not proved]
    words: list[Inline] = ["The slope alone decides stability where ", *listed(needs)]
    words += [". Here it cannot be taken for granted that ", doubtful[0]]
    words += [*(part for need in doubtful[1:] for part in (", nor that ", need)), "."]
    if rule.never_self_enhancing and rule.second_harms_first and not rule.no_self_limitation:
        proviso: list[Inline] = [] if rule.det_positive else [" with ", list(needs)[2]]
        words += [
            " Since ",
            Math(entry(2, 2), "<=", _ZERO),
            ", ",
            negative,
            *proviso,
            " is enough for stability, but may not be needed.",
        ]
    return words
