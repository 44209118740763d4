"""Polynomial sign conditions, decided by z3's nlsat."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

import flint
import sympy as sp

from symstab.algebra.rational import Poly
from symstab.algebra.sign_formulas import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    All,
    Formula,
    Sign,
)
from symstab.algebra.terms import Terms, powers_in
from symstab.algebra.worker import ask
from symstab.budget import checkpoint

# Work is bounded by z3's own step count, which is the same on every machine. Some of its inner loops
# count nothing, so the clock backs it up.
_SECONDS_PER_STEP = 4e-6
_TESTS = {POSITIVE: ">", NEGATIVE: "<", ZERO: "=", NONNEGATIVE: ">=", NONPOSITIVE: "<=", NONZERO: "distinct"}


@dataclass(frozen=True)
class Answer:
    status: Literal["sat", "unsat", "unknown"]
    values: dict[int, sp.Expr] = field(default_factory=dict)  # by generator; rational or algebraic


def _polynomial(poly: Poly) -> str:
    terms = []
    for monomial, coefficient in zip(*Terms.of(poly), strict=True):
        digits = str(flint.fmpz(abs(coefficient)))  # Python refuses to write very many
        number = digits if coefficient > 0 else f"(- {digits})"
        powers = "".join(f" x{i}" * n for i, n in powers_in(monomial).items())
        terms.append(f"(* {number}{powers})" if powers else number)
    return f"(+ 0 {' '.join(terms)})"


def _encode(formula: Formula) -> str:
    if isinstance(formula, Sign):
        return f"({_TESTS[formula.allowed]} {_polynomial(formula.value)} 0)"
    return f"({'and true' if isinstance(formula, All) else 'or false'} {' '.join(map(_encode, formula.parts))})"


def _number(value: Any) -> sp.Expr:
    if isinstance(value, str):
        return sp.Rational(value)
    coefficients, index = value
    return sp.CRootOf(sp.Poly([sp.Rational(c) for c in reversed(coefficients)], sp.Dummy("z")), index)


@lru_cache(maxsize=1024)
def _asked(text: str, steps: int, wanted: tuple[str, ...], if_short: bool) -> dict[str, Any]:
    """A third of the questions come again. One that got no answer raises, so that it is not remembered."""
    question = {"text": text, "steps": steps, "wanted": wanted, "if_short": if_short}
    if (answer := ask(question, 1 + steps * _SECONDS_PER_STEP)) is None:
        raise TimeoutError
    return answer


def solve(formulas: Iterable[Formula], variables: Iterable[int], steps: int, want_values: bool = False) -> Answer:
    """Whether formulas over FLINT polynomials can all hold. Short fractions are given as values even if not wanted."""
    checkpoint()
    variables = sorted(variables)
    text = "".join(f"(declare-const x{i} Real)" for i in variables)
    text += "".join(f"(assert {_encode(formula)})" for formula in formulas)
    try:
        answer = _asked(text, steps, tuple(f"x{i}" for i in variables), not want_values)
    except TimeoutError:
        return Answer("unknown")
    return Answer(answer["status"], dict(zip(variables, map(_number, answer["values"]), strict=False)))
