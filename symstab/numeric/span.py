"""A range of values, as in `r=0.05:4:400`. Imports nothing heavy, so the command line can hold one early."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from symstab.errors import InputError

MAX_COUNT = 10**8


@dataclass(frozen=True)
class Span:
    """`count` values from `low` to `high` inclusive, evenly spaced, or in equal ratios if `log`. The ends are exact."""

    low: Any
    high: Any
    count: int | None = None
    log: bool = False

    def __str__(self) -> str:
        count = "" if self.count is None else f":{self.count}"
        return f"{float(self.low):g}:{float(self.high):g}{count}" + ":log" * self.log

    def check(self, name: str) -> None:
        """Refuse a range that is empty, reversed or too long."""
        low, high, shown = float(self.low), float(self.high), f"The range {name}={self}"
        if not math.isfinite(high - low):
            raise InputError(f"{shown} is not finite.", "Give ends between -1e307 and 1e307.")
        if low > high:
            raise InputError(f"{shown} is reversed.", f"Put the lower end first: {name}={high:g}:{low:g}.")
        if low == high:
            raise InputError(f"{shown} is empty.", f"Give two different ends, or the single value {name}={low:g}.")
        if self.count is not None and self.count < 2:
            raise InputError(f"{shown} has fewer than two points.", "Give a count of at least 2, or a single value.")
        if self.count is not None and self.count > MAX_COUNT:
            raise InputError(f"{shown} has too many points to fit in memory.", f"Give at most {MAX_COUNT:,}.")
        if self.log and low <= 0:
            raise InputError(f"{shown} is logarithmic but starts at {low:g}.", "Start it above zero, or drop `:log`.")

    def values(self, default_count: int) -> Any:
        """The values as a NumPy array; `default_count` of them if the span has no count of its own."""
        import numpy as np

        spaced = np.geomspace if self.log else np.linspace
        return spaced(float(self.low), float(self.high), self.count or default_count)
