"""The results for a flow with lags at given values, as documents."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symstab.document import Block, Document, Figure, Math, Paragraph, Section, Table
from symstab.narrative.accumulators import set_aside_words
from symstab.narrative.bifurcations import bifurcations_document
from symstab.narrative.evaluation import evaluation_blocks, return_time_legend, values_blocks
from symstab.narrative.model import model_blocks
from symstab.numeric.delays.bifurcations import DelayBifurcation, DelayBifurcations
from symstab.numeric.delays.evaluation import DelayEquilibrium, DelayEvaluation
from symstab.wording import equalities

_SHOWN_ROOTS = 2  # a pair counts as one


def delay_evaluation_document(result: DelayEvaluation) -> Document:
    system = result.model.system
    blocks = (*model_blocks(system), *values_blocks(result.settings), Section("Equilibria", roots_blocks(result)))
    return Document(system.title or "Equilibria at given values", blocks)


def example_section(result: DelayEvaluation) -> tuple[Block, ...]:
    """The worked example that ends a derivation."""
    return (*values_blocks(result.settings), *return_time_legend(result), *roots_blocks(result))


def roots_blocks(result: DelayEvaluation) -> tuple[Block, ...]:
    """As `evaluation_blocks`, with the rightmost roots for eigenvalues, and the number of unstable ones."""
    brief = replace(result, equilibria=tuple(map(_with_few_roots, result.equilibria)), set_aside=None)
    blocks = [*_totals_with_past(result.totals_with_past)]
    for block in evaluation_blocks(brief):
        blocks += [_with_counts(block, result), *_on_roots(result)] if isinstance(block, Table) else [block]
    if any(each.eigenvalues for each in result.equilibria):
        caption = "The rightmost characteristic roots."
        blocks.append(Figure("roots", caption, lambda figure: result.plot(figure.add_subplot())))
    if aside := result.set_aside:
        blocks += [Paragraph(*set_aside_words(aside.variables), ":"), *roots_blocks(aside.rest)]
    return tuple(blocks)


def _with_few_roots(equilibrium: DelayEquilibrium) -> DelayEquilibrium:
    """Marked as certified, since one sentence under the table says for all rows that the roots are numerical."""
    upper = tuple(z for z in equilibrium.eigenvalues if z.imag >= 0)
    return replace(equilibrium, eigenvalues=upper[:_SHOWN_ROOTS], certified=True)


def _with_counts(table: Table, result: DelayEvaluation) -> Table:
    counts = ("unknown" if each.unstable_roots is None else f"{each.unstable_roots:,}" for each in result.equilibria)
    rows = tuple((*row[:-2], count, *row[-2:]) for row, count in zip(table.rows, counts, strict=True))
    return Table((*table.header[:-2], "unstable roots", "rightmost roots", table.header[-1]), rows)


def _on_roots(result: DelayEvaluation) -> Iterator[Block]:
    if all(each.certified for each in result.equilibria):  # every lag is zero
        if any(z.imag for each in result.equilibria for z in each.eigenvalues):
            yield Paragraph("Each complex root stands for a pair.")
    elif any(each.eigenvalues or each.unstable_roots is not None for each in result.equilibria):
        yield Paragraph(
            "The characteristic roots are found numerically, and their number is confirmed by the argument principle. "
            "Each complex root stands for a pair."
        )
    for each in result.equilibria:
        if each.doubt:
            yield Paragraph("At ", *equalities(each.point), f", {each.doubt}.")


def delay_bifurcations_document(result: DelayBifurcations) -> Document:
    """That of an ordinary flow, with how each pair of roots crosses, and a diagram that has no cycles."""
    document = bifurcations_document(result)
    *opening, section = document.blocks
    assert isinstance(section, Section)
    blocks = tuple(new for block in section.blocks for new in _for_delays(block, result))
    return replace(document, blocks=(*opening, replace(section, blocks=blocks)))


def _for_delays(block: Block, result: DelayBifurcations) -> Iterator[Block]:
    if isinstance(block, Table) and any(each.type == "hopf" for each in result.bifurcations):
        rows = tuple((*row, _change(each)) for row, each in zip(block.rows, result.bifurcations, strict=True))
        yield Table((*block.header, "unstable roots"), rows)
    elif isinstance(block, Figure):
        yield replace(block, caption=("Equilibria against ", Math(result.parameter), "."))
    else:
        yield block


def _change(found: DelayBifurcation) -> str:
    counts = (found.unstable_roots_before, found.unstable_roots_after)
    return " to ".join("unknown" if count is None else f"{count:,}" for count in counts) if found.type == "hopf" else ""


def _totals_with_past(totals: Mapping[sp.Expr, Any]) -> Iterator[Block]:
    for law, total in totals.items():
        yield Paragraph(
            "The model conserves a total that takes in the past. Equilibria and their stability are those that share "
            "it with a constant history at the starting values, so that ",
            Math(law, "=", total),
            ".",
        )
