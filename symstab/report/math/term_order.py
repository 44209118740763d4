"""The order and the signs in which an author writes the terms of a sum and the factors of a product.

Sorting is stable and SymPy's own order of arguments is canonical, so the result is the same on every run.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import sympy as sp

from symstab.model.family_nodes import Member, Total
from symstab.symbols import Applied, Delayed, Laplacian, Starred


@dataclass(frozen=True)
class Term:
    """A product taken apart: its sign, its positive coefficient, and the factors above and below the line."""

    negative: bool
    coefficient: sp.Expr
    above: tuple[sp.Expr, ...]
    below: tuple[sp.Expr, ...]


def terms_of(expr: sp.Expr, positive: frozenset[sp.Expr] = frozenset()) -> list[Term]:
    """A polynomial by falling powers; any other sum with its positive terms first, the simplest leading.

    A factor that is minus one of the `positive` sums is turned round.
    """
    return list(_terms(expr, positive))


@lru_cache(maxsize=20_000)  # a formula is printed several times over to find what fits
def _terms(expr: sp.Expr, positive: frozenset[sp.Expr]) -> list[Term]:
    addends = _flattened(expr, sp.Add)
    if falling := _by_falling_powers(addends):
        return [_term(addend, positive) for addend in falling]
    pairs = sorted(((_term(addend, positive), addend) for addend in addends), key=lambda pair: _term_order(*pair))
    first, *rest = (term for term, _ in pairs)
    return [_without_leading_minus(first, positive), *rest] if not rest else [first, *rest]


def _flattened(expr: sp.Expr, kind: type[sp.Expr]) -> list[sp.Expr]:
    return [part for arg in expr.args for part in _flattened(arg, kind)] if isinstance(expr, kind) else [expr]


@lru_cache(maxsize=20_000)
def _term(expr: sp.Expr, positive: frozenset[sp.Expr] = frozenset()) -> Term:
    coefficient, above, below = sp.S.One, [], []
    for factor in _with_powers_joined(_flattened(expr, sp.Mul)):
        if factor.is_Rational or factor.is_Float:
            coefficient *= factor
        elif factor.is_Pow and factor.exp.is_Rational and factor.exp.p < 0:
            below += _flattened(factor.base, sp.Mul) if factor.exp == -1 else [_power(factor.base, -factor.exp)]
        else:
            above.append(factor)
    for factors in (above, below):
        for i, factor in enumerate(factors):
            base, power = factor.args if factor.is_Pow and factor.exp.is_Integer else (factor, 1)
            if base.is_Add and _is_negative(base, positive):
                coefficient, factors[i] = coefficient * (-1) ** power, -base if power == 1 else _power(-base, power)
    return _as_shortfall(Term(bool(coefficient < 0), abs(coefficient), _in_order(above), _in_order(below)), positive)


def _with_powers_joined(factors: list[sp.Expr]) -> list[sp.Expr]:
    """x^p/x is x^(p - 1), which SymPy leaves apart."""
    bases = {f.base for f in factors if f.is_Pow and f.base.is_Symbol and not f.exp.is_number}
    for base in bases:
        powers = [factor for factor in factors if factor.as_base_exp()[0] == base]
        if powers[1:]:
            joined = base ** sp.Add(*(power.as_base_exp()[1] for power in powers))
            factors = [*(factor for factor in factors if factor not in powers), joined]
    return factors


def _is_negative(total: sp.Expr, positive: frozenset[sp.Expr]) -> bool:
    """Whether it is known to be, or each of its terms would be printed with a minus."""
    if all(addend.as_coeff_Mul()[0].is_negative for addend in total.args):
        return True
    if not positive or total in positive:
        return False
    return -total in positive or all(_term(each, positive).negative for each in total.args)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    return sp.Pow(base, exponent, evaluate=False)


def _in_order(factors: list[sp.Expr]) -> tuple[sp.Expr, ...]:
    return tuple(sorted(factors, key=_factor_order))


def _as_shortfall(term: Term, positive: frozenset[sp.Expr]) -> Term:
    """(K - N)/K as 1 - N/K, and -(N - K)/K likewise."""
    if len(term.below) != 1 or not term.below[0].is_Symbol or term.coefficient.is_Rational and term.coefficient.q > 1:
        return term
    whole = term.below[0]
    for i, factor in enumerate(term.above):
        if not (factor.is_Add and len(factor.args) == 2):
            continue
        flipped = term.negative and -whole in factor.args and factor not in positive
        part = whole + factor if flipped else whole - factor
        if part.is_Symbol:
            above = (*term.above[:i], 1 - part / whole, *term.above[i + 1 :])
            return Term(term.negative and not flipped, term.coefficient, above, ())
    return term


def _without_leading_minus(term: Term, positive: frozenset[sp.Expr]) -> Term:
    """-m/(h m - c) as m/(c - h m): the minus goes into a bracket that reads better the other way round."""
    if not term.negative:
        return term
    for side in ("above", "below"):
        factors = getattr(term, side)
        for i, factor in enumerate(factors):
            if factor.is_Add and factor not in positive and _is_backwards(factor):
                turned: Any = {side: (*factors[:i], -factor, *factors[i + 1 :])}
                return replace(term, negative=False, **turned)
    return term


def _is_backwards(total: sp.Expr) -> bool:
    """Whether a sum subtracts its simplest term."""
    least = min(map(_weight, total.args))
    return any(_weight(addend) == least and addend.as_coeff_Mul()[0].is_negative for addend in total.args)


def _weight(addend: sp.Expr) -> tuple[bool, int]:
    names = _names(addend)
    return any(name[0] == 2 for name in names), len(names)


def _by_falling_powers(addends: list[sp.Expr]) -> list[sp.Expr] | None:
    """The terms of a x^2 - b x + c in that order, if each has its own power of one name and the first is positive."""
    if not 3 <= len(addends) <= 12:
        return None
    powers = [dict(factor.as_base_exp() for factor in sp.Mul.make_args(addend)) for addend in addends]
    raised = {base for power in powers for base, n in power.items() if base.is_Symbol and n.is_Integer and n > 1}
    for x in sorted(raised, key=_name_order, reverse=True):
        degrees = [power.get(x, sp.S.Zero) for power in powers]
        elsewhere = any(part.has(x) for power in powers for pair in power.items() for part in pair if part != x)
        if elsewhere or not all(n.is_Integer for n in degrees) or len(set(degrees)) < len(degrees):
            continue
        falling = [addend for _, addend in sorted(zip(degrees, addends, strict=True), key=lambda pair: -pair[0])]
        if not _term(falling[0]).negative:
            return falling
    return None


def _term_order(term: Term, addend: sp.Expr) -> tuple[Any, ...]:
    if addend.has(sp.I):
        return (3,)
    if addend.is_Number:
        return (2,) if term.negative else (0,)
    names = _names(addend)
    if addend.has(Laplacian):
        return (3, term.negative, names)
    roots = any(factor.is_Pow and factor.exp == sp.S.Half for factor in term.above)
    return (1, term.negative, roots, bool(term.below), *_weight(addend), names)


@lru_cache(maxsize=20_000)
def _factor_order(factor: sp.Expr) -> tuple[Any, ...]:
    """Numbers, parameters, variables, equilibrium values, brackets, roots, then functions."""
    base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
    names = _names(base)
    if factor is sp.I:
        return (6,)
    if base.is_Number and exponent.is_Number or base.is_NumberSymbol:
        return (0,)
    if exponent == sp.S.Half:
        return (3, len(names), names)
    if base.is_Symbol or isinstance(base, Member):
        return (1, _name_order(base if base.is_Symbol else base.stem))
    if isinstance(base, Delayed):
        return (*_factor_order(base.variable), names)
    if isinstance(base, Total | Laplacian):
        return (7, len(names), names)
    if base.is_Add:
        return (2, len(names), names)
    return (5 if isinstance(base, sp.log) else 4, not isinstance(base, sp.exp), len(names), names)


@lru_cache(maxsize=4096)
def _name_order(name: sp.Basic) -> tuple[Any, ...]:
    """Lower case, then capitals, then starred values; x2 before x10."""
    text = name.base + "'" * sum(name.orders) if isinstance(name, Applied) else name.name
    rank = 2 if isinstance(name, Starred) else 1 if text[:1].isupper() else 0
    return rank, re.sub(r"\d+", lambda digits: digits[0].zfill(6), text)


@lru_cache(maxsize=65536)
def _names(expr: sp.Basic) -> tuple[tuple[Any, ...], ...]:
    """Every occurrence of a name, in order. A square counts twice."""
    if expr.is_Symbol:
        return (_name_order(expr),)
    inner = [name for arg in expr.args for name in _names(arg)]
    if expr.is_Pow and expr.exp.is_Integer:
        inner *= min(abs(int(expr.exp)), 3) if len(inner) < 20 else 1
    return tuple(sorted([*inner, _name_order(expr)] if isinstance(expr, Applied) else inner))
