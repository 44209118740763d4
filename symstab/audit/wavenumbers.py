"""The growth of perturbations in space, by a scan of wavenumbers and the eigenvalues at each."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from symstab.audit.formulas import Truth, conjunction, negation
from symstab.audit.linear import Matrix, eigenvalues
from symstab.audit.precision import NoValue, Number, mp
from symstab.audit.states import State

_DECADES, _PER_DECADE = 7, 12  # of the squared wavenumber, on each side of the natural scales
_ZOOMS, _MOST_PEAKS = 9, 4
_CLEAR = 1e-9  # relative to the Jacobian: a growth rate that is surely not zero
_OUTER_DECADES = (-14, 12, 18)  # where floating point would not serve


class Scan:
    """Of the squared wavenumbers q > 0, at a state of a system that has diffusion coefficients."""

    def __init__(self, state: State) -> None:
        self._jacobian = state.jacobian
        self._diffusion = [list(map(state.evaluate, row)) for row in state.system.full.diffusion.tolist()]
        self._floats = np.array([self._jacobian, self._diffusion], dtype=float)
        if not np.isfinite(self._floats).all():
            raise NoValue
        self.rate = float(np.abs(self._floats[0]).max()) or 1.0
        spreads = np.abs(self._floats[1][self._floats[1] != 0])
        self._scales = (self.rate / spreads.max(), self.rate / spreads.min()) if spreads.size else (1.0, 1.0)

    def matrix(self, square: Number) -> Matrix:
        pairs = zip(self._jacobian, self._diffusion, strict=True)
        return [[j - mp.mpf(square) * d for j, d in zip(*pair, strict=True)] for pair in pairs]

    def leading(self, square: Number) -> Number:
        """The eigenvalue with the greatest real part, with every digit."""
        return max(eigenvalues(self.matrix(square)), key=mp.re)

    def growth(self, square: Number) -> Number:
        return mp.re(self.leading(square))

    def _rough(self, squares: np.ndarray) -> np.ndarray:
        return np.linalg.eigvals(self._floats[0] - squares[:, None, None] * self._floats[1]).real.max(axis=1)

    @cached_property
    def peaks(self) -> list[Number]:
        """The growth rates at the highest local maxima."""
        low, high = np.log10(self._scales[0]) - _DECADES, np.log10(self._scales[1]) + _DECADES
        squares = np.logspace(low, high, int((high - low) * _PER_DECADE))
        rates = self._rough(squares)
        tops = 1 + np.flatnonzero((rates[1:-1] >= rates[:-2]) & (rates[1:-1] >= rates[2:]))
        found = []
        for top in sorted(tops, key=lambda i: -rates[i])[:_MOST_PEAKS]:
            around = squares[top - 1 : top + 2]
            for _ in range(_ZOOMS):
                finer = np.geomspace(around[0], around[2], 13)
                best = 1 + self._rough(finer[1:-1]).argmax()
                around = finer[best - 1 : best + 2]
            found.append(self.growth(around[1]))
        return found

    @cached_property
    def ends(self) -> list[Number]:
        """The growth rates of very long and very short waves."""
        return [self.growth(self._scales[decade > 0] * 10.0**decade) for decade in _OUTER_DECADES]

    @property
    def highest(self) -> Number:
        return max([*self.peaks, *self.ends])

    def grows(self) -> Truth:
        """Whether some mode grows. If not, they all decay."""
        if self.highest > _CLEAR * self.rate:
            return True
        # At either end the rate may tend to zero, as under a conservation law.
        decays = all(rate < -_CLEAR * self.rate for rate in self.peaks)
        return False if decays and all(rate < -self.rate * _CLEAR**3 for rate in self.ends) else None


@lru_cache(maxsize=32)
def scan_of(state: State) -> Scan:
    return Scan(state)


def is_stable(state: State) -> Truth:
    return False if state.is_stable() is False else conjunction([state.is_stable(), negation(scan_of(state).grows())])


def is_unstable(state: State) -> Truth:
    if state.is_unstable():
        return True
    return negation(conjunction([negation(state.is_unstable()), negation(scan_of(state).grows())]))


def is_turing(state: State) -> Truth:
    return False if state.is_stable() is False else conjunction([state.is_stable(), scan_of(state).grows()])
