"""The isoclines of a planar flow, and what the slope of the first says about stability."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.inequalities import simplify
from symstab.algebra.isolate_parameter import phrase
from symstab.algebra.normalise import factors, is_undefined, linear_in
from symstab.algebra.piecewise import switches_in
from symstab.algebra.proving.facts import Facts
from symstab.algebra.sign_formulas import NEGATIVE, NONPOSITIVE, POSITIVE, ZERO, Formula, Sign, all_of, some_of
from symstab.algebra.solve import solve_uniquely
from symstab.analysis.assumptions import assumed_facts
from symstab.analysis.equilibria.pieces import pieces
from symstab.analysis.equilibria.quantities import Value
from symstab.analysis.local.conditions import Stability
from symstab.model.system import System

_MAX_PIECES = 40
_MAX_SOLVED_COST = 12  # of a curve that is not linear in either variable; the root of a longer one is too long to show


@dataclass(frozen=True)
class Isocline:
    variable: sp.Symbol  # whose growth is zero on it
    left: sp.Expr
    right: sp.Expr
    condition: sp.Basic = sp.true  # that the piece of the equation to which it belongs is taken


@dataclass(frozen=True)
class SlopeRule:
    """With slope = -J11/J12, trace = -J12*slope + J22. The flags say what is proved wherever the point is feasible."""

    slope: Value
    weight: Value  # -J12
    rest: Value  # J22
    no_self_limitation: bool  # J22 = 0
    never_self_enhancing: bool  # J22 <= 0
    second_harms_first: bool  # J12 < 0
    det_positive: bool

    @property
    def decides(self) -> bool:
        return self.no_self_limitation and self.second_harms_first and self.det_positive


def isoclines(system: System) -> list[Isocline] | None:
    """The curves off the axes and kinks on which each variable is at rest. None if the pieces are too many."""
    facts = assumed_facts(system).given(positive=[x for x in system.variables if system.range_of(x) != "real"])
    found = []
    for variable, side in zip(system.variables, system.rhs, strict=True):
        parts = list(islice(pieces((side,), {}, list(system.variables), facts), _MAX_PIECES + 1))
        if len(parts) > _MAX_PIECES or any(piece.unresolved for piece in parts):
            return None
        places: dict[Isocline, list[Formula]] = {}
        for piece in (piece for piece in parts if piece.has_value and not piece.equations):
            taken = all_of(piece.conditions if switches_in([side]) else ())
            for curve in _curves(variable, piece.rhs[0], system, facts):
                if not facts.rules_out(all_of([taken, Sign(curve.left - curve.right, ZERO)])):
                    places.setdefault(curve, []).append(taken)
        for curve, options in places.items():
            condition = phrase(simplify(some_of(options), facts), facts, system.variables)
            found.append(replace(curve, condition=condition))
    return found


def _curves(variable: sp.Symbol, side: sp.Expr, system: System, facts: Facts) -> Iterator[Isocline]:
    if is_undefined(side):
        return
    sign, parts = factors(side, facts.ranges)
    if not sign:
        yield Isocline(variable, sp.S.Zero, sp.S.Zero)  # at rest on the whole piece
    for factor, count in parts:
        if count > 0 and factor.has(*system.variables) and 0 in facts.ranges.signs(factor) and not factor.is_Symbol:
            yield _solved(variable, factor, system, facts)


def _solved(variable: sp.Symbol, factor: sp.Expr, system: System, facts: Facts) -> Isocline:
    for subject in reversed(system.variables):
        if line := linear_in(factor, subject, facts.ranges):
            return Isocline(variable, subject, line.root(facts.ranges))
    for subject in (x for x in reversed(system.variables) if factor.has(x) and cost(factor) <= _MAX_SOLVED_COST):
        if found := solve_uniquely([factor], [subject], facts, aim="brief"):
            return Isocline(variable, subject, found[0][subject])
    return Isocline(variable, factor, sp.S.Zero)


def slope_rule(stability: Stability) -> SlopeRule | None:
    """None where the first isocline is vertical."""
    (own, cross), (_, rest) = stability.entries
    if cross.short == 0:
        return None
    view = stability.view

    def always(value: Value, allowed: frozenset[int]) -> bool:
        return stability.always(value, allowed) if value.is_kept else view.starred.proves(Sign(value.starred, allowed))

    return SlopeRule(
        slope=(view.kept if stability.det.is_kept else view.incidental)(-own.short / cross.short),
        weight=view.value(*(-form for form in cross.forms)),
        rest=rest,
        no_self_limitation=rest.short == 0,
        never_self_enhancing=always(rest, NONPOSITIVE),
        second_harms_first=always(cross, NEGATIVE),
        det_positive=always(stability.det, POSITIVE),
    )
