"""The records of a derivation: all that is derived about each branch, and about the model as a whole."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.isolate_parameter import oriented, phrase
from symstab.algebra.normalise import tidy
from symstab.algebra.sign_formulas import TRUE, from_sympy
from symstab.analysis.abbreviations import Abbreviations
from symstab.analysis.accounts.records import Account
from symstab.analysis.assumptions import assumed_facts
from symstab.analysis.equilibria.isoclines import slope_rule
from symstab.analysis.equilibria.quantities import Value
from symstab.analysis.equilibria.reparametrise import ReparametrisedView, view_of
from symstab.analysis.groups import fresh
from symstab.analysis.kinds import methods_for
from symstab.analysis.local.conditions import Stability
from symstab.analysis.local.jacobian import jacobian_at, repels
from symstab.analysis.local.matrix_stability import TooLongToWrite
from symstab.analysis.records import Branch, Equilibria
from symstab.audit.outcome import Audit
from symstab.budget import TooLarge
from symstab.model.system import System
from symstab.symbols import to_json

FATES, ACCOUNTS = "fates", "accounts"  # the keys of additions that are told with each equilibrium, and have no section
_NO_LINEARISATION = "it is not stable where it has a Jacobian, but it may have none"
_IN_COEFFICIENTS = "its conditions are given in the coefficients of its characteristic polynomial"
MOST_LISTED_ROWS = 8  # of a Jacobian that is given entry by entry


@dataclass(frozen=True)
class InCoefficients:
    """Stability in named coefficients: those of the Jacobian's monic characteristic polynomial, after the 1."""

    names: tuple[sp.Symbol, ...]
    tests: tuple[sp.Expr, ...]  # that must all be positive

    def as_dict(self) -> dict[str, Any]:
        stable = sp.And(*(sp.Gt(test, 0, evaluate=False) for test in self.tests))
        return {"coefficients": [name.name for name in self.names], "stable": to_json(stable)}


@dataclass(frozen=True, eq=False)
class Findings:
    """A field is None where the quantity does not exist, or was not reached."""

    branch: Branch
    where: tuple[sp.Expr, ...]
    outcome: str = "undecided"
    reason: str = ""  # why it is undecided
    stable: sp.Basic | None = None
    linearisable: sp.Basic | None = None  # when the Jacobian exists
    attracting: sp.Basic | None = None  # on a line of equilibria: that it attracts from the side
    jacobian: sp.ImmutableMatrix | None = None
    relative_jacobian: sp.ImmutableMatrix | None = None
    trace: sp.Expr | None = None
    det: sp.Expr | None = None
    discriminant: sp.Expr | None = None
    charpoly: tuple[sp.Expr, ...] | None = None
    isocline_slope: sp.Expr | None = None
    return_time: sp.Expr | None = None
    in_coefficients: InCoefficients | None = None  # where `stable` would be too long
    refused: bool = False  # whether its criteria were too large to derive
    audit: Audit | None = None
    reached: bool = False  # whether its analysis ran to an end, so that there are steps to write
    stability: Stability | None = None  # the working, from which they are written

    @property
    def analysed(self) -> bool:
        """Whether it has a Jacobian from which the criteria were derived."""
        return self.linearisable is not None


@dataclass(frozen=True, eq=False)
class Addition:
    """What a further section found. Its writer in narrative/sections.py is given the `record`."""

    record: Any = None
    json: Any = None
    refusal: str = ""  # why there is no record


@dataclass(frozen=True, eq=False)
class DerivationRecord:
    system: System
    equilibria: Equilibria
    searched: bool  # whether the search for equilibria ended in time
    findings: tuple[Findings, ...]  # one for each branch
    additions: tuple[tuple[str, str, Addition], ...]  # each with its key and title
    missing: tuple[str, ...]
    range_notice: str | None
    audit_of_list: Audit
    audits_of_special: tuple[Audit, ...]
    time_for_wording: float | None = None  # the seconds that were left of the time limit

    def added(self, key: str) -> Any:
        """The record of a further section; None if there is none."""
        return next((added.record for own, _, added in self.additions if own == key), None)

    def account_of(self, branch: Branch) -> Account:
        return (self.added(ACCOUNTS) or {}).get(branch) or Account()

    def fate_of(self, branch: Branch) -> Any:
        """Its `Fate`, if that was derived."""
        return (self.added(FATES) or {}).get(branch)


def unreached(branch: Branch) -> Findings:
    return Findings(branch, branch.where, reason="it was not analysed")


def linearised(system: System, branch: Branch, conserved: int) -> Stability | None:
    raw = jacobian_at(system, branch)
    return None if raw is None else Stability(view_of(system, branch), raw, conserved)


def implicit_equations(system: System, branch: Branch) -> tuple[sp.Expr, ...]:
    """The branch's `where`, in the `express in` names that stand for parameters."""
    if not (system.express_in and branch.where):
        return branch.where
    abbreviate = Abbreviations(system, assumed_facts(system), system.express_in)
    facts = abbreviate.facts.given(from_sympy(branch.feasible))
    return tuple(oriented(sp.Add(*map(abbreviate, sp.Add.make_args(side))), facts) for side in branch.where)


def gather(system: System, branch: Branch, stability: Stability | None) -> Findings:
    found = Findings(branch, implicit_equations(system, branch), reached=True, stability=stability)
    if stability is None:
        if repels(system, branch):
            return replace(found, outcome="unstable", stable=sp.false)
        if branch.on_kink:
            return replace(found, reason="it lies on a kink of the equations, where no Jacobian was found")
        return replace(found, reason="the equations were not found to be differentiable there")
    try:
        outcome = stability.outcome
    except TooLarge as error:
        if isinstance(error, TooLongToWrite) and (criteria := _in_coefficients(stability)):
            return replace(found, reason=_IN_COEFFICIENTS, in_coefficients=criteria, jacobian=stability.raw)
        return replace(found, reason=str(error), refused=True, jacobian=stability.raw)

    # A closed form that still holds an implicit coordinate is no better than a shorter one that holds two.
    implicit = branch.where and not isinstance(stability.view, ReparametrisedView)

    def pick(value: Value) -> sp.Expr:
        return min(value.short, value.best, key=cost) if implicit else value.best

    def matrix(rows: list[list[Value]] | None) -> sp.ImmutableMatrix | None:
        return None if rows is None else sp.ImmutableMatrix([list(map(pick, row)) for row in rows])

    found = replace(
        found,
        outcome=outcome,
        reason=_NO_LINEARISATION if outcome == "undecided" else "",
        stable=None if outcome == "undecided" else stability.stable,
        linearisable=phrase(stability.differentiable, stability.view.starred, stability.view.preferred),
        attracting=stability.attracting,
        jacobian=matrix(stability.entries),
        relative_jacobian=matrix(stability.relative),
    )
    try:
        charpoly = (sp.S.One, *map(pick, stability.charpoly))
    except TooLarge:  # its factors have decided stability all the same
        return found
    trace, det = pick(stability.trace), pick(stability.det)
    discriminant = stability.discriminant and pick(stability.discriminant)
    has_isoclines = methods_for(system.kind).has_isoclines(len(system.variables))
    rule = slope_rule(stability) if has_isoclines and branch.interior else None
    return replace(
        found,
        trace=trace,
        det=det,
        discriminant=discriminant,
        charpoly=charpoly,
        isocline_slope=rule and pick(rule.slope),
        return_time=_return_time(stability, trace, det, discriminant),
    )


def _in_coefficients(stability: Stability) -> InCoefficients | None:
    if stability.neutral or stability.raw.rows > MOST_LISTED_ROWS or stability.linearisable != TRUE:
        return None
    names = fresh(stability.system, "a", "b", "c", "p", "q", numbered=stability.raw.rows)
    return InCoefficients(tuple(names), tuple(stability.kind.criteria.tests(names)))


def _return_time(stability: Stability, trace: sp.Expr, det: sp.Expr, discriminant: sp.Expr | None) -> sp.Expr | None:
    size = stability.raw.rows
    if stability.neutral or stability.stable is sp.false:
        return None
    if (rate := stability.kind.criteria.dominant(size, trace, det, discriminant)) is None:
        return None
    time = stability.kind.return_time(rate)
    return tidy(time, stability.ranges) if size == 1 else time
