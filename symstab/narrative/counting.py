"""What a proposition and the summary say of how many equilibria an implicit equation gives."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.roots.descartes import discriminant
from symstab.algebra.sign_formulas import FALSE, POSITIVE, TRUE, Formula, all_of, atoms
from symstab.analysis.counting.records import Argument, Outcome, SystemBound, most_of
from symstab.document import Block, Math, Paragraph
from symstab.narrative.count_phrases import (
    MAX_STATED_COST,
    CountWriter,
    cases_in_words,
    how_many,
    stating,
    there_are,
)
from symstab.narrative.count_proofs import count_proof, naming
from symstab.narrative.kinds import words_of
from symstab.narrative.meanings import in_words
from symstab.narrative.polynomials import polynomial_statement
from symstab.narrative.reasons import Words, signed
from symstab.narrative.statement import Remark, Subject
from symstab.wording import listed

_MAX_CELL_COST = 26
_MAX_EDGES = 2


def count_remark(subject: Subject) -> Remark | None:
    account, branch = subject.account, subject.found.branch
    if (count := account.count) and (count.most is not None or count.simplest != FALSE or count.unstable_slope):
        text = CountWriter(subject, count)
        numbers = _in_parameters(text) if text.in_parameters else _in_names(text)
        further = (*_in_particular(text), *_uniqueness(text), *_unstable_roots(text))
        statement = (*_eliminated(text), *_feasible_root(text), *numbers, *further)
        return Remark(statement, _cell(text), tuple(count_proof(text)), replaces=True)
    if not branch.where or branch.free:
        return None
    if account.bound:
        return _bound_remark(account.bound, subject)
    why = f"Note that {account.withheld}." if account.withheld else "Their number was not determined."
    return Remark((Paragraph(why),))


def _bound_remark(bound: SystemBound, subject: Subject) -> Remark:
    name, number = Math(words_of(subject.writer.system.kind).residual_determinant), how_many(0, bound.most)
    statement = Paragraph(f"{there_are(0, bound.most).capitalize()} with ", Math(*name.terms, "!=", sp.S.Zero), ".")
    proof = Paragraph(
        *("A root at which ", name, " is not zero is isolated, even among the complex roots. Cleared of fractions, "),
        f"{'and each given a constant term, ' * bound.with_constants}the equations have Newton polytopes whose mixed ",
        f"volume is {bound.most}, and by Bernstein's theorem that bounds the number of such roots.",
    )
    return Remark((statement,), (f"{number} nondegenerate",), (proof,))


def _uniqueness(text: CountWriter) -> Iterator[Block]:
    if (condition := text.count.unique_if) != FALSE:
        yield from stating(("There is never more than one if",), text.condition(condition))


def _meaning(text: CountWriter, condition: Formula) -> Words:
    meaning = text.account.meanings.get(condition)
    return in_words(meaning, text.subject) if meaning else ()


def _if(text: CountWriter, lead: str, condition: Formula) -> Iterator[Block]:
    meaning = _meaning(text, condition)
    return stating((lead, " ", *meaning, ", that is") if meaning else (lead,), text.condition(condition))


def _eliminated(text: CountWriter) -> Iterator[Block]:
    """The one equation, for a branch that is stated as several."""
    branch = text.subject.found.branch
    if text.count.branch is not branch:
        others = listed(text.writer.math(y) for y in branch.unknowns if y != text.x)
        lead = "Eliminating ", *others, " makes ", text.writer.math(text.x), " a root of"
        yield from polynomial_statement(lead, text.count.equation, text.subject, label="eliminated")


def _without_idle_bound(text: CountWriter, feasible: sp.Basic) -> sp.Basic:
    """x > a/b says that x > 0."""
    parts = sp.And.make_args(feasible)
    lows = {part: part.lts for part in parts if isinstance(part, sp.Lt | sp.Gt | sp.Le | sp.Ge) and part.gts == text.x}
    if not any(text.facts.ranges.signs(low) == POSITIVE for low in lows.values()):
        return feasible
    return sp.And(*(part for part in parts if lows.get(part) != 0))


def _feasible_root(text: CountWriter) -> Iterator[Block]:
    feasible = _without_idle_bound(text, text.subject.found.branch.feasible)
    if feasible is sp.true:
        yield Paragraph("Every real root is feasible.")
    elif cost(feasible) <= MAX_STATED_COST:
        yield from stating(("A root is feasible when",), text.writer.math(feasible))
    else:
        yield Paragraph("A root is feasible when the coordinates are in range.")


def _in_parameters(text: CountWriter) -> Iterator[Block]:
    outcomes, sure = text.count.outcomes, text.sure
    rest = most_of(each for each in outcomes if not each.least)
    if not sure:
        yield Paragraph(f"{_at_most(text, rest).capitalize()}.")
        if len(outcomes) == 1 and outcomes[0].condition != TRUE and text.is_short(outcomes[0].condition):
            yield from stating(("There is none unless",), text.condition(outcomes[0].condition))
    elif sure[0].condition == TRUE:
        yield Paragraph(f"Whatever the parameters, {_surely(text, sure[0].least, sure[0].most)}.")
    elif len(outcomes) == 1 and text.count.most == 1:
        yield from _if(text, "There is such a root if and only if", sure[0].condition)
        yield Paragraph("It is then unique.")
    else:
        for each in sure:
            yield from _if(text, f"{_surely(text, each.least, each.most).capitalize()} if", each.condition)
        if text.count.simplest != TRUE:
            yield Paragraph(f"Otherwise {_at_most(text, rest)}.")


def _at_most(text: CountWriter, most: float) -> str:
    if most == math.inf and (degree := text.count.equation.degree):
        return f"{there_are(0, degree)}, unless every coefficient is zero"
    return "no bound on their number was found" if most == math.inf else there_are(0, most)


def _surely(text: CountWriter, least: float, most: float | None) -> str:
    """A range such as one to five says less than is known, since a polynomial's ends then have opposite signs."""
    is_odd = least == 1 and most is not None and most > 2 and text.count.equation.coefficients
    return there_are(least, most) + " (an odd number, with multiplicity)" * bool(
        is_odd and not text.count.may_lie_on_end
    )


def _in_names(text: CountWriter) -> Iterator[Block]:
    count = text.count
    yield from () if count.equation.coefficients else naming(text)
    for argument in count.arguments:
        setting = all_of([count.needs, argument.interval.condition])
        is_only = len(count.arguments) == 1 and not count.may_lie_on_end
        if setting != TRUE and text.is_short(setting):
            yield from stating(("There is none unless" if is_only else "Suppose that",), text.condition(setting))
            yield from [Paragraph("Suppose this.")] * is_only
        elif setting != TRUE:
            ends = text.writer.math(argument.interval.low), " and ", text.writer.math(argument.interval.high)
            yield Paragraph("Suppose that the feasible values lie between ", *ends, ".")
        yield from text.mapping(argument) if argument.is_mapped else ()
        yield from _cases(text, argument)
    if count.may_lie_on_end:
        yield Paragraph("These numbers leave out the ends of the interval; a root on a feasible end is one more.")


def _cases(text: CountWriter, argument: Argument) -> Iterator[Block]:
    def condition(formula: Formula) -> Words:
        if argument.method in ("descartes", "discriminant"):
            return text.in_names(formula, argument)
        if text.is_short(formula):
            return (text.condition(formula),)
        return text.writer.math(text.function()), " has opposite signs just inside the ends of the interval"

    edges = _open_edges(argument)
    yield from cases_in_words(argument.outcomes, condition, partial(_surely, text), partial(_at_most, text), edges)
    stated = [each for each in argument.outcomes if each.least or each in edges]
    values, used = text.values(argument), {atom.value for each in stated for atom in atoms(each.condition)}
    if len(values) in (3, 4) and discriminant(values) in used:
        names = [name if value != 0 else value for name, value in zip(text.names(argument), values, strict=True)]
        yield from stating(("Here the discriminant is",), Math(text.discriminant, "=", discriminant(names)))


def _open_edges(argument: Argument) -> list[Outcome]:
    """The coincidences that Descartes' rule leaves open, if there is no root in the other cases that are left."""
    unsure = [each for each in argument.outcomes if not each.least and each.most != 0]
    is_rest_empty = all(each.is_on_edge and each.most != math.inf for each in unsure) and any(
        each.most == 0 for each in argument.outcomes
    )
    return unsure if argument.method == "descartes" and is_rest_empty and len(unsure) <= _MAX_EDGES else []


def _enough(text: CountWriter) -> Words:
    """In words, something that makes sure of a root."""
    enough = text.account.enough
    return in_words(enough, text.subject) if enough else _meaning(text, text.count.simplest)


def _in_particular(text: CountWriter) -> Iterator[Block]:
    is_said = text.in_parameters and any(each.condition in text.account.meanings for each in text.sure)
    if not is_said and (words := _enough(text)):
        yield Paragraph("In particular there is at least one if ", *words, ".")


def _cell(text: CountWriter) -> Words:
    count, most = text.count, most_of(text.count.outcomes)
    if not count.outcomes:
        return ("never",)
    if count.simplest == TRUE and text.sure[1:]:
        return (f"always; {how_many(text.sure[0].least, most)}",)
    is_whole = count.decides_existence and (len(text.sure) == 1 or count.is_simplest_shared)
    condition = text.sure[0].condition if is_whole and len(text.sure) == 1 else count.simplest
    parts = [words] if (words := _meaning(text, condition) if is_whole else _enough(text)) else []
    is_given = condition not in (TRUE, FALSE) and text.is_short(condition, _MAX_CELL_COST)
    is_formula = len(words) == 1  # as R0 > 1, which needs no second form
    if is_given and not (text.account.enough or is_formula):
        parts.append((text.condition(condition),))
    when = ("always",) if condition == TRUE else tuple(word for part in parts for word in (": ", *part))[1:]
    bound = how_many(0, most)
    if not when and text.sure:
        return ("at a root in range" + ("" if most == math.inf else f"; {bound}"),)
    if not when:
        return ("at a root in range" if most == math.inf else bound,)
    if is_whole:
        number = "unique" if most == 1 else how_many(text.sure[0].least, most)
        return *when, f"; {number}" if condition == TRUE else f"; then {number}"
    return *["if "] * (condition != TRUE), *when, *[f"; {bound} in any case"] * (most != math.inf)


def _unstable_roots(text: CountWriter) -> Iterator[Block]:
    slope, branch = text.count.unstable_slope, text.subject.found.branch
    if slope and text.states_slope:
        is_planar = len(branch.point) == 2 and branch.interior
        fate = words_of(text.system.kind).wrong_determinant if is_planar else "unstable"
        where = signed(text.function(order=1), frozenset({slope}), text.writer)
        yield from () if text.count.equation.coefficients or not text.in_parameters else naming(text)
        yield Paragraph("A root with ", where, f" is {fate}{_which_roots(text, slope)}.")


def _which_roots(text: CountWriter, slope: int) -> str:
    """Simple roots alternate in slope, and the sign at an end says where that starts."""
    arguments, most = text.count.arguments, text.count.most
    if len(arguments) != 1 or not arguments[0].interval.is_exact or text.count.may_lie_on_end:
        return ""
    start, end = arguments[0].end_signs
    if not (start or end):
        return ""
    is_outermost = end == slope if end else start == -slope
    if most == 2:
        return f"; of two roots, that is the {'larger' if bool(end) == is_outermost else 'smaller'}"
    side = "largest" if end else "smallest"
    if most == 3 and not is_outermost:
        return "; of three roots, that is the middle one"
    return f"; if all are simple, that is every other one from the {'' if is_outermost else 'second '}{side}"
