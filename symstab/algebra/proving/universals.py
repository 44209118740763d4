"""Assumptions about unspecified functions, and what they say about the few values that a problem holds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import sympy as sp

from symstab.algebra.forms import defined, linear_in
from symstab.algebra.logic import (
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    Sign,
    all_of,
    atoms,
    implies,
    substituted,
)
from symstab.algebra.ranges import Ranges
from symstab.algebra.ring import order
from symstab.symbols import Applied, applied


def patterns(formula: Formula, variables: set[sp.Symbol]) -> list[Applied]:
    """The functions in `formula` that take every one of the variables as an argument."""
    nodes = {node for atom in atoms(formula) for node in atom.value.atoms(Applied)}
    return sorted((node for node in nodes if variables <= set(node.args)), key=order)


@dataclass(frozen=True)
class Universal:
    """`formula` holds for all values of `variables` but zero."""

    variables: tuple[sp.Symbol, ...]
    formula: Formula
    positive: frozenset[sp.Symbol]  # the variables that are never negative

    def instances(self, nodes: list[Applied]) -> Iterator[Formula]:
        bindings = []
        for pattern in patterns(self.formula, set(self.variables)):
            for node in (node for node in nodes if node.base == pattern.base):
                binding = {v: arg for v, arg in zip(pattern.args, node.args, strict=True) if v in self.variables}
                if binding not in bindings:
                    bindings.append(binding)
        for binding in bindings:
            inside = all_of(Sign(arg, POSITIVE if v in self.positive else NONZERO) for v, arg in binding.items())
            yield implies(inside, substituted(self.formula, binding))
            yield from self._at_edge(binding)
        yield from self._mean_values(bindings)

    def _at_edge(self, binding: dict[sp.Symbol, sp.Expr]) -> Iterator[Formula]:
        """By continuity, a strict inequality holds weakly where a variable is zero."""
        atom = self.formula
        if isinstance(atom, Sign) and atom.allowed != NONZERO and defined(atom.value) == TRUE:
            inside = all_of(Sign(arg, NONNEGATIVE) for v, arg in binding.items() if v in self.positive)
            yield implies(inside, Sign(atom.value.xreplace(binding), atom.allowed | ZERO))

    def _mean_values(self, bindings: list[dict[sp.Symbol, sp.Expr]]) -> Iterator[Formula]:
        """A bound on f' orders the values of f. A bound on f'' orders its slopes, and keeps it off its tangents."""
        atom, nodes = self.formula, patterns(self.formula, set(self.variables))
        if not isinstance(atom, Sign) or atom.allowed in (ZERO, NONZERO) or len(nodes) != 1:
            return
        node, line = nodes[0], linear_in(atom.value, nodes[0], Ranges())
        moving = [(x, count) for x, count in zip(node.args, node.orders, strict=True) if count]
        if (
            len(moving) != 1
            or moving[0][0] not in self.variables
            or line is None
            or sp.Tuple(*line).has(*self.variables)
        ):
            return
        ((x, top),) = moving

        def integral(times: int, at: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
            lower = applied(node.base, node.args, [count and top - times for count in node.orders])
            return (line.slope * lower + line.rest * x**times / times).xreplace(at)

        for a, b in permutations(bindings, 2):
            if any(a[v] != b[v] for v in self.variables if v != x):
                continue
            limits = [Sign(a[v], POSITIVE if v in self.positive else NONZERO) for v in self.variables if v != x]
            limits += [Sign(at[x], NONNEGATIVE) for at in (a, b) if x in self.positive]
            step = b[x] - a[x]
            yield implies(all_of([*limits, Sign(step, POSITIVE)]), Sign(integral(1, b) - integral(1, a), atom.allowed))
            if top > 1:
                gap = integral(2, b) - integral(2, a) - integral(1, a) * step
                yield implies(all_of([*limits, Sign(step, NONZERO)]), Sign(gap, atom.allowed))
