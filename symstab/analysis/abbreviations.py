"""Formulas in the user's own defined names, such as f(N) and R0, and fresh names that clash with none of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache, partial

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.grouping import Names
from symstab.algebra.inequalities import simplify, size
from symstab.algebra.isolate_parameter import phrase
from symstab.algebra.normalise import tidy
from symstab.algebra.proving.facts import Facts
from symstab.algebra.reduce import Eliminator
from symstab.algebra.sign_formulas import POSITIVE, ZERO, Sign, from_sympy, map_values
from symstab.analysis.assumptions import assumed_facts, preferred_parameters, spelled_out
from symstab.analysis.groups import fresh as fresh
from symstab.model.system import System
from symstab.symbols import Applied

_MAX_COST = 60
_MAX_GROUPED_COST = 600
_SHORT_ENOUGH = 2
_ALWAYS_SEARCHED_COST = 12


class Abbreviations:
    """Rewrites a formula in defined names where that makes it shorter.

    With `groups`, the algebra is also tried with each group as one name, which reaches far longer formulas.
    """

    def __init__(
        self, system: System, facts: Facts, names: Iterable[sp.Symbol] | None = None, groups: Names | None = None
    ) -> None:
        self.system, self.ranges, self.groups = system, facts.ranges, groups or Names()
        self._known = facts
        chosen = system.definitions if names is None else names
        meanings = {name: spelled_out(system, name) for name in chosen if name in system.definitions}
        self._constants = {n: m for n, m in meanings.items() if m.free_symbols and not m.has(*system.variables)}
        self.meanings = {name: meaning for name, meaning in self._constants.items() if cost(meaning) <= _MAX_COST}
        self.calls = _calls(system) if names is None else {}
        self._shortest: dict[sp.Basic, sp.Basic] = {}  # a document asks for most formulas several times

    def _linked(self, meanings: Mapping[sp.Symbol, sp.Expr], facts: Facts) -> Eliminator:
        assumed = assumed_facts(self.system)
        positive = [name for name in meanings if assumed.proves(Sign(self._constants[name], POSITIVE))]
        links = [name - meaning for name, meaning in meanings.items()]
        return Eliminator(links, facts.given(*(Sign(link, ZERO) for link in links), positive=positive))

    @cached_property
    def _plain(self) -> Eliminator:
        return self._linked(self.meanings, self._known)

    @cached_property
    def _grouped(self) -> Eliminator:
        """It takes each sum of rates for a positive number of its own. What holds for all such holds for the sums."""
        sums = [name for name, meaning in self.groups.meanings.items() if not meaning.has(*self.system.variables)]
        meanings = {name: self.groups.shorten(m) for name, m in self._constants.items() if name not in sums}
        short = {name: meaning for name, meaning in meanings.items() if cost(meaning) <= _MAX_COST}
        return self._linked(short, Facts(self.ranges.with_positive(sums), assumed_facts(self.system).formula))

    @property
    def facts(self) -> Facts:
        return self._plain.facts

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        if expr not in self._shortest:
            self._shortest[expr] = self._formula(expr)
        return self._shortest[expr]

    def _formula(self, expr: sp.Expr) -> sp.Expr:
        options = [expr]
        if (grouped := self.groups.shorten(expr)) != expr:
            is_short = cost(grouped) <= 2 * _MAX_COST and self._may_hold_a_name(expr) and self._grouped.relations
            options += [grouped, self._grouped.shortest(grouped) if is_short else grouped]
        elif cost(expr) <= _MAX_COST and self.meanings and self._is_near_a_name(expr):
            options.append(self.groups.shorten(self._plain.shortest(expr)))
        if cost(expr) <= _MAX_COST and not expr.is_Atom:
            options += [call * tidy(expr / body, self.ranges) for call, body in self.calls.items() if body != 0]
        return min(options, key=cost)

    def _is_near_a_name(self, expr: sp.Expr) -> bool:
        """A constant would bring in more letters than it takes out, unless half of its own are there."""
        letters = expr.free_symbols
        shares = ((name, meaning.free_symbols) for name, meaning in self._constants.items())
        return any(name in letters or 2 * len(own & letters) >= len(own) for name, own in shares)

    def _may_hold_a_name(self, expr: sp.Expr) -> bool:
        """In a long formula in the variables, a constant is sought only if at most one of its letters is lacking."""
        if cost(expr) <= _ALWAYS_SEARCHED_COST or not expr.has(*self.system.variables):
            return self._is_near_a_name(expr)
        return any(len(meaning.free_symbols - expr.free_symbols) <= 1 for meaning in self._constants.values())

    def condition(self, condition: sp.Basic) -> sp.Basic:
        """For example R0 > 1, in place of beta > gamma + mu."""
        if condition not in self._shortest:
            self._shortest[condition] = condition if cost(condition) > _MAX_GROUPED_COST else self._condition(condition)
        return self._shortest[condition]

    def _condition(self, condition: sp.Basic) -> sp.Basic:
        grouped = self.groups.shorten(condition)
        options = [grouped]
        if grouped != condition and self._grouped.relations and size(from_sympy(grouped)) <= 2 * _MAX_COST:
            options.append(self._restated(grouped, self._grouped))
        if self.meanings and cost(options[-1]) > _SHORT_ENOUGH and size(from_sympy(condition)) <= _MAX_COST:
            options.append(self.groups.shorten(self._restated(condition, self._plain)))
        return min((each for each in options if each is grouped or each.has(*self._constants)), key=cost)

    def _restated(self, condition: sp.Basic, eliminator: Eliminator) -> sp.Basic:
        renamed = map_values(from_sympy(condition), partial(eliminator.shortest, up_to_sign=True))
        renamed = simplify(renamed, Facts(eliminator.facts.ranges))
        return phrase(renamed, eliminator.facts, [*self._constants, *preferred_parameters(self.system)])


@lru_cache(maxsize=64)
def _calls(system: System) -> dict[sp.Expr, sp.Expr]:
    """The defined functions as the equations call them, and their derivatives, each with its meaning."""
    calls = {node for side in system.printed.values() for node in side.atoms(Applied) if node.base in system.functions}
    calls |= {call.diff(x) for call in calls for x in call.args if x in system.variables}
    return {call: spelled_out(system, call) for call in sorted(calls, key=str) if isinstance(call, Applied)}
