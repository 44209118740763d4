"""The proposition on one equilibrium, its proof, and its cells in the summary."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.inequalities import size
from symstab.algebra.isolate_parameter import phrase
from symstab.algebra.ring import leaves
from symstab.algebra.sign_formulas import FALSE, TRUE
from symstab.analysis.equilibria.quantities import starred_facts
from symstab.analysis.equilibria.reparametrise import ReparametrisedView
from symstab.analysis.equilibria.surfaces import open_totals, surface_of
from symstab.analysis.findings import Findings
from symstab.analysis.groups import fresh
from symstab.analysis.kinds import methods_for
from symstab.analysis.local.named_entries import Entry
from symstab.analysis.records import Branch
from symstab.document import (
    END_OF_PROOF,
    Block,
    Display,
    Emphasis,
    Inline,
    Math,
    Paragraph,
    Ref,
    Section,
    Strong,
    formulas_in,
)
from symstab.model.system import System
from symstab.narrative import compartments, equilibrium
from symstab.narrative.auditing import withheld_remark
from symstab.narrative.counting import count_remark
from symstab.narrative.criteria import OpenTests, open_tests
from symstab.narrative.endemic import endemic_remark
from symstab.narrative.fates import centre_remark, type_remark, with_type
from symstab.narrative.glossary import Glossary, definitions_in, names_in
from symstab.narrative.isoclines import isocline_steps
from symstab.narrative.kinds import words_of
from symstab.narrative.meanings import existence_meaning, stability_meaning
from symstab.narrative.phrases import MAX_STATED_COST, FormulaWriter, flowing, side_by_side
from symstab.narrative.signs import mark_positive_brackets
from symstab.narrative.stability import approach_steps, stability_steps
from symstab.narrative.statement import Remark, Subject
from symstab.symbols import Starred
from symstab.wording import listed

Words = tuple[Inline, ...]
Remarker = Callable[[Subject], Remark | None]

# What other analyses add to a proposition, in the order in which it is said.
ON_EXISTENCE: tuple[Remarker, ...] = (
    count_remark,
    compartments.constant_term_remark,
    existence_meaning,
)
ON_STABILITY: tuple[Remarker, ...] = (
    stability_meaning,
    type_remark,
    centre_remark,
    withheld_remark,
)

_MAX_INLINE_COST = 8
_MAX_CLOSED_COST = 24
_MAX_CELL_COST = 34
_ALWAYS_EXISTS = Paragraph("It always exists.")
_WHERE_IT_EXISTS = "Where it exists, it"
_PLAINLY = {
    "stable": ("always", "is always stable"),
    "unstable": ("never", "is always unstable"),
    "never stable": ("never", "is never linearly asymptotically stable"),
    "marginal": ("marginal", "is marginal: its eigenvalues do not decide its fate"),
}


@dataclass(frozen=True)
class Proposition:
    statement: tuple[Block, ...]
    proof: tuple[Block, ...]
    asides: tuple[Block, ...]  # what follows the proof
    exists: Words  # for the summary
    stable: Words
    further: Words = ()  # the cell of a further remark


@dataclass(frozen=True)
class _Clause:
    statement: tuple[Block, ...]
    cell: Words
    stated: Math | None = None  # the condition, which the proof need not print again
    label: str = ""  # of its display, if it has one
    in_names: bool = False  # whether it gives the open tests by name


def proposition_on(
    subject: Subject, stability: Remark | None = None, *, setting: str = "", further: Remark | None = None
) -> Proposition:
    """A given remark on `stability` stands instead of all that the Jacobian would tell.

    What that tells may be said to hold in a `setting`, such as "Without diffusion", with a `further` remark after it.
    """
    further = further or Remark()
    found, view, writer = subject.found, subject.view, subject.writer
    system = writer.system
    is_placed, on_existence = _remarks(subject, (endemic_remark,), ON_EXISTENCE, keep_others=False)
    theorems = (compartments.threshold_remark, compartments.invader_remark)
    is_decided, on_stability = (
        (True, [replace(stability, replaces=True)]) if stability else _remarks(subject, theorems, ON_STABILITY)
    )
    if is_placed:  # lambda is then the force of infection
        (writer.eigenvalue,) = fresh(system, "z", "xi", "omega")
    exists = _with_remarks(partial(_exists, found, FormulaWriter.unconditional(system)), on_existence)
    stable = _with_remarks(partial(_stable, found, writer, subject=subject), on_stability)
    totals = open_totals(system) if surface_of(system).graph else subject.record.equilibria.conserved
    is_argued = (
        bool(found.analysed or found.refused or found.in_coefficients or found.stable is not None) and not is_decided
    )
    place = () if is_placed else tuple(equilibrium.place_statement(subject, totals))
    if exists.statement[:1] == (_ALWAYS_EXISTS,) and len(place) == 1 and isinstance(place[0], Paragraph):
        located: tuple[Block, ...] = (Paragraph(*place[0].parts[:-1], ", and always exists."), *exists.statement[1:])
    else:
        located = (*place, *exists.statement)
    statement = (
        Paragraph(Strong(f"Proposition {subject.number}." if subject.number else "Proposition.")),
        *located,
        *_within(setting, _naming(subject.title, stable.statement)),
        *further.statement,
    )
    counted = [block for remark in on_existence for block in remark.proof]
    locating = (
        Paragraph(Emphasis("Proof.")),
        *(() if is_placed else equilibrium.place_proof(subject)),
        *counted,
        *equilibrium.named_values(view, writer),
    )
    deciding = (
        *(_said_once(stability_steps(found, subject.account, writer, stable.in_names), stable) if is_argued else ()),
        *(block for remark in (*on_stability, further) for block in remark.proof),
    )
    turn = [Paragraph("We turn to the stability of ", subject.title, ".")] if deciding else []
    proof = (*flowing(locating), *flowing((*turn, *deciding))) if counted else flowing((*locating, *deciding))
    asides = () if setting else tuple(_asides(subject, is_argued))
    mark_positive_brackets((*statement, Paragraph(*exists.cell, *stable.cell), *proof, *asides), view, writer)
    return Proposition(flowing(statement), _ended(proof), asides, exists.cell, stable.cell, further.cell)


def _naming(title: Math, blocks: tuple[Block, ...]) -> tuple[Block, ...]:
    """With the equilibrium's own name for "it", since the sentence before may have ended on another's."""
    first = blocks[0] if blocks else None
    if isinstance(first, Paragraph) and isinstance(words := first.parts[0], str) and words.startswith(_WHERE_IT_EXISTS):
        named = Paragraph("Where it exists, ", title, words.removeprefix(_WHERE_IT_EXISTS), *first.parts[1:])
        return (named, *blocks[1:])
    return blocks


def _within(setting: str, blocks: tuple[Block, ...]) -> tuple[Block, ...]:
    if not (setting and blocks):
        return blocks
    if isinstance(first := blocks[0], Paragraph) and isinstance(words := first.parts[0], str):
        return (Paragraph(f"{setting}, {words[0].lower()}{words[1:]}", *first.parts[1:]), *blocks[1:])
    return (Paragraph(f"{setting},"), *blocks)


def _remarks(
    subject: Subject, whole: Sequence[Remarker], table: Sequence[Remarker], keep_others: bool = True
) -> tuple[bool, list[Remark]]:
    """Whether a theorem of its own stands instead of the general statement and proof, and the remarks."""
    theorem = next(filter(None, (remarker(subject) for remarker in whole)), None)
    others = [remark for remarker in table if (keep_others or not theorem) and (remark := remarker(subject))]
    if theorem is None:
        return False, others
    return True, [replace(theorem, replaces=True), *(each for each in others if not (each.replaces or each.meaning))]


def bare_proposition(found: Findings, writer: FormulaWriter) -> Proposition:
    """Only the cells of the summary, for when there is no time to write more."""
    return Proposition((), (), (), _exists(found, writer, ()).cell, _stable(found, writer, ()).cell)


def standing_alone(
    proposition: Proposition, system: System, shared: Sequence[Block], earlier: Sequence[Block]
) -> tuple[Block, ...]:
    """The statement, with the definitions and displays that it needs and the `earlier` blocks lack."""
    statement = proposition.statement
    labels = {
        part.label
        for block in statement
        if isinstance(block, Paragraph)
        for part in block.parts
        if isinstance(part, Ref)
    }
    cited = [block for block in proposition.proof if isinstance(block, Display) and block.label in labels]
    glossary = Glossary(system, [*shared, *statement, *proposition.proof])
    made = {math.terms for name, math in definitions_in(earlier) if not isinstance(name, Entry)}  # each has its own
    known = dict(definitions_in([*statement, *cited]))
    needed = glossary.needed_by(formulas_in([*statement, *cited]))
    rows = side_by_side(
        row for name, row in needed.items() if not (name in known or row.terms in made or isinstance(name, Starred))
    )
    notes = [*cited, *([Display(*rows)] if rows else [])]
    return flowing((*statement, Paragraph("Here"), *notes)) if notes else statement


def _meaning(remarks: Sequence[Remark]) -> Words:
    return next((remark.meaning for remark in remarks if remark.meaning), ())


def _with_remarks(clause: Callable[[Words], _Clause], remarks: Sequence[Remark]) -> _Clause:
    """`clause` is given what the condition means."""
    plain = _Clause((), ()) if any(remark.replaces for remark in remarks) else clause(_meaning(remarks))
    cells = [cell for cell in (plain.cell, *(remark.cell for remark in remarks)) if cell]
    return replace(
        plain,
        statement=(*plain.statement, *(block for remark in remarks for block in remark.statement)),
        cell=tuple(part for cell in cells for part in ("; ", *cell))[1:],
    )


def _abbreviated(condition: sp.Basic, writer: FormulaWriter) -> Math:
    """One that is still too long to state is only measured, so it needs no stars."""
    short = writer.abbreviate.condition(condition)
    return writer.math(short) if cost(short) <= MAX_STATED_COST else Math(short)


def _if_and_only_if(opening: str, condition: Math, meaning: Words, fallback: Words, label: str) -> _Clause:
    """`fallback` says it in words, where the formula is too long for its place."""
    length = cost(condition.terms[0])
    lead: Words = (f"{opening} if and only if", *((" ", *meaning, ", that is") if meaning else ()))
    if length <= _MAX_CELL_COST:
        cell = (*meaning, ": ", condition) if meaning else (condition,)
    else:
        cell = meaning or fallback
    if length <= _MAX_INLINE_COST:
        return _Clause((Paragraph(*lead, " ", condition, "."),), cell, condition)
    if length <= MAX_STATED_COST:
        return _Clause((Paragraph(*lead), Display(condition, label=label)), cell, condition, label)
    return _Clause((Paragraph(f"{opening} if and only if ", *(meaning or fallback), "."),), cell)


def _exists(found: Findings, writer: FormulaWriter, meaning: Words) -> _Clause:
    branch = found.branch
    if branch.feasible is sp.true:
        if branch.where:
            return _Clause((Paragraph("Every real root, if there is one, is feasible."),), ("at any real root",))
        return _Clause((Paragraph("They always exist.") if branch.free else _ALWAYS_EXISTS,), ("always",))
    opening = "A root is feasible" if branch.where else "One of them is feasible" if branch.free else "It exists"
    condition = _abbreviated(branch.feasible, writer)
    clause = _if_and_only_if(opening, condition, meaning, _in_range(branch, writer), "exists")
    if branch.where and not meaning:
        is_positivity = set(sp.And.make_args(branch.feasible)) == {sp.Gt(x, 0, evaluate=False) for x in branch.unknowns}
        shown = [part for part in clause.cell if isinstance(part, Math)]
        cell: Words = (
            ("at a positive root",)
            if is_positivity
            else ("at a root with ", *shown)
            if shown
            else ("at a root in range",)
        )
        clause = replace(clause, cell=cell)
    if branch.doubtful:
        doubt = Paragraph("A search found no parameters for which this holds, so it may never be feasible.")
        return replace(clause, statement=(*clause.statement, doubt), cell=(*clause.cell, "; perhaps never"))
    return clause


def _in_range(branch: Branch, writer: FormulaWriter) -> Words:
    """Feasibility in the starred coordinates, where it asks only that they be positive."""
    system, present = writer.system, [x for x, value in branch.point.items() if value != 0]
    is_rational = all(leaf.is_Symbol for each in (*branch.point.values(), *system.rhs) for leaf in leaves(each))
    is_plain = is_rational and not (branch.unknowns or any(fact.has(*present) for fact in system.conditions))
    if is_plain and starred_facts(system, branch).ranges.positive.issuperset(present):
        return tuple(listed(writer.math(x, ">", sp.S.Zero) for x in present))
    return ("its coordinates are real and in range",)


def _stable(found: Findings, writer: FormulaWriter, meaning: Words, subject: Subject | None = None) -> _Clause:
    branch, stability = found.branch, found.stability
    if found.in_coefficients:
        criterion = _criterion(found, writer)
        it = "Each" if branch.unknowns else _WHERE_IT_EXISTS
        return _Clause((Paragraph(f"{it} is stable if and only if ", *criterion, "."),), criterion)
    if found.outcome == "undecided" or found.stable is None:
        return _Clause((Paragraph(f"Its stability is undecided: {found.reason}."),), ("undecided",))
    count = subject.account.count if subject else None
    is_unique = count and count.most == 1
    is_certain = branch.feasible is sp.true or (count and count.simplest == TRUE)
    it = "Each" if branch.unknowns and not is_unique else "It" if is_certain else _WHERE_IT_EXISTS
    if stability and (stability.conserved or stability.confined):
        within = "states with the same conserved sums" if stability.conserved else "the assumed states"
        it = f"Among {within}, {'each' if it == 'Each' else 'it'}"
    if stability and not stability.isolated and found.attracting is not sp.false:
        return _on_a_line(found, writer)
    if found.outcome in _PLAINLY:
        cell, words = _PLAINLY[found.outcome]
        return _Clause((Paragraph(f"{it} {with_type(words, subject) if subject else words}."),), (cell,))
    is_smooth = found.linearisable in (None, sp.true)
    opening = f"{it} is {'stable' if is_smooth else 'linearly asymptotically stable'}"
    condition = _abbreviated(_shortest(found), writer)
    clause = _if_and_only_if(opening, condition, meaning, _criterion(found, writer), "stable")
    if is_smooth:
        is_long = subject and stability and cost(condition.terms[0]) > _MAX_CELL_COST
        tests = open_tests(stability, writer) if stability and is_long else None
        return _by_name(clause, tests, opening, meaning) if tests else clause
    rough = writer.math(sp.to_nnf(sp.Not(found.linearisable), simplify=False))
    unless = (
        ", unless infinite slopes cancel; that case is left out" if stability and stability.slopes_may_cancel else ""
    )
    statement = (*clause.statement, Paragraph("If ", rough, f", it has no Jacobian{unless}."))
    return replace(clause, statement=statement, cell=(*clause.cell, "; undecided if ", rough))


def _by_name(clause: _Clause, tests: OpenTests, opening: str, meaning: Words) -> _Clause:
    """A long condition is worth its room in the proposition only if it is in the parameters alone."""
    cell = (*meaning, ": ", *tests.conditions) if meaning else tests.conditions
    if clause.stated and not any(isinstance(name, Starred) for name in names_in(clause.stated)):
        return replace(clause, cell=cell)
    lead = f"{opening} if and only if ", *((*meaning, ", that is ") if meaning else ())
    return _Clause((Paragraph(*lead, *tests.conditions, *tests.source, "."),), cell, in_names=True)


def _shortest(found: Findings) -> sp.Basic:
    """The condition for stability, in the starred variables if its closed form is long and that one is shorter."""
    closed, stability = found.stable, found.stability
    if stability is None or cost(closed) <= _MAX_CLOSED_COST or isinstance(stability.view, ReparametrisedView):
        return closed
    if stability.starred_condition in (TRUE, FALSE) or size(stability.starred_condition) + 2 >= cost(closed):
        return closed
    return phrase(stability.starred_condition, stability.view.starred, stability.system.variables)


def _on_a_line(found: Findings, writer: FormulaWriter) -> _Clause:
    opening, cell = (
        Paragraph("Each is at best marginal."),
        ("marginal" if found.outcome == "marginal" else "at best marginal",),
    )
    if found.attracting is sp.true:
        return _Clause((Paragraph("Each is marginal: to first order, only a shift to another does not decay."),), cell)
    condition = _abbreviated(found.attracting, writer)
    fallback = ("the other eigenvalues are stable",)
    clause = _if_and_only_if("To first order, perturbations across them decay", condition, (), fallback, "stable")
    return replace(clause, statement=(opening, *clause.statement), cell=cell)


def _criterion(found: Findings, writer: FormulaWriter) -> Words:
    words = words_of(writer.system.kind)
    if len(found.branch.point) == 2 and found.stability and not found.stability.neutral:
        return words.planar_criterion
    return (f"its Jacobian meets {words.criterion}",)


def _said_once(steps: Iterable[Block], clause: _Clause) -> Iterator[Block]:
    """The steps, with a reference wherever they would display the proposition's condition again."""
    stated = clause.stated.terms if clause.stated else None
    reference: Words = (Ref(clause.label), " holds.") if clause.label else ("the stated condition holds.",)
    for block in steps:
        if not isinstance(block, Display) or stated is None:
            yield block
            continue
        first, *others = block.rows
        *earlier, last = block.rows
        if first.terms[:2] in (stated, (*stated, "<=>")) and all(row.terms[0] == "that is," for row in others):
            yield Paragraph(*reference)
        elif last.terms[-2:] in (("<=>", *stated), ("that is,", *stated)):
            yield Display(*earlier, *([Math(*last.terms[:-2])] if last.terms[:-2] else []))
            yield Paragraph("which is ", Ref(clause.label) if clause.label else "the stated condition", ".")
        else:
            yield block


def _ended(proof: tuple[Block, ...]) -> tuple[Block, ...]:
    if isinstance(last := proof[-1], Paragraph):
        return (*proof[:-1], Paragraph(*last.parts, " ", END_OF_PROOF))
    return (*proof, Paragraph(END_OF_PROOF))


def _asides(subject: Subject, is_argued: bool) -> Iterator[Block]:
    found, system = subject.found, subject.writer.system
    branch, stability = found.branch, found.stability
    if stability and is_argued and found.analysed and not found.refused:
        fate = subject.record.fate_of(branch)
        yield from flowing(approach_steps(found, stability, subject.writer, fate.if_stable if fate else ""))
    is_plain = branch.interior and not (found.reason or branch.free or branch.on_kink)
    has_isoclines = methods_for(system.kind).has_isoclines(len(system.variables))
    if stability and has_isoclines and is_plain and not stability.confined:
        yield Section("Isoclines", flowing(isocline_steps(stability, subject.account, subject.writer)))
