"""The isoclines of a planar flow, and what the slope of the first says about stability."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symstab.algebra.forms import factors, linear_in
from symstab.algebra.logic import NEGATIVE, NONPOSITIVE, POSITIVE, Sign
from symstab.algebra.solving import solve_uniquely
from symstab.analysis.stability import Stability
from symstab.analysis.views import Value


@dataclass(frozen=True)
class Isocline:
    variable: sp.Symbol  # whose growth is zero on it
    left: sp.Expr
    right: sp.Expr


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


def isoclines(stability: Stability) -> list[Isocline]:
    """The curves, other than the axes, on which each variable is at rest."""
    system, branch = stability.system, stability.branch
    return [
        _solved(variable, factor, stability)
        for variable, side in zip(system.variables, branch.rhs, strict=True)
        for factor, count in factors(side, stability.ranges)[1]
        if count > 0 and factor.has(*system.variables) and 0 in stability.ranges.signs(factor) and not factor.is_Symbol
    ]


def _solved(variable: sp.Symbol, factor: sp.Expr, stability: Stability) -> Isocline:
    system, ranges = stability.system, stability.ranges
    for subject in reversed(system.variables):
        if line := linear_in(factor, subject, ranges):
            return Isocline(variable, subject, line.root(ranges))
    for subject in (x for x in reversed(system.variables) if factor.has(x)):
        if found := solve_uniquely([factor], [subject], stability.view.starred):
            return Isocline(variable, subject, found[0][subject])
    return Isocline(variable, factor, sp.S.Zero)


def slope_rule(stability: Stability) -> SlopeRule | None:
    """None where the first isocline is vertical."""
    (own, cross), (_, rest) = stability.entries
    if cross.short == 0:
        return None
    view = stability.view

    def always(value: Value, allowed: frozenset[int]) -> bool:
        return view.starred.proves(Sign(value.starred, allowed))

    return SlopeRule(
        slope=view.value(-own.short / cross.short),
        weight=view.value(*(-form for form in cross.forms)),
        rest=rest,
        no_self_limitation=rest.short == 0,
        never_self_enhancing=always(rest, NONPOSITIVE),
        second_harms_first=always(cross, NEGATIVE),
        det_positive=always(stability.det, POSITIVE),
    )
