"""The auditor is handed false meanings and false identities, and a derivation withholds them."""

import dataclasses
from functools import cache

import pytest
import sympy as sp

import symstab
from symstab.analysis.accounts import account, reasons
from symstab.analysis.accounts.records import Event, Meaning
from symstab.analysis.fates import types
from symstab.audit.equilibria import Stated
from symstab.audit.identities import StatedReason, audit_reason, audit_reasons_at
from symstab.audit.meanings import StatedEvent, StatedMeaning, audit_meaning, audit_stable_meaning

PREDATION = "dx/dt = x*(1 - x/K - y)\ndy/dt = y*(x - m)"
SYSTEM = symstab.parse(PREDATION).system
x, y, K, m = (SYSTEM.names[name] for name in "xyKm")
s = sp.Symbol("slack 0", real=True)
PREY, BOTH = Stated({x: K, y: sp.S.Zero}), Stated({x: m, y: 1 - m / K}, feasible=m < K)


@pytest.mark.parametrize(
    "condition, event, is_only_enough, outcome",
    [
        (m < K, StatedEvent("invades", PREY, [y], K - m), False, "passed"),
        (m > K, StatedEvent("cannot invade", PREY, [y]), False, "passed"),
        (m < K, StatedEvent("exists", BOTH), False, "passed"),
        (m / 3 < K, StatedEvent("invades", PREY, [y]), True, "passed"),
        (m / 3 < K, StatedEvent("invades", PREY, [y]), False, "failed"),
        (3 * m < K, StatedEvent("invades", PREY, [y]), True, "failed"),
        (m < K, StatedEvent("cannot invade", PREY, [y]), False, "failed"),
        (m < K, StatedEvent("invades", PREY, [y], K / m - 1), False, "failed"),
        (m < K, StatedEvent("invades", PREY, [x]), False, "failed"),
        (K > 1, StatedEvent("exists", BOTH), False, "failed"),
    ],
)
def test_a_meaning_is_checked_against_the_equations(condition, event, is_only_enough, outcome):
    assert audit_meaning(SYSTEM, StatedMeaning(condition, [[event]], is_only_enough)).outcome == outcome


def test_the_meaning_of_stability_is_checked_against_the_eigenvalues():
    residents, repelled = StatedEvent("residents stable", None), StatedEvent("cannot invade", None, [y])
    assert audit_stable_meaning(SYSTEM, PREY, [[repelled, residents]]).outcome == "passed"
    assert audit_stable_meaning(SYSTEM, PREY, [[residents]]).failed
    assert audit_stable_meaning(SYSTEM, PREY, [[StatedEvent("exists", BOTH)]]).failed


def test_an_identity_is_checked_with_its_sign_and_its_slacks():
    stated = {
        "": StatedReason(x * y > 0, m * s / K, {s: K - m > 0}),
        "the two sides": StatedReason(x * y > 0, m * s, {s: K - m > 0}),
        "an inequality": StatedReason(x * y > 0, -m * s / K, {s: m - K > 0}),
        "a quantity": StatedReason(x - K > 0, None, {}),
    }
    for words, audit in zip(stated, audit_reasons_at(SYSTEM, BOTH, list(stated.values())), strict=True):
        assert audit.reason.startswith(words) and audit.outcome == ("failed" if words else "passed")


def test_an_identity_that_supposes_an_equality_is_checked_where_that_holds():
    for form, outcome in ((K**2, "passed"), (K, "failed")):
        assert audit_reason(SYSTEM, StatedReason(K * m > 0, form, {}, sp.Eq(K - m, 0))).outcome == outcome


def derived(text):
    derivation = symstab.derive(symstab.parse(text), time_limit=None)
    return derivation.as_dict()["equilibria"], " ".join(str(derivation).split())


def doubled(reason):
    return dataclasses.replace(reason, identity=spoilt(reason.identity)) if reason.identity else reason


@cache
def spoilt(identity):
    return dataclasses.replace(identity, form=2 * identity.form, is_as_written=False)


def test_a_derivation_withholds_false_meanings_and_identities(monkeypatch):
    false, right, shown = Meaning(((Event("exists", 2),),)), reasons.reason_at, types.reason_at
    monkeypatch.setattr(account.Interpreter, "of_existence", lambda *_: false)
    monkeypatch.setattr(account.Interpreter, "of_stability", lambda *_: false)
    monkeypatch.setattr(reasons, "reason_at", lambda *args, **named: doubled(right(*args, **named)))
    monkeypatch.setattr(types, "reason_at", lambda *args, **named: doubled(shown(*args, **named)))
    (origin, prey, both), text = derived(PREDATION)
    assert prey["meanings"]["stable"] is None and both["meanings"]["exists"] == both["reasons"] == []
    assert both["meanings_audit"]["outcome"] == both["reasons_audit"]["outcome"] == "failed"
    assert origin["type"]["if_unstable"] is None
    assert "meaning was withheld" in text and "reason for a sign was withheld" in text and "E2 exists" not in text


def test_a_count_goes_with_a_false_reason_for_it(monkeypatch):
    right = reasons.reason_for
    monkeypatch.setattr(reasons, "reason_for", lambda *args: doubled(right(*args)))
    (found,), text = derived("dx/dt = a - b*x - x*exp(x)")
    assert found["count"] is None and text.count("withheld") == 1
