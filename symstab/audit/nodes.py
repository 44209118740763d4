"""Formulas as the evaluators walk them: each part is sorted by kind once, and is hashed by its identity."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, Literal

import sympy as sp
from gmpy2 import mpfr

Kind = Literal["name", "integer", "fraction", "sum", "product", "gated product", "whole power", "other"]

_LOW_POWER = 8
_LEAST_BITS = 53


class Node:
    """`args` are the terms of a sum, the factors of a product or the base of a whole power.

    `number` is the exponent of that power, the whole coefficient of a product with no gate, or a constant's numerator.
    """

    __slots__ = ("args", "expr", "kind", "number")

    def __init__(self, expr: Any, kind: Kind, args: tuple[sp.Expr, ...] = (), number: Any = None) -> None:
        self.expr, self.kind, self.args, self.number = expr, kind, tuple(map(node_of, args)), number


@lru_cache(maxsize=50_000)
def node_of(expr: Any) -> Node:
    if expr.is_Symbol:
        return Node(expr, "name")
    if expr.is_Integer:
        return Node(expr, "integer", number=mpfr(expr.p, max(_LEAST_BITS, expr.p.bit_length())))
    if expr.is_Rational:
        return Node(expr, "fraction", number=node_of(sp.Integer(expr.p)).number)
    if expr.is_Add:
        return Node(expr, "sum", expr.args)
    if expr.is_Mul:
        if any(is_gate(node_of(factor)) for factor in expr.args):
            return Node(expr, "gated product", expr.args)
        first = node_of(expr.args[0])
        coefficient, factors = (first, expr.args[1:]) if first.kind == "integer" else (node_of(sp.S.One), expr.args)
        return Node(expr, "product", factors, coefficient.number)
    if expr.is_Pow and expr.exp.is_Integer and 0 < abs(expr.exp.p) <= _LOW_POWER:
        return Node(expr, "whole power", (expr.base,), expr.exp.p)
    return Node(expr, "other")


@lru_cache(maxsize=4096)
def is_gate(node: Node) -> bool:
    """Whether it is made of steps alone. Where such a factor is zero, its piece is not taken and needs no value."""
    if parts := node.args or (tuple(map(node_of, node.expr.args)) if node.expr.is_Pow else ()):
        varying = [part for part in parts if not part.expr.is_Number]
        return bool(varying) and all(map(is_gate, varying))
    return isinstance(node.expr, sp.Heaviside)
