"""The argument for a count of equilibria."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.inequalities import simplify
from symstab.algebra.proving.facts import BY_SOLVER
from symstab.algebra.proving.identities import Reason
from symstab.algebra.roots.descartes import DISCRIMINANT
from symstab.algebra.sign_formulas import FALSE, OPERATORS, TRUE, Some
from symstab.analysis.counting.records import Argument, Auxiliary, End, Hump, Powers, Premise, Turns
from symstab.analysis.groups import fresh
from symstab.document import Block, Math, Paragraph, Ref
from symstab.narrative.count_phrases import MAX_STATED_COST, CountWriter, how_many, stating, there_are
from symstab.narrative.equilibrium import equation_row
from symstab.narrative.kinds import words_of
from symstab.narrative.meanings import meaning_steps
from symstab.narrative.reasons import SIGN_WORDS, Words, by_machine, justified, signed, wording_of
from symstab.symbols import applied
from symstab.wording import listed

_MAX_SLOPE_COST = 30
_SIGNS = {1: "positive", -1: "negative"}


def count_proof(text: CountWriter) -> Iterator[Block]:
    count, account = text.count, text.account
    yield from () if count.equation.coefficients or text.states_slope or not text.in_parameters else naming(text)
    if count.needs != TRUE and text.is_short(count.needs) and text.in_parameters:
        yield from stating(("That needs",), text.condition(count.needs))
    for argument in count.arguments:
        if count.may_lie_on_end or any(each.least or each.most is not None for each in argument.outcomes):
            yield from _argument(text, argument)
    if count.may_lie_on_end:
        yield Paragraph("To these is added any root on an end that is itself feasible.")
    used = [each.condition for each in text.sure if text.in_parameters and each.condition in account.meanings]
    for meaning in filter(None, map(account.meanings.get, used or [count.simplest])):
        yield from meaning_steps(meaning, text.subject)
    yield from meaning_steps(account.enough, text.subject, is_equivalent=False) if account.enough else ()
    if count.det_sign and count.most not in (0, 1):
        yield _slope_and_determinant(text)
    if count.hump:
        yield _without_hump(text, count.hump)


def _without_hump(text: CountWriter, hump: Hump) -> Paragraph:
    x = Math(hump.variable)
    return Paragraph(
        *("Under the condition for uniqueness, the equation for ", x, ", cleared of fractions and of factors that "),
        *("cannot vanish, is monotone in ", x, " term by term. So at each root the change in ", x),
        *(f" has a {_SIGNS[hump.slope_sign]} slope in ", x, ", and then ", *_determinant(text)),
        f" is {_SIGNS[hump.det_sign]} (proved by machine). ",
        "Neighbouring roots cannot be crossed the same way.",
    )


def _by_rolle(text: CountWriter, found: Auxiliary) -> Iterator[Block]:
    (name,) = fresh(text.system, *(each for each in ("G", "H", "Psi", "Xi") if each != text.function().base))
    function, derivative = (applied(name.name, [text.x], [order]) for order in (0, found.most if found.sign else 1))
    is_alone = not found.form.has(*(y for y in text.count.branch.point if y != text.x))
    lead = "In that range " if is_alone else "In that range, with the other coordinates put in, "
    sides = text.writer.math(found.against * text.function()), " has the sign of"
    yield from stating((lead, *sides), text.writer.math(function, "=", found.form))
    why: Words = ()
    if found.turns:
        why = "The slope ", text.writer.math(derivative), *_turns(text, found.turns, found.most - 1)
    elif found.sign:
        why = "Throughout, ", signed(derivative, frozenset({found.sign}), text.writer), " (proved by machine). "
    multiplicity = ", counted with multiplicity" * bool(found.most > 1 and found.sign)
    yield Paragraph(*why, f"So by Rolle's theorem {there_are(0, found.most)}{multiplicity}.")


def _turns(text: CountWriter, turns: Turns, most: int) -> Words:
    roots = f"{how_many(0, most) if most else 'no'} {'positive ' * turns.is_positive}root{'s' * (most > 1)}"
    rule = "Descartes' rule" if turns.is_positive else "the degree"
    if turns.variable == text.x:
        return (f" is rational, and {rule} allows it {roots}. ",)
    lead = " is zero only at a root of a polynomial in ", text.writer.math(turns.variable), ", which is monotone. "
    return *lead, f"By {rule}, that polynomial has {roots}. "


def _by_powers(text: CountWriter, powers: Powers) -> Iterator[Block]:
    by_sign: dict[str, list[Math]] = {}
    for exponent, signs in powers.terms:
        by_sign.setdefault(SIGN_WORDS.get(signs, "of either sign"), []).append(Math(exponent))
    clauses = [
        (f"{words} for the exponent{'s' * (len(exponents) > 1)} ", *listed(exponents))
        for words, exponents in by_sign.items()
    ]
    yield Paragraph(
        *("In ", text.writer.math(text.function()), " the coefficient of a power of ", text.writer.math(text.x)),
        *(" is ", *[part for each in clauses for part in ("; ", *each)][1:], ". "),
        "Descartes' rule holds for real exponents. ",
        f"In any order that these can have, it allows {how_many(0, powers.most)}",
        *((", and at most one if ", text.condition(powers.single_if)) if powers.single_if != FALSE else ()),
        ".",
    )


def naming(text: CountWriter) -> Iterator[Block]:
    row, function = equation_row(text.subject.found.where[0], text.writer), text.writer.math(text.function())
    if row.terms[-1] == 0:
        yield Paragraph("Let ", function, " be the left side of ", Ref("where"), ".")
    else:
        yield from stating(("Write",), text.writer.math(text.function(), "=", text.count.equation.value))


def _determinant(text: CountWriter) -> Words:
    name = Math(words_of(text.system.kind).residual_determinant)
    return (name,) if text.subject.found.branch.interior else (name, ", taken over the variables that are present,")


def _slope_and_determinant(text: CountWriter) -> Paragraph:
    slope = (text.count.det_sign or 1) * text.function(order=1)
    lead = "Differentiating along the curve on which the other equations hold shows that at a root "
    if sum(value != 0 for value in text.subject.found.branch.point.values()) == 1:
        lead = "By the product rule, at a root "
    return Paragraph(lead, *_determinant(text), " has the sign of ", text.writer.math(slope), ".")


def _argument(text: CountWriter, argument: Argument) -> Iterator[Block]:
    yield from _setting(text, argument)
    if argument.is_mapped and _rests_on_ends_alone(text, argument):
        yield from _by_parity(text, argument)
    else:
        yield from text.mapping(argument) if argument.is_mapped and text.in_parameters else ()
        yield from _coefficient_signs(text, argument) if argument.signs else ()
        yield from _by_method(text, argument)
    if argument.by_machine:
        yield Paragraph(f"That there is none in the remaining cases was {by_machine(argument.by_machine)}.")


def _setting(text: CountWriter, argument: Argument) -> Iterator[Block]:
    interval, x = argument.interval, text.x
    low, high = interval.low, interval.high
    where: Words = ("on the whole line",)
    if low is not -sp.oo or high is not sp.oo:
        where = "with ", text.span(interval)
    opening: Words = ("Count",)
    if len(text.count.arguments) > 1 and text.is_short(interval.condition):
        opening = "If ", text.condition(interval.condition), ", count"
    if interval.limit is None:
        yield Paragraph(*opening, " the roots ", *where, ".")
    else:
        at_end = text.writer.math(interval.limit.xreplace({x: high}), "=", sp.S.Zero)
        yield from stating(
            (*opening, " the roots ", *where, ", where ", Math(high), " is the positive root of"), at_end
        )
    if not interval.is_exact:
        yield Paragraph("Not all of them need be feasible, so this gives only a bound.")


def _rests_on_ends_alone(text: CountWriter, argument: Argument) -> bool:
    signs, interval = argument.signs, argument.interval
    if signs is None or signs.links or signs.is_restrained or interval.high is sp.oo or interval.low is -sp.oo:
        return False
    inner = (k for case in signs.cases for k, _ in case.conditions if k not in (0, len(signs.signs) - 1))
    return text.in_parameters and not any(inner) and all(len(each) == 3 for each in signs.signs[1:-1])


def _by_parity(text: CountWriter, argument: Argument) -> Iterator[Block]:
    values, premises = text.values(argument), {each.power: each for each in argument.premises}
    for lead, point, k in (
        ("At the low end", argument.interval.low, 0),
        ("At the high end", argument.interval.high, len(values) - 1),
    ):
        yield from _value_at(text, lead, point, values[k], premises.get(k))
    yield Paragraph(
        "With multiplicity, the roots between are odd in number if these differ in sign, and even if they agree."
    )


def _value_at(text: CountWriter, lead: str, point: sp.Expr, value: sp.Expr, premise: Premise | None) -> Iterator[Block]:
    name, value, reason = text.function(point), text.writer.abbreviate(value), _reason(text, premise)
    sign = (OPERATORS[premise.signs], sp.S.Zero) if premise else ()
    if cost(value) <= MAX_STATED_COST:
        is_evident = reason is None or reason.is_evident
        yield from stating((lead,), text.writer.math(name, "=", value, *(sign if is_evident else ())))
        if is_evident:
            return
    if premise:
        yield from justified(("Here ", text.writer.math(name, *sign)), name, reason, text.writer)


def _reason(text: CountWriter, premise: Premise | None) -> Reason | None:
    return text.account.of_premises.get(premise) if premise else None


def _coefficient_signs(text: CountWriter, argument: Argument) -> Iterator[Block]:
    names, premises = text.names(argument), [each for each in argument.premises if each.power is not None]
    cases = [list(group) for _, group in groupby(premises, lambda each: each.given)]

    def conclusion(case: list[Premise]) -> object:
        return case[0].given == TRUE, [(each.power, each.signs, wording_of(_reason(text, each))) for each in case]

    for _, together in groupby(cases, conclusion):
        first, *others = together
        alike: dict[object, list[Premise]] = {}
        for each in first:
            alike.setdefault(wording_of(_reason(text, each)), []).insert(0, each)
        lead: Words = ("Here ",)
        if is_supposed := first[0].given != TRUE:
            options = [part for case in others for part in (", or if ", *text.in_names(case[0].given, argument))]
            lead = ("If ", *text.in_names(first[0].given, argument), *options, ", then ")
        for same in alike.values():
            signs = listed(signed(names[each.power or 0], each.signs, text.writer) for each in same)
            yield from justified((*lead, *signs), names[same[0].power or 0], _reason(text, same[0]), text.writer)
            lead = ("Then also ",) if is_supposed else ("Also ",)


def _by_method(text: CountWriter, argument: Argument) -> Iterator[Block]:
    premise = next((each for each in argument.premises if each.about in ("slope", "determinant", "curvature")), None)
    if argument.method == "discriminant":
        yield Paragraph("The sign of the discriminant says how many there are.")
    elif argument.method == "descartes":
        yield from _by_descartes(argument)
    elif argument.auxiliary:
        yield from _by_rolle(text, argument.auxiliary)
    elif argument.powers:
        yield from _by_powers(text, argument.powers)
    elif premise and argument.method == "convexity":
        bend, reason = text.function(order=2), _reason(text, premise)
        claim = "In that range ", signed(bend, premise.signs, text.writer)
        yield from justified(claim, bend, reason and reason.rewritten(), text.writer)
        yield Paragraph("So there are at most two, counted with multiplicity.")
    elif premise:
        yield from _by_slope(text, argument, premise)
    elif argument.signs:
        bound = how_many(0, argument.signs.most)
        yield Paragraph(f"By Descartes' rule, the signs allow {bound} positive root{'s' * (argument.signs.most > 1)}.")
    if argument.ends and (argument.interval.is_exact or any(each.most == 0 for each in argument.outcomes)):
        yield from _ends(text, argument)


def _by_descartes(argument: Argument) -> Iterator[Block]:
    assert argument.signs is not None
    if argument.signs.is_restrained:
        yield Paragraph(f"That the coefficients cannot alternate more often was {by_machine(BY_SOLVER)}.")
    if argument.signs.most <= 1:
        yield Paragraph(
            "So the signs change at most once, and by Descartes' rule there is a root exactly when they do."
        )
        return
    yield Paragraph("By Descartes' rule, there are as many roots as changes of sign, or fewer by an even number.")
    if any(k == DISCRIMINANT for case in argument.signs.cases for k, _ in case.conditions):
        yield Paragraph("There are no fewer if all the roots are real, which the discriminant decides.")


def _by_slope(text: CountWriter, argument: Argument, premise: Premise) -> Iterator[Block]:
    slope, reason, word = text.function(order=1), _reason(text, premise), _SIGNS[min(premise.signs)]
    if argument.method == "determinant":
        name = words_of(text.system.kind).residual_determinant
        yield from justified(("At each, ", *_determinant(text), f" is {word}"), name, reason, text.writer)
        yield _slope_and_determinant(text)
    else:
        lead = "In that range" if argument.method == "monotonicity" else "At each of them"
        if reason and reason.identity and reason.identity.is_as_written and cost(premise.value) <= _MAX_SLOPE_COST:
            yield from stating((lead,), text.writer.math(slope, "=", premise.value))
            yield from justified((f"This is {word}",), slope, reason, text.writer)
        else:
            claim = (
                f"{lead} ",
                signed(slope, premise.signs, text.writer),
                ", term by term" * bool(reason and reason.is_evident),
            )
            yield from justified(claim, slope, reason, text.writer)
    is_monotone = argument.method == "monotonicity"
    yield Paragraph(
        "So there is at most one."
        if is_monotone
        else "Neighbouring roots cannot be crossed the same way, so there is at most one."
    )


def _ends(text: CountWriter, argument: Argument) -> Iterator[Block]:
    interval, premises = argument.interval, {each.about: each for each in argument.premises}
    places = zip(("low end", "high end"), ("above", "below"), (interval.low, interval.high), argument.ends, strict=True)
    for about, side, point, end in places:
        if end.value is not None and end.value != 0:
            yield from _value_at(text, f"At the {about}", point, end.value, premises.get(about))
        else:
            other = argument.ends[about == "low end"].sign
            yield from _near(text, side, point, end, -other if other else 1)
    if any(each.least for each in argument.outcomes):
        yield Paragraph("There is a root between the ends when the signs just inside them differ.")


def _near(text: CountWriter, side: str, point: sp.Expr, end: End, wanted: int) -> Iterator[Block]:
    """`wanted` is the sign that would give a root."""
    function, x = text.writer.math(text.function()), text.writer.math(text.x)
    is_infinite = point in (sp.oo, -sp.oo)
    place: Words = (f"Just {side} ", text.writer.math(point))
    if is_infinite:
        place = "For large " + "negative " * (point is -sp.oo), x
    how = "" if is_infinite and text.count.equation.coefficients else f" ({by_machine(end.method)})"
    if end.sign:
        yield Paragraph(*place, ", ", function, f" is {_SIGNS[end.sign]}{how}.")
        return
    known = [(sign, each) for sign, each in end.signs.items() if each != FALSE and text.is_short(each)]
    for sign, condition in sorted(known, key=lambda pair: pair[0] != wanted)[:1]:
        stated = text.condition(simplify(condition, text.facts) if isinstance(condition, Some) else condition)
        yield from stating((*place, ", ", function, f" is {_SIGNS[sign]}{how} if"), stated)
