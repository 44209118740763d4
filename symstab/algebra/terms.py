"""Polynomials as tuples of integers, for the search that takes a sum apart in thousands of ways.

Each generator is a prime and a monomial is the product of its primes, so that monomials divide as integers do.
For a few terms that is many times quicker than a call to FLINT, and unlike FLINT's polynomials these can be keys.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from itertools import chain, compress, count
from math import gcd, prod
from operator import not_
from typing import NamedTuple

import flint
from gmpy2 import next_prime, remove

from symstab.algebra import rational
from symstab.algebra.rational import Poly, Written

_FEW_TERMS = 12
_MAX_REMEMBERED_TERMS, _MAX_REMEMBERED_TEXT = 200, 4000
_MAX_TRIED_DEGREE, _MAX_TRIED_TOTAL, _MAX_TRIED_BITS = 4, 72, 2000
_CHANCE_DIVISOR = 10**4  # the values of two polynomials at a large point share less only if they have no common factor


class Terms(NamedTuple):
    """In FLINT's order. Zero has none."""

    monomials: tuple[int, ...]
    coefficients: tuple[int, ...]

    @staticmethod
    def of(poly: Poly) -> Terms:
        return _read(poly.str())

    def content(self) -> tuple[int, int]:
        """The number and the monomial common to all its terms. The number has the sign of the first."""
        number = gcd(*self.coefficients)
        return number if self.coefficients[0] > 0 else -number, gcd(*self.monomials)

    def primitive(self) -> Terms:
        return self.divided_by(*self.content())

    def divided_by(self, number: int, monomial: int) -> Terms:
        if number == monomial == 1:
            return self
        monomials = self.monomials if monomial == 1 else tuple([m // monomial for m in self.monomials])
        return Terms(monomials, self.coefficients if number == 1 else tuple([c // number for c in self.coefficients]))

    def parted_by(self, monomial: int) -> tuple[Terms, Terms]:
        """The terms that it divides, and the others."""
        remainders = [m % monomial for m in self.monomials]
        return self._chosen(list(map(not_, remainders))), self._chosen(remainders)

    def _chosen(self, choice: Sequence[int]) -> Terms:
        return Terms(tuple(compress(self.monomials, choice)), tuple(compress(self.coefficients, choice)))

    def occurrences(self) -> dict[int, int]:
        """The number of terms that hold each generator."""
        counts: dict[int, int] = {}
        for index in chain.from_iterable(map(powers_in, self.monomials)):
            counts[index] = counts.get(index, 0) + 1
        return counts

    def degree(self, index: int) -> int:
        return max([powers_in(m).get(index, 0) for m in self.monomials])

    def total_degree(self) -> int:
        return max(sum(powers_in(m).values()) for m in self.monomials)


class Factored(NamedTuple):
    number: int
    monomial: int
    sums: tuple[tuple[Terms, int], ...]  # with their powers


_primes = {0: 2}  # by index, so that two threads which add the same one do no harm


@cache
def prime_of(index: int) -> int:
    """Not from SymPy's sieve, which lists primes twice if two threads extend it at once."""
    for known in range(len(_primes) - 1, index):
        _primes[known + 1] = int(next_prime(_primes[known]))
    return _primes[index]


@lru_cache(maxsize=50_000)
def powers_in(monomial: int) -> dict[int, int]:
    """The exponent of each generator that it holds, by index."""
    powers: dict[int, int] = {}
    for index in count():
        if monomial == 1:
            break
        if not monomial % (prime := prime_of(index)):
            monomial, powers[index] = remove(monomial, prime)  # at one stroke, for the degree may be in the thousands
    return powers


def _read(text: str) -> Terms:
    return (_parsed if len(text) <= _MAX_REMEMBERED_TEXT else _parsed.__wrapped__)(text)


@lru_cache(maxsize=20_000)
def _parsed(text: str) -> Terms:
    if text == "0":
        return Terms((), ())
    return Terms(*zip(*map(_term, text.replace(" - ", " + -").split(" + ")), strict=True))


@lru_cache(maxsize=50_000)
def _term(text: str) -> tuple[int, int]:
    """The monomial and coefficient of such as -3*x0*x2^4."""
    monomial, coefficient = 1, -1 if text[0] == "-" else 1
    for factor in text.lstrip("-").split("*"):
        if factor[0] == "x":
            index, _, exponent = factor[1:].partition("^")
            monomial *= prime_of(int(index)) ** int(exponent or 1)
        else:
            coefficient *= int(flint.fmpz(factor))  # Python refuses to read very many digits
    return monomial, coefficient


def factored(terms: Terms) -> Factored:
    """Of a nonzero polynomial. The product is exact, but it is only nearly certain that no sum has further factors."""
    number, monomial = terms.content()
    if len(terms.monomials) == 1:
        return Factored(number, monomial, ())
    sums = _sums if len(terms.monomials) <= _MAX_REMEMBERED_TERMS else _sums.__wrapped__
    return Factored(number, monomial, sums(terms.divided_by(number, monomial)))


@lru_cache(maxsize=30_000)
def _sums(terms: Terms) -> tuple[tuple[Terms, int], ...]:
    """Of terms with nothing in common, the first of which is positive."""
    occurrences = terms.occurrences()
    if _is_plainly_irreducible(terms, occurrences):
        return ((terms, 1),)
    indices = range(max(occurrences) + 1)
    exponents = [tuple([powers.get(i, 0) for i in indices]) for powers in map(powers_in, terms.monomials)]
    context = flint.fmpz_mpoly_ctx.get(("x", len(indices)), "lex")
    poly = context.from_dict(dict(zip(exponents, terms.coefficients, strict=True)))
    return tuple((_read(text), power) for text, power in rational.split(Written.of(poly))[1])


def _is_plainly_irreducible(terms: Terms, occurrences: dict[int, int]) -> bool:
    """Its factors would show in the polynomial in one generator that is left when the others are large numbers."""
    index = next((i for i in occurrences if all(m % prime_of(i) ** 2 for m in terms.monomials)), None)
    if index is None:
        index = min(occurrences, key=terms.degree)
    elif occurrences[index] in (1, len(terms.monomials) - 1):
        return True  # A*x + B, where A or B is a single term
    if (degree := terms.degree(index)) > _MAX_TRIED_DEGREE or terms.total_degree() > _MAX_TRIED_TOTAL:
        return False
    prime, values = prime_of(index), [0] * (degree + 1)
    for monomial, coefficient in zip(*terms, strict=True):
        power = powers_in(monomial).get(index, 0)
        values[power] += coefficient * _monomial_at_large_point(monomial // prime**power)
    if gcd(*values) >= _CHANCE_DIVISOR or max(values, key=abs).bit_length() > _MAX_TRIED_BITS:
        return False
    return degree == 1 or [(f.degree(), n) for f, n in flint.fmpz_poly(values).factor()[1]] == [(degree, 1)]


@lru_cache(maxsize=50_000)
def _monomial_at_large_point(monomial: int) -> int:
    return prod(_large_coordinate(index) ** power for index, power in powers_in(monomial).items())


@cache
def _large_coordinate(index: int) -> int:
    return int(next_prime(random.Random(index).randrange(2**29, 2**30)))


def multiples_within(whole: Terms, divisors: Iterable[Terms]) -> list[tuple[Terms, Terms]]:
    """For each divisor that has any, the terms that make up multiples of it, and the rest.

    No term is added and taken away again.
    """
    return [found for divisor in divisors if (found := _multiples(whole, divisor))]


@lru_cache(maxsize=20_000)
def _multiples(whole: Terms, divisor: Terms) -> tuple[Terms, Terms] | None:
    terms, own = dict(zip(*whole, strict=True)), list(zip(*divisor, strict=True))
    quotients = []
    for monomial, number in own:
        if not (quotient := {m // monomial: c for m, c in terms.items() if not m % monomial}):
            return None
        quotients.append((quotient, number))
    # The rarest term of the divisor is the least likely to be there by chance.
    rarest, its_number = min(quotients, key=lambda pair: len(pair[0]))
    rest = dict(terms)
    for cofactor, coefficient in rarest.items():
        share, remainder = divmod(coefficient, its_number)
        if remainder or not all(cofactor in quotient for quotient, _ in quotients):
            continue
        excesses = [(quotient[cofactor] - share * number) * share * number for quotient, number in quotients]
        if min(excesses) >= 0 and 2 * excesses.count(0) >= len(excesses) + (len(terms) > _FEW_TERMS):
            left = {m * cofactor: rest[m * cofactor] - share * number for m, number in own}
            if sum(map(bool, left.values())) < sum(bool(rest[m]) for m in left):
                rest |= left
    if rest == terms:
        return None
    return _nonzero({m: terms[m] - c for m, c in rest.items()}), _nonzero(rest)


def _nonzero(coefficients: dict[int, int]) -> Terms:
    return Terms(tuple(compress(coefficients, coefficients.values())), tuple(filter(None, coefficients.values())))
