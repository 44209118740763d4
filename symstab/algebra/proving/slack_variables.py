"""Constraints with some generators changed so that signs become evident.

An equality is solved for a generator. An inequality such as beta > gamma + mu is met by putting
gamma + mu + s for beta, with s positive. Often every generator is then simply positive, and a polynomial
is positive because its coefficients are.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from copy import copy

import sympy as sp

from symstab.algebra.rational import Poly, Ratio, coefficients, factorise
from symstab.algebra.ring import Ring, all_leaves
from symstab.algebra.sign_analysis import Ranges, sum_signs
from symstab.algebra.sign_formulas import (
    ANY,
    FALSE,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    Sign,
    Signs,
    all_of,
    conjuncts,
    power,
    product,
    rewrite,
    settle,
    some_of,
)
from symstab.budget import TooLarge

_MAX_SOLVED_TERMS = 40
_STRICT = (POSITIVE, NEGATIVE)


def _reluctance(generator: sp.Expr, inside_kernels: set[sp.Expr]) -> int:
    """A free symbol is the best to solve for, then a kernel, and last what stands inside a kernel."""
    if generator in inside_kernels:
        return 2
    return 0 if generator.is_Symbol else 1


class SlackForm:
    """Generators with known signs, the changes made to them so far, and the constraints that remain."""

    def __init__(self, ring: Ring, ranges: Ranges, constraints: Formula) -> None:
        self.ring = ring
        self.signs = [ranges.signs(generator) for generator in ring.generators] or [ANY]
        self.changes: list[tuple[int, Ratio]] = []
        self.constraints = self.polynomial(constraints)
        inside = {leaf for g in ring.generators for leaf in all_leaves(g) - {g}}
        self._reluctance = [_reluctance(g, inside) for g in ring.generators]
        self.absorb_constraints(equalities_only=True)

    def slackened(self) -> SlackForm:
        form = copy(self)
        form.signs, form.changes = list(self.signs), list(self.changes)
        form.absorb_constraints(equalities_only=False)
        return form if len(form.changes) > len(self.changes) else self

    def apply(self, ratio: Ratio) -> Ratio:
        for index, value in self.changes:
            ratio = ratio.replace(index, value)
        return ratio

    def evident(self, poly: Poly) -> Signs:
        """What the signs of the terms tell."""
        if not poly:
            return ZERO
        if poly.is_one():
            return POSITIVE
        if doubtful := [i for i, signs in enumerate(self.signs) if signs != POSITIVE]:
            degrees = poly.degrees()
            doubtful = [i for i in doubtful if degrees[i]]
        if not doubtful:
            return POSITIVE if min(numbers := poly.coeffs()) > 0 else NEGATIVE if max(numbers) < 0 else ANY
        found: set[Signs] = set()
        for k in range(len(poly)):  # a few terms mostly settle it, so not all are fetched
            n, c = poly.monomial(k), poly.coefficient(k)
            powers = (power(self.signs[i], int(n[i])) for i in doubtful if n[i])
            found.add(product(POSITIVE if c > 0 else NEGATIVE, *powers))
            if len(poly) > 1 and frozenset().union(*found) >= NONZERO:
                return ANY
        return sum_signs(found)

    def ratio_signs(self, ratio: Ratio) -> Signs:
        """For a ratio already in these generators, using also the constraints on its very factors."""
        signs = product(self.evident(ratio.num), self.evident(ratio.den) - {0})
        if len(signs) == 1:
            return signs
        stated = [c for c in conjuncts(self.constraints) if isinstance(c, Sign)]
        by_factor = POSITIVE
        for poly, side in ((ratio.num, 1), (ratio.den, -1)):
            if poly.is_one():
                continue
            content, parts = factorise(poly)
            for part, count in parts:
                known = self.evident(part).intersection(*(c.allowed for c in stated if c.value == part))
                by_factor = product(by_factor, power(known, side * count))
            by_factor = product(by_factor, POSITIVE if content > 0 else NEGATIVE)
        return signs & by_factor

    def polynomial(self, formula: Formula, undefined: Formula = FALSE) -> Formula:
        """A formula over ratios as one over polynomials in these generators. An atom is `undefined` at its poles."""

        def convert(atom: Sign) -> Formula:
            try:
                return self._atom(self.apply(atom.value), atom.allowed, undefined)
            except ZeroDivisionError:
                return undefined

        return rewrite(formula, convert)

    def _atom(self, ratio: Ratio, allowed: Signs, undefined: Formula = FALSE) -> Formula:
        below = self.evident(ratio.den)
        if below in _STRICT:
            return self._reduced(ratio.num, product(allowed, below))
        test = self._reduced(ratio.num, allowed, None if allowed in (ZERO, NONZERO) else ratio.den)
        if undefined == TRUE:
            return some_of([test, self._reduced(ratio.den, ZERO)])
        return test if allowed in _STRICT else all_of([test, self._reduced(ratio.den, NONZERO)])

    def _reduced(self, poly: Poly, allowed: Signs, multiplier: Poly | None = None) -> Formula:
        """The atom without its factors of evident sign. A `multiplier` has no factor in common with `poly`."""
        whole = poly if multiplier is None else poly * multiplier
        if not isinstance(early := settle(Sign(whole, allowed), self.evident(whole)), Sign):
            return early
        content, parts = factorise(poly)
        if multiplier is not None:  # far easier than to factor their product
            number, others = factorise(multiplier)
            content, parts = content * number, parts + others
        kept, allowed = self.ring.one.num, product(allowed, POSITIVE if content > 0 else NEGATIVE)
        for part, count in parts:
            if (signs := self.evident(part)) in _STRICT:
                allowed = product(allowed, power(signs, count))
            else:
                kept *= part if count % 2 or allowed in (ZERO, NONZERO) else part * part
        return settle(Sign(kept, allowed), self.evident(kept))

    def absorb_constraints(self, equalities_only: bool) -> None:
        for _ in range(3 * len(self.signs)):
            options = (
                option
                for atom in conjuncts(self.constraints)
                if isinstance(atom, Sign) and len(atom.value) <= _MAX_SOLVED_TERMS
                if atom.allowed == ZERO or not equalities_only
                for option in self._options(atom)
            )
            best = min(options, key=lambda option: option[0], default=None)
            if best is None or not self._change(*best[1:]):
                return

    def _options(self, atom: Sign) -> Iterator[tuple[tuple[int, ...], int, Ratio, Signs]]:
        """Changes of one generator that satisfy `atom`: a rank, the generator, its value and its new signs."""
        poly = atom.value
        for index, degree in enumerate(poly.degrees()):
            if degree != 1:
                continue
            rest, pivot = coefficients(poly, index)
            direction, own = self.ratio_signs(Ratio(pivot)), self.signs[index]
            if direction not in _STRICT and not (atom.allowed == ZERO and 0 not in direction & self.evident(rest)):
                continue
            edge, slack = Ratio(-rest, pivot), Ratio(poly.context().gen(index))
            edge_signs, side = self.ratio_signs(edge), product(atom.allowed, direction)
            if atom.allowed == ZERO:
                yield (0, not edge_signs <= own, self._reluctance[index], len(edge), index), index, edge, ANY
            elif side in (POSITIVE, NONNEGATIVE):
                if sum_signs([edge_signs, side]) <= own:
                    yield (1, 0, 0, len(edge), index), index, edge + slack, side
            elif side in (NEGATIVE, NONPOSITIVE) and own == ANY:
                yield (1, 0, 0, len(edge), index), index, edge - slack, product(side, NEGATIVE)
            elif side == NEGATIVE and edge_signs == POSITIVE and own in (POSITIVE, NONNEGATIVE):
                yield (2, 0, 0, len(edge), index), index, edge * slack / (1 + slack), own

    def _change(self, index: int, value: Ratio, signs: Signs) -> bool:
        def convert(atom: Sign) -> Formula:
            if atom.value.degrees()[index] < 1:
                return atom
            return self._atom(Ratio(atom.value).replace(index, value), atom.allowed)

        own, self.signs[index] = self.signs[index], signs
        with suppress(TooLarge):
            self.constraints = all_of([rewrite(self.constraints, convert), self._atom(value, own)])
            self.changes.append((index, value))
            return True
        self.signs[index] = own
        return False
