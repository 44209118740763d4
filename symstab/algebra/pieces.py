"""min, max, abs, heaviside and Piecewise, each as a switch between smooth pieces."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from symstab.algebra.logic import Formula, Sign, all_of, from_sympy, some_of
from symstab.algebra.ring import all_leaves, order

NONSMOOTH = (sp.Max, sp.Min, sp.Abs, sp.Heaviside, sp.sign, sp.Piecewise)


def switches_in(exprs: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The nonsmooth nodes, each after those inside it."""
    return sorted({leaf for expr in exprs for leaf in all_leaves(expr) if isinstance(leaf, NONSMOOTH)}, key=order)


def switch(node: sp.Expr) -> tuple[sp.Expr, dict[int, sp.Expr]]:
    """The expression whose sign selects a piece of `node`, and what the node is for each sign."""
    if isinstance(node, sp.Max | sp.Min):
        first, second, *rest = node.args
        above, below = node.func(first, *rest), node.func(second, *rest)
        if isinstance(node, sp.Min):
            above, below = below, above
        return first - second, {1: above, -1: below, 0: min(above, below, key=order)}
    if isinstance(node, sp.Piecewise):
        test = min(node.atoms(sp.Rel), key=order)
        allowed = from_sympy(test).allowed  # type: ignore[union-attr]
        return test.lhs - test.rhs, {
            s: node.xreplace({test: sp.true if s in allowed else sp.false}) for s in (1, -1, 0)
        }
    argument, *rest = node.args
    if isinstance(node, sp.Abs):
        return argument, {1: argument, -1: -argument, 0: sp.S.Zero}
    return argument, {s: node.func(s, *rest) for s in (1, -1, 0)}


def by_pieces(atom: Sign) -> Formula:
    """The atom off its kinks, with a case for each side of each switch."""
    for node in switches_in([atom.value])[:1]:
        selector, pieces = switch(node)
        cases = {side: by_pieces(Sign(atom.value.xreplace({node: pieces[side]}), atom.allowed)) for side in (1, -1)}
        return some_of(all_of([Sign(selector, frozenset({side})), case]) for side, case in cases.items())
    return atom
