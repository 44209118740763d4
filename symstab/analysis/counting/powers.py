"""Descartes' rule for a sum of real powers of the unknown, whose order may depend on the parameters (Laguerre 1883)."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, permutations

import sympy as sp

from symstab.algebra.kernels import ring_for
from symstab.algebra.normalise import normal_kernels
from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.probe import is_seen
from symstab.algebra.roots.descartes import most_changes, possible_signs
from symstab.algebra.sign_formulas import (
    FALSE,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    ZERO,
    Formula,
    Sign,
    Signs,
    all_of,
    negate,
    some_of,
)
from symstab.analysis.counting.records import Equation, Powers
from symstab.budget import TooLarge

_MAX_TERMS = 80
_MAX_POWERS = 7


def by_powers(equation: Equation, facts: Facts) -> Powers | None:
    """A bound on the positive roots, counted with multiplicity. `facts` say nothing of the unknown."""
    try:
        terms = _collected(equation.value, equation.unknown, facts)
    except TooLarge:
        return None
    if not terms or len(terms) > _MAX_POWERS:
        return None
    exponents, signs = list(terms), [possible_signs(coefficient, facts) for coefficient in terms.values()]
    gaps = _gaps(exponents, facts)
    if _may_all_cancel(exponents, signs, gaps, facts):
        return None
    most = _most(signs, gaps)
    single: Formula = FALSE
    for i, j in combinations(range(len(signs)), 2) if most > 1 else ():
        for side in (NONNEGATIVE, NONPOSITIVE) if gaps[i, j] >= POSITIVE | NEGATIVE else ():
            condition = Sign(exponents[i] - exponents[j], side)
            is_wider = single == FALSE or _is_wider(condition, single, facts)
            if is_wider and _most(signs, _gaps(exponents, facts.given(condition))) <= 1:
                single = condition
    return Powers(tuple(zip(exponents, signs, strict=True)), most, single)


def _is_wider(condition: Formula, other: Formula, facts: Facts) -> bool:
    return not is_seen(all_of([other, negate(condition)]), facts) and facts.given(other).proves(condition)


def _as_power(generator: sp.Expr, x: sp.Symbol, facts: Facts) -> tuple[sp.Expr, sp.Expr] | None:
    """The factor and the exponent, as (x/K)^n is K^-n times x^n."""
    base, exponent = generator.as_base_exp()
    scale, degree = base.as_coeff_exponent(x)
    if scale.has(x) or exponent.has(x) or degree.has(x) or facts.ranges.signs(scale) != POSITIVE:
        return None
    return scale**exponent, degree * exponent


def _collected(value: sp.Expr, x: sp.Symbol, facts: Facts) -> dict[sp.Expr, sp.Expr] | None:
    """The coefficients, by exponent."""
    value = normal_kernels(value, facts.ranges)
    ring = ring_for([value], facts.ranges)
    moving: dict[int, tuple[sp.Expr, sp.Expr]] = {}
    for i, generator in enumerate(ring.generators):
        if generator.has(x):
            if (power := _as_power(generator, x, facts)) is None:
                return None
            moving[i] = power
    ratio, terms = ring(value), dict[sp.Expr, sp.Expr]()
    if len(ratio) > _MAX_TERMS or any(ratio.den.degrees()[i] for i in moving):
        return None
    for powers, number in ratio.num.terms():
        exponent = sp.expand(sp.Add(*(int(powers[i]) * own for i, (_, own) in moving.items())))
        term = ring.monomial([0 if i in moving else n for i, n in enumerate(powers)], number)
        term *= sp.Mul(*(factor ** int(powers[i]) for i, (factor, _) in moving.items()))
        terms[exponent] = terms.get(exponent, 0) + term / ring.expanded(ratio.den)
    return {exponent: terms[exponent] for exponent in sorted(terms, key=_rank)}


def _rank(exponent: sp.Expr) -> tuple[object, ...]:
    """Numbers first, and n before n + 1."""
    number, rest = exponent.as_coeff_Add()
    return rest.sort_key(), number


def _gaps(exponents: list[sp.Expr], facts: Facts) -> dict[tuple[int, int], Signs]:
    """The signs that each exponent less each other may have."""
    gaps = {}
    for i, j in combinations(range(len(exponents)), 2):
        gaps[i, j] = possible_signs(exponents[i] - exponents[j], facts)
        gaps[j, i] = frozenset(-sign for sign in gaps[i, j])
    return gaps


def _may_all_cancel(
    exponents: list[sp.Expr], signs: list[Signs], gaps: dict[tuple[int, int], Signs], facts: Facts
) -> bool:
    """Where exponents meet their terms merge. All vanish only if each term of one sign meets one of the other."""

    def is_met(k: int) -> Formula:
        rivals = (j for j in range(len(signs)) if j != k and 0 in gaps[j, k] and not signs[j] <= signs[k] | ZERO)
        return some_of(Sign(exponents[j] - exponents[k], ZERO) for j in rivals)

    met = all_of(is_met(k) for k in range(len(signs)) if signs[k] in (POSITIVE, NEGATIVE))
    return met != FALSE and not facts.rules_out(met)


def _most(signs: list[Signs], gaps: dict[tuple[int, int], Signs]) -> int:
    return max((most_changes(signs[k] for k in order) for order in _orders(len(signs), gaps)), default=len(signs) - 1)


def _orders(size: int, gaps: dict[tuple[int, int], Signs]) -> Iterator[tuple[int, ...]]:
    """Those in which the exponents may rise. Terms that merge add no change of sign, so a tie needs only one order."""
    for order in permutations(range(size)):
        if all(-1 in gaps[i, j] or gaps[i, j] == ZERO for i, j in combinations(order, 2)):
            yield order
