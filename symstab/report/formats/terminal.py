"""A document as plain text."""

from __future__ import annotations

import re
import shutil
import sys
from collections.abc import Sequence
from itertools import zip_longest

import sympy as sp

from symstab.document import (
    END_OF_PROOF,
    Block,
    Code,
    Display,
    Document,
    Emphasis,
    EndOfProof,
    Math,
    Paragraph,
    Ref,
    Section,
    Strong,
    Table,
    Text,
    inlines,
)
from symstab.report.escaping import printable
from symstab.report.math.text_and_latex import to_text
from symstab.report.outline import Numbering, shared_out

WIDTH = 100
_INDENT = "    "
_GAP = "  "
_GLUE = "\0"  # a space inside a formula, which is broken only if it is longer than a line
_BREAK = re.compile(r"[()\[\]]| (?=(?:<=>|=>|and|or|[<>~!]?=|[<>+*-]) )|(?<=,) |(?<=[\w)])[*/ ](?=[\w(])")


def screen_width() -> int:
    return max(40, min(shutil.get_terminal_size().columns, 120)) if sys.stdout.isatty() else WIDTH


def render(document: Document, *, width: int = WIDTH) -> str:
    page = _Page(document, width)
    parts = [page.heading(document.title, "=")] if document.title else []
    for block, depth in page.numbering.blocks():
        if parts and isinstance(block, Paragraph) and block.parts == (END_OF_PROOF,):
            parts[-1] += page.block(block, depth)
        else:
            parts.append(page.block(block, depth))
    return "\n\n".join("\n".join(line.rstrip() for line in lines) for lines in parts if lines)


def plain(text: Text) -> str:
    """A cell or caption on one line."""
    return " ".join(_Page(Document("", ()), WIDTH).prose(text, sys.maxsize))


def lines_taken(row: Math) -> int:
    """By a row of a display."""
    return len(_row(row, WIDTH - len(f"{_INDENT}{_GAP}(999).")))


class _Page:
    def __init__(self, document: Document, width: int) -> None:
        self.numbering, self.width = Numbering(document), width

    def block(self, block: Block, depth: int) -> list[str]:
        if isinstance(block, Section):
            return self.heading(block.title, "-" if depth == 1 else ".")
        if isinstance(block, Paragraph):
            return self.prose(block.parts, self.width)
        if isinstance(block, Display):
            return self.display(block)
        if isinstance(block, Table):
            return self.table(block)
        return self.prose(("[Figure, drawn with -o FILE.html: ", *inlines(block.caption), "]"), self.width)

    def heading(self, title: Text, rule: str) -> list[str]:
        lines = self.prose(title, self.width)
        return [*lines, rule * max(map(len, lines), default=0)]

    def prose(self, text: Text, width: int) -> list[str]:
        lines: list[str] = []
        for word in "".join(map(self._inline, inlines(text))).split():
            if lines and len(lines[-1]) + 1 + len(word) <= width:
                lines[-1] += " " + word
            else:
                lines += _broken(word.replace(_GLUE, " "), width)
        return [line.replace(_GLUE, " ") for line in lines]

    def _inline(self, part: Text) -> str:
        if isinstance(part, Math):
            return to_text(part).replace(" ", _GLUE)
        if isinstance(part, Ref):
            return self.numbering.reference(part.label)
        if isinstance(part, EndOfProof):
            return "QED"
        return printable(part.text if isinstance(part, Strong | Emphasis | Code) else str(part))

    def display(self, display: Display) -> list[str]:
        number = f"({self.numbering.shown(self.numbering.current)})"
        room = self.width - len(_INDENT + _GAP + number)
        rows = [(_row(row, room - 1), mark) for row, mark in zip(display.rows, self.numbering.marks, strict=True)]
        lines = [_INDENT + line for row, mark in rows for line in (*row[:-1], row[-1] + mark)] or [""]
        return [lines[0].ljust(self.width - len(number)) + number, *lines[1:]]

    def table(self, table: Table) -> list[str]:
        rows = [table.header, *table.rows]
        natural = [[max(map(len, self.prose(cell, sys.maxsize)), default=0) for cell in row] for row in rows]
        wanted = [max(column) for column in zip_longest(*natural, fillvalue=0)]
        widths = shared_out(wanted, self.width - len(_GAP) * (len(wanted) - 1))
        if any(width < min(want, 12) for width, want in zip(widths, wanted, strict=True)):
            return self._records(table)
        widths = [int(width) for width in widths]
        header, *body = ([self.prose(cell, int(w)) for cell, w in zip(row, widths, strict=False)] for row in rows)
        spaced = any(len(cell) > 1 for row in body for cell in row)
        lines = [*_side_by_side(header, widths), _GAP.join("-" * int(width) for width in widths)] * any(header)
        for index, row in enumerate(body):
            lines += [""] * (spaced and index > 0) + _side_by_side(row, widths)
        return lines

    def _records(self, table: Table) -> list[str]:
        """A table with too many columns for the screen, one cell to a line."""
        lines: list[str] = []
        for row in table.rows:
            lines += [""] * bool(lines)
            for name, cell in zip_longest(table.header, row, fillvalue=""):
                first, *rest = self.prose((*inlines(name), ": ", *inlines(cell)), self.width - len(_INDENT))
                lines += [first, *(_INDENT + line for line in rest)]
        return lines


def _side_by_side(cells: Sequence[Sequence[str]], widths: Sequence[float]) -> list[str]:
    return [
        _GAP.join(line.ljust(int(width)) for line, width in zip(lines, widths, strict=False))
        for lines in zip_longest(*cells, fillvalue="")
    ]


def _row(row: Math, width: int) -> list[str]:
    """A matrix at the end of a row is set out in columns or, if too wide for that, entry by entry."""
    *before, matrix = row.terms or (None,)
    if not isinstance(matrix, sp.MatrixBase) or not len(matrix):
        return _broken(to_text(row), width)
    lead = to_text(Math(*before)) + " " * bool(before)
    entries = [[to_text(Math(entry, positive=row.positive)) for entry in line] for line in matrix.tolist()]
    widths = [max(map(len, column)) for column in zip(*entries, strict=True)]
    grid = ["[ " + "   ".join(map(str.ljust, line, widths)) + " ]" for line in entries]
    if len(lead + grid[0]) <= width:
        return [lead + grid[0], *(" " * len(lead) + line for line in grid[1:])]
    listed = (f"[{i},{j}] = {entry}" for i, line in enumerate(entries, 1) for j, entry in enumerate(line, 1))
    lines = [_GAP + line for entry in listed for line in _broken(entry, width - len(_GAP))]
    return [*_broken(lead + "the matrix with entries", width), *lines]


def _broken(formula: str, width: int) -> list[str]:
    """The lines of a formula, broken outside brackets and at the loosest operator where possible."""
    if len(formula) <= width:
        return [formula]
    breaks, depth = [], 0
    for match in _BREAK.finditer(formula):
        if match[0] in "()[]":
            depth += 1 if match[0] in "([" else -1
        else:
            after = formula[match.end()] if match[0] == " " else "*"
            loose = formula.startswith(("and ", "or ", "<=> ", "=> "), match.end()) or formula[match.start() - 1] == ","
            breaks.append(
                (match.start(), 2 * depth + (0 if loose else 1 if after in "<>=~!" else 2 if after in "+-" else 5))
            )
    lines, start, indent, index = [], 0, "", 0
    while len(formula) - start > (room := max(1, width - len(indent))):
        best = (sys.maxsize, start + room)
        while index < len(breaks) and breaks[index][0] <= start:
            index += 1
        for at, cost in breaks[index : index + room]:
            if (
                at <= start + room
                and (cost := cost + 4 * (cost > 0 and at - start < room / 3) + 9 * (at - start < room / 8)) <= best[0]
            ):
                best = (cost, at)
        lines.append(indent + formula[start : best[1]])
        start, indent = best[1] + (formula[best[1]] == " "), _GAP
    return [*lines, indent + formula[start:]]
