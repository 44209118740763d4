"""What the names in a formula stand for, so that a summary or a proposition can be read by itself."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from typing import Any, TypeAlias

import sympy as sp

from symstab.algebra.collect import cost
from symstab.analysis.local.named_entries import Entry
from symstab.document import Block, Display, Inline, Math, Notation, Paragraph, formulas_in
from symstab.model.system import System
from symstab.symbols import Applied, Starred, applied, by_name

Name: TypeAlias = sp.Symbol | str  # a function's is a string


class Glossary:
    """The model's own definitions, and every `name = ...` in the given blocks, of which the first counts."""

    def __init__(self, system: System, blocks: Iterable[Block]) -> None:
        self._system = system
        self._entries: dict[Name, Math] = {name: Math(name, "=", value) for name, value in system.definitions.items()}
        self._entries |= {f: Math(applied(f, body.variables), "=", body.expr) for f, body in system.functions.items()}
        for name, definition in definitions_in(blocks):
            if not self._is_given(name):
                self._entries.setdefault(name, definition)

    def _is_given(self, name: Name) -> bool:
        system = self._system
        if isinstance(name, str):
            return name in system.unspecified
        return not isinstance(name, Starred) and name.name in system.names and name not in system.definitions

    def forget(self, names: Iterable[Name]) -> None:
        for name in names:
            self._entries.pop(name, None)

    def defines_all(self, formulas: Iterable[Math], unknowns: Collection[Name]) -> bool:
        """Whether each symbol in them is the model's, a coordinate, an unknown, or defined."""
        names = (name for math in formulas for name in names_in(math) if not isinstance(name, str | Starred))
        return all(name in self._entries or name in unknowns or self._is_given(name) for name in names)

    def needed_by(self, parts: Iterable[Inline]) -> dict[Name, Math]:
        """The definitions of the names in `parts`, and of the names in those."""
        found: dict[Name, Math] = {}
        pending = [name for part in parts if isinstance(part, Math) for name in names_in(part)]
        while pending:
            name = pending.pop(0)
            if name in self._entries and name not in found:
                found[name] = self._entries[name]
                pending += names_in(found[name])
        return found


def definitions_in(blocks: Iterable[Block]) -> Iterator[tuple[sp.Symbol, Math]]:
    """Each name that is set equal to something, with the shortest thing that it is said to equal."""
    for math in formulas_in(blocks):
        for name, *rest in _between_commas(math.terms):
            if isinstance(name, Entry) and len(rest) == 4 and rest[3] == 0:  # its sign follows its value
                rest = rest[:2]
            values = [value for value in rest[1::2] if isinstance(value, sp.Expr) and value != name]
            if isinstance(name, sp.Symbol) and values and all(sign == "=" for sign in rest[::2]):
                yield name, Math(name, "=", min(values, key=cost), positive=math.positive)


def without_repeats(blocks: Iterable[Block], earlier: Iterable[Block]) -> tuple[Block, ...]:
    """The blocks, less each "Write ..." whose definitions were all made `earlier`."""
    made = {math.terms for _, math in definitions_in(earlier)}
    kept: list[Block] = []
    for block in blocks:
        own = [math.terms for _, math in definitions_in([block])] if isinstance(block, Display) else []
        lead = kept[-1] if kept else None
        if own and made.issuperset(own) and isinstance(lead, Paragraph) and lead.parts[-1:] == ("Write",):
            kept[-1:] = [Paragraph(*lead.parts[:-1])] if lead.parts[:-1] else []
        else:
            kept.append(block)
    return tuple(kept)


def _between_commas(terms: Iterable[Any]) -> list[list[Any]]:
    runs: list[list[Any]] = [[]]
    for term in terms:
        if isinstance(term, str) and term == ",":
            runs.append([])
        else:
            runs[-1].append(term)
    return [run for run in runs if run]


def expressions_in(terms: Iterable[Any]) -> Iterator[sp.Basic]:
    """The SymPy objects among the terms of a formula."""
    for term in terms:
        if isinstance(term, sp.MatrixBase):
            yield from term
        elif isinstance(term, sp.Basic):
            yield term
        elif isinstance(term, Notation | tuple):
            yield from expressions_in(term.parts if isinstance(term, Notation) else term)


def names_in(math: Math) -> list[Name]:
    parts = list(expressions_in(math.terms))
    functions = {call.base for part in parts for call in part.atoms(Applied)}
    return [*by_name({name for part in parts for name in part.free_symbols}), *sorted(functions)]


def length_of(math: Math) -> int:
    return sum(map(cost, expressions_in(math.terms)))
