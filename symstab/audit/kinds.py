"""What the auditor needs to know of flows and maps. It does not ask the kind object, which the engine relies on."""

from __future__ import annotations

from collections.abc import Callable
from typing import assert_never

import sympy as sp

from symstab.audit.calculus import Vector, slopes
from symstab.audit.precision import Number, mp
from symstab.model.kinds import FlowKind, MapKind
from symstab.model.system import System


class ContinuousTime:
    at_rest = 0  # the eigenvalue of a perturbation that stays as it is

    def residual(self, side: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        return side

    def growth(self, eigenvalue: Number) -> Number:
        return mp.re(eigenvalue)

    def frequency(self, eigenvalue: Number) -> Number:
        return mp.im(eigenvalue)

    def second_harmonic(self, eigenvalue: Number) -> Number:
        return 2 * eigenvalue

    def effect_on_growth(self, shift: Number, eigenvalue: Number) -> Number:
        """Up to a positive factor, of this shift in a critical eigenvalue."""
        return mp.re(shift)

    def keeps_sign(self, entry: Number, on_diagonal: bool) -> bool:
        """Whether this entry of a matrix leaves populations nonnegative."""
        return on_diagonal or bool(entry >= 0)

    def change(self, after: Callable[[Number], Vector]) -> Vector:
        """How quantities that are now zero change, given their values after a move along the residuals."""
        return slopes(after, mp.zero)


class DiscreteTime:
    at_rest = 1

    def residual(self, side: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        return sp.Add(side, -variable, evaluate=False)

    def growth(self, eigenvalue: Number) -> Number:
        return abs(eigenvalue) - 1

    def frequency(self, eigenvalue: Number) -> Number:
        return mp.function("arg", eigenvalue)

    def second_harmonic(self, eigenvalue: Number) -> Number:
        return eigenvalue**2

    def effect_on_growth(self, shift: Number, eigenvalue: Number) -> Number:
        return mp.re(shift / eigenvalue)

    def keeps_sign(self, entry: Number, on_diagonal: bool) -> bool:
        return bool(entry >= 0)

    def change(self, after: Callable[[Number], Vector]) -> Vector:
        return after(mp.one)


def time_of(system: System) -> ContinuousTime | DiscreteTime:
    match system.kind:
        case FlowKind():
            return ContinuousTime()
        case MapKind():
            return DiscreteTime()
        case _:
            assert_never(system.kind)
