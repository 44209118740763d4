"""Finds the relations among exponentials, powers and logarithms, so that a ring needs only independent ones.

Each kernel is written as a vector: its logarithm (or itself, for a logarithm) as a sum of rational functions
and of logarithms of irreducible factors. The simplest independent kernels are kept as the user wrote them.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from symstab.algebra.rational import common_factor, echelon, factorise, times
from symstab.algebra.ring import Ring, all_leaves, is_radical, leaves, order
from symstab.algebra.sign_analysis import Ranges
from symstab.algebra.sign_formulas import NONNEGATIVE

_MAX_FACTORED_BITS = 2000  # SymPy tests what is left for primality, in one call
_MAX_MULTIPLE = 12  # beyond this a relation raises degrees more than it helps; ignoring one is always sound


def is_exponential(expr: sp.Expr) -> bool:
    return isinstance(expr, sp.exp) or expr is sp.E or bool(expr.is_Pow and not expr.exp.is_Rational and expr.base)


def ring_for(exprs: Iterable[sp.Expr], ranges: Ranges) -> Ring:
    exprs = list(exprs)
    found = {leaf for leaf in frozenset().union(*map(all_leaves, exprs)) if not leaf.is_Symbol}
    if not found:
        return Ring(exprs)
    kernels = frozenset(leaf for leaf in found if is_exponential(leaf) or isinstance(leaf, sp.log))
    rewrites = _relations(kernels, ranges) if len(kernels) > 1 else {}
    return Ring(exprs, rewrites | _decimal_powers(found))


def _decimal_powers(found: set[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """x**1.7 as x times x**0.7, if both occur."""
    powers = [leaf for leaf in found if leaf.is_Pow and leaf.exp.is_Rational and not is_radical(leaf)]
    kept, rewrites = list[sp.Expr](), {}
    for power in sorted(powers, key=lambda power: (abs(power.exp), order(power))):
        related = ((k, s) for k in kept for s in (1, -1) if k.base == power.base and (power.exp - s * k.exp).is_Integer)
        if (pair := next(related, None)) is None:
            kept.append(power)
        else:
            parts = sp.Pow(*pair, evaluate=False), sp.Pow(power.base, power.exp - pair[1] * pair[0].exp, evaluate=False)
            rewrites[power] = sp.Mul(*parts, evaluate=False)
    return rewrites


class _Logarithms:
    """Writes logarithms in terms of one placeholder for each irreducible factor."""

    def __init__(self, ranges: Ranges) -> None:
        self.ranges = ranges
        self.placeholders: dict[sp.Expr, sp.Symbol] = {}

    def of_factor(self, factor: sp.Expr) -> sp.Expr:
        if isinstance(factor, sp.exp) or factor is sp.E or (factor.is_Pow and not factor.exp.is_Integer):
            base, exponent = factor.as_base_exp()
            return self.inside(exponent) * (1 if base is sp.E else self.of(base))
        return self.placeholders.setdefault(factor, sp.Symbol(f"log {len(self.placeholders)}"))

    def inside(self, expr: sp.Expr) -> sp.Expr:
        logs = sorted((leaf for leaf in leaves(expr) if isinstance(leaf, sp.log)), key=order)
        return expr.xreplace({leaf: self.of(leaf.args[0]) for leaf in logs})

    def of(self, positive: sp.Expr) -> sp.Expr:
        ring = Ring([positive])
        ratio, total = ring(positive), sp.S.Zero
        rest = ring.one * (1 if ratio.num.leading_coefficient() > 0 else -1)
        for poly, side in ((ratio.num, 1), (ratio.den, -1)):
            content, factors = factorise(poly)
            for prime, count in _small_factors(abs(content)).items():
                total += side * count * self.of_factor(sp.Integer(prime))
            for factor, count in factors:
                if self.ranges.signs(expr := ring.expanded(factor)) <= NONNEGATIVE:
                    total += side * count * self.of_factor(expr)
                else:
                    rest *= type(rest)(factor) ** (side * count)
        # Factors of unknown sign stay together, since only their product is known to be positive.
        top, bottom = ring.expanded(rest.num), ring.expanded(rest.den)
        if top == bottom:
            return total
        plain, inverse = top / bottom, bottom / top
        if bottom == 1 or (top not in (1, -1) and str(rest.den) < str(rest.num * rest.num.leading_coefficient())):
            return total + self.of_factor(plain)
        return total - self.of_factor(inverse)


def _small_factors(number: int) -> dict[int, int]:
    return {number: 1} if number.bit_length() > _MAX_FACTORED_BITS else dict(sp.factorint(number, limit=1000))


def _dependencies(vectors: list[sp.Expr]) -> dict[int, dict[int, Fraction]]:
    """Each vector that is a rational combination of earlier ones, with its coefficients."""
    ring = Ring(vectors)
    ratios, common = [ring(vector) for vector in vectors], ring.one.num
    for ratio in ratios:
        common = times(common, ratio.den / common_factor(common, ratio.den))
    columns = [times(ratio.num, common / ratio.den).to_dict() for ratio in ratios]
    monomials = {monomial for column in columns for monomial in column}
    rows, pivots = echelon([[Fraction(int(column.get(m, 0))) for column in columns] for m in monomials])
    return {
        j: {pivot: row[j] for row, pivot in zip(rows, pivots, strict=True) if row[j]}
        for j in range(len(vectors))
        if j not in pivots
    }


@lru_cache(maxsize=2000)
def _relations(kernels: frozenset[sp.Expr], ranges: Ranges) -> dict[sp.Expr, sp.Expr]:
    logarithms, rewrites = _Logarithms(ranges), {}
    ordered = sorted(kernels, key=order)

    logs = [kernel for kernel in ordered if isinstance(kernel, sp.log)]
    if len(logs) > 1:
        for j, parts in _dependencies([logarithms.of(kernel.args[0]) for kernel in logs]).items():
            rewrites[logs[j]] = sp.Add(*(sp.Rational(c) * logs[i] for i, c in parts.items()))

    powers = [kernel for kernel in ordered if is_exponential(kernel)]
    vectors = [logarithms.of_factor(kernel) for kernel in powers]
    bases = [*logarithms.placeholders, *powers]
    vectors = [*logarithms.placeholders.values(), *vectors]
    for _ in powers:
        found = _dependencies(vectors)
        # Prefer exp(x/2) to exp(x) as the generator, so that every multiple is whole.
        finer = [(j, i) for j, parts in found.items() for i, c in parts.items() if _is_finer(c) and bases[i] in powers]
        if not finer:
            break
        j, i = finer[0]
        vectors[i], vectors[j], bases[i], bases[j] = vectors[j], vectors[i], bases[j], bases[i]
    for j, parts in _dependencies(vectors).items() if powers else ():
        whole = all(c.denominator == 1 and abs(c) <= _MAX_MULTIPLE for c in parts.values())
        if whole and not any(bases[j] in all_leaves(bases[i]) or is_radical(bases[i]) for i in parts):
            factors = [sp.Pow(bases[i], int(c), evaluate=False) for i, c in parts.items()]
            rewrites[bases[j]] = sp.Mul(*factors, evaluate=False) if factors else sp.S.One
    return rewrites


def _is_finer(multiple: Fraction) -> bool:
    return abs(multiple.numerator) == 1 and 1 < multiple.denominator <= _MAX_MULTIPLE
