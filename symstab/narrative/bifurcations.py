"""A list of bifurcations as a document."""

from __future__ import annotations

from collections.abc import Iterator

from symstab.document import Block, Document, Figure, Math, Paragraph, Section, Strong, Table, Text
from symstab.narrative.auditing import unchecked
from symstab.narrative.evaluation import conservation_blocks, values_blocks
from symstab.narrative.model import model_blocks
from symstab.narrative.onsets import onset_blocks
from symstab.numeric.continuation.bifurcations import Bifurcation, Bifurcations
from symstab.symbols import Starred, unstar

_NAMES = {"hopf": "Hopf", "turing": "Turing", "neimark-sacker": "Neimark-Sacker"}
_WITHOUT_CROSSING = {"hopf": "critical pair", "neimark-sacker": "critical pair", "flip": "eigenvalue -1"}


def name_of(found: Bifurcation) -> str:
    """A point is named as a bifurcation only if it passed the test of transversality."""
    if not found.transversal:
        return _WITHOUT_CROSSING.get(found.type, "critical eigenvalue")
    return _NAMES.get(found.type, found.type)


def bifurcations_document(result: Bifurcations) -> Document:
    system = result.model.system
    section = Section(("Bifurcations in ", Math(result.parameter)), tuple(_blocks(result)))
    return Document(system.title or "Bifurcations", (*model_blocks(system), *values_blocks(result.settings), section))


def _blocks(result: Bifurcations) -> Iterator[Block]:
    parameter, found = result.parameter, result.bifurcations
    yield from conservation_blocks(result.totals)
    span = Math(result.range[0], "<=", parameter, "<=", result.range[1])
    if found:
        yield Paragraph("For ", span, " the equilibria bifurcate as follows.")
        stars = [Math(Starred(str(x), real=True)) for x in found[0].point]
        header: tuple[Text, ...] = ("type", Math(parameter), *stars, "frequency", "wavenumber", "coefficient")
        columns = [column for column in zip(header, *map(_row, found), strict=True) if any(column[1:])]
        header, *rows = zip(*columns, strict=True)
        yield Table(header, tuple(rows))
    yield from onset_blocks(result) if result.model.system.diffuses else ()
    for degenerate in (b for b in found if b.note):
        yield Paragraph("The point at ", Math(parameter, "=", degenerate.value), f" is degenerate: {degenerate.note}.")
    if not result.complete:
        opening = "The list may be incomplete:" if found else "None was found, but there may be some:"
        yield Paragraph(Strong(opening), f" {'; '.join(result.missing)}.")
    else:
        which = "no equilibrium within the ranges of the variables" if result.range_notice else "no equilibrium"
        system = result.settings.system
        limited = {*result.settings.arrays, *system.variables}
        if any(unstar(fact).free_symbols & limited for fact in system.conditions):
            which += " that meets the assumptions"
        but = ", except to modes in space where it is already unstable" if result.model.system.diffuses else ""
        yield Paragraph(
            f"It is proved that {which} has any {'other ' if found else ''}local bifurcation for ", span, f"{but}."
        )
    yield from unchecked([("this list", result.audit)])
    if result.range_notice:
        yield Paragraph(result.range_notice)
    yield from map(Paragraph, result.notes)
    caption = ("Equilibria against ", Math(parameter), ", with the extent of the cycles.")
    caption = (*caption[:2], ".") if result.model.system.diffuses else caption
    yield Figure("bifurcations", caption, lambda figure: result.plot(figure.add_subplot()))


def _row(found: Bifurcation) -> tuple[Text, ...]:
    kind = name_of(found)
    wavenumber = getattr(found, "wavenumber", None)  # only a Turing threshold has one
    numbers = [found.value, *found.point.values(), found.frequency, wavenumber, found.coefficient]
    if found.criticality:
        kind = f"{found.criticality}critical {kind}"
    elif found.direction:
        kind = f"{found.direction} {kind}"
    return kind, *("" if number is None else Math(number) for number in numbers)
