"""Assumptions about unspecified functions, and what they say about the few values that a problem holds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import sympy as sp

from symstab.algebra.forms import linear_in
from symstab.algebra.logic import (
    ANY,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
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
        if len(self.variables) == 1:
            yield from self._mean_values([binding[self.variables[0]] for binding in bindings])

    def _mean_values(self, places: list[sp.Expr]) -> Iterator[Formula]:
        """A bound on f' orders the values of f. A bound on f'' orders its slopes, and keeps it off its tangents."""
        atom, (x,) = self.formula, self.variables
        nodes = patterns(atom, {x})
        if not isinstance(atom, Sign) or atom.allowed in (ZERO, NONZERO) or len(nodes) != 1 or nodes[0].args != (x,):
            return
        (top,), line = nodes[0].orders, linear_in(atom.value, nodes[0], Ranges())
        if not top or line is None or line.rest.has(x) or line.slope.has(x):
            return

        def integral(times: int, at: sp.Expr) -> sp.Expr:
            return line.slope * applied(nodes[0].base, [at], [top - times]) + line.rest * at**times / times

        for a, b in permutations(places, 2):
            inside = all_of(Sign(place, NONNEGATIVE if self.positive else ANY) for place in (a, b))
            yield implies(all_of([inside, Sign(b - a, POSITIVE)]), Sign(integral(1, b) - integral(1, a), atom.allowed))
            if top > 1:
                gap = integral(2, b) - integral(2, a) - integral(1, a) * (b - a)
                yield implies(all_of([inside, Sign(b - a, NONZERO)]), Sign(gap, atom.allowed))
