"""Where an equilibrium has a critical eigenvalue, and what kind of bifurcation that is."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from symstab.algebra.collecting import cost
from symstab.algebra.forms import factors, is_undefined, tidy
from symstab.algebra.inequalities import simplify, size
from symstab.algebra.logic import FALSE, NEGATIVE, NONZERO, POSITIVE, TRUE, ZERO, Formula, Sign, all_of, equalities
from symstab.algebra.phrasing import phrase
from symstab.algebra.proving.facts import Facts
from symstab.algebra.rational import determinant
from symstab.algebra.roots.location import to_half_plane
from symstab.analysis.linearisation import zero_powers
from symstab.analysis.slices import Slice
from symstab.analysis.stability import Factor, Stability
from symstab.analysis.thresholds.normal_forms import Centre, Degenerate
from symstab.budget import TooLarge

_ATTEMPTS = 200
_MAX_COST = 250
_MAX_SHOWN_COST = 40
_MAX_NORMAL_FORM_VARIABLES = 3


@dataclass(frozen=True)
class Boundary:
    """`test` is zero on it, where `proviso` holds. Formulas are in the starred variables."""

    type: str
    test: sp.Expr
    proviso: Formula = TRUE
    squared_frequency: sp.Expr | None = None  # at a Hopf bifurcation
    cosine: sp.Expr | None = None  # of the angle turned in one step, at a Neimark-Sacker bifurcation
    coefficient: sp.Expr | None = None  # of the normal form, up to a positive factor: negative if supercritical
    supercritical: sp.Basic | None = None  # where on the boundary; None if that was not derived
    criticality: str | None = None  # "super" or "sub" if it is the same all along the boundary
    note: str = ""
    attained: bool = True  # false if no point of it was found, though it was not ruled out

    def facts(self, stability: Stability) -> Facts:
        return stability.view.starred.given(Sign(self.test, ZERO), self.proviso)


def boundaries(stability: Stability) -> Iterator[Boundary | str]:
    """Each boundary that is not ruled out, or a sentence on one that is too long to derive."""
    if zero_powers(stability.raw) or not stability.isolated:
        return
    seen = set()
    for factor in stability.factors:
        for candidate in _crossings(stability, factor):
            if candidate.type != "stationary" and _absent(stability).issuperset(factor.variables):
                continue  # an oscillation about zero would leave the range
            if cost(candidate.test) > _MAX_COST:
                yield f"a {candidate.type} condition is too long to state"
                continue
            for part, count in factors(stability.view.reduce(candidate.test), stability.ranges)[1]:
                boundary = replace(candidate, test=part)
                if count > 0 and (candidate.type, part) not in seen and _is_possible(boundary, stability):
                    seen.add((candidate.type, part))
                    yield _classified(boundary, stability)


def _is_possible(boundary: Boundary, stability: Stability) -> bool:
    if boundary.facts(stability).impossible():
        return False
    closed = stability.view.close(boundary.test)
    return closed is None or not stability.view.closed.rules_out(Sign(closed, ZERO))


def _crossings(stability: Stability, factor: Factor) -> Iterator[Boundary]:
    poly = [sp.S.One, *(coefficient.short for coefficient in factor.coefficients)]
    degree = len(poly) - 1
    if stability.kind == "flow":
        yield Boundary("stationary", poly[-1])
    else:
        yield Boundary("stationary", sp.Add(*poly))
        yield Boundary("flip", sp.Add(*((-1) ** k * c for k, c in enumerate(poly))))
    if degree < 2:
        return
    if stability.kind == "map" and degree <= 3:
        a1, a2, a3 = [*poly[1:], sp.S.Zero][:3]
        cosine = (a3 - a1) / 2
        inside = all_of(Sign(1 + side * cosine, POSITIVE) for side in (1, -1))
        yield Boundary("neimark-sacker", 1 - a2 + a1 * a3 - a3**2, inside, cosine=cosine)
        return
    a = poly if stability.kind == "flow" else to_half_plane(poly)
    hurwitz = [
        [a[k] if 0 <= (k := 2 * j - i + 1) <= degree else sp.S.Zero for j in range(degree)] for i in range(degree)
    ]

    def minor(size: int) -> sp.Expr:
        return sp.S(determinant([row[:size] for row in hurwitz[:size]]))

    # Orlando's formula: the last minor but one vanishes when two roots add up to zero. They must be imaginary.
    square = a[2] if degree <= 3 else a[-1] * minor(degree - 3) / minor(degree - 2)
    if stability.kind == "flow":
        yield Boundary("hopf", minor(degree - 1), Sign(square, POSITIVE), squared_frequency=square)
    else:
        yield Boundary("neimark-sacker", minor(degree - 1), Sign(square, POSITIVE), cosine=(1 - square) / (1 + square))


def _classified(boundary: Boundary, stability: Stability) -> Boundary:
    family = Slice({}, boundary.facts(stability), stability.system.variables).solved()
    boundary, stationary = replace(boundary, attained=family.has_point(_ATTEMPTS)), boundary.type == "stationary"
    if stationary and _is_invasion(boundary, stability):
        boundary = replace(boundary, type="transcritical")
    if (
        stability.neutral
        or stability.branch.on_kink
        or (not stationary and stability.raw.rows > _MAX_NORMAL_FORM_VARIABLES)
    ):
        return boundary
    if equalities(family.facts.formula):
        return (
            replace(boundary, type="fold")
            if boundary.type == "stationary" and _must_turn(boundary, stability)
            else boundary
        )
    try:
        return _with_normal_form(boundary, stability, family)
    except Degenerate:
        return replace(boundary, note="more than one eigenvalue is critical there")
    except (TooLarge, ZeroDivisionError):
        return boundary


def _must_turn(boundary: Boundary, stability: Stability) -> bool:
    """Whether a parameter always moves the one implicit equation, so that its double root is a fold."""
    branch, system = stability.branch, stability.system
    equations, unknowns = (branch.where, branch.unknowns) if branch.where else (branch.relations, system.variables)
    if not len(equations) == len(unknowns) == 1:
        return False
    facts, (equation,) = boundary.facts(stability), equations
    if facts.proves(Sign(equation.diff(unknowns[0], 2), ZERO)):
        return False
    return any(facts.nonzero(equation.diff(p)) for p in system.parameters)


def _absent(stability: Stability) -> set[sp.Symbol]:
    return {x for x, value in stability.branch.point.items() if value == 0 and stability.system.range_of(x) != "real"}


def _is_invasion(boundary: Boundary, stability: Stability) -> bool:
    """Whether the critical eigenvalue belongs to absent variables, which lets the equilibrium carry on through."""
    absent, level = _absent(stability), int(stability.kind == "map")
    for factor in (factor for factor in stability.factors if absent.issuperset(factor.variables)):
        values = [c.short for c in factor.coefficients]
        if boundary.facts(stability).proves(Sign(1 + sp.Add(*values) if level else values[-1], ZERO)):
            return True
    return False


def _with_normal_form(boundary: Boundary, stability: Stability, family: Slice) -> Boundary:
    if boundary.squared_frequency is not None:
        coefficient = Centre(stability, family, (sp.S.Zero, boundary.squared_frequency)).oscillatory()
    elif boundary.cosine is not None:
        coefficient = Centre(stability, family, (2 * boundary.cosine, sp.S.One)).oscillatory()
    elif boundary.type == "flip":
        coefficient = Centre(stability, family, -1).cubic()
    else:
        centre = Centre(stability, family, int(stability.kind == "map"))
        if boundary.type != "transcritical" and centre.is_fold():
            flat = "it is degenerate: the quadratic coefficient of its normal form is zero"
            return replace(boundary, type="fold") if centre.has_quadratic_term() else replace(boundary, note=flat)
        if centre.has_quadratic_term():
            return replace(boundary, type="transcritical")
        if (coefficient := centre.cubic()) != 0:
            boundary = replace(boundary, type="pitchfork")
        else:
            return replace(
                boundary, note="it is degenerate, with no quadratic or cubic term, as when a line of equilibria appears"
            )
    if coefficient == 0:
        return replace(boundary, note="it is degenerate: the cubic coefficient of its normal form is zero")
    return _with_criticality(boundary, coefficient, family, stability)


def _with_criticality(boundary: Boundary, coefficient: sp.Expr, family: Slice, stability: Stability) -> Boundary:
    facts, note = family.facts, ""
    if boundary.cosine is not None:
        resonances = [Sign(family.put(boundary.cosine) + shift, NONZERO) for shift in (0, sp.S.Half)]
        if any(facts.rules_out(resonance) for resonance in resonances):
            return replace(boundary, note="it is a strong resonance")
        if not facts.proves(all_of(resonances)):
            note = "this says nothing at the strong resonances, where the cosine is 0 or -1/2"
        facts = facts.given(*resonances)
    condition = simplify(Sign(coefficient, NEGATIVE), facts)
    criticality = "super" if condition == TRUE else "sub" if condition == FALSE and facts.nonzero(coefficient) else None
    with suppress(TooLarge):
        coefficient = tidy(coefficient, facts.ranges)
    return replace(
        boundary,
        coefficient=coefficient if cost(coefficient) <= _MAX_SHOWN_COST and not is_undefined(coefficient) else None,
        supercritical=phrase(condition, facts, stability.view.preferred)
        if size(condition) <= _MAX_SHOWN_COST
        else None,
        criticality=criticality,
        note=note,
    )
