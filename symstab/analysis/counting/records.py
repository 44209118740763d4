"""The number of equilibria on a branch that is a root of one equation, with the argument for it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import sympy as sp

from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.limits import BY_EXPANSION
from symstab.algebra.roots.descartes import RootCount
from symstab.algebra.sign_formulas import (
    FALSE,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    Sign,
    Signs,
    all_of,
    atoms,
    negate,
    some_of,
    substituted,
    to_sympy,
)
from symstab.analysis.records import Branch
from symstab.audit.outcome import OUT_OF_TIME, Audit
from symstab.symbols import to_json

Method = Literal[
    "descartes",
    "one positive root",
    "monotonicity",
    "slope at roots",
    "determinant",
    "convexity",
    "ends",
    "discriminant",
    "rolle",
    "real powers",
]


@dataclass(frozen=True, eq=False)
class Equation:
    """`value` is zero. The other coordinates that it holds are `constants`: they do not move with the unknown."""

    unknown: sp.Symbol
    value: sp.Expr
    coefficients: tuple[sp.Expr, ...] = ()  # from the lowest power up; none unless it is a polynomial
    constants: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    @property
    def degree(self) -> int | None:
        return len(self.coefficients) - 1 if self.coefficients else None

    def in_parameters(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace(self.constants)


@dataclass(frozen=True)
class Interval:
    """Where `condition` holds, each feasible root lies between `low` and `high`."""

    low: sp.Expr
    high: sp.Expr
    condition: Formula = TRUE
    is_exact: bool = True  # whether each root there is feasible
    limit: sp.Expr | None = None  # if given, `high` is only a name for the one value above `low` at which this is zero

    def holds(self, x: sp.Symbol) -> Formula:
        """That `x` is strictly between the ends."""
        # An infinite end is left out before subtracting, for which SymPy would import its tensors.
        pairs = (x, self.low), (self.high, x) if self.limit is None else (self.limit, sp.S.Zero)
        return all_of(Sign(a - b, POSITIVE) for a, b in pairs if not sp.Tuple(a, b).has(sp.oo, -sp.oo))


@dataclass(frozen=True)
class Outcome:
    """Where `condition` holds there are from `least` to `most`; with no `most`, no bound is known."""

    condition: Formula
    least: float
    most: float | None

    @property
    def is_on_edge(self) -> bool:
        """Whether it needs some quantity to be exactly zero."""
        return any(atom.allowed == ZERO for atom in atoms(self.condition))


@dataclass(frozen=True)
class End:
    """Just inside this end the equation has the sign 1 where `signs[1]` holds, and -1 where `signs[-1]` does."""

    signs: Mapping[int, Formula]
    value: sp.Expr | None = None  # the equation's own there, if it has one
    method: str = BY_EXPANSION  # by which the signs were found, if not from that value

    @property
    def sign(self) -> int | None:
        """The one that it always has."""
        return next((sign for sign, condition in self.signs.items() if condition == TRUE), None)


class Premise(NamedTuple):
    """A sign that an argument rests on, with the facts under which it was proved."""

    about: str
    value: sp.Expr
    signs: Signs
    facts: Facts
    given: Formula = TRUE
    power: int | None = None  # of a coefficient


class Turns(NamedTuple):
    """A slope is zero only where a polynomial in this monotone function of the unknown is."""

    variable: sp.Expr
    is_positive: bool  # then Descartes' rule bounds the roots, and otherwise the degree


class Auxiliary(NamedTuple):
    """On the branch `form` has the equation's sign times `against`, and at `most` so many roots."""

    form: sp.Expr  # in the variables, whose values are to be put in
    against: int
    most: int
    sign: int | None  # of its derivative of that order; with none, the bound is one more than that for its slope
    turns: Turns | None = None


class Powers(NamedTuple):
    """The equation as a sum of real powers of the unknown."""

    terms: tuple[tuple[sp.Expr, Signs], ...]  # each exponent, with the signs that its coefficient may have
    most: int  # changes of sign, in any order that the exponents may have
    single_if: Formula  # then there is at most one change


class Hump(NamedTuple):
    """Under the `condition`, the residual of this variable has a slope in it of one sign, and so has det J."""

    condition: Formula
    variable: sp.Symbol
    slope_sign: int
    det_sign: int


class SystemBound(NamedTuple):
    """On how many equilibria of a branch have a Jacobian of the residuals with an inverse."""

    most: int
    with_constants: bool  # whether a constant term was allowed for in each equation
    audit: Audit = OUT_OF_TIME

    def as_dict(self) -> dict[str, Any]:
        return {"most_nondegenerate": self.most, "method": "mixed volume", "audit": self.audit.as_dict()}


@dataclass(frozen=True, eq=False)
class Argument:
    """How the roots in one interval were counted. Its `outcomes` do not overlap, and cover the interval's condition."""

    interval: Interval
    method: Method
    outcomes: tuple[Outcome, ...]
    signs: RootCount | None = None  # for Descartes' rule; of the polynomial on the half-line, if `is_mapped`
    is_mapped: bool = False
    direction: int | None = None  # the sign of the equation's slope at each root
    ends: tuple[End, ...] = ()  # the low one and the high one
    by_machine: str = ""  # how the prover showed that there is no root where the argument leaves that open
    premises: tuple[Premise, ...] = ()
    auxiliary: Auxiliary | None = None
    powers: Powers | None = None

    @property
    def end_signs(self) -> tuple[int | None, ...]:
        """Those that the equation always has just inside the low end and the high one."""
        if self.ends or not self.signs:
            return tuple(end.sign for end in self.ends) or (None, None)
        extremes = self.signs.signs[0], self.signs.signs[-1]
        found = tuple(min(signs) if len(signs) == 1 and 0 not in signs else None for signs in extremes)
        return found[::-1] if self.interval.low is -sp.oo else found


@dataclass(frozen=True, eq=False)
class Count:
    branch: Branch  # with one unknown, though the one that was counted may have several
    equation: Equation
    needs: Formula  # of the parameters; without it no root is feasible
    arguments: tuple[Argument, ...]
    outcomes: tuple[Outcome, ...]  # in the parameters. They do not overlap, and elsewhere there is no equilibrium
    simplest: Formula = FALSE  # the shortest condition that makes sure of a root
    may_lie_on_end: bool = False  # of an interval, which the arguments leave out
    unstable_slope: int | None = None  # where the equation's slope has this sign, a real eigenvalue is unstable
    det_sign: int | None = None  # the sign of that slope times the determinant of `slopes.present_block`
    audit: Audit = OUT_OF_TIME
    hump: Hump | None = None
    is_simplest_shared: bool = False  # whether `simplest` holds in every outcome that makes sure of a root

    @property
    def most(self) -> float | None:
        bounds = [outcome.most for outcome in self.outcomes]
        return None if None in bounds else max((bound for bound in bounds if bound is not None), default=0)

    @property
    def unique_if(self) -> Formula:
        """Where the outcomes allow several roots, a condition under which there is at most one."""
        if self.most in (0, 1) or self.may_lie_on_end:
            return FALSE
        if self.hump:
            return self.hump.condition
        return all_of(dict.fromkeys(each.powers.single_if if each.powers else FALSE for each in self.arguments))

    @property
    def finest(self) -> tuple[Outcome, ...]:
        """The outcomes, each divided by `unique_if`."""
        if (unique := self.unique_if) == FALSE:
            return self.outcomes
        single = (Outcome(all_of([each.condition, unique]), each.least, 1) for each in self.outcomes if each.least <= 1)
        return *single, *(replace(each, condition=all_of([each.condition, negate(unique)])) for each in self.outcomes)

    @property
    def surely_some(self) -> Formula:
        return some_of(outcome.condition for outcome in self.outcomes if outcome.least)

    @property
    def decides_existence(self) -> bool:
        return all(outcome.least for outcome in self.outcomes)

    def as_dict(self) -> dict[str, Any]:
        equation = self.equation
        return {
            "unknown": equation.unknown.name,
            "equation": to_json(equation.in_parameters(equation.value)),
            "degree": equation.degree,
            "coefficients": to_json([equation.in_parameters(c) for c in equation.coefficients[::-1]]),
            "methods": list(dict.fromkeys(argument.method for argument in self.arguments)),
            "cases": [
                {"condition": to_json(to_sympy(each.condition)), "least": _json(each.least), "most": _json(each.most)}
                for each in self.outcomes
            ],
            "unique_if": None if self.unique_if == FALSE else to_json(to_sympy(self.unique_if)),
            "unstable_slope": self.unstable_slope,
            "audit": self.audit.as_dict(),
        }


def most_of(outcomes: Iterable[Outcome]) -> float:
    return max((math.inf if each.most is None else each.most for each in outcomes), default=0)


def in_parameters(equation: Equation, *conditions: Formula) -> Formula:
    return substituted(all_of(conditions), equation.constants)


def _json(number: float | None) -> int | str | None:
    return None if number is None else "oo" if number == math.inf else int(number)
