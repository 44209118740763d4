"""The audit of a list of equilibria: each is one, each has the stated linearisation, and none is missing."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache, partial
from itertools import islice
from typing import Any

import sympy as sp

from symstab.audit.assumptions import assumptions_of, names_in
from symstab.audit.calculus import root_near
from symstab.audit.formulas import Truth, conjunction
from symstab.audit.linear import eigenvalues
from symstab.audit.nearby import Nearby
from symstab.audit.outcome import OUT_OF_TIME, Audit, Discrepancy, Tally
from symstab.audit.precision import QUICK, NoValue, Number, close, current, mp, working
from symstab.audit.quantities import quantity
from symstab.audit.roots import STARTS, Root, with_roots
from symstab.audit.samples import Sample, Sampler, sampler_for
from symstab.audit.search import Rough, rough_roots
from symstab.audit.states import State, all_decay, residuals_of, scattered, state_at
from symstab.model.system import System

_SEARCHED_SAMPLES = 12
_WORK = 150  # roots examined, times the number of variables
_ATTEMPTS = 150  # samples at which to look for a feasible point of an explicit equilibrium
_IMPLICIT_ATTEMPTS = 36
_COINCIDENT_ATTEMPTS = 4
# Past so many listed equilibria, each gets fewer samples, and only the first few special cases get any.
_LONG_LIST, _ATTEMPTS_IN_LONG_LIST, _SPECIAL_IN_LONG_LIST = 32, 24, 2
_POINTS = 3  # on each side of the condition for stability


@dataclass(frozen=True, eq=False)
class Stated:
    """What the engine says of some equilibria. A coordinate that is its own symbol is free, or a root of `where`."""

    point: Mapping[sp.Symbol, sp.Expr]
    where: tuple[sp.Expr, ...] = ()
    feasible: sp.Basic = sp.true
    free: tuple[sp.Symbol, ...] = ()
    stable: sp.Basic | None = None
    attracting: sp.Basic | None = None  # across a line of them
    stability: str = "undecided"
    formulas: Mapping[str, Any] = field(default_factory=dict)  # by the names that claims use

    @cached_property
    def unknowns(self) -> list[sp.Symbol]:
        return [x for x, value in self.point.items() if value == x]

    def state(self, sample: Sample, rough: Rough) -> State:
        """Its point, near the `rough` values of the unknowns. Raises NoValue unless it is plainly feasible."""
        unknowns = self.unknowns
        solved = [mp.mpf(rough[x]) for x in unknowns]
        if self.where:
            nearby = Nearby(sample, tuple(self.where), tuple(unknowns))
            positive = [sample.system.range_of(x) != "real" for x in unknowns]
            solved = root_near(lambda values: list(map(nearby.at(values).value, nearby.nodes)), solved, positive)
        evaluate = sample.evaluator(dict(zip(unknowns, solved, strict=True)))
        if not _is_feasible(evaluate.meets, self.feasible):
            raise NoValue
        try:
            return state_at(sample, tuple(evaluate(self.point[x]) for x in sample.system.variables), mp.prec)
        except NoValue:
            raise Discrepancy("it is called feasible but has no real value", evaluate.values) from None

    def includes(self, state: State) -> Truth:
        evaluate = state.evaluate
        try:
            largest = max(map(abs, state.point.values()))
            # Where a line ends on an axis, its formula cancels only as far as the root is accurate.
            scales = {x: largest if self.free and not value else 0 for x, value in state.point.items()}
            if not all(close(evaluate(value), state.point[x], scales[x]) for x, value in self.point.items()):
                return False
            size = 1 + largest
            if not all(close(evaluate(equation), 0, size**2) for equation in self.where):
                return False
        except NoValue:
            return False
        return evaluate.meets(self.feasible)


def _is_feasible(meets: Callable[[sp.Basic], Truth], feasible: sp.Basic) -> Truth:
    """An equality in it can only be met to within the precision."""
    parts = feasible.args if isinstance(feasible, sp.And) else [feasible]  # the shortest come first
    return conjunction(meets(part) is not False if isinstance(part, sp.Eq) else meets(part) for part in parts)


class ListAuditor:
    """It keeps what it has learnt if time runs out. Of the `special` cases only the place is stated."""

    def __init__(
        self, system: System, stated: Sequence[Stated], special: Sequence[Stated] = (), singular: Sequence[Stated] = ()
    ) -> None:
        self._system, self._stated, self._special = system, stated, special
        self._listed = [*stated, *special, *singular]
        self._places = {each: Tally() for each in self._listed}
        self._linearisations = {each: Tally() for each in self._listed}
        self._sides: dict[Stated, Counter[Truth]] = {each: Counter() for each in self._listed}
        self._completeness, self._is_finished = Tally(), False
        self._is_long = len(self._listed) > _LONG_LIST
        self._unvisited = special[_SPECIAL_IN_LONG_LIST:] if self._is_long else ()

    def run(self) -> None:
        self._search()
        for each in (*self._stated, *self._special):
            if each not in self._unvisited:
                self._visit(each)
        self._is_finished = True

    def place(self, stated: Stated) -> Audit:
        """That it is an equilibrium in range wherever it is called feasible."""
        if stated in self._unvisited:
            return self._audit(self._places[stated], "there are too many special cases to try each")
        return self._audit(self._places[stated], "no values were found at which it is feasible")

    def linearisation(self, stated: Stated) -> Audit:
        return self._audit(self._linearisations[stated], "it has no Jacobian at the points that were tried")

    def completeness(self) -> Audit:
        return self._audit(self._completeness, "no values were found that meet the assumptions")

    def _audit(self, tally: Tally, if_untested: str) -> Audit:
        return tally.audit(if_untested if self._is_finished else OUT_OF_TIME.reason)

    def _search(self) -> None:
        work = 0
        for _, roots in with_roots(islice(sampler_for(self._system).samples(_ATTEMPTS), _SEARCHED_SAMPLES)):
            for root in roots:
                self._completeness.run(partial(_check_listed, root, self._listed))
                for each in _holding(root, self._stated):
                    self._examine(each, root.state)
            self._completeness.points += 1  # the search itself, whatever it finds
            work += len(roots) * len(self._system.variables)
            if work > _WORK:
                return

    def _visit(self, stated: Stated) -> None:
        """Look for points on it, since it may be feasible, or stable, at few of the samples that were searched."""
        sides, starts = self._sides[stated], starts_on(self._system, stated)
        starts = islice(starts, _ATTEMPTS_IN_LONG_LIST if self._is_long else None)
        while not (self._has_enough(stated) or self._places[stated].failure) and (start := next(starts, None)):
            state_of = _once_at_each_precision(partial(stated.state, *start))
            if sides[_side(stated, state_of)] < _POINTS:
                self._examine(stated, state_of)
        # A closed form costs little, so too wide a condition for feasibility is looked for further.
        for start in islice(starts, 0 if stated.where else 2 * _SEARCHED_SAMPLES):
            self._places[stated].run(lambda: check_place(stated.state(*start)))  # noqa: B023

    def _has_enough(self, stated: Stated) -> bool:
        sides = self._sides[stated]
        if stated.stability == "conditional":
            return min(sides[True], sides[False]) >= _POINTS - 1
        return sides.total() >= (1 if stated in self._special else _POINTS)

    def _examine(self, stated: Stated, state_of: Callable[[], State]) -> None:
        place = self._places[stated]
        before = place.points
        place.run(lambda: check_place(state_of()))
        if place.points > before:
            self._sides[stated][_side(stated, state_of)] += 1
            if stated not in self._special:
                self._linearisations[stated].run(lambda: _check_linearisation(stated, state_of()))


def audit_at(system: System, stated: Stated, check: Callable[[State], bool], points: int = 3 * _POINTS) -> Audit:
    """Run a check at several points where the equilibrium is feasible."""
    tally = Tally()
    for sample, rough in starts_on(system, stated):
        tally.run(lambda: check(stated.state(sample, rough)))  # noqa: B023
        if tally.failure or tally.points >= points:
            break
    return tally.audit("no values were found at which it applies")


def _once_at_each_precision(state_of: Callable[[], State]) -> Callable[[], State]:
    at_precision = cache(lambda _: state_of())
    return lambda: at_precision(current())


def _side(stated: Stated, state_of: Callable[[], State]) -> Truth:
    """Whether the engine calls it stable there."""
    with working(QUICK), suppress(NoValue, Discrepancy):
        state = state_of()
        return stated.stable is not None and state.evaluate.meets(stated.stable)
    return None


def _holding(root: Root, stated: Sequence[Stated]) -> list[Stated]:
    with working(QUICK), suppress(NoValue):
        return [each for each in stated if each.includes(root.state())]
    return []


def samples_for(system: System, stated: Stated, attempts: int) -> Iterator[Sample]:
    """Samples that meet any coincidence among the parameters that it needs."""
    equalities = (part for part in sp.And.make_args(stated.feasible) if isinstance(part, sp.Eq))
    coincidences = [part for part in equalities if names_in(system, part).isdisjoint(system.variables)]
    if coincidences:
        samples = Sampler(system, supposed=coincidences).samples(_COINCIDENT_ATTEMPTS)
    else:
        samples = sampler_for(system).samples(attempts)
    if not assumptions_of(system).on_interior:
        return samples
    return (sample for sample, roots in with_roots(islice(samples, _IMPLICIT_ATTEMPTS)) if _has_interior(roots))


def starts_on(system: System, stated: Stated) -> Iterator[tuple[Sample, Rough]]:
    """Samples, with values for the unknowns that are near a root of `where`."""
    attempts = _IMPLICIT_ATTEMPTS if stated.where else _ATTEMPTS
    stream = samples_for(system, stated, attempts)
    unknowns = stated.unknowns
    if not stated.where:
        points = scattered(system, attempts) if unknowns else []
        for k, sample in enumerate(stream):
            yield sample, {x: float(points[k % attempts][x]) for x in unknowns}
        return
    while batch := list(islice(stream, _SEARCHED_SAMPLES)):
        yield from _near_roots(tuple(batch), tuple(stated.where), tuple(unknowns))


@lru_cache(maxsize=64)
def _near_roots(
    samples: tuple[Sample, ...], equations: tuple[sp.Expr, ...], unknowns: tuple[sp.Symbol, ...]
) -> list[tuple[Sample, Rough]]:
    """Remembered, since each result on an equilibrium asks for the same."""
    found = rough_roots(samples, equations, unknowns, [(False,) * len(unknowns)], STARTS)
    return [(sample, rough) for sample, roughs in zip(samples, found, strict=True) for rough in roughs]


def _has_interior(roots: list[Root]) -> bool:
    with working(QUICK):
        return any(all(root.rough.values()) and root.exists() for root in roots)


def check_place(state: State) -> bool:
    if state.is_in_range() is False:
        raise state.discrepancy("it is called feasible but is out of range")
    if not state.is_at_rest():
        raise state.discrepancy("the equations are not at rest")
    return True


def is_certain(state: State) -> bool:
    """Whether a root that the search found is surely an equilibrium, and no artefact of rounding or of a limit."""
    if not state.is_plain:
        return state.has_jacobian
    if not state.evaluate.blurred:
        return True
    # Where a term is lost to rounding, the equations look flat.
    return state.has_jacobian and not any(
        close(eigenvalue, state.time.at_rest) for eigenvalue in eigenvalues(state.jacobian, roughly=True)
    )


def _check_listed(root: Root, stated: Sequence[Stated]) -> bool:
    state = root.state()
    certain = is_certain(state)
    if any(each.includes(state) is not False for each in stated) or not certain:
        return True
    raise state.discrepancy("there is another equilibrium")


def _entries(name: str, formula: Any) -> Iterator[tuple[tuple[int, ...], sp.Expr]]:
    if isinstance(formula, sp.MatrixBase):
        for i, row in enumerate(formula.tolist(), 1):
            for j, entry in enumerate(row, 1):
                yield (i, j), entry
    elif name == "charpoly":
        for k, coefficient in enumerate(formula):
            yield (k,), coefficient
    else:
        yield (), formula


def _check_linearisation(stated: Stated, state: State) -> bool:
    stable = None if stated.stable is None else state.evaluate.meets(stated.stable)
    if state.has_infinite_slope and stable:
        raise state.discrepancy("it is called stable, but a slope is infinite")
    if not state.has_jacobian:
        return False
    if not stated.formulas:  # its stability rests on something other than a Jacobian
        if stated.stability == "unstable" and state.is_stable():
            raise state.discrepancy("it is called unstable, but every eigenvalue decays")
        return False
    for name, formula in stated.formulas.items():
        if name == "return_time" and not stable:
            continue
        for indices, expr in _entries(name, formula):
            with suppress(NoValue):
                if not close(state.evaluate(expr), quantity(state, name, *indices)):
                    raise state.discrepancy(f"the {name.replace('_', ' ')} is not that of the equations")
    with suppress(NoValue):
        _check_stability(stated, state, stable)
    return True


def _check_stability(stated: Stated, state: State, stable: Truth) -> None:
    if {stable, state.is_stable()} == {True, False}:
        raise state.discrepancy("the condition for stability disagrees with the eigenvalues")
    check_word(stated.stability, state)
    if stated.free and stated.attracting is not None:
        across = state.own_modes.copy()
        for _ in range(len(stated.free) - (len(state.point) - len(across))):
            if 0 not in across:
                return
            across.remove(0)
        if {state.evaluate.meets(stated.attracting), all_decay(across)} == {True, False}:
            raise state.discrepancy("the condition for attraction disagrees with the eigenvalues")


def check_word(stability: str, state: State) -> None:
    """That an equilibrium which has a Jacobian is as it is called."""
    stable, unstable = state.is_stable(), state.is_unstable()
    is_wrong = {
        "stable": stable is False,
        "unstable": unstable is False,
        "marginal": stable or unstable,
        "never stable": stable,
    }
    if is_wrong.get(stability):
        raise state.discrepancy(f"it is called {stability}, but the eigenvalues disagree")


def audit_conserved(system: System, sums: Sequence[sp.Expr]) -> Audit:
    """That each of these linear sums never changes."""

    def check(sample: Sample, point: dict[sp.Symbol, Number]) -> bool:
        changes = dict(zip(system.variables, map(sample.evaluator(point), residuals_of(system)), strict=True))
        if not all(close(sample.evaluator(changes)(law), 0, max(map(abs, changes.values()))) for law in sums):
            raise State(sample, point).discrepancy("a sum that is called constant changes")
        return True

    tally = Tally()
    for sample, point in zip(sampler_for(system).samples(_ATTEMPTS), scattered(system, 8), strict=False):
        tally.run(partial(check, sample, point))
    return tally.audit("no values were found that meet the assumptions")
