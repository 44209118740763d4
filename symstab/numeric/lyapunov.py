"""Lyapunov exponents of one orbit, or of one orbit at each point of a grid."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray

from symstab.budget import checkpoint
from symstab.document import Block, Paragraph, Table
from symstab.model.models import Model
from symstab.numeric.orbits.dynamics import Dynamics
from symstab.numeric.orbits.grid import Batch, default_count, lay_out, whole_number
from symstab.numeric.orbits.marching import Orbits, after_transient
from symstab.numeric.orbits.results import OrbitResult, announced, below_zero_notes, status_words, stopped_notes
from symstab.numeric.orbits.tangents import with_tangents
from symstab.numeric.parallel import require_memory, run_chunks, slices
from symstab.numeric.settings import resolve

_STRETCHES = 10
_ALIGNING_STEPS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Lyapunov(OrbitResult):
    """`exponents` and `errors` have one dimension for each axis, then one along which the exponents descend.

    They are per step of a map and per unit time of a flow, in natural logarithms, and NaN unless `status` is
    "finished". An error is the standard error from ten consecutive stretches of the orbit.
    """

    exponents: ndarray
    errors: ndarray
    status: Any
    _steps: int
    _transient: int
    _history: ndarray  # of a single orbit: [stretch, (time, each exponent so far)]

    _heading = "Lyapunov exponents"

    @property
    def largest(self) -> Any:
        return self.exponents[..., 0][()]

    def _findings(self) -> Iterable[Block]:
        steps = "steps" if self._model._system.kind == "map" else "steps of the integrator"
        yield Paragraph(f"The exponents are averages over {self._steps:,} {steps}, after {self._transient:,} more.")
        if not self._grid.axes:
            pairs = enumerate(zip(self.exponents, self.errors, strict=True), 1)
            rows = [(str(k), f"{value:.5g}", f"{error:.1g}") for k, (value, error) in pairs]
            yield Table(("exponent", "value", "standard error"), tuple(rows))
            return
        signs = self._signs()
        cases = {"positive": signs > 0, "not told from zero": signs == 0, "negative": signs < 0}
        rows = [(name, f"{which.sum():,}", f"{100 * which.mean():.3g}%") for name, which in cases.items()]
        yield Table(("largest exponent", "points", "share"), tuple(rows))

    def _signs(self) -> ndarray:
        return np.sign(self.largest) * ~(np.abs(self.largest) <= 3 * self.errors[..., 0])

    def _summary(self) -> dict[str, Any]:
        arrays = {name: np.asarray(values).tolist() for name, values in self._arrays().items()}
        return {"steps": self._steps, "transient": self._transient, **arrays}

    def _arrays(self) -> Mapping[str, ndarray]:
        return {"largest": self.largest, "exponents": self.exponents, "errors": self.errors, "status": self.status}

    def _columns(self) -> Iterable[tuple[str, ndarray]]:
        yield from self._axis_columns()
        for k in range(self.exponents.shape[-1]):
            yield from ((f"exponent_{k + 1}", self.exponents[..., k]), (f"error_{k + 1}", self.errors[..., k]))
        yield "status", self.status


@dataclass(frozen=True)
class _Growth:
    logs: ndarray  # [stretch, orbit, exponent]
    times: ndarray  # [stretch, orbit, 1]
    status: ndarray
    below_zero: ndarray


@dataclass(frozen=True)
class _Task:
    dynamics: Dynamics
    steps: int
    transient: int
    count: int

    @np.errstate(all="ignore")
    def __call__(self, batch: Batch) -> _Growth:
        dynamics, aligning = self.dynamics, min(self.transient, _ALIGNING_STEPS)
        settled = after_transient(dynamics, batch.starts, batch.constants, self.transient // 2 - aligning)
        relative = _rebounds(settled, self.transient - max(self.transient // 2, aligning))
        sizes = np.fmax(np.abs(batch.starts), np.abs(settled.states))
        scale = np.median(np.where(sizes > 0, sizes, 1), axis=1)
        orbits = with_tangents(dynamics, settled.coordinates, batch.constants, self.count, scale, relative)
        orbits.status, logs, times = settled.status, [], []
        for length in [aligning, *np.diff(np.arange(_STRETCHES + 1) * self.steps // _STRETCHES)]:
            orbits.restart_growth()
            for _ in range(length):
                checkpoint()
                orbits.advance()
            logs.append(np.where(orbits.status == 0, orbits.growth, np.nan).T)
            times.append(orbits.time[:, None])
        return _Growth(
            np.array(logs[1:]), np.diff(times, axis=0), orbits.status, settled.below_zero | orbits.below_zero
        )


def _rebounds(orbits: Orbits, steps: int) -> ndarray:
    """Advance, and tell which of a flow's coordinates both fell and rose by a thousandfold's logarithm on the way."""
    lowest, highest = orbits.coordinates.copy(), orbits.coordinates.copy()
    rise, fall = np.zeros((2, *lowest.shape))
    for _ in range(steps):
        checkpoint()
        orbits.advance()
        if orbits.dynamics.logarithmic:
            y = orbits.coordinates
            lowest, highest = np.minimum(lowest, y), np.maximum(highest, y)
            rise, fall = np.maximum(rise, y - lowest), np.maximum(fall, highest - y)
    return np.minimum(rise, fall) > np.log(1e3)


def lyapunov(
    model: Model,
    values: Mapping[Any, Any] | None = None,
    *,
    steps: int | None = None,
    transient: int | None = None,
    count: int | None = None,
    executor: Executor | None = None,
) -> Lyapunov:
    """The mean rates at which small perturbations of an orbit grow. Each array in `values` makes one axis.

    The orbit runs `transient` steps and is then measured for `steps`; a flow's steps are those of its integrator.
    `count` is how many exponents to find: by default all of them for one orbit, and the largest for a grid.
    """
    settings = resolve(model, values, default_count=default_count(model, values, for_map=40_000, for_flow=1600))
    is_map, size = settings.system.kind == "map", len(settings.system.variables)
    if steps is None:
        steps = (2000 if is_map else 1000) * (1 if settings.arrays else 10 if is_map else 4)
    steps = whole_number("The number of steps", steps, _STRETCHES)
    transient = whole_number("The transient", (1000 if is_map else 500) if transient is None else transient, 0)
    count = whole_number("The count", (1 if settings.arrays else size) if count is None else count, 1, size)
    grid, dynamics = lay_out(model, values, settings), Dynamics(settings)
    require_memory(grid.count * (16 * count + 8 * size + 80), f"A grid of {grid.count:,} points")

    exponents, errors = np.empty((2, grid.count, count))
    status, below_zero = np.zeros(grid.count, np.int8), np.zeros(size, bool)
    chunk = max(64, (40_000 if is_map else 8000) // (max(2, size) * count))
    batches = [grid.batch(dynamics, where) for where in slices(grid.count, chunk)]
    task = _Task(dynamics, steps, transient, count)
    for batch, growth in run_chunks(task, batches, "Measuring exponents", executor):
        exponents[batch.where], errors[batch.where], history = _averages(growth)
        status[batch.where], below_zero = growth.status, below_zero | growth.below_zero
    notes = announced([*stopped_notes(status), *below_zero_notes(grid, below_zero)])
    exponents, errors = (array.reshape(*grid.shape, count) for array in (exponents, errors))
    return Lyapunov(model, grid, notes, exponents, errors, status_words(status, grid.shape), steps, transient, history)


@np.errstate(all="ignore")
def _averages(growth: _Growth) -> tuple[ndarray, ndarray, ndarray]:
    """The exponents, their errors, and the first orbit's history."""
    logs, times = growth.logs, growth.times
    rates = logs.sum(axis=0) / times.sum(axis=0)
    scatter = ((logs - rates * times) ** 2).sum(axis=0) * len(logs) / (len(logs) - 1)
    order, elapsed = np.argsort(-rates, axis=1), np.cumsum(times[:, 0], axis=0)
    history = np.hstack([elapsed, (np.cumsum(logs[:, 0], axis=0) / elapsed)[:, order[0]]])
    errors = np.sqrt(scatter) / times.sum(axis=0)
    return np.take_along_axis(rates, order, 1), np.take_along_axis(errors, order, 1), history
