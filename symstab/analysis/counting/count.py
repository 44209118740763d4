"""Counts the equilibria on a branch that is a root of one equation in one unknown.

1. Feasibility is read as conditions on the parameters and an interval for the unknown (`intervals`).
2. There is at most one root if Descartes' rule allows one positive root, or if the slope has one sign at every root
   (`slopes`). The signs at the ends then say whether there is one (`ends`).
3. Otherwise a polynomial is counted by Descartes' rule on the interval. Any other equation has at most two roots if it
   bends one way, or as many as Descartes' rule allows for real exponents (`powers`), or is counted by its ends alone.
4. A derivative of one sign in the model's own form of the equation may lower the bound (`rolle`).
5. Where several roots remain possible, a short condition for uniqueness is sought (`uniqueness`).
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property

import sympy as sp

from symstab.algebra.domain import defined
from symstab.algebra.inequalities import simplify, size
from symstab.algebra.normalise import is_undefined, substitute
from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.probe import is_seen
from symstab.algebra.roots.descartes import (
    RootCase,
    RootCount,
    count_positive_roots,
    discriminant,
    is_seen_to_change_twice,
    on_half_line,
    possible_signs,
)
from symstab.algebra.sign_formulas import (
    FALSE,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    OPERATORS,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    Sign,
    all_of,
    conjuncts,
    contradicts_itself,
    negate,
    some_of,
    substituted,
)
from symstab.analysis.assumptions import assumed_facts
from symstab.analysis.counting import slopes
from symstab.analysis.counting.elimination import with_one_unknown
from symstab.analysis.counting.ends import end_of
from symstab.analysis.counting.equation import equation_of
from symstab.analysis.counting.intervals import Bound, inside, limits_on, narrowed, spans, width_is
from symstab.analysis.counting.powers import by_powers
from symstab.analysis.counting.records import (
    Argument,
    Count,
    End,
    Interval,
    Method,
    Outcome,
    Premise,
    in_parameters,
    most_of,
)
from symstab.analysis.counting.rolle import auxiliary_for
from symstab.analysis.counting.uniqueness import without_hump
from symstab.analysis.equilibria.quantities import closed_facts
from symstab.analysis.local.conditions import Stability
from symstab.analysis.records import Branch
from symstab.budget import TooLarge
from symstab.model.system import System

_MAX_SIMPLIFIED_SIZE = 70
_MAX_MAPPED_SIZE = 400


def count_on(
    system: System,
    branch: Branch,
    stability: Stability | None = None,
    selection: Formula = TRUE,
    thorough: bool = False,
) -> Count | None:
    """`selection` is a further condition, in the parameters and the unknowns. If `thorough`, more cases are split."""
    try:
        if (reduced := with_one_unknown(system, branch)) is None:
            return None
        counter = _Counter(system, reduced, stability, substituted(selection, reduced.point), thorough)
        return counter.count() if reduced is branch or counter.equation.coefficients else None
    except (TooLarge, ZeroDivisionError):
        return None


class _Counter:
    def __init__(
        self, system: System, branch: Branch, stability: Stability | None, selection: Formula, thorough: bool
    ) -> None:
        self.system, self.branch, self.stability, self.thorough = system, branch, stability, thorough
        (self.x,), self.assumed = branch.unknowns, assumed_facts(system)
        self._simple: dict[tuple[Formula, Facts], Formula] = {}
        self._ends: dict[tuple[Interval, int, int | None], End] = {}
        self.limits = limits_on(self.x, branch, self.assumed, selection)
        self.facts = self.assumed.given(self.limits.needs)
        self.equation = equation_of(branch, self.facts)
        self.closed = closed_facts(system, branch).given(selection)
        if constants := self.equation.constants:
            positive = [y for y, value in constants.items() if self.facts.sign(value) == 1]
            links = (Sign(y - value, ZERO) for y, value in constants.items())
            ranges = replace(self.facts.ranges, nonnegative=self.facts.ranges.nonnegative.difference(constants))
            known = Facts(ranges, self.facts.formula, self.facts.universals, self.facts.sparing)
            self.facts = known.given(*links, positive=positive)

    def count(self) -> Count | None:
        if not (found := spans(self.limits, self.facts)):
            return None
        arguments, outcomes, on_end = [], list[Outcome](), False
        for condition, low, high in found:
            wide = all_of([condition, width_is(low.value, high.value, POSITIVE)])
            within = [Outcome(wide, 0, 0)]
            if (interval := self._interval(low.value, high.value, wide)) is not None:
                arguments.append(argument := self._argue(interval))
                within = [replace(o, condition=all_of([interval.condition, o.condition])) for o in argument.outcomes]
            roots = self._roots_on_ends(low, high, self.facts.given(condition))
            for root in roots:
                within = list(self._with_end(within, root))
            if interval is not None and argument.method == "convexity":  # its bound covers the ends too
                within = [replace(each, most=min(each.most or 0, 2)) for each in within]
            if roots and low.is_closed and high.is_closed:
                narrow = all_of([condition, width_is(low.value, high.value, ZERO), roots[0]])
                within.append(Outcome(narrow, int(not self.limits.others), 1))
            outcomes, on_end = outcomes + within, on_end or bool(roots)
        joined = tuple(self._joined(outcomes))
        simplest, is_shared = self._simplest(outcomes, arguments)
        count = Count(self.branch, self.equation, self.limits.needs, tuple(arguments), joined, simplest, on_end)
        count = replace(count, is_simplest_shared=is_shared)
        if count.most in (0, 1) and all(argument.method != "determinant" for argument in arguments):
            return count
        if not (sign := self._sign_against_determinant):
            return count
        present = sum(value != 0 for value in self.branch.point.values())
        count = replace(count, det_sign=sign, unstable_slope=-sign * (-1) ** present)
        is_loose = any(each.least != each.most and each.most != 1 for each in joined) and count.unique_if == FALSE
        if self.stability and is_loose and not on_end and all(map(self._alternates, arguments)):
            with suppress(TooLarge):
                exists = count.surely_some if count.surely_some != FALSE else TRUE
                return replace(count, hump=without_hump(self.stability, self.assumed, exists))
        return count

    def _alternates(self, argument: Argument) -> bool:
        """Whether neighbouring simple roots are surely equilibria, and have slopes of opposite signs."""
        within = inside(self.x, argument.interval, self.facts.given(argument.interval.condition))
        is_continuous = self.equation.coefficients or slopes.is_continuous(self.equation.value, within)
        return argument.interval.is_exact and bool(is_continuous)

    @cached_property
    def _most_anywhere(self) -> float | None:
        never_zero = any(self.facts.evident_signs(c) <= NONZERO for c in self.equation.coefficients)
        return self.equation.degree if never_zero else None

    @cached_property
    def _sign_against_determinant(self) -> int | None:
        return (
            slopes.sign_against_determinant(self.branch, self.equation, self.stability, self.closed)
            if self.stability
            else None
        )

    def _roots_on_ends(self, low: Bound, high: Bound, facts: Facts) -> list[Formula]:
        """For each end that is itself feasible and may be a root, when it is one."""
        ends = (bound.value for bound in (low, high) if bound.is_closed)
        values = (substitute(self.equation.value, {self.x: end}, facts.ranges) for end in ends)
        roots = (all_of([defined(value), Sign(value, ZERO)]) for value in values if not is_undefined(value))
        return [root for root in roots if not facts.rules_out(root)]

    def _with_end(self, outcomes: list[Outcome], root: Formula) -> Iterator[Outcome]:
        """The arguments are for open intervals."""
        for each in outcomes:
            least, most = each.least + (not self.limits.others), None if each.most is None else each.most + 1
            yield replace(each, condition=all_of([each.condition, negate(root)]))
            if not self.facts.rules_out(both := all_of([each.condition, root])):
                yield Outcome(both, least, most)

    def _interval(self, low: sp.Expr, high: sp.Expr, condition: Formula) -> Interval | None:
        interval = Interval(low, high, condition)
        at_roots = inside(self.x, interval, self.facts.given(condition)).given(Sign(self.equation.value, ZERO))
        others = [other for other in self.limits.others if not _how_ruled_out(negate(other), at_roots)]
        is_open = not any(bound.is_closed for bound in self.limits.lows)
        cut = narrowed(self.system, self.x, interval, others[0], self.facts) if len(others) == 1 and is_open else None
        if cut is not None and cut.limit is not None:
            starts_positive = substituted(Sign(cut.limit, POSITIVE), {self.x: low})
            interval = replace(cut, condition=all_of([condition, starts_positive]))
        else:
            interval = replace(interval, is_exact=not others)
        condition = self._simplified(interval.condition, self.facts)
        return None if condition == FALSE else replace(interval, condition=condition)

    def _simplified(self, condition: Formula, facts: Facts) -> Formula:
        if size(condition) <= _MAX_SIMPLIFIED_SIZE and (condition, facts) not in self._simple:
            self._simple[condition, facts] = simplify(condition, facts)
        return self._simple.get((condition, facts), condition)

    def _argue(self, interval: Interval) -> Argument:
        facts = self.facts.given(interval.condition)
        argument = self._completed(self._best_argument(interval, facts), facts)
        with suppress(TooLarge):
            if by_rolle := self._by_rolle(argument, facts):
                by_rolle = self._completed(by_rolle, facts)
                return by_rolle if _loses_nothing(by_rolle, argument) else argument
        return argument

    def _by_rolle(self, argument: Argument, facts: Facts) -> Argument | None:
        """One with a lower bound. Cases that are all exact give way only to uniqueness."""
        most, interval = most_of(argument.outcomes), argument.interval
        if most <= 1 or self.equation.degree == 2:
            return None
        is_exact = all(each.least == each.most for each in argument.outcomes if not each.is_on_edge)
        within = inside(self.x, interval, facts)
        found = auxiliary_for(self.system, self.branch, self.equation, within, 1 if is_exact else most - 1)
        if found is None:
            return None
        direction = found.against * found.sign if found.sign and found.most == 1 else None
        return replace(_by_parity(self._by_ends(interval, facts, "rolle", direction, found.most)), auxiliary=found)

    def _completed(self, argument: Argument, facts: Facts) -> Argument:
        interval = argument.interval
        outcomes = [each if interval.is_exact else replace(each, least=0) for each in argument.outcomes]
        if (cap := self._most_anywhere) is not None:
            outcomes = [replace(each, most=cap if each.most is None else min(cap, each.most)) for each in outcomes]
        premises = (*argument.premises, *_premises_of(argument, facts))
        methods = [self._why_no_root(interval, each) for each in outcomes]
        outcomes = [replace(each, most=0) if why else each for each, why in zip(outcomes, methods, strict=True)]
        return replace(argument, outcomes=tuple(outcomes), by_machine=max(methods, default=""), premises=premises)

    def _why_no_root(self, interval: Interval, outcome: Outcome) -> str:
        if outcome.least or outcome.most == 0:
            return ""
        condition = in_parameters(self.equation, interval.condition, outcome.condition)
        return _how_ruled_out(condition, self.closed) if size(condition) <= _MAX_SIMPLIFIED_SIZE else ""

    def _best_argument(self, interval: Interval, facts: Facts) -> Argument:
        equation, within = self.equation, inside(self.x, interval, facts)
        if not (equation.coefficients or slopes.is_continuous(equation.value, within)):
            return Argument(interval, "ends", (Outcome(TRUE, 0, None),))
        is_positive = interval.low is not -sp.oo and facts.evident_signs(interval.low) <= NONNEGATIVE
        is_half_line = interval.low == 0 and interval.high is sp.oo

        @cache
        def of_positive_roots() -> RootCount | None:
            is_covered = equation.coefficients and is_positive
            return count_positive_roots(equation.coefficients, facts, not self.thorough) if is_covered else None

        positive = None if is_seen_to_change_twice(equation.coefficients, facts) else of_positive_roots()
        if positive and (not positive.most or (is_half_line and positive.most == 1)):
            return _by_descartes(interval, positive)
        if positive and positive.most == 1 and positive.signs[-1] in (POSITIVE, NEGATIVE):
            argument = self._by_ends(interval, facts, "one positive root", min(positive.signs[-1]))
            return replace(argument, signs=positive)
        if found := slopes.slope_premise(equation, within):
            return replace(self._by_ends(interval, facts, found[0], min(found[1].signs)), premises=(found[1],))
        if by_determinant := self._by_determinant(interval, facts):
            return by_determinant
        if is_half_line and (positive := of_positive_roots()):
            return _by_descartes(interval, positive)
        if mapped := self._mapped(interval, facts):
            return replace(_by_descartes(interval, mapped), is_mapped=True)
        is_whole = interval.low is -sp.oo and interval.high is sp.oo
        if is_whole and equation.degree in (2, 3) and possible_signs(equation.coefficients[-1], facts) <= NONZERO:
            return self._by_discriminant(interval, facts)
        powers = by_powers(equation, facts) if is_positive and not equation.coefficients else None
        if not (equation.coefficients or (powers and powers.most <= 1)) and (
            bend := slopes.curvature_premise(equation, within)
        ):
            return replace(_by_parity(self._by_ends(interval, facts, "convexity", None, 2)), premises=(bend,))
        if powers:
            return replace(_by_parity(self._by_ends(interval, facts, "real powers", None, powers.most)), powers=powers)
        positive = of_positive_roots()
        argument = self._by_ends(interval, facts, "ends", None, positive.most if positive else self._most_anywhere)
        return replace(argument, signs=positive)

    def _by_determinant(self, interval: Interval, facts: Facts) -> Argument | None:
        """The starred facts hold only at feasible roots, so every root in the interval must be one."""
        if not (self.stability and interval.is_exact and (block := slopes.present_block(self.stability))):
            return None
        premise = slopes.determinant_premise(block, self.stability.view.starred)
        if premise is None or not (against := self._sign_against_determinant):
            return None
        argument = self._by_ends(interval, facts, "determinant", min(premise.signs) * against)
        return replace(argument, premises=(premise,))

    def _mapped(self, interval: Interval, facts: Facts) -> RootCount | None:
        coefficients, low, high = self.equation.coefficients, interval.low, interval.high
        is_whole = low is -sp.oo and high is sp.oo
        if not coefficients or is_whole or interval.limit is not None:
            return None
        if size(Sign(self.equation.value, ZERO)) > _MAX_MAPPED_SIZE:
            return None
        mapped = on_half_line(coefficients, low, high, facts.ranges)
        return (
            count_positive_roots(mapped, facts, not self.thorough, self._most_anywhere is not None) if mapped else None
        )

    def _by_discriminant(self, interval: Interval, facts: Facts) -> Argument:
        value, n = discriminant(self.equation.coefficients), len(self.equation.coefficients) - 1
        roots = {1: (n, n), -1: (n - 2, n - 2), 0: (1, n - 1)}
        signs = sorted(possible_signs(value, facts), reverse=True)
        return Argument(interval, "discriminant", tuple(Outcome(Sign(value, frozenset({s})), *roots[s]) for s in signs))

    def _by_ends(
        self, interval: Interval, facts: Facts, method: Method, direction: int | None, most: float | None = 1
    ) -> Argument:
        within = inside(self.x, interval, facts)

        def slope_at(end: sp.Expr) -> int | None:
            is_covered = method == "one positive root" and end is not sp.oo and facts.evident_signs(end) == POSITIVE
            return direction if method == "monotonicity" or is_covered else None

        def signs_at(side: int, slope: int | None) -> End:
            if (key := (interval, side, slope)) not in self._ends:
                self._ends[key] = end_of(self.equation, interval, side, facts, within, slope, self.thorough)
            return self._ends[key]

        start, end = signs_at(1, slope_at(interval.low)), signs_at(-1, slope_at(interval.high))
        crossings = (all_of([start.signs[-sign], end.signs[sign]]) for sign in ([direction] if direction else [1, -1]))
        some = self._simplified(some_of(crossings), facts)
        # The first root would be crossed the wrong way, or the last.
        none = some_of([start.signs[direction], end.signs[-direction]]) if direction else FALSE
        rest = self._simplified(all_of([negate(some), negate(none)]), facts)
        cases = [Outcome(some, 1, most), Outcome(rest, 0, most), Outcome(none, 0, 0)]
        outcomes = tuple(each for each in cases if each.condition != FALSE)
        return Argument(interval, method, outcomes, direction=direction, ends=(start, end))

    def _simplest(self, outcomes: list[Outcome], arguments: list[Argument]) -> tuple[Formula, bool]:
        """The shortest condition that makes sure of a root, and whether all the others hold only with it."""
        cases = [each.condition for each in outcomes if each.least]
        sure = [each.condition for each in outcomes if each.least and not each.is_on_edge]
        sure += [condition for argument in arguments for condition in _enough_in(argument)]

        def is_shared(condition: Formula) -> bool:
            return all(part in conjuncts(case) for part in conjuncts(condition) for case in cases)

        shared = list(filter(is_shared, sure)) or self._shared_by(cases)
        shortest = min(shared or sure, key=size, default=FALSE)
        return self._simplified(in_parameters(self.equation, self.limits.needs, shortest), self.assumed), bool(shared)

    def _shared_by(self, cases: list[Formula]) -> list[Formula]:
        """What several cases have in common, if one of them then holds: a discriminant has some sign or other."""
        if len(cases) < 2:
            return []
        common = all_of(part for part in conjuncts(cases[0]) if all(part in conjuncts(case) for case in cases))
        gap = in_parameters(self.equation, self.limits.needs, common, negate(some_of(cases)))
        is_empty = contradicts_itself(gap) or (size(gap) <= _MAX_MAPPED_SIZE and _how_ruled_out(gap, self.assumed))
        return [common] if is_empty else []

    def _joined(self, outcomes: list[Outcome]) -> Iterator[Outcome]:
        """One for each range of numbers, in the parameters."""
        for least, most in dict.fromkeys((each.least, each.most) for each in outcomes if each.most != 0):
            either = some_of(each.condition for each in outcomes if (each.least, each.most) == (least, most))
            condition = self._simplified(in_parameters(self.equation, self.limits.needs, either), self.assumed)
            if condition != FALSE:
                yield Outcome(condition, least, most)


def _enough_in(argument: Argument) -> Iterator[Formula]:
    """The outcomes cover the interval's condition, so a sign that is at odds with all that lack a root gives one."""
    sure = [each for each in argument.outcomes if each.least and not each.is_on_edge]
    rest = [each.condition for each in argument.outcomes if not each.least]
    for part in dict.fromkeys(part for each in sure for part in (TRUE, *conjuncts(each.condition))):
        if all(contradicts_itself(all_of([part, other])) for other in rest):
            yield all_of([argument.interval.condition, part])


def _premises_of(argument: Argument, facts: Facts) -> Iterator[Premise]:
    if count := argument.signs:
        stem = "mapped coefficient" if argument.is_mapped else "coefficient"
        for k, (value, signs) in enumerate(zip(count.coefficients, count.signs, strict=True)):
            if signs in OPERATORS and signs not in (ZERO, NONZERO):
                yield Premise(f"{stem} {k}", value, signs, facts, power=k)
        for conditions, k, signs in count.links:
            if signs in OPERATORS and signs not in (ZERO, NONZERO):
                given = RootCase(conditions, 0, 0).condition(count.coefficients)
                yield Premise(f"{stem} {k}", count.coefficients[k], signs, facts, given, k)
    for about, end in zip(("low end", "high end"), argument.ends, strict=False):
        if end.sign and end.value is not None and possible_signs(end.value, facts) == {end.sign}:
            yield Premise(about, end.value, frozenset({end.sign}), facts)


def _by_parity(argument: Argument) -> Argument:
    """A bound from Rolle's theorem is met only by simple roots, whose number is odd between ends of opposite signs."""
    outcomes = (
        replace(each, most=each.most - 1) if each.least and each.most and each.most % 2 == 0 else each
        for each in argument.outcomes
    )
    return replace(argument, outcomes=tuple(outcomes))


def _loses_nothing(new: Argument, old: Argument) -> bool:
    """Whether it too makes sure of a root, and leaves no more open elsewhere."""
    is_sure = [any(each.least for each in argument.outcomes) for argument in (new, old)]
    rest = [most_of(each for each in argument.outcomes if not each.least) for argument in (new, old)]
    return is_sure[0] >= is_sure[1] and rest[0] <= rest[1]


def _how_ruled_out(formula: Formula, facts: Facts) -> str:
    return "" if is_seen(formula, facts) else facts.rules_out(formula) or ""


def _by_descartes(interval: Interval, signs: RootCount) -> Argument:
    outcomes = (Outcome(case.condition(signs.coefficients), case.least, case.most) for case in signs.cases)
    return Argument(interval, "descartes", tuple(outcomes), signs)
