"""A long Jacobian, entry by entry, and its criteria in the names of those entries."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.sign_formulas import OPERATORS
from symstab.analysis.accounts.records import Account
from symstab.analysis.equilibria.reparametrise import ReparametrisedView
from symstab.analysis.groups import shown_groups
from symstab.analysis.local.charpoly import blocks
from symstab.analysis.local.conditions import Stability
from symstab.analysis.local.matrix_stability import Factor
from symstab.document import JACOBIAN, Block, Display, Inline, Math, Paragraph
from symstab.model.system import System
from symstab.narrative.glossary import length_of
from symstab.narrative.phrases import MAX_SHOWN_COST, FormulaWriter, joined, shown_forms, shown_matrix
from symstab.wording import listed, plural

_LINE_COST = 22  # about what a line holds
_ROW_COST = 3  # its signs and its name's subscripts
_MOST_LINES = 4
_MAX_EVIDENT_COST = 3  # of an entry whose sign goes without saying
_MAX_MATRIX_COST = 60
_MAX_COEFFICIENT_COST = 40
_MAX_OPEN_COST = 26  # of all the coefficients of a factor, in starred variables, where a condition rests on them


def displays(rows: Iterable[Math], label: str = "") -> Iterator[Display]:
    """The rows in order, in as many displays as it takes to keep each within four lines."""
    lines: list[Math] = []
    width = _LINE_COST
    for row in rows:
        width += (own := length_of(row) + _ROW_COST)
        if width <= _LINE_COST:
            lines[-1] = joined([lines[-1], row])
        else:
            lines, width = [*lines, row], own
    held: list[Math] = []
    for row in lines:
        if held and sum(1 + length_of(each) // _LINE_COST for each in (*held, row)) > _MOST_LINES:
            yield Display(*held, label=label)
            held = []
        held.append(row)
    if held:
        yield Display(*held, label=label)


def label_of(names: Sequence[sp.Symbol]) -> str:
    """Of the displays that define these coefficients."""
    return f"coefficients from {names[0]}"


def group_definitions(system: System) -> Iterator[Block]:
    """The names that the derivation gives to sums of rates."""
    meanings = shown_groups(system).meanings
    if rows := [Math(name, "=", meaning) for name, meaning in meanings.items() if name not in system.definitions]:
        yield Paragraph("For short, write")
        yield from displays(rows)


def is_long(factor: Factor, stability: Stability, writer: FormulaWriter) -> bool:
    """Whether its coefficients read better in the names of the entries."""
    if isinstance(stability.view, ReparametrisedView) or len(factor.named) < 2:
        return False
    if factor.is_long:
        return True
    forms = [min(shown_forms(value, stability, writer), key=cost) for value in factor.coefficients]
    if any(cost(form) > _MAX_COEFFICIENT_COST for form in forms):
        return True
    # Coefficients that keep their starred variables mostly repeat the entries.
    is_open = stability.outcome == "conditional" and any(form.has(*stability.variables) for form in forms)
    return is_open and len(forms) <= 3 and sum(map(cost, forms)) > _MAX_OPEN_COST + sum(map(cost, factor.named))


def needs_names(stability: Stability, writer: FormulaWriter) -> bool:
    if isinstance(stability.view, ReparametrisedView):
        return False
    matrix = writer.math(shown_matrix(stability.entries, stability, writer))
    is_wide = length_of(matrix) - len([e for e in matrix.terms[0] if e == 0]) > _MAX_MATRIX_COST
    return is_wide or any(is_long(factor, stability, writer) for factor in stability.factors)


def entry_steps(stability: Stability, account: Account, writer: FormulaWriter) -> Iterator[Block]:
    """Each entry that bears on the eigenvalues, with its sign where that is known, and in a form that shows it."""
    named, groups = stability.named, blocks(stability.reduced)
    inner = [(i, j) for i, j in named.own if any(i in group and j in group for group in groups)]
    inner = list(named.own) if stability.confined else inner
    shown = shown_matrix(stability.entries, stability, writer)
    rows, unwritten = [], []
    for place in inner:
        name, used = named.own[place], named.matrix[place]
        signs = named.signs[used]
        sign = (OPERATORS[signs], sp.S.Zero) if signs in OPERATORS and len(signs - {0}) == 1 else ()
        value, why = shown[place] if used == name else used, account.of_entries.get(place)
        if used == name and why and why.identity and why.identity.is_as_written:
            value = why.value
        row = writer.math(name, "=", value)
        if length_of(row) > _MAX_EVIDENT_COST:
            row = Math(*row.terms, *sign)
        if length_of(row) > MAX_SHOWN_COST:
            unwritten.append(Math(name, *sign))
        else:
            rows.append(row)
    if len(inner) < len(named.own):
        yield Paragraph(
            "The Jacobian ", Math(JACOBIAN), " is block triangular. The nonzero entries of its diagonal blocks are"
        )
    else:
        yield Paragraph("The nonzero entries of the Jacobian ", Math(JACOBIAN), " are")
    yield from displays(rows)
    if unwritten:
        which = plural(len(unwritten), "which is", "which are")
        yield Paragraph("and " if rows else "", *listed(unwritten), f", {which} too long to print.")


def coefficient_steps(factor: Factor, names: Sequence[sp.Symbol]) -> Iterator[Block]:
    rows = [Math(name, "=", value) for name, value in zip(names, factor.named, strict=True)]
    short = list(takewhile(lambda row: length_of(row) <= _MAX_COEFFICIENT_COST, rows))
    yield from displays(short, label_of(names))
    if rest := [Math(row.terms[0]) for row in rows if row not in short]:
        yield Paragraph(
            "and likewise ",
            *listed(rest),
            ": each coefficient is the sum of the principal minors of its order, with the sign changed for odd orders.",
        )


def settled_steps(factor: Factor, tests: Sequence[Math], stability: Stability) -> Iterator[Block]:
    """Which of the tests always hold."""
    by_signs = stability.settled_by_signs(factor)
    settled = [test for test, settled in zip(tests, by_signs, strict=True) if settled]

    def which(chosen: list[Math]) -> list[Inline]:
        if len(chosen) == len(tests):
            return ["all of these"]
        return list(listed(chosen))

    if any(length_of(test) > _MAX_COEFFICIENT_COST for test in tests):
        return
    if settled:
        yield Paragraph("The signs of the entries give ", *which(settled), ".")
    elif stability.outcome == "conditional" and len(tests) > 2:
        yield Paragraph("The signs of the entries settle none of these.")
