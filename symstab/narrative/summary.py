"""The table that opens a derivation, with the definition of every name in it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symstab.analysis.findings import DerivationRecord
from symstab.analysis.local.named_entries import Entry
from symstab.analysis.records import Branch, Equilibria
from symstab.document import JACOBIAN, Block, Display, Inline, Math, Notation, Paragraph, Table, Text, formulas_in
from symstab.narrative.glossary import Glossary, Name, definitions_in, length_of, names_in
from symstab.narrative.naming import name_of
from symstab.narrative.phrases import title_of
from symstab.narrative.proposition import Proposition
from symstab.symbols import Starred, star
from symstab.wording import listed, plural

Words = tuple[Inline, ...]

_MAX_COST_IN_POINT = 4
_MAX_COST_IN_PARAGRAPH = 60  # beyond it, the note on each row is a paragraph
_MAX_COORDINATE_COST = 24  # a longer one is only said to be the value there
_MAX_ENTRIES_COST = 40  # of the entries of the Jacobian that one row needs


@dataclass(frozen=True)
class _Row:
    number: int
    title: Math
    cells: tuple[Words, ...]
    names: dict[Name, Math]
    equations: tuple[Math, ...]  # of the coordinates that have no closed form, if they are short
    force: Math | None  # the force of infection, if that is the equation's unknown


def summary(
    record: DerivationRecord, propositions: Sequence[Proposition], shared: Sequence[Block], headings: Sequence[str] = ()
) -> Iterator[Block]:
    """`shared` holds the definitions that every proposition may use. `headings` are of the columns on stability."""
    rows = [_row(number, record, proposition, shared) for number, proposition in enumerate(propositions, 1)]
    notes = [_completeness(record.equilibria)]
    if rows:
        variables = Math(_as_point(record.system.variables))
        header: tuple[Text, ...] = (("Equilibrium ", variables), "Exists", *(headings or ["Stable, if it exists"]))
        yield Table(header, tuple(row.cells for row in rows))
        notes = [*_notes(rows, record, Glossary(record.system, shared)), *notes]
    if _length(part for note in notes for part in note if isinstance(part, Math)) <= _MAX_COST_IN_PARAGRAPH:
        notes = [[part for note in notes for part in note]]
    yield from (Paragraph(*note) for note in notes if note)


def _as_point(values: Sequence[sp.Expr]) -> object:
    return tuple(values) if values[1:] else values[0]


def _row(number: int, record: DerivationRecord, proposition: Proposition, shared: Sequence[Block]) -> _Row:
    branch = record.findings[number - 1].branch
    glossary = Glossary(record.system, [*shared, *proposition.statement, *proposition.proof])
    stated = dict(definitions_in(proposition.statement))
    unfit = (
        x
        for x in star(sp.Tuple(*branch.point), branch.point)
        if x not in stated or length_of(stated[x]) > _MAX_COORDINATE_COST
    )
    force, equations = _equation(proposition)
    unknowns = [force] if force else star(sp.Tuple(*branch.unknowns), branch.point)
    glossary.forget([*unfit, *unknowns])

    conditions = (proposition.exists, proposition.stable, *filter(None, [proposition.further]))
    needed = glossary.needed_by(sum(conditions, ()))
    entries = {name: math for name, math in needed.items() if isinstance(name, Entry)}
    if _length(entries.values()) > _MAX_ENTRIES_COST:  # a note says what they are
        glossary.forget(entries)

    title = title_of(number, record.system)
    point = Math(*title.terms, "=", _as_point(_short_coordinates(branch)))
    place = (point, ", ", *name_of(branch, record), *([", on a kink"] if branch.on_kink else []))
    cells = (place, *conditions)
    if equations[1:] or _length([*equations, *glossary.needed_by(equations).values()]) > 3 * _MAX_COORDINATE_COST:
        equations = ()
    if not glossary.defines_all(equations, unknowns) or any(map(_is_unfit, equations)):
        equations = ()
    names = glossary.needed_by((*sum(cells, ()), *equations))
    coordinates = [math for name, math in names.items() if isinstance(name, Starred)]
    known = {*names, *unknowns}
    is_closed = all(name in known for math in coordinates for name in names_in(math) if isinstance(name, Starred))
    if not is_closed or _length(coordinates) > 2 * _MAX_COORDINATE_COST:
        glossary.forget(star(sp.Tuple(*branch.point), branch.point))
        names = glossary.needed_by((*sum(cells, ()), *equations))
    return _Row(number, title, cells, names, equations, Math(force) if force else None)


def _equation(proposition: Proposition) -> tuple[sp.Symbol | None, tuple[Math, ...]]:
    """The force of infection, if the coordinates are given in that; and what fixes it, or else them."""
    displays = [block for block in proposition.statement if isinstance(block, Display)]
    if first := next((display.rows[0] for display in displays if display.label == "force"), None):
        return first.terms[0].parts[1].as_base_exp()[0], (first,)
    return None, tuple(row for display in displays if display.label == "where" for row in display.rows)


def _is_unfit(equation: Math) -> bool:
    """Whether it leaves out terms, or would fill lines by itself."""
    is_abridged = any(isinstance(term, Notation) and "..." in term.text for term in equation.terms)
    return is_abridged or length_of(equation) > _MAX_COORDINATE_COST


def _length(formulas: Iterable[Math]) -> int:
    return sum(map(length_of, formulas))


def _short_coordinates(branch: Branch) -> list[sp.Expr]:
    values = (value if length_of(Math(value)) <= _MAX_COST_IN_POINT else x for x, value in branch.point.items())
    return [star(value, branch.point) for value in values]


def _notes(rows: Sequence[_Row], record: DerivationRecord, shared: Glossary) -> list[list[Inline]]:
    """One on the whole table, and one on each row."""
    formulas = list(formulas_in([Table((), tuple(row.cells for row in rows))]))
    common = shared.needed_by([*formulas, *(math for row in rows for math in (*row.names.values(), *row.equations))])
    words: list[Inline] = ["Here ", *listed(common.values()), ". "] if common else []
    fates = [fate for found in record.findings if (fate := record.fate_of(found.branch))]
    has_types = any(fate.if_unstable and not fate.always_hyperbolic for fate in fates)
    words.append(
        f"Stability is linear unless said otherwise{', and a type holds where it is hyperbolic' * has_types}. "
    )
    if sums := listed(map(Math, record.equilibria.conserved)):
        is_short = _length(map(Math, record.equilibria.conserved)) <= _MAX_COORDINATE_COST
        words += ["It is judged among states with the same ", *(sums if is_short else ["conserved sums"]), ". "]
    if any(isinstance(name, Starred) for math in formulas for name in names_in(math)):
        words.append("A star marks a coordinate of the equilibrium in its row. ")
    if any(isinstance(term, Notation) and JACOBIAN.text in term.text for math in formulas for term in math.terms):
        words += ["The Jacobian there is ", Math(JACOBIAN), ". "]
    defined = [*formulas, *(math for row in rows for math in row.names.values())]
    used = {name for math in defined for name in names_in(math) if isinstance(name, Entry)}
    for stem in sorted({name.name.split("_")[0] for name in used}):
        words += [Math(Notation(f"{stem}_ij", f"{{{stem}}}_{{ij}}")), " is an entry of the Jacobian there. "]
    variables = set(record.system.variables)
    if varying := [
        name for name, math in common.items() if isinstance(name, sp.Symbol) and variables & {*names_in(math)}
    ]:
        words += [
            *listed(map(Math, varying)),
            f" {plural(len(varying), 'takes its value', 'take their values')} at the equilibrium. ",
        ]
    return [words, *(_local_notes(row, record.findings[row.number - 1].branch, common) for row in rows)]


def _local_notes(row: _Row, branch: Branch, common: dict[Name, Math]) -> list[Inline]:
    places: dict[Name, int] = {star(x, [x]): k for k, x in enumerate(branch.point)}
    own = [
        row.names[name]
        for name in sorted(row.names, key=lambda name: (places.get(name, len(places)), str(name)))
        if name not in common
    ]
    clauses: list[list[Inline]] = []
    fixed = listed(Math(star(x, [x])) for x in branch.unknowns if x not in branch.free)
    source = listed(row.equations) or [f"the equation in Proposition {row.number}"]
    if row.force:
        clauses.append(["the force of infection ", row.force, " is a positive root of ", *source])
    elif fixed[1:] and not row.equations:
        clauses.append([*fixed, " solve the equilibrium conditions"])
    elif fixed:
        clauses.append([*fixed, " solve " if fixed[1:] else " is a root of ", *source])
    if free := listed(Math(star(x, [x])) for x in branch.free):
        clauses.append([*free, " are free" if free[1:] else " is free"])
    clauses += [listed(own)] if own else []
    parts = [part for clause in clauses for part in ("; ", *clause)][1:]
    return ["At ", row.title, ": ", *parts, ". "] if parts else []


def _completeness(equilibria: Equilibria) -> list[Inline]:
    if equilibria.missing:
        return []
    listed_apart = {"singular points": equilibria.singular, "special cases": equilibria.special}
    names = " and ".join(name for name, branches in listed_apart.items() if branches)
    apart = f" but for some {names}" if names else ""
    return [f"There is no {'other ' if equilibria.branches else ''}equilibrium in range{apart}."]
