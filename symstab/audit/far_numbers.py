"""Numbers such as exp(10**24), which limits need, and whose exponents are beyond the range of MPFR.

They are held in mpmath, which is slow but has no such bound. A result that is back in range is an ordinary number.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import gmpy2
import mpmath

FAR_BITS = 2**20  # of an exponent; products and low powers of nearer numbers stay well within MPFR's 2**30

_unbounded = mpmath.MPContext()  # of our own, so that a user's mpmath settings neither matter nor change


def in_mpmath(function: str | Callable[..., Any], *numbers: Any) -> Any:
    """The value of an operator, or of the function that has this name in mpmath, at the working precision."""
    _unbounded.prec = gmpy2.get_context().precision
    if isinstance(function, str):
        function = getattr(_unbounded, function)
    assert callable(function)
    return from_mpmath(function(*map(_to_mpmath, numbers)))


def from_mpmath(value: Any) -> Any:
    if hasattr(value, "_mpc_"):
        parts = map(from_mpmath, (value.real, value.imag))
        return gmpy2.mpc(*(float(part) if isinstance(part, Far) else part for part in parts))
    if not hasattr(value, "_mpf_"):
        return value
    is_negative, mantissa, exponent, length = value._mpf_
    if not mantissa:
        return gmpy2.mpfr(float(value))
    if abs(exponent + length) > FAR_BITS:
        return Far(_unbounded.make_mpf(value._mpf_))
    return gmpy2.mpfr(-mantissa if is_negative else mantissa) * gmpy2.exp2(exponent)


def _to_mpmath(number: Any) -> Any:
    if isinstance(number, Far):
        return number.value
    if isinstance(number, gmpy2.mpc):
        return _unbounded.mpc(_to_mpmath(number.real), _to_mpmath(number.imag))
    if isinstance(number, gmpy2.mpfr) and gmpy2.is_regular(number):
        return _unbounded.mpf(tuple(map(int, number.as_mantissa_exp())))
    return _unbounded.convert(float(number) if isinstance(number, gmpy2.mpfr) else number)


def _method(operation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *numbers: in_mpmath(operation, *numbers)


def _both_ways(operation: Callable[[Any, Any], Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    return _method(operation), _method(lambda right, left: operation(left, right))


class Far:
    """Real, finite and not zero."""

    imag = 0

    def __init__(self, value: Any) -> None:
        self.value = value

    @property
    def real(self) -> Far:
        return self

    def conjugate(self) -> Far:
        return self

    def __float__(self) -> float:
        return float(self.value)

    def __hash__(self) -> int:
        return hash(self.value)

    __add__, __radd__ = _both_ways(operator.add)
    __sub__, __rsub__ = _both_ways(operator.sub)
    __mul__, __rmul__ = _both_ways(operator.mul)
    __truediv__, __rtruediv__ = _both_ways(operator.truediv)
    __pow__, __rpow__ = _both_ways(operator.pow)
    __lt__, __gt__ = _both_ways(operator.lt)
    __le__, __ge__ = _both_ways(operator.le)
    __abs__, __neg__, __pos__ = _method(abs), _method(operator.neg), _method(operator.pos)
    __eq__ = _method(operator.eq)
