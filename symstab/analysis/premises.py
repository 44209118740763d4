"""What a model lets us take for granted: its ranges and assumptions, as the prover's facts."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from symstab.algebra.forms import linear_in
from symstab.algebra.logic import (
    ANY,
    NONNEGATIVE,
    POSITIVE,
    ZERO,
    Formula,
    Sign,
    all_of,
    atoms,
    conjuncts,
    from_sympy,
    map_values,
    symbols_in,
)
from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.universals import Universal, patterns
from symstab.algebra.ranges import Identity, Ranges
from symstab.model.system import System
from symstab.symbols import Applied, Diff, by_name

_MANY_PARAMETERS = 18

RANGE_SIGNS = {"positive": POSITIVE, "nonnegative": NONNEGATIVE, "real": ANY}


def spelled_out(system: System, expr: sp.Expr, keep: frozenset[sp.Symbol] = frozenset()) -> sp.Expr:
    """`expr` with definitions expanded and partial derivatives taken."""
    return system.expand(expr, keep).replace(Diff, sp.diff)


def _statements(system: System) -> list[Formula]:
    stated = [from_sympy(assumption) for assumption in system.assumptions]
    stated += [Sign(name, RANGE_SIGNS[kind]) for name, kind in system.declared.items() if name in system.definitions]
    return [part for s in stated for part in conjuncts(map_values(s, lambda value: spelled_out(system, value)))]


@lru_cache(maxsize=64)
def premises(system: System) -> Facts:
    """Ranges, assumptions on the parameters, and assumptions on the unspecified functions."""
    names = [name for name in system.names.values() if name not in system.definitions]
    positive, nonnegative = ({n for n in names if system.range_of(n) == kind} for kind in ("positive", "nonnegative"))
    plain, universals = [], []
    for formula in _statements(system):
        free = symbols_in(formula).intersection(system.variables or _arguments(formula))
        if free and patterns(formula, free):
            signed = frozenset(x for x in free if system.range_of(x) != "real")
            universals.append(Universal(tuple(by_name(free)), formula, signed))
        elif not free:
            plain.append(formula)
    ranges = Ranges(frozenset(positive), frozenset(nonnegative), tuple(filter(None, map(_identity, universals))))
    return Facts(ranges, all_of(plain), tuple(universals), sparing=len(system.parameters) > _MANY_PARAMETERS)


def _identity(universal: Universal) -> Identity | None:
    atom = universal.formula
    if not (isinstance(atom, Sign) and atom.allowed == ZERO and len(nodes := atom.value.atoms(Applied)) == 1):
        return None
    (node,), variables = nodes, universal.variables
    line = linear_in(atom.value, node, Ranges())
    plain = sum(arg.has(*variables) for arg in node.args) == len(variables) and not any(node.orders)
    return Identity(node, variables, line.root(Ranges())) if line and line.slope.is_number and plain else None


def _arguments(formula: Formula) -> set[sp.Symbol]:
    return {arg for atom in atoms(formula) for node in atom.value.atoms(Applied) for arg in node.args if arg.is_Symbol}


def state_limits(system: System) -> Formula:
    """Assumptions such as p + y <= 1, which narrow the state space and so belong to feasibility."""
    variables = set(system.variables)
    return all_of(f for f in _statements(system) if (held := symbols_in(f) & variables) and not patterns(f, held))


@lru_cache(maxsize=64)
def favourites(system: System) -> tuple[sp.Symbol, ...]:
    """The parameters, in the order in which to try stating a condition as a bound on one.

    A parameter that stands once is a knob of its own, so the rarest come first; then those of earlier equations.
    """

    def rank(parameter: sp.Symbol) -> tuple[int, int]:
        counts = [side.count(parameter) for side in system.rhs]
        return sum(counts), next(i for i, count in enumerate(counts) if count)

    return tuple(sorted(system.parameters, key=rank))
