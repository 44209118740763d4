"""The Jacobian on a branch, also where plain differentiation would give 0/0 or meet a kink."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from symstab.algebra.collecting import cost
from symstab.algebra.forms import factored, is_undefined, is_zero, normal_kernels, tidy
from symstab.algebra.pieces import NONSMOOTH, switch, switches_in
from symstab.analysis.premises import premises
from symstab.analysis.records import Branch
from symstab.model.system import System

_ROUGH = sp.Dummy("rough")  # the rate of change of something that is not differentiable


@lru_cache(maxsize=256)
def jacobian_at(system: System, branch: Branch) -> sp.ImmutableMatrix | None:
    """The Jacobian with the branch's zeros put in and its other variables kept; None if there is none.

    At the edge of the state space only the inward directions count, so max(0, u) has a derivative where u
    vanishes along the edge. An entry may hold 0**(n - 1): zero if n > 1, and no derivative if n < 1.
    """
    expansion, rows = _Expansion(system, branch), []
    for side, x in zip(branch.rhs, system.variables, strict=True):
        row = expansion.gradient(side, x)
        if row is None:  # a removable singularity, as in P*(N/P - b)
            row = expansion.gradient(factored(side, premises(system).ranges), x)
        if row is None:
            return None
        rows.append(row)
    return sp.ImmutableMatrix(rows)


def zero_powers(expr: sp.Basic) -> set[sp.Expr]:
    return {node for node in expr.atoms(sp.Pow) if node.base == 0}


class _Expansion:
    """Values and rates of change along a direction, by forward differentiation."""

    def __init__(self, system: System, branch: Branch) -> None:
        self.system, self.point, self.ranges = system, dict(branch.point), premises(system).ranges
        self.facts = premises(system).given(branch.facts)
        self.steps = {x: sp.Dummy(real=True) for x in system.variables}
        self.inward = [self.steps[x] for x, value in self.point.items() if value == 0 and system.range_of(x) != "real"]

    def gradient(self, side: sp.Expr, variable: sp.Symbol) -> list[sp.Expr] | None:
        try:
            value, rate = self.expand(side)
        except ZeroDivisionError:
            return None
        steps = list(self.steps.values())
        row = [rate.diff(step) for step in steps]
        if rate.has(_ROUGH) or value.has(*steps, _ROUGH) or any(entry.has(*steps) for entry in row):
            return None
        # A step function may take another value beside the point than on it.
        rest = value - (self.point[variable] if self.system.kind == "map" else 0)
        if side.has(sp.Heaviside, sp.sign, sp.Piecewise) and not self._vanishes(rest):
            return None
        row = [normal_kernels(entry, self.ranges) for entry in row]
        return None if any(map(is_undefined, row)) else row

    def _vanishes(self, value: sp.Expr) -> bool:
        return value == 0 or (0 in self.ranges.signs(value) and is_zero(value.xreplace(self.point), self.ranges))

    def expand(self, expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        if expr in self.steps:
            return sp.S.Zero if self.point[expr] == 0 else expr, self.steps[expr]
        if not expr.has(*self.steps):
            return expr, sp.S.Zero
        if isinstance(expr, NONSMOOTH):
            return self._kink(expr)
        values, rates = zip(*map(self.expand, expr.args), strict=True)
        if expr.is_Add:
            return sp.Add(*values), sp.Add(*rates)
        if expr.is_Mul:
            return self._product(values, rates)
        if expr.is_Pow and not (expr.exp.is_Integer and expr.exp > 0) and self._vanishes(values[0]):
            return sp.S.Zero, self._power_at_zero(values[1], rates[0])
        if is_undefined(value := expr.func(*values)):
            raise ZeroDivisionError
        if expr.is_Pow:
            (base, exponent), (base_rate, exponent_rate) = values, rates
            return value, exponent * base ** (exponent - 1) * base_rate + (
                exponent_rate and value * sp.log(base) * exponent_rate
            )
        slots = [sp.Dummy(real=True) for _ in values]
        generic, back = expr.func(*slots), dict(zip(slots, values, strict=True))
        return value, sp.Add(
            *(generic.diff(s).xreplace(back) * rate for s, rate in zip(slots, rates, strict=True) if rate)
        )

    def _product(self, values: tuple[sp.Expr, ...], rates: tuple[sp.Expr, ...]) -> tuple[sp.Expr, sp.Expr]:
        zero_rates = [rate for value, rate in zip(values, rates, strict=True) if value == 0]
        if len(zero_rates) > 1 and all(rate.has(_ROUGH) or zero_powers(rate) for rate in zero_rates):
            return sp.S.Zero, _ROUGH  # sqrt(N*P) has partial derivatives at the origin, but no linearisation
        return sp.Mul(*values), sp.Add(*(sp.Mul(*values[:i], rate, *values[i + 1 :]) for i, rate in enumerate(rates)))

    def _power_at_zero(self, exponent: sp.Expr, base_rate: sp.Expr) -> sp.Expr:
        if self.facts.sign(exponent) != 1:
            raise ZeroDivisionError
        sign = self.facts.sign(exponent - 1)
        if sign == -1 or base_rate.has(_ROUGH) or zero_powers(base_rate):
            return _ROUGH
        if sign == 1:
            return sp.S.Zero
        return base_rate * 0 ** (exponent - 1) if base_rate else _ROUGH

    def _per(self, rate: sp.Expr, step: sp.Symbol) -> sp.Expr:
        return tidy(rate.xreplace(dict.fromkeys(self.steps.values(), sp.S.Zero) | {step: sp.S.One}), self.ranges)

    def _kink(self, node: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """Every switch left in a branch's equations is at its switching point."""
        selector, pieces = switch(node)
        test = factored(self.expand(selector)[1], self.ranges)
        (above, rise), (below, fall) = self.expand(pieces[1]), self.expand(pieces[-1])
        continuous = self._vanishes(above - below)
        if continuous and is_zero(rise - fall, self.ranges):
            return above, rise
        steps = [step for step in self.steps.values() if test.has(step)]
        if len(steps) == 1 and steps[0] in self.inward and not switches_in([test]) and not test.has(_ROUGH):
            slope = self._per(test, steps[0])
            if sign := self.facts.sign(slope):
                # Along the edge itself the node keeps its value on the kink, which only continuity makes the same.
                if (
                    continuous
                    or len(self.steps) == 1
                    or self._vanishes(self.expand(pieces[0])[0] - (above if sign > 0 else below))
                ):
                    return (above, rise) if sign > 0 else (below, fall)
            elif isinstance(node, sp.Max | sp.Min | sp.Abs) and len(node.args) <= 2:
                extreme = sp.Min if isinstance(node, sp.Min) else sp.Max
                base, other = sorted((rise, fall), key=cost)
                return above, base + steps[0] * extreme(0, self._per(other - base, steps[0]))
        if continuous:
            return above, sp.Max(*self.steps.values(), 0)  # bounded, so it drops out of a product with a zero
        return sp.Heaviside(sum(self.steps.values())), sp.S.Zero
