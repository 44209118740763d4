"""A short condition on the parameters under which there is at most one root.

Several roots need det J to change sign. Often only one entry on the diagonal can bring that about, where its variable's
isocline has a hump. The condition is that the variable's own equation, cleared of fractions, is monotone in it term by
term.
"""

from __future__ import annotations

import sympy as sp

from symstab.algebra.inequalities import simplify, size
from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.probe import is_seen
from symstab.algebra.rational import determinant
from symstab.algebra.ring import Ring, leaves
from symstab.algebra.sign_formulas import FALSE, NEGATIVE, NONZERO, POSITIVE, TRUE, ZERO, Formula, Sign, all_of, negate
from symstab.analysis.counting.records import Hump
from symstab.analysis.counting.slopes import determinant_premise, factor_sign, present_block, to_first_order
from symstab.analysis.local.conditions import Stability

_MAX_TERMS = 60
_MAX_OPEN = 3  # coefficients whose sign is not known
_MAX_SIZE = 16


def without_hump(stability: Stability, facts: Facts, exists: Formula) -> Hump | None:
    """`facts` are those on the parameters. A condition that is never seen together with `exists` is of no use."""
    block, starred = present_block(stability), stability.view.starred
    present = [x for x, value in stability.branch.point.items() if value != 0]
    if block is None or len(present) < 2 or not starred.ranges.positive.issuperset(present):
        return None
    open_entries = [i for i, row in enumerate(block) if starred.ranges.signs(row[i]) >= NONZERO]
    for i in open_entries:
        found = _monotone_in(present[i], stability, facts)
        if found is None or not is_seen(all_of([found[0], exists]), facts):
            continue
        # det J is the entry times its minor, plus the rest.
        minor = [[entry for k, entry in enumerate(row) if k != i] for n, row in enumerate(block) if n != i]
        rest = [[sp.S.Zero if n == k == i else entry for k, entry in enumerate(row)] for n, row in enumerate(block)]
        if of_minor := determinant_premise(minor, starred):
            sign, of_rest = found[1] * min(of_minor.signs), determinant_premise(rest, starred)
            if determinant(rest) == 0 or (of_rest and of_rest.signs == {sign}):
                return Hump(found[0], present[i], found[1], sign)
    return None


def _monotone_in(x: sp.Symbol, stability: Stability, facts: Facts) -> tuple[Formula, int] | None:
    """The condition, and the sign that it gives to the slope of that variable's residual in itself."""
    branch, system = stability.branch, stability.system
    absent = {y: value for y, value in branch.point.items() if value == 0}
    residual = system.kind.residual(branch.rhs[list(branch.point).index(x)], x).xreplace(absent)
    for relation in (each.xreplace(absent) for each in branch.relations if each.has(x)):
        cleared, coefficients = _with_slope(to_first_order(relation), x, tuple(branch.point))
        signs = {each: facts.evident_signs(each) for each in coefficients}
        known, doubtful = {each for each in signs.values() if len(each) == 1}, [c for c in signs if len(signs[c]) > 1]
        if known not in ({POSITIVE}, {NEGATIVE}) or not 0 < len(doubtful) <= _MAX_OPEN:
            continue
        (side,) = known
        needs = [Sign(each, side | ZERO) for each in doubtful]
        strongest = (need for need in needs if not is_seen(all_of([need, negate(all_of(needs))]), facts))
        condition = next((need for need in strongest if facts.given(need).proves(all_of(needs))), None)
        if condition and (against := factor_sign(residual, cleared, stability.view.starred)):
            short = simplify(condition, facts)
            if short not in (TRUE, FALSE) and size(short) <= _MAX_SIZE:
                return short, against * min(side)
    return None


def _with_slope(relation: sp.Expr, x: sp.Symbol, variables: tuple[sp.Symbol, ...]) -> tuple[sp.Expr, list[sp.Expr]]:
    """Its numerator, and the coefficients of that one's slope in `x`, if it is a polynomial in the variables."""
    if any(leaf.args and leaf.has(*variables) for leaf in leaves(relation)):
        return relation, []
    ring = Ring([relation, *variables])
    ratio, indices = ring(relation), [ring.index[y] for y in variables]
    if len(ratio) > _MAX_TERMS:
        return relation, []
    groups: dict[tuple[int, ...], list[sp.Expr]] = {}
    for powers, number in ratio.num.derivative(ring.index[x]).terms():
        term = ring.monomial([0 if i in indices else n for i, n in enumerate(powers)], number)
        groups.setdefault(tuple(powers[i] for i in indices), []).append(term)
    return ring.expanded(ratio.num), [sp.Add(*terms) for terms in groups.values()]
