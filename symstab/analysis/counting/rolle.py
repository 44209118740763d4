"""Rolle's theorem: a function whose n-th derivative has one sign has at most n roots, counted with multiplicity.

Clearing fractions hides such signs. So they are sought term by term in the equation as the model wrote it, in its
rate per head, and in the logarithm of its gain over its loss.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy as sp

from symstab.algebra.chain_rule import diff
from symstab.algebra.collect import cost
from symstab.algebra.domain import defined
from symstab.algebra.kernels import ring_for
from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.probe import signs_seen
from symstab.algebra.rational import coefficients
from symstab.algebra.ring import leaves
from symstab.algebra.roots.descartes import count_positive_roots, possible_signs
from symstab.algebra.sign_analysis import sum_signs
from symstab.algebra.sign_formulas import ANY, NEGATIVE, NONZERO, POSITIVE, Signs, all_of, power, product
from symstab.analysis.counting.equation import leftover
from symstab.analysis.counting.records import Auxiliary, Equation, Turns
from symstab.analysis.counting.slopes import factor_sign, is_continuous, strict_sign, to_first_order
from symstab.analysis.records import Branch
from symstab.model.system import System
from symstab.symbols import Applied

_MAX_ORDER = 3
_MAX_SLOPE_TERMS = 60
_MAX_LOGARITHMIC_ORDER = 2
_MAX_TERM_COST = 120
_MAX_SUMMED_COST = 150


class _Bound(NamedTuple):
    most: int
    sign: int | None
    terms: list[sp.Expr]  # of the derivative on which it rests, and which must have a value
    turns: Turns | None = None


def auxiliary_for(system: System, branch: Branch, equation: Equation, inside: Facts, most: float) -> Auxiliary | None:
    """A function with the equation's roots that has no more than `most` of them."""
    if (left := leftover(system, branch)) is None:
        return None
    y, best = left[0], None
    absent = {each: value for each, value in branch.point.items() if value == 0}
    residual = system.kind.residual(branch.rhs[list(branch.point).index(y)], y).xreplace(absent)
    terms = sp.Add.make_args(residual)
    is_per_head = all(any(factor.as_base_exp()[0] == y for factor in sp.Mul.make_args(term)) for term in terms)
    for rate in (*([] if is_per_head else [residual]), to_first_order(sp.Add(*(term / y for term in terms)))):
        if most >= 1 and (found := _from_rate(rate, branch, equation, inside, most)):
            best, most = found, found.most - 1
    return best


def _from_rate(rate: sp.Expr, branch: Branch, equation: Equation, inside: Facts, most: float) -> Auxiliary | None:
    x, terms = equation.unknown, [term.xreplace(branch.point) for term in sp.Add.make_args(rate)]
    if max(map(cost, terms)) > _MAX_TERM_COST:
        return None
    forms = [(rate, [diff(term, x) for term in terms], _MAX_ORDER)]
    if not equation.coefficients:
        forms += _logarithm(rate, x, branch.point, inside)
    best, is_rational = None, all(_is_rational(term, x) for term in terms)
    for form, slopes, last in forms:
        found = _by_derivative(slopes, x, inside, int(min(last, most)))
        if found is None and most >= 1 and not equation.coefficients:
            found = _by_turns(slopes, x, inside)
        if found and found.most <= most and (is_rational or inside.proves(all_of(map(defined, found.terms)))):
            best, most = (form, found), found.most - 1
    if best is None or not all(is_continuous(term, inside) for term in terms):
        return None
    against = factor_sign(sp.Add(*terms), equation.in_parameters(equation.value), inside)
    form, found = best
    return Auxiliary(form, against, found.most, found.sign, found.turns) if against else None


def _by_derivative(slopes: list[sp.Expr], x: sp.Symbol, inside: Facts, highest: int) -> _Bound | None:
    """From the first one that has one sign."""
    for order in range(1, highest + 1):
        slopes = [diff(each, x) for each in slopes] if order > 1 else slopes
        if (signs := _signs_of_sum(slopes, inside)) in (POSITIVE, NEGATIVE):
            return _Bound(order, min(signs), slopes)
    return None


def _by_turns(slopes: list[sp.Expr], x: sp.Symbol, inside: Facts) -> _Bound | None:
    """The slope's numerator may be a polynomial in x, or in one monotone function of it, as that of tanh(x) is."""
    slope = sp.Add(*slopes)
    if slope == 0 or (not _is_rational(slope, x) and cost(slope) > _MAX_TERM_COST):
        return None
    ring = ring_for([slope, x], inside.ranges)
    ratio = ring(slope)
    degrees = zip(ring.generators, ratio.num.degrees(), strict=False)
    t, *others = [generator for generator, degree in degrees if degree > 0 and generator.has(x)] or [x]
    if others or len(ratio) > _MAX_SLOPE_TERMS:
        return None
    if t != x and not (is_continuous(t, inside) and strict_sign(diff(t, x), inside)):
        return None
    # The facts speak of x too, but a coefficient's sign at some x is its sign at all.
    parts = list(map(ring.expanded, coefficients(ratio.num, ring.index[t])))
    if is_positive := inside.ranges.signs(t) == POSITIVE:
        turns = count_positive_roots(parts, inside, True).most
    else:
        turns = len(parts) - 1 if any(inside.evident_signs(part) <= NONZERO for part in parts) else math.inf
    return _Bound(int(turns) + 1, None, slopes, Turns(t, is_positive)) if turns < math.inf else None


def _is_rational(expr: sp.Expr, x: sp.Symbol) -> bool:
    return not any(leaf.args and leaf.has(x) for leaf in leaves(expr))


def _signs_of_sum(terms: list[sp.Expr], inside: Facts) -> Signs:
    total = sp.Add(*terms, evaluate=False)
    if signs_seen(total, inside) == NONZERO:
        return ANY
    if frozenset().union(*(signs_seen(term, inside) for term in terms)) != NONZERO:
        signs = sum_signs([_signs(term, inside) for term in terms])
        if len(signs) == 1:
            return signs
    return _signs(sp.Add(*terms), inside) if cost(total) <= _MAX_SUMMED_COST else ANY


def _signs(expr: sp.Expr, inside: Facts) -> Signs:
    """An unspecified function's signs show best in the formula as the chain rule leaves it."""
    if not expr.has(Applied):
        return inside.evident_signs(expr)
    if expr.is_Add:
        return sum_signs([_signs(term, inside) for term in expr.args])
    if expr.is_Mul:
        return product(*(_signs(factor, inside) for factor in expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        return power(_signs(expr.base, inside), int(expr.exp))
    return possible_signs(expr, inside)


def _logarithm(
    rate: sp.Expr, x: sp.Symbol, point: Mapping[sp.Symbol, sp.Expr], inside: Facts
) -> Iterator[tuple[sp.Expr, list[sp.Expr], int]]:
    """With the terms of its slope: one for all the rational factors, and one for each other factor."""
    sides: dict[int | None, list[sp.Expr]] = {}
    for term in sp.Add.make_args(rate):
        sides.setdefault(strict_sign(term.xreplace(point), inside), []).append(term)
    if sides.keys() != {1, -1}:
        return
    gain, loss = sp.Add(*sides[1]), -sp.Add(*sides[-1])
    rational, others = list[sp.Expr](), list[sp.Expr]()
    for factor in sp.Mul.make_args((gain / loss).xreplace(point)):
        base, exponent = factor.as_base_exp()
        slope = diff(factor, x) / factor if exponent.has(x) else exponent * diff(base, x) / base
        (rational if _is_rational(slope, x) else others).append(slope)
    yield sp.log(gain / loss, evaluate=False), [sp.Add(*rational), *others], _MAX_LOGARITHMIC_ORDER
