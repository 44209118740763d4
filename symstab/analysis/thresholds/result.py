"""The bifurcation boundaries of every equilibrium, in closed form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symstab import budget
from symstab.algebra.collecting import cost
from symstab.algebra.forms import substitute, tidy
from symstab.algebra.logic import ZERO, Sign
from symstab.algebra.phrasing import phrase
from symstab.analysis.charts import view_of
from symstab.analysis.equilibria import find_equilibria
from symstab.analysis.linearisation import jacobian_at
from symstab.analysis.narrative.overview import place_of
from symstab.analysis.narrative.wording import MAX_SHOWN_COST, Scribe, flowing, title_of
from symstab.analysis.premises import premises
from symstab.analysis.records import Equilibria
from symstab.analysis.stability import Stability
from symstab.analysis.thresholds.boundaries import Boundary, boundaries
from symstab.analysis.thresholds.curves import Curve, Locus, locate
from symstab.document import Block, Display, Document, Inline, Math, Paragraph, Section, listed
from symstab.model.describing import model_blocks
from symstab.model.models import ByName, Model
from symstab.presentation import Result
from symstab.symbols import to_json

_OPENINGS = {
    "fold": "A fold, at which two equilibria meet and vanish, lies",
    "transcritical": "A transcritical bifurcation lies",
    "pitchfork": "A pitchfork bifurcation lies",
    "stationary": "A real eigenvalue is critical",
    "hopf": "A Hopf bifurcation lies",
    "flip": "A flip bifurcation, at which a two-cycle appears, lies",
    "neimark-sacker": "A Neimark-Sacker bifurcation, at which an invariant curve appears, lies",
}


@dataclass(frozen=True)
class Threshold:
    """A bifurcation boundary of one equilibrium. In its formulas a state variable stands for its value there."""

    type: str
    point: ByName[sp.Expr]
    condition: sp.Expr  # zero on the boundary
    equation: sp.Expr | None  # the same in the parameters alone
    solved: ByName[tuple[sp.Expr, ...]]  # for each parameter that it could be solved for, the shortest first
    parametric: tuple[ByName[sp.Expr], ...]  # failing that, two parameters in terms of a variable
    frequency: sp.Expr | None  # in radians per unit time, or per step
    criticality: str | None  # "super" or "sub" where that is proved for the whole boundary
    supercritical: sp.Basic | None  # where on the boundary it is supercritical
    coefficient: sp.Expr | None  # of the normal form, up to a positive factor: negative if supercritical
    attained: bool  # false if no parameters on it were found, though none were ruled out
    _json: dict[str, Any] = field(repr=False, compare=False)


class Thresholds(Result):
    """The thresholds of a model. It is `complete` if none was left out for its length or for lack of time."""

    def __init__(self, model: Model) -> None:
        self._model, self._blocks = model, list[Block]()
        self.thresholds: tuple[Threshold, ...] = ()
        self.missing: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return not self.missing

    def _derive(self, equilibria: Equilibria) -> None:
        system = self._model._system
        self.missing += equilibria.missing
        if any(branch.on_kink for branch in equilibria.special):
            self.missing += ("equilibria also meet the kinks of the equations, which is not listed",)
        seen = set()
        for number, branch in enumerate(equilibria.branches, 1):
            budget.progress("thresholds", number - 1, len(equilibria.branches))
            if branch.coincidences:
                continue
            if (raw := jacobian_at(system, branch)) is None:
                self.missing += (f"equilibrium {number} has no Jacobian",)
                continue
            stability = Stability(view_of(system, branch), raw, len(equilibria.conserved))
            scribe, blocks = Scribe(system, premises(system)), list[Block]()
            for boundary in boundaries(stability):
                if isinstance(boundary, str):
                    self.missing += (f"at equilibrium {number}, {boundary}",)
                else:
                    locus = locate(boundary, stability)
                    # Branches that meet at a pitchfork or a fold share it.
                    key = boundary.type, tuple(tuple(c.values.items()) for cs in locus.solved.values() for c in cs)
                    if boundary.type in ("fold", "pitchfork") and locus.solved and key in seen and not branch.unknowns:
                        continue
                    seen.add(key)
                    frequency = _frequency(boundary, locus, stability)
                    self.thresholds += (self._public(boundary, locus, frequency, stability),)
                    blocks += flowing(_steps(boundary, locus, frequency, stability, scribe))
            if blocks:
                opening = Paragraph("The equilibrium is ", *place_of(branch, scribe), ".")
                self._blocks.append(
                    Section(("Equilibrium ", title_of(number)), flowing([opening, *blocks[:1]]) + tuple(blocks[1:]))
                )

    def _public(self, boundary: Boundary, locus: Locus, frequency: sp.Expr | None, stability: Stability) -> Threshold:
        def own(expr: Any) -> Any:
            return None if expr is None else self._model._own(expr)

        def named(values: Mapping[sp.Symbol, sp.Expr]) -> ByName[sp.Expr]:
            return ByName({own(name): own(value) for name, value in values.items()})

        def described(curve: Curve) -> dict[str, Any]:
            return {"values": {p.name: to_json(v) for p, v in curve.values.items()}, "valid": to_json(curve.valid)}

        formulas = {
            "condition": boundary.test,
            "equation": locus.equation,
            "frequency": frequency,
            "supercritical": boundary.supercritical,
            "coefficient": boundary.coefficient,
        }
        json = {
            "type": boundary.type,
            "point": {x.name: to_json(value) for x, value in stability.branch.point.items()},
            "solved": [described(curve) for curves in locus.solved.values() for curve in curves],
            "parametric": list(map(described, locus.parametric)),
            "criticality": boundary.criticality,
            "attained": boundary.attained,
            "note": boundary.note or None,
            **{key: to_json(formula) for key, formula in formulas.items()},
        }
        return Threshold(
            type=boundary.type,
            point=named(stability.branch.point),
            solved=ByName({own(p): tuple(own(c.values[p]) for c in curves) for p, curves in locus.solved.items()}),
            parametric=tuple(named(curve.values) for curve in locus.parametric),
            criticality=boundary.criticality,
            attained=boundary.attained,
            _json=json,
            **{key: own(formula) for key, formula in formulas.items()},
        )

    def _section(self) -> tuple[Block, ...]:
        lead = "Each threshold is where an eigenvalue of a feasible equilibrium is critical. The type given is the one"
        lead += " for typical parameters. Where one equilibrium enters through a boundary one, it is listed there."
        if not self.thresholds:
            lead = "No feasible equilibrium has a bifurcation." if self.complete else "No threshold was found."
        gaps = [Paragraph(f"The list is incomplete: {'; '.join(self.missing)}.")] if self.missing else []
        return (Paragraph(lead), *gaps, *self._blocks)

    def _document(self) -> Document:
        system = self._model._system
        return Document(system.title or "Thresholds", (*model_blocks(system), *self._section()))

    def as_dict(self) -> dict[str, Any]:
        found = [threshold._json for threshold in self.thresholds]
        return {"complete": self.complete, "missing": list(self.missing), "thresholds": found}

    def __repr__(self) -> str:
        return f"<Thresholds: {', '.join(threshold.type for threshold in self.thresholds) or 'none'}>"


def thresholds(model: Model, *, time_limit: float | None = budget.DEFAULT_TIME_LIMIT) -> Thresholds:
    result = Thresholds(model)
    with budget.time_limit(time_limit) as clock:
        result._derive(find_equilibria(model._system))
    result.missing += ("time ran out",) * clock.expired
    return result


def _frequency(boundary: Boundary, locus: Locus, stability: Stability) -> sp.Expr | None:
    inner = boundary.cosine if boundary.squared_frequency is None else boundary.squared_frequency
    if inner is None:
        return None
    forms = [stability.view.reduce(inner)]
    curves = next(iter(locus.solved.values()), [])
    if len(curves) == 1:
        located = forms[0].xreplace(curves[0].point) if curves[0].point else stability.view.close(forms[0]) or forms[0]
        located = located.xreplace(curves[0].values)
        if cost(located) <= 4 * MAX_SHOWN_COST:
            forms.insert(0, substitute(located, {}, stability.ranges))
    best = min(forms, key=lambda form: cost(form) + 6 * form.has(*stability.system.variables))
    return sp.acos(best) if boundary.squared_frequency is None else tidy(sp.sqrt(best), stability.ranges)


def _rows(curves: Sequence[Curve], scribe: Scribe) -> Iterator[Math]:
    for number, curve in enumerate(curves):
        for k, (name, value) in enumerate(curve.values.items()):
            yield scribe.math(*["or"] * (number > 0 == k), name, "=", scribe.abbreviate(value))
        if curve.valid is not sp.true:
            short = cost(curve.valid) <= MAX_SHOWN_COST
            yield scribe.math("provided that", curve.valid) if short else Math("where the equilibrium is feasible")


def _steps(
    boundary: Boundary, locus: Locus, frequency: sp.Expr | None, stability: Stability, scribe: Scribe
) -> Iterator[Block]:
    opening, facts = _OPENINGS[boundary.type], premises(stability.system)
    if curves := next(iter(locus.solved.values()), None):
        yield Paragraph(opening, " at")
        yield Display(*_rows(curves, scribe))
    elif locus.parametric:
        running = {
            x
            for curve in locus.parametric
            for v in curve.values.values()
            for x in stability.system.variables
            if v.has(x)
        }
        yield Paragraph(opening, " on this curve, along which ", *listed(map(scribe.math, running)), " varies:")
        yield Display(*_rows(locus.parametric, scribe))
    else:
        closed = locus.equation is not None and not stability.branch.unknowns and cost(locus.equation) <= MAX_SHOWN_COST
        condition = locus.equation if closed else boundary.test
        proviso = phrase(boundary.proviso, facts)
        yield Paragraph(opening, " where")
        yield Display(
            scribe.math(phrase(Sign(condition, ZERO), facts)),
            *[scribe.math("provided that", proviso)] * (proviso is not sp.true),
        )
    if locus.equation is not None and not locus.solved and stability.branch.unknowns:
        yield Paragraph("Eliminating the equilibrium, the parameters there satisfy")
        yield Display(Math(locus.equation, "=", sp.S.Zero))
    if frequency is not None and cost(frequency) <= MAX_SHOWN_COST:
        words = "The angular frequency at onset is " if boundary.cosine is None else "The angle turned in each step is "
        yield Paragraph(words, scribe.math(frequency), ".")
    yield from _criticality(boundary, scribe)
    if not boundary.attained:
        yield Paragraph("No parameters were found that meet this condition, so there may be none.")


def _criticality(boundary: Boundary, scribe: Scribe) -> Iterator[Block]:
    words: list[Inline] = []
    if boundary.coefficient is not None and not boundary.coefficient.is_number:
        words += ["The cubic coefficient of the normal form has the sign of ", scribe.math(boundary.coefficient), ". "]
    if boundary.criticality:
        words += [f"It is {boundary.criticality}critical for all parameters."]
    elif boundary.supercritical not in (None, sp.true, sp.false):
        words += ["It is supercritical where ", scribe.math(boundary.supercritical), "."]
    elif boundary.type in ("hopf", "flip", "neimark-sacker", "pitchfork") and not boundary.note:
        words += [
            "Whether it is supercritical has no short formula; a range for one parameter gives it at given values."
        ]
    if boundary.note:
        words += [" " * bool(words), f"{boundary.note[0].upper()}{boundary.note[1:]}."]
    if words:
        yield Paragraph(*words)
