"""What R0 says in a derivation: its section, and the propositions on the infection-free and the endemic states."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.normalise import tidy
from symstab.algebra.sign_formulas import NEGATIVE, POSITIVE
from symstab.analysis.assumptions import assumed_facts
from symstab.analysis.compartments.direction import Direction
from symstab.analysis.compartments.invasion_blocks import hosts_are_stable, invasion_blocks, stability_among
from symstab.analysis.compartments.outbreak import threshold_size
from symstab.analysis.compartments.outline import Outline
from symstab.analysis.compartments.threshold import Threshold
from symstab.analysis.findings import DerivationRecord
from symstab.analysis.groups import fresh, rate_sums
from symstab.analysis.local.conditions import Stability
from symstab.document import Block, Display, Inline, Math, Paragraph
from symstab.narrative.phrases import FormulaWriter
from symstab.narrative.polynomials import coefficient_names
from symstab.narrative.r0 import r0_section
from symstab.narrative.reasons import Words
from symstab.narrative.routes import NamedNumber, named_number, packed
from symstab.narrative.statement import Remark, Subject
from symstab.symbols import star
from symstab.wording import listed

_ONE = sp.S.One
_MAX_DIRECTION_COST = 70
_MAX_LISTED_COST = 16


def outline_section(outline: Outline) -> tuple[Block, ...]:
    return *r0_section(outline.result), *_direction(outline, outline.direction)


def outline_in(record: DerivationRecord) -> Outline | None:
    outline: Outline | None = record.added("reproduction_number")
    return outline


def number_of(outline: Outline) -> NamedNumber:
    return named_number(outline.result.model.system, outline.result.reproduction.spreading[0])


def _direction(outline: Outline, direction: Direction | None) -> Iterator[Block]:
    if direction is None or cost(direction.backward) > _MAX_DIRECTION_COST:
        return
    named = number_of(outline)
    lead: list[Inline] = ["By the centre manifold (Castillo-Chavez & Song 2004), the bifurcation at "]
    lead += [Math(named.symbol, "=", _ONE), " is "]
    if direction.forward is sp.true:
        yield Paragraph(*lead, "always forward.")
    elif direction.backward is sp.true:
        yield Paragraph(*lead, "always backward: endemic states exist just below it.")
    elif direction.backward is sp.false:
        yield Paragraph(*lead, "forward wherever its quadratic coefficient is not zero.")
    else:
        # The condition may be one that no parameters meet, so nothing says that it can hold.
        scaled = (", reached by varying ", *listed(map(Math, direction.varied)), ",") if direction.varied else ()
        yield Paragraph(*lead[:-1], *scaled, " is backward, so that endemic states exist just below it, if")
        yield Display(Math(star(direction.backward, named.system.variables)), label="backward")
        if direction.forward.is_Relational and direction.backward.is_Relational:
            yield Paragraph("and forward if this inequality is reversed.")


def threshold_remark(subject: Subject) -> Remark | None:
    """On a state free of infection, where the threshold theorem decides."""
    outline, stability = outline_in(subject.record), subject.found.stability
    if outline is None or stability is None or subject.found.stable is None:
        return None
    if stability.isolated and subject.found.outcome != "conditional":  # then R0 stays on one side of 1
        return None
    system, found = subject.record.system, outline.result.reproduction
    case, *others = found.spreading
    hosts = None if others or case.value == 0 else hosts_are_stable(stability, found.infections, case)
    if hosts is None or hosts is sp.false:
        return None
    named = number_of(outline)
    below, above = Math(named.symbol, "<", _ONE), Math(named.symbol, ">", _ONE)
    also = () if hosts is sp.true else (" and ", subject.writer.math(hosts))
    neutral = "other " if stability.neutral else ""
    rest: Words = (" are stable if and only if ", subject.writer.math(hosts))
    if hosts is sp.true:
        rest = _why_stable(stability, found.infections, subject.writer)
    has_hosts = len(found.infections) < len(system.variables)
    proof = Paragraph(
        "The infected do not respond to the uninfected there, so the Jacobian is block triangular. " * has_hosts,
        "No entry of ",
        Math(named.new),
        " is negative, and ",
        Math(named.transitions),
        " is a nonsingular M-matrix: it has no positive entry off its diagonal, and its leading minors are positive. "
        "So the block of the infected is stable if and only if ",
        below,
        ", and unstable if ",
        above,
        " (van den Driessche & Watmough 2002).",
        *([" Some eigenvalues are neutral, for movement among equilibria."] if stability.neutral else []),
        *((f" The {neutral}eigenvalues of the uninfected", *rest, ".") if has_hosts else ()),
    )
    if stability.isolated:
        it = "Among states with the same conserved sums, it" if stability.conserved else "It"
        statement = Paragraph(f"{it} is stable if and only if ", below, *also, ", and unstable if ", above, ".")
        return Remark((statement,), (below, *also), (proof,))
    size = threshold_size(case, system)
    meaning = (", that is if ", Math(named.short(size[0]), ">", named.short(size[1]))) if size else ()
    statement = Paragraph(
        "Each is unstable if ", above, *meaning, ". If ", below, *also, ", it is marginal: ",
        "to first order, only a shift to another does not decay.",
    )  # fmt: skip
    return Remark((statement,), ("at best marginal; unstable if ", above), (proof,))


def _why_stable(stability: Stability, infected: Collection[sp.Symbol], writer: FormulaWriter) -> Words:
    """It follows "The eigenvalues of the uninfected"."""
    own = [factor for factor in stability.factors if set(factor.variables).isdisjoint(infected)]
    roots = [-factor.coefficients[0].best for factor in own if len(factor.coefficients) == 1]
    if not own or len(roots) < len(own) or sum(map(cost, roots)) > _MAX_LISTED_COST:
        return (" are stable (proved by machine)",)
    return " are stable: ", *listed(map(writer.math, roots))


def threshold_at(number: int, record: DerivationRecord, invaders: Collection[sp.Symbol]) -> Math | None:
    """R0 > 1, if that is what it takes for these to invade the equilibrium of this number, which always exists."""
    outline, found = outline_in(record), record.findings[number - 1]
    if outline is None or found.stability is None or found.branch.feasible is not sp.true:
        return None
    reproduction = outline.result.reproduction
    case, *others = reproduction.spreading
    if others or case.value == 0 or set(invaders) != set(reproduction.infections):
        return None
    applies = hosts_are_stable(found.stability, reproduction.infections, case) is not None
    return Math(number_of(outline).symbol, ">", _ONE) if applies else None


def constant_term_remark(subject: Subject) -> Remark | None:
    """The constant term of the equation for the endemic states, where it is a multiple of 1 - R0."""
    outline, count = outline_in(subject.record), subject.account.count
    if outline is None or count is None or not count.equation.coefficients or not subject.found.branch.interior:
        return None
    (case, *others), system = outline.result.reproduction.spreading, subject.record.system
    constant = count.equation.in_parameters(count.equation.coefficients[0])
    if others or case.value in (None, 1) or cost(constant) + cost(case.value) > _MAX_DIRECTION_COST:
        return None
    ranges, named = assumed_facts(system).ranges, number_of(outline)
    factor = tidy(constant / (1 - case.value), ranges)
    if (signs := ranges.signs(factor)) not in (POSITIVE, NEGATIVE) or factor.has(*system.variables):
        return None
    margin = 1 - named.symbol if signs == POSITIVE else named.symbol - 1
    name = coefficient_names(system, len(count.equation.coefficients) - 1)[0]
    return Remark((Paragraph("The constant term ", Math(name), " has the sign of ", Math(margin), "."),))


def invader_remark(subject: Subject) -> Remark | None:
    """On a boundary state that is open to an invader with stages, whether or not that is an infection."""
    stability, system = subject.found.stability, subject.record.system
    found = (
        invasion_blocks(stability)
        if stability and stability.isolated and subject.found.outcome == "conditional"
        else None
    )
    if stability is None or found is None:
        return None
    rest = stability_among(stability, found.rest).attracting if found.rest else sp.true
    if cost(rest) > _MAX_DIRECTION_COST:
        return None
    sums = rate_sums(system)
    names = fresh(
        system, "R", "rho", numbered=len(found.thresholds) if found.thresholds[1:] else 0, avoiding=sums.meanings
    )
    numbers = [sums.shorten(each.number) for each in found.thresholds]
    rates = [Math(k, "=", rate) for k, rate in sums.used_in(*numbers).items() if k not in system.definitions]
    conditions = [Math(name, "<", _ONE) for name in names] + ([] if rest is sp.true else [subject.writer.math(rest)])
    statement = (
        Paragraph("It is stable if and only if ", *listed(conditions), ", where"),
        Display(*map(subject.writer.chain, names, numbers), *(packed(rates) if rates else ())),
    )
    proof = [_counted_at(*each) for each in zip(names, found.thresholds, found.stages, strict=True)]
    if found.rest:
        when = () if rest is sp.true else (" if and only if ", conditions[-1])
        proof.append(Paragraph("The other blocks of the Jacobian are stable", *when, "."))
    return Remark(statement, tuple(listed(conditions)), tuple(proof))


def _counted_at(name: sp.Symbol, threshold: Threshold, stages: tuple[sp.Symbol, ...]) -> Paragraph:
    stage = Math(stages[threshold.stage])
    return Paragraph(
        "In the block of ",
        *listed(map(Math, stages)),
        " no stage harms another, and all would die out if none entered ",
        stage,
        ": without those gains, minus the block is a nonsingular M-matrix. So the block is stable if and only if "
        "fewer than one enter that stage for each one that has been in it. Summed over routes, that number is ",
        Math(name),
        ".",
    )
