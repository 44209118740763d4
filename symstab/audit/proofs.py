"""The audit of a proof: the claim fails nowhere that the auditor looks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations

import sympy as sp

from symstab.audit.assumptions import names_in, nodes_in, unspecified_in
from symstab.audit.equilibria import is_certain
from symstab.audit.outcome import Audit, Discrepancy, Tally, combined
from symstab.audit.precision import QUICK, NoValue, close, mp, working
from symstab.audit.roots import THOROUGH_STARTS, Root, roots_at, with_roots
from symstab.audit.samples import Sample, given, number, sampler_for
from symstab.audit.scenes import Scene, is_about_state, is_left_out, is_selected
from symstab.audit.states import State
from symstab.model.claim_words import covers_absence, is_about_model_alone
from symstab.model.logic import held
from symstab.model.system import Claim, System
from symstab.symbols import Derived, Said, word_of

_ATTEMPTS = 96
_ATTEMPTS_AT_A_DOUBLE_ROOT = 12  # Newton's method is slow there, and may settle on none
_POINTS = 8  # equilibria
_PLAIN_POINTS = 40  # where there are no equations, and a point costs little
# A search may miss an equilibrium, so absence counts only in few variables, and at several samples.
_MAX_VARIABLES_FOR_ABSENCE = 3
_ABSENCES = 3
# Two powers of x balance at c^(1/gap) for a gap between their exponents, beyond the search if that is smaller.
_LEAST_EXPONENT_GAP = 0.25


def _supposition(statement: sp.Basic) -> sp.Basic:
    return statement.args[0] if isinstance(statement, sp.Implies) else sp.true


def audit_proof(system: System, claim: Claim, singular: Sequence[sp.Basic] = ()) -> Audit:
    """`singular` are the regions in which the verdict says that it leaves out singular points."""
    is_stationary = any(word_of(word) in ("fold", "transcritical") for word in claim.statement.atoms(Said))
    attempts = _ATTEMPTS_AT_A_DOUBLE_ROOT if is_stationary else _ATTEMPTS
    halves = [_audit_statement(system, half, singular, attempts) for half in filter(None, [_on_threshold(claim)])]
    return combined(
        [*(half for half in halves if half.outcome != "not run"), _audit_statement(system, claim, singular)]
    )


def _audit_statement(system: System, claim: Claim, singular: Sequence[sp.Basic], attempts: int = _ATTEMPTS) -> Audit:
    statement, tally = claim.statement, Tally()
    settings = sp.And.make_args(_supposition(statement))
    supposed = tuple(part for part in settings if part is not sp.true and not is_about_state(system, part))
    sampler = sampler_for(system, _what_is_new(system, claim), supposed)
    if not system.variables or is_about_model_alone(system, statement):
        for sample in sampler.samples(_ATTEMPTS):
            if tally.points < (2 * _POINTS if system.variables else _PLAIN_POINTS):
                tally.run(partial(_check_true, claim, sample, None))
        return tally.audit("no values were found at which it has a meaning")
    absences, empty = [], 0
    for done, (sample, roots) in enumerate(with_roots(sampler.samples(attempts)), 1):
        selected = _selected(claim, roots)
        for root in selected:
            tally.run(partial(_check_at, claim, root, singular))
        if not selected and covers_absence(statement):
            without = Tally()
            without.run(partial(_check_true, claim, sample, None))
            empty += without.points
            if without.failure and _is_absent(claim, sample):
                absences.append(without.failure)
        if len(absences) >= _ABSENCES:
            tally.failure = f"no equilibrium was found, and so {absences[0]}"
        if tally.failure or (min(tally.points, done) >= _POINTS and not absences and done >= 3 * _POINTS * bool(empty)):
            break
    tally.points += empty
    return tally.audit("no feasible equilibrium was found at which it has a meaning")


def audit_example(
    system: System, claim: Claim, values: Mapping[sp.Symbol, sp.Expr], points: Sequence[Mapping[sp.Symbol, sp.Expr]]
) -> Audit:
    """At the equilibria that the verdict lists, and at any others that the auditor finds for these values."""
    sample, tally = given(system, values), Tally()
    if is_about_model_alone(system, claim.statement):
        tally.run(partial(_check_true, claim, sample, None))
        return tally.audit("it could not be evaluated at these values")
    listed = [Root(sample, {x: number(value) for x, value in point.items()}) for point in points]
    (sample.roots,) = roots_at([sample])
    found = _selected(claim, [*listed, *sample.roots])
    for root in found:
        tally.run(partial(_check_at, claim, root, ()))
    if not (found or points):
        tally.run(partial(_check_true, claim, sample, None))
    return tally.audit("it could not be evaluated at these values")


def _on_threshold(claim: Claim) -> Claim | None:
    """The half of `hopf(K) <=> K = ...` that no random sample would test."""
    statement = claim.statement
    if not (isinstance(statement, sp.Equivalent) and statement.has(Said)):
        return None
    supposed, *words = sorted(statement.args, key=lambda part: bool(part.has(Derived)))
    is_curve = supposed.has(sp.Eq) and not supposed.has(Derived)
    return replace(claim, statement=held(sp.Implies, supposed, held(sp.And, *words))) if is_curve else None


def _what_is_new(system: System, claim: Claim) -> tuple[sp.Basic, ...]:
    """The statement, if it asks more of a sample than the equations do."""
    if not system.variables:
        return (claim.statement,)
    model = sp.Tuple(*system.printed.values(), sympify=False)
    functions = {call.base for call in unspecified_in(system, model)}
    is_new = (
        not names_in(system, claim.statement) <= names_in(system, model) | set(system.variables)
        or any(call.base not in functions for call in unspecified_in(system, claim.statement))
        or any(node.is_Relational and _bounds_a_parameter(system, node) for node in nodes_in(system, claim.statement))
    )
    return (claim.statement,) if is_new else ()


def _bounds_a_parameter(system: System, relation: sp.Basic) -> bool:
    name, bound = sorted(relation.args, key=lambda side: bool(side.is_number))
    return bool(name.is_Symbol and bound.is_Rational and abs(bound) > 5 and not is_about_state(system, name))


def _selected(claim: Claim, roots: Sequence[Root]) -> list[Root]:
    found = []
    for root in roots:
        if claim.selection is not None or all(root.rough.values()):
            with working(QUICK), suppress(NoValue):
                if is_selected(claim, root.state()) and (root.state().is_plain or root.state().has_jacobian):
                    found.append(root)
    return found


def _is_absent(claim: Claim, sample: Sample) -> bool:
    system = sample.system
    if len(system.variables) > _MAX_VARIABLES_FOR_ABSENCE or sample.functions or _may_hide_roots(sample):
        return False
    (roots,) = roots_at([sample], THOROUGH_STARTS)
    return not any(claim.selection is not None or all(root.rough.values()) for root in roots) or (
        claim.selection is not None and not _selected(claim, roots) and not claim.selection.has(sp.Le, sp.Ge)
    )


def _may_hide_roots(sample: Sample) -> bool:
    """Whether a root may lie beyond the search, on a step, or where the base of a power vanishes."""
    system, exponents = sample.system, [mp.zero]
    for node in nodes_in(system, sp.Tuple(*system.printed.values(), sympify=False)):
        if isinstance(node, sp.log | sp.Heaviside | sp.sign):
            return True
        if node.is_Pow and not node.exp.is_Integer:
            terms = (term for part in nodes_in(system, node.base) if part.is_Add for term in part.args)
            if any(term.could_extract_minus_sign() for term in terms):
                return True
            with suppress(NoValue):
                exponents.append(sample.evaluator()(node.exp))
    gaps = (abs(a - b - mp.function("nint", a - b)) for a, b in combinations(exponents, 2))
    return any(0 < gap < _LEAST_EXPONENT_GAP for gap in gaps)


def _check_at(claim: Claim, root: Root, singular: Sequence[sp.Basic]) -> bool:
    state = root.state()
    if is_left_out(state, singular):
        return False
    try:
        return _check_true(claim, root.sample, state)
    except Discrepancy:
        if is_certain(state):
            raise
    return False


def _check_true(claim: Claim, sample: Sample, state: State | None) -> bool:
    statement, scene = claim.statement, Scene(sample, state, claim.selection)
    if scene.holds(statement) is False:
        if _has_value_by_chance(statement, scene) or _divides_by_rounding_error(claim, scene):
            return False
        raise Discrepancy("it is false", scene.values)
    return scene.holds(_supposition(statement)) is not False


def _has_value_by_chance(statement: sp.Basic, scene: Scene) -> bool:
    """A claim leaves out a negative base, unless an equality makes its symbolic exponent whole."""
    system = scene.system
    equalities = [eq for part in (statement, *system.assumptions) for eq in part.atoms(sp.Eq, sp.Ne)]
    fixed = {name for equality in equalities if not equality.has(sp.Pow) for name in names_in(system, equality)}
    for node in nodes_in(system, statement):
        with suppress(NoValue):
            if node.is_Pow and names_in(system, node.exp) - fixed and scene(node.base) < 0:
                return True
    return False


def _divides_by_rounding_error(claim: Claim, scene: Scene) -> bool:
    """A root is not exact, so a divisor that vanishes there, as f(N) may, is left as a speck that gives 0/0 a value."""
    system = scene.system
    for part in (claim.statement, claim.selection) if scene.state else ():
        for node in nodes_in(system, part) if part is not None else ():
            with suppress(NoValue):
                if (
                    node.is_Pow
                    and is_about_state(system, node.base)
                    and scene(node.exp) < 0
                    and close(scene(node.base))
                ):
                    return True
    return False
