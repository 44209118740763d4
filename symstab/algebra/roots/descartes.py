"""How many distinct roots a polynomial with symbolic coefficients has in an open interval.

The interval is mapped to (0, oo). There Descartes' rule bounds the number by the changes of sign among the
coefficients, and fixes its parity. Up to the third degree the discriminant settles what that leaves open.
Coefficients are listed from the lowest power up.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from itertools import product as choices
from typing import NamedTuple

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.normalise import polynomial_in
from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.probe import is_seen, signs_seen
from symstab.algebra.sign_analysis import Ranges
from symstab.algebra.sign_formulas import (
    ANY,
    FALSE,
    NEGATIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    Sign,
    Signs,
    all_of,
    settle,
    some_of,
)

_MAX_SOLVER_COST = 60
_MAX_INSPECTED_COST = 600
_MAX_ZERO_ENDS = 2  # how many coefficients at the ends are followed through zero
_MAX_SPLIT_DEGREE = 3  # up to here, the inner coefficients and the discriminant start cases too
_MAX_BRIEF_OPEN = 2  # coefficients of unknown sign, in a cubic that is counted exactly
_MAX_PATTERNS = 6
_MAX_BRIEF_PATTERN = 3  # coefficients of unknown sign; more are slow to rule out together, and seldom are

Conditions = tuple[tuple[int, Signs], ...]  # the signs of the coefficients with these numbers
DISCRIMINANT = -1  # its number in `Conditions`


@dataclass(frozen=True)
class RootCase:
    """Under these conditions there are from `least` to `most` roots. Infinity is for the zero polynomial."""

    conditions: Conditions
    least: float
    most: float

    def condition(self, coefficients: Sequence[sp.Expr]) -> Formula:
        """As a formula in the coefficients, or in their names."""
        return all_of(
            Sign(discriminant(coefficients) if k == DISCRIMINANT else coefficients[k], signs)
            for k, signs in self.conditions
        )


class Link(NamedTuple):
    """Under these conditions one more coefficient has a known sign."""

    conditions: Conditions
    power: int
    signs: Signs


@dataclass(frozen=True)
class RootCount:
    coefficients: tuple[sp.Expr, ...]
    signs: tuple[Signs, ...]  # those that each coefficient may have
    cases: tuple[RootCase, ...]  # they do not overlap, and they cover all that the facts allow
    links: tuple[Link, ...] = ()
    is_restrained: bool = False  # whether the prover showed that the signs cannot alternate as each alone might

    @property
    def most(self) -> float:
        return max((case.most for case in self.cases), default=0)


def on_half_line(coefficients: Sequence[sp.Expr], low: sp.Expr, high: sp.Expr, ranges: Ranges) -> list[sp.Expr] | None:
    """A polynomial whose positive roots t match those between `low` and `high`, by x = `substitution`.

    It has the same sign as the given one. At least one end must be finite. None if it is too large.
    """
    t, degree = sp.Symbol("half line", real=True), len(coefficients) - 1
    is_bounded = low is not -sp.oo and high is not sp.oo
    top, bottom = (low + high * t, 1 + t) if is_bounded else (substitution(low, high, t), sp.S.One)
    total = sp.Add(*(c * top**k * bottom ** (degree - k) for k, c in enumerate(coefficients)))
    mapped = polynomial_in(total, t, ranges)
    return mapped and [*mapped, *[sp.S.Zero] * (degree + 1 - len(mapped))]


def substitution(low: sp.Expr, high: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """It covers the interval once as t runs from 0 to infinity."""
    if high is sp.oo:
        return low + t
    return high - t if low is -sp.oo else (low + high * t) / (1 + t)


def discriminant(coefficients: Sequence[sp.Expr]) -> sp.Expr:
    """Of a quadratic or a cubic."""
    if len(coefficients) == 3:
        c, b, a = coefficients
        return b**2 - 4 * a * c
    d, c, b, a = coefficients
    return b**2 * c**2 - 4 * a * c**3 - 4 * b**3 * d - 27 * a**2 * d**2 + 18 * a * b * c * d


def possible_signs(expr: sp.Expr, facts: Facts) -> Signs:
    """By inspection, and for a short expression by the solver too."""
    if len(signs := facts.ranges.signs(expr)) == 1 or cost(expr) > _MAX_INSPECTED_COST:
        return signs
    if (seen := signs_seen(expr, facts)) == NONZERO:
        return ANY
    signs = facts.evident_signs(expr)
    if len(signs) > 1 and facts.affords(expr, _MAX_SOLVER_COST):
        signs -= {sign for sign in signs - ZERO - seen if facts.rules_out(Sign(expr, frozenset({sign})))}
        if signs != ANY and 0 in signs and facts.rules_out(Sign(expr, ZERO)):
            signs -= ZERO
    return signs


def most_changes(signs: Iterable[Signs]) -> int:
    """The most changes of sign that a sequence can have, if each term takes one of its possible signs."""
    best = {0: 0}  # by the last sign that was not zero
    for possible in signs:
        after = dict(best) if 0 in possible else {}
        for sign, (last, changes) in choices(possible - ZERO, best.items()):
            after[sign] = max(after.get(sign, 0), changes + (last == -sign))
        best = after
    return max(best.values(), default=0)


def changes_twice(coefficients: Sequence[sp.Expr], facts: Facts) -> Formula:
    """A condition that is needed for two positive roots, unless all the coefficients are zero."""
    signs = [possible_signs(c, facts) for c in coefficients]
    patterns = [
        all_of(settle(Sign(coefficients[k], frozenset({s})), signs[k]) for k, s in zip(three, (z, -z, z), strict=True))
        for three in combinations(range(len(signs)), 3)
        for z in (1, -1)
    ]
    patterns = list(dict.fromkeys(pattern for pattern in patterns if pattern != FALSE))
    return some_of(patterns) if len(patterns) <= 4 * _MAX_PATTERNS else TRUE


def is_seen_to_change_twice(coefficients: Sequence[sp.Expr], facts: Facts) -> bool:
    """A quick look, which spares the work of counting where only a bound of one would be of use."""
    if len(coefficients) < 3:
        return False

    def alternates(k: int, outer: Signs, inner: Signs) -> Formula:
        before, after = (some_of(Sign(c, outer) for c in side) for side in (coefficients[:k], coefficients[k + 1 :]))
        return all_of([before, Sign(coefficients[k], inner), after])

    middles = range(1, len(coefficients) - 1)
    ways = (alternates(k, *signs) for k in middles for signs in ((POSITIVE, NEGATIVE), (NEGATIVE, POSITIVE)))
    return is_seen(some_of(ways), facts)


def count_positive_roots(
    coefficients: Sequence[sp.Expr], facts: Facts, brief: bool = False, is_nonzero: bool = False
) -> RootCount:
    """The number of distinct positive roots, in cases by the signs of the coefficients.

    If `brief`, a case is split no further when that would give more cases than a reader wants.
    `is_nonzero` says that the coefficients are known never to vanish together.
    """
    signs = tuple(possible_signs(c, facts) for c in coefficients)
    splitter = _Splitter(coefficients, signs, brief, is_nonzero)
    cases = _merged(list(splitter.cases((), signs, facts)), signs)
    return RootCount(tuple(coefficients), signs, cases, tuple(splitter.links), splitter.is_restrained)


class _Splitter:
    def __init__(
        self, coefficients: Sequence[sp.Expr], signs: tuple[Signs, ...], brief: bool, is_nonzero: bool
    ) -> None:
        self.coefficients, self.brief = coefficients, brief
        self.links, self.is_restrained = list[Link](), False
        self.is_never_zero = is_nonzero or any(0 not in possible for possible in signs)
        is_tangled = len(signs) > 3 and sum(len(possible) > 1 for possible in signs) > _MAX_BRIEF_OPEN
        self.max_split_degree = 2 if brief and is_tangled else _MAX_SPLIT_DEGREE

    def cases(self, conditions: Conditions, signs: tuple[Signs, ...], facts: Facts) -> Iterator[RootCase]:
        if not all(signs):
            return
        live = [k for k, possible in enumerate(signs) if possible != ZERO]
        if not live:
            yield from [] if self.is_never_zero else [RootCase(conditions, math.inf, math.inf)]
            return
        most, first, last = most_changes(signs), signs[live[0]], signs[live[-1]]
        may_vanish = not self.is_never_zero and all(0 in possible for possible in signs)
        if not most and not may_vanish:
            yield RootCase(conditions, 0, 0)
        elif open_ends := [k for k in (live[-1], live[0]) if len(signs[k]) > 1]:
            zeros = sum(chosen == ZERO for _, chosen in conditions)
            if zeros < (1 if self.brief and most > 1 else _MAX_ZERO_ENDS):
                yield from self._split(open_ends[0], conditions, signs, facts)
            else:
                yield RootCase(conditions, 0, math.inf if may_vanish else most)
        else:
            yield from self._between_ends(conditions, signs, facts, int(first != last))

    def _split(self, k: int, conditions: Conditions, signs: tuple[Signs, ...], facts: Facts) -> Iterator[RootCase]:
        for chosen in (each for each in (POSITIVE, NEGATIVE, ZERO) if each <= signs[k]):
            narrowed, here = [chosen if j == k else s for j, s in enumerate(signs)], facts
            if cost(self.coefficients[k]) <= _MAX_INSPECTED_COST:
                here = facts.given(Sign(self.coefficients[k], chosen))
            if here is not facts and (most_changes(narrowed) > 1 or chosen == ZERO):
                for j, (coefficient, before) in enumerate(zip(self.coefficients, narrowed, strict=True)):
                    if len(before) > 1 and (after := before & possible_signs(coefficient, here)) != before:
                        narrowed[j] = after
                        self.links += [Link((*conditions, (k, chosen)), j, after)] if after else []
            yield from self.cases((*conditions, (k, chosen)), tuple(narrowed), here)

    def _between_ends(
        self, conditions: Conditions, signs: tuple[Signs, ...], facts: Facts, parity: int
    ) -> Iterator[RootCase]:
        most = most_changes(signs)
        while most > 1 and self._cannot_change(most, signs, facts):
            most, self.is_restrained = most - 2, True
        degree = len(signs) - 1
        if most <= 1 or degree > self.max_split_degree or signs[-1] == ZERO or (degree == 3 and signs[0] == ZERO):
            yield RootCase(conditions, parity, most)
        elif inner := [k for k, possible in enumerate(signs) if len(possible) > 1]:
            yield from self._split(inner[0], conditions, signs, facts)
        else:
            # Descartes' rule is exact when every root is real. At a zero discriminant at least two roots are one.
            outcomes = {1: (most, most), -1: (parity, parity), 0: (1, most - 1)}
            for sign in sorted(possible_signs(discriminant(self.coefficients), facts), reverse=True):
                yield RootCase((*conditions, (DISCRIMINANT, frozenset({sign}))), *outcomes[sign])

    def _cannot_change(self, changes: int, signs: tuple[Signs, ...], facts: Facts) -> bool:
        """Whether the coefficients, though each may have either sign, cannot alternate so often together."""
        live = [k for k, possible in enumerate(signs) if possible != ZERO]
        (start,) = signs[live[0]]
        if math.comb(len(live) - 2, changes - 1) > 20 * _MAX_PATTERNS:
            return False
        patterns = [
            [(k, frozenset({start * (-1) ** n})) for n, k in enumerate(inner, 1)]
            for inner in combinations(live[1:-1], changes - 1)
        ]
        patterns = [pattern for pattern in patterns if all(wanted <= signs[k] for k, wanted in pattern)]

        def open_in(pattern: list[tuple[int, Signs]]) -> list[Sign]:
            atoms = [Sign(self.coefficients[k], wanted) for k, wanted in pattern if len(signs[k]) > 1]
            return [atom for atom in atoms if cost(atom.value) <= _MAX_INSPECTED_COST]

        def is_impossible(atoms: list[Sign]) -> bool:
            short = all(facts.affords(atom.value, _MAX_SOLVER_COST) for atom in atoms)
            last, others = atoms[-1], facts.given(*atoms[:-1])
            return not last.allowed & others.evident_signs(last.value) or (short and bool(others.rules_out(last)))

        if len(patterns) > _MAX_PATTERNS:
            return False
        questions = list(map(open_in, patterns))
        longest = _MAX_BRIEF_PATTERN if self.brief else len(signs)
        is_hopeless = any(not 2 <= len(atoms) <= longest or is_seen(all_of(atoms), facts) for atoms in questions)
        return not is_hopeless and all(map(is_impossible, questions))


def _merged(cases: list[RootCase], signs: tuple[Signs, ...]) -> tuple[RootCase, ...]:
    """With cases joined that differ only in one sign, and without conditions that then say nothing."""
    for first, second in combinations(cases, 2):
        mine, theirs = dict(first.conditions), dict(second.conditions)
        keys = list(mine | theirs)
        whole = {k: ANY if k == DISCRIMINANT else signs[k] for k in keys}
        mine, theirs = whole | mine, whole | theirs
        different = [k for k in keys if mine[k] != theirs[k]]
        if (first.least, first.most) == (second.least, second.most) and len(different) == 1:
            mine[different[0]] |= theirs[different[0]]
            joined = RootCase(tuple((k, mine[k]) for k in keys if mine[k] != whole[k]), first.least, first.most)
            return _merged([joined if case is first else case for case in cases if case is not second], signs)
    return tuple(cases)
