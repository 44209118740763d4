"""Which terms of an infected variable's equation are new infections."""

from __future__ import annotations

import sympy as sp

from symstab.algebra.collecting import is_negated
from symstab.algebra.forms import tidy
from symstab.algebra.logic import NONPOSITIVE
from symstab.analysis.premises import premises
from symstab.budget import TooLarge
from symstab.model.system import System


def _terms(expr: sp.Expr, variables: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    """Products multiplied out over sums, but not over sums of parameters, nor inside denominators or kernels."""
    if not expr.has(*variables):
        return [expr]
    if expr.is_Add:
        return [term for part in expr.args for term in _terms(part, variables)]
    terms = [sp.S.One]
    for factor in expr.args if expr.is_Mul else ():
        terms = [term * part for term in terms for part in _terms(factor, variables)]
        if len(terms) > 200:
            raise TooLarge("an equation has too many terms")
    return terms if expr.is_Mul else [expr]


def new_infections(side: sp.Expr, infected: list[sp.Symbol], system: System) -> sp.Expr:
    """The gains that need someone to infect: an uninfected variable, or a factor such as 1 - I that stands for one.

    What is linear in one infected variable is a transition; a loss is one too, unless it is a part of such a gain.
    """

    def holder(term: sp.Expr) -> sp.Expr:
        return term.as_independent(*system.variables, as_Add=False)[1]

    # (1 - p)*b*S*I is one term. Linear terms stay apart, since b*I may be an infection and -g*I is not.
    ranges = premises(system).ranges
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    for term in _terms(side, system.variables):
        groups.setdefault(term if holder(term) in infected else holder(term), []).append(term)
    terms = [tidy(sp.Add(*(t / holder(t) for t in g)), ranges) * holder(g[0]) for g in groups.values()]
    is_loss = {
        term: all(is_negated(t) or ranges.signs(t) <= NONPOSITIVE for t in group)
        for term, group in zip(terms, groups.values(), strict=True)
    }.get

    def depletes(loss: sp.Expr, gain: sp.Expr) -> bool:
        """As -b*I*I does b*N*I, and -S*exp(-b*I) does S."""
        shared = (loss.free_symbols & gain.free_symbols).difference(system.variables)
        ratio = holder(loss / gain)
        if not is_loss(loss) or not gain.has(*infected):
            return bool(is_loss(loss)) and isinstance(ratio, sp.exp | sp.Pow) and ratio.has(*infected)
        return ratio in system.variables and bool(shared) and holder(gain) in infected

    gains = [term for term in terms if not is_loss(term)]
    gains = [g for g in gains if (g.has(*infected) and holder(g) not in infected) or any(depletes(t, g) for t in terms)]
    total = sp.Add(*gains, *(term for term in terms if any(depletes(term, gain) for gain in gains)))
    return tidy(total, ranges)
