"""Runs the trials of one claim and weighs them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from symstab.algebra.intervals import enclose
from symstab.algebra.logic import Formula, all_of, atoms, map_values, negate
from symstab.algebra.proving.facts import BY_INSPECTION
from symstab.algebra.proving.problem import THOROUGH
from symstab.analysis.equilibria import find_equilibria
from symstab.analysis.linearisation import zero_powers
from symstab.analysis.premises import premises
from symstab.budget import TooLarge
from symstab.claims.absence import AbsenceTrial
from symstab.claims.cases import Case, Undecidable, select
from symstab.claims.deciding import SAMPLES, Example, Trial
from symstab.claims.translating import Reading, meaningful
from symstab.model.system import Claim, System
from symstab.symbols import Derived, Diff, Lim, derived

_FEW_POINTS = 5  # fewer than this support nothing
_BY_FUNCTION = {
    "neutral": "a conserved quantity with a strict extremum at the equilibrium",
    "globally_stable": "a Volterra Lyapunov function",
}


@dataclass(frozen=True)
class Judgement:
    verdict: str
    reason: str
    case: Case | None = None  # of the witness; its branch is None if the witness has no equilibrium
    witness: Example | None = None


class Judge:
    def __init__(self, system: System, claim: Claim) -> None:
        self.system, self.claim = system, claim
        self.trials: list[tuple[Case, Trial]] = []
        self.obstacles: list[str] = []
        self.inhabited = self.finished = False

    def run(self) -> None:
        system, statement = self.system, self.claim.statement
        cases = select(system, self.claim.selection)
        self.obstacles += find_equilibria(system).missing if system.variables else ()
        for case in cases:
            if self._attempt(case, partial(self._trial, case)):
                return
        if statement.has(derived("feasible")) and system.variables:
            if self._attempt(Case(system), partial(AbsenceTrial, system, cases, statement)):
                return
            absence = self.trials[-1][1] if self.trials else None
            # It says something even if nothing is feasible, unless that alone makes it true and it is about more.
            supposed = statement.args[0] if isinstance(statement, sp.Implies) else sp.true
            more = system.expand(statement).free_symbols & (statement.atoms(Derived) | set(system.variables))
            about_absence = more == {derived("feasible")} and not supposed.has(*more)
            if isinstance(absence, AbsenceTrial):
                self.inhabited = about_absence or not absence.region.facts.proves(absence.without)
        self.inhabited = self.inhabited or any(
            self._applies(case, trial) for case, trial in self.trials if not isinstance(trial, AbsenceTrial)
        )
        self.finished = True

    def _applies(self, case: Case, trial: Trial) -> bool:
        """Whether some feasible point meets what an implication supposes about parameters and variables."""
        statement = self.claim.statement
        supposed = sp.And.make_args(statement.args[0]) if isinstance(statement, sp.Implies) else ()
        setting = [Reading(case, True)(part) for part in supposed if not part.has(Derived)]
        if not setting:
            return bool(trial.tested) or trial.region.has_point(SAMPLES // 5, THOROUGH)
        return (
            trial.region.given(map_values(all_of(setting), trial.region.put)).solved().has_point(SAMPLES // 5, THOROUGH)
        )

    def _attempt(self, case: Case, build: Callable[[], Trial]) -> bool:
        """Whether the trial found a witness."""
        try:
            trial = build()
            self.trials.append((case, trial))
            trial.run()
        except (Undecidable, TooLarge) as obstacle:
            self.obstacles.append(str(obstacle))
            return False
        return trial.witness is not None

    def _trial(self, case: Case) -> Trial:
        statement = self.claim.statement
        enough, needed = Reading(case, True)(statement), Reading(case, False)(statement)
        raw = Reading(case, False, raw=True)(statement)
        real = meaningful(statement, Reading(case, True))
        region = case.family.given(map_values(real, case.family.put))
        equations = [residual.xreplace(case.zeros) for residual in self.system.residuals] if case.branch else []
        shown = [*equations, *self.system.parameters, *self.system.variables, *(atom.value for atom in atoms(raw))]
        shown = [expr for expr in shown if not expr.has(sp.nan, sp.zoo)]
        trial = Trial(region, enough, needed, partial(_confirms, raw, equations), shown, case.starred.given(real))
        if method := self._for_any_matrix(case):
            trial.proved, trial.methods = True, [f"{method}, for any Jacobian"]
        return trial

    def _for_any_matrix(self, case: Case) -> str | None:
        """A claim such as `stable => trace < 0` is easiest to prove with the model left out."""
        statement = self.claim.statement
        words = {name.quantity for name in statement.atoms(Derived)}
        if (
            len(words) < 2
            or words & {"feasible", *_BY_FUNCTION}
            or len(self.system.variables) > 3
            or statement.has(Diff, Lim)
        ):
            return None
        if case.stability is None or case.stability.neutral or zero_powers(case.stability.raw):
            return None
        return premises(self.system).rules_out(negate(Reading(replace(case, generic=True), True, raw=True)(statement)))

    def judgement(self) -> Judgement:
        for case, trial in self.trials:
            if trial.witness is not None:
                return Judgement("refuted", "It fails at the values given.", case, trial.witness)
        if self.obstacles:
            return Judgement("undecided", f"It cannot be decided: {self.obstacles[0]}.")
        unproved = [trial for _, trial in self.trials if not trial.proved]
        if self.finished and not self.inhabited:
            subject = "feasible equilibrium of the selected kind" if self.system.variables else "allowed value"
            return Judgement(
                "undecided",
                f"No {subject} was found at which it has a meaning, so there is nothing for it to be true of.",
            )
        if self.finished and not unproved:
            return Judgement("proved", f"By {self._methods()}.")
        if any(trial.unrealised for trial in unproved):
            reason = "It fails for some values and slopes of the functions, but no whole function with them was found"
            return Judgement("undecided", f"{reason} that meets the assumptions.")
        late = "" if self.finished else " before time ran out"
        tested = sum(trial.tested for trial in unproved)
        if tested < _FEW_POINTS or any(trial.doubts or trial.enough != trial.needed for trial in unproved):
            return Judgement("undecided", f"Neither a proof nor a counterexample was found{late}.")
        search = f"{tested} points of a search with seed 0, among small rationals and over several decades"
        return Judgement("supported", f"No proof was found{late}, and no counterexample at {search}.")

    def _methods(self) -> str:
        words = {name.quantity for name in self.claim.statement.atoms(Derived)}
        methods = [method for _, trial in self.trials for method in trial.methods]
        methods += [_BY_FUNCTION[word] for word in sorted(words & set(_BY_FUNCTION))]
        if "stable" in words and not methods:
            methods.append("the derived condition for stability, which is exact")
        if any(isinstance(t, AbsenceTrial) and t.used_intermediate_values for _, t in self.trials):
            methods.append("the intermediate value theorem")
        return (
            "; ".join(dict.fromkeys(m for m in methods if m != BY_INSPECTION or len(set(methods)) <= 2))
            or BY_INSPECTION
        )


def _confirms(statement: Formula, equations: list[sp.Expr], example: Example) -> bool:
    """The statement is certainly false there, and the original equations are at rest to within the balls."""
    balls = (enclose(example.family.spell(equation), example.point) for equation in equations)
    return example.holds(statement) is False and all(ball.contains(0) or not ball.is_finite() for ball in balls)
