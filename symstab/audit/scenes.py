"""What the words and quantities of a claim are worth at one equilibrium."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Self

import sympy as sp

from symstab.audit.assumptions import assumptions_of, names_in
from symstab.audit.formulas import Evaluator, Truth
from symstab.audit.precision import NoValue, Number, close, mp
from symstab.audit.quantities import quantity
from symstab.audit.samples import Sample
from symstab.audit.states import State
from symstab.audit.words.question import Question
from symstab.audit.words.table import READERS
from symstab.model.system import Claim, System
from symstab.symbols import ABOUT_THE_MODEL, CLAIM_NUMBERS, TABLED_WORDS, ComplexRoot, Derived, Said, word_of


class Scene(Evaluator):
    """The words and quantities of claims at an equilibrium, or with no `state` where there is none."""

    def __init__(self, sample: Sample, state: State | None, selection: sp.Basic | None = None) -> None:
        super().__init__(sample.system, {**sample.values, **(state.point if state else {})}, sample.functions)
        self.sample, self.state, self.selection = sample, state, selection

    def _name(self, name: sp.Symbol) -> Number:
        if isinstance(name, Derived) and name.name in CLAIM_NUMBERS:
            if (number := self._read(name)) is None:
                raise NoValue
            return mp.mpf(number)
        if self.state and (isinstance(name, Derived) or self.state.point.get(name)):
            self.blurred = self.blurred or not self.state.is_plain or self.state.evaluate.blurred
        if not isinstance(name, Derived):
            return super()._name(name)
        if self.state is None:
            raise NoValue
        return quantity(self.state, name.quantity, *name.indices)

    def _power(self, base: Number, exponent: Number) -> Number:
        if not (base or exponent):
            raise NoValue  # a claim leaves out 0^0
        return super()._power(base, exponent)

    def varied(self, name: sp.Symbol, value: Number, expr: sp.Expr) -> Self:
        moved = self.at({name: value})
        if name in self.arguments or name in self.system.printed:
            return moved
        ties = (fact for fact in assumptions_of(self.system).on_parameters if isinstance(fact, sp.Eq))
        if any(name in names_in(self.system, fact) for fact in ties):
            raise NoValue  # it cannot move alone
        moved.sample = self.sample.changed({name: value})
        if self.state and is_about_state(self.system, expr):
            moved.state = self.state.followed(name, value)
            moved.values = {**moved.values, **moved.state.point}
        return moved

    def _word(self, word: Derived | Said) -> Truth:
        state, name = self.state, word_of(word)
        if name == "feasible" or (state is None and name not in ABOUT_THE_MODEL):
            return state is not None
        if name in TABLED_WORDS:
            truth = self._read(word)
            return None if truth is None else bool(truth)
        assert state is not None
        if not state.has_jacobian:
            return False if name == "stable" and state.has_infinite_slope else None
        return state.is_stable() if name == "stable" else state.is_unstable()

    def _read(self, word: Derived | Said) -> Truth | Number:
        state = None if word_of(word) in ABOUT_THE_MODEL else self.state
        return _reading(word, self.sample, state, self.selection, mp.dps)


class _ComplexScene(Scene):
    def _power(self, base: Number, exponent: Number) -> Number:
        if mp.im(exponent) or (mp.im(base) and not mp.isint(exponent)):
            raise NoValue
        is_complex = mp.im(base) or (mp.re(base) < 0 and mp.isint(2 * exponent))
        return mp.power(base, exponent) if is_complex else super()._power(mp.re(base), exponent)

    def _function(self, expr: sp.Expr, args: list[Number]) -> Number:
        if any(map(mp.im, args)):
            raise NoValue
        return mp.sqrt(args[0]) if isinstance(expr, ComplexRoot) else super()._function(expr, args)


@lru_cache(maxsize=256)
def _reading(
    word: Derived | Said, sample: Sample, state: State | None, selection: sp.Basic | None, digits: int
) -> Truth | Number:
    if (reader := READERS.get(word_of(word))) is None:
        return None
    argument = word.argument if isinstance(word, Said) else None
    try:
        return reader(
            Question(sample, partial(_is_in, selection), _ComplexScene(sample, state, selection), state, argument)
        )
    except NoValue:
        return None


def is_about_state(system: System, expr: sp.Basic) -> bool:
    return bool(expr.has(Derived) or names_in(system, expr).intersection(system.variables))


def is_selected(claim: Claim, state: State) -> bool:
    return _is_in(claim.selection, state)


def _is_in(selection: sp.Basic | None, state: State) -> bool:
    if selection is None:
        return all(state.point.values())
    scene = Scene(state.sample, state)
    parts = sp.And.make_args(selection)
    for part in parts:
        # An equality is met to within the precision, but a tiny number is not zero.
        is_met = close(scene(part.lhs), scene(part.rhs), 0) if isinstance(part, sp.Eq) else scene.holds(part)
        if not is_met:
            return False
    return True


def is_left_out(state: State, singular: Sequence[sp.Basic]) -> bool:
    scene = Scene(state.sample, state)
    try:
        for side in state.system.printed.values() if singular else ():
            scene(side)
    except NoValue:
        return any(state.evaluate.meets(region) is not False for region in singular)
    return False
