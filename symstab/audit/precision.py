"""The auditor's arithmetic: numbers at one of two precisions, and comparison within a tolerance."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache

from symstab.audit.arithmetic import Arithmetic
from symstab.audit.arithmetic import Number as Number


@dataclass(frozen=True)
class Precision:
    digits: int
    step_digits: int  # difference quotients take steps of 10**-step_digits, and of its square
    tolerance: float  # far above the error of those quotients, even for a power such as x**1.5 at zero


QUICK = Precision(60, 24, 1e-10)
# A witness may be known to 30 digits only, so the tolerance stays well above 1e-30.
CAREFUL = Precision(140, 60, 1e-20)

mp = Arithmetic()
_lock = threading.RLock()
_levels = [QUICK]


class NoValue(ArithmeticError):
    """A formula has no real value at a point, or the auditor could not find it."""


@contextmanager
def working(precision: Precision) -> Iterator[None]:
    with _lock, mp.workdps(precision.digits):
        _levels.append(precision)
        try:
            yield
        finally:
            _levels.pop()


def current() -> Precision:
    return _levels[-1]


def close(a: Number, b: Number = 0, scale: Number = 1) -> bool:
    """Whether two numbers agree to the tolerance, relative to their own size and to `scale`."""
    if a == b:
        return True
    gap = abs(a - b)
    return bool(gap <= _levels[-1].tolerance * (scale + abs(a) + abs(b)) and gap != mp.inf)


def power_of_ten(exponent: float) -> Number:
    return _power_of_ten(exponent, mp.prec)


@lru_cache(maxsize=1024)
def _power_of_ten(exponent: float, bits: int) -> Number:
    return mp.mpf(10) ** exponent
