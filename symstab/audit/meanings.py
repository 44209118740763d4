"""The audit of what a condition is said to mean: who can invade where, and which other equilibria exist."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import sympy as sp

from symstab.audit.equilibria import Stated, check_place, samples_for
from symstab.audit.formulas import Truth, conjunction, negation
from symstab.audit.known_states import roots_on, states_on
from symstab.audit.linear import submatrix
from symstab.audit.outcome import Audit, Discrepancy, Tally
from symstab.audit.precision import QUICK, NoValue, close, working
from symstab.audit.samples import Sample
from symstab.audit.states import State, all_decay, some_grows
from symstab.model.system import System

_ATTEMPTS = 24
_POINTS = 3  # on each side of a condition


class StatedEvent(NamedTuple):
    kind: str  # "exists", "invades", "cannot invade" or "residents stable"
    place: Stated | None  # None for the equilibrium whose stability is meant
    variables: Sequence[sp.Symbol] = ()
    rate: sp.Expr | None = None  # the eigenvalue of a single invader


Alternatives = Sequence[Sequence[StatedEvent]]  # all the events of one of them happen


@dataclass(frozen=True)
class StatedMeaning:
    """The events happen exactly when the condition holds, or if it `is_only_enough`, at most then."""

    condition: sp.Basic
    alternatives: Alternatives
    is_only_enough: bool = False


def audit_meaning(system: System, stated: StatedMeaning) -> Audit:
    """For a condition on the parameters."""
    tally, sides = Tally(), Counter[Truth]()
    # Where the condition holds, nothing can contradict events that only imply it.
    wanted = {True: 1 if stated.is_only_enough else _POINTS, False: _POINTS}
    for sample in samples_for(system, Stated({}), _ATTEMPTS):
        with working(QUICK):
            side = sample.evaluator().meets(stated.condition)
        if side is not None and sides[side] < wanted[side]:
            before = tally.points
            tally.run(partial(_check_condition, stated, sample))
            sides[side] += tally.points - before
        if tally.failure or sides == wanted:
            break
    return tally.audit("no values were found at which it applies")


def audit_stable_meaning(system: System, place: Stated, alternatives: Alternatives) -> Audit:
    """That the equilibrium is stable exactly when the events happen."""
    tally = Tally()
    for state_of in islice(states_on(system, place), _ATTEMPTS):
        tally.run(partial(_check_stability, alternatives, state_of))
        if tally.failure or tally.points >= 2 * _POINTS:
            break
    return tally.audit("no values were found at which it applies")


def _check_condition(stated: StatedMeaning, sample: Sample) -> bool:
    holds, happens = sample.evaluator().meets(stated.condition), _happens(stated.alternatives, sample, None)
    if {holds, happens} == {True, False} and (happens or not stated.is_only_enough):
        raise Discrepancy("a condition does not mean what it is said to", sample.values)
    return None not in (holds, happens)


def _check_stability(alternatives: Alternatives, state_of: Callable[[], State]) -> bool:
    state = state_of()
    truths = {state.is_stable(), _happens(alternatives, state.sample, state)}
    if truths == {True, False}:
        raise state.discrepancy("stability does not mean what it is said to")
    return None not in truths


def _happens(alternatives: Alternatives, sample: Sample, own: State | None) -> Truth:
    each = (conjunction([_event(event, sample, own) for event in events]) for events in alternatives)
    return negation(conjunction(map(negation, each)))


def _event(event: StatedEvent, sample: Sample, own: State | None) -> Truth:
    if event.place is not None and not (is_feasible := sample.evaluator().meets(event.place.feasible)):
        return is_feasible
    state = own if event.place is None else _state(event.place, sample)
    assert state is not None
    if event.kind == "exists":
        return check_place(state)
    names = list(state.point)
    if event.kind == "residents stable":
        present = [i for i, x in enumerate(names) if state.point[x] or state.system.range_of(x) == "real"]
        # Conserved sums and assumed equalities set some of the residents' eigenvalues aside.
        is_whole = len(state.confined) == len(names)
        return all_decay(state.modes(submatrix(state.jacobian, present))) if is_whole else None
    if any(state.point[x] for x in event.variables):
        raise state.discrepancy("an invader is already present")
    block = submatrix(state.jacobian, [names.index(x) for x in event.variables])
    if event.rate is not None and not close(state.evaluate(event.rate), block[0][0]):
        raise state.discrepancy("an invader's rate is not that of the equations")
    return (some_grows if event.kind == "invades" else all_decay)(state.modes(block))


def _state(place: Stated, sample: Sample) -> State:
    """One that the search found has its Jacobian already."""
    for root in roots_on(place, sample):
        with suppress(NoValue):
            return root.state()
    return place.state(sample, {})
