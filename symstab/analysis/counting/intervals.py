"""The interval in which the unknown of a branch is feasible."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.inequalities import simplify
from symstab.algebra.normalise import Line, linear_in, polynomial_in
from symstab.algebra.proving.facts import Facts
from symstab.algebra.ring import leaves
from symstab.algebra.sign_formulas import (
    FALSE,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    Sign,
    all_of,
    conjuncts,
    from_sympy,
    symbols_in,
)
from symstab.analysis.counting.records import Interval
from symstab.analysis.counting.slopes import strict_sign
from symstab.analysis.groups import fresh
from symstab.analysis.records import Branch
from symstab.model.system import System

_MAX_COST = 60
_MAX_INTERVALS = 4


@dataclass(frozen=True)
class Bound:
    value: sp.Expr
    is_closed: bool = False


@dataclass(frozen=True)
class Limits:
    """What feasibility asks of the parameters and of one variable."""

    needs: Formula
    lows: tuple[Bound, ...]
    highs: tuple[Bound, ...]
    others: tuple[Formula, ...]  # the conditions on the variable that are no plain bounds


def limits_on(x: sp.Symbol, branch: Branch, facts: Facts, selection: Formula = TRUE) -> Limits:
    """The conditions of a branch leave out what its equation implies, so its coordinates' signs are added again."""
    stated = list(conjuncts(all_of([from_sympy(branch.feasible), selection])))
    signs = facts.ranges.signs(x)
    stated += [Sign(x, signs)] if -1 not in signs else []
    known = facts.given(*stated)
    for atom in conjuncts(branch.facts):
        if isinstance(atom, Sign) and atom.allowed == POSITIVE and atom.value in branch.point:
            value = branch.point[atom.value]
            if cost(value) <= _MAX_COST and known.evident_signs(value) != POSITIVE:
                stated += _if_plain(simplify(Sign(value, POSITIVE), known), x, known)
    lines = {part: _line(part, x, facts) for part in stated if x in symbols_in(part)}
    powers = [part for part, line in lines.items() if line and line[1] != 1]
    if all(lines.values()):  # otherwise the interval would not be exact all the same
        forced = (_forced_sign(line[0].slope, facts, known) for line in lines.values() if line)
        limits = _limits(x, [*stated, *filter(None, forced)], facts, [])
        # Cases on which of two radicals is the greater would cost a reader more than they tell.
        if not powers or len(limits.lows) == len(limits.highs) == 1:
            return limits
    return _limits(x, stated, facts, powers)


def _limits(x: sp.Symbol, stated: list[Formula], facts: Facts, left_aside: list[Formula]) -> Limits:
    needs = all_of(dict.fromkeys(part for part in stated if x not in symbols_in(part)))
    within, sides, others = facts.given(needs), {1: list[Bound](), -1: list[Bound]()}, []
    for part in (part for part in stated if x in symbols_in(part)):
        if part not in left_aside and (bound := _bound(part, x, within)):
            sides[bound[0]].append(bound[1])
        else:
            others.append(part)
    for part in [part for part in others if isinstance(part, Sign) and part.allowed == NONZERO]:
        _, excluded = _bound(Sign(part.value, NONNEGATIVE), x, within) or (0, None)
        for bounds in (bounds for bounds in sides.values() if excluded and excluded in bounds):
            bounds += [Bound(bound.value) for bound in bounds if bound == excluded]  # x >= 0 with x != 0 is x > 0
            others = [other for other in others if other != part]
    return Limits(needs, _tightest(sides[1], 1, within), _tightest(sides[-1], -1, within), tuple(others))


def _if_plain(formula: Formula, x: sp.Symbol, facts: Facts) -> list[Formula]:
    return [part for part in conjuncts(formula) if x not in symbols_in(part) or _bound(part, x, facts)]


def _bound(part: Formula, x: sp.Symbol, facts: Facts) -> tuple[int, Bound] | None:
    """1 with a lower bound, or -1 with an upper one."""
    if not isinstance(part, Sign) or (found := _line(part, x, facts)) is None:
        return None
    line, exponent = found
    if not (sign := facts.sign(line.slope)):
        return None
    root = line.root(facts.ranges)
    if exponent != 1 and facts.sign(root) != 1:
        return None
    return sign if 1 in part.allowed else -sign, Bound(root ** (1 / exponent), 0 in part.allowed)


def _line(part: Formula, x: sp.Symbol, facts: Facts) -> tuple[Line, sp.Expr] | None:
    """An inequality of first degree in `x`, or in a power that rises with it, with the exponent."""
    if not isinstance(part, Sign) or part.allowed in (ZERO, NONZERO):
        return None
    if len(held := [leaf for leaf in leaves(part.value) if leaf.has(x)]) != 1:
        return None
    base, exponent = held[0].as_base_exp()
    is_rising = exponent == 1 or (
        not exponent.has(x) and facts.ranges.signs(exponent) == POSITIVE and -1 not in facts.ranges.signs(x)
    )
    line = linear_in(part.value, held[0], facts.ranges) if base == x and is_rising else None
    # The square of sqrt(x) is x again, and so may hide in a coefficient.
    return (line, exponent) if line and not any(each.has(x) for each in line) else None


def _forced_sign(slope: sp.Expr, facts: Facts, known: Facts) -> Formula | None:
    """With x positive, (b - d) x > d needs b > d, and is then a bound."""
    sign = strict_sign(slope, known) if len(facts.evident_signs(slope)) > 1 else None
    return Sign(slope, frozenset({sign})) if sign else None


def _tightest(bounds: list[Bound], side: int, facts: Facts) -> tuple[Bound, ...]:
    kept = list(dict.fromkeys(bounds))

    def is_implied(bound: Bound, other: Bound) -> bool:
        allowed = POSITIVE if other.is_closed and not bound.is_closed else NONNEGATIVE
        return facts.proves(Sign(side * (other.value - bound.value), allowed))

    for bound in sorted(kept, key=lambda bound: -cost(bound.value)):
        if any(is_implied(bound, other) for other in kept if other != bound):
            kept.remove(bound)
    return tuple(kept) or (Bound(-side * sp.oo),)


def spans(limits: Limits, facts: Facts) -> list[tuple[Formula, Bound, Bound]]:
    """Which bounds are the tightest, in cases that do not overlap. There are none if there would be too many."""
    if len(limits.lows) * len(limits.highs) > _MAX_INTERVALS:
        return []
    pairs = product(_leaders(limits.lows, 1), _leaders(limits.highs, -1))
    found = [(simplify(all_of([first, second]), facts), low, high) for (first, low), (second, high) in pairs]
    return [span for span in found if span[0] != FALSE]


def _leaders(bounds: tuple[Bound, ...], side: int) -> Iterator[tuple[Formula, Bound]]:
    ranked = sorted(bounds, key=lambda bound: bound.is_closed)  # on a tie, the open bound is the tighter
    for i, bound in enumerate(ranked):
        gaps = ((side * (bound.value - other.value), j) for j, other in enumerate(ranked) if j != i)
        yield all_of(Sign(gap, POSITIVE if j < i else NONNEGATIVE) for gap, j in gaps), bound


def width_is(low: sp.Expr, high: sp.Expr, allowed: frozenset[int]) -> Formula:
    if low is -sp.oo or high is sp.oo:
        return TRUE if 1 in allowed else FALSE
    return Sign(high - low, allowed)


def inside(x: sp.Symbol, interval: Interval, facts: Facts) -> Facts:
    """The facts, with `x` strictly between the ends."""
    is_positive = interval.low is not -sp.oo and facts.evident_signs(interval.low) <= NONNEGATIVE
    return facts.given(interval.holds(x), positive=[x] if is_positive else [])


def narrowed(system: System, x: sp.Symbol, interval: Interval, other: Formula, facts: Facts) -> Interval | None:
    """The interval cut short where a falling polynomial reaches zero, if `other` says that it is positive."""
    is_strict = isinstance(other, Sign) and other.allowed in (POSITIVE, NEGATIVE)
    if not (isinstance(other, Sign) and is_strict and interval.high is sp.oo and interval.low == 0):
        return None
    limit = min(other.allowed) * other.value
    parts = polynomial_in(limit, x, facts.ranges)
    if not parts or any(not facts.evident_signs(part) <= NONPOSITIVE for part in parts[1:]):
        return None
    if facts.evident_signs(parts[-1]) != NEGATIVE:
        return None
    (end,) = fresh(system, f"{x.name}_max", "x_max")
    return replace(interval, high=end, limit=limit)
