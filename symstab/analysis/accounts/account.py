"""Draws up the account of each branch of a derivation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symstab import budget
from symstab.algebra.sign_formulas import FALSE, TRUE, from_sympy, to_sympy
from symstab.analysis.accounts import reasons
from symstab.analysis.accounts.auditing import withhold_false
from symstab.analysis.accounts.meanings import Interpreter
from symstab.analysis.accounts.records import Account
from symstab.analysis.auditing import place_of
from symstab.analysis.counting.count import count_on
from symstab.analysis.counting.records import Count
from symstab.analysis.counting.systems import bound_on
from symstab.analysis.local.conditions import Stability
from symstab.analysis.records import Branch
from symstab.audit.counts import StatedCase, StatedCount, audit_bound, audit_count
from symstab.model.system import System

_MAX_INTERPRETED = 3  # outcomes of a count


def accounts_of(
    system: System, branches: Sequence[Branch], stabilities: Mapping[Branch, Stability]
) -> dict[Branch, Account]:
    accounts = {}
    for done, branch in enumerate(branches):
        budget.progress("counting", done, len(branches))
        accounts[branch] = account = Account()
        if count := count_on(system, branch, stabilities.get(branch)):
            count = audited(system, count)
            if count.audit.failed:
                account.withheld = count.audit.withheld("their number")
            else:
                account.count = count
        elif branch in stabilities and (bound := bound_on(stabilities[branch])):
            audit = audit_bound(system, place_of(branch), bound.most)
            if audit.failed:
                account.withheld = audit.withheld("a bound on their number")
            else:
                account.bound = bound._replace(audit=audit)
    interpreter = Interpreter(system, branches, stabilities)
    for done, branch in enumerate(branches):
        budget.progress("reasons", done, len(branches))
        with suppress(budget.TooLarge):
            _explain_existence(accounts[branch], system, branch, interpreter)
        if stability := stabilities.get(branch):
            with suppress(budget.TooLarge):
                _explain_stability(accounts[branch], stability, interpreter)
        withhold_false(system, accounts[branch], branch, branches, stability)
    return accounts


def audited(system: System, count: Count) -> Count:
    equation = count.equation
    stated = StatedCount(
        place_of(count.branch),
        [StatedCase(to_sympy(each.condition), each.least, each.most) for each in count.finest],
        equation.in_parameters(equation.value),
        list(map(equation.in_parameters, equation.coefficients)),
        count.unstable_slope,
        (to_sympy(count.hump.condition), count.hump.det_sign * count.det_sign)
        if count.hump and count.det_sign
        else None,
    )
    return replace(count, audit=audit_count(system, stated))


def _explain_existence(account: Account, system: System, branch: Branch, interpreter: Interpreter) -> None:
    conditions = [] if branch.unknowns else [from_sympy(branch.feasible)]
    if count := account.count:
        sure = [each.condition for each in count.outcomes if each.least and not each.is_on_edge]
        conditions += [*sure[:_MAX_INTERPRETED], count.simplest]
        for argument in count.arguments:
            account.of_premises |= reasons.of_premises(argument.premises)
    for condition in dict.fromkeys(each for each in conditions if each not in (TRUE, FALSE)):
        if meaning := interpreter.of_existence(branch, condition):
            account.meanings[condition] = meaning
    if count and not account.meanings and not count.decides_existence:
        account.enough = interpreter.enough_for(branch, [each.condition for each in count.outcomes if each.least])
    if branch.feasible is sp.true and not branch.unknowns:
        account.of_coordinates |= reasons.of_coordinates(system, branch)


def _explain_stability(account: Account, stability: Stability, interpreter: Interpreter) -> None:
    if stability.outcome == "conditional":
        account.stable_meaning = interpreter.of_stability(stability)
    account.of_entries |= reasons.of_entries(stability)
    if stability.attracting is not sp.false or stability.outcome == "marginal":
        account.of_tests |= reasons.of_passing_tests(stability)
    if stability.attracting is sp.false:
        account.of_tests |= (failing := reasons.of_failing_test(stability))
        account.failure = "" if failing else reasons.how_never_stable(stability)
