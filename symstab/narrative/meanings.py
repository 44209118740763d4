"""Conditions in words: who can invade where, and which other equilibria exist."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from symstab.algebra.collect import cost
from symstab.algebra.proving.facts import BY_INSPECTION
from symstab.algebra.sign_formulas import from_sympy
from symstab.analysis.accounts.records import Event, Meaning
from symstab.document import Block, Inline, Math, Paragraph
from symstab.narrative.compartments import threshold_at
from symstab.narrative.kinds import words_of
from symstab.narrative.phrases import title_of
from symstab.narrative.reasons import Words, by_machine, listed_clauses
from symstab.narrative.statement import Remark, Subject
from symstab.wording import commas, listed

_MAX_RATE_COST = 18


def in_words(meaning: Meaning, subject: Subject) -> Words:
    first, *others = meaning.alternatives
    parts = [_clause(list(events), subject) for _, events in groupby(first, _place)]
    is_compound = len(parts) == 2 and any(" and " in part for part in parts)
    clauses = (*parts[0], ", and ", *parts[1]) if is_compound else listed_clauses(parts)
    return (*clauses, ", or neither can") if others else clauses


def _place(event: Event) -> tuple[str, int]:
    return event.kind, event.number


def _clause(events: list[Event], subject: Subject) -> Words:
    kind, number = _place(events[0])
    if kind == "exists":
        return title_of(number, subject.record.system), " exists"
    if kind == "residents stable":
        present = [Math(x) for x, value in subject.found.branch.point.items() if value != 0]
        return *listed(present), " are stable by themselves" if present[1:] else " is stable by itself"
    if kind == "invades" and not events[1:] and (above := threshold_at(number, subject.record, events[0].variables)):
        return (above,)
    place = () if number == subject.number else (" ", title_of(number, subject.record.system))
    groups = [_invader(event) for event in events]
    if kind == "invades":
        return *listed_clauses(groups), " can each invade" if groups[1:] else " can invade", *place
    if len(groups) == 2:
        return "neither ", *groups[0], " nor ", *groups[1], " can invade", *place
    return *listed_clauses(groups), " cannot invade", *place


def _invader(event: Event) -> Words:
    names: list[Inline] = [Math(x) for x in event.variables]
    return ("(", *commas(names), ")") if names[1:] else tuple(names)


def meaning_steps(meaning: Meaning, subject: Subject, is_equivalent: bool = True) -> Iterator[Block]:
    """Why a condition on the parameters means what it is said to, or follows from that."""
    writer, grows = subject.writer, words_of(subject.writer.system.kind).rare_growth
    is_plain = meaning.method == BY_INSPECTION
    for event in meaning.alternatives[0]:
        if event.rate is not None and cost(event.rate) <= _MAX_RATE_COST:
            rare = ", a rare ", *_invader(event), f" {grows} "
            above = threshold_at(event.number, subject.record, event.variables)
            tail = (", so it can invade exactly when ", above) if above else ()
            yield Paragraph("At ", title_of(event.number, writer.system), *rare, writer.math(event.rate), *tail, ".")
        elif event.kind != "exists":
            is_plain = False
    if not is_plain:
        claim = "the condition holds exactly when " if is_equivalent else "there is a root if "
        yield Paragraph(f"It is {by_machine(meaning.method)}, that ", claim, *in_words(meaning, subject), ".")


def existence_meaning(subject: Subject) -> Remark | None:
    account, branch = subject.account, subject.found.branch
    if branch.unknowns or not (meaning := account.meanings.get(from_sympy(branch.feasible))):
        return None
    return Remark(meaning=in_words(meaning, subject), proof=tuple(meaning_steps(meaning, subject)))


def stability_meaning(subject: Subject) -> Remark | None:
    if not (meaning := subject.account.stable_meaning):
        return None
    proof = tuple(meaning_steps(meaning, subject)) if meaning.method else ()
    return Remark(meaning=in_words(meaning, subject), proof=proof)
