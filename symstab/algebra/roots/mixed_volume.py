"""The mixed volume of n lattice polytopes in n dimensions, exactly.

By Bernstein's theorem (1975) it bounds the isolated roots with no zero coordinate of n polynomials, whose exponents lie
in those polytopes. It is the sum, over primitive directions v, of the first polytope's height along v times the mixed
volume of the faces that the others have there.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from symstab.budget import TooLarge, checkpoint

Points = NDArray[np.int64]  # one in each row

_MAX_NORMALS = 60_000
_MAX_EXPONENT = 100  # which keeps every product of coordinates far within 64 bits


def mixed_volume(supports: Sequence[Sequence[Sequence[int]]]) -> int:
    """Each polytope is the convex hull of a support. n unit simplices have the mixed volume 1."""
    if any(abs(exponent) > _MAX_EXPONENT for support in supports for point in support for exponent in point):
        raise TooLarge("a polynomial has too high a degree")
    return _volume(sorted((np.array(support, np.int64) for support in supports), key=len, reverse=True))


def _volume(supports: list[Points]) -> int:
    first, *others = supports
    if not others:
        return int(first.max() - first.min())
    checkpoint()
    normals = _normals([_directions(points) for points in others])
    heights = [normals @ points.T for points in others]
    on_faces = [each == each.max(axis=1, keepdims=True) for each in heights]
    # The heights are measured from a point of the first polytope, so that none is negative.
    tops = (normals @ (first - first[0]).T).max(axis=1)
    total = 0
    for k in np.flatnonzero((tops > 0) & np.all([each.sum(axis=1) > 1 for each in on_faces], axis=0)):
        # Dropping a coordinate multiplies the volumes within a face by that of its primitive normal.
        axis = np.flatnonzero(normals[k])[0]
        faces = [np.delete(points[on[k]], axis, axis=1) for points, on in zip(others, on_faces, strict=True)]
        total += int(tops[k]) * _volume(faces) // abs(int(normals[k, axis]))
    return total


def _directions(points: Points) -> Points:
    """Those of all the edges, among others."""
    pairs = np.array(list(combinations(range(len(points)), 2)), np.int64).reshape(-1, 2)
    return _lines(points[pairs[:, 0]] - points[pairs[:, 1]])


def _lines(vectors: Points) -> Points:
    """One primitive vector for each line that they span."""
    vectors = vectors[vectors.any(axis=1)]
    vectors = vectors // np.gcd.reduce(vectors, axis=1, keepdims=True)
    vectors = vectors * np.sign(np.take_along_axis(vectors, (vectors != 0).argmax(axis=1, keepdims=True), axis=1))
    return np.array(list(dict.fromkeys(map(tuple, vectors.tolist()))), np.int64).reshape(-1, vectors.shape[1])


def _normals(directions: list[Points]) -> Points:
    """To one direction of each polytope. Along any other, their faces have no mixed volume."""
    if math.prod(map(len, directions)) > _MAX_NORMALS:
        raise TooLarge("the polynomials have too many terms")
    choices = np.indices([len(each) for each in directions]).reshape(len(directions), -1)
    rows = [each[chosen] for each, chosen in zip(directions, choices, strict=True)]
    columns = range(len(directions) + 1)
    lines = _lines(np.stack([(-1) ** j * _minor(rows, [k for k in columns if k != j]) for j in columns], axis=1))
    return np.concatenate([lines, -lines])


def _minor(rows: list[Points], columns: list[int]) -> Points:
    if len(columns) == 1:
        return rows[0][:, columns[0]]
    terms = [
        (-1) ** n * rows[0][:, j] * _minor(rows[1:], [k for k in columns if k != j]) for n, j in enumerate(columns)
    ]
    return np.sum(terms, axis=0)
