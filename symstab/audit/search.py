"""Rough roots from many starts, for many samples at once."""

from __future__ import annotations

import random
from collections.abc import Sequence
from itertools import groupby, product
from operator import sub
from typing import Any

import numpy as np
import sympy as sp

from symstab.audit.arrays import ArrayEvaluator
from symstab.audit.samples import Sample
from symstab.budget import checkpoint
from symstab.model.system import System

Rough = dict[sp.Symbol, float]

_MAX_FACES = 32
_STEPS = 45
_LONGEST_STEP = 2.5  # in logarithms
_FURTHEST = 45  # in logarithms: about 1e20
_UNITS = 16  # some starts lie this far from 1, in logarithms, for the units are unknown
_SHIFT = 1e-7  # of a difference quotient
_CONVERGED = 1e-8
_SAME = 1e-5
ROOTS_PER_FACE = 5  # a line has any number
_BESIDE_ZERO = 1e-150  # stands in for zero where a formula has no value there
_NEGLIGIBLE = 1e-30


def faces_of(system: System) -> list[tuple[bool, ...]]:
    """Which variables are zero: every choice, or a seeded few of them with all and none."""
    options = [(False, True) if system.range_of(x) == "nonnegative" else (False,) for x in system.variables]
    if 2 ** sum(len(option) - 1 for option in options) <= _MAX_FACES:
        return list(product(*options))
    draw = random.Random(0)
    faces = [tuple(option[end] for option in options) for end in (0, -1)]
    faces += [tuple(i != j and option[-1] for j, option in enumerate(options)) for i in range(len(options))]
    faces += [tuple(map(draw.choice, options)) for _ in range(_MAX_FACES)]
    return list(dict.fromkeys(faces))[:_MAX_FACES]


def rough_roots(
    samples: Sequence[Sample],
    equations: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    faces: Sequence[tuple[bool, ...]],
    starts: int,
    per_head: bool = False,
) -> list[list[Rough]]:
    """The roots found for each sample. With `per_head`, each equation is divided by its own unknown."""
    found: list[list[Rough]] = []
    for _, group in groupby(samples, key=lambda sample: id(sample.functions) if sample.functions else 0):
        with np.errstate(all="ignore"):
            found += _Search(list(group), equations, unknowns, faces, starts, per_head).roots()
    return found


class _Search:
    """A positive unknown moves in its logarithm, and a real one in its inverse hyperbolic sine.

    The last axis of each array runs over the starts, since NumPy is slow along a short one.
    """

    def __init__(
        self,
        samples: list[Sample],
        equations: Sequence[sp.Expr],
        unknowns: Sequence[sp.Symbol],
        faces: Sequence[tuple[bool, ...]],
        starts: int,
        per_head: bool,
    ) -> None:
        self.samples, self.equations, self.unknowns, self.per_head = samples, equations, unknowns, per_head
        self.system = samples[0].system
        self.is_real = np.array([[self.system.range_of(x) == "real"] for x in unknowns])
        self._has_real = bool(self.is_real.any())
        # A face with every unknown zero has only one point to start from.
        counts = [1 if all(face) else starts for face in faces]
        self.faces, self.face = faces, np.tile(np.repeat(np.arange(len(faces)), counts), len(samples))
        self.owner = np.repeat(np.arange(len(samples)), sum(counts))
        self.absent = np.array(faces, dtype=bool).T[:, self.face]
        self.names = [name for name in samples[0].values if name not in unknowns]
        parameters = [[float(sample.values[name]) for name in self.names] for sample in samples]
        self.parameters = np.array(parameters).T[:, self.owner]
        # Which unknowns are shifted, at the point itself and in each difference quotient.
        self.is_shifted = np.eye(len(unknowns), len(unknowns) + 1, 1, dtype=bool)[..., None]

    def roots(self) -> list[list[Rough]]:
        found: list[dict[tuple[bool, ...], list[tuple[list[float], Rough]]]] = [{} for _ in self.samples]
        starts, u = self._converged()
        states = self._states(u, self.absent[:, starts], 0.0)
        for owner, face, place, state in zip(
            self.owner[starts].tolist(), self.face[starts].tolist(), u.T.tolist(), states.T.tolist(), strict=True
        ):
            known = found[owner].setdefault(self.faces[face], [])
            if len(known) < ROOTS_PER_FACE and all(max(map(abs, map(sub, place, other))) > _SAME for other, _ in known):
                known.append((place, dict(zip(self.unknowns, state, strict=True))))
        return [[rough for face in sorted(faces) for _, rough in faces[face]] for faces in found]

    def _starts(self) -> Any:
        generator, (size, count) = np.random.default_rng(0), self.absent.shape
        spread = generator.choice([1.0, 2.0, 4.0], count)
        units = generator.uniform(-_UNITS, _UNITS, count) * (generator.random(count) < 0.3)
        u = generator.normal(0, 1, (count, size)).T * spread + units
        # Real variables often rest at zero, where a root may be too flat for Newton's method.
        is_first = np.diff(self.owner * len(self.faces) + self.face, prepend=-1) != 0
        return np.where(self.absent | (is_first & self.is_real), 0.0, u)

    def _converged(self) -> tuple[Any, Any]:
        """The starts that lead to a root, the quickest first, and where they end."""
        u, starts = self._starts(), np.arange(len(self.owner))
        arrived, ends = [], []
        for _ in range(_STEPS):
            checkpoint()
            rows = self._linearised(u, starts)
            distance = np.abs(rows[:, 0]).max(axis=0, initial=0)
            alive = np.isfinite(rows.sum(axis=(0, 1)))
            done = alive & (distance < _CONVERGED)
            arrived.append(starts[done])
            ends.append(u[:, done])
            going = (alive & ~done & (np.abs(u).max(axis=0) < _FURTHEST)).nonzero()[0]
            if not going.size:
                break
            if going.size < starts.size:
                starts, u, rows, distance = (each.take(going, axis=-1) for each in (starts, u, rows, distance))
            step = _damped_step(rows, np.minimum(np.maximum(distance * distance, 1e-13), 1e-8))
            u = u - step / np.maximum(1, np.abs(step).max(axis=0) / _LONGEST_STEP)
        return np.concatenate(arrived), np.concatenate(ends, axis=1)

    def _linearised(self, u: Any, starts: Any) -> Any:
        """For each equation its residual and then its slopes, in units of the largest slope."""
        rows = self._residuals(u, starts)
        residual, slopes = rows[:, :1], rows[:, 1:]
        slopes -= residual
        slopes /= _SHIFT
        scale = np.abs(slopes).max(axis=1, keepdims=True)
        rows /= np.maximum(scale, (residual == 0) * _BESIDE_ZERO)
        return rows

    def _states(self, u: Any, absent: Any, zero: float) -> Any:
        present = np.where(self.is_real, np.sinh(u), np.exp(u)) if self._has_real else np.exp(u)
        return np.where(absent, zero, present)

    def _stencil(self, u: Any, absent: Any, zero: float) -> Any:
        here, shifted = self._states(u, absent, zero), self._states(u + _SHIFT, absent, zero)
        return np.where(self.is_shifted, shifted[:, None], here[:, None])

    def _residuals(self, u: Any, starts: Any) -> Any:
        absent = self.absent.take(starts, axis=1)
        states = self._stencil(u, absent, 0.0)
        values = self._evaluated(states, starts)
        if np.isnan(values).any() and absent.any():
            beside = self._evaluated(self._stencil(u, absent, _BESIDE_ZERO), starts)
            values = np.where(np.isnan(values), np.where(np.abs(beside) < _NEGLIGIBLE, 0.0, beside), values)
        if self.per_head:
            values[: len(self.unknowns)] /= np.where((absent | self.is_real)[:, None], 1.0, states)
        return values

    def _evaluated(self, states: Any, starts: Any) -> Any:
        values = dict(zip((*self.names, *self.unknowns), (*self.parameters.take(starts, axis=1), *states), strict=True))
        evaluate = ArrayEvaluator(self.system, values, self.samples[0].functions)
        result = np.empty((len(self.equations), *states.shape[1:]))
        for i, equation in enumerate(self.equations):
            result[i] = evaluate(equation)
        return result


def _damped_step(rows: Any, damping: Any) -> Any:
    """The solution of each start's normal equations. They are positive definite, so elimination needs no pivoting.

    LAPACK takes several times as long over so many small systems.
    """
    normal = np.einsum("eis,ejs->ijs", rows[:, 1:], rows)
    step, matrix = normal[:, 0], normal[:, 1:]
    for i in range(len(normal)):
        matrix[i, i] += damping
    for i in range(len(normal) - 1):
        normal[i + 1 :] -= (matrix[i + 1 :, i] / matrix[i, i])[:, None] * normal[i]
    for i in reversed(range(len(normal))):
        step[i] /= matrix[i, i]
        if i:
            step[:i] -= matrix[:i, i] * step[i]
    return step
