"""The numeric checks of a paper: what it prints, beside what is computed."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal

from symstab.document import Text


@dataclass(frozen=True)
class Check:
    """One number or statement of a paper beside what was computed.

    `holds` says that the outcome is the recorded one, so it is true for an overstatement that is duly refuted.
    `computed` goes into files that are compared between machines: it holds only digits that they all agree on.
    """

    quantity: Text
    printed: Text
    computed: Text
    holds: bool
    reference: str = ""


def to_digits(quantity: Text, computed: float, *, printed: str = "", reference: str = "", within: float = 0) -> Check:
    """Whether `computed` rounds to the paper's `printed` value and to the independent `reference`, where given.

    `within` is a relative tolerance, for a value that is not good to its last digit.
    """
    expected = [Decimal(text) for text in (printed, reference) if text]
    places = [-int(value.as_tuple().exponent) for value in expected]
    holds = all(
        abs(computed - float(value)) <= max(0.5000001 * 10.0**-n, within * abs(float(value)))
        for value, n in zip(expected, places, strict=True)
    )
    return Check(quantity, printed, f"{round(computed, max(places)) + 0.0:.{max(*places, 0)}f}", holds, reference)
