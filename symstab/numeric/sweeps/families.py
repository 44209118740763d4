"""One branch of equilibria, compiled: from parameter values to its feasibility and stability."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from symstab.numeric.compile import Compiled
from symstab.numeric.sweeps.balls import Array, Ball, with_errors
from symstab.numeric.sweeps.conditions import Condition
from symstab.numeric.sweeps.records import INFEASIBLE, MARGINAL, STABLE, UNDECIDED, Layer, most_stable
from symstab.numeric.sweeps.roots import MOST_ROOTS, LineStage, Roots, Stage, ranks
from symstab.numeric.sweeps.spectra import Block, judge

BARE, POINTS, EIGENVALUES = range(3)  # how much a Layer holds


@dataclass(frozen=True)
class Family:
    """Every formula takes the axes, then the unknowns in the order in which the stages find them."""

    label: str
    interior: bool
    special: bool  # it needs a coincidence among the parameters, so few points have it
    stages: tuple[Stage, ...]
    possible: Condition  # the part of `feasible` that holds no unknown
    feasible: Condition
    point: Compiled
    blocks: tuple[Block, ...]  # of the Jacobian; none on a kink
    blocks_take_point: bool  # as further arguments

    @property
    def is_line(self) -> bool:
        return any(isinstance(stage, LineStage) for stage in self.stages)

    def layers(self, axes: Sequence[Array], shape: tuple[int, ...], detail: int) -> list[Layer]:
        """Flat layers for axes that broadcast to `shape`: one for a closed form, else one for each root in order."""
        if not self.stages:
            return [self._judged(axes, shape, detail)]
        size = int(np.prod(shape))
        index = np.flatnonzero(~np.broadcast_to(self.possible(*axes)[1], shape))
        args, failed = [Ball(np.broadcast_to(axis, shape).ravel()[index]) for axis in axes], np.zeros(size, dtype=bool)
        for stage in self.stages:
            roots = stage.solve(args, len(index)) if index.size else Roots(index, [Ball(np.zeros(0))] * stage.unknowns)
            failed[index[roots.failed]] = True
            index, args = index[roots.index], [*(arg.take(roots.index) for arg in args), *roots.values]
        found = self._judged(args, index.shape, detail)
        failed[index[~found.feasible & (found.status == UNDECIDED)]] = True
        layers = _spread(found, index, size, None if self.is_line else MOST_ROOTS)
        if self.is_line:
            layers = [most_stable(layers)]
        layers[0].status[failed & ~layers[0].feasible] = UNDECIDED
        return layers

    def _judged(self, args: Sequence[Any], shape: tuple[int, ...], detail: int) -> Layer:
        holds, fails = self.feasible(*args)
        feasible = np.broadcast_to(holds, shape).copy()
        point = with_errors(self.point, *args) if self.blocks_take_point or detail else []
        args = [*args, *point] if self.blocks_take_point else args
        status, dominant, leading = judge(self.blocks, args, feasible)
        if self.is_line:  # an eigenvalue along the line is zero, whatever rounding makes of it
            status[status == STABLE] = MARGINAL
        if not holds.all():
            absent = ~feasible
            np.copyto(status, np.where(fails, np.int8(INFEASIBLE), np.int8(UNDECIDED)), where=absent)
            np.copyto(dominant, np.nan, where=absent)
            leading *= feasible
        layer = Layer(feasible.ravel(), status.ravel(), dominant.ravel(), leading.ravel())
        if detail >= POINTS:
            layer.point = np.stack([np.where(feasible, x.mid, np.nan).ravel() for x in point])
        if detail >= EIGENVALUES:
            layer.eigenvalues = np.full((len(point), feasible.size), np.nan, dtype=complex)
            if self.blocks:
                values = np.hstack([block.eigenvalues(args, feasible) for block in self.blocks])
                layer.eigenvalues[: values.shape[1], layer.feasible] = values.T
        return layer


def _spread(found: Layer, index: Array, size: int, most: int | None) -> list[Layer]:
    """The first feasible root of every point, then the second, and so on."""
    kept = np.flatnonzero(found.feasible)
    rank, layers = ranks(index[kept]), []
    for k in range(rank.max(initial=0) + 1)[:most]:
        chosen, layer = kept[rank == k], found.blank(size)
        for name, values in found.arrays().items():
            getattr(layer, name)[..., index[chosen]] = values[..., chosen]
        layers.append(layer)
    return layers
