"""Small pieces that the sections of a derivation share."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.proving.facts import Facts
from symstab.algebra.sign_analysis import Ranges
from symstab.analysis.abbreviations import Abbreviations, fresh
from symstab.analysis.assumptions import assumed_facts
from symstab.analysis.equilibria.quantities import Value
from symstab.analysis.equilibria.reparametrise import ReparametrisedView
from symstab.analysis.groups import numbered_stems, shown_groups
from symstab.analysis.local.conditions import Stability
from symstab.document import Block, Emphasis, Math, Notation, Paragraph, with_formulas
from symstab.model.system import System
from symstab.narrative.glossary import length_of
from symstab.narrative.relations import as_written
from symstab.symbols import star

MAX_SHOWN_COST = 70
MAX_STATED_COST = 60  # of a condition, which then takes about four lines
_MAX_LINE_COST = 18
_JACOBIAN_LETTER = re.compile(r"\bJ\b")


def title_of(number: int, system: System) -> Math:
    """E1, or Eq1 in plain text where the model has an E1 or an E_2 of its own. In LaTeX the script letter differs."""
    stem = next((stem for stem in ("E", "Eq") if stem not in numbered_stems(system)), "Equilibrium ")
    return Math(Notation(f"{stem}{number}", rf"\mathcal{{E}}_{{{number}}}"))


def with_jacobian_apart(blocks: Iterable[Block], system: System) -> tuple[Block, ...]:
    """Where the model has a J of its own, as for juveniles, the Jacobian is bold, or Jac in plain text."""

    def renamed(term: Any) -> Any:
        if not isinstance(term, Notation):
            return term
        text, latex = _JACOBIAN_LETTER.sub("Jac", term.text), _JACOBIAN_LETTER.sub(r"\\mathbf{J}", term.latex)
        return Notation(text, latex, term.parts)

    if "J" not in system.names:
        return tuple(blocks)
    return with_formulas(blocks, lambda math: Math(*map(renamed, math.terms), positive=math.positive))


def joined(parts: Iterable[Math], separator: str = ",") -> Math:
    return Math(*[term for part in parts for term in (separator, *part.terms)][1:])


def side_by_side(rows: Iterable[Math]) -> list[Math]:
    """The rows of a display, with short neighbours sharing a line."""
    lines: list[Math] = []
    for row in rows:
        if lines and length_of(lines[-1]) + length_of(row) <= _MAX_LINE_COST:
            lines[-1] = joined([lines[-1], row])
        else:
            lines.append(row)
    return lines


def flowing(blocks: Iterable[Block]) -> tuple[Block, ...]:
    """The blocks with neighbouring paragraphs run together, but for those that open with a heading."""
    result: list[Block] = []
    for block in blocks:
        if (
            isinstance(block, Paragraph)
            and result
            and isinstance(last := result[-1], Paragraph)
            and not _is_headed(block)
        ):
            result[-1] = Paragraph(*last.parts, " ", *block.parts)
        else:
            result.append(block)
    return tuple(result)


def _is_headed(paragraph: Paragraph) -> bool:
    return bool(paragraph.parts) and isinstance(paragraph.parts[0], Emphasis)


def entry(i: int, j: int) -> Notation:
    return Notation(f"J{i}{j}", f"J_{{{i}{j}}}")


def polynomial(root: sp.Symbol, names: list[sp.Symbol]) -> Notation:
    """Monic, and written out so that the powers fall whatever the printer's order."""

    def power(n: int) -> tuple[str, str]:
        return (f"#^{n}", f"{{#}}^{{{n}}}") if n > 1 else ("#", "{#}")

    terms, parts = [power(len(names))], [root]
    for k, name in enumerate(names[:-1], 1):
        text, latex = power(len(names) - k)
        terms.append((f"#*{text}", f"# {latex}"))
        parts += [name, root]
    texts, latexes = zip(*terms, ("#", "#"), strict=True)
    return Notation(" + ".join(texts), " + ".join(latexes), (*parts, names[-1]))


class FormulaWriter:
    """Writes formulas at an equilibrium: starred, and in the user's defined names where those shorten them."""

    def __init__(self, system: System, facts: Facts, grouped: bool = True) -> None:
        self.system, self.abbreviate = (
            system,
            Abbreviations(system, facts, groups=shown_groups(system) if grouped else None),
        )
        (self.eigenvalue,) = fresh(system, "lambda", "mu", "z", "xi", "omega")

    @staticmethod
    @lru_cache(maxsize=16)
    def unconditional(system: System) -> FormulaWriter:
        """One that knows only what the model assumes, for conditions that must not lean on feasibility."""
        return FormulaWriter(system, assumed_facts(system))

    @staticmethod
    def plain(system: System) -> FormulaWriter:
        """One that abbreviates nothing, and so takes no time."""
        return FormulaWriter(
            replace(system, printed=dict(zip(system.variables, system.rhs, strict=True)), definitions={}, functions={}),
            Facts(Ranges()),
            grouped=False,
        )

    def star(self, expr: Any) -> Any:
        return star(expr, self.system.variables)

    def math(self, *terms: Any) -> Math:
        groups = self.abbreviate.groups
        defines = isinstance(terms[0], sp.Symbol) and terms[0] in groups.meanings
        written = self.star if defines else lambda term: as_written(self.star(groups.shorten(term)))
        return Math(*(written(term) if isinstance(term, sp.Basic | sp.MatrixBase) else term for term in terms))

    def short(self, value: Value) -> sp.Expr:
        forms = [value.short, *(value.forms if self.abbreviate.calls else ())]
        return min(map(self.abbreviate, forms), key=cost)

    def forms(self, value: Value) -> list[sp.Expr]:
        """The starred form, then the closed one if it is not too long and adds something."""
        short, closed = self.short(value), value.closed
        if closed is None or closed == short or cost(closed) > MAX_SHOWN_COST:
            return [short]
        if cost(closed) <= cost(short) or not short.has(*self.system.variables):
            return [min(closed, short, key=cost)]
        return [short] if closed.has(*self.system.variables) and cost(closed) > cost(short) + 3 else [short, closed]

    def chain(self, left: Any, *forms: Any) -> Math:
        return self.math(left, *(term for form in dict.fromkeys(forms) for term in ("=", form)))


def shown_forms(value: Value, stability: Stability, writer: FormulaWriter) -> list[sp.Expr]:
    return [value.best] if isinstance(stability.view, ReparametrisedView) else writer.forms(value)


def shown_matrix(rows: list[list[Value]], stability: Stability, writer: FormulaWriter) -> sp.ImmutableMatrix:
    """In closed form, unless the starred one reads better."""
    short = sp.ImmutableMatrix([[writer.short(value) for value in row] for row in rows])
    closed = sp.ImmutableMatrix([[value.best for value in row] for row in rows])
    length, branch = sum(map(cost, closed)), stability.branch
    if isinstance(stability.view, ReparametrisedView) or length <= sum(map(cost, short)):
        return closed
    return closed if length <= MAX_SHOWN_COST and not (branch.interior or branch.unknowns) else short
