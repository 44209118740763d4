"""Phrases that the numeric results and their errors share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from symstab.document import Inline, Math, listed


def in_words(names: Iterable[Any]) -> str:
    """The text "a, b and c"."""
    return "".join(map(str, listed(map(str, names))))


def commas(items: Iterable[Inline]) -> list[Inline]:
    return [part for item in items for part in (", ", item)][1:]


def equalities(values: Mapping[Any, Any]) -> list[Inline]:
    """The parts of "r = 1, K = 10", for a document."""
    return commas(Math(name, "=", value) for name, value in values.items())


def plain_equalities(values: Mapping[Any, Any]) -> str:
    """The same, for a message."""
    return ", ".join(f"{name} = {float(value):g}" for name, value in values.items())
