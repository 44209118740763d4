"""Normal form coefficients in closed form, on a whole bifurcation boundary.

The formulas are those of Kuznetsov (2004, section 5.4). They are worked exactly, in coordinates on the boundary
in which the Jacobian is rational, and each coefficient is found up to a positive factor.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement, permutations
from math import prod

import sympy as sp

from symstab.algebra.collecting import Collector
from symstab.algebra.extension import Element, Extension
from symstab.algebra.kernels import ring_for
from symstab.algebra.rational import Ratio, echelon
from symstab.analysis.slices import Slice
from symstab.analysis.stability import Stability
from symstab.budget import TooLarge, checkpoint

Vector = list[Element]

_MAX_TERMS = 250  # of any entry of a vector


class Degenerate(ArithmeticError):
    """The critical eigenvalue is not simple, or another is critical too, all along the boundary."""


class Centre:
    """The dynamics along the critical eigenvector q; w is the left eigenvector, with w.q = 1.

    The eigenvalue is a given real number, or else a root of s**2 = trace*s - norm.
    """

    def __init__(self, stability: Stability, boundary: Slice, eigenvalue: int | tuple[sp.Expr, sp.Expr]) -> None:
        system, branch = stability.system, stability.branch
        self._boundary, self._size, self._rest = boundary, len(system.variables), int(system.kind == "map")
        zeros = {x: value for x, value in branch.point.items() if value == 0}

        def there(expr: sp.Expr) -> sp.Expr:
            return boundary.put(expr.xreplace(zeros))

        self._derivatives = {
            (i, *chosen): there(side.diff(*(system.variables[j] for j in chosen)))
            for i, side in enumerate(branch.rhs)
            for order in (2, 3)
            for chosen in combinations_with_replacement(range(self._size), order)
            if all(side.has(system.variables[j]) for j in chosen)
        }
        drives = [[there(side.diff(p)) for side in branch.rhs] for p in system.parameters]
        matrix = stability.raw.applyfunc(there).tolist()
        relation = [sp.S.Zero, sp.S.One] if isinstance(eigenvalue, int) else list(map(there, eigenvalue))
        exprs = [*relation, *self._derivatives.values(), *(entry for row in (*matrix, *drives) for entry in row)]
        self._ring = ring = ring_for(exprs, boundary.facts.ranges)
        self._field = field = Extension(ring, *map(ring, relation))
        self._eigenvalue = field(eigenvalue) if isinstance(eigenvalue, int) else field(0, 1)
        self._rows, self._drives = (
            [[field(ring(entry)) for entry in row] for row in rows] for rows in (matrix, drives)
        )

    def is_fold(self) -> bool:
        """Whether some parameter pushes along the eigenvector, so that the equilibrium cannot carry on."""
        return any(_dot(self._vectors[1], drive) for drive in self._drives)

    def has_quadratic_term(self) -> bool:
        q, w = self._vectors
        return bool(_dot(w, self._form(q, q)))

    def cubic(self) -> sp.Expr:
        """Negative where a pitchfork or a flip is supercritical."""
        q, w = self._vectors
        bend = self._solve(self._field(self._rest), self._form(q, q))
        is_flip = bool(self._eigenvalue - self._rest)
        if not is_flip:
            along = _dot(w, bend)
            bend = [entry - along * direction for entry, direction in zip(bend, q, strict=True)]
        total = _dot(w, self._form(q, q, q)) + 3 * _dot(w, self._form(q, bend))
        return self._written(total.real * (-1 if is_flip else 1) / 6)

    def oscillatory(self) -> sp.Expr:
        """Negative where a Hopf or Neimark-Sacker bifurcation is supercritical."""
        (q, w), z = self._vectors, self._eigenvalue
        mirror = [entry.conjugate() for entry in q]
        mean = self._solve(self._field(self._rest), self._form(q, mirror))
        harmonic = self._solve(z * z if self._rest else 2 * z, self._form(q, q))
        total = _dot(w, self._form(q, q, mirror)) + 2 * _dot(w, self._form(q, mean))
        total += _dot(w, self._form(mirror, harmonic))
        return self._written((total / z if self._rest else total).real / 2)

    def _written(self, value: Ratio) -> sp.Expr:
        return Collector(self._ring).write(value, _MAX_TERMS)

    def _form(self, *vectors: Vector) -> Vector:
        """The derivative of the right-hand sides in these directions."""
        total = [self._field(0)] * self._size
        for (i, *chosen), expr in self._derivatives.items():
            if len(chosen) == len(vectors) and expr != 0:
                checkpoint()
                products = (
                    prod(v[j] for v, j in zip(vectors, order, strict=True)) for order in set(permutations(chosen))
                )
                total[i] += self._field(self._ring(expr)) * sum(products)
        return _bounded(total)

    def _shifted(self, z: Element) -> list[Vector]:
        return [[z * int(i == j) - entry for j, entry in enumerate(row)] for i, row in enumerate(self._rows)]

    def _solve(self, z: Element, right: Vector) -> Vector:
        """A solution of (z - J) x = right."""
        rows, pivots = echelon([[*row, side] for row, side in zip(self._shifted(z), right, strict=True)])
        if self._size in pivots or (len(pivots) < self._size and z - self._eigenvalue):
            raise Degenerate
        solution = dict(zip(pivots, (row[-1] for row in rows), strict=True))
        return _bounded([solution.get(j, self._field(0)) for j in range(self._size)])

    def _null_vector(self, matrix: Sequence[Sequence[Element]]) -> Vector:
        rows, pivots = echelon(matrix)
        if len(pivots) != self._size - 1:
            raise Degenerate
        (free,) = set(range(self._size)) - set(pivots)
        entries = {pivot: -row[free] for row, pivot in zip(rows, pivots, strict=True)}
        return _bounded([entries.get(j, self._field(1)) for j in range(self._size)])

    @cached_property
    def _vectors(self) -> tuple[Vector, Vector]:
        shifted = self._shifted(self._eigenvalue)
        q, w = self._null_vector(shifted), self._null_vector(list(zip(*shifted, strict=True)))
        if not (overlap := _dot(w, q)):
            raise Degenerate
        return q, _bounded([entry / overlap for entry in w])


def _dot(w: Vector, v: Vector) -> Element:
    return sum((a * b for a, b in zip(w[1:], v[1:], strict=True)), w[0] * v[0])


def _bounded(vector: Vector) -> Vector:
    if any(len(entry.plain) + len(entry.weight) > _MAX_TERMS for entry in vector):
        raise TooLarge("the normal form is too long")
    return vector
