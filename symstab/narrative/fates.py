"""What a proposition says of an equilibrium's type, and of its centre manifold."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, assert_never

import sympy as sp

from symstab.algebra.collect import cost
from symstab.analysis.abbreviations import fresh
from symstab.analysis.fates.centre_manifold import CentreManifold
from symstab.analysis.fates.fate import Fate
from symstab.analysis.fates.types import Ground
from symstab.analysis.local.conditions import Stability
from symstab.document import DETERMINANT, DISCRIMINANT, TRACE, Block, Display, Inline, Math, Notation, Paragraph
from symstab.narrative.auditing import unchecked
from symstab.narrative.glossary import length_of
from symstab.narrative.kinds import words_of
from symstab.narrative.phrases import shown_forms
from symstab.narrative.reasons import SIGN_WORDS, Words, by_machine, justified, signed
from symstab.narrative.statement import Remark, Subject
from symstab.wording import listed

_MAX_INLINE_COST = 12
_MAX_REPEATED_COST = 4
_OF_THE_WHOLE: dict[str, tuple[str, Any]] = {
    "sum": ("trace", TRACE),
    "product": ("determinant", DETERMINANT),
    "discriminant": ("discriminant", DISCRIMINANT),
}


def _fate(subject: Subject) -> Fate:
    fate = subject.record.fate_of(subject.found.branch) or Fate()
    # A type is for where it is hyperbolic, which it then never is.
    return replace(fate, if_unstable="", grounds=()) if _has_neutral_pair(subject) else fate


def _has_neutral_pair(subject: Subject) -> bool:
    """Whether a quadratic factor always has a conjugate pair of roots on the edge of stability."""
    stability = subject.found.stability
    if stability is None or subject.found.outcome != "never stable" or stability.kind.can_overshoot:
        return False
    pairs = (stability.tests_of(factor) for factor in stability.factors if len(factor.coefficients) == 2)
    return any(total.short == 0 and product not in stability.open_tests for total, product in pairs)


def type_remark(subject: Subject) -> Remark | None:
    fate, found = _fate(subject), subject.found
    stable, unstable = fate.if_stable, fate.if_unstable
    if _has_neutral_pair(subject):
        words = "two eigenvalues are purely imaginary"
        proof = Paragraph("A quadratic with no linear term and a positive constant has purely imaginary roots.")
        return Remark((Paragraph(f"{words.capitalize()}."),), (words,), (proof,))
    if not (stable or unstable) or found.stability is None:
        return _withheld(fate, "type", "Its type")
    steps = tuple(step for ground in fate.grounds for step in _ground_steps(ground, found.stability, subject))
    if found.outcome != "conditional":
        return Remark(cell=(f"a {stable or unstable}",), proof=steps)
    if stable and unstable:
        sentence = f"When stable it is a {stable}; otherwise, if hyperbolic, a {unstable}."
    else:
        sentence = f"When stable it is a {stable}." if stable else f"When not stable it is a {unstable}, if hyperbolic."
    cell = ", ".join([f"then a {stable}"] * bool(stable) + [f"else a {unstable}"] * bool(unstable))
    return Remark((Paragraph(sentence),), (cell,), steps)


def _ground_steps(ground: Ground, stability: Stability, subject: Subject) -> Iterator[Block]:
    words, is_stable_case = words_of(stability.kind), ground.word in ("node", "focus")
    other = "source" if ground.word == "saddle" else "saddle"
    verdict = f"it is a {ground.word}" if is_stable_case else f"it is not a {other}"
    if is_stable_case and stability.outcome != "stable":
        verdict = f"when stable {verdict}"
    match ground.about:
        case "real":
            yield Paragraph(f"The eigenvalues are real, so {verdict}.")
        case "growth":
            yield Paragraph(f"Every eigenvalue has {words.unstable_eigenvalue}, so it is a source.")
        case "prover":
            yield Paragraph(f"It is {by_machine(ground.method)}, that {verdict}.")
        case "eigenvalue":
            yield from _by_eigenvalue(ground, stability, subject)
        case "sum" | "product" | "discriminant":
            yield from _by_coefficients(ground, verdict, stability, subject)
        case _:
            assert_never(ground.about)


def _by_eigenvalue(ground: Ground, stability: Stability, subject: Subject) -> Iterator[Block]:
    factor, reason, writer = ground.factor, ground.reason, subject.writer
    assert factor is not None
    root = shown_forms(stability.view.value(-factor.coefficients[0].starred), stability, writer)[-1]
    named = ("the eigenvalue ", writer.math(root)) if cost(root) <= _MAX_INLINE_COST else ("one eigenvalue",)
    claim: Words = ("It is not a source, as ", *named, " ", *words_of(stability.kind).decaying_eigenvalue)
    if all(test in subject.account.of_tests for test in stability.tests_of(factor)):  # the proof has said why
        yield Paragraph(*claim, ".")
    elif reason:
        yield from justified(claim, reason.value, reason, writer)
    else:
        yield Paragraph(*claim, f" ({by_machine(ground.method)})." if ground.method else ".")


def _by_coefficients(ground: Ground, verdict: str, stability: Stability, subject: Subject) -> Iterator[Block]:
    factor, reason, writer = ground.factor, ground.reason, subject.writer
    assert factor is not None and reason is not None
    sign = f" is {SIGN_WORDS[reason.signs]}"
    if len(factor.coefficients) == stability.raw.rows:
        noun, name = _OF_THE_WHOLE[ground.about]
        coefficient = factor.coefficients[ground.about != "sum"]
        if ground.about != "discriminant" and coefficient in subject.account.of_tests:  # the proof has said why
            yield Paragraph("As ", signed(name, reason.signs, writer), f", {verdict}.")
            return
        claim: Words = (f"The {noun}{sign}",)
    else:
        (name,) = fresh(writer.system, *(("Delta", "D") if ground.about == "discriminant" else ("Sigma", "Theta")))
        block = listed(map(Math, factor.variables))
        claim = (f"The {ground.about} ", Math(name), " of the roots of the factor for ", *block, sign)
    yield from justified(claim, name, reason.rewritten(), writer)
    yield Paragraph(f"So {verdict}.")


def with_type(words: str, subject: Subject) -> str:
    """Such `words` as "is always stable" for one that is never otherwise, with its type."""
    fate = _fate(subject)
    if fate.if_stable:
        return f"is always a stable {fate.if_stable}"
    if fate.always_hyperbolic:
        return f"is always a {fate.if_unstable}"
    return f"{words}, and is a {fate.if_unstable} if hyperbolic" if fate.if_unstable else words


def _withheld(fate: Fate, key: str, subject: str) -> Remark | None:
    audit = fate.audits.get(key)
    return Remark((Paragraph(f"{audit.withheld(subject)}."),)) if audit and audit.failed else None


def centre_remark(subject: Subject) -> Remark | None:
    fate = _fate(subject)
    if (centre := fate.centre) is None:
        return _withheld(fate, "centre_manifold", "Its centre manifold")
    writer, is_always = subject.writer, centre.where is sp.true
    provisos = [
        writer.math(writer.abbreviate.condition(c)) for c in (centre.where, centre.others_stable) if c is not sp.true
    ]
    where = listed(provisos)
    verdict = _verdict(centre, subject)
    within = " among the states in range" if centre.one_sided and centre.stable is not sp.false else ""
    level = writer.system.kind.critical_value
    if is_always:
        opening: list[Inline] = [f"One eigenvalue is {level}, so it is never linearly stable. "]
        opening += ["Where ", *where, ", it is "] if where else ["It is in fact "]
    else:
        is_short = centre.others_stable is sp.true and length_of(provisos[0]) <= _MAX_REPEATED_COST
        others = [", where ", *provisos[1:], ","] if provisos[1:] else []
        opening = ["At the threshold", *([", where ", *where, ","] if is_short else [" itself", *others]), " it is "]
    statement = Paragraph(*opening, *verdict, *([",", within] if within and verdict[1:] else [within]), ".")
    cell: tuple[Inline, ...] = ()
    if is_always:
        cell = (*(["where ", *where, ", "] if where else []), *verdict, f", with an eigenvalue {level}")
    proof = (*_proof(centre, subject), *unchecked([("this term", fate.audits["centre_manifold"])]))
    return Remark((statement,), cell, proof, replaces=is_always)


def _verdict(centre: CentreManifold, subject: Subject) -> list[Inline]:
    if isinstance(centre.stable, sp.Rel) and isinstance(centre.unstable, sp.Rel):
        is_reversed = centre.stable.args == centre.unstable.args and {centre.stable.rel_op, centre.unstable.rel_op} == {
            "<",
            ">",
        }
        if is_reversed and cost(centre.stable) > _MAX_REPEATED_COST:
            shown = subject.writer.math(subject.writer.abbreviate.condition(centre.stable))
            return ["asymptotically stable if ", shown, ", and unstable if this is reversed"]
    parts: list[Inline] = []
    for word, condition in (("asymptotically stable", centre.stable), ("unstable", centre.unstable)):
        if condition is not sp.false:
            shown = subject.writer.math(subject.writer.abbreviate.condition(condition))
            parts += [", and "] * bool(parts) + ([word] if condition is sp.true else [f"{word} if ", shown])
    return parts or ["not decided by the leading term on its centre manifold"]


def _eigenvalues(centre: CentreManifold, subject: Subject) -> str:
    """Away from a threshold, the proof has just named the critical one."""
    system = subject.writer.system
    others = "stable" if centre.others_stable is sp.true else "stable under the stated condition"
    if centre.where is sp.true:
        return f"All eigenvalues but one are {others}. " if system.variables[1:] else ""
    rest = f", and the others are {others}" if system.variables[1:] else ""
    return f"At the threshold one eigenvalue is {system.kind.critical_value}{rest}. "


def _proof(centre: CentreManifold, subject: Subject) -> list[Block]:
    writer, x = subject.writer, centre.variable
    system, is_zero = writer.system, subject.found.branch.point[x] == 0
    (u,) = [x] if is_zero else fresh(system, "u", "xi", "w", "zeta")
    coefficient = writer.abbreviate(centre.coefficient)
    is_long = cost(coefficient) > _MAX_INLINE_COST
    (c,) = fresh(system, "c", "C", "kappa", "chi")
    level, power = system.kind.critical_value, u**centre.order
    if is_long:
        parts = (*([u] if level else []), c, power, power)
        rest = Notation("# + " * level + "#*# + o(#)", "# + " * level + "# # + o(#)", parts)
    else:
        rest = Notation("# + o(#)", "# + o(#)", (level * u + writer.star(coefficient) * power, power))
    # Its brackets were turned by what holds where the eigenvalue is critical.
    bases = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(writer.star(coefficient)))
    positive = frozenset(base for base in bases if base.is_Add)
    sign = "is negative" if centre.stable is sp.true else "is positive" if centre.unstable is sp.true else ""
    deciding = f"the coefficient {sign}" if sign else "the sign of the coefficient decides"
    named: list[Inline] = [] if is_zero else [", with ", Math(u, "=", x - writer.star(x))]
    if centre.one_sided:
        side: Words = ("Only the side ", Math(u, ">", sp.S.Zero), f" is in range, and {deciding}")
    elif centre.order == 2:
        side = ("Both sides are in range, and a term of even order drives orbits away on one of them",)
    else:
        side = (f"A term of odd order acts alike on both sides, and {deciding}",)
    ending = justified(side, c if is_long else coefficient, centre.reason, writer)
    equation = Math(words_of(system.kind).left_side(u), "=", rest, positive=positive)
    lead = (_eigenvalues(centre, subject), "On the centre manifold", *named, ", ", equation)
    identity = centre.reason and centre.reason.identity
    if not is_long or (identity and not identity.is_as_written):  # the identity then gives the coefficient
        return [Paragraph(*lead, "."), *ending]
    return [
        Paragraph(*lead, ", with"),
        Display(Math(c, "=", writer.star(coefficient), positive=positive)),
        *ending,
    ]
