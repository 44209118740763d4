"""A branch in solved form: its implicit equations are solved for parameters instead of variables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.domain import defined
from symstab.algebra.normalise import is_undefined, linear_in, normal_kernels, substitute, with_identities
from symstab.algebra.piecewise import replaced
from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.problem import QUICK, Effort
from symstab.algebra.proving.sampling import Point, draws, free_leaves, holds_at, is_consistent
from symstab.algebra.ring import leaves, order
from symstab.algebra.sign_formulas import (
    ANY,
    Formula,
    Sign,
    all_of,
    atoms,
    conjuncts,
    equalities,
    substituted,
    symbols_in,
)
from symstab.algebra.solve import solve_uniquely
from symstab.symbols import Applied

_MAX_SOLVED_COST = 400


@dataclass(frozen=True, eq=False)
class Region:
    """`facts` say which values of the remaining symbols are allowed, and `values` give the other symbols."""

    values: dict[sp.Expr, sp.Expr]
    facts: Facts
    variables: tuple[sp.Symbol, ...] = ()  # the first choice of unknowns for equations that stay implicit

    def spell(self, expr: sp.Expr) -> sp.Expr:
        """`expr` in the remaining symbols, unsimplified."""
        return with_identities(replaced(expr, self.values), self.facts.ranges)

    def put(self, expr: sp.Expr) -> sp.Expr:
        return normal_kernels(replaced(expr, self.values), self.facts.ranges)

    def given(self, *formulas: Formula) -> Region:
        """The part where these hold too. They are already in the slice's remaining symbols."""
        return replace(self, facts=self.facts.given(*formulas))

    def solved(self) -> Region:
        """The same set, with as many of its equalities as possible turned into values."""
        current, stuck = self, set[Formula]()
        while equality := next((a for a in equalities(current.facts.formula) if a not in stuck), None):
            if (found := current._solution(equality.value)) is None:
                stuck.add(equality)
            else:
                current = current._with(*found, equality)
        return current

    def _solution(self, equation: sp.Expr) -> tuple[dict[sp.Symbol, sp.Expr], list[Formula]] | None:
        facts = self.facts
        if cost(equation) > _MAX_SOLVED_COST:
            return None
        symbols = sorted(equation.free_symbols, key=order, reverse=True)
        held = {s for atom in atoms(facts.formula) for node in atom.value.atoms(Applied) for s in node.free_symbols}
        options = []
        for symbol in (s for s in symbols if s in leaves(equation) and s not in held):
            line = linear_in(equation, symbol, facts.ranges)
            if line and any(0 not in facts.evident_signs(part) for part in line):
                options.append({symbol: line.root(facts.ranges)})
        if options:
            return min(options, key=lambda option: cost(*option.values())), []
        for symbol in (s for s in symbols if s not in held):
            if found := solve_uniquely([equation], [symbol], facts, exhaustive=True):
                return found[0], [found[1]]
        return None

    def _with(self, values: dict[sp.Symbol, sp.Expr], conditions: list[Formula], spent: Formula) -> Region:
        ranges = self.facts.ranges
        limits = [Sign(value, ranges.signs(x)) for x, value in values.items() if ranges.signs(x) != ANY]
        kept = all_of(part for part in conjuncts(self.facts.formula) if part != spent)
        formula = all_of([substituted(kept, values), *conditions, *limits, *map(defined, values.values())])
        moved = {x: substitute(value, values, ranges) for x, value in self.values.items()}
        return Region(moved | values, Facts(ranges, formula, self.facts.universals), self.variables)

    def points(
        self, exprs: Iterable[sp.Expr], attempts: int, roots: int = 0, effort: float = 1
    ) -> Iterator[dict[sp.Expr, Any]]:
        """Points of the slice that give values to all that `exprs` hold, from a seeded search.

        They are exact, unless equations are left that hold no unspecified function. Those are solved by isolating
        their roots, at most `roots` times with that `effort`, and the unknowns then have balls for values.
        """
        names, conditions = self.requirements(exprs)
        implicit = [a for a in equalities(conditions) if a.value.free_symbols and not a.value.has(Applied)]
        held = {s for atom in implicit for s in atom.value.free_symbols}
        unknowns = sorted(held, key=lambda s: (s not in self.variables, order(s)))[: len(implicit)]
        rest = all_of(part for part in conjuncts(conditions) if part not in implicit)
        early = all_of(part for part in conjuncts(rest) if symbols_in(part).isdisjoint(unknowns))
        drawn, seen = [name for name in names if name not in unknowns], set()
        for point in islice(draws(drawn, self.facts.ranges, conditions), attempts):
            if (key := tuple(point.values())) in seen or any(map(is_undefined, key)):
                continue
            seen.add(key)
            if not holds_at(early, point):
                continue
            if unknowns and (roots := roots - 1) < 0:
                return
            for whole in self._completed(point, implicit, unknowns, effort) if unknowns else [point]:
                if (not unknowns or holds_at(rest, whole)) and is_consistent(whole):
                    yield whole

    def _completed(
        self, point: Point, equations: list[Sign], unknowns: list[sp.Symbol], effort: float
    ) -> Iterator[dict[sp.Expr, Any]]:
        from symstab.algebra.roots.isolate import isolate  # slow to import, and a derivation seldom needs it

        domain = {x: (-sp.oo if -1 in self.facts.ranges.signs(x) else sp.S.Zero, sp.oo) for x in unknowns}
        sides = [replaced(atom.value, point) for atom in equations]
        if any(map(is_undefined, sides)):
            return
        for root in isolate(sides, domain, effort=effort).points:
            if not root.assumed:
                exact = {x: value for x, value in root.formulas.items() if value.is_number}
                yield {**point, **{x: root.ball(x, 1000) for x in unknowns}, **exact}

    def has_point(self, attempts: int, effort: Effort = QUICK) -> bool:
        """True only if a point of the slice is found."""
        if next(self.points([], attempts, attempts // 30), None) is not None:
            return True
        names, conditions = self.requirements([])

        def accept(at: dict[sp.Expr, sp.Expr]) -> bool | None:
            point = {name: at.get(name, sp.S.One) for name in names}
            return holds_at(conditions, point) and is_consistent(point) or None

        return self.facts.search(conditions, effort, accept).example is not None

    def requirements(self, exprs: Iterable[sp.Expr]) -> tuple[list[sp.Expr], Formula]:
        """What a point must give values to, and what must hold at it."""
        exprs = [*exprs, *self.values.values(), *(atom.value for atom in atoms(self.facts.formula))]
        conditions = all_of([self.facts.formula, *self.facts.instances(free_leaves(exprs))])
        names = free_leaves([*exprs, *(atom.value for atom in atoms(conditions))])
        signs = [Sign(name, self.facts.ranges.signs(name)) for name in names if self.facts.ranges.signs(name) != ANY]
        return names, all_of([conditions, *signs])
