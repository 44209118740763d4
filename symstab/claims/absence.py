"""The half of a claim about `feasible` that concerns parameters with no selected equilibrium."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from symstab.algebra.forms import defined
from symstab.algebra.logic import FALSE, TRUE, Formula, all_of, atoms, negate, rewrite, some_of, substituted
from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.points import Point
from symstab.algebra.proving.problem import THOROUGH
from symstab.analysis.existence import existence
from symstab.analysis.premises import premises
from symstab.analysis.slices import Slice
from symstab.claims.cases import Case
from symstab.claims.deciding import Example, Trial
from symstab.claims.translating import Reading
from symstab.model.system import System
from symstab.symbols import Applied


def _total(formula: Formula) -> Formula:
    """The same formula, such that its negation also holds where an atom has no value."""
    return rewrite(formula, lambda atom: all_of([defined(atom.value), atom]))


def _existence(case: Case) -> tuple[Formula, bool]:
    """A condition on the parameters under which the case's equilibrium exists, and whether it is needed too."""
    assert case.branch is not None
    if not case.branch.unknowns:
        return case.closed.facts.formula, True
    if not case.system.parameters and not case.system.unspecified and (absent := _is_absent(case, {})) is not None:
        return FALSE if absent else TRUE, True
    found = existence(case.system, case.branch, thorough=True) if case.selection == TRUE else None
    if found is not None:
        return found.condition, found.necessary
    # Along a line, any one point will do.
    if not case.branch.where:
        one = dict.fromkeys(case.branch.unknowns, sp.S.One)
        return substituted(case.closed.facts.formula, one), False
    return FALSE, False


def _is_absent(case: Case, point: Point) -> bool | None:
    if any(atom.value.has(Applied) for atom in atoms(case.closed.facts.formula)):
        return None
    known = {name: value for name, value in point.items() if name not in case.system.variables}
    facts = case.closed.facts
    there = Facts(facts.ranges, substituted(facts.formula, known))
    if next(Slice({}, there, case.system.variables).points([], 30, 3), None) is not None:
        return False
    return True if there.search(TRUE, THOROUGH, lambda _: None).method else None


class AbsenceTrial(Trial):
    """For all parameters: some selected equilibrium exists, or the statement holds with `feasible` false."""

    def __init__(self, system: System, cases: Sequence[Case], statement: sp.Basic) -> None:
        ordinary = [case for case in cases if case.branch and not case.branch.coincidences]
        subject = ordinary[0] if len(ordinary) == 1 else Case(system)
        self.without = substituted(Reading(subject, True, feasible=False)(statement), subject.explicit)
        self._cases, self._conditions = cases, [_existence(case) for case in cases]
        exists = some_of(_total(condition) for condition, _ in self._conditions)
        whole = some_of([exists, self.without])
        super().__init__(Slice({}, premises(system)), whole, whole, self._fails, list(system.parameters))
        pairs = zip(cases, self._conditions, strict=True)
        self.used_intermediate_values = any(case.branch and case.branch.where and c != FALSE for case, (c, _) in pairs)

    def _supports(self, example: Example) -> bool:
        return True

    def _fails(self, example: Example) -> bool:
        if example.holds(self.without) is not False or not all(isinstance(v, sp.Basic) for v in example.point.values()):
            return False
        point = {**example.point, **{x: value.xreplace(example.point) for x, value in example.family.values.items()}}
        for case, (condition, exact) in zip(self._cases, self._conditions, strict=True):
            absent = example.holds(negate(_total(condition))) if exact else _is_absent(case, point)
            if not absent:
                self.doubts += absent is None
                return False
        return True
