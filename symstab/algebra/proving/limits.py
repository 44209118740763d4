"""Limits of expressions with parameters."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp
from sympy.series.gruntz import gruntz

from symstab.algebra.forms import defined, factored, is_undefined, polynomial_in, substitute
from symstab.algebra.logic import Sign, all_of, atoms
from symstab.algebra.pieces import switches_in
from symstab.algebra.proving.facts import Facts
from symstab.algebra.ring import leaves
from symstab.symbols import Applied

_MAX_DERIVATIVES = 4


def sign_at_infinity(expr: sp.Expr, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """An expression that, unless it is zero, has the sign of `expr` for all large `x`."""
    if parts := polynomial_in(expr, x, facts.ranges):
        return parts[-1]
    # Positive powers of x are unbounded, so they outweigh a constant if they all have one sign.
    growing = {leaf for leaf in leaves(expr) if leaf.has(x)}
    if all(
        leaf == x or (leaf.is_Pow and leaf.base == x and not leaf.exp.has(x) and facts.sign(leaf.exp) == 1)
        for leaf in growing
    ):
        slots = {leaf: sp.Dummy(real=True) for leaf in growing}
        with suppress(sp.PolynomialError):
            terms = sp.Poly(expr.xreplace(slots), *slots.values()).terms()
            signs = {facts.sign(coefficient) for powers, coefficient in terms if any(powers)}
            if signs in ({1}, {-1}):
                return sp.Integer(signs.pop())
    return None


def limit(
    expr: sp.Expr, x: sp.Symbol, point: sp.Expr, facts: Facts, side: int = 0, quick: bool = False
) -> sp.Expr | None:
    """The limit, if it is shown to be one formula for all allowed parameters.

    It is taken from above or below for a `side` of 1 or -1, else from within the range of `x`.
    If `quick`, only by continuity, l'Hopital's rule and degrees, whose work is bounded.
    """
    expr = factored(expr, facts.ranges)
    if not expr.has(x):
        return expr
    if expr.has(Applied, sp.floor, sp.ceiling, sp.Heaviside, sp.sign, sp.Piecewise):
        return None
    if point in (sp.oo, -sp.oo):
        return _at_infinity(expr.xreplace({x: x if point is sp.oo else -x}), x, facts, quick)
    if (value := _by_continuity(expr, x, point, facts)) is not None:
        return value
    sides = (side,) if side else (1,) if point == 0 and -1 not in facts.ranges.signs(x) else (1, -1)
    found = {_at_infinity(expr.xreplace({x: point + s / x}), x, facts, quick) for s in sides}
    return found.pop() if len(found) == 1 else None


def _by_continuity(expr: sp.Expr, x: sp.Symbol, point: sp.Expr, facts: Facts) -> sp.Expr | None:
    def at_point(part: sp.Expr) -> sp.Expr | None:
        if switches_in([part]) or is_undefined(value := substitute(part, {x: point}, facts.ranges)):
            return None
        checks = [Sign(substitute(a.value, {x: point}, facts.ranges), a.allowed) for a in atoms(defined(part))]
        if any(is_undefined(check.value) for check in checks) or any(node.base == 0 for node in value.atoms(sp.Pow)):
            return None
        return value if facts.proves(all_of(checks)) else None

    parts = expr.as_numer_denom()
    for _ in range(_MAX_DERIVATIVES):
        top, bottom = map(at_point, parts)
        if top is None or bottom is None:
            return None
        if top != 0 or bottom != 0:
            return factored(top / bottom, facts.ranges) if bottom != 0 and facts.nonzero(bottom) else None
        parts = parts[0].diff(x), parts[1].diff(x)
    return None


def _at_infinity(expr: sp.Expr, x: sp.Symbol, facts: Facts, quick: bool) -> sp.Expr | None:
    top, bottom = (polynomial_in(part, x, facts.ranges) for part in factored(expr, facts.ranges).as_numer_denom())
    if top and bottom:
        if not facts.nonzero(bottom[-1]):
            return None
        if len(top) <= len(bottom):
            return factored(top[-1] / bottom[-1], facts.ranges) if len(top) == len(bottom) else sp.S.Zero
        sign = facts.sign(top[-1] / bottom[-1])
        return sign * sp.oo if sign else None
    if quick or switches_in([expr]):
        return None
    # Gruntz's algorithm is exact given the signs that it asks for, and it raises if one is not known.
    signed = {s: sp.Dummy(positive=True) for s in expr.free_symbols if s == x or s in facts.ranges.positive}
    try:
        value = gruntz(expr.xreplace(signed), signed[x], sp.oo)
    except (NotImplementedError, ValueError, TypeError, sp.PoleError, RecursionError):
        return None
    value = value.xreplace({dummy: s for s, dummy in signed.items()})
    if value in (sp.oo, -sp.oo):
        return value
    return None if is_undefined(value) or value.has(sp.sign) or not facts.proves(defined(value)) else value
