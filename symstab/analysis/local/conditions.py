"""The stability of a branch of equilibria: that of its Jacobian, with the neutral directions set aside."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import sympy as sp

from symstab.algebra.chain_rule import diff
from symstab.algebra.collect import cost
from symstab.algebra.inequalities import size
from symstab.algebra.normalise import is_undefined, tidy
from symstab.algebra.proving.facts import Facts
from symstab.algebra.ring import all_leaves, is_radical, leaves
from symstab.algebra.sign_formulas import (
    FALSE,
    NONZERO,
    ZERO,
    Formula,
    Sign,
    atoms,
    from_sympy,
    some_of,
)
from symstab.analysis.assumptions import assumed_facts
from symstab.analysis.compartments.endemic_stability import is_always_stable
from symstab.analysis.equilibria.quantities import Value, View
from symstab.analysis.equilibria.surfaces import along_surface, open_totals, reduced, surface_of
from symstab.analysis.groups import numbered_stems, rate_sums
from symstab.analysis.local.charpoly import blocks, characteristic, polynomial_factors
from symstab.analysis.local.jacobian import repels, zero_powers
from symstab.analysis.local.matrix_stability import Factor, MatrixStability
from symstab.analysis.local.named_entries import NamedEntries
from symstab.analysis.local.per_capita import per_capita

_MAX_RATIONAL_SIZE = (
    80  # of a closed condition with no radical, which is worth stating even if the starred one is shorter
)
_MAX_IMPLICIT_BLOCK_COST = 50
_SHORT_ENTRY, _MAX_TERM_COST = 6, 150


class Stability(MatrixStability):
    view: View

    def __init__(self, view: View, raw: sp.ImmutableMatrix, conserved: int) -> None:
        super().__init__(view.system.kind, raw.xreplace(view.twins), view, view.system.variables)
        self.system, self.branch, self.conserved = view.system, view.branch, conserved
        self.groups = rate_sums(self.system)
        self.confined = len(surface_of(self.system).graph)  # the directions that leave an assumed surface
        if self.confined:
            self.conserved = len(open_totals(self.system))

    def _other_forms(self, i: int, j: int) -> list[sp.Expr]:
        """Entry (i, j) in forms that already use the equilibrium condition for the variable of row i."""
        x, y = self.variables[i], self.variables[j]
        zeros = {v: value for v, value in self.branch.point.items() if value == 0}
        if x in zeros or y in zeros or self.branch.on_kink:
            return []
        side, forms = self.branch.rhs[i].xreplace(zeros), []
        if is_undefined(side) or not side.has(y):
            return []
        if 0 not in self.view.starred.evident_signs(x):
            rate = self._by_terms(per_capita(side, x), y)
            forms.append(x * rate + (self.kind.critical_value if i == j else 0))
            # A product that is not zero there can be differentiated logarithmically.
            if side.is_Mul and (value := self.kind.critical_value * x) != 0:
                forms.append(value * self._tidied_sum(diff(factor, y) / factor for factor in side.args))
        if side.is_Add and all(leaf.is_Symbol for leaf in leaves(side)) and cost(self.raw[i, j]) > _SHORT_ENTRY:
            forms.append(self._by_terms(side, y))
        return [form.xreplace(self.view.twins) for form in forms if not is_undefined(form)]

    def _by_terms(self, total: sp.Expr, y: sp.Symbol) -> sp.Expr:
        """The derivative, with one term for each of the model's."""
        return self._tidied_sum(diff(term, y) for term in sp.Add.make_args(total) if term.has(y))

    def _tidied_sum(self, slopes: Iterable[sp.Expr]) -> sp.Expr:
        return sp.Add(*(tidy(slope, self.ranges) if cost(slope) <= _MAX_TERM_COST else slope for slope in slopes))

    @cached_property
    def named(self) -> NamedEntries:
        stem = next((stem for stem in "JABM" if stem not in numbered_stems(self.system)), "Jac")
        return NamedEntries(self.reduced, self.view.starred, stem, share=bool(self.view.twins))

    @cached_property
    def relative(self) -> list[list[Value]] | None:
        """The Jacobian for fractional perturbations, where no variable is zero."""
        if not self.branch.interior:
            return None
        variables = list(enumerate(self.system.variables))
        value = self.view.kept if self.is_long(range(self.raw.rows)) else self.view.incidental
        return [[value(self.reduced[i, j] * y / x) for j, y in variables] for i, x in variables]

    @cached_property
    def all_factors(self) -> list[Factor]:
        """Those of the characteristic polynomial, within any surface that is assumed."""
        return self._factors_along_surface() if self.confined else super().all_factors

    @cached_property
    def _along_surface(self) -> sp.ImmutableMatrix:
        zeros = {x: value for x, value in self.branch.point.items() if value == 0}
        matrix = along_surface(self.system, self.reduced).xreplace(zeros)
        return matrix.applyfunc(lambda entry: self.view.value(entry).short)

    def _factors_along_surface(self) -> list[Factor]:
        found, kept = [], reduced(self.system).variables
        for indices in blocks(self._along_surface):
            block = self._along_surface.extract(indices, indices)
            monics = polynomial_factors(block, self.ranges) or [characteristic(block, self.ranges)]
            found += [Factor(tuple(map(self.view.value, monic)), tuple(kept[i] for i in indices)) for monic in monics]
        return found

    @cached_property
    def neutral(self) -> int:
        """The number of eigenvalues set aside: those off an assumed surface, of conserved sums, or along a line."""
        return self.confined + max(self.conserved, len(self.branch.free))

    @cached_property
    def factors(self) -> list[Factor]:
        """The factors that decide stability: all but the neutral ones."""
        level = -self.kind.critical_value
        idle = [f for f in self.all_factors if len(f.coefficients) == 1 and f.coefficients[0].best == level]
        count = self.neutral - self.confined
        if len(idle) >= count:
            return [f for f in self.all_factors if not any(f is other for other in idle[:count])]
        if self.confined:
            rest = self.kind.criteria.deflate(characteristic(self._along_surface, self.ranges), count)
        else:
            rest = self.kind.criteria.deflate([value.starred for value in self.charpoly], count)
        return [Factor(tuple(map(self.view.value, rest)), self.system.variables)] if rest else []

    @cached_property
    def _switched_off(self) -> dict[sp.Expr, Formula]:
        """With a = 0, the term a x^p has a slope at zero for every p."""
        if not (exponents := {node.exp for node in zero_powers(self.raw)}):
            return {}
        system, found = self.system, dict[sp.Expr, Formula]()
        for name in (name for name in system.parameters if system.range_of(name) != "positive"):
            sides = sp.Tuple(*self.branch.rhs).xreplace({name: sp.S.Zero})
            left = {s for power in sides.atoms(sp.Pow) for s in power.exp.free_symbols}
            for exponent in exponents if not any(map(is_undefined, sides)) else ():
                if not exponent.has(name, *left):
                    found[exponent] = some_of([found.get(exponent, FALSE), Sign(name, ZERO)])
        return found

    @cached_property
    def slopes_may_cancel(self) -> bool:
        """As those of a x^p - b x^q do at zero if p = q and a = b. `linearisable` overlooks such a coincidence."""
        steep = sp.Dummy(positive=True)
        same = dict.fromkeys(zero_powers(self.raw), steep)
        return any(self.ranges.signs(diff(entry.xreplace(same), steep)) >= NONZERO for entry in self.raw)

    @cached_property
    def open_tests(self) -> list[Value]:
        tests = super().open_tests
        return [] if tests and self.branch.interior and is_always_stable(self.system) else tests

    @property
    def isolated(self) -> bool:
        """Whether it is alone among the states that have the same conserved sums."""
        return len(self.branch.free) <= self.conserved

    @property
    def stable(self) -> sp.Basic:
        return self.attracting if self.isolated else sp.false

    def _prefers_closed(self, closed: Formula, starred: Formula) -> bool:
        if self.system.express_in or super()._prefers_closed(closed, starred):
            return True
        has_radical = any(is_radical(leaf) for atom in atoms(closed) for leaf in all_leaves(atom.value))
        return not (has_radical or self.branch.where) and size(closed) <= _MAX_RATIONAL_SIZE

    @cached_property
    def _in_range(self) -> Facts:
        """Feasibility without the equations, whose solving can hide a sign that the range of a root shows."""
        return assumed_facts(self.system).given(from_sympy(self.branch.feasible), positive=self.ranges.positive)

    def always(self, test: Value, allowed: frozenset[int]) -> bool:
        form = test.forms[0]
        is_short = self.branch.where and cost(form) <= _MAX_RATIONAL_SIZE and not zero_powers(form)
        return bool(is_short and self._in_range.evident_signs(form) <= allowed) or super().always(test, allowed)

    def is_long(self, indices: Sequence[int]) -> bool:
        if self.system.express_in and self.branch.interior:
            return False
        is_implicit = len(indices) > 1 and any(self.reduced[i, i].has(*self.branch.unknowns) for i in indices)
        length = sum(map(cost, self.reduced.extract(list(indices), list(indices))))
        return super().is_long(indices) or bool(self.branch.where and is_implicit and length > _MAX_IMPLICIT_BLOCK_COST)

    def _repels(self) -> bool:
        return repels(self.system, self.branch)

    def _may_be_vacuous(self) -> bool:
        return self.branch.doubtful or super()._may_be_vacuous()
