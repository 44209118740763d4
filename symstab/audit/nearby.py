"""Evaluators for a run of points, which do not compute again what has not moved."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress
from operator import is_not

import sympy as sp

from symstab.audit.assumptions import names_in, nodes_in
from symstab.audit.formulas import Evaluator
from symstab.audit.nodes import Node, node_of
from symstab.audit.precision import Number, mp
from symstab.audit.samples import Sample
from symstab.model.system import System
from symstab.symbols import symbol


class Nearby:
    """For the values of these `formulas` alone, as the `names` move. Its evaluators do not know if they are blurred."""

    def __init__(self, sample: Sample, formulas: tuple[sp.Expr, ...], names: tuple[sp.Symbol, ...]) -> None:
        self._sample, self._parts = sample, _parts_of(sample.system, formulas, names)
        self.nodes = self._parts.roots
        self._base: tuple[int, Sequence[Number], dict[Node, Number]] = 0, (), {}  # a precision, a point and its values

    def at(self, point: Sequence[Number]) -> Evaluator:
        parts, (precision, there, known) = self._parts, self._base
        evaluate = self._sample.evaluator(dict(zip(parts.names, point, strict=True)))
        if precision == mp.prec:
            moved = tuple(map(is_not, point, there))
            evaluate.known = {node: known[node] for node in parts.unmoved(moved) if node in known}
            if sum(moved) <= 1:  # as in a difference quotient, whose next point is again beside the base
                return evaluate
        self._base = mp.prec, tuple(point), evaluate.known
        return evaluate


class _Parts:
    def __init__(self, system: System, formulas: tuple[sp.Expr, ...], names: tuple[sp.Symbol, ...]) -> None:
        self.roots, self.names = list(map(node_of, formulas)), names
        self._dependence = _dependence(system, formulas)
        self._unmoved: dict[tuple[bool, ...], list[Node]] = {}

    def unmoved(self, moved: tuple[bool, ...]) -> list[Node]:
        if moved not in self._unmoved:
            moving = set(compress(self.names, moved))
            self._unmoved[moved] = [node_of(part) for part, held in self._dependence.items() if moving.isdisjoint(held)]
        return self._unmoved[moved]


_parts_of = lru_cache(maxsize=64)(_Parts)


def _dependence(system: System, formulas: tuple[sp.Expr, ...]) -> dict[sp.Basic, frozenset[sp.Symbol]]:
    """The names on which each part of the formulas depends. A starred name counts as its variable."""
    found: dict[sp.Basic, frozenset[sp.Symbol]] = {}

    def names_of(node: sp.Basic) -> frozenset[sp.Symbol]:
        if node not in found:
            if node.is_Add or node.is_Mul or node.is_Pow:
                found[node] = frozenset().union(*map(names_of, node.args))
            else:
                names = names_in(system, node)
                found[node] = names.union(symbol(name.name) for name in names)
        return found[node]

    for formula in formulas:
        for node in nodes_in(system, formula):
            names_of(node)
    return found
