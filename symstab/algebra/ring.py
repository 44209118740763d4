"""Expressions as rational functions of their symbols and kernels.

A kernel is a subexpression that is not rational arithmetic: exp(-a*P), x**k, log(u), f'(N), a square root.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from math import lcm
from typing import Any

import flint
import sympy as sp

from symstab.algebra.integers import bound_integer_arithmetic
from symstab.algebra.rational import Poly, Ratio, product_of, sum_of
from symstab.algebra.shortcuts import take_shortcuts
from symstab.algebra.terms import Terms, powers_in

bound_integer_arithmetic()
take_shortcuts()

_MAX_ROOT_INDEX = 6
_MAX_PLAIN_TERMS = 6

UNDEFINED = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, sp.AccumBounds)


def is_radical(expr: sp.Expr) -> bool:
    """A root of low index. A higher one, as in x**1.7, is treated as a power with any exponent is."""
    return bool(expr.is_Pow and expr.exp.is_Rational and 1 < expr.exp.q <= _MAX_ROOT_INDEX)


@lru_cache(maxsize=50_000)
def is_plain_sum(expr: sp.Expr) -> bool:
    """A short sum with no bracket inside it, which a reader takes in as one thing."""
    if not expr.is_Add or len(expr.args) > _MAX_PLAIN_TERMS:
        return False
    return not any(factor.as_base_exp()[0].is_Add for term in expr.args for factor in sp.Mul.make_args(term))


@lru_cache(maxsize=50_000)
def leaves(expr: sp.Expr) -> frozenset[sp.Expr]:
    """The symbols and outermost kernels of `expr`."""
    if expr.is_Rational:
        return frozenset()
    if expr.is_Add or expr.is_Mul:
        return frozenset().union(*map(leaves, expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        return leaves(expr.base)
    return frozenset({expr})


@lru_cache(maxsize=50_000)
def symbols_of(expr: sp.Basic) -> frozenset[sp.Symbol]:
    """SymPy's `free_symbols`, which it finds anew each time."""
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        return frozenset().union(*map(symbols_of, expr.args))
    return frozenset(expr.free_symbols)


def operands(kernel: sp.Expr) -> list[sp.Expr]:
    if isinstance(kernel, sp.Piecewise):
        return [value for value, _ in kernel.args] + [r.lhs - r.rhs for r in kernel.atoms(sp.Rel)]
    return [] if isinstance(kernel, sp.CRootOf) else [arg for arg in kernel.args if isinstance(arg, sp.Expr)]


@lru_cache(maxsize=50_000)
def all_leaves(expr: sp.Expr) -> frozenset[sp.Expr]:
    """The symbols and kernels of `expr` at any depth."""
    outer = leaves(expr)
    return outer.union(*(all_leaves(inner) for leaf in outer for inner in operands(leaf)))


@lru_cache(maxsize=50_000)
def order(expr: sp.Expr) -> tuple[int, str]:
    """A sort key that is the same in every run: symbols, then kernels by size."""
    if expr.is_Symbol:
        return 0, expr.name
    return sum(1 for _ in sp.preorder_traversal(expr)), sp.sstr(expr, order="none")


@lru_cache(maxsize=256)
def _generators_of(context: Any) -> tuple[Ratio, ...]:
    return tuple(map(Ratio, context.gens()))


class _Basis:
    """What all rings over the same leaves share."""

    def __init__(self, held: frozenset[sp.Expr], rewrites: frozenset[tuple[sp.Expr, sp.Expr]]) -> None:
        self.rewrites, self.roots = dict(rewrites), dict[sp.Expr, int]()
        found, pending = set[sp.Expr](), list(held)
        while pending:
            leaf = pending.pop()
            if not leaf.is_Symbol and leaf in UNDEFINED:
                raise ZeroDivisionError("the expression is nowhere defined")
            if rewrites and leaf in self.rewrites:
                pending += leaves(self.rewrites[leaf])
            elif is_radical(leaf):
                self.roots[leaf.base] = lcm(self.roots.get(leaf.base, 1), leaf.exp.q)
                pending += leaves(leaf.base)
            else:
                found.add(leaf)
        self.generators = sorted(found | set(map(self.root, self.roots)), key=order)
        self.index = {generator: i for i, generator in enumerate(self.generators)}
        self.context = flint.fmpz_mpoly_ctx.get(("x", max(1, len(self.generators))), "lex")
        self.ratios = dict(zip(self.generators, _generators_of(self.context), strict=False))

    def root(self, base: sp.Expr) -> sp.Expr:
        return sp.Pow(base, sp.Rational(1, self.roots[base]), evaluate=False)


_basis_for = lru_cache(maxsize=1024)(_Basis)


class Ring:
    """Holds the given expressions. `rewrites` gives some kernels as sums or products of powers of others."""

    def __init__(self, exprs: Iterable[sp.Expr], rewrites: Mapping[sp.Expr, sp.Expr] | None = None) -> None:
        basis = _basis_for(frozenset().union(*map(leaves, exprs)), frozenset((rewrites or {}).items()))
        self._rewrites, self._roots, self._root = basis.rewrites, basis.roots, basis.root
        self.generators, self.index, self.context = basis.generators, basis.index, basis.context
        self.one = Ratio(self.context.constant(1))
        self._converted = dict(basis.ratios)
        self.brackets: dict[Terms, None] = {}  # the plain sums that have stood in brackets, in order

    def holds(self, expr: sp.Expr) -> bool:
        """Whether it needs no kernel but those that the ring was made for."""
        return all(
            leaf in self.index
            or leaf in self._rewrites
            or (is_radical(leaf) and leaf.base in self._roots and self._roots[leaf.base] % leaf.exp.q == 0)
            for leaf in leaves(expr)
        )

    def __call__(self, expr: sp.Expr) -> Ratio:
        return self.reduce(self._convert(expr))

    def _convert(self, expr: sp.Expr) -> Ratio:
        if (known := self._converted.get(expr)) is not None:
            return known
        if expr.is_Rational:
            return self.one.constant(expr.p, expr.q)
        if expr.is_Add or expr.is_Mul:
            result = (sum_of if expr.is_Add else product_of)([self._convert(arg) for arg in expr.args])
        elif expr in self._rewrites:
            result = self._convert(self._rewrites[expr])
        elif expr.is_Pow and expr.exp.is_Integer:
            result = self._convert(expr.base) ** int(expr.exp)
        else:
            result = self._converted[self._root(expr.base)] ** int(expr.exp * self._roots[expr.base])
        if not expr.is_Add:
            self._note_brackets(expr)
        self._converted[expr] = result
        return result

    def _note_brackets(self, product: sp.Expr) -> None:
        for part in [part for part in product.args if part.is_Add and is_plain_sum(part)]:
            if (ratio := self._converted.get(part)) is not None and len(ratio.num) > 1 and len(ratio.den) == 1:
                self.brackets[Terms.of(ratio.num).primitive()] = None
                if product.is_Pow and product.exp == 2:
                    self.brackets[Terms.of(ratio.num**2).primitive()] = None

    def reduce(self, ratio: Ratio) -> Ratio:
        """Lower the powers of radicals by their defining equations, outermost first."""
        for base in sorted(self._roots, key=order, reverse=True):
            ratio = ratio.replace(self.index[self._root(base)], self._convert(base), self._roots[base])
        return ratio

    def monomial(self, exponents: Iterable[int], coefficient: int = 1) -> sp.Expr:
        return self.term([(i, int(n)) for i, n in enumerate(exponents) if n], int(coefficient))

    def term(self, powers: Iterable[tuple[int, int]], coefficient: int) -> sp.Expr:
        """Each power is a generator's index and its exponent."""
        factors = [self.generators[i] if n == 1 else self.generators[i] ** n for i, n in powers]
        return sp.Mul(*factors) if coefficient == 1 else sp.Mul(sp.Integer(coefficient), *factors)

    def expanded(self, poly: Poly) -> sp.Expr:
        return self.multiplied_out(Terms.of(poly))

    def multiplied_out(self, terms: Terms) -> sp.Expr:
        return sp.Add(*[self.term(powers_in(m).items(), c) for m, c in zip(*terms, strict=True)])
