"""Tells what kind of bifurcation a critical equilibrium is, by its normal form, in any dimension.

The formulas are those of Kuznetsov (2004, sections 5.4 and 10.2), with q of unit length. They are worked in
ball arithmetic, so a coefficient counts as zero when the uncertainty of the point hides its sign.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod

import sympy as sp
from flint import acb, acb_mat, acb_poly, arb

from symstab.algebra.intervals import sign_of, working_precision
from symstab.algebra.roots.location import characteristic, spectrum
from symstab.algebra.roots.points import Point
from symstab.algebra.roots.slopes import derivative

Vector = list[acb]

_BITS = 512


@dataclass(frozen=True)
class NormalForm:
    type: str
    coefficient: float | None = None  # None when degenerate
    criticality: str | None = None
    frequency: float | None = None
    note: str = ""


class _Degenerate(ArithmeticError):
    """The normal form does not apply; the argument says why."""


class Expansion:
    """The derivatives of the right-hand sides to third order, in the variables and last in the parameter."""

    def __init__(self, rhs: Sequence[sp.Expr], jacobian: sp.Matrix, names: Sequence[sp.Symbol], discrete: bool) -> None:
        self.rhs, self.jacobian, self.names, self.discrete = tuple(rhs), jacobian, tuple(names), discrete

    @cached_property
    def derivatives(self) -> list[dict[tuple[int, ...], sp.Expr]]:
        """For each order, those that are not zero, keyed by the equation and then by ascending names."""
        orders: list[dict[tuple[int, ...], sp.Expr]] = [{(i,): side for i, side in enumerate(self.rhs)}]
        for count in (len(self.names), len(self.names), len(self.rhs)):
            lower = orders[-1].items()
            steps = ((key, j, expr) for key, expr in lower for j in range(key[-1] if key[1:] else 0, count))
            orders.append(
                {(*key, j): derivative(expr, self.names[j]) for key, j, expr in steps if expr.has(self.names[j])}
            )
        return orders


def normal_form(expansion: Expansion, point: Point, crossing: str, block: Sequence[int]) -> NormalForm | None:
    """`crossing` is "rest" (eigenvalue 0 of a flow, 1 of a map), "flip" or "pair", in that block of the Jacobian.

    None if the block has no such eigenvalue, as at a neutral saddle, or if nothing bifurcates.
    """
    part = spectrum(expansion.jacobian.extract(block, block).tolist(), point, expansion.discrete)
    whole = spectrum(expansion.jacobian.tolist(), point, expansion.discrete)
    if not part or not whole:
        return None
    rest = acb(int(expansion.discrete))
    critical = [z for z, rate in zip(part.eigenvalues, part.growth, strict=True) if rate.is_zero()]
    wanted = {"rest": lambda z: z == rest, "flip": lambda z: z == -1, "pair": lambda z: z.imag > 0}[crossing]
    eigenvalue = next(filter(wanted, critical), None)
    if eigenvalue is None:
        return None
    with working_precision(_BITS):
        centre = _Centre(
            expansion, point, eigenvalue, alone=whole.location.critical == (2 if crossing == "pair" else 1)
        )
        return {"rest": centre.stationary, "flip": centre.flip, "pair": centre.oscillatory}[crossing]()


def _dot(w: Vector, v: Vector) -> acb:
    return sum((a * b for a, b in zip(w, v, strict=True)), acb(0))


def _criticality(coefficient: arb) -> str:
    """Of a cubic term that saturates growth when it is negative."""
    if not sign_of(coefficient):
        raise _Degenerate("the cubic coefficient is zero")
    return "super" if coefficient < 0 else "sub"


class _Centre:
    """The dynamics along the critical eigenvector q; w is the left eigenvector, with w.q = 1."""

    def __init__(self, expansion: Expansion, point: Point, eigenvalue: acb, alone: bool) -> None:
        self._expansion, self._point, self._alone = expansion, point, alone
        self._size, self._rest = len(expansion.rhs), acb(int(expansion.discrete))
        self._rows = [[acb(point.ball(entry, _BITS)) for entry in row] for row in expansion.jacobian.tolist()]
        self._eigenvalue = eigenvalue

    def stationary(self) -> NormalForm | None:
        on_boundary = any(self._point.ball(x).is_zero() for x in self._expansion.names[:-1])
        fallback = "transcritical" if on_boundary else "fold"
        try:
            q, w = self._vectors
            drive = _dot(w, self._form(self._along(None))).real
            if drive.contains(0):
                fallback = "transcritical"
            quadratic = _dot(w, self._form(q, q)).real / 2
            if drive.contains(0):
                return self._branch_point(quadratic)
            if quadratic.contains(0) and not self._stationary_cubic().contains(0):
                return None  # as in a - x**3: the one equilibrium passes through, and nothing bifurcates
        except _Degenerate as reason:
            if not self._alone and all(z.contains(0) for z in self._drive_or_zero()):
                fallback = "transcritical"
            return NormalForm(fallback, note=str(reason))
        if quadratic.contains(0):
            return NormalForm("fold", note="the quadratic and cubic coefficients are zero")
        return NormalForm("fold", float(quadratic))

    def flip(self) -> NormalForm:
        try:
            q, w = self._vectors
            self._require_crossing()
            bend = self._solve(self._rest, self._form(q, q))
            cubic = (_dot(w, self._form(q, q, q)) / 6 + _dot(w, self._form(q, bend)) / 2).real
            return NormalForm("flip", float(cubic), self._criticality(-cubic))
        except _Degenerate as reason:
            return NormalForm("flip", note=str(reason))

    def oscillatory(self) -> NormalForm:
        discrete, z = self._expansion.discrete, self._eigenvalue
        name, frequency = ("neimark-sacker", z.arg()) if discrete else ("hopf", z.imag)
        try:
            z = self._eigenvalue = self._enclosed_eigenvalue()
            for order in (3, 4) if discrete else ():
                if (z**order).contains(1):
                    raise _Degenerate(f"a strong resonance, 1:{order}")
            q, w = self._vectors
            self._require_crossing()
            mirror = [entry.conjugate() for entry in q]
            mean = self._solve(self._rest, self._form(q, mirror))
            harmonic = self._solve(z * z if discrete else 2 * z, self._form(q, q))
            total = _dot(w, self._form(q, q, mirror)) + 2 * _dot(w, self._form(q, mean))
            total += _dot(w, self._form(mirror, harmonic))
            cubic = (total / z).real / 2 if discrete else total.real / (2 * z.imag)
            return NormalForm(name, float(cubic), self._criticality(cubic), float(frequency))
        except _Degenerate as reason:
            return NormalForm(name, frequency=float(frequency), note=str(reason))

    def _branch_point(self, quadratic: arb) -> NormalForm | None:
        """Branches leave along the directions in which a quadratic form in q and the parameter vanishes."""
        q, w = self._vectors
        along = self._along(self._regular_part(self._form(self._along(None))))
        mixed, bend = _dot(w, self._form(q, along)).real, _dot(w, self._form(along, along)).real
        discriminant = mixed * mixed - 2 * quadratic * bend
        if discriminant < 0:
            return None  # an isolated point, from which no branch leaves
        if not discriminant > 0:
            raise _Degenerate("the branches touch without crossing")
        if not quadratic.contains(0):
            return NormalForm("transcritical", float(quadratic))
        if (cubic := self._stationary_cubic()).contains(0):
            raise _Degenerate("the quadratic and cubic coefficients are zero")
        return NormalForm("pitchfork", float(cubic), self._criticality(cubic))

    def _stationary_cubic(self) -> arb:
        q, w = self._vectors
        curve = self._regular_part(self._form(q, q))
        return (_dot(w, self._form(q, q, q)) / 6 + _dot(w, self._form(q, curve)) / 2).real

    def _criticality(self, cubic: arb) -> str:
        if not self._alone:
            raise _Degenerate("another eigenvalue is critical too")
        return _criticality(cubic)

    def _require_crossing(self) -> None:
        q, w = self._vectors
        along = self._along(self._solve(self._rest, self._form(self._along(None))))
        speed = _dot(w, self._form(q, along))
        if (speed / self._eigenvalue if self._expansion.discrete else speed).real.contains(0):
            raise _Degenerate("the eigenvalue does not cross at a nonzero speed")

    def _drive_or_zero(self) -> Vector:
        try:
            return self._form(self._along(None))
        except _Degenerate:
            return [acb(0)]

    def _along(self, shift: Vector | None) -> Vector:
        """A unit change in the parameter, with this change in the variables."""
        return [*(shift or [acb(0)] * self._size), acb(1)]

    def _form(self, *vectors: Vector) -> Vector:
        """The derivative of the right-hand sides in these directions."""
        padded, total = [[*vector, acb(0)] for vector in vectors], [acb(0)] * self._size
        for (i, *names), expr in self._expansion.derivatives[len(vectors)].items():
            orderings = set(itertools.permutations(names))
            weight = sum(prod(v[j] for v, j in zip(padded, ordering, strict=True)) for ordering in orderings)
            if weight != 0 or not acb(weight).is_exact():
                total[i] += weight * self._point.ball(expr, _BITS)
        if not all(entry.is_finite() for entry in total):
            raise _Degenerate("the equations are not smooth here")
        return total

    def _shifted(self, z: acb) -> list[Vector]:
        return [[(z if i == j else 0) - entry for j, entry in enumerate(row)] for i, row in enumerate(self._rows)]

    def _solve(self, z: acb, right: Vector) -> Vector:
        """(z - J)^-1 right."""
        return _solved(self._shifted(z), right)

    def _regular_part(self, right: Vector) -> Vector:
        """(z - J)^-1 right at the critical eigenvalue z, with no component along q."""
        q, w = self._vectors
        return _solved(_bordered(self._shifted(self._eigenvalue), q, w), [*right, acb(0)])[:-1]

    def _enclosed_eigenvalue(self) -> acb:
        poly, z = acb_poly(characteristic(self._rows)[::-1]), self._eigenvalue.mid()
        error = abs(2 * poly(z) / poly.derivative()(z))
        if not error.is_finite():
            raise _Degenerate("the critical eigenvalue is multiple")
        return z + acb(arb(0, error.upper()), arb(0, error.upper()))

    @cached_property
    def _vectors(self) -> tuple[Vector, Vector]:
        rows, span = self._shifted(self._eigenvalue), range(self._size)
        # The largest cofactor shows which component of each vector can be fixed at 1.
        row, column = max(itertools.product(span, span), key=lambda at: _cofactor(rows, *at).abs_lower())
        units = [[acb(int(k == chosen)) for k in span] for chosen in (row, column)]
        bordered, last = _bordered(rows, *units), [*[acb(0)] * self._size, acb(1)]
        q, w = (_solved(matrix, last)[:-1] for matrix in (bordered, [list(c) for c in zip(*bordered, strict=True)]))
        length = _dot([entry.conjugate() for entry in q], q).real.sqrt()
        # Into the feasible side, so that a quadratic coefficient tells a forward from a backward bifurcation.
        leaving = [e for e, x in zip(q, self._expansion.names, strict=False) if self._point.ball(x).is_zero()]
        q = [entry / (-length if sum(leaving, acb(0)).real < 0 else length) for entry in q]
        overlap = _dot(w, q)
        if overlap.contains(0):
            raise _Degenerate("the critical eigenvalue is multiple")
        return q, [entry / overlap for entry in w]


def _cofactor(rows: list[Vector], row: int, column: int) -> acb:
    minor = [[entry for j, entry in enumerate(line) if j != column] for i, line in enumerate(rows) if i != row]
    return acb_mat(minor).det() if minor else acb(1)


def _bordered(rows: list[Vector], column: Vector, row: Vector) -> list[Vector]:
    return [*([*line, entry] for line, entry in zip(rows, column, strict=True)), [*row, acb(0)]]


def _solved(rows: list[Vector], right: Vector) -> Vector:
    try:
        return list(acb_mat(rows).solve(acb_mat([[entry] for entry in right]), algorithm="lu").entries())
    except ZeroDivisionError:
        raise _Degenerate("another eigenvalue is critical too") from None
