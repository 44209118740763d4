"""States signs as an author would: solved for a parameter, or with the positive terms against the negative."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from symstab.algebra.collecting import cost, is_negated
from symstab.algebra.facts import Facts
from symstab.algebra.forms import polynomial_in, tidy
from symstab.algebra.logic import NEGATIVE, NONZERO, ZERO, Formula, Sign, product, relation, to_sympy
from symstab.algebra.ring import leaves, order
from symstab.symbols import Applied

_MAX_SOLVED_COST = 60


def phrase(formula: Formula, facts: Facts, preferred: Sequence[sp.Expr] = ()) -> sp.Basic:
    """`formula` as a SymPy condition. Among bounds of much the same length, `preferred` names come first."""
    return to_sympy(formula, lambda atom: _phrase(atom, facts, preferred))


def _phrase(atom: Sign, facts: Facts, preferred: Sequence[sp.Expr]) -> sp.Basic:
    if cost(atom.value) > _MAX_SOLVED_COST:
        return relation(atom.value, atom.allowed)
    balanced = _balanced(atom, facts)
    subjects = [leaf for leaf in sorted(leaves(atom.value), key=order) if isinstance(leaf, Applied)]
    subjects = sorted(subjects, key=lambda node: -sum(node.orders)) + [p for p in preferred if atom.value.has(p)]
    bounds = [bound for subject in subjects if (bound := solved_for(atom, subject, facts)) is not None]
    if not bounds:
        return balanced
    allowance = 1.25 * min(map(cost, [*bounds, balanced])) + 1
    return next((bound for bound in bounds if cost(bound) <= allowance), balanced)


def solved_for(atom: Sign, subject: sp.Expr, facts: Facts) -> sp.Basic | None:
    """The atom as a bound on `subject`, if it is linear in it with a coefficient of known sign."""
    parts = polynomial_in(atom.value, subject, facts.ranges)
    if not parts or len(parts) != 2 or not (sign := facts.sign(parts[1])):
        return None
    bound = oriented(tidy(-parts[0] / parts[1], facts.ranges), facts)
    return relation(subject, product(atom.allowed, frozenset({sign})), bound)


def _balanced(atom: Sign, facts: Facts) -> sp.Basic:
    value, allowed = atom.value, atom.allowed
    if is_negated(value):
        value, allowed = -value, product(allowed, NEGATIVE)
    if not value.is_Add:
        return relation(value, allowed)
    options = []
    for form in (value, _spread(value)):
        terms = sp.Add.make_args(form)
        left = tidy(sp.Add(*(term for term in terms if not is_negated(term))), facts.ranges)
        right = tidy(-sp.Add(*(term for term in terms if is_negated(term))), facts.ranges)
        if left.is_number or (allowed in (ZERO, NONZERO) and right.is_Symbol and not left.is_Symbol):
            options.append(relation(right, product(allowed, NEGATIVE), left))
        else:
            options.append(relation(left, allowed, right))
    return min(options, key=cost)


def _spread(expr: sp.Expr) -> sp.Expr:
    """`expr` multiplied out, but not inside its kernels."""
    hidden = {leaf: sp.Dummy() for leaf in leaves(expr) if leaf.args}
    return sp.expand(expr.xreplace(hidden)).xreplace({dummy: leaf for leaf, dummy in hidden.items()})


def oriented(expr: sp.Expr, facts: Facts, evident_only: bool = False) -> sp.Expr:
    """`expr` with each bracket of known sign turned to be positive."""
    if not expr.is_Mul and not (expr.is_Pow and expr.exp.is_Integer):
        return expr
    result, free = [], None
    for factor in sp.Mul.make_args(expr):
        base, count = factor.as_base_exp()
        if base.is_Add and count.is_Integer and cost(base) <= _MAX_SOLVED_COST:
            sign = facts.sign(base) if not evident_only or len(facts.evident_signs(base)) == 1 else None
            if sign == -1:
                result += [(-1) ** count, (-base) ** count]
                continue
            if sign is None and count % 2 and free is None and any(map(is_negated, base.args)):
                free = factor
                continue
        result.append(factor)
    rest = sp.Mul(*result)
    if free is None:
        return rest
    base, count = free.as_base_exp()
    return -rest * (-base) ** count if is_negated(rest) else rest * free
