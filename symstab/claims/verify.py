"""`verify`: a verdict for each claim, within a time limit."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import overload

import sympy as sp

from symstab import budget
from symstab.claims import explaining
from symstab.claims.cases import Case, select
from symstab.claims.judging import Judge, Judgement
from symstab.claims.slips import likely_slip
from symstab.claims.verdict import Refutation, Verdict, Verification
from symstab.errors import InputError
from symstab.model.models import Model, require_model
from symstab.model.reading import parse_claim
from symstab.model.system import Claim, System

_SHARES = 3  # one hard claim may take this part of the time that is left, so that the others are still reached
_LEAST_SECONDS = 1.0
_EXPLAINING_SECONDS = 10.0


@overload
def verify(model: Model, claim: None = None, *, time_limit: float | None = ...) -> Verification: ...
@overload
def verify(model: Model, claim: str, *, time_limit: float | None = ...) -> Verdict: ...


def verify(
    model: Model, claim: str | None = None, *, time_limit: float | None = budget.DEFAULT_TIME_LIMIT
) -> Verdict | Verification:
    """The verdict on one claim, given in the claim language, or on all the claims in the model."""
    require_model(model)
    if claim is not None:
        return judge(model, parse_claim(model, claim), time_limit)
    claims = model._system.claims
    if not claims:
        raise InputError(
            "The model has no claims to verify.",
            "Add a line such as 'claim mine: trace < 0', or give one with --claim.",
        )
    budget.check_time_limit(time_limit)
    deadline, verdicts = time.monotonic() + (time_limit or math.inf), []
    for done, each in enumerate(claims):
        budget.progress("claims", done, len(claims))
        share = (deadline - time.monotonic()) / min(_SHARES, len(claims) - done)
        verdicts.append(judge(model, each, time_limit and max(share, min(_LEAST_SECONDS, time_limit / len(claims)))))
    return Verification(model, tuple(verdicts))


def judge(model: Model, claim: Claim, seconds: float | None) -> Verdict:
    system = _knowing(model._system, claim)
    judgement = judged(system, claim, seconds)
    refutation = None
    if judgement.witness is not None:
        refutation = _explained(system, claim, judgement)
    return Verdict(model, claim, judgement.verdict, judgement.reason, refutation)


def _knowing(system: System, claim: Claim) -> System:
    """The system, with the claim among its own if it brings new names, so that they have ranges."""
    wider = replace(system, claims=(*system.claims, claim))
    return system if wider.names.keys() <= system.names.keys() else wider


def judged(system: System, claim: Claim, seconds: float | None) -> Judgement:
    referee = Judge(system, claim)
    with budget.time_limit(seconds):
        referee.run()
    return referee.judgement()


def _explained(system: System, claim: Claim, judgement: Judgement) -> Refutation:
    case, witness, statement = judgement.case, judgement.witness, claim.statement
    assert case is not None and witness is not None

    def is_proved(repaired: sp.Basic) -> bool:
        return judged(system, replace(claim, statement=repaired), _EXPLAINING_SECONDS / 2).verdict == "proved"

    refutation = Refutation(at_equilibrium=case.branch is not None or not system.variables)
    refutation.values = explaining.witness_values(system, statement, case, witness)
    with budget.time_limit(_EXPLAINING_SECONDS):
        refutation.sides = list(explaining.sides(statement, case, witness))
        subject: Case = case if refutation.at_equilibrium else next(iter(select(system, claim.selection)), case)
        refutation.formulas = explaining.own_formulas(statement, subject)
        if refutation.at_equilibrium:
            refutation.slip = likely_slip(statement, case, witness, is_proved)
    return refutation
