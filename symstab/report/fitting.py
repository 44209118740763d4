"""Keeps the displays of a main text within four lines, on the page and in the terminal alike.

A chain of equal forms loses its longest; a wide matrix names its entries; any other long part gets a name, and is
written out in a last section; and many rows become several displays. Only a matrix with more rows, and the model's own
equations, stay longer.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from symstab.algebra.collect import cost
from symstab.document import (
    JACOBIAN,
    Block,
    Display,
    Document,
    Emphasis,
    Inline,
    Math,
    Notation,
    Paragraph,
    Ref,
    Section,
    Strong,
    Text,
    formulas_in,
    inlines,
)
from symstab.narrative.glossary import names_in
from symstab.narrative.reasons import listed_clauses
from symstab.report.formats import terminal
from symstab.report.layout import PAGE_WIDTH, lines_taken
from symstab.report.math.text_and_latex import to_text
from symstab.wording import listed, plural

MOST_LINES = 4
LAST_SECTION = "Long formulas"
_MODEL, _DEFINITIONS = "model", "definitions"  # the labels of displays whose formulas are left as they were typed
_EIGENVALUES = "eigenvalues"  # the label of a display that may repeat entries of the matrix before it
_ONE_LINE, _SURELY_FITS, _SURELY_LONG = 56, 130, 420  # characters
_NOT_WORTH_A_NAME = 12
_LONGEST_PRINTED, _LONGEST_LAST_SECTION = 900, 4000
_NOT_PRINTED = "too long to print"


def fitted(document: Document) -> Document:
    fitter = _Fitter(document)
    blocks = fitter.blocks(document.blocks, ())
    return replace(document, blocks=(*blocks, *fitter.last_section()))


@lru_cache(maxsize=256)
def lines_of(row: Math) -> int:
    """The most that it takes in any format."""
    if (matrix := _matrix_of(row)) is None:
        if not _ONE_LINE < (length := _characters(row)) <= _SURELY_LONG:
            return 1 if length <= _ONE_LINE else MOST_LINES + 1
    elif sum(max(map(_length, matrix.col(j))) for j in range(matrix.cols)) > terminal.WIDTH:
        return matrix.rows + MOST_LINES
    return max(terminal.lines_taken(row), lines_taken(row, PAGE_WIDTH))


def _characters(row: Math) -> int:
    return sum(_length(term) if isinstance(term, Hashable) else len(to_text(term)) for term in row.terms)


def _matrix_of(row: Math) -> sp.MatrixBase | None:
    return row.terms[-1] if row.terms and isinstance(row.terms[-1], sp.MatrixBase) and len(row.terms[-1]) else None


def _with_terms(row: Math, terms: Sequence[Any]) -> Math:
    return Math(*terms, positive=row.positive)


@lru_cache(maxsize=4096)
def _length(part: Any) -> int:
    """In characters. A formula too long to print is not printed to find out."""
    if isinstance(part, sp.Basic) and (size := cost(part)) > _LONGEST_PRINTED // 2:
        return 3 * size
    return len(part) + 2 if isinstance(part, str) else len(to_text(part))


class _Fitter:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._names: dict[sp.Basic, sp.Symbol] = {}
        self._unprinted: set[sp.Symbol] = set()
        self._moved: dict[Text, list[Display]] = {}  # by the title of the section that they come from
        self._room = _LONGEST_LAST_SECTION
        self._entries: dict[sp.Basic, sp.Symbol] = {}  # that the Jacobian of this section has had to name

    @cached_property
    def _letters(self) -> list[str]:
        """Two capitals that the document does not use: for long formulas, and for the entries of matrices."""
        used = {str(name)[0] for math in formulas_in(self._document.blocks) for name in names_in(math)}
        return [letter for letter in (*"LQGHUWZYXFDM", "Long", "Entry") if letter not in used][:2]

    def blocks(self, blocks: Sequence[Block], title: Text) -> tuple[Block, ...]:
        result: list[Block] = []
        pointer: list[Inline] = []
        for block in blocks:
            if pointer:
                first = block.parts[0] if isinstance(block, Paragraph) and block.parts else None
                carries_on = isinstance(first, str) and first[:1].islower()
                if isinstance(block, Paragraph) and not isinstance(first, Strong | Emphasis):
                    block = Paragraph(*pointer, ", " if carries_on else ". ", *block.parts)
                else:
                    result.append(Paragraph(*pointer, ", and" if isinstance(block, Display) else "."))
                pointer = []
            if isinstance(block, Section):
                self._entries = {}
                result.append(Section(block.title, self.blocks(block.blocks, title or block.title)))
            elif isinstance(block, Paragraph):
                result.append(Paragraph(*(each for part in block.parts for each in self._inline(part, title))))
            elif isinstance(block, Display) and block.label == _DEFINITIONS:
                result += _in_parts(block.rows, block.label)
            elif isinstance(block, Display) and block.label == _EIGENVALUES and self._repeats_entries(block):
                row = _with_terms(block.rows[0], [self._entries.get(term, term) for term in block.rows[0].terms[2:]])
                lead = result.pop()
                assert isinstance(lead, Paragraph)
                roots = (self._inline(_with_terms(row, [root]), title) for root in row.terms[::2])
                result.append(Paragraph(*lead.parts, " ", *listed_clauses(list(map(tuple, roots))), "."))
            elif isinstance(block, Display) and block.label != _MODEL:
                named: list[sp.Symbol] = []
                result += self._display(block, title, named)
                pointer = ["with ", *self._pointers(named)] if named else []
            else:
                result.append(block)
        return (*result, *([Paragraph(*pointer, ".")] if pointer else []))

    def _repeats_entries(self, display: Display) -> bool:
        return any(term in self._entries for term in display.rows[0].terms)

    def _inline(self, part: Inline, title: Text) -> list[Inline]:
        if not isinstance(part, Math) or _matrix_of(part) is not None:
            return [part]
        named: list[sp.Symbol] = []
        short = self._shortened(part, title, named)
        if named and short.terms == (named[0],) and named[0] not in self._unprinted:
            return [short, " of ", Ref(named[0].name)]
        return [short, *([", with ", *self._pointers(named)] if named else [])]

    def _pointers(self, named: Sequence[sp.Symbol]) -> list[Inline]:
        names = list(dict.fromkeys(named))
        printed = [name for name in names if name not in self._unprinted]
        left = [name for name in names if name in self._unprinted]
        clauses = [[*listed(map(Math, printed)), " as in ", *listed(Ref(name.name) for name in printed)]] * bool(
            printed
        )
        clauses += [[*listed(map(Math, left)), f" {_NOT_PRINTED}"]] * bool(left)
        return [part for clause in clauses for part in (", and ", *clause)][1:]

    def _display(self, display: Display, title: Text, named: list[sp.Symbol]) -> Iterator[Block]:
        rows, entries = [], list[Math]()
        for row in display.rows:
            is_matrix = _matrix_of(row) is not None
            rows.append(self._narrowed(row, entries) if is_matrix else self._shortened(row, title, named))
        yield from _in_parts(rows, display.label)
        if entries:
            yield Paragraph("where")
            yield from _in_parts([self._shortened(row, title, named) for row in entries], "")

    def _narrowed(self, row: Math, entries: list[Math]) -> Math:
        """A matrix with names for its widest entries, whose definitions are added to `entries`."""
        *before, matrix = row.terms
        narrow, defined = sp.Matrix(matrix), {}
        widths = {place: _length(entry) for place, entry in matrix.todok().items()}
        for place in sorted(widths, key=lambda place: (-widths[place], place)):
            if widths[place] <= 4 or lines_of(row) <= matrix.rows:
                break
            narrow[place] = name = self._entry_name(before, place, matrix)
            defined[place] = _with_terms(row, (name, "=", matrix[place]))
            row = _with_terms(row, (*before, sp.ImmutableMatrix(narrow)))
        entries += [defined[place] for place in sorted(defined)]
        self._entries = {matrix[place]: narrow[place] for place in defined if place[0] == place[1]}
        return row

    def _entry_name(self, before: Sequence[Any], place: tuple[int, int], matrix: sp.MatrixBase) -> sp.Symbol:
        is_free = not any(name.name.startswith("J") for name in matrix.free_symbols)
        letter = "J" if before and before[0] is JACOBIAN and is_free else self._letters[1]
        places = (f"{index + 1:0{len(str(max(matrix.shape)))}}" for index in place)
        return sp.Symbol(letter + "".join(places), real=True)

    def _shortened(self, row: Math, title: Text, named: list[sp.Symbol]) -> Math:
        while _characters(row) > _SURELY_FITS and lines_of(row) > MOST_LINES:
            terms = row.terms
            if len(terms) >= 5 and all(isinstance(sign, str) and sign == "=" for sign in terms[1::2]):
                longest = max(range(2, len(terms), 2), key=lambda index: _length(terms[index]))
                row = _with_terms(row, (*terms[: longest - 1], *terms[longest + 1 :]))
                continue
            sides = [side for term in terms for side in _sides(term) if _length(side) > _NOT_WORTH_A_NAME]
            if not sides:
                break
            part = max(sides, key=_length)
            named.append(self._name(part, row, title))
            row = _with_terms(row, [_replaced(term, part, named[-1]) for term in terms])
        return row

    def _name(self, part: sp.Basic, row: Math, title: Text) -> sp.Symbol:
        if part not in self._names:
            self._names[part] = name = sp.Symbol(f"{self._letters[0]}{len(self._names) + 1}", real=True)
            if (length := _length(part)) > min(_LONGEST_PRINTED, self._room):
                self._unprinted.add(name)
            else:
                self._room -= length
                definition = _with_terms(row, (name, "=" if isinstance(part, sp.Expr) else "<=>", part))
                self._moved.setdefault(title, []).append(Display(definition, label=name.name))
        return self._names[part]

    def last_section(self) -> Iterator[Section]:
        blocks: list[Block] = []
        for title, displays in self._moved.items():
            source: Sequence[Inline] = (
                ("From \N{LEFT DOUBLE QUOTATION MARK}", *inlines(title), "\N{RIGHT DOUBLE QUOTATION MARK}:")
                if title
                else ("In full,",)
            )
            blocks += [Paragraph(*source), *displays]
        if left := [Math(name) for name in self._names.values() if name in self._unprinted]:
            verb = plural(len(left), "is", "are")
            blocks.append(Paragraph(f"The {plural(len(left), 'formula')} ", *listed(left), f" {verb} {_NOT_PRINTED}."))
        if blocks:
            yield Section(LAST_SECTION, tuple(blocks))


def _sides(term: Any) -> list[sp.Basic]:
    """What may be named in a term: an expression, a side of a relation, or the whole of a condition with many."""
    if isinstance(term, sp.Expr):
        return [term]
    if isinstance(term, Notation):
        return [side for part in term.parts for side in _sides(part)]
    if not isinstance(term, sp.logic.boolalg.Boolean):
        return []
    relations = sorted(term.atoms(sp.Rel), key=sp.default_sort_key)
    sides = [side for relation in relations for side in relation.args if _length(side) > _NOT_WORTH_A_NAME]
    return sides if sides and len(relations) <= 2 * MOST_LINES else [term]


def _replaced(term: Any, part: sp.Basic, name: sp.Symbol) -> Any:
    """Relations are rebuilt as they stand, since SymPy would spend long on trying to decide them."""
    if isinstance(term, Notation):
        return replace(term, parts=tuple(_replaced(each, part, name) for each in term.parts))
    if not isinstance(term, sp.Basic):
        return term
    if term == part:
        return name
    if isinstance(term, sp.Expr) or term.is_Atom:
        return term
    arguments = (_replaced(argument, part, name) for argument in term.args)
    return term.func(*arguments, evaluate=False) if isinstance(term, sp.Rel) else term.func(*arguments)


def _in_parts(rows: Sequence[Math], label: str) -> Iterator[Display]:
    parts: list[list[Math]] = [[]]
    used = 0
    for row in rows:
        lines = lines_of(row) if rows[1:] else 1
        if parts[-1] and used + lines > MOST_LINES:
            parts, used = [*parts, []], 0
        parts[-1].append(row)
        used += lines
    return (Display(*part, label=label) for part in parts)
