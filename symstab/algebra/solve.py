"""Solves equations over the reals by splitting on factors and solving in order.

1. Each numerator is factored. Factors that cannot vanish are dropped, and the rest start separate cases.
2. The best move is made (see `moves`). A pivot that may vanish starts a case of its own.
3. What no move solves stays as it is, so the solutions together always cover every root. A case is given up only
   if it is proved empty, or puts in values at which the equations have none.
4. If the aim is to be brief, a move is taken back when it only leads to equations too long to be of use.

An equation in the parameters alone is a coincidence: it is noted, solved for a parameter if that is easy,
and the search goes on.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import Literal

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.domain import domain
from symstab.algebra.kernels import ring_for
from symstab.algebra.normalise import factored, factors, is_undefined, linear_in, substitute, tidy
from symstab.algebra.proving.facts import Facts
from symstab.algebra.rational import factorise
from symstab.algebra.ring import leaves, order
from symstab.algebra.sign_formulas import (
    ANY,
    FALSE,
    NONZERO,
    TRUE,
    ZERO,
    Formula,
    Sign,
    all_of,
    equalities,
    settle,
    substituted,
)
from symstab.algebra.solve_steps import Case, Move, Moves
from symstab.budget import TooLarge, checkpoint
from symstab.symbols import Applied

_MAX_MOVES = 400
_MAX_SUCCESSIVE_MOVES = 120  # each takes a few frames of Python's stack
_MAX_EQUATION_COST = 600
_MAX_COINCIDENCE_COST = 9
# What a brief answer may hold: a radical that fits a line, one equation for one unknown, or a short system.
_MAX_RADICAL_COST, _MAX_HOLDER_COST = 32, 45
_MAX_NONLINEAR_TERMS, _MAX_IMPLICIT_COST = 300, 250
_MAX_SYSTEM_COST = 60

# Closed forms however long; only what stays short; or the factors of the equations, as they stand.
Aim = Literal["closed", "brief", "unsolved"]


class Unsolvable(TooLarge):
    """The roots were not sought."""


@dataclass(frozen=True)
class Solution:
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)  # in the unknowns that are left
    equations: tuple[sp.Expr, ...] = ()  # not solved
    relations: tuple[sp.Expr, ...] = ()  # the factors that were chosen to vanish
    conditions: tuple[Formula, ...] = ()
    pivots: tuple[sp.Expr, ...] = ()  # assumed nonzero
    coincidences: tuple[sp.Expr, ...] = ()
    fixed: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)  # parameters that coincidences fix
    swollen: bool = False  # whether its equations were left because solving them makes them too long
    earlier: tuple[frozenset[sp.Expr], ...] = field(default=(), compare=False)  # the equations before each move

    def formula(self) -> Formula:
        """All that holds for this solution, with no value substituted."""
        zeros = (Sign(expr, ZERO) for expr in (*self.relations, *self.coincidences))
        return all_of([*zeros, *self.conditions, *(Sign(pivot, NONZERO) for pivot in self.pivots)])


def solve(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], facts: Facts, aim: Aim = "closed"
) -> list[Solution]:
    """Solutions that together hold every real root allowed by the facts. They may overlap, or be empty.

    Raises Unsolvable for an equation that is infinite or 0/0 as it stands, which says nothing about roots.
    """
    return narrowed(Solution(), equations, unknowns, facts, aim)


def narrowed(
    solution: Solution, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], facts: Facts, aim: Aim = "closed"
) -> list[Solution]:
    """The parts of `solution` on which further equations, in the unknowns that it leaves, hold too."""
    if any(is_undefined(factored(equation, facts.ranges)) for equation in equations):
        raise Unsolvable("an equation has no value")
    pending = (*solution.equations, *equations)
    return list(
        _Solver(unknowns, facts, aim).split(replace(solution, equations=(), earlier=()), pending, original=True)
    )


def solve_uniquely(
    equations: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    facts: Facts,
    exhaustive: bool = False,
    aim: Aim = "closed",
) -> tuple[dict[sp.Symbol, sp.Expr], Formula] | None:
    """The values and their conditions, if there is just one solution and it is explicit.

    Solutions that need a coincidence among the other symbols count only if `exhaustive`.
    """
    try:
        solutions = [s for s in solve(equations, unknowns, facts, aim) if exhaustive or not s.coincidences]
    except Unsolvable:
        return None
    if len(solutions) != 1 or len(solutions[0].values) != len(unknowns) or solutions[0].coincidences:
        return None
    values = solutions[0].values
    return values, substituted(all_of(solutions[0].conditions), values)


def _is_swollen(solution: Solution) -> bool:
    length = sum(map(cost, [*solution.equations, *solution.values.values()])) if solution.equations else 0
    return solution.swollen or length > (_MAX_SYSTEM_COST if solution.equations[1:] else _MAX_IMPLICIT_COST)


class _Solver:
    def __init__(self, unknowns: Sequence[sp.Symbol], facts: Facts, aim: Aim) -> None:
        self.unknowns, self.facts, self.ranges, self.brief = list(unknowns), facts, facts.ranges, aim != "closed"
        self.moves_left = 0 if aim == "unsolved" else _MAX_MOVES

    def _vanishing(self, equation: sp.Expr) -> list[sp.Expr] | None:
        """The factors that could be zero; None if the equation holds identically."""
        if is_undefined(equation):  # only after a substitution: the equations have no value at that root
            return []
        try:
            sign, parts = factors(equation, self.ranges)
        except ZeroDivisionError:
            return []
        if not sign:
            return None
        found = []
        for part, count in parts:
            if count < 0 or 0 not in self.ranges.signs(part):
                continue
            if part.is_Pow and not part.exp.is_Integer and part.exp.is_positive is not False and part.base:
                if (roots := self._vanishing(part.base)) is None:
                    return None
                found += roots
            elif part.has(*self.unknowns) or not self.facts.nonzero(part):
                found.append(part)
        return found

    def split(self, state: Solution, pending: tuple[sp.Expr, ...], original: bool = False) -> Iterator[Solution]:
        """Choose a vanishing factor of each pending equation."""
        checkpoint()
        choices = [found for equation in pending if (found := self._vanishing(equation)) is not None]
        yield from self._choose(state, sorted(choices, key=len), original)

    def _choose(self, state: Solution, choices: list[list[sp.Expr]], original: bool) -> Iterator[Solution]:
        if not choices:
            yield from self._advance(state)
            return
        options, *later = choices
        shared = [factor for factor in options if factor in state.equations or -factor in state.equations]
        if shared:
            yield from self._choose(state, later, original)
            return
        for factor in options:
            noted = (factor,) if original or len(options) > 1 else ()
            chosen = replace(state, equations=(*state.equations, factor), relations=state.relations + noted)
            yield from self._choose(chosen, later, original)

    def _advance(self, state: Solution) -> Iterator[Solution]:
        if constant := next((equation for equation in state.equations if not equation.has(*self.unknowns)), None):
            yield from self._coincide(state, constant)
            return
        self.moves_left -= 1
        move, here = None, frozenset(state.equations)
        # Euclid's steps in different unknowns can undo each other.
        may_move = self.moves_left > 0 and here not in state.earlier and len(state.earlier) < _MAX_SUCCESSIVE_MOVES
        if may_move and all(cost(equation) <= _MAX_EQUATION_COST for equation in state.equations):
            try:
                move = Moves(
                    state.equations, self.unknowns, self.facts, _MAX_RADICAL_COST if self.brief else inf
                ).best()
            except TooLarge:
                move = None
        if move is None or (self.brief and self._spreads_radical(state, move)):
            yield from self._evident_roots(state)
            return
        unspent = tuple(equation for equation in state.equations if equation not in move.spent)
        rest = replace(state, equations=unspent, earlier=(*state.earlier, here))
        for number, case in enumerate(move.cases):
            # Only the first case follows from the relations so far; the others add a choice.
            noted = case.equations[:1] if number and case.pivot == 1 else ()
            taken = self._take(replace(rest, relations=rest.relations + noted), case)
            if number or not self.brief:
                yield from taken
            elif (found := self._if_useful(rest, case, taken)) is not None:
                yield from found
            else:
                yield replace(state, swollen=True)
                return

    def _spreads_radical(self, state: Solution, move: Move) -> bool:
        """Whether a root that fits a line would make the coordinates that depend on it too long."""
        if not move.radical:
            return False
        values = (value.xreplace(move.radical) for value in state.values.values() if value.has(*move.radical))
        return any(
            cost(value) > _MAX_HOLDER_COST and cost(tidy(value, self.ranges)) > _MAX_HOLDER_COST for value in values
        )

    def _if_useful(self, state: Solution, case: Case, taken: Iterator[Solution]) -> list[Solution] | None:
        """What a move leads to, unless that is only swollen equations, and the move has a part in it."""
        sums = (total for value in case.values.values() for total in value.atoms(sp.Add))
        is_proportion = bool(case.values) and not any(total.has(*self.unknowns) for total in sums)
        changed = [equation.xreplace(case.values) for equation in state.equations if equation.has(*case.values)]
        # An equation of first degree leads on, and often to a shorter one.
        shapes = set() if is_proportion else set(map(self._shape, changed))
        if "swollen" in shapes and "linear" not in shapes:
            return None
        found = list(taken)
        ordinary = [solution for solution in found if not solution.coincidences]
        if is_proportion or not any(map(_is_swollen, ordinary)):
            return found
        if any(_is_swollen(solution) and not solution.swollen for solution in ordinary):
            return None  # it came of this very move, so nothing else can take it back
        closed = (solution for solution in ordinary if not solution.equations)
        return found if any(not self.facts.rules_out(solution.formula()) for solution in closed) else None

    def _shape(self, equation: sp.Expr) -> Literal["linear", "swollen", "short"]:
        try:
            ring = ring_for([equation], self.ranges)
            top = ring(equation).num
        except ZeroDivisionError:
            return "short"
        except TooLarge:
            return "swollen"
        held = [i for i, generator in enumerate(ring.generators) if generator.has(*self.unknowns)]
        parts = [part for part, _ in factorise(top)[1] if len(part) > 1]
        curved = [part for part in parts if any(sum(powers[i] for i in held) > 1 for powers in part.monoms())]
        if not curved:
            return "linear"
        return "swollen" if max(map(len, curved)) > _MAX_NONLINEAR_TERMS else "short"

    def _evident_roots(self, state: Solution) -> Iterator[Solution]:
        """Split off roots that need no solving: zero, or a place at which an assumption gives a function's value."""
        held = [x for x in self.unknowns if any(equation.has(x) for equation in state.equations)]
        if len(held) == len(state.equations) == 1:
            (x,), (equation,) = held, state.equations
            given = (node for atom in equalities(self.facts.formula) for node in atom.value.atoms(Applied))
            for root in sorted({sp.S.Zero, *(arg for node in given for arg in node.args)}, key=order):
                value = substitute(equation, {x: root}, self.ranges) if root or 0 in self.ranges.signs(x) else sp.nan
                if not is_undefined(value) and self.facts.proves(Sign(value, ZERO)):
                    exact = replace(state, equations=(), relations=(*state.relations, x - root))
                    yield from self._take(exact, Case(values={x: root}))
                    state = replace(state, conditions=(*state.conditions, Sign(x - root, NONZERO)))
        yield state

    def _take(self, state: Solution, case: Case) -> Iterator[Solution]:
        limits = [Sign(value, self.ranges.signs(x)) for x, value in case.values.items()]
        checks = [check for check in (*limits, *case.conditions) if isinstance(check, Sign) and check.allowed != ANY]
        if any(settle(check, self.ranges.signs(check.value)) == FALSE for check in checks):
            return
        pivots = (case.pivot,) if 0 in self.ranges.signs(case.pivot) else ()
        conditions = (*case.conditions, *map(domain, case.equations))
        state = replace(state, conditions=state.conditions + conditions, pivots=state.pivots + pivots)
        yield from self._substitute(state, case.values, case.equations)

    def _substitute(
        self, state: Solution, values: dict[sp.Symbol, sp.Expr], added: tuple[sp.Expr, ...] = ()
    ) -> Iterator[Solution]:
        def put(expr: sp.Expr) -> sp.Expr:
            return substitute(expr, values, self.ranges) if expr.has(*values) else expr

        solved = {x: put(value) for x, value in state.values.items()}
        if any(is_undefined(value) for value in solved.values()) or any(put(pivot) == 0 for pivot in state.pivots):
            return
        solved.update({x: value for x, value in values.items() if x in self.unknowns})
        kept = tuple(equation for equation in state.equations if not equation.has(*values))
        changed = tuple(equation.xreplace(values) for equation in state.equations if equation.has(*values))
        yield from self.split(replace(state, values=solved, equations=kept), changed + added)

    def _coincide(self, state: Solution, equation: sp.Expr) -> Iterator[Solution]:
        rest = tuple(other for other in state.equations if other != equation)
        if self.facts.formula != TRUE and self.facts.proves(Sign(equation, ZERO)):  # assumed, so no coincidence
            yield from self._advance(replace(state, equations=rest))
            return
        state = replace(state, equations=rest, coincidences=(*state.coincidences, equation))
        if self.facts.rules_out(state.formula()):
            return
        symbols = sorted((leaf for leaf in leaves(equation) if leaf.is_Symbol), key=order)
        for parameter in reversed(symbols) if cost(equation) <= _MAX_COINCIDENCE_COST else ():
            line = linear_in(equation, parameter, self.ranges)
            if line and any(0 not in self.ranges.signs(part) for part in line):
                value = {parameter: line.root(self.ranges)}
                fixed = {p: substitute(old, value, self.ranges) for p, old in state.fixed.items()} | value
                yield from self._substitute(replace(state, fixed=fixed), value)
                return
        if any(not other.has(*self.unknowns) for other in rest) or not symbols:
            yield from self._advance(state)
        else:
            yield state  # any move could now meet a pivot that is zero in disguise
