"""The type of an equilibrium and its centre manifold, as far as they come cheaply, and both audited."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from symstab.algebra.sign_formulas import TRUE
from symstab.analysis.accounts.auditing import with_reasons
from symstab.analysis.auditing import place_of
from symstab.analysis.fates.centre_manifold import CentreManifold, centre_manifold, critical_factors
from symstab.analysis.fates.types import Ground, is_always_hyperbolic, stable_type, unstable_type
from symstab.analysis.local.conditions import Stability
from symstab.audit.fates import StatedCentre, audit_centre_manifold, audit_types
from symstab.audit.outcome import Audit
from symstab.budget import TooLarge


@dataclass(frozen=True)
class Fate:
    """A type is empty where no one word is proved to apply."""

    if_stable: str = ""  # "node" or "focus"
    if_unstable: str = ""  # "saddle" or "source", wherever it is hyperbolic too
    always_hyperbolic: bool = False  # sought only for one that is always unstable
    grounds: tuple[Ground, ...] = ()  # one for each type
    centre: CentreManifold | None = None
    audits: dict[str, Audit] = field(default_factory=dict)  # of "type" and "centre_manifold"

    def as_dict(self) -> dict[str, Any]:
        types = {"if_stable": self.if_stable or None, "if_unstable": self.if_unstable or None}
        found: dict[str, Any] = {"type": types, "centre_manifold": None}
        if self.grounds:
            found["type"]["reasons"] = [ground.as_dict() for ground in self.grounds]
        if self.centre:
            found["centre_manifold"] = self.centre.as_dict()
        for key, audit in self.audits.items():
            found[key] = (found[key] or {}) | {"audit": audit.as_dict()}
        return found


def fate_of(stability: Stability) -> Fate:
    """What fails its audit is left out."""
    system, branch, fate, audits = stability.system, stability.branch, Fate(), {}
    with suppress(TooLarge):
        fate = _types(stability)
    if fate.if_stable or fate.if_unstable:
        audits["type"] = audit_types(system, place_of(branch), fate.if_stable, fate.if_unstable, fate.always_hyperbolic)
        audits["type"] = with_reasons(system, place_of(branch), audits["type"], (each.reason for each in fate.grounds))
        fate = Fate() if audits["type"].failed else fate
    if centre := centre_manifold(stability):
        place = place_of(branch, centre.where, centre.others_stable)
        stated = StatedCentre(
            centre.variable, centre.order, centre.coefficient, centre.one_sided, centre.stable, centre.unstable
        )
        audits["centre_manifold"] = with_reasons(
            system, place, audit_centre_manifold(system, place, stated), [centre.reason]
        )
        centre = None if audits["centre_manifold"].failed else centre
    return replace(fate, centre=centre, audits=audits)


def _types(stability: Stability) -> Fate:
    degrees = [len(factor.coefficients) for factor in stability.factors]
    if sum(degrees) < 2 or not stability.isolated or stability.linearisable != TRUE or stability.branch.doubtful:
        return Fate()
    if stability.stable is sp.false and critical_factors(stability):
        return Fate()
    outcome = stability.outcome
    stable = stable_type(stability) if outcome in ("stable", "conditional") else None
    unstable = unstable_type(stability) if outcome in ("unstable", "conditional", "never stable") else None
    always = outcome == "unstable" and unstable is not None and is_always_hyperbolic(stability)
    grounds = tuple(filter(None, (stable, unstable)))
    return Fate(stable.word if stable else "", unstable.word if unstable else "", always, grounds)
