"""Hands the meanings and reasons of an account to the independent auditor, and withholds those that it rejects."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from symstab.algebra.proving.identities import Reason
from symstab.algebra.sign_formulas import TRUE, Formula, Signs, all_of, relation, some_of, substituted, to_sympy
from symstab.analysis.accounts.records import Account, Meaning
from symstab.analysis.auditing import place_of
from symstab.analysis.counting.records import Count, Premise, in_parameters
from symstab.analysis.local.conditions import Stability
from symstab.analysis.records import Branch
from symstab.audit.equilibria import Stated
from symstab.audit.identities import StatedReason, audit_reason, audit_reasons_at
from symstab.audit.meanings import Alternatives, StatedEvent, StatedMeaning, audit_meaning, audit_stable_meaning
from symstab.audit.outcome import Audit, combined
from symstab.model.system import System


def withhold_false(
    system: System, account: Account, branch: Branch, branches: Sequence[Branch], stability: Stability | None
) -> None:
    audits = {
        "meanings": _audit_meanings(system, account, branch, branches),
        "reasons": _audit_premises(system, account) + _audit_reasons(system, account, branch, stability),
    }
    account.audits = {key: combined(each) for key, each in audits.items() if each}


def with_reasons(system: System, place: Stated, audit: Audit, reasons: Iterable[Reason | None]) -> Audit:
    """The audit of a result, which fails too if one of its reasons does."""
    stated = [_stated(reason) for reason in reasons if reason and not reason.is_evident]
    return next((each for each in (audit, *audit_reasons_at(system, place, stated)) if each.failed), audit)


def _audit_meanings(system: System, account: Account, branch: Branch, branches: Sequence[Branch]) -> list[Audit]:
    def events(meaning: Meaning) -> Alternatives:
        places = {number: None if each is branch else place_of(each) for number, each in enumerate(branches, 1)}
        return [
            [StatedEvent(e.kind, places[e.number], e.variables, e.rate) for e in each] for each in meaning.alternatives
        ]

    audits = []
    for condition, meaning in list(account.meanings.items()):
        audits.append(audit_meaning(system, StatedMeaning(to_sympy(condition), events(meaning))))
        if audits[-1].failed:
            del account.meanings[condition]
    if account.enough and account.count:
        some = to_sympy(some_of(each.condition for each in account.count.outcomes if each.least))
        audits.append(audit_meaning(system, StatedMeaning(some, events(account.enough), is_only_enough=True)))
        account.enough = None if audits[-1].failed else account.enough
    if account.stable_meaning:
        audits.append(audit_stable_meaning(system, place_of(branch), events(account.stable_meaning)))
        account.stable_meaning = None if audits[-1].failed else account.stable_meaning
    return audits


def _audit_reasons(system: System, account: Account, branch: Branch, stability: Stability | None) -> list[Audit]:
    smooth = stability.linearisable if stability else TRUE
    tables: list[dict[Any, Reason]] = [account.of_coordinates, account.of_tests, account.of_entries]
    keys = [(table, key) for table in tables for key, reason in table.items() if not reason.is_evident]
    audits = audit_reasons_at(system, place_of(branch), [_stated(table[key], smooth) for table, key in keys])
    for (table, key), audit in zip(keys, audits, strict=True):
        if audit.failed:
            del table[key]
    return audits


def _audit_premises(system: System, account: Account) -> list[Audit]:
    """The count rests on them, and goes if one fails."""
    count, audits = account.count, list[Audit]()
    for premise, reason in account.of_premises.items():
        if count and not reason.is_evident:
            audits.append(_audit_premise(system, count, premise, reason))
    if failed := next((audit for audit in audits if audit.failed), None):
        account.count, account.enough, account.withheld = None, None, failed.withheld("their number")
        account.of_premises, account.meanings = {}, {}
    return audits


def _audit_premise(system: System, count: Count, premise: Premise, reason: Reason) -> Audit:
    """One that holds the unknown is tried at the roots in its interval."""
    interval = next(argument.interval for argument in count.arguments if premise in argument.premises)
    setting, constants = all_of([count.needs, interval.condition]), count.equation.constants
    stated = _stated(reason, setting, constants)
    if not sp.Tuple(stated.sign, stated.given, stated.form or 0, *stated.slacks.values()).has(*system.variables):
        return audit_reason(system, stated)
    within = to_sympy(in_parameters(count.equation, interval.holds(count.equation.unknown)))
    return audit_reasons_at(system, place_of(count.branch), [stated._replace(given=sp.And(stated.given, within))])[0]


def _stated(reason: Reason, setting: Formula = TRUE, values: Mapping[sp.Symbol, sp.Expr] | None = None) -> StatedReason:
    known = values or {}

    def signed(value: sp.Expr, signs: Signs) -> sp.Rel:
        return relation(value.xreplace(known), signs)

    identity, given = reason.identity, to_sympy(substituted(all_of([setting, reason.given]), known))
    slacks = {slack.name: signed(slack.value, slack.signs) for slack in identity.slacks} if identity else {}
    return StatedReason(
        signed(reason.value, reason.signs), identity.form.xreplace(known) if identity else None, slacks, given
    )
