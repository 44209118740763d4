"""The sign prover: what follows from ranges, assumptions and equations.

Its methods, cheapest first: the signs of terms and factors; z3's nlsat, with true bounds on the kernels;
the same with bounds refined where the solver's solution is not a true one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.domain import by_taken_pieces
from symstab.algebra.intervals.balls import enclose, sign_of
from symstab.algebra.normalise import is_undefined, normal_kernels
from symstab.algebra.proving.problem import QUICK, Effort, Problem, closed_leaves
from symstab.algebra.proving.universals import Universal
from symstab.algebra.ring import order, symbols_of
from symstab.algebra.sign_analysis import Ranges
from symstab.algebra.sign_formulas import (
    ANY,
    FALSE,
    NONZERO,
    TRUE,
    ZERO,
    Formula,
    Sign,
    Signs,
    all_of,
    atoms,
    negate,
    rewrite,
    settle,
    symbols_in,
)
from symstab.budget import TooLarge
from symstab.symbols import Applied

_REFINEMENTS = 40
_SPARING_COST = 10

BY_INSPECTION = "exact algebra and the signs of factors"
BY_SOLVER = "a decision procedure for polynomial inequalities"
BY_BOUNDS = "a decision procedure for polynomial inequalities, with rigorous bounds on the other functions"


@dataclass(frozen=True)
class Outcome:
    """At most one is set: how a formula was ruled out, or an accepted example of it."""

    method: str | None = None
    example: Any = None


# The same facts are put together anew by each step that needs them.
_problem_for = lru_cache(maxsize=256)(Problem)


class Facts:
    """Every conclusion holds wherever the expressions in it are defined. A failure to prove proves nothing."""

    def __init__(
        self, ranges: Ranges, formula: Formula = TRUE, universals: tuple[Universal, ...] = (), sparing: bool = False
    ) -> None:
        """If `sparing`, there are many formulas to get through, and only short ones are worked on."""
        self.ranges, self.universals, self.sparing = ranges, universals, sparing
        self.formula = self._prepare(formula)
        self._problems: dict[frozenset[sp.Expr], Problem] = {}
        self._settled: dict[tuple[Formula, Effort], str | None] = {}

    def __getstate__(self) -> dict[str, Any]:
        """The solver's problems hold compiled objects, and are made again when needed."""
        return vars(self) | {"_problems": {}}

    def _prepare(self, formula: Formula) -> Formula:
        def convert(atom: Sign) -> Formula:
            value = normal_kernels(atom.value, self.ranges)
            if is_undefined(value):
                return FALSE
            signs = self.ranges.signs(value)
            if len(signs) > 1 and value.is_number and (sign := sign_of(enclose(value, {}))):
                signs = frozenset({sign})
            return settle(Sign(value, atom.allowed), signs)

        return rewrite(rewrite(formula, by_taken_pieces), convert)

    def given(self, *formulas: Formula, positive: Iterable[sp.Symbol] = ()) -> Facts:
        return Facts(
            self.ranges.with_positive(positive), all_of([self.formula, *formulas]), self.universals, self.sparing
        )

    def affords(self, expr: sp.Basic, limit: int) -> bool:
        """Whether `expr` is short enough to work on. The limit falls for many symbols, as such formulas swell."""
        size = cost(expr)
        return (
            size <= (_SPARING_COST if self.sparing else limit) and size * max(3, len(symbols_of(expr)) - 4) ** 2 <= 3600
        )

    def instances(self, leaves: Iterable[sp.Expr]) -> list[Formula]:
        """What the assumptions on unspecified functions say about the values among `leaves`."""
        nodes = sorted((leaf for leaf in leaves if isinstance(leaf, Applied)), key=order)
        nodes += [each.projection(n) for each in self.ranges.identities for n in nodes if n.base == each.pattern.base]
        return [self._prepare(formula) for universal in self.universals for formula in universal.instances(nodes)]

    def _problem(self, goal: Formula) -> Problem:
        leaves = closed_leaves(
            atom.value for atom in atoms(all_of([self.formula, goal]) if goal != FALSE else self.formula)
        )
        kernels = frozenset(leaf for leaf in leaves if not leaf.is_Symbol)
        held = self._problems.get(kernels)
        if held is None or not {leaf for leaf in leaves if leaf.is_Symbol} <= held.ring.index.keys():
            extra = self.instances(leaves)
            leaves |= closed_leaves(atom.value for f in extra for atom in atoms(f))
            leaves |= self.ranges.positive | self.ranges.nonnegative | symbols_in(self.formula)
            held = self._problems[kernels] = _problem_for(self.ranges, all_of([self.formula, *extra]), leaves)
        return held

    def evident_signs(self, expr: sp.Expr) -> Signs:
        """The signs that inspection leaves open, with no call to the solver."""
        expr = normal_kernels(expr, self.ranges)
        signs = self.ranges.signs(expr)
        if len(signs) > 1:
            with suppress(TooLarge, ZeroDivisionError):
                signs &= self._problem(Sign(expr, ANY)).signs(expr)
        return signs

    def sign(self, expr: sp.Expr) -> int | None:
        signs = self.evident_signs(expr)
        for sign in signs if len(signs) == 1 else sorted(signs - ZERO, reverse=True):
            if len(signs) == 1 or self.proves(Sign(expr, frozenset({sign}))):
                return sign
        return None

    def nonzero(self, expr: sp.Expr) -> bool:
        return self.proves(Sign(expr, NONZERO))

    def proves(self, formula: Formula, effort: Effort = QUICK) -> bool:
        return self.rules_out(negate(formula), effort) is not None

    def impossible(self) -> bool:
        return self.rules_out(TRUE) is not None

    def rules_out(self, formula: Formula, effort: Effort = QUICK) -> str | None:
        """How it was shown that `formula` cannot hold together with the facts, if it was."""
        if (formula, effort) not in self._settled:
            self._settled[formula, effort] = self.search(formula, effort).method
        return self._settled[formula, effort]

    def search(
        self, formula: Formula, effort: Effort = QUICK, accept: Callable[[dict[sp.Expr, sp.Expr]], Any] | None = None
    ) -> Outcome:
        """Rule `formula` out, or find values of the symbols and kernels that `accept` makes an example of."""
        formula = self._prepare(formula)
        if FALSE in (formula, self.formula):
            return Outcome(BY_INSPECTION)
        if formula == self.formula == TRUE and accept is None:
            return Outcome()
        try:
            problem = self._problem(formula)
            formula = problem.inspect(formula)
            if formula == FALSE:
                return Outcome(BY_INSPECTION)
            if accept is not None:
                return _refine(problem, formula, effort, accept)
            if problem.has_example(formula, effort):
                return Outcome()
            for sharp in (False, True) if problem.transcendental else (False,):
                if (status := problem.solve(formula, effort, sharp).status) == "unsat":
                    return Outcome(BY_BOUNDS if problem.transcendental else BY_SOLVER)
                if status == "unknown":
                    break
        except (TooLarge, ZeroDivisionError):
            pass
        return Outcome()


def _refine(
    problem: Problem, formula: Formula, effort: Effort, accept: Callable[[dict[sp.Expr, sp.Expr]], Any]
) -> Outcome:
    cuts: list[Formula] = []
    for attempt in range(_REFINEMENTS):
        answer = problem.solve(formula, effort, attempt > 0, cuts, want_values=True)
        if answer.status == "unsat":
            return Outcome(BY_BOUNDS if problem.transcendental else BY_SOLVER)
        if answer.status == "unknown":
            if attempt or not problem.transcendental:
                break
            continue
        at = problem.assignment(answer.values)
        if (example := accept(at)) is not None:
            return Outcome(example=example)
        more = problem.cuts(lambda expr, at=at: expr.xreplace(at), 6 + attempt)  # type: ignore[misc]
        if not more and (attempt or not problem.transcendental):
            break
        cuts += more
    return Outcome()
