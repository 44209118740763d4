"""The steps from an equilibrium's Jacobian to its stability."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.inequalities import size
from symstab.algebra.isolate_parameter import phrase
from symstab.algebra.ring import is_radical, leaves
from symstab.algebra.sign_formulas import FALSE, NONNEGATIVE, POSITIVE, TRUE, atoms, negate
from symstab.analysis.accounts.records import Account
from symstab.analysis.equilibria.reparametrise import ReparametrisedView
from symstab.analysis.findings import MOST_LISTED_ROWS, Findings, InCoefficients
from symstab.analysis.local.charpoly import blocks
from symstab.analysis.local.conditions import Stability
from symstab.analysis.local.jacobian import zero_powers
from symstab.analysis.local.matrix_stability import Factor
from symstab.document import (
    JACOBIAN,
    RETURN_TIME,
    Block,
    Display,
    Inline,
    Math,
    Notation,
    Paragraph,
)
from symstab.narrative.criteria import coefficient_names
from symstab.narrative.equilibrium import equivalents
from symstab.narrative.glossary import length_of
from symstab.narrative.kinds import words_of
from symstab.narrative.named_entries import (
    coefficient_steps,
    displays,
    entry_steps,
    is_long,
    label_of,
    needs_names,
    settled_steps,
)
from symstab.narrative.phrases import (
    MAX_SHOWN_COST,
    MAX_STATED_COST,
    FormulaWriter,
    joined,
    polynomial,
    shown_forms,
    shown_matrix,
)
from symstab.narrative.planar import is_planar, planar_steps
from symstab.narrative.stability_reasons import criteria_reasons, entry_reasons
from symstab.wording import listed, plural

_MAX_TEST_COST = 40
_MAX_REPEATED_COST = 2  # of an eigenvalue that is an entry with a name
_REPELLED = "an absent variable grows from every state nearby, so the equilibrium is unstable"
_RELATIVE = Notation("relative J", r"\tilde{J}")


def stability_steps(found: Findings, account: Account, writer: FormulaWriter, in_names: bool) -> Iterator[Block]:
    """`in_names` tells whether the proposition states the open tests by name, and not as one formula."""
    stability = found.stability
    if stability is None and found.outcome == "unstable":
        yield Paragraph(f"No Jacobian was found there, but {_REPELLED}.")
        return
    if stability and found.in_coefficients:
        yield from entry_steps(stability, account, writer)
        yield from _in_coefficients(found.in_coefficients, stability, writer)
        return
    if stability and found.refused and found.jacobian is not None and found.jacobian.rows <= MOST_LISTED_ROWS:
        yield from entry_steps(stability, account, writer)
        criterion = words_of(stability.kind).criterion
        yield Paragraph(f"It is stable exactly when this matrix meets {criterion}, which is not written out.")
        return
    if found.refused:
        return
    if stability is None or not found.analysed:
        yield Paragraph(f"Its stability is undecided: {found.reason}.")
        return
    named = needs_names(stability, writer)
    yield from _jacobian(stability, account, writer, named)
    yield from entry_reasons(account, stability.named.own, writer) if named else ()
    planar = is_planar(stability)
    if planar:
        names = dict.fromkeys(stability.factors, planar_steps(stability.kind).names(stability.system))
        yield from planar_steps(stability.kind).coefficients(stability, writer, named)
        yield from _factors(stability, writer, named, {}) if stability.factors[1:] else ()
    else:
        names = coefficient_names(stability)
        yield from _factors(stability, writer, named, names)
    if rule := _rule(stability, planar):
        yield Paragraph(*rule)
    yield from criteria_reasons(account, stability, names, writer)
    yield from [_by_open_tests(stability)] if in_names else _verdict(stability, account, writer)
    if stability.linearisable != TRUE:
        rough = phrase(negate(stability.differentiable), stability.view.starred, stability.view.preferred)
        verdict = f"but {_REPELLED}" if found.outcome == "unstable" else "and its stability is undecided"
        generally = "in general " if stability.slopes_may_cancel else ""
        yield Paragraph("If ", writer.math(rough), f" there is {generally}no Jacobian, {verdict}.")


def _in_coefficients(criteria: InCoefficients, stability: Stability, writer: FormulaWriter) -> Iterator[Block]:
    yield Paragraph("The characteristic polynomial is")
    yield Display(Math(polynomial(writer.eigenvalue, list(criteria.names))))
    yield Paragraph(
        "where each coefficient is the sum of the principal minors of its order, with the sign changed for odd orders. "
        f"By {words_of(stability.kind).criterion}, its roots are stable exactly when"
    )
    rows = [Math(test, ">", sp.S.Zero) for test in criteria.tests]
    short = [row for row in rows if length_of(row) <= 2 * _MAX_TEST_COST]
    yield from displays(short)
    if left := len(rows) - len(short):
        yield Paragraph(
            f"and its remaining {plural(left, 'test, which is', 'tests, which are')} too long to print, "
            f"{plural(left, 'holds', 'hold')} too."
        )


def approach_steps(found: Findings, stability: Stability, writer: FormulaWriter, word: str) -> Iterator[Block]:
    """How orbits return, which is no part of the proof. `word` is its type when stable, if that is known."""
    if is_planar(stability) and stability.stable is not sp.false:
        yield from planar_steps(stability.kind).approach(stability, writer, needs_names(stability, writer), word)
    elif stability.raw.rows == 1 and found.return_time is not None and found.branch.interior:
        yield Paragraph("When it is stable, the return time is ", writer.math(RETURN_TIME, "=", found.return_time), ".")


def _jacobian(stability: Stability, account: Account, writer: FormulaWriter, named: bool) -> Iterator[Block]:
    branch = stability.branch
    if branch.on_kink:
        yield Paragraph(
            "It lies on a kink of the equations, but they are linear "
            "to first order in every direction that stays in range."
        )
    if named:
        yield from entry_steps(stability, account, writer)
    else:
        used = "The equilibrium conditions reduce the Jacobian to" if branch.relations else "The Jacobian there is"
        yield Paragraph(used)
        yield Display(writer.chain(JACOBIAN, shown_matrix(stability.entries, stability, writer)), label="jacobian")
    if zero_powers(stability.reduced):
        yield Paragraph("A power of 0 is 0 for a positive exponent and 1 for a zero one.")
    # Names such as N/K are fractions, and come out most plainly in this matrix. Elsewhere it would only repeat J.
    is_wanted = isinstance(stability.view, ReparametrisedView) and not (named or stability.view.twins)
    if not is_wanted or stability.raw.rows != 2 or "real" in map(stability.system.range_of, branch.point):
        return
    if stability.relative is not None:
        yield Paragraph(
            "For perturbations measured as fractions of the equilibrium values, the matrix has the same eigenvalues:"
        )
        yield Display(writer.chain(_RELATIVE, shown_matrix(stability.relative, stability, writer)))


def _factors(
    stability: Stability, writer: FormulaWriter, named: bool, names: dict[Factor, list[sp.Symbol]]
) -> Iterator[Block]:
    factors, root = stability.factors, writer.eigenvalue
    if stability.confined:
        count = "One eigenvalue is" if stability.confined == 1 else f"{stability.confined} eigenvalues are"
        yield Paragraph(f"{count} set aside, for perturbations that would break what is assumed of the variables.")
    if idle := stability.neutral - stability.confined:
        level = stability.kind.critical_value
        count = f"One eigenvalue is {level}" if idle == 1 else f"{idle} eigenvalues are {level}"
        why = "because of conservation" if stability.isolated else "for movement among these equilibria"
        yield Paragraph(f"{count} {why}; {'it is' if idle == 1 else 'they are'} set aside.")
    if stability.view.twins and len(stability.all_factors) > len(blocks(stability.reduced)):
        yield Paragraph(
            "By the symmetry, a perturbation splits into a part that keeps like variables equal and parts that do not, "
            "and each has eigenvalues of its own."
        )
    linear = [factor for factor in factors if len(factor.coefficients) == 1]
    if linear and stability.raw.rows > 1:
        roots = [
            -factor.named[0]
            if named and factor.named and cost(factor.coefficients[0].short) > _MAX_REPEATED_COST
            else _plainest(shown_forms(stability.view.value(-factor.coefficients[0].starred), stability, writer))
            for factor in linear
        ]
        if len(linear) < len(factors):
            lead = "splits into factors. " + ("Those of first degree give" if linear[1:] else "One eigenvalue is")
            lead = f"The characteristic polynomial {lead}"
        else:
            lead = "The other eigenvalues are" if stability.neutral else "The eigenvalues are"
        if all(each.is_Atom or (-each).is_Atom for each in roots) and len(linear) < len(factors):
            yield Paragraph(lead, " ", *listed(map(writer.math, roots)), ".")
        else:
            yield Paragraph(lead)
            yield Display(Math(root, "=", *joined(map(writer.math, roots)).terms), label="eigenvalues")
    for factor in (factor for factor in factors if len(factor.coefficients) > 1):
        if factor.minors:
            yield from _cooperative(factor, stability, writer)
        else:
            yield from _polynomial(factor, names[factor], stability, writer)


def _plainest(forms: list[sp.Expr]) -> sp.Expr:
    """The closed form, unless a root makes it much longer than the starred one."""
    starred, closed = forms[0], forms[-1]
    return starred if any(map(is_radical, leaves(closed))) and cost(closed) > 2 * cost(starred) else closed


def _cooperative(factor: Factor, stability: Stability, writer: FormulaWriter) -> Iterator[Block]:
    words = words_of(stability.kind)
    yield Paragraph(
        "In the block of ",
        *listed(map(Math, factor.variables)),
        f" no {words.signed_entries} is negative. So its eigenvalues are stable exactly when every leading principal "
        f"minor of {words.m_matrix}, in that order, is positive.",
    )
    doubtful = [minor for minor in factor.minors if not stability.always(minor, POSITIVE)]
    if doubtful:
        yield Paragraph("That needs only")
        forms = (min(map(writer.abbreviate, shown_forms(each, stability, writer)), key=cost) for each in doubtful)
        rows = [writer.math(form, ">", sp.S.Zero) for form in forms]
        if all(length_of(row) <= MAX_SHOWN_COST for row in rows):
            yield from displays(rows)
        else:
            orders = (str(k) for k, minor in enumerate(factor.minors, 1) if minor in doubtful)
            yield Paragraph(f"{plural(len(rows), 'that', 'those')} of order ", *listed(orders), " to be so.")


def _polynomial(factor: Factor, names: list[sp.Symbol], stability: Stability, writer: FormulaWriter) -> Iterator[Block]:
    source: list[Inline] = ["The characteristic polynomial is "]
    if len(factor.variables) > len(factor.coefficients) and len(stability.factors) == 1:
        source = ["The other eigenvalues are the roots of "]
    elif len(factor.variables) == stability.raw.rows > len(factor.coefficients):
        source = ["A factor of the characteristic polynomial is "]
    elif len(stability.all_factors) > 1:
        source = ["The block of ", *listed(map(Math, factor.variables)), " gives the factor "]
    yield Paragraph(*source, Math(polynomial(writer.eigenvalue, names)), ", with")
    if named := is_long(factor, stability, writer):
        yield from coefficient_steps(factor, names)
    else:
        forms = (
            min(map(writer.abbreviate, shown_forms(c, stability, writer)[::-1]), key=cost) for c in factor.coefficients
        )
        rows = (writer.chain(name, form) for name, form in zip(names, forms, strict=True))
        yield from displays(rows, label_of(names))
    criterion = words_of(stability.kind).criterion
    tests = [Math(test, ">", sp.S.Zero) for test in stability.kind.criteria.tests(names)]
    if all(length_of(test) <= _MAX_TEST_COST for test in tests):
        yield Paragraph(f"By {criterion}, its roots are stable exactly when")
        yield from displays(tests)
    else:
        yield Paragraph(f"Its roots are stable exactly when these meet {criterion}.")
    if named:
        yield from settled_steps(factor, tests, stability)


def _rule(stability: Stability, planar: bool) -> list[Inline]:
    if planar and not stability.factors[1:]:
        steps = planar_steps(stability.kind)
        return [steps.lead, *steps.rule(stability.system), "."]
    linear = [len(factor.coefficients) == 1 for factor in stability.factors]
    if any(linear):
        subject = "For stability this eigenvalue" if stability.raw.rows == 1 else "For stability each"
        subject = subject if all(linear) else "Each eigenvalue from a factor of first degree"
        return [subject, " must ", *words_of(stability.kind).stable_real_eigenvalue, "."]
    return []


def _shows_no_growth(stability: Stability, account: Account) -> bool:
    """Whether each test has been shown to be positive, or to be zero in a factor where that means no growth."""
    for factor in stability.factors:
        allowed = NONNEGATIVE if len(factor.coefficients) <= 2 else POSITIVE
        reasons = [account.of_tests.get(test) for test in stability.tests_of(factor)]
        if not all(reason and reason.signs <= allowed for reason in reasons):
            return False
    return True


def _by_open_tests(stability: Stability) -> Paragraph:
    is_all = len(stability.open_tests) == len(stability.tests)
    return Paragraph("This gives the stated condition." if is_all else "The tests left open give the stated condition.")


def _verdict(stability: Stability, account: Account, writer: FormulaWriter) -> Iterator[Block]:
    outcome = stability.outcome
    when = "" if stability.branch.feasible is sp.true else " when feasible"
    within = ", among states with the same conserved sums" if stability.conserved else ""
    if stability.confined:
        within = within or ", among the assumed states"
    if not stability.isolated:
        yield from _along_line(stability, writer)
    elif outcome == "stable":
        yield Paragraph(f"So the equilibrium is always stable{when}{within}.")
    elif outcome == "conditional":
        tests = {test.starred for test in stability.open_tests}
        if len(tests) > len(set(atoms(stability.starred_condition))) and stability.linearisable == TRUE:
            yield Paragraph("Some of these conditions follow from the rest (proved by machine).")
        lead = "So, when feasible," if when else "So"
        stable = "stable" if stability.linearisable == TRUE else "linearly asymptotically stable"
        aside = f"{within}," if within else ""
        yield from _condition(stability, writer, [f"{lead} it is {stable}{aside} if and only if"])
    elif outcome == "marginal":
        beyond = words_of(stability.kind).unstable_eigenvalue
        how = "" if _shows_no_growth(stability, account) else " (proved by machine)"
        yield Paragraph(
            f"So it is never linearly stable, but no eigenvalue has {beyond} either{how}. "
            f"The equilibrium is marginal{when}: the eigenvalues do not decide its fate.",
        )
    elif outcome == "unstable" and stability.linearisable == TRUE:
        yield Paragraph(f"So the equilibrium is always unstable{when}.")
    else:
        yield Paragraph("So the equilibrium is never linearly asymptotically stable.")


def _along_line(stability: Stability, writer: FormulaWriter) -> Iterator[Block]:
    opening = ["Each of these equilibria is at best marginal, since a shift to another does not decay. "]
    if stability.attracting in (sp.true, sp.false):
        yield Paragraph(
            *opening,
            f"To first order, the other perturbations {'always' if stability.attracting else 'never all'} decay.",
        )
    else:
        yield from _condition(
            stability, writer, [*opening, "To first order, the other perturbations decay if and only if"]
        )


def _condition(stability: Stability, writer: FormulaWriter, lead: list[Inline]) -> Iterator[Block]:
    final, starred = stability.attracting, stability.starred_condition
    if cost(shortest := writer.abbreviate.condition(final)) > MAX_STATED_COST:
        yield Paragraph(*lead, " all these conditions hold.")
        return
    forms = [final if cost(final) <= MAX_STATED_COST // 2 else shortest]
    if (
        starred not in (TRUE, FALSE)
        and size(starred) + 2 < cost(final) <= MAX_SHOWN_COST // 2
        and not isinstance(stability.view, ReparametrisedView)
    ):
        forms.insert(0, phrase(starred, stability.view.starred, stability.system.variables))
    yield Paragraph(*lead)
    yield equivalents(writer, *forms)
