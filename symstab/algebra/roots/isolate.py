"""Every real root of a system of equations with numerical coefficients."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import sympy as sp

from symstab.algebra.normalise import factors, polynomial_in
from symstab.algebra.roots.bisection import Roots, search
from symstab.algebra.roots.certified_point import Point
from symstab.algebra.roots.polynomial import Domain, NotIsolated, is_algebraic, polynomial_roots
from symstab.algebra.sign_analysis import Ranges
from symstab.algebra.sign_formulas import from_sympy, map_values, to_sympy
from symstab.budget import TooLarge

_HIGH_POWER = 100


def isolate(equations: Sequence[sp.Expr], domain: Domain, condition: sp.Basic = sp.true, effort: float = 1) -> Roots:
    """The points of the domain where the numerators of the equations vanish and `condition` holds.

    `effort` is the share of the usual work after which a bisection gives up.
    """
    unknowns, roots = list(domain), Roots()
    limits = [sp.Ge(x, low, evaluate=False) for x, (low, _) in domain.items() if low.is_finite]
    limits += [sp.Le(x, high, evaluate=False) for x, (_, high) in domain.items() if high.is_finite]
    condition = sp.And(condition, *limits)
    ranges = _ranges(domain, condition)
    choices = [parts for equation in equations if (parts := _vanishing_factors(equation, ranges)) is not None]
    for choice in itertools.product(*choices):
        found = _irreducible(list(dict.fromkeys(choice)), domain, condition, ranges, effort)
        roots.missing += found.missing
        for point in found.points:
            if point.holds(condition):
                roots.add(point, unknowns)
            if point.assumed and point.refinable:
                roots.missing.append("a quantity that is zero to a thousand digits was taken to be zero")
    roots.missing = list(dict.fromkeys(roots.missing))
    return roots


def _ranges(domain: Domain, condition: sp.Basic) -> Ranges:
    strict = {part.gts for part in sp.And.make_args(condition) if isinstance(part, sp.Gt | sp.Lt) and part.lts == 0}
    positive = frozenset(x for x, (low, _) in domain.items() if low > 0 or x in strict)
    return Ranges(positive, frozenset(x for x, (low, _) in domain.items() if low == 0) - positive)


def _vanishing_factors(equation: sp.Expr, ranges: Ranges) -> list[sp.Expr] | None:
    """The factors that can be zero, or None if the equation always holds."""
    content, parts = factors(equation, ranges)
    if not content:
        return None
    bases = [part.base if part.is_Pow and part.exp.is_positive else part for part, power in parts if power > 0]
    return [base for base in bases if 0 in ranges.signs(base)]


def _irreducible(equations: list[sp.Expr], domain: Domain, condition: sp.Basic, ranges: Ranges, effort: float) -> Roots:
    constants = [equation for equation in equations if not equation.free_symbols]
    if not all(Point({}).sign(constant) == 0 for constant in constants):
        return Roots()
    equations = sorted((equation for equation in equations if equation.free_symbols), key=sp.count_ops)
    if not domain:
        return Roots([Point({})])
    if len(equations) < len(domain):
        return _underdetermined(equations, domain, condition)
    if is_algebraic(equations):
        strict = (part for part in sp.And.make_args(condition) if isinstance(part, sp.Gt | sp.Lt | sp.Ne))
        try:
            return Roots(polynomial_roots(equations, domain, [part.lhs - part.rhs for part in strict]))
        except (NotIsolated, TooLarge):
            pass
    if len(domain) > 1 and (roots := _by_substitution(equations, domain, condition, ranges, effort)):
        return roots
    square, surplus = equations[: len(domain)], [sp.Eq(e, 0, evaluate=False) for e in equations[len(domain) :]]
    roots = search([_by_steep_powers(each, ranges) for each in square], domain, sp.And(condition, *surplus), effort)
    roots.points = [point for point in roots.points if point.holds(sp.And(*surplus))]
    return roots


def _by_steep_powers(equation: sp.Expr, ranges: Ranges) -> sp.Expr:
    """Collected by an exponential or a high power that stands in several places, where enclosures would not cancel."""
    high = [node for node in equation.atoms(sp.Pow) if node.exp.is_Integer and abs(node.exp) > _HIGH_POWER]
    hidden = {node: sp.Dummy(real=True) for node in sorted(high, key=sp.default_sort_key)}
    for power in [*sorted(equation.atoms(sp.exp), key=sp.default_sort_key), *hidden]:
        names = {power: sp.Dummy(real=True)} | hidden
        plain, name = equation.xreplace(names), names[power]
        if plain.count(name) > 1 and (parts := polynomial_in(plain, name, ranges)):
            collected = sp.Add(*(part * name**degree for degree, part in enumerate(parts)))
            return collected.xreplace({dummy: node for node, dummy in names.items()})
    return equation


def _about(unknowns: Domain, condition: sp.Basic) -> sp.Basic:
    return sp.And(*(part for part in sp.And.make_args(condition) if part.free_symbols <= set(unknowns)))


def _underdetermined(equations: list[sp.Expr], domain: Domain, condition: sp.Basic) -> Roots:
    """No isolated roots; but the equations may have no solution at all in the unknowns that they hold."""
    held = {x: ends for x, ends in domain.items() if any(equation.has(x) for equation in equations)}
    if len(held) <= len(equations) and isolate(equations, held, _about(held, condition)) == Roots():
        return Roots()
    return Roots(missing=[f"the solutions in {', '.join(map(str, domain))} may not be isolated"])


def _by_substitution(
    equations: list[sp.Expr], domain: Domain, condition: sp.Basic, ranges: Ranges, effort: float
) -> Roots | None:
    """Solve an equation that is linear in some unknown, since a search costs far less with one fewer."""
    for equation, x in itertools.product(equations, reversed(list(domain))):
        parts = polynomial_in(equation, x, ranges)
        if not parts or len(parts) != 2:
            continue
        rest = {y: ends for y, ends in domain.items() if y != x}
        if 0 in ranges.signs(parts[1]) and isolate(parts, rest, _about(rest, condition)) != Roots():
            continue
        solved = {x: -parts[0] / parts[1]}
        others = [other.xreplace(solved) for other in equations if other is not equation]
        roots = isolate(
            others, rest, sp.And(substituted(condition, solved), sp.Ne(parts[1], 0, evaluate=False)), effort
        )
        return Roots([point.extended(solved) for point in roots.points], roots.missing)
    return None


def substituted(condition: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """`condition` with values put in and its relations left unevaluated, as SymPy refuses those that are not real."""
    return to_sympy(map_values(from_sympy(condition), lambda value: value.xreplace(values)))
