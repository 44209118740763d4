"""The steps that locate an equilibrium and the values that defined names take there."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.isolate_parameter import oriented, phrase
from symstab.algebra.normalise import linear_in, tidy
from symstab.algebra.sign_formulas import TRUE
from symstab.algebra.solve import solve_uniquely
from symstab.analysis.abbreviations import fresh
from symstab.analysis.assumptions import assumed_facts, spelled_out
from symstab.analysis.equilibria.quantities import View
from symstab.analysis.equilibria.reparametrise import ReparametrisedView
from symstab.analysis.records import Branch
from symstab.document import Block, Display, Inline, Math, Paragraph, Ref
from symstab.narrative.glossary import length_of
from symstab.narrative.kinds import words_of
from symstab.narrative.phrases import MAX_SHOWN_COST, FormulaWriter, joined, side_by_side
from symstab.narrative.polynomials import polynomial_statement
from symstab.narrative.statement import Subject
from symstab.symbols import Applied
from symstab.wording import listed

_MAX_INLINE_COST = 12
_MAX_REDUCED_COST = 24


def coordinates(view: View) -> dict[sp.Symbol, sp.Expr]:
    """The solved coordinates, a long one in terms of those before it where an equation allows."""
    branch, ranges, shown = view.branch, view.starred.ranges, dict[sp.Symbol, sp.Expr]()

    def shortest(x: sp.Symbol) -> sp.Expr:
        forms = [branch.point[x]]
        forms += [y for y in shown if branch.point[y] == forms[0] and cost(forms[0]) > 8]
        for relation in branch.relations if cost(forms[0]) > 8 else ():
            others = relation.free_symbols.intersection(branch.point).difference(branch.unknowns, shown)
            line = linear_in(relation, x, ranges) if others == {x} else None
            if line and 0 not in view.starred.evident_signs(line.slope):
                forms.append(oriented(line.root(ranges), view.starred, evident_only=True))
        return min(forms, key=lambda form: cost(form) + 3 * (form is not forms[0]))

    while pending := {x: shortest(x) for x in branch.point if x not in shown and x not in branch.unknowns}:
        first = min(pending, key=lambda x: cost(pending[x]))
        shown[first] = pending[first]
    return {x: shown[x] for x in branch.point if x in shown}


def equation_row(equation: sp.Expr, writer: FormulaWriter) -> Math:
    """f(H) = c/d rather than c - d*f(H) = 0."""
    ranges = assumed_facts(writer.system).ranges
    for node in sorted(equation.atoms(Applied), key=str):
        if (line := linear_in(equation, node, ranges)) and not line.rest.has(*writer.system.variables):
            fixed, varying = line.slope.as_independent(*writer.system.variables, as_Add=False)
            if 0 not in ranges.signs(fixed):
                return writer.math(writer.abbreviate(varying * node), "=", tidy(-line.rest / fixed, ranges))
    return writer.math(equation, "=", sp.S.Zero)


def place_statement(subject: Subject, conserved: tuple[sp.Expr, ...]) -> Iterator[Block]:
    found, writer, title = subject.found, subject.writer, subject.title
    branch, count = found.branch, subject.account.count
    values = {x: writer.abbreviate(value) for x, value in coordinates(subject.view).items()}
    absent = [writer.star(x) for x, value in values.items() if value == 0]
    rows = [writer.math(x, "=", value) for x, value in values.items() if value != 0]
    rows += [Math(*(term for x in absent for term in (x, "=")), sp.S.Zero)] if absent else []
    opening: list[Inline] = (
        ["The equilibria ", title, " have"]
        if branch.unknowns and not (count and count.most == 1)
        else ["The equilibrium ", title, " has"]
    )
    if rows and sum(map(length_of, rows)) <= _MAX_INLINE_COST:
        yield Paragraph(*opening, " ", *listed(rows), "," if found.where else ".")
    elif rows:
        yield Paragraph(*opening)
        yield Display(*side_by_side(rows), label="coordinates")
    if found.where:
        fixed = listed(writer.math(x) for x in branch.unknowns if x not in branch.free)
        verb = " is a root of" if len(fixed) == 1 else " solve"
        link = "where " if any(value.has(*branch.unknowns) for value in values.values()) else "and "
        subject_of = (
            [link, *fixed] if rows else ["The coordinates " if fixed[1:] else "The coordinate ", *fixed, " of ", title]
        )
        lead = [*subject_of, verb]
        if count and count.equation.coefficients and count.branch is branch:
            yield from polynomial_statement(lead, count.equation, subject)
        else:
            yield Paragraph(*lead)
            yield Display(*(equation_row(equation, writer) for equation in found.where), label="where")
    if branch.free:
        yield from _continuum(branch, subject.view, writer, conserved)
    if len(branch.unknowns) > len(branch.free) + len(branch.where):
        yield Paragraph(
            "There are fewer equations than unknowns, so their roots may form a line or surface; "
            "whether they do was not decided."
        )


def place_proof(subject: Subject) -> Iterator[Block]:
    branch, writer = subject.found.branch, subject.writer
    absent = [Math(x) for x, value in branch.point.items() if value == 0]
    if len(absent) == len(branch.point):
        yield Paragraph(f"At the origin {words_of(writer.system.kind).at_rest}.")
        return
    opening: list[Inline] = ["The"]
    if absent:
        opening = ["With ", *listed(absent), " at zero, the"]
    elif subject.view.starred.ranges.positive.issuperset(branch.point):
        opening = ["With no variable at zero, the"]
    reduced = [equation_row(relation, writer) for relation in branch.relations]
    if reduced and not branch.where and sum(map(length_of, reduced)) <= _MAX_REDUCED_COST:
        steps = [" reduce to ", *listed(reduced), ", which give" if reduced[1:] else ", which gives"]
    else:
        steps = [" give"]
    result: list[Inline] = [" the coordinates"]
    if branch.where:
        is_solved = any(value != 0 and value != x for x, value in branch.point.items())
        result = [" ", Ref("where"), *([" and the stated coordinates"] if is_solved else [])]
    in_range = ", which must be real and in range" if branch.feasible is not sp.true and not branch.where else ""
    if steps[1:] and in_range:
        in_range = "; these must be real and in range"
    yield Paragraph(*opening, " equilibrium conditions", *steps, *result, f"{in_range}.")


def _continuum(branch: Branch, view: View, writer: FormulaWriter, conserved: tuple[sp.Expr, ...]) -> Iterator[Block]:
    free, left = listed(writer.math(x) for x in branch.free), len(branch.free) - len(conserved)
    shape = "a line" if max(left, 0) == 1 or len(branch.free) == 1 else "a surface"
    if not conserved or left > 0:
        within = ", even for given values of the conserved sums" if conserved else ""
        subject = "any root lies on" if branch.where else "this is"
        yield Paragraph("Nothing fixes ", *free, f", so {subject} {shape} of equilibria{within}.")
        return
    totals = [*fresh(writer.system, "T", "C", "M", numbered=len(conserved) if conserved[1:] else 0)]
    equations = [law.xreplace(branch.point) - total for law, total in zip(conserved, totals, strict=True)]
    sums = listed(Math(law, "=", total) for law, total in zip(conserved, totals, strict=True))
    solved = None if branch.where else solve_uniquely(equations, branch.free, view.closed)
    if solved is None or cost(sp.Tuple(*solved[0].values())) > MAX_SHOWN_COST:
        yield Paragraph("The equations leave ", *free, " free, and the initial state fixes ", *sums, ".")
    else:
        yield Paragraph("The initial state fixes ", *sums, ", and so")
        yield Display(*(writer.math(x, "=", value) for x, value in solved[0].items()))


def named_values(view: View, writer: FormulaWriter) -> Iterator[Block]:
    """What the model's defined names come to at this equilibrium."""
    if isinstance(view, ReparametrisedView):
        yield from _in_chosen_names(view, writer)
    yield from _reported(view, writer)


def equivalents(writer: FormulaWriter, *conditions: sp.Basic) -> Display:
    """Equivalent conditions, and the last once more in defined names if they shorten it."""
    forms = dict.fromkeys([*conditions, writer.abbreviate.condition(conditions[-1])])
    if all(form.is_Relational for form in forms):
        return Display(joined(map(writer.math, forms), "<=>"))
    first, *others = forms
    return Display(writer.math(first), *(writer.math("that is,", form) for form in others))


def _in_chosen_names(view: ReparametrisedView, writer: FormulaWriter) -> Iterator[Block]:
    names = listed(Math(name) for name in writer.system.express_in)
    rows = [writer.math(x, "=", view.close(x)) for x in view.change.values if view.close(x) is not None]
    reason = "the definitions and the equilibrium conditions" if view.locates else "the definitions"
    yield Paragraph("To work in ", *names, f", solve {reason} for")
    yield Display(*rows)
    if view.feasible != TRUE:
        yield Paragraph(
            "In these names it is feasible when ", writer.math(phrase(view.feasible, view.bare, view.preferred)), "."
        )


def _reported(view: View, writer: FormulaWriter) -> Iterator[Block]:
    """The defined names that take a value of their own at this equilibrium."""
    system, rows = writer.system, []
    for name in system.definitions if view.branch.interior else ():
        meaning = spelled_out(system, name)
        if name not in system.express_in and meaning.has(*view.values):
            closed = view.close(meaning)
            if closed is not None and closed != meaning and cost(closed) <= MAX_SHOWN_COST:
                rows.append(writer.math(name, "=", closed))
    if rows:
        yield Paragraph("At this equilibrium")
        yield Display(*rows)
