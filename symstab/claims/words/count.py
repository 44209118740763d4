"""`count`: how many of the selected equilibria are feasible."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import sympy as sp

from symstab.algebra.domain import defined
from symstab.algebra.normalise import is_undefined
from symstab.algebra.piecewise import replaced
from symstab.algebra.proving.facts import BY_INSPECTION, Facts
from symstab.algebra.proving.probe import by_crossings
from symstab.algebra.proving.problem import QUICK, THOROUGH
from symstab.algebra.roots.descartes import changes_twice
from symstab.algebra.sign_formulas import (
    FALSE,
    NONNEGATIVE,
    NONZERO,
    TRUE,
    ZERO,
    Formula,
    Sign,
    all_of,
    from_sympy,
    negate,
    rewrite,
    some_of,
    substituted,
    symbols_in,
    to_sympy,
)
from symstab.analysis.assumptions import assumed_facts
from symstab.analysis.counting.continua import continuum_outcomes
from symstab.analysis.counting.records import Count, Outcome, in_parameters
from symstab.analysis.equilibria.search import find_equilibria
from symstab.claims.cases import Case, select, select_for_counting, wanted_by
from symstab.claims.words.meaning import Meaning, Reading, Spot, Subject, Value
from symstab.model.system import System

BY_ISOLATION = "isolating every root in interval arithmetic"

_METHODS = {
    "descartes": "Descartes' rule of signs",
    "one positive root": "Descartes' rule of signs",
    "monotonicity": "monotonicity and the intermediate value theorem",
    "slope at roots": "the sign of the slope at each root",
    "determinant": "the sign of the determinant at each root",
    "convexity": "convexity and the intermediate value theorem",
    "ends": "the intermediate value theorem",
    "rolle": "Rolle's theorem",
    "real powers": "Descartes' rule of signs",
    "discriminant": "the sign of the discriminant",
}
_MAX_COMBINATIONS = 100
_MAX_THOROUGH_NAMES = 8
_SUGGESTED = 2  # points for each number of roots


class HowMany(Meaning):
    unknown = "the number of equilibria was not found for all values of the parameters"

    def values(self, subject: Subject) -> Iterator[Value]:
        system = subject.system
        if not (system.parameters or system.unspecified) and (number := _certified(system, subject.selection)):
            yield Value(TRUE, number.value, number.method)
            return
        if find_equilibria(system).missing:
            return
        cases = select_for_counting(system, subject.selection)
        method = " and ".join(dict.fromkeys(_METHODS[a.method] for c in cases if c.count for a in c.count.arguments))
        yield from _values(cases, assumed_facts(system), method or BY_INSPECTION)

    def at(self, subject: Subject, spot: Spot) -> Reading | None:
        values, system = dict(spot.values), subject.system
        if any(is_undefined(replaced(side, values)) for side in system.rhs):
            return None
        selection = None if subject.selection is None else replaced(system.expand(subject.selection), values)
        return _certified(system.at(values), selection)

    def suggestions(self, subject: Subject) -> Iterator[Mapping[sp.Symbol, sp.Expr]]:
        """Several roots are rare, so they are sought in floating point first."""
        system = subject.system
        for count in filter(None, (case.count for case in select_for_counting(system, subject.selection))):
            equation = count.equation
            for interval in (each.interval for each in count.arguments if each.interval.low is not -sp.oo):
                facts = assumed_facts(system).given(in_parameters(equation, count.needs, interval.condition))
                ends = interval.low, sp.oo if interval.limit is not None else interval.high
                value = equation.in_parameters(equation.value)
                found = by_crossings(value, equation.unknown, ends, facts, system.parameters)
                for point in (point for number in sorted(found, reverse=True) for point in found[number][:_SUGGESTED]):
                    yield {name: sp.Rational(f"{number:.3g}") for name, number in point.items()}


def _certified(system: System, selection: sp.Basic | None) -> Reading | None:
    """For a model with no parameters left."""
    from symstab.numeric.equilibria.enumerate import enumerate_equilibria

    found, wanted = enumerate_equilibria(system), wanted_by(system, selection)
    if found.missing or not symbols_in(wanted) <= set(system.variables):
        return None
    for case in select(system, selection) if found.continua else ():
        if case.branch and case.branch.free:
            possible = [each for each in _outcomes(case) if not assumed_facts(system).rules_out(each.condition)]
            if any(each.least == math.inf and assumed_facts(system).proves(each.condition) for each in possible):
                return Reading(sp.oo, BY_INSPECTION)
            if any(each.most != 0 for each in possible):
                return None
    number = sum(each.point.holds(to_sympy(wanted)) for each in found.equilibria)
    return None if any(each.point.assumed for each in found.equilibria) else Reading(sp.Integer(number), BY_ISOLATION)


def _total(formula: Formula) -> Formula:
    """The same, such that its negation also holds where an atom has no value."""
    return rewrite(formula, lambda atom: all_of([defined(atom.value), atom]))


def _selected(case: Case) -> Formula:
    assert case.branch is not None
    return all_of([from_sympy(case.branch.feasible), substituted(case.selection, case.explicit)])


def _outcomes(case: Case) -> list[Outcome]:
    """They do not overlap, and elsewhere the case has no equilibrium."""
    branch = case.branch
    assert branch is not None
    if not branch.unknowns:
        return [Outcome(_selected(case), 1, 1)]
    if branch.free and not branch.where:
        return continuum_outcomes(case.system, branch, substituted(case.selection, case.explicit))
    coincidences = all_of(Sign(equation, ZERO) for equation in branch.coincidences)
    outcomes = list(case.count.finest) if case.count else [Outcome(coincidences, 0, None)]
    if any(each.most not in (0, 1) for each in outcomes) and not branch.free and _has_no_twin(case):
        return [replace(each, most=1) for each in outcomes if each.least <= 1]
    return outcomes


def _has_no_twin(case: Case) -> bool:
    """Whether the prover shows that two different roots cannot both be feasible."""
    assert case.branch is not None
    facts, twins = case.closed.facts, {x: sp.Symbol(f"{x.name} again", real=True) for x in case.branch.unknowns}
    signs = (Sign(twin, facts.ranges.signs(x)) for x, twin in twins.items() if -1 not in facts.ranges.signs(x))
    apart = some_of(Sign(x - twin, NONZERO) for x, twin in twins.items())
    is_small = len(case.system.parameters) + 2 * len(twins) <= _MAX_THOROUGH_NAMES
    both = facts.given(*signs, substituted(facts.formula, twins))
    return both.rules_out(apart, THOROUGH if is_small else QUICK) is not None


def _same_point(case: Case, other: Case) -> Formula:
    """That the point of `case` is one of those of `other`."""
    assert case.branch is not None and other.branch is not None
    gaps = (Sign(x - value, ZERO) for x, value in other.explicit.items())
    there = all_of([*gaps, *(Sign(equation, ZERO) for equation in other.branch.where), _selected(other)])
    if any(0 not in case.starred.ranges.signs(x) for x in other.zeros) or case.closed.facts.rules_out(
        there := substituted(there, case.explicit)
    ):
        return FALSE
    return FALSE if any(0 not in other.starred.ranges.signs(x) for x in case.zeros) else there


def _values(cases: Sequence[Case], facts: Facts, method: str) -> Iterator[Value]:
    ranked = sorted(cases, key=lambda case: -len(case.branch.unknowns) if case.branch else 0)
    partitions, overlapping = [], []
    for number, case in enumerate(ranked):
        outcomes, shared = _outcomes(case), some_of(_same_point(case, other) for other in ranked[:number])
        if case.branch and not case.branch.unknowns:  # it counts only where it is not one of the others
            outcomes = [replace(each, condition=all_of([each.condition, negate(_total(shared))])) for each in outcomes]
        overlapping.append(bool(case.branch and case.branch.unknowns) and shared != FALSE)
        outcomes = [replace(each, condition=_total(each.condition)) for each in outcomes]
        partitions.append([*outcomes, Outcome(negate(some_of(each.condition for each in outcomes)), 0, 0)])
    if math.prod(map(len, partitions)) > _MAX_COMBINATIONS:
        return
    several = _for_several(cases[0].count, facts) if len(cases) == 1 and cases[0].count else TRUE
    wheres: dict[tuple[float, bool], list[Formula]] = {}
    for chosen in product(*partitions):
        where = all_of(each.condition for each in chosen)
        apart = sum(each.least for each, may in zip(chosen, overlapping, strict=True) if not may)
        least = max([apart, *(each.least for each in chosen)])
        most = sum(math.inf if each.most is None else each.most for each in chosen)
        if where == FALSE or (chosen[1:] and facts.rules_out(where)):
            continue
        if least == most or most == math.inf:
            wheres.setdefault((least, least != most), []).append(where)
            continue
        for number in range(int(least), int(most) + 1):
            wheres.setdefault((number, False), []).append(all_of([where, several if number > 1 else TRUE]))
    for (least, or_more), options in wheres.items():
        yield Value(some_of(options), sp.oo if least == math.inf else sp.Integer(least), method, or_more=or_more)


def _for_several(count: Count, facts: Facts) -> Formula:
    """What Descartes' rule asks of the coefficients, if there is to be more than one root."""
    equation, options = count.equation, []
    if count.may_lie_on_end or count.most in (None, math.inf):
        return TRUE
    for argument in count.arguments:
        low, lists = argument.interval.low, [argument.signs.coefficients] if argument.signs else []
        if equation.coefficients and low is not -sp.oo and facts.evident_signs(low) <= NONNEGATIVE:
            lists.append(equation.coefficients)
        needs = (changes_twice(list(map(equation.in_parameters, each)), facts) for each in dict.fromkeys(lists))
        options.append(all_of(needs))
    return some_of(options)
