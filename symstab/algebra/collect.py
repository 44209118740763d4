"""Writes a rational function briefly, by factoring and by collecting terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice, product
from typing import NamedTuple

import sympy as sp

from symstab.algebra.rational import Poly, Ratio
from symstab.algebra.ring import Ring, operands
from symstab.algebra.terms import Terms, factored, multiples_within, powers_in, prime_of
from symstab.budget import TooLarge
from symstab.symbols import Applied

_MAX_WRITTEN_TERMS = 3000
_MAX_NESTING = 24  # collecting can nest one bracket for each degree, and SymPy recurses through them all
# In a formula of up to this many terms, each sum is collected on this many generators in turn.
_BREADTHS = ((8, 4), (16, 2), (400, 1))
_MAX_BRACKETS = 12  # that are sought within a sum
_MET_BRACKET = 2  # the effort of reading it again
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


class _Form(NamedTuple):
    effort: int  # its cost, with more for each bracket that the reader has not met, and less for one that they have
    depth: int  # of its brackets
    build: Callable[[], sp.Expr]  # called only if it wins


class Collector:
    """The brackets that the ring has met are kept whole, and are sought again within longer sums."""

    def __init__(self, ring: Ring, keeps_brackets: bool = True) -> None:
        self.ring, self._brackets = ring, ring.brackets if keeps_brackets else {}
        # What each kernel costs beyond the 1 of a name.
        self._surcharges = {i: cost(g) - 1 for i, g in enumerate(ring.generators) if not g.is_Symbol}
        self._breadth = 1
        self._products: dict[tuple[Terms, int], tuple[_Form, int]] = {}
        self._sums: dict[tuple[Terms, int], _Form] = {}

    def cost(self, ratio: Ratio) -> int:
        """A quick estimate of the cost of what `write` gives."""
        self._breadth = 1
        return sum(self._product(terms)[0].effort for terms in _above_and_below(ratio))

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
        self._breadth = next((breadth for most, breadth in _BREADTHS if size <= most), 0)
        top, *below = [self._product(terms)[0].build() for terms in sides]
        return _arrange((top, *(bottom**-1 for bottom in below)))

    def _length(self, terms: Terms) -> int:
        """Its cost multiplied out."""
        length = sum(map(_symbols_and_exponents, terms.monomials))
        length += sum([abs(c) != 1 or m == 1 for m, c in zip(*terms, strict=True)])
        if self._surcharges:
            length += sum([self._surcharges.get(i, 0) for m in terms.monomials for i in powers_in(m)])
        return length or 1

    def _expanded(self, terms: Terms) -> _Form:
        return _Form(self._length(terms), 0, partial(self.ring.multiplied_out, terms))

    def _product(self, terms: Terms) -> tuple[_Form, int]:
        """Its form, and the further effort of its brackets when it is a term of a sum."""
        key = terms, self._breadth
        if (best := self._products.get(key)) is None:
            best = self._products[key] = self._as_product(terms) if terms.monomials[1:] else (self._expanded(terms), 0)
        return best

    def _as_product(self, terms: Terms) -> tuple[_Form, int]:
        number, monomial, sums = factored(terms)
        is_bare = monomial == 1 and abs(number) == 1
        total, depth, more, forms = 0 if is_bare else self._length(Terms((monomial,), (number,))), 0, 0, []
        for part, n in sums:
            form = self._sum(part)
            forms.append((form, n))
            total, depth = total + form.effort + (n > 1), max(depth, form.depth + 1)
            if part not in self._brackets:
                more = max(more, form.depth + 1)
        if is_bare and len(sums) == 1 and sums[0][1] == 1:  # it needs no bracket of its own
            depth, more = depth - 1, 0
        if len(terms.monomials) == 2 and (plain := self._expanded(terms)).effort < total:
            return plain, 0
        return _Form(total, depth, partial(self._multiply, number, monomial, forms)), more

    def _multiply(self, number: int, monomial: int, forms: list[tuple[_Form, int]]) -> sp.Expr:
        powers = sorted(powers_in(monomial).items(), key=lambda power: str(power[0]))
        parts = [(self.ring.generators[i], n) for i, n in powers] + [(form.build(), n) for form, n in forms]
        return _arrange((sp.Integer(number), *(part if n == 1 else part**n for part, n in parts)))

    def _sum(self, terms: Terms) -> _Form:
        """An irreducible polynomial: some of its terms that have a common factor, plus the rest."""
        key, size = (terms, self._breadth), len(terms.monomials)
        if (best := self._sums.get(key)) is None:
            best = plain = self._expanded(terms)
            if terms in self._brackets:
                best = plain._replace(effort=min(plain.effort, _MET_BRACKET))
            elif size > 2 and (size <= _MAX_NESTING or terms.total_degree() <= _MAX_NESTING):
                for part, rest in self._partitions(terms):
                    first, more = self._product(part)
                    if first.effort + more >= best.effort:
                        continue
                    second, most = self._product(rest)
                    if (total := first.effort + second.effort + more + most) < best.effort + (best is plain):
                        best = _Form(total, max(first.depth, second.depth), partial(_add, first, second))
            self._sums[key] = best
        return best

    def _partitions(self, terms: Terms) -> list[tuple[Terms, Terms]]:
        """What to take out first, with the rest: multiples of a bracket, of a generator, or of its highest power."""
        size, held, breadth = len(terms.monomials), terms.occurrences(), self._breadth
        latest = islice(reversed(self._brackets), _MAX_BRACKETS)
        brackets = [each for each in latest if len(each.monomials) < size and held.keys() >= _generators_in(each)]
        grouped = _largest_first(pair for pair in multiples_within(terms, brackets) if pair[1].monomials)
        if not breadth or (breadth == 1 and grouped and 3 * len(grouped[0][0].monomials) >= size):
            return grouped[:1]
        savings = [((1 - n) * (1 + self._surcharges.get(i, 0)), i) for i, n in held.items() if 1 < n < size]
        shared = [i for _, i in sorted(savings)]
        found = [terms.parted_by(prime_of(i)) for i in shared[:breadth]]
        if breadth > 1:
            highest = (terms.parted_by(prime_of(i) ** degree) for i in shared if (degree := terms.degree(i)) > 1)
            found += _largest_first(pair for pair in highest if pair[0].monomials[1:])[: breadth // 2]
        return [*found, *grouped[: breadth // 2]]


def _above_and_below(ratio: Ratio) -> list[Terms]:
    return [Terms.of(ratio.num)] if ratio.den.is_one() else [Terms.of(ratio.num), Terms.of(ratio.den)]


def _largest_first(partitions: Iterable[tuple[Terms, Terms]]) -> list[tuple[Terms, Terms]]:
    return sorted(partitions, key=lambda pair: -len(pair[0].monomials))


@lru_cache(maxsize=50_000)
def _symbols_and_exponents(monomial: int) -> int:
    return sum(1 + (power > 1) for power in powers_in(monomial).values())


@lru_cache(maxsize=4096)
def _generators_in(terms: Terms) -> frozenset[int]:
    return frozenset(terms.occurrences())


def _add(first: _Form, second: _Form) -> sp.Expr:
    return first.build() + second.build()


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
