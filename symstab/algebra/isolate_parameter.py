"""States signs as an author would: solved for a parameter, or with the positive terms against the negative."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import sympy as sp

from symstab.algebra.collect import Power, cost, is_negated
from symstab.algebra.normalise import linear_in, tidy
from symstab.algebra.proving.facts import Facts
from symstab.algebra.ring import is_radical, leaves, order
from symstab.algebra.sign_formulas import NEGATIVE, POSITIVE, Formula, Sign, product, relation, to_sympy
from symstab.symbols import Applied

_MAX_SOLVED_COST = 40
_MAX_TRADED_COST = 14  # beyond this, a bound on one name is not worth extra length


def phrase(formula: Formula, facts: Facts, preferred: Sequence[sp.Expr] = ()) -> sp.Basic:
    """`formula` as a SymPy condition. Among bounds of much the same length, `preferred` names come first.

    What holds a dependent symbol is never solved for a parameter, since the bound would move with that parameter.
    """
    return to_sympy(formula, lambda atom: _phrase(atom, facts, preferred))


def _phrase(atom: Sign, facts: Facts, preferred: Sequence[sp.Expr]) -> sp.Basic:
    if not facts.affords(atom.value, _MAX_SOLVED_COST):
        return _positive_form(atom)
    balanced = _balanced(atom, facts)
    if balanced.rhs == 1 and balanced.lhs.is_Mul and all(factor.is_Symbol for factor in balanced.lhs.args):
        return balanced  # a*b < 1 treats a and b alike
    if dependent := sorted(atom.value.free_symbols & facts.ranges.dependent, key=order):
        preferred = [*(p for p in preferred if p in dependent), *dependent]
        if not balanced.lhs.has(*dependent):
            balanced = balanced.reversed
    subjects = [leaf for leaf in sorted(leaves(atom.value), key=order) if isinstance(leaf, Applied)]
    subjects = sorted(subjects, key=lambda node: -sum(node.orders)) + [p for p in preferred if atom.value.has(p)]
    bounds = [bound for subject in subjects if (bound := solved_for(atom, subject, facts)) is not None]
    # theta > 1 + phi reads better than phi < theta - 1.
    bounds = [b for b in bounds if cost(b) < cost(balanced) or not (b.rhs.is_Add and any(map(is_negated, b.rhs.args)))]
    if not bounds:
        return balanced
    shortest = min(map(cost, [*bounds, balanced]))
    allowance = shortest + (1 + shortest // 4 if shortest <= _MAX_TRADED_COST else 0)
    return next((bound for bound in bounds if cost(bound) <= allowance), balanced)


def _positive_form(atom: Sign) -> sp.Basic:
    if atom.allowed == NEGATIVE and atom.value.is_Add:
        return relation(-atom.value, POSITIVE)
    return relation(atom.value, atom.allowed)


def solved_for(atom: Sign, subject: sp.Expr, facts: Facts) -> sp.Basic | None:
    """The atom as a bound on `subject`, if it is linear in it with a coefficient of known sign."""
    line = linear_in(atom.value, subject, facts.ranges)
    if line is None or not (sign := facts.sign(line.slope)):
        return None
    bound = oriented(line.root(facts.ranges), facts)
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
        if left.is_number or (right.is_Symbol and not left.is_Symbol):
            options.append(relation(right, product(allowed, NEGATIVE), left))
        else:
            options.append(relation(left, allowed, right))
    return min(options, key=cost)


def _spread(expr: sp.Expr) -> sp.Expr:
    """`expr` multiplied out, but not inside its kernels."""
    hidden = {leaf: sp.Dummy() for leaf in leaves(expr) if leaf.args}
    spread = sp.expand(expr.xreplace(hidden), power_base=False, power_exp=False, log=False, basic=False)
    return spread.xreplace({dummy: leaf for leaf, dummy in hidden.items()})


def oriented(expr: sp.Expr, facts: Facts, evident_only: bool = False) -> sp.Expr:
    """`expr` with each bracket of known sign turned to be positive, and leading minus signs taken inside."""

    def sign(part: sp.Expr) -> int | None:
        return facts.sign(part) if not evident_only or len(facts.evident_signs(part)) == 1 else None

    def turn(part: sp.Expr) -> sp.Expr:
        if part.is_Add or isinstance(part, sp.exp):
            return part.func(*map(turn, part.args))
        if is_radical(part):
            return turn(part.base) ** part.exp
        if not (part.is_Mul or (part.is_Pow and part.exp.is_Integer)):
            return part
        number, rest = part.as_coeff_Mul()
        powers, free = list(map(Power.of, sp.Mul.make_args(rest))), []
        for power in powers:
            known = sign(power.base) if power.base.is_Add or isinstance(power.base, sp.log) else 1
            if known == -1 and power.base.is_Add:
                power.base, number = -power.base, -number if power.exponent % 2 else number
            elif power.exponent % 2 and (known is None if power.base.is_Add else known == -1):
                free.append(power)
        if number < 0 and free:
            base, number = free[0].base, -number
            free[0].base = -base if base.is_Add else sp.log(turn(tidy(1 / base.args[0], facts.ranges)))
        return sp.Mul(number, *(turn(power.base) ** power.exponent for power in powers))

    return turn(expr) if facts.affords(expr, 2 * _MAX_SOLVED_COST) else expr


def implicit_form(equation: sp.Expr, unknowns: Iterable[sp.Symbol], facts: Facts) -> sp.Expr:
    """The left side of `equation` = 0, divided by a parameter if that turns K - N into 1 - N/K at no cost."""

    def rank(form: sp.Expr) -> tuple[int, int]:
        return cost(form), -sum(1 for bracket in form.atoms(sp.Add) if bracket.as_coeff_Add()[0])

    terms = sp.Add.make_args(equation)
    divisors = sorted(equation.free_symbols & facts.ranges.positive.difference(unknowns), key=order)
    forms = [
        sp.Add(*(tidy(term / p, facts.ranges) for term in terms))
        for p in divisors
        if len(terms) <= 4 and cost(equation) <= _MAX_SOLVED_COST
    ]
    equation = oriented(min([equation, *forms], key=rank), facts)
    negated = [is_negated(term) for term in sp.Add.make_args(equation)]
    return oriented(-equation, facts) if 2 * sum(negated) > len(negated) else equation
