"""A state of a model at given values, with its Jacobian and its stability."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import islice

import sympy as sp

from symstab.audit.assumptions import assumptions_of
from symstab.audit.calculus import InfiniteSlope, Vector, root_near, slopes
from symstab.audit.formulas import Evaluator, Truth, conjunction
from symstab.audit.kinds import time_of
from symstab.audit.linear import Matrix, characteristic, eigenvalues, norm, null_space, times
from symstab.audit.nearby import Nearby
from symstab.audit.outcome import Discrepancy
from symstab.audit.precision import QUICK, NoValue, Number, close, current, mp, power_of_ten
from symstab.audit.samples import Sample, in_range, sampler_for
from symstab.model.system import System

Point = dict[sp.Symbol, Number]

PRINTED = 1e-6  # the relative accuracy asked of a number that is not exact
_CERTAIN_ZERO = 1e-50  # an eigenvalue this small, with nothing blurred, is the error of the difference quotients
_TYPICAL_SAMPLES = 3
_MAX_STRIDES = 16


@lru_cache(maxsize=64)
def residuals_of(system: System) -> tuple[sp.Expr, ...]:
    return tuple(time_of(system).residual(side, x) for x, side in system.printed.items())


class State:
    """Its numbers belong to the precision at which it was made."""

    def __init__(self, sample: Sample, point: Mapping[sp.Symbol, Number]) -> None:
        self.sample, self.system = sample, sample.system
        self.point = {x: point[x] for x in self.system.variables}
        self.time = time_of(self.system)

    @cached_property
    def _nearby(self) -> Nearby:
        return Nearby(self.sample, residuals_of(self.system), tuple(self.point))

    @cached_property
    def evaluate(self) -> Evaluator:
        return self.sample.evaluator(self.point)

    def discrepancy(self, what: str) -> Discrepancy:
        return Discrepancy(what, {**self.sample.values, **self.point})

    def is_near(self, other: State) -> bool:
        floor = PRINTED**2 * max(map(abs, self.point.values()))
        return all(abs(value - other.point[x]) <= PRINTED * abs(value) + floor for x, value in self.point.items())

    def _on_edge(self, x: sp.Symbol, point: Point) -> bool:
        return not point[x] and self.system.range_of(x) != "real"

    @cached_property
    def _edges(self) -> list[bool]:
        return [not value and self.system.range_of(x) != "real" for x, value in self.point.items()]

    @property
    def is_interior(self) -> bool:
        return not any(self._edges)

    def residuals(self, point: Point) -> Vector:
        """Where a formula has no value on the edge of the range, its limit from inside stands for it."""
        return self._rates([point[x] for x in self.point])

    def _rates(self, place: Vector) -> Vector:
        evaluate, values = self._nearby.at(place), []
        for node in self._nearby.nodes:
            try:
                values.append(evaluate.value(node))
            except NoValue:
                values.append(self._from_inside(node.expr, dict(zip(self.point, place, strict=True))))
        return values

    def _from_inside(self, residual: sp.Expr, point: Point) -> Number:
        zeros = [x for x in point if self._on_edge(x, point)]
        if not zeros:
            raise NoValue
        tiny = power_of_ten(-mp.dps)
        with mp.extradps(2 * mp.dps):
            first, second = (
                self.sample.evaluator(point | {x: tiny * ratio**k for k, x in enumerate(zeros, 1)})(residual)
                for ratio in (mp.mpf(3), mp.mpf(1) / 7)
            )
        if not close(first, second):
            raise NoValue
        return mp.zero if abs(first) < power_of_ten(-0.75 * mp.dps) else first

    @cached_property
    def is_plain(self) -> bool:
        """Whether the equations have a value as typed."""
        try:
            for residual in residuals_of(self.system):
                self.evaluate(residual)
        except NoValue:
            return False
        return True

    def is_at_rest(self, apart_from: Sequence[sp.Symbol] = ()) -> bool:
        size = 1 + max(map(abs, self.point.values()))
        rates = map(self.evaluate, residuals_of(self.system)) if self.is_plain else self.residuals(self.point)
        return all(close(rate, 0, size**2) for x, rate in zip(self.point, rates, strict=True) if x not in apart_from)

    def is_in_range(self) -> Truth:
        assumptions = assumptions_of(self.system)
        facts = assumptions.on_states + (assumptions.on_interior if self.is_interior else [])
        truths = [self.evaluate.meets(fact) for fact in facts if not isinstance(fact, sp.Eq)]
        for fact in facts:
            if isinstance(fact, sp.Eq):
                truths.append(self.evaluate.meets(fact) is not False)
        for x, value in self.point.items():
            truths.append(in_range(self.system, x, value) or (None if value and close(value) else False))
        return conjunction(truths)

    def settled(self) -> State:
        """The equilibrium near this state, with the same variables at zero."""
        moving = [i for i, is_on_edge in enumerate(self._edges) if not is_on_edge]
        is_signed = [self.system.range_of(x) == "real" for x in self.point]
        surface, start = assumptions_of(self.system).surface, list(self.point.values())

        def placed(values: Vector) -> Vector:
            place = start.copy()
            for i, value in zip(moving, values, strict=True):
                place[i] = value
            return place

        def equations(values: Vector) -> Vector:
            rates = self._rates(place := placed(values))
            for i in moving:
                if not is_signed[i]:
                    rates[i] /= place[i]  # a rate per head does not draw Newton's method towards zero
            if surface:
                rates += map(self.sample.evaluator(dict(zip(self.point, place, strict=True))), surface)
            return rates

        positive = [not is_signed[i] for i in moving]
        found = root_near(equations, [start[i] for i in moving], positive)
        # A real variable cannot tell zero from rounding error by itself.
        noise = power_of_ten(-0.75 * mp.dps)
        found = [
            v if is_positive or abs(v) > noise else mp.zero for v, is_positive in zip(found, positive, strict=True)
        ]
        return State(self.sample, dict(zip(self.point, placed(found), strict=True)))

    def followed(self, name: sp.Symbol, value: Number) -> State:
        """The equilibrium to which this one moves with a parameter. Far away, it is taken to follow a power law."""
        start = self.sample.values[name]
        if abs(value - start) <= (abs(start) or 1) / 2:
            return State(self.sample.changed({name: value}), self.point).settled()
        if value * start <= 0:
            raise NoValue
        total = mp.log(value / start)
        previous = state = self
        done = mp.sign(total) / 16
        for _ in range(_MAX_STRIDES):
            is_last = abs(done) >= abs(total)
            reached = value if is_last else start * mp.exp(done)
            guess = _extrapolated(previous, state, name, reached)
            with mp.workdps(QUICK.digits + int(abs(done))):
                previous, state = state, State(self.sample.changed({name: reached}), guess).settled()
            if is_last:
                return state.settled()
            done *= 2
        raise NoValue

    def _slopes_by(self, i: int) -> Vector:
        place = list(self.point.values())
        return slopes(lambda u: self._rates([*place[:i], u, *place[i + 1 :]]), place[i], forward=self._edges[i])

    def _slopes_inward(self, direction: Vector) -> Vector:
        pairs = list(zip(self.point.values(), direction, strict=True))
        return slopes(lambda t: self._rates([x + t * dx if t else x for x, dx in pairs]), mp.zero, forward=True)

    @cached_property
    def _derivative(self) -> Matrix | NoValue:
        try:
            rows = [list(row) for row in zip(*map(self._slopes_by, range(len(self.point))), strict=True)]
            # sqrt(x*y) has partial derivatives at the origin, but no linearisation.
            if not self.is_interior:
                direction = [(value or mp.one) * mp.sqrt(k) for k, value in enumerate(self.point.values(), 2)]
                expected = [mp.fdot(row, direction) for row in rows]
                if not all(map(close, expected, self._slopes_inward(direction))):
                    raise NoValue
        except NoValue as error:
            return error
        return [[*row[:i], row[i] + self.time.at_rest, *row[i + 1 :]] for i, row in enumerate(rows)]

    @cached_property
    def jacobian(self) -> Matrix:
        if isinstance(self._derivative, NoValue):
            raise self._derivative
        return self._derivative

    @property
    def has_jacobian(self) -> bool:
        return not isinstance(self._derivative, NoValue)

    @property
    def has_infinite_slope(self) -> bool:
        return isinstance(self._derivative, InfiniteSlope)

    @cached_property
    def largest_slope(self) -> Number:
        return norm(self.jacobian)

    @cached_property
    def charpoly(self) -> list[Number]:
        return characteristic(self.jacobian)

    @cached_property
    def confined(self) -> Matrix:
        """The Jacobian among the states that keep the conserved sums and the assumed equalities."""
        normals = [*conserved_weights(self.sample), *self._surface_normals()]
        if not normals:
            return self.jacobian
        basis = null_space(normals, len(self.point))
        if not basis:
            raise NoValue
        moved = times(self.jacobian, [list(row) for row in zip(*basis.values(), strict=True)])
        if not close(norm(times(normals, moved)), 0, norm(normals) * (1 + norm(moved))):
            raise NoValue
        return [moved[i] for i in basis]

    def _surface_normals(self) -> Matrix:
        surface = assumptions_of(self.system).surface
        if not surface:
            return []
        # A surface that is invariant only at special values, as x = y between equal competitors, confines nothing.
        typical = islice(sampler_for(self.system).samples(4 * _TYPICAL_SAMPLES), _TYPICAL_SAMPLES)
        if not all(_is_invariant(sample, mp.dps) for sample in (self.sample, *typical)):
            raise NoValue
        columns = [
            slopes(lambda u, x=x: list(map(self.evaluate.at({x: u}), surface)), value)  # type: ignore[misc]
            for x, value in self.point.items()
        ]
        return [list(row) for row in zip(*columns, strict=True)]

    def modes(self, matrix: Matrix) -> list[int | None]:
        """For each eigenvalue: 1 if it grows, -1 if it decays, 0 if it is critical, None if that is in doubt."""
        signs: list[int | None] = []
        scale = 1 + norm(matrix)
        for eigenvalue in eigenvalues(matrix, roughly=True):
            growth = self.time.growth(eigenvalue)
            if not close(growth, 0, scale):
                signs.append(1 if growth > 0 else -1)
            elif current() is QUICK or (abs(growth) < _CERTAIN_ZERO and self.is_plain and not self.evaluate.blurred):
                signs.append(0)
            else:
                signs.append(None)
        return signs

    @cached_property
    def own_modes(self) -> list[int | None]:
        return self.modes(self.confined)

    def is_stable(self) -> Truth:
        return all_decay(self.own_modes)

    def is_unstable(self) -> Truth:
        return some_grows(self.own_modes)


@lru_cache(maxsize=256)
def state_at(sample: Sample, place: tuple[Number, ...], bits: int) -> State:
    """One for all the results on it, so that they share its Jacobian. `bits` is the working precision."""
    return State(sample, dict(zip(sample.system.variables, place, strict=True)))


def all_decay(modes: Sequence[int | None]) -> Truth:
    return conjunction([None if mode is None else mode == -1 for mode in modes])


def some_grows(modes: Sequence[int | None]) -> Truth:
    if 1 in modes:
        return True
    return None if None in modes else False


def _extrapolated(previous: State, state: State, name: sp.Symbol, value: Number) -> Point:
    if previous is state:
        return state.point
    before, now = previous.sample.values[name], state.sample.values[name]
    share = mp.log(value / now) / mp.log(now / before)
    return {
        x: here * (here / previous.point[x]) ** share if here * previous.point[x] > 0 else here
        for x, here in state.point.items()
    }


@lru_cache(maxsize=64)
def scattered(system: System, count: int) -> list[Point]:
    """Seeded states, with no variable at zero."""
    draw, points = random.Random(0), []
    for k in range(count):
        scale = draw.lognormvariate(0, 1 + k % 3)
        signs = {x: draw.choice((1, -1)) if system.range_of(x) == "real" else 1 for x in system.variables}
        points.append({x: mp.mpf(sign * scale * draw.lognormvariate(0, 1)) for x, sign in signs.items()})
    return points


def conserved_weights(sample: Sample) -> Matrix:
    """The weights of each sum that never changes. A law that holds only at special values leaves stability in doubt."""
    weights = _weights(sample, current().digits)
    typical = islice(sampler_for(sample.system).samples(_TYPICAL_SAMPLES**2), _TYPICAL_SAMPLES) if weights else ()
    if any(len(_weights(other, current().digits)) < len(weights) for other in typical):
        raise NoValue
    return weights


@lru_cache(maxsize=256)
def _weights(sample: Sample, digits: int) -> Matrix:
    size, rows = len(sample.system.variables), []
    for point in scattered(sample.system, 3 * size + 12):
        try:
            rows.append(list(map(sample.evaluator(point), residuals_of(sample.system))))
        except NoValue:
            continue
        if len(rows) == size and not null_space(rows, size):
            return []
    if len(rows) < size + 2:
        raise NoValue
    return list(null_space(rows, size).values())


@lru_cache(maxsize=256)
def _is_invariant(sample: Sample, digits: int) -> bool:
    """Whether an orbit from some other point of the assumed surface stays on it."""
    state = State(sample, scattered(sample.system, 1)[0])
    variables, surface = state.system.variables, assumptions_of(state.system).surface

    def levels(values: Vector) -> Vector:
        return list(map(sample.evaluator(dict(zip(variables, values, strict=True))), surface))

    positive = [state.system.range_of(x) != "real" for x in variables]
    on = root_near(levels, list(state.point.values()), positive)
    change = state.residuals(dict(zip(variables, on, strict=True)))

    def after(time: Number) -> Vector:
        return levels([x + time * dx for x, dx in zip(on, change, strict=True)])

    return all(map(close, state.time.change(after)))
