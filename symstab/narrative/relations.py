"""Inequalities the way round that an author writes them."""

from __future__ import annotations

import sympy as sp

from symstab.algebra.collect import is_negated

_ZERO = sp.S.Zero


def positivity(test: sp.Expr) -> sp.Basic:
    """That `test` is positive, with no term subtracted: a*b > c, or a + b < 0."""
    return _without_minus(sp.Gt(test, _ZERO, evaluate=False))


def as_written(condition: sp.Basic) -> sp.Basic:
    """The same condition, with x > 0 for a lone 0 < x, and no side that opens with a minus sign against zero."""
    if isinstance(condition, sp.And | sp.Or):
        parts = [as_written(part) for part in condition.args]
        parts = _chained(parts) if isinstance(condition, sp.And) else parts
        return condition if tuple(parts) == condition.args else condition.func(*parts)
    if not _is_inequality(condition):
        return condition
    relation = condition.reversed if condition.lhs == 0 else condition
    return _without_minus(relation) if relation.rhs == 0 else relation


def _is_inequality(condition: sp.Basic) -> bool:
    return isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge)


def _without_minus(relation: sp.Rel) -> sp.Rel:
    """For one whose right side is zero."""
    terms = sp.Add.make_args(relation.lhs)
    if not (losses := [-term for term in terms if is_negated(term)]):
        return relation
    gains = sp.Add(*(term for term in terms if not is_negated(term)))
    balanced = relation.func(gains, sp.Add(*losses), evaluate=False)
    return balanced.reversed if gains.is_number else balanced


def _chained(parts: list[sp.Basic]) -> list[sp.Basic]:
    """With x > a turned round where x < b stands too, so that the two print as a < x < b."""
    bounded = [part.lhs for part in parts if isinstance(part, sp.Lt | sp.Le)]
    return [part.reversed if isinstance(part, sp.Gt | sp.Ge) and part.lhs in bounded else part for part in parts]
