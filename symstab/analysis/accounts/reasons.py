"""The reasons for the signs on which the verdict on an equilibrium rests."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.proving.facts import BY_SOLVER, Facts
from symstab.algebra.proving.identities import THREE_LINES, Reason, reason_for, sign_identity, without_identity
from symstab.algebra.proving.probe import signs_seen
from symstab.algebra.roots.descartes import possible_signs
from symstab.algebra.sign_formulas import NEGATIVE, NONPOSITIVE, OPERATORS, POSITIVE, TRUE, ZERO, Sign, Signs, all_of
from symstab.analysis.assumptions import assumed_facts
from symstab.analysis.counting.records import Premise
from symstab.analysis.equilibria.quantities import Value, View, starred_facts
from symstab.analysis.local.charpoly import blocks
from symstab.analysis.local.conditions import Stability
from symstab.analysis.local.jacobian import zero_powers
from symstab.analysis.records import Branch
from symstab.model.system import System

_MAX_TESTED_COST = 150
_MAX_LINKS, _MAX_LINKED_COST = 2, 50
_MAX_CLOSED_COST = 40  # of the starred form
_WORTH_A_SIGN = 4  # the further cost of a form that needs no argument


def _forms(value: Value, view: View, closed_first: bool = False) -> Iterator[tuple[sp.Expr, Facts]]:
    """The closed one is slow to find, and is left out if it would be long."""
    if not closed_first:
        yield value.starred, view.starred
    if cost(value.starred) <= _MAX_CLOSED_COST and value.closed is not None and cost(value.closed) <= THREE_LINES:
        yield value.closed, view.closed
    if closed_first:
        yield value.starred, view.starred


def reason_at(value: Value, signs: Signs, view: View, quick: bool = False, is_eigenvalue: bool = False) -> Reason:
    """For a sign that is proved at the equilibrium. A form that shows it as it stands is best, then a short one.

    An eigenvalue is shown in closed form, so that is tried first.
    """
    for is_quick in (True,) if quick else (True, False):
        found = []
        for form, facts in _forms(value, view, closed_first=is_eigenvalue):
            if identity := sign_identity(form, signs, facts, quick=is_quick):
                found.append(Reason(form, signs, identity))
                if identity.is_as_written:
                    return found[-1]
        if found:
            return min(found, key=lambda reason: cost(reason.identity.form) if reason.identity else 0)
    proved = (each for each in _forms(value, view) if possible_signs(*each) <= signs)
    form, facts = next(proved, (value.starred, view.starred))
    return without_identity(form, signs, facts)


def of_premises(premises: Sequence[Premise]) -> Iterator[tuple[Premise, Reason]]:
    """Signs that hold only in some case get identities if they are few, and of coefficients that are shown."""
    are_few = sum(premise.given != TRUE for premise in premises) <= _MAX_LINKS
    for premise in premises:
        _, value, signs, facts, given, _ = premise
        if given == TRUE or (are_few and cost(value) <= _MAX_LINKED_COST):
            yield premise, reason_for(value, signs, facts, given)
        else:
            yield premise, replace(without_identity(value, signs, facts.given(given)), given=given)


def of_entries(stability: Stability) -> Iterator[tuple[tuple[int, int], Reason]]:
    """Those of known sign within the blocks that are larger than one variable."""
    named, larger = stability.named, [block for block in blocks(stability.reduced) if block[1:]]
    for i, j in (place for place in named.own if any(set(place) <= set(block) for block in larger)):
        signs = named.signs[named.matrix[i, j]]
        if signs in OPERATORS and len(signs - ZERO) == 1:
            yield (i, j), _of_entry(stability.entries[i][j], signs, stability.view)


def _of_entry(entry: Value, signs: Signs, view: View) -> Reason:
    """The shortest form may hide a sign that the derivative showed as it was first written."""
    for form in (entry.starred, *entry.forms):
        if cost(form) <= cost(entry.starred) + _WORTH_A_SIGN and view.starred.ranges.signs(form) <= signs:
            return reason_for(form, signs, view.starred)
    return reason_at(entry, signs, view, quick=True)


def of_passing_tests(stability: Stability) -> Iterator[tuple[Value, Reason]]:
    """Those that are always positive, but for what the signs of named entries settle."""
    for factor in stability.factors:
        tests = stability.tests_of(factor)
        by_entries = stability.settled_by_signs(factor) if factor.is_long else [False] * len(tests)
        for test, is_settled in zip(tests, by_entries, strict=True):
            if not is_settled and (stability.attracting is sp.true or test not in stability.open_tests):
                yield test, reason_at(test, POSITIVE, stability.view, is_eigenvalue=len(factor.coefficients) == 1)


def of_failing_test(stability: Stability) -> dict[Value, Reason]:
    """One that is never positive, if there is one. For instability it must be negative."""
    tests = sorted(stability.open_tests, key=lambda test: cost(test.starred))
    linear = [
        test for factor in stability.factors if len(factor.coefficients) == 1 for test in stability.tests_of(factor)
    ]
    for signs in (NEGATIVE,) if stability.outcome == "unstable" else (ZERO, NEGATIVE, NONPOSITIVE):
        for test in (test for test in tests if not zero_powers(test.starred)):
            forms = (each for each in _forms(test, stability.view) if cost(each[0]) <= _MAX_TESTED_COST)
            if any(1 not in signs_seen(*each) and possible_signs(*each) == signs for each in forms):
                return {test: reason_at(test, signs, stability.view, is_eigenvalue=test in linear)}
    return {}


def how_never_stable(stability: Stability) -> str:
    """The prover's method, where no single test always fails."""
    tests = [test.starred for test in stability.open_tests]
    is_short = sum(map(cost, tests)) <= _MAX_TESTED_COST and not any(map(zero_powers, tests))
    method = stability.view.starred.rules_out(all_of(Sign(test, POSITIVE) for test in tests)) if is_short else None
    return method or BY_SOLVER


def of_coordinates(system: System, branch: Branch) -> Iterator[tuple[sp.Symbol, Reason]]:
    """For a closed form that is always feasible."""
    positive = starred_facts(system, branch).ranges.positive
    for x, value in branch.point.items():
        if value != 0 and x in positive:
            yield x, reason_for(value, POSITIVE, assumed_facts(system))
