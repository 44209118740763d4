"""Thresholds in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.isolate_parameter import phrase
from symstab.algebra.sign_formulas import ZERO, Sign
from symstab.analysis.abbreviations import Abbreviations, fresh
from symstab.analysis.assumptions import assumed_facts, spelled_out
from symstab.analysis.equilibria.surface_notices import surface_blocks
from symstab.analysis.thresholds.range_edges import edge_notices
from symstab.analysis.thresholds.records import Boundary, Curve, DerivedThreshold, Sotomayor
from symstab.analysis.thresholds.result import Thresholds
from symstab.document import Block, Display, Document, Inline, Math, Notation, Paragraph, Section, Text
from symstab.narrative.auditing import unchecked
from symstab.narrative.in_time import WriterFor, written_in_time
from symstab.narrative.model import model_blocks
from symstab.narrative.phrases import MAX_SHOWN_COST, FormulaWriter, flowing, side_by_side, title_of
from symstab.wording import listed

_MAX_INLINE_COST = 14  # of a coordinate of an equilibrium
_MAX_SOTOMAYOR_COST = 110  # of the vectors and the quantities together

_OPENINGS = {
    "fold": "A fold, at which two equilibria meet and vanish, lies",
    "transcritical": "A transcritical bifurcation lies",
    "pitchfork": "A pitchfork bifurcation lies",
    "hopf": "A Hopf bifurcation lies",
    "flip": "A flip bifurcation, at which a two-cycle appears, lies",
    "neimark-sacker": "A Neimark-Sacker bifurcation, at which an invariant curve appears, lies",
    "stationary": "A real eigenvalue is critical",
    "alternating": "An eigenvalue is -1",
    "oscillatory": "A complex pair of eigenvalues is critical",
}
_POINTS = {
    "cusp": "A cusp, at which two folds meet and three equilibria coincide, lies at",
    "bogdanov-takens": "A Bogdanov-Takens point, at which a fold meets a Hopf bifurcation, lies at",
}
_REAL, _MODULUS = ("#", "{#}"), ("|#|", r"\left|#\right|")
_SPEEDS = {
    "transcritical": _REAL,
    "pitchfork": _REAL,
    "hopf": (" Re(#)", r"\operatorname{Re} #"),
    "flip": _MODULUS,
    "neimark-sacker": _MODULUS,
}


def thresholds_document(result: Thresholds) -> Document:
    system = result.model.system
    blocks = (*model_blocks(system), *surface_blocks(system), *thresholds_section(result))
    return Document(system.title or "Thresholds", blocks)


def thresholds_section(result: Thresholds) -> tuple[Block, ...]:
    def write(writer_for: WriterFor) -> tuple[Block, ...]:
        return *_by_equilibrium(result.derived, writer_for), *_special_points(result, writer_for)

    return *_overview(result), *written_in_time(write, hurried=not result.finished)


def each_threshold(result: Thresholds) -> tuple[Block, ...]:
    """With no word on whether there are others."""
    return written_in_time(
        lambda writer_for: tuple(_by_equilibrium(result.derived, writer_for)), hurried=not result.finished
    )


def _special_points(result: Thresholds, writer_for: WriterFor) -> Iterator[Section]:
    if not result.derived_points:
        return
    writer, blocks = writer_for(result.model.system), list[Block]()
    for found in result.derived_points:
        if found.audit.failed:
            blocks.append(Paragraph(f"{found.audit.withheld('A point')}."))
            continue
        values, point = (
            side_by_side(writer.math(name, "=", value) for name, value in each.items())
            for each in (found.solution.values, found.solution.point)
        )
        valid = [] if found.solution.valid is sp.true else [writer.math("provided that", found.solution.valid)]
        blocks += [Paragraph(_POINTS[found.type]), Display(*values, *point, *valid)]
    closing = "The type given is the one for typical values of any other parameters. There may be more such points."
    yield Section("Points of codimension two", (*blocks, Paragraph(closing)))


def _overview(result: Thresholds) -> Iterator[Block]:
    missing, range_notice = result.missing, result.range_notice
    if result.derived:
        yield Paragraph(
            "Each threshold is where an eigenvalue of a feasible equilibrium is critical. The type given is the one"
            " for typical parameters. Where one equilibrium enters through a boundary one, it is listed there."
        )
    elif missing or result.continua:
        yield Paragraph("No threshold was found.")
    elif result.edges or range_notice:
        yield Paragraph("Within the ranges of the variables and parameters, no equilibrium has a bifurcation.")
    else:
        yield Paragraph("No feasible equilibrium has a bifurcation.")
    if missing:
        yield Paragraph(f"The list is incomplete: {'; '.join(missing)}.")
    yield from unchecked([("the list as a whole", result.list_audit)])
    if range_notice:
        yield Paragraph(range_notice)
    yield from map(Paragraph, edge_notices(result.edges))
    if result.continua:
        places = [part for where in result.continua for part in (", or where ", Math(where))][1:]
        yield Paragraph("A line or surface of equilibria appears where ", *places, ".")


def _by_equilibrium(thresholds: Sequence[DerivedThreshold], writer_for: WriterFor) -> Iterator[Section]:
    """A section for each equilibrium and case."""
    for (number, _, _), group in groupby(thresholds, key=lambda found: (found.equilibrium, found.branch, found.case)):
        together = list(group)
        writer = writer_for(together[0].system)
        first, *rest = [block for found in together for block in _checked_steps(found, writer)]
        title: Text = ("Equilibrium ", title_of(number, writer.system)) if number else "A special case"
        yield Section(title, (*flowing([*_place(together[0], writer), first]), *rest))


def _checked_steps(found: DerivedThreshold, writer: FormulaWriter) -> tuple[Block, ...]:
    return flowing([*_steps(found, writer), *unchecked([("this threshold", found.audit)])])


def _place(found: DerivedThreshold, writer: FormulaWriter) -> Iterator[Block]:
    branch, parts, long, unshown = found.branch, list[Inline](), [], []
    for x, value in branch.point.items():
        shown = writer.abbreviate(value)
        if value == x:
            parts += [", ", writer.math(x), " free" if x in branch.free else " implicit"]
        elif cost(shown) <= _MAX_INLINE_COST:
            parts += [", ", writer.math(x, "=", shown)]
        elif cost(shown) <= MAX_SHOWN_COST:
            parts += [", ", writer.math(x), " below"]
            long.append(writer.math(x, "=", shown))
        else:
            unshown.append(writer.math(x))
    if unshown:
        parts += [", ", *listed(unshown), " as in the derivation"]
    if branch.on_kink:
        parts.append(" (on a kink)")
    if found.case is not sp.true:
        parts += [", in the case ", writer.math(found.case)]
    verb = "has" if branch.unknowns or branch.free else "is"
    yield Paragraph(f"The equilibrium {verb} ", *parts[1:], ".")
    if long:
        yield Display(*long)


def _rows(curves: Sequence[Curve], found: DerivedThreshold, writer: FormulaWriter) -> Iterator[Math]:
    system, solved = writer.system, list(curves[0].values)
    # A name that holds the parameter solved for would make its value circular.
    independent = [name for name in system.definitions if not spelled_out(system, name).has(*solved)]
    abbreviate = Abbreviations(system, assumed_facts(system), independent)
    for number, curve in enumerate(curves):
        opening = ["or"] if number else []
        for name, value in curve.values.items():
            yield writer.math(*opening, name, "=", abbreviate(value))
            opening = []
        valid = sp.And(*(part for part in sp.And.make_args(curve.valid) if part not in sp.And.make_args(found.case)))
        if cost(valid) > MAX_SHOWN_COST:
            yield Math("where the equilibrium is feasible")
        elif valid is not sp.true:
            yield writer.math("provided that", valid)


def _steps(found: DerivedThreshold, writer: FormulaWriter) -> Iterator[Block]:
    boundary = found.boundary
    if not boundary.attained and not found.locus.solved and cost(boundary.test) > MAX_SHOWN_COST:
        yield Paragraph(_OPENINGS[boundary.type], " where a condition holds that is too long to print.")
    else:
        yield from _location(found, writer)
    if not boundary.attained:
        yield Paragraph("Whether any parameters meet this condition was not decided.")
        if boundary.crosses is None:
            return
    if found.frequency is not None and cost(found.frequency) <= MAX_SHOWN_COST:
        words = "The angle turned in each step is "
        if boundary.cosine is None:
            words = "The angular frequency at onset is " if boundary.crosses else "Its angular frequency is "
        yield Paragraph(words, writer.math(found.frequency), ".")
    if boundary.crosses is None:
        yield Paragraph("It was not shown to cross, so the type of bifurcation is left open.")
    elif boundary.crosses and not found.isolated:
        yield Paragraph("It crosses there, so that a perturbation away from these equilibria grows on one side only.")
    yield from _transversality(found, writer)
    yield from _direction(boundary, writer)
    yield from _criticality(boundary, writer)
    if boundary.note:
        yield Paragraph(f"{boundary.note[0].upper()}{boundary.note[1:]}.")


def _location(found: DerivedThreshold, writer: FormulaWriter) -> Iterator[Block]:
    boundary, locus = found.boundary, found.locus
    opening, facts = _OPENINGS[boundary.type], assumed_facts(found.system)
    if found.level:
        yield Paragraph(opening, " at ", Math(found.level[0], "=", found.level[1]), ", that is at")
        yield Display(*_rows(locus.leading, found, writer))
    elif locus.leading:
        yield Paragraph(opening, " at")
        yield Display(*_rows(locus.leading, found, writer))
    elif locus.parametric:
        values = [value for curve in locus.parametric for value in curve.values.values()]
        running = [x for x in found.system.variables if any(value.has(x) for value in values)]
        yield Paragraph(opening, " on this curve, along which ", *listed(map(writer.math, running)), " varies:")
        yield Display(*_rows(locus.parametric, found, writer))
    else:
        closed = locus.equation is not None and not found.branch.unknowns and cost(locus.equation) <= MAX_SHOWN_COST
        rows = [writer.math(phrase(Sign(locus.equation if closed else boundary.test, ZERO), facts))]
        if (proviso := phrase(boundary.proviso, facts)) is not sp.true:
            rows.append(writer.math("provided that", proviso))
        yield Paragraph(opening, " where")
        yield Display(*rows)
    if locus.equation is not None and not locus.solved and found.branch.unknowns:
        yield Paragraph("Eliminating the equilibrium, the parameters there satisfy")
        yield Display(Math(locus.equation, "=", sp.S.Zero))


def _transversality(found: DerivedThreshold, writer: FormulaWriter) -> Iterator[Block]:
    if (moved := found.transversality) is None:
        return
    p = moved.parameter
    if moved.sotomayor is not None:
        yield from _sotomayor(moved.sotomayor, p, writer)
    if moved.speed is not None and found.boundary.type in _SPEEDS:  # not where the type is unknown
        text, latex = _SPEEDS[found.boundary.type]
        speed = Notation(f"d{text}/d#", rf"\frac{{d{latex}}}{{d{{#}}}}", (writer.eigenvalue, p))
        yield Paragraph("Along the equilibrium, the critical eigenvalue crosses at the speed")
        yield Display(writer.math(speed, "=", writer.abbreviate(moved.speed)))


def _sotomayor(found: Sotomayor, p: sp.Symbol, writer: FormulaWriter) -> Iterator[Block]:
    (f,), (v,), (w,) = (fresh(writer.system, *names) for names in (("F", "G", "Phi"), ("v", "V"), ("w", "W")))
    if sum(map(cost, (*found.v, *found.w, found.push, found.quadratic))) > _MAX_SOTOMAYOR_COST:
        yield Paragraph("The critical eigenvectors and Sotomayor's quantities are too long to print.")
        return
    if len(found.v) == 1:
        yield Paragraph("With ", Math(f), " for the right-hand side, Sotomayor's quantities there are")
        push = Notation("#_#", "{#}_{#}", (f, p))
        quadratic = Notation("#''", "{#}''", (f,))
    else:
        yield Paragraph("The critical right and left eigenvectors there are")
        pairs = ((v, found.v), (w, found.w))
        yield Display(*side_by_side(writer.math(name, "=", _tuple(entries, writer)) for name, entries in pairs))
        yield Paragraph("With ", Math(f), " for the right-hand sides, Sotomayor's quantities are")
        push = Notation("#.#_#", r"{#} \cdot {#}_{#}", (w, f, p))
        quadratic = Notation("#.D^2#(#, #)", r"{#} \cdot D^2{#}(#, #)", (w, f, v, v))
    rows = ((push, found.push), (quadratic, found.quadratic))
    yield Display(*side_by_side(writer.math(name, "=", writer.abbreviate(value)) for name, value in rows))


def _tuple(entries: Sequence[sp.Expr], writer: FormulaWriter) -> Notation:
    slots = ", ".join("#" * len(entries))
    parts = tuple(writer.star(writer.abbreviate(entry)) for entry in entries)
    return Notation(f"({slots})", rf"\left({slots}\right)", parts)


def _direction(boundary: Boundary, writer: FormulaWriter) -> Iterator[Block]:
    if boundary.direction:
        yield Paragraph(f"It is {boundary.direction}.")
    elif boundary.backward is sp.false:
        yield Paragraph("It is forward wherever its quadratic coefficient is not zero.")
    elif boundary.backward is not None:
        yield Paragraph("It is backward where ", writer.math(boundary.backward), ".")


def _criticality(boundary: Boundary, writer: FormulaWriter) -> Iterator[Block]:
    if boundary.coefficient is not None and not boundary.coefficient.is_number:
        sign = writer.math(boundary.coefficient)
        yield Paragraph("The cubic coefficient of the normal form has the sign of ", sign, ".")
    if boundary.criticality:
        extent = "for all parameters" if boundary.never_degenerate else "wherever it is not degenerate"
        yield Paragraph(f"It is {boundary.criticality}critical {extent}.")
    elif boundary.supercritical is sp.false:
        yield Paragraph("It is subcritical wherever its cubic coefficient is not zero.")
    elif boundary.supercritical is not None:
        yield Paragraph("It is supercritical where ", writer.math(boundary.supercritical), ".")
    elif boundary.type in ("hopf", "flip", "neimark-sacker", "pitchfork") and not boundary.note:
        yield Paragraph("Whether it is supercritical was not derived. At given values it can be found numerically.")
