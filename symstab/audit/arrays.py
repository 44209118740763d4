"""The same formulas in floating point over arrays, which only serves to find starting points."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np
import sympy as sp

from symstab.audit.formulas import ELEMENTARY, Function
from symstab.audit.nodes import Node, is_gate, node_of
from symstab.model.system import System
from symstab.symbols import Applied, Partial, symbol

_STEP = 1e-4  # of a central difference; coarse, since the search differentiates the result again
_FLOAT_BITS = 1000  # of a number that cannot overflow
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin"}


def _elementary(name: str) -> Callable[[Any], Any]:
    is_inverse = name.startswith("a")
    stem, suffix = name[is_inverse : 3 + is_inverse], name[3 + is_inverse :]
    function = getattr(np, ("arc" if is_inverse else "") + _RECIPROCALS.get(stem, stem) + suffix)
    if stem not in _RECIPROCALS:
        return function
    return (lambda x: function(1 / x)) if is_inverse else (lambda x: 1 / function(x))


class ArrayEvaluator:
    """What has no value, or cannot be computed this way, is nan."""

    def __init__(self, system: System, values: Mapping[sp.Symbol, Any], functions: Mapping[str, Function]) -> None:
        self.system, self.values, self.functions = system, values, functions
        self._outer: ArrayEvaluator | None = None  # where a function was called
        self._known: dict[Node, Any] = {}

    def __call__(self, expr: sp.Expr) -> Any:
        return self._value(node_of(expr))

    def _value(self, node: Node) -> Any:
        known, kind = self._known, node.kind
        if node in known:
            return known[node]
        parts = [known[part] if part in known else self._value(part) for part in node.args]
        if kind == "product":
            value = reduce(mul, parts if node.number == 1 else [float(node.number), *parts])
        elif kind == "sum":
            value = reduce(add, parts)
        elif kind == "name":
            value = self._name(node.expr)
        elif kind == "whole power":
            value = reduce(mul, parts * abs(node.number))  # much quicker than NumPy's power
            value = value if node.number > 0 else np.divide(1.0, value)
        elif kind == "gated product":
            value = reduce(mul, parts)
            for gate in filter(is_gate, node.args):
                value = np.where(known[gate] == 0, 0.0, value)
        else:
            value = self._other(node.expr)
        known[node] = value
        return value

    def _name(self, name: sp.Symbol) -> Any:
        if (value := self.values.get(name)) is not None:
            return value
        if name in self.system.definitions:
            return (self._outer or self)(self.system.definitions[name])
        return self.values.get(symbol(name.name), np.nan)

    def _other(self, expr: Any) -> Any:
        if expr.is_Rational and max(expr.p.bit_length(), expr.q.bit_length()) < _FLOAT_BITS:
            return np.float64(expr.p / expr.q)
        if expr.is_Atom:
            return np.float64(expr) if expr.is_extended_real else np.nan
        if not all(isinstance(arg, sp.Expr) for arg in expr.args):
            return np.nan
        if isinstance(expr, Partial):
            return self._partial(*expr.args)
        args = [self(arg) for arg in expr.args]
        if isinstance(expr, Applied):
            return self._call(expr.base, args, expr.orders)
        if isinstance(expr, sp.Max | sp.Min):
            return reduce(np.maximum if isinstance(expr, sp.Max) else np.minimum, args)
        name = type(expr).__name__
        if name in ("Pow", "Heaviside", "Abs", "sign"):
            return getattr(np, "power" if expr.is_Pow else name.lower())(*args)
        return _elementary(name)(*args) if name in ELEMENTARY else np.nan

    def _partial(self, expr: sp.Expr, name: sp.Symbol) -> Any:
        x = self(name)
        h = _STEP * (np.abs(x) + _STEP)
        up, down = (ArrayEvaluator(self.system, {**self.values, name: x + s}, self.functions)(expr) for s in (h, -h))
        return (up - down) / (2 * h)

    def _call(self, name: str, args: list[Any], orders: Sequence[int]) -> Any:
        for i, order in enumerate(orders):
            if order:
                lower, h = [n - (j == i) for j, n in enumerate(orders)], _STEP * (np.abs(args[i]) + _STEP)
                up, down = (self._call(name, [*args[:i], args[i] + s, *args[i + 1 :]], lower) for s in (h, -h))
                return (up - down) / (2 * h)
        function = self.system.functions.get(name, self.functions.get(name))
        if not isinstance(function, sp.Lambda):
            return np.nan
        arguments = dict(zip(function.variables, args, strict=True))
        outer = self._outer or self
        inner = ArrayEvaluator(self.system, {**outer.values, **arguments}, self.functions)
        inner._outer = outer
        return inner(function.expr)
