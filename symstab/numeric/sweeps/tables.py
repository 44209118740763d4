"""A sweep's arrays as tables: pandas, xarray and CSV."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from symstab.budget import progress
from symstab.errors import InputError
from symstab.numeric.parallel import slices
from symstab.numeric.sweeps.records import Array

_ROWS_AT_ONCE = 50_000

Arrays = Mapping[str, Array]


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"This needs {name}.", "Install it with: pip install 'symstab[tables]'") from None


def _apart(axes: Arrays, columns: Arrays) -> dict[str, Array]:
    """An axis that shares its name with a column, such as `count`, gets an underscore."""
    return {name + "_" * (name in columns): axis for name, axis in axes.items()}


def _flat(axes: Arrays, columns: Arrays, rows: slice) -> Iterator[tuple[str, Array]]:
    indices = np.unravel_index(np.arange(rows.start, rows.stop), [len(axis) for axis in axes.values()]) if axes else ()
    yield from ((name, axis[index]) for (name, axis), index in zip(_apart(axes, columns).items(), indices, strict=True))
    yield from ((name, np.ravel(values)[rows]) for name, values in columns.items())


def data_frame(axes: Arrays, columns: Arrays) -> Any:
    return _library("pandas").DataFrame(dict(_flat(axes, columns, slice(0, columns["stable"].size))))


def dataset(axes: Arrays, columns: Arrays, attributes: Mapping[str, Any]) -> Any:
    coordinates = _apart(axes, columns)
    variables = {name: (tuple(coordinates), values) for name, values in columns.items()}
    return _library("xarray").Dataset(variables, coordinates, attributes)


def write_csv(axes: Arrays, columns: Arrays, path: Path) -> None:
    """One row for each point, with the last axis varying fastest. A missing number is an empty cell."""
    parts = slices(columns["stable"].size, _ROWS_AT_ONCE)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        names = [*_apart(axes, columns), *columns]
        writer.writerow("'" + name if name[:1] in "=+-@\t\r" else name for name in names)  # never a formula
        for done, rows in enumerate(parts):
            progress("writing", done, len(parts))
            writer.writerows(zip(*(_cells(values) for _, values in _flat(axes, columns, rows)), strict=True))


def _cells(values: Array) -> list[Any]:
    return [None if cell != cell else cell for cell in values.tolist()]
