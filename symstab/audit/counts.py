"""The audit of how many equilibria there are, by the auditor's own search for roots."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import dropwhile, islice

import sympy as sp

from symstab.audit.calculus import slopes
from symstab.audit.equilibria import Stated, check_place, is_certain, samples_for
from symstab.audit.linear import eigenvalues
from symstab.audit.outcome import Audit, Discrepancy, Tally
from symstab.audit.precision import QUICK, NoValue, Number, close, mp, working
from symstab.audit.roots import THOROUGH_STARTS, Root, roots_at, with_roots
from symstab.audit.samples import Sample
from symstab.audit.search import rough_roots
from symstab.audit.states import State
from symstab.model.system import System

_ATTEMPTS = 36
_FIRST_SAMPLES = 6
_POINTS_IN_A_CASE = 2


@dataclass(frozen=True)
class StatedCase:
    condition: sp.Basic
    least: float
    most: float | None


@dataclass(frozen=True)
class StatedCount:
    """Outside the cases there is no equilibrium."""

    place: Stated
    cases: Sequence[StatedCase]
    equation: sp.Expr
    coefficients: Sequence[sp.Expr]  # of the equation, from the lowest power up; none unless it is a polynomial
    unstable_slope: int | None = None  # where the equation's slope has this sign, a real eigenvalue grows
    one_way: tuple[sp.Basic, int] | None = None  # under this condition, the slope has this sign at every root


_NONE = StatedCase(sp.true, 0, 0)


def audit_count(system: System, stated: StatedCount) -> Audit:
    tally, chosen, met = Tally(), [], dict.fromkeys([*stated.cases, _NONE], 0)
    for number, sample in enumerate(samples_for(system, stated.place, _ATTEMPTS)):
        with working(QUICK), suppress(NoValue):
            case = _case_at(stated, sample)
            if number < _FIRST_SAMPLES or met[case] < _POINTS_IN_A_CASE:
                met[case] += 1
                chosen.append(sample)
        if min(met.values()) >= _POINTS_IN_A_CASE and number >= _FIRST_SAMPLES:
            break
    for sample, roots in with_roots(chosen):
        tally.run(partial(_check, stated, sample, roots))
    return tally.audit("no values were found that meet the assumptions")


def _case_at(stated: StatedCount, sample: Sample) -> StatedCase:
    meets = sample.evaluator().meets
    truths = {case: meets(case.condition) for case in stated.cases}
    if None in truths.values():
        raise NoValue
    return next((case for case, truth in truths.items() if truth), _NONE)


def _check(stated: StatedCount, sample: Sample, roots: Sequence[Root]) -> bool:
    case = _case_at(stated, sample)
    states = distinct_states((root.state for root in roots), lambda state: bool(stated.place.includes(state)))
    if len(states) < case.least:
        states = _sought_harder(stated.place, sample)
    if case.most is not None and len(states) > case.most:
        raise Discrepancy("there are more equilibria than were counted", sample.values)
    if len(states) < case.least:
        # Another equation may have a root that no search in floating point finds.
        if not stated.coefficients or case.least == mp.inf or _has_roots(stated, sample, case.least):
            return False
        raise Discrepancy("there are fewer equilibria than were counted", sample.values)
    for state in states if stated.unstable_slope else ():
        _check_instability(stated, state)
    if stated.one_way and sample.evaluator().meets(stated.one_way[0]):
        for state in states:
            if not close(slope := _slope(stated, state)) and mp.sign(slope) != stated.one_way[1]:
                raise state.discrepancy("a root is crossed the wrong way for it to be unique")
    return True


def audit_bound(system: System, place: Stated, most: int) -> Audit:
    """That no more equilibria than this have a Jacobian of the residuals with an inverse."""

    def is_counted(state: State) -> bool:
        is_on = bool(place.includes(state))
        return is_on and not any(close(z, state.time.at_rest) for z in eigenvalues(state.jacobian))

    def check(sample: Sample, roots: Sequence[Root]) -> bool:
        # Refining the roots is the dear part, and too few of them need none.
        if len(roots) > most and len(distinct_states((root.state for root in roots), is_counted)) > most:
            raise Discrepancy("there are more equilibria than the bound allows", sample.values)
        return True

    tally = Tally()
    for sample, roots in with_roots(islice(samples_for(system, place, _ATTEMPTS), 2 * _FIRST_SAMPLES)):
        tally.run(partial(check, sample, roots))
    return tally.audit("no values were found that meet the assumptions")


def distinct_states(states: Iterable[Callable[[], State]], is_wanted: Callable[[State], bool]) -> list[State]:
    """Those that are surely equilibria, each once."""
    found: list[State] = []
    for state_of in states:
        with suppress(NoValue):
            state = state_of()
            if is_wanted(state) and is_certain(state) and not any(map(state.is_near, found)):
                found.append(state)
    return found


def _sought_harder(place: Stated, sample: Sample) -> list[State]:
    """From many starts, on the model's equations and on the stated one. Each root is checked on the model's."""
    face = tuple(value == 0 and sample.system.range_of(x) == "nonnegative" for x, value in place.point.items())
    (roots,) = roots_at([sample], THOROUGH_STARTS, [face])
    (roughs,) = rough_roots([sample], place.where, place.unknowns, [(False,)], THOROUGH_STARTS)
    states: list[Callable[[], State]] = [root.state for root in roots]
    states += [partial(place.state, sample, rough) for rough in roughs]
    return distinct_states(states, lambda state: bool(place.includes(state)) and check_place(state))


def _has_roots(stated: StatedCount, sample: Sample, wanted: float) -> bool:
    """Whether the polynomial's own roots, which may lie beyond any search, give that many equilibria."""
    (x,) = stated.place.unknowns
    values = list(dropwhile(lambda value: not value, map(sample.evaluator(), stated.coefficients[::-1])))
    try:
        roots = mp.polyroots(values, 500, extraprec=4 * mp.prec)
    except mp.NoConvergence:
        raise NoValue from None
    real = (mp.re(root) for root in roots if close(mp.im(root), 0, abs(root)))
    states = (partial(stated.place.state, sample, {x: root}) for root in real)
    return len(distinct_states(states, check_place)) >= wanted


def _slope(stated: StatedCount, state: State) -> Number:
    (x,) = stated.place.unknowns
    return slopes(lambda u: [state.evaluate.at({x: u})(stated.equation)], state.point[x], forward=False)[0]


def _check_instability(stated: StatedCount, state: State) -> None:
    slope = _slope(stated, state)
    if mp.sign(slope) != stated.unstable_slope or close(slope) or not state.has_jacobian:
        return
    gaps = [z - state.time.at_rest for z in eigenvalues(state.jacobian)]
    if not any(close(mp.im(gap), 0, abs(gap)) and (mp.re(gap) > 0 or close(gap)) for gap in gaps):
        raise state.discrepancy("a root that is called unstable has no real eigenvalue that grows")
