"""The dynamics within one class of a conservation law, such as S + I + R = 1000."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from symstab.analysis.conservation import conservation_laws
from symstab.model.system import System


@dataclass(frozen=True, eq=False)
class Restriction:
    system: System  # with one variable fewer for each total that is known
    eliminated: Mapping[sp.Symbol, sp.Expr]  # those variables, in terms of the rest
    totals: Mapping[sp.Expr, sp.Expr | None]  # each conserved sum; None where a variable in it has no value


def restricted(system: System, start: Mapping[sp.Symbol, sp.Expr]) -> Restriction:
    """The system in the class that holds the state `start`, which need not give every variable."""
    laws = conservation_laws(system)
    totals: dict[sp.Expr, sp.Expr | None] = dict.fromkeys(laws)
    eliminated = {}
    for law in laws[: len(system.variables) - 1]:
        held = [x for x in system.variables if law.has(x)]
        if all(x in start for x in held):
            own = [x for x in held if sum(other.has(x) for other in laws) == 1][-1]
            totals[law] = total = law.xreplace(start)
            eliminated[own] = (total - law.xreplace({own: 0})) / law.diff(own)
    if not eliminated:
        return Restriction(system, {}, totals)
    signs = {"positive": sp.Gt, "nonnegative": sp.Ge}
    limits = [signs[system.range_of(x)](value, 0) for x, value in eliminated.items() if system.range_of(x) in signs]
    moved = system.at(eliminated)
    smaller = replace(
        moved,
        printed={x: side for x, side in moved.printed.items() if x not in eliminated},
        assumptions=(*moved.assumptions, *(limit for limit in limits if limit is not sp.true)),
    )
    return Restriction(smaller, eliminated, totals)
