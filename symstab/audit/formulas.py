"""Formulas and conditions evaluated node by node, with the model's definitions as typed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Self, TypeAlias

import sympy as sp
from gmpy2 import fsum, get_exp
from sympy.logic.boolalg import BooleanAtom

from symstab.audit.calculus import limit, slope
from symstab.audit.nodes import Node, is_gate, node_of
from symstab.audit.precision import NoValue, Number, close, mp, power_of_ten
from symstab.model.system import System
from symstab.symbols import Applied, Derived, Diff, Lim, Rounds, Said, symbol

Values = Mapping[sp.Symbol, Number]
Function: TypeAlias = sp.Lambda | Callable[..., Number]
Truth = bool | None  # None where the precision does not decide

_NOISE_BITS = 20  # a sum that cancels to within this many bits of the precision is zero
_BLUR_BITS = 100  # a term this much smaller than another may be lost in their sum
_TIE_SHARE = 0.7  # of the digits; a root or a slope is good to more than this
_SATURATION = 60  # beyond this argument, tanh and the like are hard to tell from their limits
_MAX_EXPONENT_BITS = 1000  # of the exponent of a power, beyond which mpmath would run out of time or memory
_ALLOWED_SIGNS = {"==": {0}, "!=": {-1, 1}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}}
ELEMENTARY = frozenset(
    {"exp", "log"}
    | {arc + name + h for arc in ("", "a") for name in ("sin", "cos", "tan", "cot", "sec", "csc") for h in ("", "h")}
)


def negation(truth: Truth) -> Truth:
    return None if truth is None else not truth


def conjunction(truths: Iterable[Truth]) -> Truth:
    """It reads no further than the first that is false."""
    whole: Truth = True
    for truth in truths:
        if truth is None:
            whole = None
        elif not truth:
            return False
    return whole


class Evaluator:
    """Values at one point. It is `blurred` once something was computed that could hide a tiny difference."""

    def __init__(self, system: System, values: Values, functions: Mapping[str, Function]) -> None:
        self.system, self.values, self.functions = system, values, functions
        self.blurred = False
        self.arguments: Values = {}
        self.known: dict[Node, Number] = {}
        self._for_relations: dict[int, Evaluator] = {}  # by precision

    def at(self, changes: Values) -> Self:
        """The same, with some values changed and nothing remembered."""
        moved = self._copy()
        moved.values, moved.known, moved.blurred = {**self.values, **changes}, {}, False
        if self.arguments.keys() & changes.keys():
            moved.values = self.values
            moved.arguments = {**self.arguments, **changes}
        return moved

    def _copy(self) -> Self:
        twin = object.__new__(type(self))  # `copy.copy` takes five times as long
        twin.__dict__ = self.__dict__ | {"_for_relations": {}}
        return twin

    def __call__(self, expr: sp.Expr) -> Number:
        return self.value(node_of(expr))

    def value(self, node: Node) -> Number:
        known = self.known
        if node in known:
            return known[node]
        kind = node.kind
        if kind == "product":
            value = node.number
            for factor in node.args:
                value *= known[factor] if factor in known else self.value(factor)
            if value != value:
                raise NoValue
        elif kind == "sum":
            terms = []
            for term in node.args:
                terms.append(known[term] if term in known else self.value(term))
            value = self._sum(terms)
        elif kind == "name":
            value = self._name(node.expr)
        elif kind == "whole power":
            base, exponent = self.value(node.args[0]), node.number
            if exponent < 0 and base == 0:
                raise NoValue
            value = mp.one / base if exponent == -1 else base**exponent
        elif kind == "integer":
            value = node.number
        elif kind == "fraction":
            value = node.number / node.expr.q
        else:
            value = self._gated_product(node.args) if kind == "gated product" else self._other(node.expr)
        known[node] = value
        return value

    def _other(self, expr: Any) -> Number:
        if expr.is_Pow:
            return self._power(*map(self, expr.args))
        if isinstance(expr, Applied):
            return self.call(expr.base, [self(arg) for arg in expr.args], expr.orders)
        if isinstance(expr, Diff | Lim):
            self.blurred = True
            return self._derivative(*expr.args) if isinstance(expr, Diff) else self._limit(*expr.args)
        if isinstance(expr, sp.Piecewise):
            return self._piece(expr)
        if expr.is_Atom or isinstance(expr, sp.CRootOf):
            return _constant(expr)
        return self._function(expr, [self(arg) for arg in expr.args])

    def _name(self, name: sp.Symbol) -> Number:
        if self.arguments and name in self.arguments:
            return self.arguments[name]
        if (value := self.values.get(name)) is not None:
            return value
        if name in self.system.definitions:
            return self._within({})(self.system.definitions[name])
        if type(name) is not sp.Symbol and symbol(name.name) in self.values:
            return self.values[symbol(name.name)]  # a starred variable
        raise NoValue

    def _within(self, arguments: Values) -> Callable[[sp.Expr], Number]:
        if not (arguments or self.arguments):
            return self
        inner = self._copy()
        inner.arguments, inner.known = arguments, {}

        def value(expr: sp.Expr) -> Number:
            result = inner(expr)
            self.blurred = self.blurred or inner.blurred
            return result

        return value

    def _sum(self, terms: list[Number]) -> Number:
        try:
            total, sizes = fsum(terms), sorted(map(get_exp, filter(None, terms)))
            size = get_exp(total)
        except TypeError:  # a term is complex, or far
            total, sizes = mp.fsum(terms), sorted(mp.mag(term) for term in terms if term != 0)
            size = mp.mag(total)
        if total != total:
            raise NoValue
        if not sizes:
            return total
        if sizes[-1] - sizes[0] > _BLUR_BITS:
            self.blurred = True
        cancelled = sizes[-1] - size
        is_noise = cancelled > _NOISE_BITS and cancelled > mp.prec - _NOISE_BITS and mp.isfinite(total)
        return mp.zero if is_noise else total

    def _gated_product(self, factors: Sequence[Node]) -> Number:
        for gate in filter(is_gate, factors):
            with suppress(NoValue):
                if not self.value(gate):
                    return mp.zero
        if mp.isnan(product := mp.fprod(map(self.value, factors))):
            raise NoValue
        return product

    def _power(self, base: Number, exponent: Number) -> Number:
        if (not base and exponent < 0) or mp.mag(exponent) > _MAX_EXPONENT_BITS:
            raise NoValue
        if base < 0 and not mp.isint(exponent):
            raise NoValue
        self.blurred = self.blurred or (bool(exponent) and mp.mag(exponent) < -_BLUR_BITS)
        return mp.power(base, exponent)

    def _piece(self, expr: sp.Piecewise) -> Number:
        for value, condition in expr.args:
            taken = self.holds(condition)
            if taken is None:
                raise NoValue
            if taken:
                return self(value)
        raise NoValue

    def _function(self, expr: sp.Expr, args: list[Number]) -> Number:
        x, name = args[0], type(expr).__name__
        if isinstance(expr, sp.Max | sp.Min):
            return max(args) if isinstance(expr, sp.Max) else min(args)
        if isinstance(expr, sp.Heaviside):
            return args[1] if not x else mp.mpf(x > 0)
        if isinstance(expr, sp.Abs | sp.sign):
            return abs(x) if isinstance(expr, sp.Abs) else mp.sign(x)
        if isinstance(expr, sp.DiracDelta) and x:
            return mp.zero
        if name not in ELEMENTARY or (name != "log" and mp.mag(x) > _MAX_EXPONENT_BITS):
            raise NoValue
        if x and name != "log" and (abs(x) > _SATURATION or mp.mag(x) < -_BLUR_BITS):
            self.blurred = True
        try:
            value = mp.function(name, x)
        except (ZeroDivisionError, ValueError):
            raise NoValue from None
        if mp.im(value) or not mp.isfinite(value):
            raise NoValue
        return mp.re(value)

    def call(self, name: str, args: list[Number], orders: Sequence[int]) -> Number:
        for i, order in enumerate(orders):
            if order:
                self.blurred = True
                lower = [n - (j == i) for j, n in enumerate(orders)]
                return slope(lambda u: self.at({}).call(name, [*args[:i], u, *args[i + 1 :]], lower), args[i])  # noqa: B023
        function = self.system.functions.get(name, self.functions.get(name))
        if function is None:
            raise NoValue
        if isinstance(function, sp.Lambda):
            return self._within(dict(zip(function.variables, args, strict=True)))(function.expr)
        return function(*args)

    def varied(self, name: sp.Symbol, value: Number, expr: sp.Expr) -> Self:
        """The point reached when a derivative or limit of `expr` moves `name`."""
        return self.at({name: value})

    def _derivative(self, expr: sp.Expr, name: sp.Symbol) -> Number:
        if name in self.system.definitions:
            raise NoValue
        return slope(lambda value: self.varied(name, value, expr)(expr), self(name))

    def _limit(self, expr: sp.Expr, name: sp.Symbol, point: sp.Expr) -> Number:
        end = self(point)
        sides = (1,) if not end and self.system.range_of(name) != "real" else (1, -1)
        return limit(lambda value: self.varied(name, value, expr)(expr), end, sides)

    def holds(self, condition: sp.Basic) -> Truth:
        """Raises NoValue if a relation that is needed has no value."""
        if isinstance(condition, bool | BooleanAtom):
            return bool(condition)
        if condition.is_Relational:
            return self._relation(condition)
        if isinstance(condition, Rounds):
            value, printed, unit = map(self, condition.args)
            gap = abs(value - printed)
            return None if close(gap, unit / 2, 0) else bool(gap < unit / 2)
        if isinstance(condition, Derived | Said):
            return self._word(condition)
        if isinstance(condition, sp.Not):
            return negation(self.holds(condition.args[0]))
        if isinstance(condition, sp.Implies):
            supposed = self.holds(condition.args[0])
            if supposed is False:
                return True
            return negation(conjunction([supposed, negation(self.holds(condition.args[1]))]))
        truths = [self.holds(part) for part in condition.args]
        if isinstance(condition, sp.And):
            return conjunction(truths)
        if isinstance(condition, sp.Or):
            return negation(conjunction([negation(truth) for truth in truths]))
        if isinstance(condition, sp.Equivalent):
            return False if True in truths and False in truths else conjunction([t is not None or None for t in truths])
        raise NoValue

    def meets(self, condition: sp.Basic) -> Truth:
        """The truth of a condition of the engine's, in which a relation that has no value is false."""
        if isinstance(condition, sp.And):
            return conjunction(map(self.meets, condition.args))
        if isinstance(condition, sp.Or):
            return negation(conjunction(negation(self.meets(part)) for part in condition.args))
        try:
            return self.holds(condition)
        except NoValue:
            return False

    def _word(self, word: Derived | Said) -> Truth:
        raise NoValue

    def _relation(self, relation: Any) -> Truth:
        # The relations of a condition have many parts in common.
        if (shared := self._for_relations.get(mp.prec)) is None:
            shared = self._for_relations[mp.prec] = self.at({})
        left, right = shared(relation.lhs), shared(relation.rhs)
        allowed = _ALLOWED_SIGNS[relation.rel_op]
        if not close(left, right):
            return (1 if left > right else -1) in allowed
        fresh = self.at({})  # only what blurs this relation counts
        left, right = fresh(relation.lhs), fresh(relation.rhs)
        agrees = left == right or abs(left - right) < abs(left) * power_of_ten(-_TIE_SHARE * mp.dps)
        is_exact = mp.isinf(left) or (agrees and not fresh.blurred)
        return 0 in allowed if is_exact else None


def _constant(expr: sp.Expr) -> Number:
    if expr in (sp.oo, -sp.oo):
        return mp.inf if expr is sp.oo else -mp.inf
    value = expr.evalf(mp.dps)
    if not value.is_Float:
        raise NoValue
    return mp.mpf(value)
