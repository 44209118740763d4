"""The coefficients that give a bifurcation its direction, from differences (Kuznetsov 2004)."""

from __future__ import annotations

from itertools import product
from typing import Any

import sympy as sp

from symstab.audit.assumptions import nodes_in
from symstab.audit.precision import NoValue, Number, close, current, mp
from symstab.audit.states import State


def cubic_coefficient(state: State, eigenvalue: Number) -> Number:
    """Up to a positive factor: negative if supercritical. `eigenvalue` is near the critical one."""
    if not state.is_interior:
        raise NoValue
    matrix, size = mp.matrix(state.jacobian), len(state.point)
    z, q, w = eigenvectors(state, eigenvalue)
    mirror = q.conjugate()
    try:
        mean = mp.lu_solve(state.time.at_rest * mp.eye(size) - matrix, _form(state, q, mirror))
        total = _form(state, q, q, mirror) + 2 * _form(state, q, mean)
        if close(mp.im(z)):  # a flip, whose q is real but for a factor that the mirror cancels
            total += _form(state, q, mean)
        else:
            harmonic = mp.lu_solve(state.time.second_harmonic(z) * mp.eye(size) - matrix, _form(state, q, q))
            total += _form(state, mirror, harmonic)
    except ZeroDivisionError:  # a second critical eigenvalue, or a resonance
        raise NoValue from None
    shift = (w * total)[0]
    coefficient = state.time.effect_on_growth(shift, z)
    if close(coefficient, 0, 1 + abs(shift)):
        raise NoValue
    return coefficient


def quadratic_coefficient(state: State) -> Number:
    """Positive where a branch leaves the edge of the range backward (Castillo-Chavez & Song 2004)."""
    if has_kink(state):
        raise NoValue
    _, q, w = eigenvectors(state, state.time.at_rest)
    absent = [
        q[i] for i, (x, value) in enumerate(state.point.items()) if not value and state.system.range_of(x) != "real"
    ]
    inward = max(absent, key=abs, default=0)
    if close(inward):
        raise NoValue
    total = mp.re((inward * w * _form(state, q / inward, q / inward))[0])
    if close(total):
        raise NoValue
    return total


def fold_coefficient(state: State, component: int) -> Number:
    """The quadratic coefficient at a fold, for the eigenvector that has 1 in this component."""
    _, q, w = eigenvectors(state, state.time.at_rest)
    return mp.re((q[component] * w * _form(state, q / q[component], q / q[component]))[0])


def has_kink(state: State) -> bool:
    """Whether central differences might reach across one on the edge of the range."""
    nodes = (node for side in state.system.printed.values() for node in nodes_in(state.system, side))
    return any(isinstance(node, sp.Max | sp.Min | sp.Abs | sp.Heaviside) for node in nodes)


def eigenvectors(state: State, near: Number) -> tuple[Number, Any, Any]:
    """The nearest eigenvalue, with its right and left eigenvectors q and w such that w q = 1."""
    if len(state.confined) < len(state.point):
        raise NoValue
    if len(state.point) == 1:
        return state.jacobian[0][0], mp.eye(1), mp.eye(1)
    try:
        values, left, right = mp.eig(mp.matrix(state.jacobian), left=True, right=True)
        k = min(range(len(values)), key=lambda i: abs(values[i] - near))
    except (ZeroDivisionError, RuntimeError):
        raise NoValue from None
    if (overlap := (left[k, :] * right[:, k])[0]) == 0:  # it is not simple
        raise NoValue
    return values[k], right[:, k], left[k, :] / overlap


def _form(state: State, *vectors: Any) -> Any:
    """The derivative of the equations in these complex directions, by linearity from real ones."""
    total = mp.zeros(len(state.point), 1)
    for parts in product(((1, mp.re), (mp.j, mp.im)), repeat=len(vectors)):
        directions = [vector.apply(part) for vector, (_, part) in zip(vectors, parts, strict=True)]
        if all(map(any, directions)):
            total += mp.fprod(unit for unit, _ in parts) * _real_form(state, directions)
    return total


def _real_form(state: State, directions: list[Any]) -> Any:
    digits, total = current().step_digits, mp.zeros(len(state.point), 1)
    with mp.extradps(len(directions) * digits):
        h = mp.mpf(10) ** -digits
        for signs in product((1, -1), repeat=len(directions)):
            move = [h * mp.fdot(signs, [direction[i] for direction in directions]) for i in range(len(state.point))]
            point = {x: value + shift for (x, value), shift in zip(state.point.items(), move, strict=True)}
            total += mp.fprod(signs) * mp.matrix(state.residuals(point))
        return total / (2 * h) ** len(directions)
