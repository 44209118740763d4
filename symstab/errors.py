"""The errors and notices that users see."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """A position in a user's text. Lines and columns count from 1; 0 means unknown."""

    source: str
    line: int = 0
    column: int = 0
    text: str = ""

    def __str__(self) -> str:
        return ":".join([self.source, *(str(n) for n in (self.line, self.column) if n)])


class InputError(ValueError):
    """Bad input: where it is, what is wrong, and what to do about it."""

    def __init__(self, cause: str, remedy: str = "", place: Place | None = None) -> None:
        super().__init__(cause, remedy, place)
        self.cause, self.remedy, self.place = cause, remedy, place

    def __str__(self) -> str:
        place = self.place
        lines = [f"{place}: {self.cause}" if place else self.cause]
        if place and place.text:
            start = max(0, place.column - 60)
            lines.append("    " + place.text[start : start + 110].replace("\t", " "))
            if place.column:
                lines.append(" " * (3 + place.column - start) + "^")
        return "\n".join([*lines, self.remedy]).rstrip()


class Notice(UserWarning):
    """Something was assumed or adjusted, and the work went on."""


def notify(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=3)


def suggestion(name: str, known: Iterable[str]) -> str:
    """'Did you mean ...? ' for a misspelt name, or nothing."""
    by_lower = {candidate.lower(): candidate for candidate in sorted(known)}
    close = difflib.get_close_matches(name.lower(), by_lower, n=1)
    return f"Did you mean {by_lower[close[0]]}? " if close else ""
