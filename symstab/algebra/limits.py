"""Limits of expressions with parameters."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp
from sympy.series.gruntz import gruntz

from symstab.algebra.facts import Facts
from symstab.algebra.forms import defined, factored, is_undefined, polynomial_in, substitute
from symstab.algebra.logic import map_values
from symstab.algebra.pieces import switches_in
from symstab.algebra.ring import leaves
from symstab.symbols import Applied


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


def limit(expr: sp.Expr, x: sp.Symbol, point: sp.Expr, facts: Facts) -> sp.Expr | None:
    """The limit from within the range of `x`, the same for all allowed parameters; None if that is not shown."""
    expr = factored(expr, facts.ranges)
    if not expr.has(x):
        return expr
    if expr.has(Applied) or switches_in([expr]):
        return None
    if point in (sp.oo, -sp.oo):
        return _at_infinity(expr.xreplace({x: x if point is sp.oo else -x}), x, facts)
    value = substitute(expr, {x: point}, facts.ranges)
    if not is_undefined(value) and not value.has(sp.floor, sp.ceiling):
        if facts.proves(map_values(defined(expr), lambda part: part.xreplace({x: point}))):
            return value
    sides = (1,) if point == 0 and -1 not in facts.ranges.signs(x) else (1, -1)
    found = {_at_infinity(expr.xreplace({x: point + side / x}), x, facts) for side in sides}
    return found.pop() if len(found) == 1 else None


def _at_infinity(expr: sp.Expr, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
    top, bottom = (polynomial_in(part, x, facts.ranges) for part in factored(expr, facts.ranges).as_numer_denom())
    if top and bottom:
        if not facts.nonzero(bottom[-1]):
            return None
        if len(top) <= len(bottom):
            return factored(top[-1] / bottom[-1], facts.ranges) if len(top) == len(bottom) else sp.S.Zero
        sign = facts.sign(top[-1] / bottom[-1])
        return sign * sp.oo if sign else None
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
