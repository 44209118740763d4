"""The starts and parameter values of a set of orbits, laid out along the axes that the user gave."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from numpy import ndarray

from symstab.errors import InputError, notify
from symstab.model.models import Flow, Model
from symstab.numeric.orbits.defaults import Landmarks
from symstab.numeric.orbits.dynamics import Dynamics
from symstab.numeric.settings import Settings, Span
from symstab.numeric.wording import in_words, plain_equalities


@dataclass(frozen=True)
class Batch:
    """Some of the orbits, as a worker gets them."""

    where: slice
    starts: ndarray
    constants: ndarray


@dataclass(frozen=True, eq=False)
class Grid:
    """Every combination of the values along `axes` or, if `paired`, their elements side by side."""

    settings: Settings
    axes: Mapping[sp.Symbol, ndarray]
    start: Mapping[sp.Symbol, float]  # of the variables that are on no axis
    paired: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))[: 1 if self.paired else None]

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def columns(self, index: ndarray) -> dict[sp.Symbol, ndarray]:
        """The values along each axis for the orbits with these numbers."""
        places = [index] * len(self.axes) if self.paired or not self.axes else np.unravel_index(index, self.shape)
        return {name: values[place] for (name, values), place in zip(self.axes.items(), places, strict=True)}

    def states(self, dynamics: Dynamics, index: ndarray) -> tuple[ndarray, ndarray]:
        """The starts and constants of the orbits with these numbers."""
        columns, variables = self.columns(index), self.settings.system.variables
        starts = np.array([columns[x] if x in columns else np.full(len(index), self.start[x]) for x in variables])
        return starts, dynamics.constants([columns[name] for name in dynamics.parameters], len(index))

    def batch(self, dynamics: Dynamics, where: slice) -> Batch:
        return Batch(where, *self.states(dynamics, np.arange(where.start, where.stop)))

    def all_starts(self) -> ndarray:
        variables = self.settings.system.variables
        starts = np.empty((len(variables), *self.shape))
        along = dict(zip(self.axes, np.ix_(*self.axes.values()), strict=True))
        for row, x in enumerate(variables):
            starts[row] = along[x] if x in along else self.start[x]
        return starts.reshape(len(variables), -1)


def lay_out(
    model: Model,
    values: Mapping[Any, Any] | None,
    settings: Settings,
    axes: Mapping[sp.Symbol, ndarray] | None = None,
    paired: bool = False,
) -> Grid:
    """The grid of `axes`, or of the settings' arrays. A variable with no value gets a start, with a notice."""
    axes, variables = settings.arrays if axes is None else axes, settings.system.variables
    if paired and len({len(array) for array in axes.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(array)}" for name, array in axes.items())
        raise InputError(f"Paired values differ in number: {lengths}.", "Give as many of each.")
    start = {x: float(value) for x, value in settings.start.items() if x not in axes}
    if missing := [x for x in variables if x not in start and x not in axes]:
        chosen = dict(zip(variables, Landmarks(model, values, settings).start().tolist(), strict=True))
        start |= {x: chosen[x] for x in missing}
        shown = plain_equalities({x: chosen[x] for x in missing})
        notify(f"No start is given for {in_words(missing)}, so the orbit starts from {shown}.")
    return Grid(settings, axes, {x: start[x] for x in variables if x in start}, paired)


def whole_number(name: str, value: Any, least: int, most: int = 10**9) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= float(value) <= most or value % 1:
        raise InputError(f"{name} is {value!s:.40}.", f"Give a whole number from {least} to {most:,}.")
    return int(float(value))


def default_count(model: Model, values: Mapping[Any, Any] | None, for_map: int, for_flow: int) -> int:
    """The points for each range that names no count, so that a grid of two or more axes has about so many in all."""
    given = values.values() if isinstance(values, Mapping) else ()
    ranges = sum(isinstance(value, Span) or (isinstance(value, str) and ":" in value) for value in given)
    total = for_flow if isinstance(model, Flow) else for_map
    return 400 if ranges == 1 else max(2, round(total ** (1 / max(2, ranges))))
