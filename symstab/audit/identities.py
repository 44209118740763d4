"""The audit of the reasons for signs: the sign itself, the identity, and the inequalities that it uses."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import sympy as sp

from symstab.audit.equilibria import Stated, samples_for
from symstab.audit.formulas import Evaluator
from symstab.audit.known_states import states_on
from symstab.audit.outcome import Audit, Discrepancy, Tally
from symstab.audit.precision import NoValue, close
from symstab.audit.samples import Sample
from symstab.audit.states import State
from symstab.model.system import System

_ATTEMPTS = 24
_POINTS = 2


class StatedReason(NamedTuple):
    """Where `given` holds, the left side of `sign` equals `form`, in which each slack names a left side too."""

    sign: sp.Rel
    form: sp.Expr | None
    slacks: Mapping[sp.Symbol, sp.Rel]
    given: sp.Basic = sp.true


def audit_reasons_at(system: System, place: Stated, reasons: Sequence[StatedReason]) -> list[Audit]:
    """For those that speak of an equilibrium, and may use its equations."""

    def evaluator(state_of: Callable[[], State]) -> Evaluator:
        return state_of().evaluate

    return _audits(reasons, (partial(evaluator, state_of) for state_of in states_on(system, place)))


def audit_reason(system: System, reason: StatedReason) -> Audit:
    """For one in the parameters alone. An equality that is given has zero on its right."""
    samples = samples_for(system, Stated({}), _ATTEMPTS)
    return _audits([reason], (partial(_meeting, reason.given, sample) for sample in samples))[0]


def _meeting(given: sp.Basic, sample: Sample) -> Evaluator:
    """An equality is met by moving one parameter, which succeeds if it is linear in that."""
    evaluate = sample.evaluator()
    equality = next((part for part in sp.And.make_args(given) if isinstance(part, sp.Eq)), None)
    if equality is None or not (gap := evaluate(equality.lhs)):
        return evaluate
    for name in (name for name in sample.values if name in equality.free_symbols):
        value = sample.values[name]
        if change := gap - evaluate.at({name: 2 * value})(equality.lhs):
            moved = sample.changed({name: value * (1 + gap / change)})
            if moved.is_allowed() and moved.evaluator().meets(given):
                return moved.evaluator()
    raise NoValue


def _audits(reasons: Sequence[StatedReason], points: Iterator[Callable[[], Evaluator]]) -> list[Audit]:
    tallies = [Tally() for _ in reasons]
    for evaluator in islice(points, _ATTEMPTS if reasons else 0):
        for reason, tally in zip(reasons, tallies, strict=True):
            if tally.points < _POINTS:
                tally.run(partial(_check, reason, evaluator))
        if all(tally.failure or tally.points >= _POINTS for tally in tallies):
            break
    return [tally.audit("no values were found at which it applies") for tally in tallies]


def _check(reason: StatedReason, evaluator: Callable[[], Evaluator]) -> bool:
    evaluate = evaluator()
    if not evaluate.meets(reason.given):
        return False
    value = evaluate(reason.sign.lhs)
    if evaluate.holds(reason.sign) is False:
        raise Discrepancy("a quantity does not have the sign that it is said to", evaluate.values)
    if any(evaluate.holds(known) is False for known in reason.slacks.values()):
        raise Discrepancy("an inequality that is taken as known is false", evaluate.values)
    named = evaluate.at({name: evaluate(known.lhs) for name, known in reason.slacks.items()})
    if reason.form is not None and not close(value, named(reason.form)):
        raise Discrepancy("the two sides of an identity differ", evaluate.values)
    return True
