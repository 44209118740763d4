"""An implicit equation as it is shown: collected by powers, with its coefficients named."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count as counting_up

import sympy as sp

from symstab.algebra.collect import cost
from symstab.analysis.compartments.recognition import is_epidemic
from symstab.analysis.counting.equation import leftover
from symstab.analysis.counting.records import Equation
from symstab.analysis.groups import fresh
from symstab.document import Block, Display, Inline, Math, Notation, Paragraph
from symstab.model.system import System
from symstab.narrative.phrases import FormulaWriter, side_by_side
from symstab.narrative.statement import Subject
from symstab.symbols import applied, symbol

_MAX_COEFFICIENT_COST = 50
_MAX_TOTAL_COST = 120
_MAX_WRITTEN_DEGREE = 5
_DEGREES = {1: "the linear equation", 2: "the quadratic", 3: "the cubic", 4: "the quartic", 5: "the quintic"}


def coefficient_names(system: System, degree: int, family: int = 0) -> list[sp.Symbol]:
    """From A0 up. Each family has a letter of its own."""
    stems = (letter * n for n in counting_up(1) for letter in "ABCGHLMUW")
    families = ([symbol(f"{stem}{k}") for k in range(degree + 1)] for stem in stems)
    free = (names for names in families if all(fresh(system, name.name) == [name] for name in names))
    return next(names for number, names in enumerate(free) if number == family)


def function_at(system: System, argument: sp.Expr, order: int = 0) -> sp.Expr:
    """The equation's left side, or its slope."""
    letters = ("G", "Phi", "Psi") if is_epidemic(system) else ("F", "G", "Phi", "Psi")  # F is for new infections
    return applied(fresh(system, *letters)[0].name, [argument], [order])


def by_powers(x: sp.Symbol, names: Sequence[sp.Symbol], values: Sequence[sp.Expr]) -> Notation:
    """Written out so that the powers fall, whatever the printer's order."""
    powers = [k for k in reversed(range(len(names))) if values[k] != 0]
    is_abridged = len(powers) > _MAX_WRITTEN_DEGREE + 1
    shown = [powers[0], powers[-1]] if is_abridged else powers
    texts, latexes = ["#*#" if k else "#" for k in shown], ["# #" if k else "#" for k in shown]
    if is_abridged:
        texts[1:1], latexes[1:1] = ["..."], [r"\cdots"]
    parts = tuple(part for k in shown for part in ((names[k], x**k) if k else (names[k],)))
    return Notation(" + ".join(texts), " + ".join(latexes), parts)


def shown_coefficients(values: Sequence[sp.Expr], writer: FormulaWriter) -> dict[int, sp.Expr]:
    """All that are not zero, or else the first and the last, which matter most, if they are short enough."""
    short = {k: writer.abbreviate(value) for k, value in enumerate(values) if value != 0}
    if max(map(cost, short.values())) > _MAX_COEFFICIENT_COST or sum(map(cost, short.values())) > _MAX_TOTAL_COST:
        return {k: short[k] for k in (min(short), max(short)) if cost(short[k]) <= _MAX_COEFFICIENT_COST}
    return short


def definitions(names: Sequence[sp.Symbol], shown: dict[int, sp.Expr], writer: FormulaWriter) -> Display:
    return Display(*side_by_side(writer.math(names[k], "=", shown[k]) for k in sorted(shown, reverse=True)))


def polynomial_statement(
    opening: Sequence[Inline], equation: Equation, subject: Subject, label: str = "where"
) -> Iterator[Block]:
    """It completes "where x is a root of"."""
    writer, system, values = subject.writer, subject.writer.system, equation.coefficients
    degree, x = len(values) - 1, writer.star(equation.unknown)
    names, shown = coefficient_names(system, degree), shown_coefficients(values, writer)
    yield Paragraph(*opening, " ", _DEGREES.get(degree, f"an equation of degree {degree},"))
    yield Display(Math(function_at(system, x), "=", by_powers(x, names, values), "=", sp.S.Zero), label=label)
    if shown:
        yield Paragraph("with")
        yield definitions(names, shown, writer)
    if len(shown) < sum(value != 0 for value in values):
        left = leftover(system, subject.found.branch)
        source = ("the equation for ", Math(left[0])) if left else ("the remaining equation",)
        others = "other coefficients" if shown else "coefficients"
        yield Paragraph("This is ", *source, f", cleared of fractions. Its {others} are too long to print.")
