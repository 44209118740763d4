"""A bound for a branch that stays a system of rational equations."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from symstab.algebra.ring import Ring, leaves
from symstab.analysis.counting.records import SystemBound
from symstab.analysis.equilibria.quantities import starred_facts
from symstab.analysis.local.conditions import Stability
from symstab.budget import TooLarge

_MAX_UNKNOWNS = 4
_MAX_MONOMIALS = 40


def bound_on(stability: Stability) -> SystemBound | None:
    """Where the Jacobian of rational residuals has an inverse, an equilibrium is isolated even among complex roots."""
    branch, system = stability.branch, stability.system
    if stability.neutral or branch.on_kink or not 2 <= len(branch.where) == len(branch.unknowns) <= _MAX_UNKNOWNS:
        return None
    formulas = (*branch.where, *branch.rhs, *branch.point.values())
    if branch.free or any(leaf.args and leaf.has(*branch.point) for each in formulas for leaf in leaves(each)):
        return None
    from symstab.algebra.roots.mixed_volume import mixed_volume

    with suppress(TooLarge):
        supports = _supports(branch.where, branch.unknowns)
        # With a constant term in each equation, the bound covers roots that have a zero coordinate (Li & Wang 1996).
        may_be_zero = not starred_facts(system, branch).ranges.positive.issuperset(branch.unknowns)
        origin = {(0,) * len(supports)} if may_be_zero else set()
        if all(0 < len(support) <= _MAX_MONOMIALS for support in supports):
            return SystemBound(mixed_volume([sorted(support | origin) for support in supports]), may_be_zero)
    return None


def _supports(equations: tuple[sp.Expr, ...], unknowns: tuple[sp.Symbol, ...]) -> list[set[tuple[int, ...]]]:
    ring = Ring([*equations, *unknowns])
    indices = [ring.index[x] for x in unknowns]
    return [{tuple(int(powers[i]) for i in indices) for powers in ring(each).num.monoms()} for each in equations]
