"""Quicker ways through SymPy's sums, products and powers, for the plain cases that make up nearly all of ours.

SymPy builds them inside every substitution and operator, so the methods themselves are wrapped, as in `integers`.
Each shortcut gives exactly what SymPy would, and leaves every other case to it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cmp_to_key, lru_cache, wraps
from operator import attrgetter
from typing import Any

import sympy as sp
from sympy.core.cache import CACHE
from sympy.core.parameters import global_parameters

_KERNELS = (sp.Function, sp.Max, sp.Min, sp.NumberSymbol)
_NOT_REAL = (sp.I, sp.oo, -sp.oo, sp.zoo)

_canonical = cmp_to_key(lru_cache(maxsize=50_000)(sp.Basic.compare))


@cache
def _is_plain_name(kind: Any) -> bool:
    """A user's own class of symbols may have rules for its powers, sums or products."""
    return issubclass(kind, sp.Symbol) and kind._eval_power is sp.Symbol._eval_power and not _has_own_rules(kind)


@cache
def _is_kernel(kind: Any) -> bool:
    return _is_plain_name(kind) or (issubclass(kind, _KERNELS) and not _has_own_rules(kind))


def _has_own_rules(kind: type) -> bool:
    return not sp.Basic._constructor_postprocessor_mapping.keys().isdisjoint(kind.__mro__)


@lru_cache(maxsize=50_000)
def _is_plain_sum(expr: sp.Basic) -> bool:
    """One whose powers SymPy leaves as they are, and which it cancels against itself."""
    return type(expr) is sp.Add and bool(expr.is_commutative) and not (expr.is_number or expr.has(*_NOT_REAL))


def _plain_base(factor: sp.Expr) -> sp.Expr | None:
    """The name or bracket of which it is a whole power."""
    if type(factor) is sp.Pow:
        factor, exponent = factor.args
        if not exponent.is_Integer or exponent.p in (0, 1):
            return None
    return factor if (_is_plain_name(factor.__class__) and factor.is_commutative) or _is_plain_sum(factor) else None


@lru_cache(maxsize=50_000)
def _is_ordinary(expr: sp.Expr) -> bool:
    """A rational function of finite symbols, no part of which is known to be zero or infinite."""
    if type(expr) in (sp.Add, sp.Mul):
        return not expr.is_number and all(map(_is_ordinary, expr.args))
    if type(expr) is sp.Pow:
        return expr.exp.is_Integer and _is_ordinary(expr.base)
    return bool((expr.is_Rational or _is_plain_name(expr.__class__)) and expr.is_finite and not expr.is_zero)


def _flat_product(parts: Sequence[sp.Expr]) -> list[sp.Expr] | None:
    if any(part is sp.S.Zero for part in parts):
        # SymPy would ask its assumptions whether each factor is infinite.
        return [sp.S.Zero] if all(part is sp.S.Zero or _is_ordinary(part) for part in parts) else None
    number, by_base = sp.S.One, dict[sp.Expr, sp.Expr]()
    for part in parts:
        for factor in part.args if type(part) is sp.Mul else (part,):
            if factor.is_Rational and factor.p:
                number = factor if number is sp.S.One else number * factor
            elif (base := _plain_base(factor)) is None:
                return None
            elif (earlier := by_base.pop(base, None)) is None:
                by_base[base] = factor
            elif exponent := sum(each.exp.p if each.is_Pow else 1 for each in (earlier, factor)):
                by_base[base] = sp.Pow(base, exponent)
    factors = sorted(by_base.values(), key=_canonical)
    if len(factors) == 1 and factors[0].is_Add:
        return None  # SymPy multiplies a number into a lone bracket
    return factors if number is sp.S.One else [number, *factors]


def _split_term(term: sp.Expr) -> tuple[sp.Expr, tuple[sp.Expr, ...]] | None:
    """Its rational coefficient, and the factors that it has in common with its like terms."""
    number, factors = sp.S.One, term.args if type(term) is sp.Mul else (term,)
    if factors[0].is_Number:
        number, factors = factors[0], factors[1:]
        if not (number.is_Rational and number.p and number is not sp.S.One):
            return None
    if len(factors) == 1:
        kernel = factors[0].base if type(factors[0]) is sp.Pow else factors[0]
        if not (_is_kernel(kernel.__class__) or (kernel is not factors[0] and not kernel.is_number)):
            return None
    return (number, factors) if term.is_commutative else None


def _flat_sum(parts: Sequence[sp.Expr]) -> list[sp.Expr] | None:
    constant, by_factors = sp.S.Zero, dict[tuple[sp.Expr, ...], tuple[sp.Expr, sp.Expr]]()
    for part in parts:
        for term in part.args if type(part) is sp.Add else (part,):
            if term.is_Rational:
                constant = term if constant is sp.S.Zero else constant + term
                continue
            if (split := _split_term(term)) is None:
                return None
            number, factors = split
            if (earlier := by_factors.pop(factors, None)) is None:
                by_factors[factors] = number, term
            elif (number := number + earlier[0]) is not sp.S.Zero:
                whole = factors if number is sp.S.One else (number, *factors)
                by_factors[factors] = number, sp.Mul._from_args(whole) if factors[1:] else sp.Mul(*whole)
    terms = sorted([term for _, term in by_factors.values()], key=_canonical)
    return terms if constant is sp.S.Zero else [constant, *terms]


@lru_cache(maxsize=50_000)
def _node(kind: Any, args: tuple[sp.Expr, ...]) -> sp.Expr:
    """Equal formulas are mostly one object, so that they are compared at a glance."""
    node = sp.Basic.__new__(kind, *args)
    node.is_commutative = True
    return node


def _shorten_new(kind: Any, shortcut: Callable[[Sequence[sp.Expr]], list[sp.Expr] | None]) -> None:
    original, identity = kind.__new__, kind.identity

    @lru_cache(maxsize=50_000, typed=True)
    def build(*parts: Any) -> sp.Expr:
        exprs = [sp.Integer(part) if type(part) is int else part for part in parts]
        if all(isinstance(expr, sp.Expr) for expr in exprs):
            exprs = [expr for expr in exprs if expr is not identity]
            if (args := shortcut(exprs) if exprs[1:] else exprs) is not None:
                return _node(kind, tuple(args)) if args[1:] else args[0] if args else identity
        return original(kind, *parts)

    @wraps(original)
    def new(cls: type, *parts: Any, **options: Any) -> Any:
        if cls is kind and not options and global_parameters.evaluate:
            try:
                return build(*parts)
            except TypeError:  # a part that cannot be a key, or one that SymPy is about to refuse
                pass
        return original(cls, *parts, **options)

    kind.__new__ = staticmethod(new)
    CACHE.append(build)


def _shorten_powers() -> None:
    original, of_sum, of_product = sp.Pow.__new__, sp.Add._eval_power, sp.Mul._eval_power

    @wraps(original)
    def new(cls: type, b: Any, e: Any, evaluate: bool | None = None) -> Any:
        is_whole = cls is sp.Pow and isinstance(e, sp.Integer) and e.p not in (0, 1)
        if is_whole and isinstance(b, sp.Expr) and _plain_base(b) is b:
            return _node(cls, (b, e))
        return original(cls, b, e, evaluate)

    # Before it divides by a + b, SymPy asks its assumptions whether a term is infinite, which matters only beside I.
    @wraps(of_sum)
    def power_of_sum(total: sp.Expr, exponent: sp.Expr) -> Any:
        return None if _is_plain_sum(total) else of_sum(total, exponent)

    @wraps(of_product)
    def power_of_product(product: sp.Expr, exponent: sp.Expr) -> Any:
        if exponent.is_Integer and all(_plain_base(factor) is not None for factor in product.args):
            return sp.Mul(*[sp.Pow(factor, exponent) for factor in product.args])
        return of_product(product, exponent)

    sp.Pow.__new__ = staticmethod(new)
    sp.Add._eval_power, sp.Mul._eval_power = power_of_sum, power_of_product


def take_shortcuts() -> None:
    _shorten_new(sp.Mul, _flat_product)
    _shorten_new(sp.Add, _flat_sum)
    _shorten_powers()
    sp.Basic.args = property(attrgetter("_args"), doc=sp.Basic.args.__doc__)  # the same, without a call in Python
