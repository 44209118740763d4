"""The parts of a derivation that concern the whole model: the method, and what is set apart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp

from symstab.algebra.chain_rule import diff
from symstab.algebra.collect import cost
from symstab.algebra.normalise import tidy
from symstab.algebra.piecewise import switches_in
from symstab.analysis.assumptions import assumed_facts
from symstab.analysis.equilibria.surface_notices import surface_blocks
from symstab.analysis.groups import shown_groups
from symstab.analysis.records import Branch, Equilibria
from symstab.document import JACOBIAN, Block, Display, Inline, Math, Paragraph, Section
from symstab.model.system import System
from symstab.narrative.equilibrium import equation_row
from symstab.narrative.kinds import words_of
from symstab.narrative.named_entries import group_definitions
from symstab.narrative.phrases import MAX_SHOWN_COST, FormulaWriter, side_by_side
from symstab.wording import listed, plural

_MAX_CELL_COST = 26
_MAX_JACOBIAN_WIDTH = 36  # the cost of its widest entries, side by side


def incomplete(missing: Sequence[str]) -> Iterator[Block]:
    if missing:
        yield Paragraph("This derivation is incomplete: " + "; ".join(missing) + ".")


def place_of(branch: Branch, writer: FormulaWriter) -> tuple[Inline, ...]:
    parts: list[Inline] = []
    values = {x: writer.abbreviate(value) for x, value in branch.point.items()}
    longest = _MAX_CELL_COST // 2 + 2 if sum(map(cost, values.values())) <= _MAX_CELL_COST + 6 else 8
    for x, value in values.items():
        if value == x:
            parts += [", ", writer.math(x), " free" if x in branch.free else " implicit"]
        elif cost(value) <= longest:
            parts += [", ", writer.math(x, "=", value)]
        else:
            parts += [", ", writer.math(x, "!=", sp.S.Zero)]
    if branch.on_kink:
        parts.append(" (on a kink)")
    return tuple(parts[1:])


def method(system: System, equilibria: Equilibria) -> Iterator[Block]:
    yield from group_definitions(system)
    yield from surface_blocks(system)
    if equilibria.conserved:
        count = len(equilibria.conserved)
        yield Paragraph(
            f"The {plural(count, 'sum')} ",
            *listed(map(Math, equilibria.conserved)),
            f" never {plural(count, 'changes', 'change')}, so only states with the same {plural(count, 'value')} "
            "are compared.",
        )
    kind = words_of(system.kind)
    words: list[Inline] = [
        f"At an equilibrium {kind.at_rest}; a star marks the values there. It exists, or is feasible, when they are "
        f"real and in range. Stable means linearly asymptotically stable: every eigenvalue of the "
        f"Jacobian has {kind.stable_eigenvalue}."
    ]
    general = _general_jacobian(system)
    if general is None:
        yield Paragraph(*words)
    else:
        yield Paragraph(*words, " At any state the Jacobian is")
        yield Display(Math(JACOBIAN, "=", general))


def _general_jacobian(system: System) -> sp.ImmutableMatrix | None:
    """In the model's own functions; None where it has pieces, or would be too long to help."""
    if switches_in(system.rhs) or len(system.variables) > 4:
        return None
    # A name or function whose definition hides a variable must be spelt out before it is differentiated.
    hidden = [*system.definitions, *(sp.Lambda(f.variables, system.expand(f.expr)) for f in system.functions.values())]
    used = {s for side in system.printed.values() for s in side.free_symbols}
    hidden = [system.expand(each) if each in used else each for each in hidden]
    sides = system.rhs if any(each.free_symbols & set(system.variables) for each in hidden) else system.printed.values()
    ranges = assumed_facts(system).ranges

    def derivative(side: sp.Expr, x: sp.Symbol) -> sp.Expr:
        by_terms = sp.Add(*(tidy(diff(term, x), ranges) for term in sp.Add.make_args(side)))
        return min(by_terms, tidy(by_terms, ranges), key=cost)

    rows: list[list[sp.Expr]] = []
    widths = [0] * len(system.variables)
    for side in sides:
        rows.append([])
        for j, x in enumerate(system.variables):
            rows[-1].append(entry := shown_groups(system).shorten(derivative(side, x)))
            widths[j] = max(widths[j], cost(entry))
            if sum(widths) > _MAX_JACOBIAN_WIDTH:
                return None
    return sp.ImmutableMatrix(rows)


def set_apart(equilibria: Equilibria, writer: FormulaWriter) -> Iterator[Block]:
    if equilibria.singular:
        words = "A part of the equations is 0/0, or otherwise has no value, at the following points."
        words += " They are not counted as equilibria, though orbits may tend to them."
        yield Section(
            "Singular points", (Paragraph(words), *(_described(branch, writer) for branch in equilibria.singular))
        )
    if equilibria.special:
        blocks: list[Block] = [
            Paragraph("The formulas above leave out equilibria that need an exact coincidence among the parameters.")
        ]
        unshown = dict[tuple[sp.Symbol, ...], None]()
        for branch in equilibria.special:
            if cost(branch.feasible) > MAX_SHOWN_COST:
                unshown[tuple(x for x, value in branch.point.items() if value != 0)] = None
            else:
                blocks += _special(branch, writer)
        blocks += (_unshown(present, writer) for present in unshown)
        yield Section("Special cases", tuple(blocks))


def _described(branch: Branch, writer: FormulaWriter) -> Display:
    point = [writer.math(x, "=", value) for x, value in branch.point.items() if value != x]
    rows = side_by_side(point)
    rows += [equation_row(equation, writer) for equation in branch.where]
    if branch.feasible is not sp.true and cost(branch.feasible) <= 2 * MAX_SHOWN_COST:
        rows.append(writer.math("where", branch.feasible))
    return Display(*rows)


def _unshown(present: tuple[sp.Symbol, ...], writer: FormulaWriter) -> Paragraph:
    lead = "With " if len(present) == len(writer.system.variables) else "With only "
    rest = " present, there may be more, under a coincidence that is too long to show."
    return Paragraph(lead, *listed(map(Math, present)), rest)


def _special(branch: Branch, writer: FormulaWriter) -> list[Block]:
    free = listed(writer.math(x) for x in branch.free)
    kink = " on a kink" if branch.on_kink else ""
    lead: list[Inline] = [f"An equilibrium{kink}:"]
    if free:
        lead = [f"Equilibria{kink} with ", *free, " free:"]
    elif branch.where:
        lead = [f"Equilibria{kink} at any solution of:"]
    return [Paragraph(*lead), _described(branch, writer)]
