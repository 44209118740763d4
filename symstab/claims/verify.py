"""`verify`: a verdict for each claim, within a time limit."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import overload

import sympy as sp

from symstab import budget
from symstab.algebra.logic import ZERO, Sign, all_of
from symstab.analysis.premises import premises
from symstab.claims import explaining
from symstab.claims.cases import Case, select
from symstab.claims.judging import Judge, Judgement
from symstab.claims.slips import likely_slip
from symstab.claims.verdict import Refutation, Verdict, Verification
from symstab.errors import InputError
from symstab.model.logic import held, is_logical
from symstab.model.models import Model, require_model
from symstab.model.reading import parse_claim
from symstab.model.system import Claim, System
from symstab.symbols import Diff, Lim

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
        if referee.judgement().verdict in ("supported", "undecided") and (narrow := _specialised(system, claim)):
            second = Judge(*narrow)
            second.run()
            referee = second if second.judgement().verdict == "proved" else referee
    return referee.judgement()


def _specialised(system: System, claim: Claim) -> tuple[System, Claim] | None:
    """For `n = 2 => ...`, the model with 2 for n, whose equilibria may have closed forms that the general one lacks."""
    statement = claim.statement
    if not isinstance(statement, sp.Implies) or statement.has(Diff, Lim):
        return None
    settings = [
        part for part in sp.And.make_args(statement.args[0]) if isinstance(part, sp.Eq) and part.rhs.is_Rational
    ]
    values = {part.lhs: part.rhs for part in settings if part.lhs in system.parameters}
    if not values or premises(system).rules_out(all_of(Sign(name - value, ZERO) for name, value in values.items())):
        return None

    def put(part: sp.Basic) -> sp.Basic:
        return held(part.func, *map(put, part.args)) if is_logical(part) else part.xreplace(values)

    selection = None if claim.selection is None else put(system.expand(claim.selection))
    narrow = replace(claim, statement=put(system.expand(statement)), selection=selection)
    return replace(system.at(values), claims=(narrow,)), narrow


def _explained(system: System, claim: Claim, judgement: Judgement) -> Refutation:
    case, witness, statement = judgement.case, judgement.witness, claim.statement
    assert case is not None and witness is not None

    def is_proved(repaired: sp.Basic) -> bool:
        return judged(system, replace(claim, statement=repaired), _EXPLAINING_SECONDS / 2).verdict == "proved"

    refutation = Refutation(at_equilibrium=case.branch is not None or not system.variables)
    refutation.functions = witness.functions
    refutation.values = explaining.witness_values(system, statement, case, witness)
    with budget.time_limit(_EXPLAINING_SECONDS):
        refutation.sides = list(explaining.sides(statement, case, witness))
        cases = select(system, claim.selection)
        subject: Case = case if refutation.at_equilibrium else next(iter(cases), case)
        refutation.one_of_several = len(cases) > 1
        refutation.formulas = explaining.own_formulas(statement, subject)
        if refutation.at_equilibrium:
            refutation.slip = likely_slip(statement, case, witness, is_proved)
    return refutation
