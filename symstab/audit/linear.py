"""Small matrices of precise numbers, as lists of rows."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np

from symstab.audit.precision import QUICK, NoValue, Number, close, current, mp

Matrix = list[list[Number]]


def times(a: Matrix, b: Matrix) -> Matrix:
    columns = list(zip(*b, strict=True))
    return [[mp.fdot(row, column) for column in columns] for row in a]


def submatrix(matrix: Matrix, indices: Sequence[int]) -> Matrix:
    return [[matrix[i][j] for j in indices] for i in indices]


def norm(matrix: Matrix) -> Number:
    return max(map(abs, chain.from_iterable(matrix)), default=mp.zero)


def characteristic(matrix: Matrix) -> list[Number]:
    """The coefficients of the monic characteristic polynomial, by the recursion of Faddeev and LeVerrier."""
    coefficients, power = [mp.one], matrix
    for k in range(1, len(matrix) + 1):
        coefficients.append(-mp.fsum([row[i] for i, row in enumerate(power)]) / k)
        if k < len(matrix):
            power = times(matrix, [[*row[:i], row[i] + coefficients[-1], *row[i + 1 :]] for i, row in enumerate(power)])
    return coefficients


def eigenvalues(matrix: Matrix, *, roughly: bool = False) -> list[Number]:
    """If `roughly`, floating point serves for a quick look; a discrepancy is looked at again with every digit."""
    if len(matrix) <= 1:
        return [row[0] for row in matrix]
    if len(matrix) == 2:
        (a, b), (c, d) = matrix
        spread = mp.sqrt((a - d) ** 2 + 4 * b * c)
        return [(a + d + spread) / 2, (a + d - spread) / 2] if b and c else [a, d]
    if roughly and current() is QUICK and np.isfinite(floats := np.array(matrix, dtype=float)).all():
        return list(map(mp.mpc, np.linalg.eigvals(floats).tolist()))
    try:
        return list(mp.eig(mp.matrix(matrix), left=False, right=False))
    except RuntimeError:  # the QR iteration did not converge
        raise NoValue from None


def null_space(rows: Matrix, size: int) -> dict[int, list[Number]]:
    """A basis, by the coordinate that is 1 in each vector and 0 in the others."""
    pending = [[entry / largest for entry in row] for row in rows if (largest := norm([row]))]
    pivots: dict[int, list[Number]] = {}
    while pending and not close(largest := norm(pending)):
        i, j = next((i, j) for i, row in enumerate(pending) for j in range(size) if abs(row[j]) == largest)
        pivot = [entry / pending[i][j] for entry in pending[i]]
        del pending[i]
        for row in (*pending, *pivots.values()):
            row[:] = [entry - row[j] * own for entry, own in zip(row, pivot, strict=True)]
        pivots[j] = pivot
    return {
        free: [-pivots[j][free] if j in pivots else mp.mpf(j == free) for j in range(size)]
        for free in range(size)
        if free not in pivots
    }
