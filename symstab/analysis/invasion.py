"""Invasion growth rates at each boundary equilibrium, and mutual invasibility."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symstab import budget
from symstab.algebra.forms import factored, is_zero
from symstab.algebra.inequalities import simplify
from symstab.algebra.logic import NEGATIVE, POSITIVE, Formula, Sign, all_of, from_sympy, some_of
from symstab.algebra.phrasing import phrase
from symstab.analysis.criteria import criteria
from symstab.analysis.equilibria import find_equilibria
from symstab.analysis.linearisation import jacobian_at, zero_powers
from symstab.analysis.narrative.overview import place_of
from symstab.analysis.narrative.wording import Scribe, flowing, title_of
from symstab.analysis.premises import favourites, premises
from symstab.analysis.records import Branch, Equilibria
from symstab.analysis.spectrum import blocks, characteristic
from symstab.analysis.views import View
from symstab.document import Block, Display, Document, Inline, Math, Paragraph, listed
from symstab.model.describing import model_blocks
from symstab.model.models import ByName, Model, require_model
from symstab.model.system import System
from symstab.presentation import Result
from symstab.symbols import to_json


@dataclass(frozen=True)
class Invader:
    """Absent variables that can only increase together: one species, or the stages of one."""

    resident: ByName[sp.Expr]
    variables: tuple[sp.Symbol, ...]
    rate: sp.Expr | None  # per head when rare: a factor per step for a map; None for more than two variables
    invades: sp.Basic  # given that the resident equilibrium is feasible


@dataclass(frozen=True)
class _Found:
    number: int
    branch: Branch
    variables: tuple[sp.Symbol, ...]
    matrix: sp.ImmutableMatrix
    rate: sp.Expr | None
    invades: sp.Basic
    settled: sp.Basic  # that the residents by themselves are stable there


class Invasion(Result):
    """Who can invade where. `mutual` is the condition for mutual invasibility, if there are two such species."""

    def __init__(self, model: Model) -> None:
        self._model, self._found = model, list[_Found]()
        self._mutual: sp.Basic | None = None
        self._blocks: tuple[Block, ...] = ()
        self.missing: tuple[str, ...] = ()

    def _derive(self, equilibria: Equilibria) -> None:
        system = self._model._system
        self.missing += equilibria.missing
        scribe = Scribe(system, premises(system))
        for number, branch in enumerate(equilibria.branches, 1):
            budget.progress("invasion", number - 1, len(equilibria.branches))
            if not branch.interior:
                if (raw := jacobian_at(system, branch)) is None or zero_powers(raw):
                    self.missing += (f"equilibrium {number} has no Jacobian, or has one only for some exponents",)
                    continue
                found = list(_invaders(system, number, branch, raw))
                self._found += found
                self._blocks += tuple(block for each in found for block in _steps(each, scribe))
        self._mutual = _mutual(system, self._found)
        if self._mutual is not None:
            lead = "Each of the two has a stable equilibrium alone, which the other can invade,"
            shown = Display(Math(scribe.abbreviate.condition(self._mutual)))
            constant = self._mutual in (sp.true, sp.false)
            self._blocks += (
                (Paragraph(f"{lead} {'for all' if self._mutual is sp.true else 'for no'} parameters."),)
                if constant
                else (Paragraph(f"{lead} exactly when"), shown)
            )

    @property
    def invaders(self) -> tuple[Invader, ...]:
        own = self._model._own
        return tuple(
            Invader(
                ByName({own(x): own(value) for x, value in found.branch.point.items()}),
                tuple(map(own, found.variables)),
                None if found.rate is None else own(found.rate),
                own(found.invades),
            )
            for found in self._found
        )

    @property
    def mutual(self) -> sp.Basic | None:
        return None if self._mutual is None else self._model._own(self._mutual)

    def _section(self) -> tuple[Block, ...]:
        gaps = [Paragraph(f"This is incomplete: {'; '.join(self.missing)}.")] if self.missing else []
        return (*gaps, *(self._blocks or [Paragraph("No invasion rate applies to this model.")]))

    def _document(self) -> Document:
        system = self._model._system
        return Document(system.title or "Invasion", (*model_blocks(system), *self._section()))

    def as_dict(self) -> dict[str, Any]:
        invaders = [
            {
                "resident": {x.name: to_json(value) for x, value in found.branch.point.items()},
                "variables": [x.name for x in found.variables],
                "rate": to_json(found.rate),
                "invades": to_json(found.invades),
            }
            for found in self._found
        ]
        return {
            "complete": not self.missing,
            "missing": list(self.missing),
            "invaders": invaders,
            "mutual": to_json(self._mutual),
        }


def invasion(model: Model, *, time_limit: float | None = budget.DEFAULT_TIME_LIMIT) -> Invasion:
    """The growth rate of each absent population at each boundary equilibrium, and when it can invade."""
    require_model(model)
    result = Invasion(model)
    with budget.time_limit(time_limit) as clock:
        result._derive(find_equilibria(model._system))
    result.missing += ("time ran out",) * clock.expired
    return result


def _invaders(system: System, number: int, branch: Branch, raw: sp.ImmutableMatrix) -> Iterator[_Found]:
    absent = [i for i, (x, value) in enumerate(branch.point.items()) if value == 0 and system.range_of(x) != "real"]
    view, present = View(system, branch), [i for i in range(raw.rows) if i not in absent]
    own = characteristic(
        raw.extract(present, present).applyfunc(lambda entry: view.value(entry).best), view.closed.ranges
    )
    tests = all_of(Sign(test, POSITIVE) for test in criteria(system.kind, own))
    settled = sp.true if branch.free else phrase(simplify(tests, view.closed), view.closed, view.preferred)
    # An absent variable that the residents produce, or that only collects others, is no invader.
    for block in (block for block in blocks(raw) if set(block) <= set(absent)):
        variables = tuple(system.variables[i] for i in block)
        if not _self_propagating(system, block, variables, view):
            continue
        matrix = raw.extract(block, block).applyfunc(lambda entry: view.value(entry).best)
        coefficients = characteristic(matrix, view.closed.ranges)
        grows: Formula = some_of(Sign(test, NEGATIVE) for test in criteria(system.kind, coefficients))
        rate = matrix[0, 0] if len(block) == 1 else None
        if len(block) == 1:
            grows = Sign(matrix[0, 0] - int(system.kind == "map"), POSITIVE)
        elif len(block) == 2 and view.closed.sign(matrix[0, 1] * matrix[1, 0]) == 1:
            rate = (matrix.trace() + sp.sqrt((matrix[0, 0] - matrix[1, 1]) ** 2 + 4 * matrix[0, 1] * matrix[1, 0])) / 2
        invades = phrase(simplify(grows, view.closed), view.closed, view.preferred)
        yield _Found(number, branch, variables, matrix, rate, invades, settled)


def _self_propagating(system: System, block: Iterable[int], variables: tuple[sp.Symbol, ...], view: View) -> bool:
    none = dict.fromkeys(variables, sp.S.Zero)
    return all(is_zero(factored(system.rhs[i], view.starred.ranges).xreplace(none), view.starred.ranges) for i in block)


def _mutual(system: System, found: list[_Found]) -> sp.Basic | None:
    """For two species, each with one explicit equilibrium in the other's absence."""
    pair = [each for each in found if not each.branch.unknowns and any(each.branch.point.values())]
    groups = {each.variables for each in found}
    alone = [each for each in pair if all(each.branch.point[x] != 0 for g in groups - {each.variables} for x in g)]
    if len(groups) != 2 or len(alone) != 2 or alone[0].variables == alone[1].variables:
        return None
    both = all_of(
        from_sympy(condition) for each in alone for condition in (each.branch.feasible, each.settled, each.invades)
    )
    return phrase(simplify(both, premises(system)), premises(system), favourites(system))


def _steps(found: _Found, scribe: Scribe) -> tuple[Block, ...]:
    names = listed(map(Math, found.variables))
    opening: list[Inline] = [
        "At ",
        title_of(found.number),
        ", where ",
        *place_of(found.branch, scribe),
        ", rare ",
        *names,
    ]
    several = len(found.variables) > 1
    steps: list[Block] = [Paragraph(*opening, " change by the matrix"), Display(scribe.math(found.matrix))]
    if not several:
        how = " grows at the rate per head" if scribe.system.kind == "flow" else " is multiplied in each step by"
        steps = [Paragraph(*opening, how), Display(scribe.math(scribe.abbreviate(found.rate)))]
    subject = "They" if several else "It"
    if found.invades in (sp.true, sp.false):
        steps.append(Paragraph(f"{subject} can {'always' if found.invades else 'never'} invade."))
    else:
        steps.append(
            Paragraph(f"{subject} can invade when ", scribe.math(scribe.abbreviate.condition(found.invades)), ".")
        )
    if found.settled is not sp.true:
        when: list[Inline] = (
            [", that is when ", scribe.math(found.settled)] if found.settled is not sp.false else [", which is never"]
        )
        steps.append(Paragraph("This rate applies only while the residents are stable by themselves", *when, "."))
    return flowing(steps)
