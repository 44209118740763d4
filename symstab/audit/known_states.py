"""Points of a listed equilibrium, taken first from the search that the audit of the list has already made."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice, takewhile

from symstab.audit.equilibria import Stated, samples_for, starts_on
from symstab.audit.precision import QUICK, NoValue, working
from symstab.audit.roots import Root
from symstab.audit.samples import Sample
from symstab.audit.states import State
from symstab.model.system import System

_SEARCHED_SAMPLES = 36
_MAX_IMPLICIT_STARTS = 4


def roots_on(place: Stated, sample: Sample) -> Iterator[Root]:
    """Those that an earlier search found. No new one is made."""
    nonnegative = [x for x in place.point if sample.system.range_of(x) != "real"]
    for root in sample.roots or ():
        is_on = False
        if all((place.point[x] == 0) == (not root.rough[x]) for x in nonnegative):
            with working(QUICK), suppress(NoValue):
                is_on = bool(place.includes(root.state()))
        if is_on:
            yield root


def states_on(system: System, place: Stated) -> Iterator[Callable[[], State]]:
    """Each gives its state at the precision in use, or raises NoValue. A new search is the last resort."""
    used = set()
    for sample in takewhile(lambda sample: sample.roots is not None, samples_for(system, place, _SEARCHED_SAMPLES)):
        for root in roots_on(place, sample):
            used.add(sample)
            yield root.state
    if not (used and place.where):
        starts = islice(starts_on(system, place), _MAX_IMPLICIT_STARTS if place.where else None)
        yield from (partial(place.state, *start) for start in starts if start[0] not in used)
