"""The conditions for the stability of any real matrix, under given facts."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import Literal

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.grouping import Names
from symstab.algebra.inequalities import simplify, size
from symstab.algebra.isolate_parameter import phrase
from symstab.algebra.linear.criteria import coefficient_names
from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.problem import THOROUGH
from symstab.algebra.ring import is_radical, order
from symstab.algebra.sign_analysis import Ranges
from symstab.algebra.sign_formulas import (
    FALSE,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    Sign,
    all_of,
    atoms,
    map_values,
    negate,
    some_of,
    substituted,
)
from symstab.analysis.equilibria.quantities import Context, Value
from symstab.analysis.local.charpoly import Monic, blocks, characteristic, leading_minors, polynomial_factors
from symstab.analysis.local.jacobian import zero_powers
from symstab.analysis.local.named_entries import NamedEntries
from symstab.budget import TooLarge
from symstab.model.kinds import Kind

Combination = Callable[[list[sp.Expr]], sp.Expr]  # a value keeps it, so it must pickle
Outcome = Literal["stable", "conditional", "unstable", "marginal", "never stable", "undecided"]

_MAX_DECIDED_COST = 1500
_MAX_SOLVER_COST = 150
_MAX_WORKED_COST = 260  # of a characteristic polynomial, before anything cancels
_MAX_WRITTEN_COST = 400_000  # of the conditions with the entries put in
_MAX_SIMPLIFIED_COST = 30  # of a test in a long block
_MAX_DIRECT_SIZE = 3  # of a cooperative block to which the general criteria are applied
_MAX_NAMED_SIZE = 8
_MANY_VARIABLES = 4  # beyond this, minors in the starred variables swell, and plain numbers are better


class TooLongToWrite(TooLarge):
    """The criteria are known, but not with the entries put in."""


@dataclass(frozen=True, eq=False)
class Factor:
    """A factor of the characteristic polynomial, and the variables of the block it comes from."""

    coefficients: tuple[Value, ...]
    variables: tuple[sp.Symbol, ...]
    minors: tuple[Value, ...] = ()  # for a long cooperative block, the tests that stand in for Hurwitz's or Jury's
    named: Monic = ()  # the coefficients in the names of the entries, if they can be so written
    is_long: bool = False  # whether they were left in that form, with the entries put in


def matrix_stability(
    kind: Kind, matrix: sp.MatrixBase, facts: Facts, preferred: Sequence[sp.Expr] = ()
) -> MatrixStability:
    """Of a square matrix in real symbols. Conditions are stated for the first of `preferred` that will serve."""
    rows = tuple(sp.Dummy(f"x{k}", real=True) for k in range(1, matrix.rows + 1))
    return MatrixStability(kind, sp.ImmutableMatrix(matrix), Context(facts, preferred=preferred), rows)


class MatrixStability:
    """Everything is computed when first asked for. Each row is named by one of `variables`."""

    groups = Names()  # sums that determinants take as one letter each

    def __init__(self, kind: Kind, raw: sp.ImmutableMatrix, view: Context, variables: tuple[sp.Symbol, ...]) -> None:
        self.kind, self.raw, self.view, self.variables = kind, raw, view, variables
        self.ranges = view.starred.ranges
        self._tests: dict[Factor, Sequence[Value]] = {}
        self._named_monics: dict[tuple[int, ...], Monic] = {}

    def _other_forms(self, i: int, j: int) -> list[sp.Expr]:
        """Formulas that equal entry (i, j), and may be shorter."""
        return []

    @cached_property
    def entries(self) -> list[list[Value]]:
        indices = range(self.raw.rows)
        return [[self.view.value(*self._other_forms(i, j), self.raw[i, j]) for j in indices] for i in indices]

    @cached_property
    def reduced(self) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix([[entry.short for entry in row] for row in self.entries])

    @cached_property
    def closed(self) -> sp.ImmutableMatrix | None:
        if any(entry.closed is None for row in self.entries for entry in row):
            return None
        return sp.ImmutableMatrix([[entry.closed for entry in row] for row in self.entries])

    @cached_property
    def named(self) -> NamedEntries:
        return NamedEntries(self.reduced, self.view.starred)

    def _in_names(self, indices: Sequence[int]) -> Monic:
        if (key := tuple(indices)) not in self._named_monics:
            self._named_monics[key] = self.named.characteristic(key) if len(key) <= _MAX_NAMED_SIZE else ()
        return self._named_monics[key]

    def is_long(self, indices: Sequence[int]) -> bool:
        """Whether this block's polynomial is better left in the names of its entries than multiplied out."""
        if len(indices) <= 2 or (self.closed is not None and not self.closed.free_symbols):
            return False
        return sum(cost(self.named.names.put_in(each)) for each in self._in_names(indices)) > _MAX_WORKED_COST

    def _kept(self, named: Monic) -> tuple[Value, ...]:
        return tuple(self.view.kept(self.named.names.put_in(each)) for each in named)

    def _monic(self, indices: list[int]) -> tuple[Value, ...]:
        if self.is_long(indices):
            return self._kept(self._in_names(indices))
        if len(indices) > _MANY_VARIABLES and self.closed is not None and not self.closed.free_symbols:
            return tuple(map(self.view.value, characteristic(self.closed.extract(indices, indices), self.ranges)))
        starred = characteristic(
            self.reduced.extract(indices, indices), self.ranges, join=not self.view.starred.sparing
        )
        return tuple(
            self.view.value(form, closed=partial(self._closed_coefficient, indices, k))
            for k, form in enumerate(starred)
        )

    def _closed_coefficient(self, indices: list[int], k: int) -> sp.Expr | None:
        if self.closed is None or len(indices) > 2:
            return None
        return characteristic(self.closed.extract(indices, indices), self.view.closed.ranges)[k]

    def _combined(self, combine: Combination, values: Sequence[Value]) -> Value:
        starred = combine([value.starred for value in values])
        if same := next((value for value in values if value.starred == starred), None):
            return same
        if all(value.is_kept for value in values):
            return self.view.kept(starred)
        return self.view.value(starred, closed=partial(_closed_combination, combine, values))

    @cached_property
    def charpoly(self) -> tuple[Value, ...]:
        """The coefficients after the leading 1."""
        return self._monic(list(range(self.raw.rows)))

    @cached_property
    def trace(self) -> Value:
        return self._combined(partial(_signed, -1), self.charpoly[:1])

    @cached_property
    def det(self) -> Value:
        return self._combined(partial(_signed, (-1) ** self.raw.rows), self.charpoly[-1:])

    @cached_property
    def discriminant(self) -> Value | None:
        if self.raw.rows != 2:
            return None
        parts = [self.trace, self.det]
        starred = _discriminant([part.starred for part in parts])
        return self.view.incidental(starred, partial(_closed_combination, _discriminant, parts))

    @cached_property
    def all_factors(self) -> list[Factor]:
        """Those of the characteristic polynomial."""
        found = []
        for indices in blocks(self.reduced):
            variables = tuple(self.variables[i] for i in indices)
            if self._is_cooperative(indices):
                ordered = self._losses_first(indices)
                shifted = self.kind.critical_value * sp.eye(len(ordered)) - self.reduced.extract(ordered, ordered)
                grouped = leading_minors(self.groups.shorten(shifted), self.ranges)
                minors = tuple(self.view.value(self.groups.put_in(minor)) for minor in grouped)
                found.append(Factor(self._monic(indices), tuple(self.variables[i] for i in ordered), minors))
                continue
            found += self._block_factors(indices, variables)
        return found

    def _block_factors(self, indices: list[int], variables: tuple[sp.Symbol, ...]) -> list[Factor]:
        is_long, names = self.is_long(indices), self.named.matrix.extract(indices, indices)
        is_symmetric = len(names.free_symbols) < len(names.todok())
        if is_symmetric and (split := polynomial_factors(names, Ranges())):
            value = self.view.kept if is_long and self.closed is None else self.view.value
            monics = [tuple(value(self.named.names.put_in(each)) for each in monic) for monic in split]
            return [Factor(m, variables, (), named, m[0].is_kept) for m, named in zip(monics, split, strict=True)]
        if len(indices) > 1 and (split := self._split(indices)):
            return [Factor(tuple(map(self.view.value, monic)), variables) for monic in split]
        monic = self.charpoly if len(indices) == self.raw.rows else self._monic(indices)
        return [Factor(monic, variables, (), self._in_names(indices), is_long)]

    def _is_cooperative(self, indices: list[int]) -> bool:
        """Where no variable harms another, as along a chain of stages, a block is stable exactly when -J, or 1 - J
        for a map, is a nonsingular M-matrix: when its leading minors are positive."""
        if len(indices) <= _MAX_DIRECT_SIZE and not (len(indices) > 2 and self.is_long(indices)):
            return False
        block, span = self.reduced.extract(indices, indices), range(len(indices))
        links = (block[i, j] for i in span for j in span if self.kind.must_be_nonnegative(i, j))
        if zero_powers(block) or not all(self.view.starred.evident_signs(link) <= NONNEGATIVE for link in links):
            return False
        return len(indices) > self.kind.criteria.max_degree or not self._split(indices)  # factors tell more

    def _losses_first(self, indices: list[int]) -> list[int]:
        """An order in which loops close as late as may be, so that only the last minors are in doubt."""

        def looped(chosen: list[int]) -> int:
            return len(chosen) - len(blocks(self.reduced.extract(chosen, chosen)))

        if len(indices) > _MAX_NAMED_SIZE:
            return indices
        last = min(indices[::-1], key=lambda i: (looped([j for j in indices if j != i]), self._loses(i)))
        return [*(i for i in indices if i != last), last]

    def _loses(self, i: int) -> bool:
        return self.ranges.signs(self.reduced[i, i] - self.kind.critical_value) == NEGATIVE

    def _split(self, indices: list[int]) -> list[Monic] | None:
        forms = [self.reduced, self.raw]
        if self.closed is not None and sum(map(cost, self.closed.extract(indices, indices))) <= _MAX_SOLVER_COST:
            forms.append(self.closed)
        found = (polynomial_factors(form.extract(indices, indices), self.ranges) for form in dict.fromkeys(forms))
        return max(filter(None, found), key=len, default=None)

    @cached_property
    def factors(self) -> list[Factor]:
        """The factors that decide stability."""
        return self.all_factors

    @cached_property
    def tests(self) -> list[Value]:
        """The quantities that must all be positive."""
        return [test for factor in self.factors for test in self.tests_of(factor)]

    def tests_of(self, factor: Factor) -> Sequence[Value]:
        if factor not in self._tests:
            self._tests[factor] = factor.minors or self._criteria(factor)
        return self._tests[factor]

    def _criteria(self, factor: Factor) -> list[Value]:
        names = coefficient_names(len(factor.coefficients))
        tests = self.kind.criteria.tests(names)
        sizes = zip(names, factor.coefficients, strict=True)
        if factor.is_long and sum(sp.Tuple(*tests).count(a) * cost(c.starred) for a, c in sizes) > _MAX_WRITTEN_COST:
            raise TooLongToWrite("its conditions for stability are too long to write out in the model's own symbols")
        return [self._combined(partial(_criterion, self.kind, k), factor.coefficients) for k in range(len(tests))]

    def settled_by_signs(self, factor: Factor) -> list[bool]:
        """For each of its tests, whether the signs of the entries make it positive."""
        if len(factor.named) < 2:
            return [False] * len(self.tests_of(factor))
        return [self.named.settles(test) for test in self.kind.criteria.tests(factor.named)]

    def always(self, test: Value, allowed: frozenset[int]) -> bool:
        form, facts = test.forms[0], self.view.starred
        if cost(form) > (_MAX_SOLVER_COST if facts.sparing else _MAX_DECIDED_COST) or zero_powers(form):
            return False
        if test.is_kept and cost(form) > _MAX_WORKED_COST:
            return facts.ranges.signs(form) <= allowed
        return facts.evident_signs(form) <= allowed or (
            facts.affords(form, _MAX_SOLVER_COST) and facts.proves(Sign(form, allowed))
        )

    @cached_property
    def open_tests(self) -> list[Value]:
        pairs = (zip(self.tests_of(f), self.settled_by_signs(f), strict=True) for f in self.factors)
        return [test for each in pairs for test, settled in each if not (settled or self.always(test, POSITIVE))]

    @cached_property
    def linearisable(self) -> Formula:
        """Where each entry has a value as it is written."""
        return self._with_values({})

    @cached_property
    def differentiable(self) -> Formula:
        """Where the Jacobian exists. Elsewhere `stable` is false only in that nothing is linearly stable."""
        return self._with_values(self._switched_off) if self._switched_off else self.linearisable

    @cached_property
    def _switched_off(self) -> dict[sp.Expr, Formula]:
        """For exponents of zero in the matrix, when the equations have no such power after all."""
        return {}

    def _with_values(self, unless: Mapping[sp.Expr, Formula]) -> Formula:
        exponents = sorted({node.exp for node in zero_powers(self.raw)}, key=order)
        needs = [some_of([Sign(exponent, NONNEGATIVE), unless.get(exponent, FALSE)]) for exponent in exponents]
        # The slope of a root is infinite where its base is zero, which may be so at the edge of feasibility.
        roots = (node for node in self.raw.atoms(sp.Pow) if is_radical(node) and node.exp < 0)
        bases = sorted({node.base for node in roots if node.base.has(*self.variables)}, key=order)
        needs += [Sign(base, NONZERO) for base in bases if not self.view.starred.nonzero(base)]
        return simplify(all_of(needs), self.view.starred)

    @cached_property
    def starred_condition(self) -> Formula:
        tests = [test for test in self.open_tests if not _is_left_whole(test)]
        whole = [test.starred for test in self.open_tests if _is_left_whole(test)]
        failing = (
            self.named.settles(test, NONPOSITIVE)
            for f in self.factors
            if f.is_long
            for test in self.kind.criteria.tests(f.named)
        )
        if any(failing):
            return FALSE
        worked = simplify(self._passing(self.differentiable, (test.starred for test in tests)), self.view.starred)
        return all_of([worked, self._passing(TRUE, whole)])

    def _passing(self, differentiable: Formula, tests: Iterable[sp.Expr]) -> Formula:
        """An infinite entry of the Jacobian counts even if it drops out of the tests."""
        passed = all_of(Sign(test, POSITIVE) for test in tests)
        return all_of([differentiable, _spelt_out(passed, self._switched_off)])

    @cached_property
    def attracting(self) -> sp.Basic:
        """That every eigenvalue but the neutral ones is stable, given feasibility."""
        starred, view = self.starred_condition, self.view
        if (
            starred not in (TRUE, FALSE)
            and not any(map(_is_left_whole, self.open_tests))
            and all(test.closed is not None for test in self.open_tests)
        ):
            exists = map_values(self.differentiable, lambda value: value.xreplace(view.values))
            options = [self._passing(exists, (test.closed for test in self.open_tests))]
            if all(view.close(atom.value) is not None for atom in atoms(starred)):
                options.append(map_values(starred, view.close))
            closed = simplify(min(options, key=size), view.closed)
            if self._prefers_closed(closed, starred):
                return phrase(closed, view.closed, view.preferred)
        return phrase(starred, view.starred, view.preferred)

    def _prefers_closed(self, closed: Formula, starred: Formula) -> bool:
        return size(closed) <= 2 * size(starred) + 12

    @property
    def stable(self) -> sp.Basic:
        return self.attracting

    def _repels(self) -> bool:
        """Whether instability is proved without the matrix."""
        return False

    def _may_be_vacuous(self) -> bool:
        """Whether the facts may never hold."""
        return self.view.starred.rules_out(TRUE, THOROUGH) is not None

    @cached_property
    def outcome(self) -> Outcome:
        if self.stable is not sp.false:
            return "stable" if self.stable is sp.true else "conditional"
        if self.linearisable != TRUE:
            return "unstable" if self._repels() else "undecided"
        if any(zero_powers(test.starred) for test in self.tests):
            return "never stable"
        for attribute, facts in (("starred", self.view.starred), ("closed", self.view.closed)):
            values = [getattr(test, attribute) for test in self.open_tests]
            failing = some_of(Sign(v, NEGATIVE) for v in values if v is not None and cost(v) <= _MAX_SOLVER_COST)
            if failing != FALSE and facts.proves(failing):
                return "unstable"
        bounded = [self.kind.criteria.no_growth([c.starred for c in factor.coefficients]) for factor in self.factors]
        if self.attracting is sp.true or all(b is not None and self.view.starred.rules_out(negate(b)) for b in bounded):
            # Facts that contradict each other prove this too, though the matrix would be unstable if they held.
            if self._may_be_vacuous():
                return "never stable"
            return "marginal"
        return "never stable"


def _is_left_whole(test: Value) -> bool:
    return test.is_kept and cost(test.starred) > _MAX_SIMPLIFIED_COST


def _closed_combination(combine: Combination, values: Sequence[Value]) -> sp.Expr | None:
    return None if any(value.closed is None for value in values) else combine([value.best for value in values])


def _signed(sign: int, values: list[sp.Expr]) -> sp.Expr:
    return sign * values[0]


def _discriminant(values: list[sp.Expr]) -> sp.Expr:
    trace, det = values
    return trace**2 - 4 * det


def _criterion(kind: Kind, number: int, coefficients: list[sp.Expr]) -> sp.Expr:
    return kind.criteria.tests(coefficients)[number]


def _spelt_out(formula: Formula, optional: Container[sp.Expr]) -> Formula:
    """0**e is 0 for e > 0 and 1 for e = 0. For e < 0 there is a Jacobian only if an `optional` power is left out."""
    powers = sorted({node for atom in atoms(formula) for node in zero_powers(atom.value)}, key=order)
    cases = []
    for choice in product((0, 1), repeat=len(powers)):
        values = dict(zip(powers, map(sp.Integer, choice), strict=True))
        exponents = [
            Sign(node.exp, ZERO if value else NONZERO if node.exp in optional else POSITIVE)
            for node, value in values.items()
        ]
        cases.append(all_of([*exponents, substituted(formula, values)]))
    return some_of(cases)
