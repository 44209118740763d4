"""Whether a witness's values and slopes belong to functions that meet the assumptions everywhere."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symstab.algebra.forms import defined, is_undefined, linear_in
from symstab.algebra.logic import NEGATIVE, NONZERO, POSITIVE, Formula, Sign, all_of, atoms, map_values, substituted
from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.points import Point
from symstab.algebra.proving.universals import Universal
from symstab.algebra.ranges import Ranges
from symstab.algebra.ring import order
from symstab.symbols import Applied

Functions = dict[str, sp.Lambda]

_SHAPES = 6


def _bases(universal: Universal) -> set[str]:
    return {node.base for atom in atoms(universal.formula) for node in atom.value.atoms(Applied)}


def in_doubt(facts: Facts, point: Point) -> set[str]:
    """The functions at `point` whose assumptions might forbid its values, though they hold at its own places.

    Strict bounds on a function of one argument, and a strict sign for its slope, do not: any values that obey
    them and keep the order can be joined by a smooth monotone curve.
    """
    present = {leaf.base for leaf in point if isinstance(leaf, Applied)}
    return {base for u in facts.universals if not _is_mild(u) for base in _bases(u)} & present


def _is_mild(universal: Universal) -> bool:
    atom = universal.formula
    if not isinstance(atom, Sign) or atom.allowed not in (POSITIVE, NEGATIVE):
        return False
    (node, *others), x = atom.value.atoms(Applied), universal.variables[0]
    line = linear_in(atom.value, node, Ranges())
    if others or node.args != (x,) or line is None or line.rest.has(x) or line.slope.has(x):
        return False
    return node.orders == (0,) or (node.orders == (1,) and line.rest == 0)


def candidates(
    facts: Facts, point: Point, doubtful: set[str], parameters: dict[sp.Expr, sp.Expr]
) -> Iterator[Functions]:
    """Simple functions through the witness's values and slopes at one place, proved to meet the assumptions."""
    relevant = [u for u in facts.universals if _bases(u) & doubtful]
    bases = sorted({base for u in relevant for base in _bases(u)})
    shapes = {base: _shapes(base, point) for base in bases}
    # An assumption on one function is checked for each shape alone, so that the choices need not agree.
    for base in bases:
        own = [u for u in relevant if _bases(u) == {base}]
        shapes[base] = [f for f in shapes[base] if all(_meets(u, {base: f}, parameters) for u in own)]
    for k in range(_SHAPES if all(shapes.values()) else 0):
        chosen = {base: options[k % len(options)] for base, options in shapes.items()}
        if all(_meets(u, chosen, parameters) for u in relevant if len(_bases(u)) > 1):
            yield chosen


def evaluated(expr: sp.Expr, functions: Functions) -> sp.Expr:
    return expr.replace(
        lambda node: isinstance(node, Applied) and node.base in functions,
        lambda node: node.of(functions[node.base].variables, functions[node.base].expr),
    )


def _meets(universal: Universal, functions: Functions, parameters: dict[sp.Expr, sp.Expr]) -> bool:
    known = {name: value for name, value in parameters.items() if name not in universal.variables}
    formula: Formula = substituted(map_values(universal.formula, lambda value: evaluated(value, functions)), known)
    if any(is_undefined(atom.value) for atom in atoms(formula)):
        return False
    facts = Facts(Ranges(universal.positive), all_of(Sign(x, NONZERO) for x in universal.variables))
    return facts.proves(all_of([formula, *(defined(atom.value) for atom in atoms(formula))]))


def _shapes(base: str, point: Point) -> list[sp.Lambda]:
    nodes = sorted((leaf for leaf in point if isinstance(leaf, Applied) and leaf.base == base), key=order)
    places = [tuple(arg.xreplace(point) for arg in node.args) for node in nodes]
    if not nodes or not all(isinstance(value, sp.Basic) for value in point.values()):
        return []
    place = max(places, key=lambda at: (all(at), places.count(at)))
    jet = {node.orders: point[node] for node, at in zip(nodes, places, strict=True) if at == place}
    xs = sp.symbols(f"x1:{len(place) + 1}" if place[1:] else "x,", real=True)
    value = jet.get((0,) * len(xs), sp.S.One)
    slopes = [
        jet.get(tuple(int(i == j) for j in range(len(xs))), value / (2 * (at or 1))) for i, at in enumerate(place)
    ]
    steps = [slope * (x - at) for slope, x, at in zip(slopes, xs, place, strict=True)]
    bodies = [value + sp.Add(*steps)]
    if value != 0:
        bodies.append(value * sp.exp(sp.Add(*steps) / value))
    if value != 0 and all(at.is_positive for at in place):
        powers = [slope * at / value for slope, at in zip(slopes, place, strict=True)]
        ratios = [x / at for x, at in zip(xs, place, strict=True)]
        bodies.append(value * sp.Mul(*(u**p for u, p in zip(ratios, powers, strict=True))))
        bodies.append(bodies[-1] * (1 + (ratios[0] - 1) ** 2))
        bodies.append(value * sp.Mul(*(u / (p + (1 - p) * u) for u, p in zip(ratios, powers, strict=True))))
        bodies.append(
            value * sp.Mul(*(u**2 / (p / 2 + (1 - p / 2) * u**2) for u, p in zip(ratios, powers, strict=True)))
        )
    if value == 0:
        bodies += [step / (1 + x - at) for step, x, at in zip(steps, xs, place, strict=True) if at == 0 != step]
        bodies += [step * sp.Mul(*(y / a for y, a in zip(xs, place, strict=True) if a)) for step in steps if step != 0]
    return [sp.Lambda(xs, body) for body in bodies]
