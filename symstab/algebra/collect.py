"""Writes a rational function briefly, by factoring and by collecting terms."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import sympy as sp

from symstab.algebra.nesting import Expanded, Form, Product, Sum, shortest_form, style_of
from symstab.algebra.rational import Poly, Ratio
from symstab.algebra.ring import Ring, operands
from symstab.algebra.terms import Terms, factored, powers_in
from symstab.budget import TooLarge
from symstab.symbols import Applied

_MAX_WRITTEN_TERMS = 3000
# In a formula of up to this many terms, each sum is collected on this many generators in turn.
_BREADTHS = ((8, 4), (16, 2), (400, 1))
_TOO_MANY_TERMS = "a formula has too many terms to write"


@lru_cache(maxsize=100_000)
def cost(expr: sp.Basic) -> int:
    """Roughly the number of names and numbers that a reader sees. f'(N) counts as one name."""
    if expr.is_Atom:
        return 2 if expr.is_Rational and expr.q > 1 and abs(expr.p) > 1 else 1
    if expr.is_Mul:
        return sum(cost(arg) for arg in expr.args if arg is not sp.S.NegativeOne)
    if expr.is_Pow:
        return cost(expr.base) + (expr.exp != -1) * cost(expr.exp)
    if isinstance(expr, Applied):
        return 1 + sum(cost(arg) - 1 for arg in expr.args)
    if isinstance(expr, sp.Function | sp.Max | sp.Min):
        return 1 + sum(map(cost, operands(expr)))
    return sum(map(cost, expr.args))


@lru_cache(maxsize=100_000)
def effort(expr: sp.Basic) -> int:
    """What a reader pays for a formula: its cost, and one more for each bracket that lies within another."""
    return cost(expr) + _nested(expr, 0)


@lru_cache(maxsize=100_000)
def _nested(expr: sp.Basic, depth: int) -> int:
    is_product = expr.is_Mul or (expr.is_Pow and not is_negated(expr.exp))  # a divisor stands below a line
    return sum(
        (depth > 0) + _nested(arg, depth + 1) if is_product and arg.is_Add else _nested(arg, depth)
        for arg in expr.args
        if arg.args
    )


class Collector:
    """The brackets that the ring has met are kept whole, and are sought again within longer sums."""

    def __init__(self, ring: Ring, keeps_brackets: bool = True) -> None:
        self.ring, self._brackets = ring, ring.brackets if keeps_brackets else {}
        self._surcharges = tuple((i, cost(g) - 1) for i, g in enumerate(ring.generators) if not g.is_Symbol)

    def cost(self, ratio: Ratio) -> int:
        """A quick estimate of the cost of what `write` gives."""
        return sum(form.effort for form in self._forms(_above_and_below(ratio), breadth=1))

    def write(self, value: Ratio | Poly, max_terms: int = _MAX_WRITTEN_TERMS) -> sp.Expr:
        """`max_terms` bounds the terms of all the irreducible factors together."""
        ratio = value if isinstance(value, Ratio) else Ratio(value)
        if (size := len(ratio)) > 20 * max_terms:
            raise TooLarge(_TOO_MANY_TERMS)
        sides = _above_and_below(ratio)
        if size > _BREADTHS[0][0]:
            size = sum(len(part.monomials) for terms in sides if terms.monomials for part, _ in factored(terms).sums)
        if size > max_terms:
            raise TooLarge(_TOO_MANY_TERMS)
        breadth = next((breadth for most, breadth in _BREADTHS if size <= most), 0)
        top, *below = [self._built(form) for form in self._forms(sides, breadth)]
        return _arrange((top, *(bottom**-1 for bottom in below)))

    def _forms(self, sides: list[Terms], breadth: int) -> list[Form]:
        style = style_of(self._surcharges, tuple(self._brackets), breadth)
        return [shortest_form(terms, style) for terms in sides]

    def _built(self, form: Form) -> sp.Expr:
        match form:
            case Expanded():
                return self.ring.multiplied_out(form.terms)
            case Sum():
                return self._built(form.first) + self._built(form.second)
            case Product():
                powers = sorted(powers_in(form.monomial).items(), key=lambda power: str(power[0]))
                parts = [(self.ring.generators[i], n) for i, n in powers]
                parts += [(self._built(factor), n) for factor, n in form.factors]
                return _arrange((sp.Integer(form.number), *(part if n == 1 else part**n for part, n in parts)))


def _above_and_below(ratio: Ratio) -> list[Terms]:
    return [Terms.of(ratio.num)] if ratio.den.is_one() else [Terms.of(ratio.num), Terms.of(ratio.den)]


def is_negated(term: sp.Expr) -> bool:
    number = term.args[0] if term.is_Mul else term
    return bool(number.p < 0 if number.is_Rational else number.is_Number and number.is_negative)


@dataclass
class Power:
    base: sp.Expr
    exponent: int

    @staticmethod
    def of(factor: sp.Expr) -> Power:
        return Power(factor.base, int(factor.exp)) if factor.is_Pow and factor.exp.is_Integer else Power(factor, 1)


@lru_cache(maxsize=20_000)
def _arrange(parts: tuple[sp.Expr, ...]) -> sp.Expr:
    """Their product, with (K - N)/K as 1 - N/K, and with no leading minus that a bracket could take."""
    number, brackets, others = sp.S.One, list[Power](), list[Power]()
    for factor in (factor for part in parts for factor in sp.Mul.make_args(part)):
        power = Power.of(factor)
        if factor.is_Rational:
            number = factor if number is sp.S.One else number * factor
        else:
            (brackets if power.base.is_Add else others).append(power)
    if not brackets:
        return sp.Mul(*parts)
    only_divisor = sum(power.exponent < 0 for power in brackets + others) == 1
    for bracket, other in product(brackets, others):
        if bracket.exponent == 1 and other.exponent and any(map(is_negated, bracket.base.args)):
            _absorb(bracket, other, only_divisor)
    turnable = []
    for bracket in brackets:
        negated = [is_negated(term) for term in bracket.base.args]
        constant = bracket.base.as_coeff_Add()[0]
        if is_negated(constant) or all(negated) or (not constant and 2 * sum(negated) > len(negated)):
            bracket.base, number = -bracket.base, -number if bracket.exponent % 2 else number
        if any(negated) and not all(negated) and bracket.exponent % 2:
            turnable.append(bracket)
    if number.p < 0 and turnable:
        turnable[0].base, number = -turnable[0].base, -number
    return sp.Mul(number, *(p.base if p.exponent == 1 else p.base**p.exponent for p in brackets + others))


def _absorb(bracket: Power, other: Power, clears_fraction: bool) -> None:
    """Move a divisor into a bracket if that leaves 1 minus something at no cost, or shortens a lone fraction."""
    factor = other.base**other.exponent
    if not (factor.as_numer_denom()[0] == 1 or isinstance(factor, sp.exp)) or len(bracket.base.args) > 4:
        return
    moved = sp.Add(*(_arrange((term * factor,)) for term in bracket.base.args))
    gain = cost(bracket.base) + cost(factor) - cost(moved)
    one_minus = (
        moved.as_coeff_Add()[0] and len(moved.args) == 2 and not any(f.is_Add for t in moved.args for f in t.args)
    )
    if (gain > 0 and clears_fraction) or (gain >= 0 and one_minus):
        bracket.base, other.exponent = moved, 0
