"""The oracles are Bezout's numbers, the permanent for boxes, and the known roots of the cyclic systems."""

from itertools import product

import pytest
import sympy as sp

from symstab.algebra.roots.mixed_volume import mixed_volume
from symstab.budget import TooLarge


def dense(size, degree):
    return [point for point in product(range(degree + 1), repeat=size) if sum(point) <= degree]


@pytest.mark.parametrize("degrees", [(3,), (2, 3), (2, 2, 3), (1, 2, 1, 2)])
def test_dense_polynomials_have_the_product_of_their_degrees(degrees):
    assert mixed_volume([dense(len(degrees), degree) for degree in degrees]) == sp.prod(degrees)


def test_boxes_have_the_permanent_of_their_sides():
    sides = [[1, 2, 3], [2, 0, 5], [4, 1, 1]]
    assert mixed_volume([list(product(*((0, side) for side in box))) for box in sides]) == sp.Matrix(sides).per()


@pytest.mark.parametrize("size, volume", [(3, 6), (4, 16)])
def test_the_cyclic_systems(size, volume):
    sums = [[[int((j - start) % size < k) for j in range(size)] for start in range(size)] for k in range(1, size)]
    assert mixed_volume([*sums, [[0] * size, [1] * size]]) == volume


def test_binomials_have_a_determinant_and_a_monomial_has_no_root():
    rows = [[2, 3, 1], [5, 1, 0], [1, 4, 7]]
    assert mixed_volume([[[0, 0, 0], row] for row in rows]) == abs(sp.Matrix(rows).det())
    assert mixed_volume([dense(2, 2), [(1, 1)]]) == 0


@pytest.mark.parametrize("supports", [[[(0,), (1000,)]], [dense(4, 3)] * 4])
def test_too_much_work_is_refused(supports):
    with pytest.raises(TooLarge):
        mixed_volume(supports)
