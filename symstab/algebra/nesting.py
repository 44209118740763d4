"""The search for the way to bracket a polynomial that costs a reader least.

It knows generators only by their indices, so that what it learns in one ring serves in the next.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from symstab.algebra.terms import Terms, factored, multiples_within, powers_in, prime_of

_MAX_NESTING = 24  # collecting can nest one bracket for each degree, and SymPy recurses through them all
_MAX_BRACKETS = 12  # that are sought within a sum
_MET_BRACKET = 2  # the effort of reading it again


# The `effort` of a form is its cost, with more for each bracket that the reader has not met, and less for one that
# they have. Its `depth` is that of its brackets.
class Expanded(NamedTuple):
    effort: int
    terms: Terms
    depth: int = 0


class Sum(NamedTuple):
    effort: int
    first: Form
    second: Form
    depth: int


class Product(NamedTuple):
    effort: int
    number: int
    monomial: int
    factors: list[tuple[Form, int]]  # with their powers
    depth: int


Form = Expanded | Sum | Product


class Style:
    """All that the best form depends on besides the polynomial. Equal styles are one object: see `style_of`."""

    def __init__(self, surcharges: Iterable[tuple[int, int]], brackets: tuple[Terms, ...], breadth: int) -> None:
        self.surcharges = dict(surcharges)  # what each kernel costs beyond the 1 of a name, by index
        self.brackets = frozenset(brackets)  # that the reader has met
        self.sought = [(each, set(each.occurrences())) for each in brackets[::-1][:_MAX_BRACKETS]]
        self.breadth = breadth  # the number of generators on which each sum is collected in turn

    def length(self, terms: Terms) -> int:
        """Its cost multiplied out."""
        length = sum(map(_symbols_and_exponents, terms.monomials))
        length += sum([abs(c) != 1 or m == 1 for m, c in zip(*terms, strict=True)])
        if self.surcharges:
            length += sum([self.surcharges.get(i, 0) for m in terms.monomials for i in powers_in(m)])
        return length or 1


style_of = lru_cache(maxsize=1024)(Style)


def shortest_form(terms: Terms, style: Style) -> Form:
    return _product(terms, style)[0]


@lru_cache(maxsize=30_000)
def _product(terms: Terms, style: Style) -> tuple[Form, int]:
    """Its form, and the further effort of its brackets when it is a term of a sum."""
    if len(terms.monomials) <= 1:
        return Expanded(style.length(terms), terms), 0
    number, monomial, sums = factored(terms)
    is_bare = monomial == 1 and abs(number) == 1
    total = 0 if is_bare else _symbols_and_exponents(monomial) + (abs(number) != 1)
    if style.surcharges:
        total += sum(style.surcharges.get(i, 0) for i in powers_in(monomial))
    depth, more, factors = 0, 0, []
    for part, n in sums:
        form = _sum(part, style)
        factors.append((form, n))
        total, depth = total + form.effort + (n > 1), max(depth, form.depth + 1)
        if part not in style.brackets:
            more = max(more, form.depth + 1)
    if is_bare and len(sums) == 1 and sums[0][1] == 1:  # it needs no bracket of its own
        depth, more = depth - 1, 0
    if len(terms.monomials) == 2 and (length := style.length(terms)) < total:
        return Expanded(length, terms), 0
    return Product(total, number, monomial, factors, depth), more


@lru_cache(maxsize=30_000)
def _sum(terms: Terms, style: Style) -> Form:
    """An irreducible polynomial: some of its terms that have a common factor, plus the rest."""
    length, size = style.length(terms), len(terms.monomials)
    if terms in style.brackets:
        return Expanded(min(length, _MET_BRACKET), terms)
    best: Form = Expanded(length, terms)
    if size > 2 and (size <= _MAX_NESTING or terms.total_degree() <= _MAX_NESTING):
        for part, rest in _partitions(terms, style):
            first, more = _product(part, style)
            if first.effort + more >= best.effort:
                continue
            second, most = _product(rest, style)
            if (total := first.effort + second.effort + more + most) < best.effort + isinstance(best, Expanded):
                best = Sum(total, first, second, max(first.depth, second.depth))
    return best


def _partitions(terms: Terms, style: Style) -> list[tuple[Terms, Terms]]:
    """What to take out first, with the rest: multiples of a bracket, of a generator, or of its highest power."""
    size, held, breadth = len(terms.monomials), terms.occurrences(), style.breadth
    brackets = [each for each, own in style.sought if len(each.monomials) < size and own <= held.keys()]
    grouped = _largest_first(pair for pair in multiples_within(terms, brackets) if pair[1].monomials)
    if not breadth or (breadth == 1 and grouped and 3 * len(grouped[0][0].monomials) >= size):
        return grouped[:1]
    savings = [((1 - n) * (1 + style.surcharges.get(i, 0)), i) for i, n in held.items() if 1 < n < size]
    shared = [i for _, i in sorted(savings)]
    found = [terms.parted_by(prime_of(i)) for i in shared[:breadth]]
    if breadth > 1:
        highest = (terms.parted_by(prime_of(i) ** degree) for i in shared if (degree := terms.degree(i)) > 1)
        found += _largest_first(pair for pair in highest if pair[0].monomials[1:])[: breadth // 2]
    return [*found, *grouped[: breadth // 2]]


def _largest_first(partitions: Iterable[tuple[Terms, Terms]]) -> list[tuple[Terms, Terms]]:
    return sorted(partitions, key=lambda pair: -len(pair[0].monomials))


@lru_cache(maxsize=50_000)
def _symbols_and_exponents(monomial: int) -> int:
    return sum(1 + (power > 1) for power in powers_in(monomial).values())
