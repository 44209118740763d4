"""One ring that holds a set of facts, and the questions that can be put in it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from symstab.algebra.kernels import ring_for
from symstab.algebra.normalise import is_undefined
from symstab.algebra.piecewise import NONSMOOTH, switch
from symstab.algebra.proving import smt
from symstab.algebra.proving.examples import Examples
from symstab.algebra.proving.kernel_bounds import bounds, local_bounds, pair_bounds
from symstab.algebra.proving.slack_variables import SlackForm
from symstab.algebra.proving.trial_points import plainly_satisfiable
from symstab.algebra.rational import Poly, Ratio, used
from symstab.algebra.ring import all_leaves, is_radical, order
from symstab.algebra.ring import leaves as outer_leaves
from symstab.algebra.sign_analysis import Ranges
from symstab.algebra.sign_formulas import (
    ANY,
    FALSE,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    Sign,
    Signs,
    all_of,
    atoms,
    conjuncts,
    rewrite,
    settle,
    some_of,
)
from symstab.budget import TooLarge
from symstab.symbols import Applied


@dataclass(frozen=True)
class Effort:
    """What the solver may spend on one question, and the largest polynomial that it is shown."""

    steps: int
    terms: int
    degree: int
    generators: int

    def admits(self, formula: Formula) -> bool:
        return all(len(a.value) <= self.terms and a.value.total_degree() <= self.degree for a in atoms(formula))


QUICK, THOROUGH = Effort(60_000, 40, 10, 14), Effort(1_000_000, 400, 60, 60)


def closed_leaves(exprs: Iterable[sp.Expr]) -> frozenset[sp.Expr]:
    """Every symbol and kernel that the expressions, or the pieces of their switches, hold."""
    found = frozenset().union(*map(all_leaves, exprs))
    for node in [leaf for leaf in found if isinstance(leaf, NONSMOOTH)]:
        found |= closed_leaves(switch(node)[1].values())
    return found | {sp.pi} if any(isinstance(leaf, sp.acos) for leaf in found) else found  # its bounds hold pi


def _generators(formula: Formula) -> set[int]:
    return {index for atom in atoms(formula) for index in used(atom.value)}


class _Question(NamedTuple):
    goal: Formula
    known: list[Formula]
    ranges: list[Formula]
    generators: set[int]


class Problem:
    def __init__(self, ranges: Ranges, facts: Formula, leaves: frozenset[sp.Expr]) -> None:
        self.ring = ring_for(leaves, ranges)
        self.kernels = sorted((leaf for leaf in leaves if not leaf.is_Symbol), key=order)
        self._false_poles = self._powers_with_false_poles(ranges, facts)
        self.form = self._slack_form(ranges, rewrite(facts, self._with_zero_bases))
        self._bounds: dict[bool, list[Formula]] = {}
        self._signs: dict[sp.Expr, Signs] = {}
        self._examples = Examples()

    def _slack_form(self, ranges: Ranges, facts: Formula) -> SlackForm:
        usable = []
        for fact in conjuncts(facts):
            with suppress(TooLarge):  # knowing less is always safe
                usable.append(self._ratios(fact))
        return SlackForm(self.ring, ranges, all_of(usable))

    def _powers_with_false_poles(self, ranges: Ranges, facts: Formula) -> list[sp.Expr]:
        """The powers that the ring writes as quotients, such as x^(n - 1) = x^n/x, and whose base may be zero."""
        powers = [k for k in self.kernels if k.is_Pow and not is_radical(k) and k.base != 0]
        powers = [power for power in powers if 0 in ranges.signs(power.base) and 1 in ranges.signs(power.exp)]
        with suppress(TooLarge, ZeroDivisionError):
            powers = [power for power in powers if used(self.ring(power).den)]
            if powers:
                plain = (fact for fact in conjuncts(facts) if not any(atom.value.has(*powers) for atom in atoms(fact)))
                form = self._slack_form(ranges, all_of(plain))
                powers = [power for power in powers if 0 in form.ratio_signs(form.apply(self.ring(power.base)))]
        return powers

    def _at_zero_bases(self, expr: sp.Expr) -> Iterator[tuple[Formula, sp.Expr]]:
        """Where `expr` has a value that the ring would take for a pole, with that value."""
        for power in self._false_poles:
            if power in (outer := outer_leaves(expr)):
                there = all_of([Sign(power.base, ZERO), Sign(power.exp, POSITIVE)])
                yield there, expr.xreplace({leaf: sp.S.Zero if leaf == power else leaf for leaf in outer})

    def _with_zero_bases(self, atom: Sign) -> Formula:
        cases = [
            all_of([there, self._with_zero_bases(Sign(value, atom.allowed))])
            for there, value in self._at_zero_bases(atom.value)
            if not is_undefined(value)
        ]
        return some_of([atom, *cases]) if cases else atom

    @cached_property
    def slack(self) -> SlackForm:
        return self.form.slackened()

    @property
    def transcendental(self) -> bool:
        return not all(is_radical(k) or isinstance(k, (Applied, *NONSMOOTH)) for k in self.kernels)

    def _ratios(self, formula: Formula) -> Formula:
        def convert(atom: Sign) -> Formula:
            try:
                return Sign(self.ring(atom.value), atom.allowed)
            except ZeroDivisionError:
                return FALSE

        return rewrite(formula, convert)

    def signs(self, expr: sp.Expr) -> Signs:
        """The signs left open by inspection alone; none if the facts contradict each other."""
        others = [value for _, value in self._at_zero_bases(expr) if not is_undefined(value)]
        return self._ring_signs(expr).union(*map(self.signs, others))

    def _ring_signs(self, expr: sp.Expr) -> Signs:
        if self.slack.constraints == FALSE:
            return frozenset()
        if expr not in self._signs:
            signs, ratio = ANY, self.ring(expr)
            for form in (self.form,) if self.slack is self.form else (self.form, self.slack):
                with suppress(TooLarge):
                    signs &= form.ratio_signs(form.apply(ratio)) if len(signs) > 1 else ANY
            self._signs[expr] = signs
        return self._signs[expr]

    def inspect(self, formula: Formula) -> Formula:
        """The formula without the atoms that inspection decides."""
        if self.slack.constraints == FALSE:
            return FALSE

        def decide(atom: Sign) -> Formula:
            try:
                return settle(atom, self._ring_signs(atom.value))
            except ZeroDivisionError:
                return FALSE

        return rewrite(rewrite(formula, self._with_zero_bases), decide)

    def _in_slack_form(self, lemmas: Iterable[Formula]) -> list[Formula]:
        result: list[Formula] = []
        with suppress(TooLarge, ZeroDivisionError):
            for lemma in lemmas:
                result += conjuncts(self.form.polynomial(lemma, undefined=TRUE))
        return result

    def _kernel_bounds(self, sharp: bool) -> list[Formula]:
        if sharp not in self._bounds:
            groups = [*(bounds(k, self.ring, sharp) for k in self.kernels), pair_bounds(self.kernels, self.ring)]
            self._bounds[sharp] = [lemma for group in groups for lemma in self._in_slack_form(group)]
        return self._bounds[sharp]

    def cuts(self, value_of: Callable[[sp.Expr], sp.Expr], bits: int) -> list[Formula]:
        return [cut for k in self.kernels for cut in self._in_slack_form(local_bounds(k, self.ring, value_of, bits))]

    def solve(
        self,
        goal: Formula,
        effort: Effort,
        sharp: bool = False,
        cuts: Iterable[Formula] = (),
        want_values: bool = False,
    ) -> smt.Answer:
        """Whether the facts, the goal and the bounds on the kernels can hold together."""
        if (posed := self._posed(goal, effort, sharp, cuts, want_values)) is None:
            return smt.Answer("unknown")
        if not want_values and plainly_satisfiable(all_of([posed.goal, *posed.known]), self.form.signs):
            return smt.Answer("sat")
        answer = smt.solve([*posed.ranges, *posed.known, posed.goal], posed.generators, effort.steps, want_values)
        if answer.values:
            self._examples.keep(answer.values)
        return answer

    def has_example(self, goal: Formula, effort: Effort) -> bool:
        """Whether earlier solutions show that `solve` cannot rule the goal out, with sharp bounds or without."""
        if not self._examples:
            return False
        for sharp in (True, False) if self.transcendental else (False,):
            posed = self._posed(goal, effort, sharp, (), False)
            if posed is None or not self._examples.meet(all_of([posed.goal, *posed.ranges, *posed.known])):
                return False
        return True

    def _posed(
        self, goal: Formula, effort: Effort, sharp: bool, cuts: Iterable[Formula], is_whole: bool
    ) -> _Question | None:
        """None if it is too large. Unless it `is_whole`, it holds only the facts that bear on the goal."""
        question = self.form.polynomial(self._ratios(goal))
        if not effort.admits(question):
            return None
        pool = [*conjuncts(self.form.constraints), *self._kernel_bounds(sharp), *cuts]
        known = [(formula, _generators(formula)) for formula in pool if effort.admits(formula)]
        wanted = _generators(question)
        if is_whole:
            wanted = set(range(len(self.ring.generators)))
        elif not wanted:
            wanted = wanted.union(*(held for _, held in known))
        while (linked := wanted.union(*(held for _, held in known if held & wanted))) != wanted:
            wanted = linked
        if len(wanted) > effort.generators:
            return None
        signs = self.form.signs
        ranges: list[Formula] = [Sign(self.ring.context.gen(i), signs[i]) for i in sorted(wanted) if signs[i] != ANY]
        return _Question(question, [formula for formula, held in known if held <= wanted], ranges, wanted)

    def assignment(self, values: Mapping[int, sp.Expr]) -> dict[sp.Expr, sp.Expr]:
        """The solver's values for every generator, those that it never saw included."""
        at = {self.ring.generators[i]: value for i, value in values.items()}
        for index, change in reversed(self.form.changes):
            at[self.ring.generators[index]] = self._value(change, at)
        return at

    def _value(self, ratio: Ratio, at: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
        def total(poly: Poly) -> sp.Expr:
            values = [at[generator] for generator in self.ring.generators]
            terms = poly.terms()
            return sp.Add(
                *(int(c) * sp.Mul(*(v ** int(n) for v, n in zip(values, ns, strict=False))) for ns, c in terms)
            )

        return total(ratio.num) / total(ratio.den)
