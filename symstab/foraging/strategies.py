"""Ways to leave a patch, each with its exact expected gain and time for any distribution of prey."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from symstab.budget import progress
from symstab.errors import InputError
from symstab.foraging.patches import Prey

MOST_LEAVE_TIMES = 20_000
MOST_PREY = 2**22
_BLOCK = 64


def check_length(count: float) -> None:
    if count > MOST_LEAVE_TIMES:
        raise InputError(
            f"This rule would have more leave times than the limit of {MOST_LEAVE_TIMES:,}.",
            "A rule has one for each count at which a patch may be left. Count prey in larger units.",
        )


def log_factorials(count: int) -> np.ndarray:
    return np.array([math.lgamma(n + 1) for n in range(count)])


@dataclass(frozen=True, eq=False)
class Schedule:
    """Search systematically; leave at times[k] if exactly k prey have been found by then, and at `end` in any case."""

    times: np.ndarray
    end: float = 1.0

    @staticmethod
    def linear(slope: float, intercept: float) -> Schedule:
        if slope == 0 or intercept >= 1:
            return Schedule(np.array([min(intercept, 1.0)]), min(intercept, 1.0))
        check_length((1 - intercept) / slope)
        return Schedule(np.minimum(intercept + slope * np.arange(math.ceil((1 - intercept) / slope) + 1), 1))

    @cached_property
    def _still_there(self) -> np.ndarray:
        """For each k, the chance that a forager with exactly k finds at times[k] has not already left.

        Given their number, the finds are uniform in time whatever the prey's distribution. The forager would have left
        at one earlier count i or at none, so s[k] = 1 - sum of s[i] Binomial(i; k, times[i]/times[k]). The inverse of
        this triangular system holds first-return probabilities, so it does not amplify rounding errors.
        """
        times, size = np.maximum(self.times, 1e-300), len(self.times)
        factorials, chances = log_factorials(size), np.ones(size)
        for start in range(1, size, _BLOCK):
            if size > 1000:
                progress("Following the rule", start, size)
            k = np.arange(start, min(start + _BLOCK, size))
            i = np.arange(1, k[-1] + 1)
            later = np.maximum(k[:, None] - i, 1)
            share = np.minimum(times[i] / times[k, None], 1)
            with np.errstate(divide="ignore"):
                logs = (
                    factorials[k, None]
                    - factorials[i]
                    - factorials[later]
                    + i * np.log(share)
                    + later * np.log1p(-share)
                )
                past_first = -np.expm1(k * np.log1p(-np.minimum(times[0] / times[k], 1)))
            binomial = np.exp(np.clip(logs, -700, 0))
            for row, count in enumerate(k):
                chances[count] = past_first[row] - binomial[row, : count - 1] @ chances[1:count]
        return chances

    def expectations(self, prey: Prey) -> tuple[float, float]:
        """EG and ET: those of staying to the end, less what each early departure gives up."""
        times, end = self.times, self.end
        leaving = (prey.chances(times) * self._still_there * (end - times))[1:]
        with np.errstate(divide="ignore"):  # the departure with no find is taken apart: it cancels most of the rest
            unspent = prey.log_chance_of_none(times[0]) + np.log1p(-times[0] / end) if end else 0.0
        gain = -prey.mean * end * np.expm1(unspent - np.log1p(times[0] / prey.beta))
        gain -= leaving @ prey.rate(np.arange(1, len(times)), times[1:])
        return float(gain), float(-end * np.expm1(unspent) - leaving.sum())


@dataclass(frozen=True)
class GivingUp:
    """Search at random, meeting each remaining prey at `search_rate`; leave after `time` without a find.

    This is the forager of Murdoch and Oaten (1975).
    """

    time: float
    search_rate: float

    def expectations(self, prey: Prey) -> tuple[float, float]:
        if prey.most() > MOST_PREY:
            raise InputError(
                f"Patches may hold more prey than the limit of {MOST_PREY:,}.", "Count prey in larger units."
            )
        size = math.ceil(prey.most())
        by_count = _by_count(self, 1 << size.bit_length())[:size]
        chances = prey.chances(np.ones(size))
        gain, time = chances @ by_count / chances.sum()
        return float(gain), float(time)


@lru_cache(maxsize=24)
def _by_count(rule: GivingUp, size: int) -> np.ndarray:
    """The expected gain and time in a patch that holds n prey, each from those in a patch of n - 1."""
    gain, time = 0.0, rule.time
    table = [(gain, time)]
    for n in range(1, size):
        finds_next = -math.expm1(-rule.search_rate * n * rule.time)
        gain, time = finds_next * (1 + gain), finds_next * (1 / (rule.search_rate * n) + time)
        table.append((gain, time))
    return np.array(table)


Strategy = Schedule | GivingUp
