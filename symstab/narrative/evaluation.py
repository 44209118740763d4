"""An evaluation as a document."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symstab.analysis.equilibria.surface_notices import surface_blocks
from symstab.document import (
    RETURN_TIME,
    Block,
    Display,
    Document,
    Inline,
    Math,
    Paragraph,
    Section,
    Strong,
    Table,
    Text,
)
from symstab.narrative.accumulators import set_aside_words
from symstab.narrative.auditing import unchecked
from symstab.narrative.model import model_blocks
from symstab.numeric.equilibria.evaluate import Continuum, Equilibrium, Evaluation, is_beyond_floats
from symstab.numeric.settings import Settings
from symstab.symbols import Starred
from symstab.wording import commas, equalities

_NO_LINEARISATION = ("kink", "not differentiable")


def evaluation_document(result: Evaluation) -> Document:
    system = result.model.system
    blocks = (*model_blocks(system), *values_blocks(result.settings), Section("Equilibria", evaluation_blocks(result)))
    return Document(system.title or "Equilibria at given values", blocks)


def values_blocks(settings: Settings) -> tuple[Block, ...]:
    values = {p: value for p, value in settings.scalars.items() if p in settings.system.as_typed.parameters}
    stated = [Paragraph("The values are ", *equalities(values), ".")] if values else []
    return (*stated, *surface_blocks(settings.fixed))


def example_section(result: Evaluation) -> tuple[Block, ...]:
    """The worked example that ends a derivation."""
    return (*values_blocks(result.settings), *return_time_legend(result), *evaluation_blocks(result))


def return_time_legend(result: Evaluation) -> tuple[Block, ...]:
    """The reader of an appendix has no manual to look the column up in."""
    if not result.equilibria:
        return ()
    return (Paragraph("In the table, ", Math(RETURN_TIME), " is the return time of a stable equilibrium."),)


def evaluation_blocks(result: Evaluation) -> tuple[Block, ...]:
    blocks = [*conservation_blocks(result.conserved)]
    if result.equilibria:
        header = [Math(Starred(str(x), real=True)) for x in result.equilibria[0].point]
        rows = tuple(map(_row, result.equilibria))
        blocks.append(Table((*header, "stability", "type", "eigenvalues", Math(RETURN_TIME)), rows))
    return (*blocks, *evaluation_notes(result))


def evaluation_notes(result: Evaluation) -> tuple[Block, ...]:
    """All but the isolated equilibria."""
    blocks: list[Block] = []
    for continuum in result.continua:
        blocks += _continuum_blocks(continuum)
    for point in result.singular:
        place = {x: value for x, value in point.items() if value != x}
        blocks.append(
            Paragraph("The equations are 0/0 at ", *equalities(place), ", which is not counted as an equilibrium.")
        )
    blocks += _remarks(result)
    if aside := result.set_aside:
        blocks += [Paragraph(*set_aside_words(aside.variables), ":"), *evaluation_blocks(aside.rest)]
    return tuple(blocks)


def conservation_blocks(conserved: Mapping[sp.Expr, Any]) -> Iterable[Block]:
    for law, total in conserved.items():
        if total is None:
            yield Paragraph(
                Math(law), " never changes. Give values for its variables to get the equilibria with that total."
            )
        else:
            yield Paragraph(
                Math(law),
                " never changes. Equilibria and their stability are those within ",
                Math(law, "=", total),
                ".",
            )


def _row(equilibrium: Equilibrium) -> tuple[Text, ...]:
    exact: Mapping[sp.Symbol, sp.Expr] = equilibrium.exact or {}
    cells: list[Text] = [_coordinate(value, exact.get(x)) for x, value in equilibrium.point.items()]
    stability = equilibrium.stability
    if not (equilibrium.certified or stability == "undecided"):
        stability += " (numerically)"
    shown = [Math(z if z.imag else z.real) for z in equilibrium.eigenvalues]
    time = "" if equilibrium.return_time is None else Math(equilibrium.return_time)
    return (
        *cells,
        Strong(stability) if equilibrium.stability == "stable" else stability,
        equilibrium.type,
        tuple(commas(shown)),
        time,
    )


def _coordinate(value: float, exact: sp.Expr | None) -> Math:
    if exact is not None and is_beyond_floats(exact):
        return Math(exact.evalf(6))
    if exact is None or exact.is_Float or sp.Rational(f"{value:.6g}") == exact:
        return Math(value)
    return Math(exact, "~=", value)


def _continuum_blocks(continuum: Continuum) -> list[Block]:
    shape = "A line" if len(continuum.free) == 1 else "A surface"
    rows = [Math(x, "=", value) for x, value in continuum.point.items() if value != x]
    rows += [Math(equation, "=", sp.S.Zero) for equation in continuum.where]
    parts: list[Inline] = [f"{shape} of equilibria runs over ", *commas(map(Math, continuum.free))]
    if continuum.feasible is not sp.true:
        parts += [", where ", Math(continuum.feasible)]
    blocks: list[Block] = [Paragraph(*parts, ":" if rows else "."), *([Display(*rows)] if rows else [])]
    closing: list[Inline] = ["No point of it is asymptotically stable."]
    if continuum.eigenvalues:
        closing += [" The eigenvalues there are ", *commas(map(Math, continuum.eigenvalues)), "."]
    return [*blocks, Paragraph(*closing)]


def _remarks(result: Evaluation) -> Iterable[Block]:
    if any(e.stability == "marginal" for e in result.equilibria):
        yield Paragraph("At a marginal equilibrium the linearisation does not decide stability.")
    if any(e.type in _NO_LINEARISATION for e in result.equilibria):
        yield Paragraph(
            "Where the equations have no derivative, stability is stated only if another argument decides it."
        )
    if not result.complete:
        yield Paragraph(Strong("The list may be incomplete:"), f" {'; '.join(result.missing)}.")
    else:
        which = "no other equilibrium" if result.equilibria or result.continua else "no equilibrium"
        if result.range_notice:
            which += " in range"
        yield Paragraph(f"It is proved that there is {which}.")
    yield from unchecked([("this list", result.audit)])
    if result.range_notice:
        yield Paragraph(result.range_notice)
