"""Values and first-order changes at an equilibrium, by forward differentiation.

A part with an infinite slope, a kink or a jump has no first-order change, and times zero it need not give zero:
sqrt(x)*sqrt(x) has the slope 1. So each part also carries the order to which its change is known to vanish, and is
neglected only in a term of an order above the first.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property, reduce
from math import factorial, lcm
from typing import NamedTuple

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.normalise import factored, is_undefined, is_zero, substitute, tidy
from symstab.algebra.piecewise import NONSMOOTH, switch, switches_in
from symstab.algebra.proving.facts import Facts
from symstab.algebra.sign_formulas import NONNEGATIVE, ZERO, Sign
from symstab.analysis.assumptions import assumed_facts
from symstab.analysis.equilibria.quantities import starred_facts
from symstab.analysis.records import Branch
from symstab.model.system import System
from symstab.symbols import Applied

_MAX_ROOT_INDEX = 6
_MAX_ROOTED_COST = 60
_STEEP_SOMEWHERE = (sp.asin, sp.acos, sp.acosh, sp.asec, sp.acsc, sp.asech)


class NoValue(ArithmeticError):
    """The expression is not shown to be bounded near the point."""


class Order(NamedTuple):
    """A change is O(h**power) for a step of size h, and if `strict` also O(h**p) for some larger p."""

    power: sp.Expr
    strict: bool = False

    def plus(self, other: Order) -> Order:
        return Order(self.power + other.power, self.strict or other.strict)

    def times(self, other: Order) -> Order:
        """The order of a power, given a lower bound on its exponent."""
        if self.power is sp.oo:
            return self
        return Order(self.power * other.power, self > _JUMP and (self.strict or other.strict))


_JUMP, _LINEAR, _CONSTANT = Order(sp.S.Zero), Order(sp.S.One), Order(sp.oo)


class Jet(NamedTuple):
    value: sp.Expr
    rate: sp.Expr = sp.S.Zero  # linear in the steps
    order: Order = _CONSTANT  # of the whole change, whatever the exponents
    needs: frozenset[sp.Expr] | None = frozenset()  # `rate` holds if these exponents are at least 1; None if never


def _total(value: sp.Expr, terms: Iterable[Jet]) -> Jet:
    """The jet whose change is the sum of these changes."""
    terms = list(terms)
    order = min((term.order for term in terms), default=_CONSTANT)
    kept = [term for term in terms if term.order <= _LINEAR]
    return Jet(value, sp.Add(*(term.rate for term in kept)), order, _needs(kept))


def _needs(jets: Iterable[Jet]) -> frozenset[sp.Expr] | None:
    found: frozenset[sp.Expr] = frozenset()
    for jet in jets:
        if jet.needs is None:
            return None
        found |= jet.needs
    return found


def _cross(first: Jet, second: Jet) -> Jet:
    """The product of two changes."""
    return Jet(sp.S.Zero, sp.S.Zero, first.order.plus(second.order), _needs([first, second]))


def _rough(value: sp.Expr, order: Order) -> Jet:
    return _total(value, [Jet(value, sp.S.Zero, order, None)])


class Expansion:
    def __init__(self, system: System, branch: Branch) -> None:
        self.system, self.branch = system, branch
        self.point, self.ranges = dict(branch.point), assumed_facts(system).ranges
        self.steps = {x: sp.Dummy(real=True) for x in system.variables}
        self.inward = [x for x, value in self.point.items() if value == 0 and system.range_of(x) != "real"]

    @cached_property
    def facts(self) -> Facts:
        return starred_facts(self.system, self.branch)

    def vanishes(self, value: sp.Expr) -> bool:
        if value == 0 or 0 not in self.ranges.signs(value):
            return bool(value == 0)
        if is_zero(value.xreplace(self.point), self.ranges):
            return True
        return bool(self.branch.where or self.branch.coincidences) and self.facts.proves(Sign(value, ZERO))

    def of(self, expr: sp.Expr) -> Jet:
        if expr in self.steps:
            return Jet(sp.S.Zero if self.point[expr] == 0 else expr, self.steps[expr], _LINEAR)
        if not expr.has(*self.steps):
            if switches_in([expr]) or not is_undefined(expr):
                return Jet(expr)
            raise NoValue
        jet = self._kink(expr) if isinstance(expr, NONSMOOTH) else self._composed(expr, list(map(self.of, expr.args)))
        if jet.needs is None:
            return self._in_a_root(expr) or jet
        return jet

    def _composed(self, expr: sp.Expr, parts: list[Jet]) -> Jet:
        values = [part.value for part in parts]
        if expr.is_Add:
            return _total(sp.Add(*values), parts)
        if expr.is_Mul:
            return reduce(self._product, sorted(parts, key=lambda part: part.value != 0))
        whole_power = expr.is_Pow and expr.exp.is_Integer and expr.exp > 0
        if whole_power and values[0] == 0:
            order = parts[0].order.times(Order(expr.exp))
            return _total(sp.S.Zero, [Jet(sp.S.Zero, sp.S.Zero, order, parts[0].needs)])
        if expr.is_Pow and not whole_power and self.vanishes(values[0]):
            return self._power_at_zero(*parts)
        value, jumps = expr.func(*values), any(part.order == _JUMP for part in parts)
        if is_undefined(value) or (jumps and not (whole_power or isinstance(expr, sp.exp))):
            raise NoValue
        slopes = self._slopes(expr, values)
        moving = [(slope, part) for slope, part in zip(slopes, parts, strict=True) if part.order != _CONSTANT]
        if isinstance(expr, _STEEP_SOMEWHERE) and is_undefined(substitute(slopes[0], self.point, self.ranges)):
            return _rough(value, parts[0].order.times(Order(sp.S.Half)))
        terms = [term for slope, part in moving for term in (self._scaled(slope, part), _cross(part, part))]
        return _total(value, terms)

    def _slopes(self, expr: sp.Expr, values: list[sp.Expr]) -> list[sp.Expr]:
        if expr.is_Pow:
            base, exponent = values
            growth = base**exponent * sp.log(base) if expr.exp.has(*self.steps) else sp.S.Zero
            return [exponent * base ** (exponent - 1), growth]
        slots = [sp.Dummy(real=True) for _ in values]
        generic, back = expr.func(*slots), dict(zip(slots, values, strict=True))
        return [generic.diff(slot).xreplace(back) for slot in slots]

    def _scaled(self, factor: sp.Expr, jet: Jet) -> Jet:
        """The change of `jet` times a constant."""
        if factor == 0 or (jet.needs != frozenset() and self.vanishes(factor)):
            return Jet(sp.S.Zero)
        return jet._replace(rate=factor * jet.rate)

    def _product(self, first: Jet, second: Jet) -> Jet:
        cross = _cross(first, second)
        # In x^m/(1 + x^n) the second factor need only be continuous. Factors that vanish come first.
        if first.value == 0 and second.order > _JUMP and 0 not in self.ranges.signs(second.value):
            cross = cross._replace(needs=first.needs)
        terms = self._scaled(first.value, second), self._scaled(second.value, first), cross
        return _total(first.value * second.value, terms)

    def _power_at_zero(self, base: Jet, exponent: Jet) -> Jet:
        power = exponent.value
        if self.facts.sign(power) != 1 or exponent.order == _JUMP:
            raise NoValue
        steady = exponent.order == _CONSTANT
        if power.is_Rational and steady:
            least = Order(power)
        elif self.facts.sign(power - 1) == 1:
            least = Order(sp.S.One, strict=True)
        elif steady and self.facts.proves(Sign(power - 1, NONNEGATIVE)):
            least = _LINEAR
        else:
            least = Order(sp.S.Zero, strict=True)
        order = base.order.times(least)
        if order > _LINEAR or not steady or base.needs != frozenset() or self.facts.sign(power - 1) == -1:
            return _rough(sp.S.Zero, order)
        return Jet(sp.S.Zero, base.rate * 0 ** (power - 1), order, frozenset({power}))

    def _in_a_root(self, expr: sp.Expr) -> Jet | None:
        """By Taylor's theorem in s, if `expr` is smooth in a root s of one absent variable."""
        powers = [node for node in expr.atoms(sp.Pow) if not node.exp.is_Integer and node.base.has(*self.inward)]
        rooted = [x for x in self.inward if any(_is_monomial_root(node, x) for node in powers)]
        if len(rooted) != 1 or cost(expr) > _MAX_ROOTED_COST or switches_in([expr]) or expr.has(Applied):
            return None
        (x,) = rooted
        roots = [node for node in powers if _is_monomial_root(node, x)]
        index = lcm(*(node.exp.q for node in roots))
        if index > _MAX_ROOT_INDEX:
            return None
        # From here on x stands for its root.
        smooth = expr.xreplace({x: x**index} | {n: (n.base / x) ** n.exp * x ** (n.exp * index) for n in roots})
        singular = (node for node in smooth.atoms(sp.Pow) if not (node.exp.is_Integer and node.exp > 0))
        zeros = {y: value for y, value in self.point.items() if value == 0}
        if smooth.has(*_STEEP_SOMEWHERE) or any(self.vanishes(node.base.xreplace(zeros)) for node in singular):
            return None
        along = self.of(smooth.xreplace({x: sp.S.Zero}))
        for _ in range(1, index):
            smooth = smooth.diff(x)
            if not is_zero(smooth.xreplace({x: sp.S.Zero}), self.ranges):
                return None
        slope = smooth.diff(x).xreplace(zeros) / factorial(index)
        return _total(along.value, [along, Jet(sp.S.Zero, slope * self.steps[x], _LINEAR)])

    def _per(self, rate: sp.Expr, step: sp.Symbol) -> sp.Expr:
        return tidy(rate.xreplace(dict.fromkeys(self.steps.values(), sp.S.Zero) | {step: sp.S.One}), self.ranges)

    def _kink(self, node: sp.Expr) -> Jet:
        """Every switch left in a branch's equations is at its switching point."""
        selector, pieces = switch(node)
        test, above, below = self.of(selector), self.of(pieces[1]), self.of(pieces[-1])
        continuous = not isinstance(node, sp.Heaviside | sp.sign) and self.vanishes(above.value - below.value)
        order = min(above.order, below.order) if continuous else _JUMP
        if _needs([test, above, below]) != frozenset():
            return _rough(above.value, order)
        if continuous and is_zero(above.rate - below.rate, self.ranges):
            return above._replace(order=order)
        rate = factored(test.rate, self.ranges)
        moved = [x for x, step in self.steps.items() if rate.has(step)]
        if len(moved) == 1 and moved[0] in self.inward and not switches_in([rate]):
            step = self.steps[moved[0]]
            if sign := self.facts.sign(self._per(rate, step)):
                taken = above if sign > 0 else below
                if continuous:
                    return taken._replace(order=order)
                if self._steps_at_once(selector, moved[0], self.of(pieces[0]).value - taken.value):
                    return taken
            elif isinstance(node, sp.Max | sp.Min | sp.Abs) and len(node.args) <= 2:
                extreme = sp.Min if isinstance(node, sp.Min) else sp.Max
                base, other = sorted((above.rate, below.rate), key=cost)
                return Jet(above.value, base + step * extreme(0, self._per(other - base, step)), order)
        return _rough(above.value, order)

    def _steps_at_once(self, selector: sp.Expr, x: sp.Symbol, gap: sp.Expr) -> bool:
        """Whether a step has one value at every other state nearby. Along the edge it keeps that on the kink."""
        if len(self.steps) == 1:
            return True
        return self.vanishes(gap) and is_zero(selector.xreplace({x: sp.S.Zero}), self.ranges)


def _is_monomial_root(power: sp.Expr, x: sp.Symbol) -> bool:
    """As sqrt(a*x) is."""
    return bool(power.exp.is_Rational and power.exp > 0 and power.base.has(x) and not (power.base / x).has(x))
