"""Polynomial sign conditions, decided by z3's nlsat."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import sympy as sp

from symstab.algebra.logic import NEGATIVE, NONNEGATIVE, NONPOSITIVE, NONZERO, POSITIVE, ZERO, All, Formula, Sign
from symstab.algebra.rational import Poly
from symstab.budget import checkpoint, seconds_left

# Work is bounded by z3's own step count, which is the same on every machine. Some of its inner loops
# count nothing, so the clock backs it up.
_SECONDS_PER_STEP = 1e-5
_TESTS = {POSITIVE: ">", NEGATIVE: "<", ZERO: "=", NONNEGATIVE: ">=", NONPOSITIVE: "<=", NONZERO: "distinct"}

_local = threading.local()


@dataclass(frozen=True)
class Answer:
    status: Literal["sat", "unsat", "unknown"]
    values: dict[int, sp.Expr] = field(default_factory=dict)  # by generator; rational or algebraic


def _polynomial(poly: Poly) -> str:
    terms = []
    for exponents, coefficient in poly.terms():
        number = str(coefficient) if coefficient > 0 else f"(- {-coefficient})"
        powers = "".join(f" x{i}" * int(n) for i, n in enumerate(exponents) if n)
        terms.append(f"(* {number}{powers})" if powers else number)
    return f"(+ 0 {' '.join(terms)})"


def _encode(formula: Formula) -> str:
    if isinstance(formula, Sign):
        return f"({_TESTS[formula.allowed]} {_polynomial(formula.value)} 0)"
    return f"({'and true' if isinstance(formula, All) else 'or false'} {' '.join(map(_encode, formula.parts))})"


def _number(value: Any) -> sp.Expr:
    import z3

    if z3.is_rational_value(value):
        return sp.Rational(value.numerator_as_long(), value.denominator_as_long())
    polynomial = sp.Poly([_number(c) for c in reversed(value.poly())], sp.Dummy("z"))
    return sp.CRootOf(polynomial, value.index() - 1)


def solve(formulas: Iterable[Formula], variables: Iterable[int], steps: int, want_values: bool = False) -> Answer:
    """Whether formulas over FLINT polynomials can all hold."""
    import z3

    checkpoint()
    if not hasattr(_local, "context"):
        _local.context = z3.Context()
    context, variables = _local.context, sorted(variables)
    solver = z3.Tactic("qfnra-nlsat", context).solver()
    solver.set("rlimit", steps)
    solver.set("ctrl_c", False)
    declarations = "".join(f"(declare-const x{i} Real)" for i in variables)
    solver.from_string(declarations + "".join(f"(assert {_encode(formula)})" for formula in formulas))

    # In a thread of its own, so that Ctrl-C and the time limit reach this one.
    outcome: list[str] = []
    worker = threading.Thread(target=lambda: outcome.append(str(solver.check())), daemon=True)
    worker.start()
    try:
        worker.join(max(0.0, min(1 + steps * _SECONDS_PER_STEP, seconds_left())))
    finally:
        if not outcome:
            context.interrupt()
            del _local.context
            worker.join(0.5)
    checkpoint()
    if not hasattr(_local, "context") or outcome[0] == "unknown":
        return Answer("unknown")
    if outcome[0] == "unsat" or not want_values:
        return Answer("unsat" if outcome[0] == "unsat" else "sat")
    model = solver.model()
    return Answer("sat", {i: _number(model.eval(z3.Real(f"x{i}", context), model_completion=True)) for i in variables})
