"""The signs that an expression can take, read off its tree."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symstab.algebra.sign_formulas import ANY, NEGATIVE, NONNEGATIVE, NONZERO, POSITIVE, Signs, power, product
from symstab.symbols import Applied, applied

_ODD_AND_INCREASING = (sp.tanh, sp.sinh, sp.atan, sp.asin, sp.asinh, sp.atanh, sp.sign)


@dataclass(frozen=True)
class Identity:
    """f(S, 0) = 0 for all S, which fixes the derivatives in S there too."""

    pattern: Applied
    variables: tuple[sp.Symbol, ...]
    value: sp.Expr

    def projection(self, node: Applied) -> Applied:
        """The function's value where `node`'s free arguments meet this identity's fixed ones."""
        pairs = zip(self.pattern.args, node.args, strict=True)
        return applied(node.base, [theirs if own in self.variables else own for own, theirs in pairs])

    def value_of(self, node: Applied) -> sp.Expr | None:
        if node.base != self.pattern.base or node.args != self.projection(node).args:
            return None
        slots = list(zip(self.pattern.args, node.args, node.orders, strict=True))
        if any(count for own, _, count in slots if own not in self.variables):
            return None
        value = self.value.diff(*((own, count) for own, _, count in slots if own in self.variables))
        return value.xreplace({own: theirs for own, theirs, _ in slots if own in self.variables})


@dataclass(frozen=True)
class Ranges:
    positive: frozenset[sp.Symbol] = frozenset()
    nonnegative: frozenset[sp.Symbol] = frozenset()
    identities: tuple[Identity, ...] = ()
    dependent: frozenset[sp.Symbol] = frozenset()  # they move with the other symbols, as an equilibrium's values do

    def with_positive(self, symbols: Iterable[sp.Symbol]) -> Ranges:
        added = frozenset(symbols)
        if added <= self.positive and added.isdisjoint(self.nonnegative):
            return self  # which a cache knows at a glance
        return Ranges(self.positive | added, self.nonnegative - added, self.identities, self.dependent)

    def signs(self, expr: sp.Expr) -> Signs:
        """A superset of the signs of `expr` wherever it is defined."""
        return _signs(expr, self)


def sum_signs(terms: Iterable[Signs]) -> Signs:
    terms = list(terms)
    nonzero = frozenset().union(*terms) - {0}
    if nonzero == NONZERO:
        return terms[0] if len(terms) == 1 else ANY
    return nonzero | {0} if all(0 in signs for signs in terms) else nonzero


@lru_cache(maxsize=50_000)
def _signs(expr: sp.Expr, ranges: Ranges) -> Signs:
    if expr.is_Symbol:
        if expr in ranges.positive:
            return POSITIVE
        return NONNEGATIVE if expr in ranges.nonnegative else ANY
    if expr.is_Rational:
        return frozenset({(expr.p > 0) - (expr.p < 0)})
    if expr.is_NumberSymbol or isinstance(expr, sp.exp | sp.cosh):
        return POSITIVE
    if expr.is_Add:
        return sum_signs(_signs(term, ranges) for term in expr.args)
    if expr.is_Mul:
        return product(*(_signs(factor, ranges) for factor in expr.args))
    if expr.is_Pow:
        base = _signs(expr.base, ranges)
        if expr.exp.is_Integer:
            return power(base, int(expr.exp))
        if expr.exp.is_Rational or base <= NONNEGATIVE:
            return POSITIVE if base == POSITIVE or _signs(expr.exp, ranges) == NEGATIVE else NONNEGATIVE
        return NONNEGATIVE
    if isinstance(expr, sp.log):
        return _signs(expr.args[0] - 1, ranges)
    if isinstance(expr, _ODD_AND_INCREASING):
        return _signs(expr.args[0], ranges)
    if isinstance(expr, sp.Abs):
        return power(_signs(expr.args[0], ranges), 2)
    if isinstance(expr, sp.Max | sp.Min):
        pick, result = max if isinstance(expr, sp.Max) else min, _signs(expr.args[0], ranges)
        for arg in expr.args[1:]:
            result = frozenset(pick(a, b) for a in result for b in _signs(arg, ranges))
        return result
    return NONNEGATIVE if isinstance(expr, sp.Heaviside) else ANY
