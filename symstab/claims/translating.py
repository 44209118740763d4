"""From a claim's statement to a formula of signs.

Some words, such as `globally_stable`, are known only between two bounds. So a statement has two readings:
one that implies it, which is the one to prove, and one that it implies, which is the one to refute.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp

from symstab.algebra.forms import defined, is_undefined
from symstab.algebra.logic import (
    FALSE,
    NEGATIVE,
    NONNEGATIVE,
    OPERATORS,
    POSITIVE,
    TRUE,
    Formula,
    Sign,
    all_of,
    atoms,
    connect,
    from_sympy,
    negate,
    settle,
    some_of,
)
from symstab.analysis.criteria import criteria, deflate, no_growth
from symstab.analysis.linearisation import zero_powers
from symstab.analysis.lyapunov import conserved_quantity, volterra_function
from symstab.claims.cases import Case, Undecidable
from symstab.claims.quantities import coefficient, resolve
from symstab.symbols import Derived, Rounds

_ALLOWED = {operator: signs for signs, operator in OPERATORS.items()}


@dataclass(frozen=True)
class Reading:
    """`enough` gives the reading that implies the statement. `raw` avoids every simplification of the engine's."""

    case: Case
    enough: bool
    raw: bool = False
    feasible: bool = True  # whether the case's equilibrium exists

    def __call__(self, statement: sp.Basic) -> Formula:
        if statement in (sp.true, sp.false):
            return TRUE if statement else FALSE
        if isinstance(statement, Derived):
            return self._word(statement.quantity)
        if statement.is_Relational or isinstance(statement, Rounds):
            return self._relation(statement)
        opposite, args = replace(self, enough=not self.enough), statement.args
        if isinstance(statement, sp.Not | sp.Implies):
            return some_of([negate(opposite(args[0])), *map(self, args[1:])])
        if isinstance(statement, sp.Equivalent):
            pairs = zip(args, (*args[1:], args[0]), strict=True)
            return all_of(some_of([negate(opposite(a)), self(b)]) for a, b in pairs)
        return connect(statement, list(map(self, args)))

    def _relation(self, statement: sp.Basic) -> Formula:
        system, branch = self.case.system, self.case.branch
        absent = not self.feasible and (branch is None or branch.unknowns)
        if absent and any(system.expand(side).has(Derived, *system.variables) for side in statement.args):
            return FALSE  # there is no equilibrium for it to be true of
        left, right, *unit = (resolve(side, self.case) for side in statement.args)
        if unit:
            return all_of(Sign(unit[0] / 2 + side * (left - right), NONNEGATIVE) for side in (1, -1))
        allowed = _ALLOWED[statement.rel_op]
        if sp.oo in (abs(side) for side in (left, right) if side.is_Atom):
            rank = [1 if side is sp.oo else -1 if side is -sp.oo else 0 for side in (left, right)]
            return settle(Sign(sp.S.Zero, allowed), frozenset({int(sp.sign(rank[0] - rank[1]))}))
        if is_undefined(left - right):
            raise Undecidable("a part of it has no value at one of the selected equilibria")
        return Sign(left - right, allowed)

    def _word(self, word: str) -> Formula:
        if word == "feasible" or not self.feasible:
            return TRUE if self.feasible else FALSE
        case, stability = self.case, self.case.stability
        if stability is None or case.branch is None:
            return FALSE if self.enough else TRUE
        if word == "stable":
            return self._stable()
        if word == "unstable":
            return self._unstable()
        opposite = replace(self, enough=not self.enough)
        if not self.enough:
            return all_of([negate(opposite._unstable()), negate(self._stable()) if word == "neutral" else TRUE])
        find = conserved_quantity if word == "neutral" else volterra_function
        found = find(case.system, case.branch)
        return FALSE if found is None else found.condition

    def _coefficients(self) -> list[sp.Expr]:
        assert self.case.stability is not None
        whole = [coefficient(self.case, k + 1) for k in range(len(self.case.system.variables))]
        return deflate(self.case.system.kind, whole, self.case.stability.neutral)

    def _stable(self) -> Formula:
        stability = self.case.stability
        assert stability is not None
        if not stability.isolated:
            return FALSE
        if self.raw and not zero_powers(stability.raw):
            return all_of(Sign(test, POSITIVE) for test in criteria(stability.kind, self._coefficients()))
        return from_sympy(stability.stable)

    def _unstable(self) -> Formula:
        stability = self.case.stability
        assert stability is not None
        if zero_powers(stability.raw):
            return FALSE if self.enough else negate(self._stable())
        factors = (
            [self._coefficients()] if self.raw else [[c.starred for c in f.coefficients] for f in stability.factors]
        )
        options = []
        for factor in factors:
            if (bounded := no_growth(stability.kind, factor)) is not None:
                options.append(negate(bounded))
            else:
                allowed = NEGATIVE if self.enough else NEGATIVE | {0}
                options += [Sign(test, allowed) for test in criteria(stability.kind, factor)]
        return some_of(options)


def meaningful(statement: sp.Basic, reading: Reading) -> Formula:
    """Where every relation in the statement has a value."""
    relations = sorted(statement.atoms(sp.Rel, Rounds), key=sp.default_sort_key)
    return all_of(dict.fromkeys(defined(atom.value) for relation in relations for atom in atoms(reading(relation))))
