"""Quotients of FLINT integer polynomials, always in lowest terms and bounded in size."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from math import comb, prod
from operator import add, mul
from typing import Any

import flint

from symstab.budget import TooLarge

Poly = Any  # flint.fmpz_mpoly

MAX_TERMS = 20_000
_MAX_REMEMBERED_TEXT = 4000  # characters of a polynomial whose factors are kept
_MAX_PRODUCTS = 4_000_000
_MAX_FACTORED_DEGREE = 200
_MAX_DEGREE = 2000
# FLINT cannot be interrupted, so each of these bounds keeps one call to about a second.
_MAX_BITS = 50_000_000  # in all the coefficients of a power
_MAX_FACTORED_BITS = 20_000  # in one coefficient
_MAX_GCD_DEGREE = 50_000
_MAX_GCD_PLANE, _MAX_FACTORED_PLANE = 250_000, 20_000


def height(poly: Poly) -> int:
    """The bits in the largest coefficient."""
    return int(max(map(abs, poly.coeffs()), default=0).bit_length())


def _plane(degrees: Iterable[int]) -> int:
    """The product of the two highest degrees: FLINT works with dense polynomials in two of the generators."""
    return prod(int(degree) + 1 for degree in sorted(degrees)[-2:])


def common_factor(a: Poly, b: Poly) -> Poly:
    """The greatest common divisor."""
    if len(a) > 1 and len(b) > 1 and max(a.total_degree(), b.total_degree()) ** 2 > _MAX_GCD_PLANE:
        degrees = list(map(max, a.degrees(), b.degrees()))
        if max(degrees) > _MAX_GCD_DEGREE or _plane(degrees) > _MAX_GCD_PLANE:
            raise TooLarge("a polynomial has too high a degree")
    return a.gcd(b)


def times(a: Poly, b: Poly) -> Poly:
    if len(a) * len(b) > _MAX_PRODUCTS or len(result := a * b) > MAX_TERMS:
        raise TooLarge("a polynomial has too many terms")
    return result


def raised(poly: Poly, exponent: int) -> Poly:
    if poly.is_one():
        return poly
    if max(poly.total_degree(), 1) * exponent > _MAX_DEGREE:
        raise TooLarge("a polynomial has too high a degree")
    if len(poly) > 1 and exponent > 1:
        dense = 1
        for degree in poly.degrees():
            dense *= int(degree) * exponent + 1
        terms = min(dense, comb(exponent + len(poly) - 1, exponent))
        if terms > MAX_TERMS:
            raise TooLarge("a power has too many terms")
        if terms * exponent * (height(poly) + len(poly).bit_length()) > _MAX_BITS:
            raise TooLarge("the coefficients of a power have too many digits")
    return poly if exponent == 1 else poly**exponent


def coefficients(poly: Poly, index: int) -> list[Poly]:
    """The coefficients of `poly` in one generator, lowest power first."""
    if (degree := poly.degrees()[index]) > _MAX_DEGREE:
        raise TooLarge("a polynomial has too high a degree")
    generator, result = poly.context().gen(index), []
    for _ in range(degree):
        poly, remainder = divmod(poly, generator)
        result.append(remainder)
    return [*result, poly] if poly else []


def used(poly: Poly) -> list[int]:
    return [index for index, degree in enumerate(poly.degrees()) if degree] if poly else []


def factorise(poly: Poly) -> tuple[int, list[tuple[Poly, int]]]:
    """Content and factors, in an order that does not depend on FLINT's version.

    A polynomial too costly to factor only loses its monomial content.
    """
    if not poly:
        return 0, []
    monomial, sums = (poly, ()) if len(poly) == 1 else split(Written.of(poly))
    generator = poly.context().gen
    powers = [(i, int(n)) for i, n in enumerate(monomial.degrees()) if n]
    if sums:
        powers.sort(key=lambda power: str(power[0]))
    factors = [(generator(i), n) for i, n in powers] + [(factor.poly, n) for factor, n in sums]
    return int(monomial.leading_coefficient()), factors


class Written(str):
    """FLINT's text of a polynomial, which unlike the polynomial can be a key."""

    poly: Poly

    @staticmethod
    def of(poly: Poly) -> Written:
        text = Written(poly.str())
        text.poly = poly
        return text


Split = tuple[Poly, tuple[tuple[Written, int], ...]]


def split(text: Written) -> Split:
    """A nonzero polynomial as one term, with its coefficient, times powers of irreducible sums."""
    remembers = len(text) <= _MAX_REMEMBERED_TEXT
    return (_split if remembers else _split.__wrapped__)(text, text.poly.context())


@lru_cache(maxsize=30_000)
def _split(text: Written, context: Any) -> Split:
    monomial = text.poly.term_content()
    rest = text.poly if monomial.is_one() else text.poly / monomial
    if rest.is_constant():
        return text.poly, ()
    if rest is not text.poly:
        unit, sums = split(Written.of(rest))
        return monomial * unit, sums
    content, factors = (1, [(rest, 1)]) if _is_costly(text) else _irreducible(rest)
    found = [(text if factor is rest else Written.of(factor), int(n)) for factor, n in factors]
    return context.constant(content), tuple(sorted(found, key=lambda pair: (len(pair[0].poly), pair[0])))


def _is_costly(text: Written) -> bool:
    poly = text.poly
    if len(poly) > MAX_TERMS // 4 or (degree := int(poly.total_degree())) > _MAX_FACTORED_DEGREE:
        return True
    is_dense = (degree + 1) ** 2 > _MAX_FACTORED_PLANE and _plane(poly.degrees()) > _MAX_FACTORED_PLANE
    # A coefficient has fewer than four bits for each character.
    return degree > 2 and (is_dense or (4 * len(text) > _MAX_FACTORED_BITS and height(poly) > _MAX_FACTORED_BITS))


def _irreducible(poly: Poly) -> tuple[int, list[tuple[Poly, int]]]:
    # A polynomial of first degree in some generator factors only through the common part of its two coefficients.
    if (common := _common_to_coefficients(poly)) is not None:
        (content, others), own = ((1, []), poly) if common.is_one() else (factorise(common), poly / common)
        return (content, [*others, (own, 1)]) if own.leading_coefficient() > 0 else (-content, [*others, (-own, 1)])
    try:
        return poly.factor()
    except OverflowError:  # python-flint 0.9 cannot sort integer factors with large coefficients
        context = poly.context()
        content, factors = flint.fmpq_mpoly_ctx.get(context.names(), "lex").from_dict(poly.to_dict()).factor()
        return content.p, [(context.from_dict({m: c.p for m, c in f.to_dict().items()}), n) for f, n in factors]


def _common_to_coefficients(poly: Poly) -> Poly | None:
    slopes = []
    for index in (index for index, degree in enumerate(poly.degrees()) if degree == 1):
        slopes.append((len(slope := poly.derivative(index)), index, slope))
        # The monomial content is gone, so a single term has no part in common with the others.
        if len(slope) in (1, len(poly) - 1):
            return poly.context().constant(1)
    if not slopes:
        return None
    _, index, slope = min(slopes)
    return slope.gcd(poly - slope * poly.context().gen(index))


def _cancelled(num: Poly, den: Poly) -> tuple[Poly, Poly]:
    if den.is_one() or num.is_one() or (common := common_factor(num, den)).is_one():
        return num, den
    return num / common, den / common


class Ratio:
    __slots__ = ("den", "num")

    def __init__(self, num: Poly, den: Poly | None = None) -> None:
        if den is None:
            den = num.context().constant(1)
        elif not den:
            raise ZeroDivisionError("the expression is nowhere defined")
        elif not den.is_one():
            num, den = _cancelled(num, den)
            if den.leading_coefficient() < 0:
                num, den = -num, -den
        self.num, self.den = num, den

    @staticmethod
    def _lowest(num: Poly, den: Poly) -> Ratio:
        """Of two that are known to have no common factor, the second with a positive leading coefficient."""
        ratio = Ratio.__new__(Ratio)
        ratio.num, ratio.den = num, den
        return ratio

    def constant(self, numerator: int, denominator: int = 1) -> Ratio:
        context = self.num.context()
        return Ratio(context.constant(numerator), context.constant(denominator))

    def _lift(self, other: Ratio | int) -> Ratio:
        return other if isinstance(other, Ratio) else self.constant(other)

    def __add__(self, other: Ratio | int) -> Ratio:
        other = self._lift(other)
        if self.den == other.den:
            return Ratio(self.num + other.num, self.den)
        common = common_factor(self.den, other.den)
        mine, theirs = self.den / common, other.den / common
        # Only a factor that the denominators share can cancel (Knuth, vol. 2, section 4.5.1).
        part = Ratio(times(self.num, theirs) + times(other.num, mine), common)
        return Ratio._lowest(part.num, times(times(mine, part.den), theirs))

    def __mul__(self, other: Ratio | int) -> Ratio:
        other = self._lift(other)
        if self.den.is_one() and other.den.is_one():
            return Ratio._lowest(times(self.num, other.num), self.den)
        # Cancelling across first keeps the polynomials small, and leaves nothing more to cancel.
        (top, bottom), (above, below) = _cancelled(self.num, other.den), _cancelled(other.num, self.den)
        return Ratio._lowest(times(top, above), times(bottom, below))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Ratio:
        return Ratio._lowest(-self.num, self.den)

    def __sub__(self, other: Ratio | int) -> Ratio:
        return self + -other

    def __rsub__(self, other: int) -> Ratio:
        return -self + other

    def __pow__(self, exponent: int) -> Ratio:
        top, bottom = (self.num, self.den) if exponent >= 0 else (self.den, self.num)
        if not bottom:
            raise ZeroDivisionError("the expression is nowhere defined")
        if bottom.leading_coefficient() < 0:
            top, bottom = -top, -bottom
        return Ratio._lowest(raised(top, abs(exponent)), raised(bottom, abs(exponent)))

    def __truediv__(self, other: Ratio | int) -> Ratio:
        return self * self._lift(other) ** -1

    def __rtruediv__(self, other: int) -> Ratio:
        return self**-1 * other

    def __bool__(self) -> bool:
        return bool(self.num)

    def __len__(self) -> int:
        return len(self.num) + len(self.den)

    def __str__(self) -> str:
        return f"({self.num})/({self.den})"

    def degree(self, index: int) -> int:
        return int(max(self.num.degrees()[index], self.den.degrees()[index]))

    def replace(self, index: int, value: Ratio, degree: int = 1) -> Ratio:
        """Put `value` for the given power of one generator."""
        above, below = self.num.degrees()[index] >= degree, self.den.degrees()[index] >= degree
        if not (above or below):
            return self
        top = _replace(self.num, index, value, degree) if above else Ratio(self.num)
        if self.den.is_one():
            return top
        return top / (_replace(self.den, index, value, degree) if below else Ratio(self.den))


def sum_of(terms: Sequence[Ratio]) -> Ratio:
    """The polynomials are added first, since nothing can cancel among them."""
    whole = [term for term in terms if term.den.is_one()]
    total = [Ratio._lowest(reduce(add, [term.num for term in whole]), whole[0].den)] if whole else []
    return reduce(add, total + [term for term in terms if not term.den.is_one()])


def product_of(factors: Sequence[Ratio]) -> Ratio:
    """The monomials are multiplied first, with one cancellation for all of them."""
    plain = [factor for factor in factors if len(factor.num) == 1 == len(factor.den)]
    if len(plain) < 2:
        return reduce(mul, factors)
    monomial = Ratio(reduce(mul, [factor.num for factor in plain]), reduce(mul, [factor.den for factor in plain]))
    return reduce(mul, [factor for factor in factors if not len(factor.num) == 1 == len(factor.den)], monomial)


def _replace(poly: Poly, index: int, value: Ratio, degree: int) -> Ratio:
    context, parts = poly.context(), coefficients(poly, index)
    if degree > 1:
        chunks = (parts[start : start + degree] for start in range(0, len(parts), degree))
        parts = [sum(part * context.gen(index) ** k for k, part in enumerate(chunk)) for chunk in chunks]
    top, bottom = parts.pop(), context.constant(1)
    for part in reversed(parts):
        bottom = times(bottom, value.den)
        top = times(top, value.num) + times(part, bottom)
    return Ratio(top, bottom)


def determinant(rows: Sequence[Sequence[Any]]) -> Any:
    """By cofactors, sharing minors: division-free, so it serves for any kind of entry."""
    minors: dict[tuple[int, ...], Any] = {(): 1}
    for row in rows:
        larger: dict[tuple[int, ...], Any] = {}
        for columns, minor in minors.items():
            for j, entry in enumerate(row):
                if j not in columns and entry:
                    key = tuple(sorted((*columns, j)))
                    larger[key] = larger.get(key, 0) + entry * minor * (-1) ** sum(c > j for c in columns)
        minors = larger
    return minors.get(tuple(range(len(rows))), rows[0][0] * 0 if rows else 1)


def echelon(rows: Sequence[Sequence[Any]]) -> tuple[list[list[Any]], list[int]]:
    """Reduced row echelon form over any field, and its pivot columns."""
    matrix, pivots = [list(row) for row in rows], list[int]()
    for column in range(len(matrix[0]) if matrix else 0):
        top = len(pivots)
        if not (candidates := [i for i in range(top, len(matrix)) if matrix[i][column]]):
            continue
        found = min(candidates, key=lambda i: sum(map(bool, matrix[i])))  # the sparsest row spoils the others least
        matrix[top], matrix[found] = matrix[found], matrix[top]
        matrix[top] = [entry / matrix[top][column] for entry in matrix[top]]
        for i, row in enumerate(matrix):
            if i != top and row[column]:
                matrix[i] = [a - row[column] * b if b else a for a, b in zip(row, matrix[top], strict=True)]
        pivots.append(column)
    return matrix[: len(pivots)], pivots
