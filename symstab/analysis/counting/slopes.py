"""The slope of a branch's equation, and how it goes with the determinant of the Jacobian.

Let all the residuals but one vanish along a curve, and let that one be g(x) = u(x) F(x) there. Expanding by the row of
g gives det J = +-det M g'(x), where M lacks that row and the column of x. At a root, g' = u F'.
"""

from __future__ import annotations

import math
from contextlib import suppress

import sympy as sp

from symstab.algebra.chain_rule import diff
from symstab.algebra.collect import cost
from symstab.algebra.domain import defined
from symstab.algebra.normalise import factors
from symstab.algebra.piecewise import switches_in
from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.identities import sign_identity
from symstab.algebra.rational import determinant
from symstab.algebra.ring import is_radical, leaves
from symstab.algebra.roots.descartes import possible_signs
from symstab.algebra.sign_formulas import NEGATIVE, POSITIVE, ZERO, Sign
from symstab.analysis.counting.equation import leftover
from symstab.analysis.counting.records import Equation, Method, Premise
from symstab.analysis.local.conditions import Stability
from symstab.analysis.local.jacobian import zero_powers
from symstab.analysis.records import Branch
from symstab.budget import TooLarge

_MAX_COST = 160
_MAX_DEFINED_COST = 600
_MAX_BLOCK = 6
_STRICT = (POSITIVE, NEGATIVE)
_MAX_DETERMINANT_COST = 400


def strict_sign(expr: sp.Expr, facts: Facts) -> int | None:
    signs = possible_signs(expr, facts)
    return min(signs) if signs in _STRICT else None


def is_continuous(expr: sp.Expr, facts: Facts) -> bool:
    if switches_in([expr]) or expr.has(sp.floor, sp.ceiling, sp.acot, sp.atan2, sp.Mod):
        return False
    return cost(expr) <= _MAX_DEFINED_COST and facts.proves(defined(expr))


def slope_premise(equation: Equation, inside: Facts) -> tuple[Method, Premise] | None:
    """The sign of the slope throughout the interval, or else at each root. The equation must be continuous there."""
    slope = diff(equation.value, equation.unknown)
    if not (equation.coefficients or is_continuous(slope, inside)):
        return None
    is_short = cost(equation.value) <= _MAX_COST
    if (signs := possible_signs(slope, inside) if is_short else inside.ranges.signs(slope)) in _STRICT:
        return "monotonicity", Premise("slope", slope, signs, inside)
    at_roots = inside.given(Sign(equation.value, ZERO))
    for signs in _STRICT if is_short else ():
        if possible_signs(slope, at_roots) == signs or sign_identity(slope, signs, at_roots, quick=True):
            return "slope at roots", Premise("slope", slope, signs, at_roots)
    return None


def curvature_premise(equation: Equation, inside: Facts) -> Premise | None:
    """The sign of the second derivative throughout the interval."""
    slope = diff(equation.value, equation.unknown)
    bend = diff(slope, equation.unknown)
    if cost(bend) > _MAX_COST or not (is_continuous(slope, inside) and is_continuous(bend, inside)):
        return None
    signs = possible_signs(bend, inside)
    return Premise("curvature", bend, signs, inside) if signs in _STRICT else None


def present_block(stability: Stability) -> list[list[sp.Expr]] | None:
    """The Jacobian of the residuals among the variables that are present."""
    present = [i for i, value in enumerate(stability.branch.point.values()) if value != 0]
    if len(present) > _MAX_BLOCK or zero_powers(stability.raw):
        return None
    level = stability.kind.critical_value
    return [[stability.reduced[i, j] - level * (i == j) for j in present] for i in present]


def determinant_premise(rows: list[list[sp.Expr]], facts: Facts) -> Premise | None:
    value = sp.S(determinant(rows))
    signs = possible_signs(value, facts) if cost(value) <= _MAX_DETERMINANT_COST else None
    return Premise("determinant", value, signs, facts) if signs in _STRICT else None


def sign_against_determinant(branch: Branch, equation: Equation, stability: Stability, closed: Facts) -> int | None:
    """At each feasible root, the determinant of `present_block` is the slope times something with this sign."""
    block = present_block(stability)
    present = [x for x, value in branch.point.items() if value != 0]
    if block is None or (left := leftover(stability.system, branch)) is None or left[0] not in present:
        return None
    # The block has eigenvalues of the whole Jacobian only if no absent variable is fed by one that is present.
    rows = list(enumerate(branch.point))
    if any(stability.reduced[i, j] != 0 for i, x in rows if x not in present for j, y in rows if y in present):
        return None
    i, j = present.index(left[0]), present.index(equation.unknown)
    minor = [[entry for k, entry in enumerate(row) if k != j] for n, row in enumerate(block) if n != i]
    if (of_minor := determinant_premise(minor, stability.view.starred)) is None:
        return None
    of_factor = factor_sign(left[1], equation.in_parameters(equation.value), closed)
    return of_factor and (-1) ** (i + j) * min(of_minor.signs) * of_factor


def factor_sign(residual: sp.Expr, value: sp.Expr, closed: Facts) -> int | None:
    """That of residual/value at a root. To first order, exp(w) - 1 is w."""
    with suppress(TooLarge, ZeroDivisionError):
        if residual.has(sp.exp) and not value.has(sp.exp):
            sign, parts = factors(residual, closed.ranges)
            residual = sign * sp.Mul(*(to_first_order(part) ** count for part, count in parts))
        quotient, radicals = _without_radicals(residual / value)
        sign, parts = factors(quotient, closed.ranges)
        for part, count in parts:
            if not (own := strict_sign(part.xreplace(radicals), closed)):
                return None
            sign *= own ** abs(count)
        return sign
    return None


def _without_radicals(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """With u^2 for x where sqrt(x) occurs, so that common factors show; and what each u stands for."""
    roots = [leaf for leaf in leaves(expr) if is_radical(leaf) and leaf.base.is_Symbol]
    changes, meanings = dict[sp.Expr, sp.Expr](), dict[sp.Symbol, sp.Expr]()
    for x in {root.base for root in roots}:
        own, u = [root for root in roots if root.base == x], sp.Symbol(f"root of {x.name}", real=True)
        degree = math.lcm(*(root.exp.q for root in own))
        changes |= {x: u**degree} | {root: u ** (root.exp * degree) for root in own}
        meanings[u] = x ** sp.Rational(1, degree)
    return expr.xreplace(changes), meanings


def to_first_order(factor: sp.Expr) -> sp.Expr:
    for side in (1, -1):
        if isinstance(kernel := side * factor + 1, sp.exp):
            return side * kernel.args[0]
    return factor
