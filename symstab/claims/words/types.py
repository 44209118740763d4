"""`saddle`, `source`, `node`, `focus` and `hyperbolic`, and `eigenvalue(x)`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import sympy as sp

from symstab.algebra.domain import defined
from symstab.algebra.normalise import is_undefined
from symstab.algebra.rational import determinant
from symstab.algebra.sign_formulas import NONPOSITIVE, ZERO, all_of, implies
from symstab.analysis.local.charpoly import blocks
from symstab.analysis.local.jacobian import zero_powers
from symstab.analysis.local.types import UNKNOWN, Bounds, has_sign, some, type_conditions
from symstab.claims.cases import Case
from symstab.claims.modes import modes_at
from symstab.claims.quantities import jacobian
from symstab.claims.resolve import resolve
from symstab.claims.words.linearisation import BY_LINEARISATION
from symstab.claims.words.meaning import Ground, Meaning, Reading, Spot, Subject
from symstab.symbols import ComplexRoot

BY_EIGENVALUES = "the eigenvalues in ball arithmetic"


class LocalCondition(Meaning, ABC):
    """One whose two bounds are found together, from the equations near the equilibrium."""

    method = BY_LINEARISATION

    @abstractmethod
    def bounds(self, case: Case, argument: sp.Expr | None) -> Bounds: ...

    def sufficient(self, subject: Subject) -> Iterator[Ground]:
        assert subject.case is not None
        yield Ground(self.bounds(subject.case, subject.argument).sufficient, self.method)

    def necessary(self, subject: Subject) -> Iterator[Ground]:
        assert subject.case is not None
        yield Ground(self.bounds(subject.case, subject.argument).necessary, self.method)


class EquilibriumType(LocalCondition):
    def __init__(self, word: str) -> None:
        self.word = word

    def bounds(self, case: Case, argument: sp.Expr | None) -> Bounds:
        return UNKNOWN if case.stability is None else type_conditions(case.stability, self.word)

    def at(self, subject: Subject, spot: Spot) -> Reading | None:
        assert subject.case is not None
        modes = modes_at(subject.case, spot.assignment.certified)
        truth = modes.truth(self.word) if modes else None
        return None if truth is None else Reading(truth, BY_EIGENVALUES)


class IsEigenvalue(LocalCondition):
    """Of the whole Jacobian. The square root of a negative number is imaginary here, as it is in print."""

    method = "the characteristic polynomial"

    def bounds(self, case: Case, argument: sp.Expr | None) -> Bounds:
        matrix, value = jacobian(case), resolve(argument, case).replace(ComplexRoot, sp.sqrt)
        split = with_square_root(value, case)
        if zero_powers(matrix) or split is None:
            return UNKNOWN
        z = sp.Dummy(real=True)
        parts = (matrix.extract(block, block) for block in blocks(matrix))
        factors = [determinant((z * sp.eye(part.rows) - part).tolist()) for part in parts]
        a, b, d = split
        found = some(_has_root(f, z, a, b, d) if b != 0 else has_sign(f.xreplace({z: a}), ZERO) for f in factors)
        # Where a root that was taken for real is not, the value may still be an eigenvalue.
        needs = defined(sp.Tuple(*split))
        return Bounds(all_of([needs, found.sufficient]), implies(needs, found.necessary))


def with_square_root(value: sp.Expr, case: Case) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """Real a, b and d such that `value` is a + b sqrt(d). None if it has no value, or is complex in some other way."""
    s = sp.Dummy(real=True)
    if is_undefined(value.xreplace({sp.I: s})):  # as when imaginary roots cancel in a divisor
        return None
    if value.has(sp.I):
        radicand, line = sp.S.NegativeOne, sp.expand_mul(value).xreplace({sp.I: s})
    else:
        roots = [node for node in value.atoms(sp.Pow) if node.exp.is_Rational and node.exp.q == 2]
        roots = [root for root in roots if -1 in case.starred.evident_signs(root.base)]
        if len({root.base for root in roots}) != 1:
            return value, sp.S.Zero, sp.S.Zero
        radicand = roots[0].base
        line = value.xreplace({root: s * radicand ** (root.exp - sp.S.Half) for root in roots})
    if (slope := line.diff(s)).has(s):
        return None if value.has(sp.I) else (value, sp.S.Zero, sp.S.Zero)
    return line.xreplace({s: 0}), slope, radicand


def _has_root(polynomial: sp.Expr, z: sp.Symbol, a: sp.Expr, b: sp.Expr, d: sp.Expr) -> Bounds:
    """Its value at a + b sqrt(d) is u + v sqrt(d), by Taylor's formula. The test holds for either sign of d."""
    parts, order = [sp.S.Zero, sp.S.Zero], 0
    while polynomial != 0:
        parts[order % 2] += polynomial.xreplace({z: a}) * b**order * d ** (order // 2)
        order += 1
        polynomial = polynomial.diff(z) / order
    u, v = parts
    return has_sign(u**2 - v**2 * d, ZERO) & has_sign(u * v, NONPOSITIVE)
