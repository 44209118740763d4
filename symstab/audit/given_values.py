"""The audit of results at given values: equilibria, and the bifurcations in a range."""

from __future__ import annotations

import cmath
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, pairwise
from typing import Any

import sympy as sp

from symstab.audit.crossings import (
    OSCILLATORY,
    check_criticality,
    check_direction,
    check_frequency,
    critical_eigenvalue,
    crossing_between,
    unlike_pairs,
)
from symstab.audit.equilibria import Stated, check_word, is_certain
from symstab.audit.linear import eigenvalues, norm
from symstab.audit.outcome import Audit, Tally
from symstab.audit.precision import NoValue, Number, close, mp
from symstab.audit.roots import STARTS, Root, roots_at
from symstab.audit.samples import Sample, given, number
from symstab.audit.states import PRINTED, State
from symstab.model.system import System

_CRITICAL = 1e-5  # of a critical eigenvalue; a double one has only the root of its matrix's accuracy
_MAX_ROOTS = 40
_GRID = 12
_MAX_PATHS = 8


@dataclass(frozen=True)
class StatedPoint:
    point: Mapping[sp.Symbol, Any]  # SymPy numbers or floats
    stability: str = "undecided"
    eigenvalues: Sequence[complex] = ()


@dataclass(frozen=True)
class StatedBifurcation:
    type: str
    value: Any
    point: Mapping[sp.Symbol, Any]
    criticality: str | None = None
    frequency: float | None = None
    direction: str | None = None


def within_totals(system: System, totals: Mapping[sp.Expr, sp.Expr | None]) -> System:
    """The system with each known total among its assumptions."""
    known = [sp.Eq(law, total, evaluate=False) for law, total in totals.items() if total is not None]
    return replace(system, assumptions=(*system.assumptions, *known)) if known else system


def _state(sample: Sample, point: Mapping[sp.Symbol, Any]) -> State:
    return State(sample, {x: number(value) for x, value in point.items()})


def _check_rest(state: State) -> None:
    """That the rates are no larger than a move in the last printed digits would make them."""
    if state.is_at_rest():
        return
    rates, reach = state.residuals(state.point), [mp.zero] * len(state.point)
    for x, value in state.point.items():
        for side in (1, -1):
            with suppress(NoValue):
                moved = state.residuals(state.point | {x: value * (1 + side * PRINTED)})
                reach = [far + abs(new - old) for far, new, old in zip(reach, moved, rates, strict=True)]
    if not all(abs(rate) <= far or close(rate) for rate, far in zip(rates, reach, strict=True)):
        raise state.discrepancy("the equations are not at rest")


def audit_point(system: System, values: Mapping[sp.Symbol, sp.Expr], stated: StatedPoint) -> Audit:
    tally = Tally()
    tally.run(partial(_check_point, given(system, values), stated))
    return tally.audit("the equations could not be evaluated there")


def _check_point(sample: Sample, stated: StatedPoint) -> bool:
    state = _state(sample, stated.point)
    _check_rest(state)
    if not stated.eigenvalues:
        return True
    if state.has_infinite_slope:
        raise state.discrepancy("it has eigenvalues, but a slope is infinite")
    with suppress(NoValue):
        own = eigenvalues(state.confined, roughly=True)
        slack = _CRITICAL * norm(state.confined) + PRINTED**2
        # One such as exp(710) is stated as infinite, since no float holds it.
        if len(own) == len(stated.eigenvalues) and all(map(cmath.isfinite, stated.eigenvalues)):
            # The sums of powers are well conditioned, where repeated eigenvalues themselves are not.
            scale = max(map(abs, own)) + slack
            for k in range(1, len(own) + 1):
                gap = mp.fsum((z / scale) ** k for z in own) - mp.fsum((z / scale) ** k for z in stated.eigenvalues)
                if abs(gap) > k * len(own) * slack / scale:
                    raise state.discrepancy("the eigenvalues are not those of the equations")
        if abs(max(map(state.time.growth, own))) > slack:
            check_word(stated.stability, state)
    return True


def audit_point_list(
    system: System, values: Mapping[sp.Symbol, sp.Expr], points: Sequence[StatedPoint], continua: Sequence[Stated]
) -> Audit:
    """That a search finds no equilibrium but these."""
    sample, tally = given(system, values), Tally()

    def check(root: Root) -> bool:
        state = root.state()
        certain = is_certain(state)
        is_listed = any(state.is_near(_state(sample, stated.point)) for stated in points)
        if certain and not is_listed and all(continuum.includes(state) is False for continuum in continua):
            raise state.discrepancy("there is another equilibrium")
        return True

    tally.points += 1  # the search itself, whatever it finds
    for root in roots_at([sample], 4 * STARTS)[0][:_MAX_ROOTS]:
        tally.run(partial(check, root))
    return tally.audit("")


def audit_bifurcation(
    system: System, values: Mapping[sp.Symbol, sp.Expr], parameter: sp.Symbol, stated: StatedBifurcation
) -> Audit:
    def check() -> bool:
        state = _state(given(system, {**values, parameter: stated.value}), stated.point)
        _check_rest(state)
        eigenvalue = critical_eigenvalue(state, stated.type, _CRITICAL)
        slack = _CRITICAL * (1 + norm(state.confined))
        critical = [z for z in eigenvalues(state.confined) if abs(state.time.growth(z)) < slack]
        if stated.type in OSCILLATORY and len(critical) == (1 if stated.type == "flip" else 2):
            if stated.frequency is not None and stated.type != "flip":
                check_frequency(state, eigenvalue, stated.frequency, _CRITICAL)
            if stated.criticality:
                check_criticality(state, eigenvalue, stated.criticality == "super")
        if stated.direction and len(critical) == 1:
            check_direction(state, stated.direction == "backward")
        return True

    tally = Tally()
    tally.run(check)
    return tally.audit("the equations have no Jacobian there")


def audit_bifurcation_list(
    system: System,
    values: Mapping[sp.Symbol, sp.Expr],
    parameter: sp.Symbol,
    ends: tuple[sp.Expr, sp.Expr],
    listed: Sequence[float],
) -> Audit:
    """That wherever stability changes between two values of a grid, a bifurcation is listed."""
    low, high = ends

    def check(first: Root, second: Root) -> bool:
        before, after = crossing_between(first.state(), second.state())
        bracket: list[Number] = sorted(state.sample.values[parameter] for state in (before, after))
        slack = bracket[1] - bracket[0]
        if not any(bracket[0] - slack <= value <= bracket[1] + slack for value in listed):
            raise before.discrepancy("stability changes, though no bifurcation is listed,")
        return True

    # The grid is offset, so that it does not land on a round critical value.
    shares = [sp.Rational(1, 997) + sp.Rational(k, _GRID) * sp.Rational(994, 997) for k in range(_GRID + 1)]
    found = roots_at([given(system, {**values, parameter: low + share * (high - low)}) for share in shares])
    tally = Tally()
    tally.points += len(shares)
    pairs = (pair for a, b in pairwise(found) for pair in unlike_pairs([*a, *b][:_MAX_ROOTS]))
    for first, second in islice((pair for pair in pairs if _are_neighbours(*pair, found)), _MAX_PATHS):
        tally.run(partial(check, first, second))
    return tally.audit("")


def _are_neighbours(first: Root, second: Root, found: Sequence[Sequence[Root]]) -> bool:
    """Whether no other root at the second's value is nearer to the first."""
    rivals = next(roots for roots in found if second in roots)
    return second is min(rivals, key=lambda root: sum(abs(v - first.rough[x]) for x, v in root.rough.items()))
