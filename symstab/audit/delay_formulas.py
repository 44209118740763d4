"""The audit of closed forms for delay equations, against difference quotients and a count of roots on a contour."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import sympy as sp

from symstab.audit.arrays import ArrayEvaluator
from symstab.audit.delay_roots import LinearDelay, roots_right_of
from symstab.audit.equilibria import Stated, audit_at
from symstab.audit.formulas import Evaluator, Truth
from symstab.audit.outcome import Audit
from symstab.audit.precision import NoValue, Number, mp
from symstab.audit.states import State
from symstab.model.system import System

_POINTS, _POINTS_WITHOUT_CROSSINGS = 10, 5
_TOLERANCE = 1e-6
_MARGIN = 1e-7  # of the size of the terms; a root that is nearer than this to the axis decides nothing
_BESIDE = (0.97, 1.03)  # times a critical lag
_MOST_TURNS = 60  # of the longest exponential along the contour, beyond which roots are not counted
_MOST_LAGS = 3  # beside which stability is tested
_GRID = 1500
_MOST_FREQUENCIES = 3


@dataclass(frozen=True)
class StatedCrossing:
    """Where `condition` holds there are roots +-i `frequency` if `lag` is `first`, the matrices being as they are."""

    lag: sp.Expr
    condition: sp.Basic
    frequency: sp.Expr
    first: sp.Expr
    direction: sp.Expr
    equation: sp.Expr | None = None  # if the frequency is a symbol for any positive root of this
    alone: bool = False  # whether the other lags keep their values, and not their ratios


@dataclass(frozen=True)
class StatedScheme:
    setting: Mapping[sp.Symbol, sp.Expr]  # of some of the lags
    needed: sp.Basic
    still: sp.Basic | None  # stable, whatever lags are in the exponentials
    stable: sp.Basic | None
    is_unstable: bool
    factors: Sequence[Mapping[sp.Expr, Sequence[sp.Expr]]]  # by lag, coefficients from the lowest power
    crossings: Sequence[StatedCrossing]


def audit_delay(
    system: System, place: Stated, matrices: Mapping[sp.Expr, sp.MatrixBase], schemes: Sequence[StatedScheme]
) -> Audit:
    """`system` is the model's `stand_in`."""
    points = _POINTS if any(scheme.crossings for scheme in schemes) else _POINTS_WITHOUT_CROSSINGS
    return audit_at(system, place, partial(_check, matrices, schemes), points)


def linearised(state: State) -> LinearDelay:
    return LinearDelay(state.system.full, state.sample.values, state.point, state.sample.functions)


def scale_of(linear: LinearDelay) -> float:
    """No root on or right of the imaginary axis is farther than this from zero."""
    if not np.isfinite(linear.terms).all():
        raise NoValue
    return float(np.abs(np.linalg.eigvals(linear.sizes(0))).max())


def _count(linear: LinearDelay, side: int) -> int | None:
    """Of the roots right of a line that lies just to this side of the axis."""
    scale = scale_of(linear)
    if not scale or scale * linear.lags.max() > 2 * np.pi * _MOST_TURNS:
        return None
    return roots_right_of(linear, side * _MARGIN * scale)


def decays(linear: LinearDelay) -> Truth:
    """True if every root is plainly left of the axis, and False if one is plainly right of it."""
    if _count(linear, -1) == 0:
        return True
    return False if _count(linear, 1) else None


def near_axis(linear: LinearDelay) -> tuple[int, int]:
    """The numbers of roots that are on the axis, or all but, and that are plainly right of it."""
    both, right = _count(linear, -1), _count(linear, 1)
    if both is None or right is None:
        raise NoValue
    return both - right, right


def determinant(linear: LinearDelay, z: complex) -> complex:
    return complex(np.linalg.det(linear.matrices(np.array([z]))[0]))


def is_root(linear: LinearDelay, z: complex, tolerance: float = _TOLERANCE) -> bool:
    least = np.linalg.svd(linear.matrices(np.array([z]))[0], compute_uv=False)[-1]
    return bool(least <= tolerance * (abs(z) + linear.sizes(z.real).max()))


class _Angles(Evaluator):
    def _function(self, expr: sp.Expr, args: list[Number]) -> Number:
        if isinstance(expr, sp.atan2 | sp.floor):
            return mp.function(type(expr).__name__, *args)
        return super()._function(expr, args)


def _with_lags(linear: LinearDelay, lags: Any) -> LinearDelay:
    moved = copy(linear)
    moved.lags = np.array(lags, dtype=float) * linear.terms.any(axis=(1, 2))
    return moved


def _check(matrices: Mapping[sp.Expr, sp.MatrixBase], schemes: Sequence[StatedScheme], state: State) -> bool:
    linear, value = linearised(state), _Angles(state.system, state.evaluate.values, state.sample.functions)
    scale = scale_of(linear)
    for lag, matrix in matrices.items():
        own = sum(term for term, of in zip(linear.terms, linear.lag_formulas, strict=True) if of == lag)
        stated = np.array([[float(value(entry)) for entry in row] for row in matrix.tolist()])
        if not np.allclose(stated, own, rtol=_TOLERANCE, atol=1e-9 * (1 + np.abs(linear.terms).max())):
            raise state.discrepancy("a matrix of the linearisation is not that of the equations")
    in_matrices = sp.Tuple(*state.system.rhs, *state.system.conditions, *matrices.values()).free_symbols
    idle = sp.Tuple(*linear.lag_formulas).free_symbols - in_matrices
    for scheme in schemes:
        case = _Case(state, scheme, linear, value, idle)
        case.check_factors(complex(0.3, 0.7) * (scale or 1))
        case.check_stability(list(case.checked_crossings()))
    return True


class _Case:
    def __init__(
        self, state: State, scheme: StatedScheme, linear: LinearDelay, value: Evaluator, idle: set[sp.Symbol]
    ) -> None:
        """The `idle` names stand in lags and nowhere else, so that they can change and leave the matrices."""
        self.state, self.scheme, self.value, self.idle = state, scheme, value, idle
        self.formulas = [lag.xreplace(scheme.setting) for lag in linear.lag_formulas]
        self.linear = _with_lags(linear, list(map(value, self.formulas)))

    def check_factors(self, z: complex) -> None:
        product, size = complex(1), 1.0
        for factor in self.scheme.factors:
            terms = [
                float(self.value(coefficient)) * z**k * np.exp(-z * float(self.value(lag)))
                for lag, polynomial in factor.items()
                for k, coefficient in enumerate(polynomial)
            ]
            product, size = product * sum(terms), size * sum(map(abs, terms))
        if abs(product - determinant(self.linear, z)) > _TOLERANCE * size:
            raise self.state.discrepancy("the characteristic equation is not that of the equations")

    def checked_crossings(self) -> Iterator[float]:
        """The critical lags, as multiples of the lags at hand."""
        for crossing in self.scheme.crossings:
            with suppress(NoValue):
                if not self.value.meets(crossing.condition) or not (now := float(self.value(crossing.lag))):
                    continue
                for value in islice(self._at_frequencies(crossing), _MOST_FREQUENCIES):
                    frequency, first = float(value(crossing.frequency)), float(value(crossing.first))
                    for lag in (first, first + 2 * np.pi / frequency):
                        self._check_crossing(crossing, frequency, lag - now, value(crossing.direction))
                        yield lag / now

    def _at_frequencies(self, crossing: StatedCrossing) -> Iterator[Evaluator]:
        if crossing.equation is None:
            yield self.value
            return
        name, sample = crossing.frequency, self.state.sample
        grid = scale_of(self.linear) * np.linspace(1e-3, 1.01, _GRID)
        floats = {each: float(number) for each, number in self.value.values.items()}
        with np.errstate(all="ignore"):
            heights = ArrayEvaluator(sample.system, floats | {name: grid}, sample.functions)(crossing.equation)
        for k in np.flatnonzero(heights[:-1] * heights[1:] < 0):
            low, high = grid[k], grid[k + 1]
            with suppress(ValueError, ZeroDivisionError):
                root = mp.findroot(
                    lambda w: self.value.at({name: w})(crossing.equation), (low, high), "anderson", tol=1e-30
                )
                yield self.value.at({name: root})

    def _check_crossing(self, crossing: StatedCrossing, frequency: float, change: float, direction: Number) -> None:
        rates = self.linear.lags / float(self.value(crossing.lag))
        if crossing.alone:
            (name,) = crossing.lag.free_symbols
            rates = np.array([float(self.value(lag.diff(name) / crossing.lag.diff(name))) for lag in self.formulas])
        lags, z = self.linear.lags + change * rates, 1j * frequency
        there = _with_lags(self.linear, lags)
        if not is_root(there, z):
            raise self.state.discrepancy("no root is on the axis at a critical lag")
        step = 1e-5 / (1 + frequency * lags.max())
        by_root = determinant(there, z * (1 + step)) - determinant(there, z * (1 - step))
        later, earlier = (determinant(_with_lags(there, lags + s * rates / frequency), z) for s in (step, -step))
        # At a double root both differences are nothing but error.
        if abs(by_root) > 1e3 * abs(determinant(there, z * (1 + step)) + determinant(there, z * (1 - step))):
            speed = -1j * (later - earlier) / by_root
            if abs(speed.real) > 1e-3 * abs(speed) and speed.real * direction < 0:
                raise self.state.discrepancy("the roots cross the axis the other way")

    def check_stability(self, critical: Sequence[float]) -> None:
        scheme, meets = self.scheme, self.value.meets
        is_still, is_possible = scheme.still is not None and meets(scheme.still), meets(scheme.needed)
        is_free = bool(self.idle) and sp.Tuple(*self.formulas).free_symbols <= self.idle
        factors = [times * side for times in sorted(critical)[:_MOST_LAGS] if times > 0 for side in _BESIDE]
        for times in (1, *(factors or [4])):
            value = self.value.at({name: times * self.value(name) for name in self.idle})
            lags = list(map(value, self.formulas)) if is_free else times * self.linear.lags
            truth = decays(_with_lags(self.linear, lags))
            said = [True if is_still else None, False if is_possible is False or scheme.is_unstable else None]
            said += [value.meets(scheme.stable)] if scheme.stable is not None and (is_free or times == 1) else []
            if truth is not None and (not truth) in said:
                raise self.state.discrepancy("the condition for stability disagrees with a count of the roots")
