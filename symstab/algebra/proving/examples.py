"""Solutions that the solver gave to earlier questions. One of them often answers the next, in a tenth of the time."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from math import prod

import flint
import sympy as sp

from symstab.algebra.sign_formulas import All, Formula, Sign
from symstab.algebra.terms import Terms, powers_in

_MAX_KEPT = 8


class _Example:
    """A generator that it lacks is 1."""

    def __init__(self, values: Mapping[int, sp.Rational]) -> None:
        self._values = {index: flint.fmpq(value.p, value.q) for index, value in values.items()}
        self._signs: dict[Terms, int] = {}

    def meets(self, formula: Formula) -> bool:
        if not isinstance(formula, Sign):
            return (all if isinstance(formula, All) else any)(map(self.meets, formula.parts))
        if (sign := self._signs.get(terms := Terms.of(formula.value))) is None:
            value = sum(number * self._monomial(monomial) for monomial, number in zip(*terms, strict=True))
            sign = self._signs[terms] = (value > 0) - (value < 0)
        return sign in formula.allowed

    def _monomial(self, monomial: int) -> flint.fmpq:
        return prod(self._values.get(index, 1) ** power for index, power in powers_in(monomial).items())


class Examples:
    def __init__(self) -> None:
        self._kept: deque[_Example] = deque(maxlen=_MAX_KEPT)

    def __bool__(self) -> bool:
        return bool(self._kept)

    def keep(self, values: Mapping[int, sp.Expr]) -> None:
        if all(value.is_Rational for value in values.values()):
            self._kept.appendleft(_Example(values))

    def meet(self, formula: Formula) -> bool:
        """Whether one of them does, by exact arithmetic. False says nothing."""
        return any(example.meets(formula) for example in tuple(self._kept))
