"""The auditor's numbers: those of MPFR, through gmpy2, under mpmath's names and with its matrices and root finders.

They are ten times quicker than mpmath's own. Unlike those, they must not meet SymPy's numbers in an operator; a complex
zero is true; `int` rounds to nearest; and 0/0, or a complex number over a real zero, raises nothing.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import AbstractContextManager
from math import inf, log2, prod
from numbers import Rational
from operator import mul
from typing import Any

import gmpy2
from gmpy2 import get_context, get_exp, is_regular, mpc, mpfr
from mpmath.calculus.calculus import CalculusMethods
from mpmath.calculus.optimization import OptimizationMethods
from mpmath.libmp import NoConvergence
from mpmath.matrices.eigen import Eigen
from mpmath.matrices.linalg import LinearAlgebraMethods
from mpmath.matrices.matrices import MatrixMethods

from symstab.audit.far_numbers import FAR_BITS, Far, from_mpmath, in_mpmath

Number = Any  # an mpfr, an mpc or a Far

_BITS_PER_DIGIT = log2(10)
_GUARD_BITS = 10  # so that a product of many factors is as accurate as the digits say
_FLOAT_BITS = 53
_MILD_BITS = 19  # of an argument whose exponential is not far


def _bits(digits: int) -> int:
    return round(digits * _BITS_PER_DIGIT) + _GUARD_BITS


class Arithmetic(MatrixMethods, LinearAlgebraMethods, Eigen, CalculusMethods, OptimizationMethods):
    zero, one, inf, j = mpfr(0), mpfr(1), mpfr("inf"), mpc(0, 1)
    NoConvergence = NoConvergence
    absmin = absmax = staticmethod(abs)
    pretty = False

    @property
    def prec(self) -> int:
        return get_context().precision

    @prec.setter
    def prec(self, bits: int) -> None:
        get_context().precision = bits

    @property
    def dps(self) -> int:
        return round((get_context().precision - _GUARD_BITS) / _BITS_PER_DIGIT)

    @property
    def eps(self) -> Number:
        return self.ldexp(self.one, 1 - self.prec)

    def workprec(self, bits: int) -> AbstractContextManager[Any]:
        """In a new context, so that a user's gmpy2 settings neither matter nor change."""
        return gmpy2.context(precision=bits, trap_divzero=True)

    def workdps(self, digits: int) -> AbstractContextManager[Any]:
        return self.workprec(_bits(digits))

    def extraprec(self, bits: int) -> AbstractContextManager[Any]:
        return self.workprec(self.prec + bits)

    def extradps(self, digits: int) -> AbstractContextManager[Any]:
        return self.workdps(self.dps + digits)

    def mpf(self, value: Any = 0, dps: int | None = None) -> Number:
        """From a number or its text, which may be a fraction."""
        if isinstance(value, float):
            return mpfr(value, _FLOAT_BITS)
        if isinstance(value, Far):
            return value
        if isinstance(value, str) and "/" in value:
            value = gmpy2.mpq(value)
        elif not isinstance(value, (str, int, mpfr)):
            if hasattr(value, "_mpf_"):
                return from_mpmath(value)
            if not isinstance(value, Rational):
                return self.mpf(float(value))
            value = gmpy2.mpq(int(value.numerator), int(value.denominator))
        return mpfr(value, _bits(dps) if dps else self.prec)

    def mpc(self, real: Any = 0, imaginary: Any = 0) -> Number:
        return mpc(real) if isinstance(real, complex | mpc) else mpc(real, imaginary)

    def convert(self, value: Any) -> Number:
        if type(value) in (mpfr, mpc):
            return value
        return mpc(value) if isinstance(value, complex) else self.mpf(value)

    def re(self, z: Number) -> Number:
        return z.real

    def im(self, z: Number) -> Number:
        return z.imag

    _re, _im = re, im

    def conj(self, z: Number) -> Number:
        return z.conjugate()

    def isinf(self, x: Number) -> bool:
        return type(x) is not Far and gmpy2.is_infinite(x)

    def isnan(self, x: Number) -> bool:
        return bool(x != x)

    def isfinite(self, x: Number) -> bool:
        return type(x) is Far or gmpy2.is_finite(x)

    def isint(self, x: Number) -> bool:
        return gmpy2.is_integer(x) if type(x) is mpfr else in_mpmath("isint", x)

    def mag(self, x: Number) -> Any:
        """The least n for which |x| < 2**n."""
        size = x if type(x) is mpfr else self.convert(abs(x))
        if type(size) is Far:
            return in_mpmath("mag", size)
        return get_exp(size) if is_regular(size) else inf if size else -inf

    def sign(self, x: Number) -> Number:
        return self.mpf((x > 0) - (x < 0))

    def ldexp(self, x: Number, exponent: int) -> Number:
        return x * gmpy2.exp2(exponent)

    def sqrt(self, x: Number) -> Number:
        """Complex where x is negative."""
        if type(x) is Far:
            return in_mpmath("sqrt", x)
        return gmpy2.sqrt(x if isinstance(x, complex | mpc) or x >= 0 else mpc(x))

    def hypot(self, x: Number, y: Number) -> Number:
        return self.sqrt(x * x + y * y)

    def exp(self, x: Number) -> Number:
        return gmpy2.exp(x) if type(x) is mpfr and get_exp(x) < _MILD_BITS else in_mpmath("exp", x)

    def log(self, x: Number) -> Number:
        return gmpy2.log(x) if type(x) is mpfr and x > 0 else in_mpmath("log", x)

    def power(self, base: Number, exponent: Number) -> Number:
        """The principal value."""
        if type(base) is mpfr and base > 0 and abs(exponent) * (1 + abs(get_exp(base))) < FAR_BITS:
            return gmpy2.sqrt(base) if exponent == 0.5 else base**exponent
        return in_mpmath("power", base, exponent)

    def function(self, name: str, *args: Number) -> Number:
        """Any of mpmath's, by its name there."""
        return getattr(self, name)(*args) if name in ("exp", "log") else in_mpmath(name, *args)

    def fsum(self, terms: Iterable[Number], absolute: bool = False) -> Number:
        """Rounded once, if the terms are real."""
        terms = list(map(abs, terms) if absolute else terms)
        try:
            return gmpy2.fsum(terms)
        except TypeError:
            with self.extraprec(self.prec):
                total = sum(terms, self.zero)
            return +total

    def fdot(self, left: Iterable[Any], right: Iterable[Number] | None = None) -> Number:
        """Of two vectors, or of pairs."""
        return self.fsum([a * b for a, b in left] if right is None else map(mul, left, right))

    def fprod(self, factors: Iterable[Number]) -> Number:
        return prod(factors, start=self.one)
