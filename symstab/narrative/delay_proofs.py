"""The proof of a proposition with lags: the linearisation, and the signs to which the lemma is applied."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symstab.algebra.collect import cost, is_negated
from symstab.algebra.sign_formulas import NEGATIVE, OPERATORS, product
from symstab.analysis.delays.stability import KnownSign, Regimes
from symstab.analysis.groups import fresh
from symstab.document import Block, Display, Inline, Math, Notation, Paragraph
from symstab.narrative.delay_formulas import DelayWriter, at_zero, called
from symstab.narrative.glossary import length_of
from symstab.narrative.phrases import side_by_side
from symstab.wording import listed

_MAX_INLINE_COST = 16
_MAX_MATRIX_COST = 36
_MAX_SHOWN_VALUE_COST = 20


def linearisation_steps(write: DelayWriter) -> Iterator[Block]:
    """They end in the middle of the sentence that gives the characteristic equation."""
    system = write.writer.system
    matrices = {lag: each for lag, each in write.found.matrices.items() if any(each.entries)}
    if len(system.variables) == 1 or not matrices:
        yield Paragraph("Linearising there gives the characteristic equation")
        return
    (u,), t = fresh(system, "u", "x", "y", "xi"), sp.Symbol("t")
    terms = tuple(Notation("#*#(#)", "# #(#)", (each.name, u, t - lag)) for lag, each in matrices.items())
    total = " + ".join("#" * len(terms))
    obeys = Math(Notation("#'(t)", "#'(t)", (u,)), "=", Notation(total, total, terms))
    rows = [write.writer.math(each.name, "=", _matrix(write, each.entries)) for each in matrices.values()]
    yield from (Paragraph("A small perturbation obeys ", obeys, ", with"), Display(*rows))
    yield from write.definitions(rows, "where")
    yield Paragraph("This gives the characteristic equation")


def _matrix(write: DelayWriter, entries: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """In the names of its entries, if the coefficients were given in those or it would be too long."""
    named, known = entries.xreplace(write.scheme.unnamed), write.scheme.definitions
    shortest = {name: min(known[name].explicit, known[name].starred, key=cost) for name in entries.free_symbols}
    spelt = entries.xreplace(shortest)
    return (
        spelt if write.defined.isdisjoint(named.free_symbols) and sum(map(cost, spelt)) <= _MAX_MATRIX_COST else named
    )


def reasons(write: DelayWriter) -> Iterator[Block]:
    scheme = write.scheme
    if growing := next((each for each in scheme.regimes if each.has_positive_root), None):
        yield from _positive_root(write, growing)
        return
    for regimes in scheme.regimes:
        yield from _without_lag(write, regimes)
    signs = dict.fromkeys(sign for regimes in scheme.regimes for sign in regimes.signs)
    rows = {row.terms: row for sign in signs if not _is_plain(write, sign) for row in [_sign(write, sign)]}
    yield from _stated("Where the equilibrium exists,", list(rows.values()), write)
    if any(factor.lags for factor in write.found.factors):
        in_cases = ", in each case" if write.found.cases or write.found.held else ""
        yield Paragraph(f"The lemma gives the rest{in_cases}.")
    else:
        yield Paragraph("The equation has no exponential, so it has no other roots.")


def _stated(lead: str, rows: list[Math], write: DelayWriter, subject: tuple[Inline, ...] = ()) -> Iterator[Block]:
    definitions = list(write.definitions(rows, "where"))
    if sum(map(length_of, rows)) > _MAX_INLINE_COST or definitions:
        yield from (Paragraph(*subject, lead), Display(*side_by_side(rows)), *definitions)
    elif rows:
        yield Paragraph(*subject, f"{lead} ", *listed(rows), ".")


def _positive_root(write: DelayWriter, regimes: Regimes) -> Iterator[Block]:
    factor, constant = regimes.criterion.factor, regimes.criterion.at_zero
    if factor.degree == 1 and not factor.lags:
        yield Paragraph("The root ", write.math(-write.shown(constant)), " is positive.")
        return
    value = write.math(constant, "<", sp.S.Zero)
    yield Paragraph(
        "At ",
        at_zero(write.found.root),
        " the factor ",
        Math(write.factor(factor)),
        " is ",
        value,
        ", so it has a positive root.",
    )


def _is_plain(write: DelayWriter, sign: KnownSign) -> bool:
    """As that of a sum of parameters is."""
    return write.ranges.signs(sign.quantity) == sign.signs


def _sign(write: DelayWriter, sign: KnownSign) -> Math:
    quantity, value, signs = sign.quantity, write.writer.abbreviate(sign.value), sign.signs
    if is_negated(quantity):
        quantity, value, signs = -quantity, -value, product(signs, NEGATIVE)
    forms = dict.fromkeys([quantity, *([value] if cost(value) <= _MAX_SHOWN_VALUE_COST else [])])
    chain = [term for form in forms for term in ("=", form)][1:]
    return write.writer.math(*chain, OPERATORS[signs].replace("==", "="), sp.S.Zero)


def _without_lag(write: DelayWriter, regimes: Regimes) -> Iterator[Block]:
    criterion = regimes.criterion
    if criterion.factor.degree == 1 and not criterion.factor.lags:
        return
    tests = [write.math(test, ">", sp.S.Zero) for test in criterion.tests if not test.is_number]
    which: tuple[Inline, ...] = (
        ("the factor ", Math(write.factor(criterion.factor))) if write.scheme.regimes[1:] else ("it",)
    )
    opening = "With no lag in its exponentials, " if criterion.factor.lags else "By Routh and Hurwitz, "
    fails = any(test.is_number and not test.is_positive for test in criterion.tests)
    if fails or not tests:
        yield Paragraph(opening, *which, " is not stable." if fails else " is stable.")
    else:
        yield from _stated(" is stable exactly when", tests, write, (opening, *which))
    if criterion.modulus and not criterion.implicit:
        w = write.letters.frequency
        modulus = Math(called(write.letters.f, w**2), "=", write.polynomial(criterion.modulus, w**2))
        definitions = list(write.definitions([modulus], "with"))
        yield from (Paragraph("It has ", modulus, "," if definitions else "."), *definitions)
