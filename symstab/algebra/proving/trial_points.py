"""Whether polynomial sign conditions plainly hold together at one of some seeded points.

Nearly every question that the prover puts has a solution, and finding one here takes a tenth of the solver's time.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, reduce
from math import log
from operator import or_
from typing import Any

import numpy as np

from symstab.algebra.sign_formulas import ZERO, All, Formula, Sign, Signs, all_of, conjuncts, equalities
from symstab.algebra.terms import Terms, powers_in

Array = Any  # NumPy's

_POINTS = 256
_EVERYWHERE = 2**_POINTS - 1
_SPREADS = (0.7, 1.5, 3.0, 6.0)  # standard deviations of the logarithm
_CLEAR = 1e-7  # a sign counts only if the value is this large beside its terms, so rounding cannot have made it
_SOLVABLE = 1e-2  # both sides of an equation must be this large beside its terms
_MOST_SOLVED = 3  # generators for which an equation is solved in turn


class _Points:
    """A row for each generator, and a column for each point."""

    def __init__(self, logarithms: Array, is_negative: Array) -> None:
        self.logarithms, self.is_negative = logarithms, is_negative  # of the sizes; 0 or 1
        self._has_negative = bool(is_negative.any())

    def terms(self, terms: Terms) -> tuple[Array, Array]:
        """Their exponents, and their values over the largest in size, which neither overflow nor underflow."""
        exponents = np.array([_exponents(monomial, len(self.logarithms)) for monomial in terms.monomials])
        numbers = np.array([(log(abs(c)), 1 if c > 0 else -1) for c in terms.coefficients])
        sizes, signs = exponents @ self.logarithms + numbers[:, :1], numbers[:, 1:]
        if self._has_negative:
            signs = signs * (1 - 2 * ((exponents @ self.is_negative).astype(int) & 1))
        return exponents, signs * np.exp(np.maximum(sizes - sizes.max(axis=0), -100))

    def holds(self, formula: Formula) -> int:
        """Where it does, with a bit for each point."""
        if isinstance(formula, Sign):
            above, below = _signs_at(self, Terms.of(formula.value)) if formula.value else (0, 0)
            return above * (1 in formula.allowed) | below * (-1 in formula.allowed)
        if not isinstance(formula, All):
            return reduce(or_, map(self.holds, formula.parts), 0)
        found = _EVERYWHERE
        for part in formula.parts:
            found = found and found & self.holds(part)
        return found


# The same facts stand in question after question.
@lru_cache(maxsize=4096)
def _signs_at(points: _Points, terms: Terms) -> tuple[int, int]:
    """Where it is plainly positive, and where negative."""
    share = points.terms(terms)[1].sum(axis=0)
    return _bits(share > _CLEAR), _bits(share < -_CLEAR)


@lru_cache(maxsize=64)
def _solving(points: _Points, equation: Terms, index: int, allowed: Signs) -> tuple[_Points, int]:
    """Moved onto an equation that is linear in one generator, and where that is accurate and allowed."""
    exponents, terms = points.terms(equation)
    moving, rest = (terms[exponents[:, index] == degree].sum(axis=0) for degree in (1, 0))
    is_accurate = np.minimum(np.abs(moving), np.abs(rest)) > _SOLVABLE
    factor = np.where(is_accurate, -rest, 1) / np.where(is_accurate, moving, 1)
    logarithms, is_negative = points.logarithms.copy(), points.is_negative.copy()
    logarithms[index] += np.log(np.abs(factor))
    is_negative[index] = is_negative[index] != (factor < 0)
    is_allowed = np.where(is_negative[index], -1 in allowed, 1 in allowed)
    return _Points(logarithms, is_negative), _bits(is_accurate & is_allowed)


def _bits(truths: Array) -> int:
    return int.from_bytes(np.packbits(truths).tobytes())


@lru_cache(maxsize=20_000)
def _exponents(monomial: int, generators: int) -> Array:
    powers = powers_in(monomial)
    return np.array([powers.get(index, 0) for index in range(generators)], float)


def plainly_satisfiable(formula: Formula, signs: Sequence[Signs]) -> bool:
    """With each generator of its given `signs`. False says nothing."""
    equations = equalities(formula)
    if equations[1:] or any(allowed <= ZERO for allowed in signs):
        return False
    points = _draws(tuple(signs))
    if not equations:
        return bool(points.holds(formula))
    poly, others = equations[0].value, all_of(part for part in conjuncts(formula) if part is not equations[0])
    linear = [index for index, degree in enumerate(poly.degrees()) if degree == 1][:_MOST_SOLVED]
    solutions = (_solving(points, Terms.of(poly), index, signs[index]) for index in linear)
    return any(solved & moved.holds(others) for moved, solved in solutions)


@lru_cache(maxsize=128)
def _draws(signs: tuple[Signs, ...]) -> _Points:
    draw, shape = np.random.default_rng(0), (len(signs), _POINTS)
    chances = np.array([[(-1 in allowed) / len(allowed - ZERO)] for allowed in signs])
    logarithms = draw.normal(0, 1, shape) * np.resize(_SPREADS, _POINTS)
    return _Points(logarithms, (draw.random(shape) < chances).astype(float))
