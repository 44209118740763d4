"""A spot check of derived formulas against the original equations, in ball arithmetic."""

from __future__ import annotations

from collections.abc import Iterable

import flint
import sympy as sp

from symstab.algebra.intervals import enclose, sign_of
from symstab.algebra.logic import from_sympy, map_values
from symstab.algebra.proving.points import holds_at
from symstab.analysis.criteria import criteria
from symstab.analysis.premises import spelled_out
from symstab.analysis.slices import Slice
from symstab.analysis.stability import Stability
from symstab.analysis.views import closed_facts

_ATTEMPTS = 40


def spot_check(stability: Stability, where: Iterable[sp.Expr]) -> str | None:
    """What disagrees at one feasible point, if anything. It shares no simplification with the derivation."""
    system, branch, raw = stability.system, stability.branch, stability.raw
    family = Slice({x: v for x, v in branch.point.items() if v != x}, closed_facts(system, branch)).solved()
    names = {name: spelled_out(system, name) for name in system.express_in}

    def put(expr: sp.Expr) -> sp.Expr:
        return family.spell(expr.xreplace(names))

    point = next(family.points([put(entry) for entry in (*raw, *system.residuals)], _ATTEMPTS), None)
    if point is None:
        return None

    def differs(expr: sp.Expr) -> bool:
        return bool(sign_of(enclose(put(expr), point)))

    if any(map(differs, [*system.residuals, *where])):
        return "the equilibrium"
    entries = [entry for row in stability.entries for entry in row]
    if any(
        differs(form - exact) for entry, exact in zip(entries, raw, strict=True) for form in (entry.starred, entry.best)
    ):
        return "the Jacobian"

    balls = flint.arb_mat([[enclose(put(entry), point) for entry in row] for row in raw.tolist()])
    numbers = {sp.Dummy(): value for value in reversed(balls.charpoly().coeffs()[:-1])}
    at = {**point, **numbers}
    if any(
        sign_of(enclose(put(value.best) - name, at)) for value, name in zip(stability.charpoly, numbers, strict=True)
    ):
        return "the characteristic polynomial"
    signs = [sign_of(enclose(test, at)) for test in criteria(system.kind, list(numbers))]
    stated = holds_at(map_values(from_sympy(stability.stable), put), point)
    if not stability.neutral and stated is not None and (stated and -1 in signs or not stated and set(signs) == {1}):
        return "the stability condition"
    return None
