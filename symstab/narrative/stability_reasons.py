"""Why a test of stability always passes or always fails, and why an entry of the Jacobian has its sign."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.proving.identities import Reason, SignIdentity
from symstab.algebra.sign_formulas import NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, ZERO
from symstab.analysis.accounts.records import Account
from symstab.analysis.equilibria.quantities import Value
from symstab.analysis.local.conditions import Stability
from symstab.analysis.local.matrix_stability import Factor
from symstab.document import DETERMINANT, TRACE, Block, Math, Paragraph
from symstab.narrative.named_entries import is_long
from symstab.narrative.phrases import FormulaWriter, shown_forms
from symstab.narrative.planar import is_planar
from symstab.narrative.reasons import SIGN_WORDS, Words, by_machine, justified, listed_clauses, signed, wording_of

_MAX_REPEATED_COST = 16  # of a formula that is printed again, and not referred to
_LEVELS = {POSITIVE: "above ", NEGATIVE: "below ", ZERO: "", NONNEGATIVE: "never below ", NONPOSITIVE: "never above "}


def criteria_reasons(
    account: Account, stability: Stability, names: Mapping[Factor, Sequence[Any]], writer: FormulaWriter
) -> Iterator[Block]:
    """`names` are those of each factor's coefficients. With none, a quadratic's are the trace and determinant."""
    claims, is_needed = [], stability.attracting is sp.false or is_planar(stability)
    for factor in stability.factors:
        is_critical = len(factor.coefficients) == 1 and factor.coefficients[0].best == -stability.kind.critical_value
        # `settled_steps` has named the tests that the signs of the entries settle.
        is_said = not is_planar(stability) and is_long(factor, stability, writer)
        for number, test in enumerate(stability.tests_of(factor)):
            if is_said and stability.settled_by_signs(factor)[number]:
                continue
            if (reason := account.of_tests.get(test)) and not (is_critical and reason.signs != ZERO):
                claims.append(_claim(test, reason, number, factor, names.get(factor), stability, writer))
    claims = [claim for claim in claims if is_needed or not claim[2].is_evident]
    yield from _grouped("Here ", claims, writer)
    if account.failure:
        yield Paragraph(f"That these never hold together was {by_machine(account.failure)}.")
    elif stability.attracting is sp.true and len(claims) < len(stability.tests):
        yield Paragraph(f"The signs of the terms {'settle the rest' if claims else 'show this'}.")


def _claim(
    test: Value,
    reason: Reason,
    number: int,
    factor: Factor,
    names: Sequence[Any] | None,
    stability: Stability,
    writer: FormulaWriter,
) -> tuple[Words, Any, Reason]:
    """What is said, what an identity would be about, and the reason."""
    generic = sp.symbols(f"c:{len(factor.coefficients)}", cls=sp.Dummy)
    if factor.minors:
        name = sp.Symbol(f"M_{number + 1}")
        return ("the leading minor ", signed(name, reason.signs, writer)), name, reason.rewritten()
    formula = stability.kind.criteria.tests(generic)[number]
    if len(generic) == 1:
        return _eigenvalue_claim(reason, formula, generic[0], stability, writer)
    signs = reason.signs  # of the test
    subject: Any = formula.xreplace(dict(zip(generic, names, strict=True))) if names else DETERMINANT
    if not names and formula == generic[0]:
        subject, reason = TRACE, reason.negated()
    shown = {side * form for form in shown_forms(test, stability, writer) for side in (1, -1)}
    is_shown = formula.is_Symbol and (reason.value in shown or writer.abbreviate(reason.value) in shown)
    if is_long(factor, stability, writer):  # then the reader has seen it only in the entries
        in_entries = stability.kind.criteria.tests(factor.named)[number]
        if stability.named.settles(in_entries, signs):
            plain = SignIdentity(reason.value, reason.signs, reason.value, is_as_written=True)
            return (signed(subject, reason.signs, writer),), subject, replace(reason, identity=plain)
        is_shown = False
    return (
        (signed(subject, reason.signs, writer),),
        subject,
        reason if is_shown else reason.rewritten(),
    )


def _eigenvalue_claim(
    reason: Reason, formula: sp.Expr, coefficient: sp.Expr, stability: Stability, writer: FormulaWriter
) -> tuple[Words, Any, Reason]:
    """The test is level - eigenvalue, or eigenvalue - level."""
    side = formula.diff(coefficient)
    level, about = side * formula.xreplace({coefficient: 0}), reason.negated() if side == 1 else reason
    value = writer.abbreviate(about.value + level)
    relation = (SIGN_WORDS if level == 0 else _LEVELS)[about.signs]
    words = (f" is {relation}",) if level == 0 else (f" is {relation}", Math(level))
    if about.signs == ZERO and value == level:
        return ("one eigenvalue is ", Math(level)), value, about
    if cost(value) <= _MAX_REPEATED_COST:
        return ("the eigenvalue ", writer.math(value), *words), about.value if level else value, about
    return ("an eigenvalue ", Math(writer.eigenvalue), *words), writer.eigenvalue - level, about.rewritten()


def entry_reasons(account: Account, names: Mapping[tuple[int, int], Any], writer: FormulaWriter) -> Iterator[Block]:
    """For the signs of these entries that their formulas do not show by themselves."""
    reasons = ((name, account.of_entries.get(place)) for place, name in names.items())
    claims = [((signed(name, why.signs, writer),), name, why) for name, why in reasons if why and not why.is_evident]
    return _grouped("We have ", claims, writer)


def _grouped(lead: str, claims: Iterable[tuple[Words, Any, Reason]], writer: FormulaWriter) -> Iterator[Block]:
    alike: dict[object, list[tuple[Words, Any, Reason]]] = {}
    for claim in claims:
        alike.setdefault(wording_of(claim[2]), []).append(claim)
    for group in alike.values():
        _, subject, reason = group[0]
        words = listed_clauses([claim[0] for claim in group])
        is_plain = reason.is_evident and any(each.value.has(sp.Add) for _, _, each in group)
        yield from justified((lead, *words, ", by the signs of the terms" * is_plain), subject, reason, writer)
        lead = "Also "
