"""Arrays as the columns of a CSV file."""

from __future__ import annotations

import csv
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from symstab.budget import progress
from symstab.numeric.parallel import slices

_ROWS_AT_ONCE = 50_000


def write_csv(columns: Iterable[tuple[str, np.ndarray]], path: Path) -> None:
    """Named arrays that broadcast against each other, the last axis varying fastest. NaN is an empty cell."""
    names, given = zip(*columns, strict=True)
    arrays = np.broadcast_arrays(*map(np.atleast_1d, given))
    parts = slices(arrays[0].size, _ROWS_AT_ONCE)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow("'" + name if name[:1] in "=+-@\t\r" else name for name in names)  # never a formula
        for done, rows in enumerate(parts):
            progress("writing", done, len(parts))
            cells = ([None if cell != cell else cell for cell in array.flat[rows].tolist()] for array in arrays)
            writer.writerows(zip(*cells, strict=True))
