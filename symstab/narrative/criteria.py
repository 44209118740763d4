"""The tests of stability that are still open, in named entries and coefficients, for when their formulas are long."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.sign_formulas import NEGATIVE, POSITIVE, TRUE
from symstab.analysis.equilibria.reparametrise import ReparametrisedView
from symstab.analysis.groups import fresh
from symstab.analysis.local.conditions import Stability
from symstab.analysis.local.jacobian import zero_powers
from symstab.analysis.local.matrix_stability import Factor
from symstab.analysis.local.named_entries import Entry
from symstab.document import Inline, Math, Ref
from symstab.narrative.glossary import names_in
from symstab.narrative.named_entries import is_long, label_of, needs_names
from symstab.narrative.phrases import FormulaWriter, shown_forms
from symstab.narrative.planar import is_planar, planar_steps
from symstab.narrative.relations import positivity
from symstab.wording import listed

_MAX_DEGREE = 3  # beyond it, the coefficients are too long to repeat
_MAX_SPELT_COST = 12  # of an eigenvalue that has a name too
_MAX_EIGENVALUE_COST = 24
_MAX_COST_IN_ENTRIES = 8


@dataclass(frozen=True)
class OpenTests:
    conditions: tuple[Inline, ...]
    source: tuple[Inline, ...] = ()  # says where their names come from, and ends the same sentence


def coefficient_names(stability: Stability) -> dict[Factor, list[sp.Symbol]]:
    names: dict[Factor, list[sp.Symbol]] = {}
    for factor in (factor for factor in stability.factors if len(factor.coefficients) > 1 and not factor.minors):
        stems, taken = ("a", "b", "c", "p", "q", "A", "B"), [name for each in names.values() for name in each]
        names[factor] = fresh(stability.system, *stems, numbered=len(factor.coefficients), avoiding=taken)
    return names


def open_tests(stability: Stability, writer: FormulaWriter) -> OpenTests | None:
    """Together they are necessary and sufficient. None if one of them has no short form."""
    if stability.linearisable != TRUE or zero_powers(stability.raw) or isinstance(stability.view, ReparametrisedView):
        return None
    if is_planar(stability) and not stability.factors[1:]:
        is_open = [test in stability.open_tests for test in stability.tests]
        return OpenTests(planar_steps(stability.kind).open_rule(is_open))
    names, conditions, cited = coefficient_names(stability), dict[sp.Expr, Math](), dict[Ref, None]()
    for factor in stability.factors:
        for number, test in enumerate(stability.tests_of(factor)):
            if test not in stability.open_tests:
                continue
            if (form := _short_form(factor, number, names.get(factor, []), stability, writer)) is None:
                return None
            conditions[form] = writer.math(positivity(form))  # two tests may come to the same
            if factor in names and form.has(*names[factor]):
                cited[Ref(label_of(names[factor]))] = None
    has_entries = any(isinstance(name, Entry) for math in conditions.values() for name in names_in(math))
    source: list[Inline] = [", in the entries of its Jacobian"] * has_entries
    source += [" and" if has_entries else ",", " with the coefficients in ", *listed(cited)] if cited else []
    return OpenTests(tuple(listed(conditions.values())), tuple(source))


def _short_form(
    factor: Factor, number: int, names: list[sp.Symbol], stability: Stability, writer: FormulaWriter
) -> sp.Expr | None:
    """Something with the sign of the factor's test of this number."""
    tests_in = stability.kind.criteria.tests
    if factor.minors or len(factor.coefficients) > _MAX_DEGREE:
        return None
    if len(factor.coefficients) == 1:
        spelt = min(shown_forms(factor.coefficients[0], stability, writer), key=cost)
        if cost(spelt) > _MAX_SPELT_COST and factor.named and needs_names(stability, writer):
            return tests_in(factor.named)[number]
        return tests_in([spelt])[number] if cost(spelt) <= _MAX_EIGENVALUE_COST else None
    if is_long(factor, stability, writer):
        form = _without_signed_factors(tests_in(factor.named)[number], stability)
        # A cubic needs the names of its coefficients anyway.
        if cost(form) <= _MAX_COST_IN_ENTRIES if len(names) == 2 else len(form.free_symbols) == 1:
            return form
    return tests_in(names)[number]


def _without_signed_factors(form: sp.Expr, stability: Stability) -> sp.Expr:
    known = {POSITIVE: sp.S.One, NEGATIVE: sp.S.NegativeOne}
    rest = sp.Mul(*(known.get(stability.named.signs.get(part, frozenset()), part) for part in sp.Mul.make_args(form)))
    return form if rest.is_number else rest
