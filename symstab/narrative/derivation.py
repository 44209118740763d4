"""The document of a derivation. Shortening its formulas takes algebra, so it keeps to the time that was left for it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar
from weakref import WeakKeyDictionary

from symstab import budget
from symstab.analysis.derivation import Derivation
from symstab.analysis.equilibria.quantities import View
from symstab.analysis.equilibrium import Equilibrium
from symstab.analysis.findings import ACCOUNTS, FATES, Addition, DerivationRecord, Findings
from symstab.audit.outcome import Audit
from symstab.document import Block, Display, Document, Paragraph, Section
from symstab.model.system import System
from symstab.narrative import overview
from symstab.narrative.accumulators import set_aside_notice
from symstab.narrative.auditing import unchecked
from symstab.narrative.glossary import without_repeats
from symstab.narrative.model import model_blocks
from symstab.narrative.named_entries import group_definitions
from symstab.narrative.naming import name_of
from symstab.narrative.phrases import FormulaWriter, title_of, with_jacobian_apart
from symstab.narrative.proposition import Proposition, bare_proposition, proposition_on, standing_alone
from symstab.narrative.sections import EXAMPLES, section_blocks
from symstab.narrative.signs import mark_positive_brackets
from symstab.narrative.statement import Remark, Subject
from symstab.narrative.summary import summary

Part = TypeVar("Part")

_LEAST_FOR_A_SECTION = 0.3  # seconds: most need no algebra, and should not be lost to a slow equilibrium

# Each format asks for the document anew. One that was cut short is not kept.
_written: WeakKeyDictionary[DerivationRecord, Document] = WeakKeyDictionary()


@dataclass(frozen=True)
class Variant:
    """For a model that the record's ordinary flow only stands in for, the parts that it words for itself."""

    system: System
    method: Callable[[DerivationRecord], Iterable[Block]]
    stability: Callable[[Subject], Remark]
    title: str = "Stability analysis"  # if the model has none
    # With a setting, such as "Without diffusion", the flow's own verdict is kept in it, and `stability` follows.
    setting: str = ""
    headings: tuple[str, ...] = ()  # of those two columns in the summary
    missing: tuple[str, ...] = ()  # beyond the record's
    audits: tuple[tuple[str, Audit | None], ...] = ()  # the same, each with its subject
    sections: Callable[[str, Addition], tuple[Block, ...]] = section_blocks


class _Allowance:
    """The time for the wording, and an account of what it did not cover."""

    def __init__(self, seconds: float | None) -> None:
        # What is written must then be fitted and rendered, which takes nearly as long and cannot stop halfway.
        self._end = math.inf if seconds is None else time.monotonic() + min(seconds, budget.WINDING_UP + seconds / 2)
        self.missing: dict[str, None] = {}

    def attempt(self, subject: str, write: Callable[[], Part], at_least: float = 0.0) -> Part | None:
        seconds = max(self._end - time.monotonic(), at_least)
        if seconds > 0:
            try:
                with budget.time_limit(seconds):
                    budget.progress("writing")
                    return write()
            except budget.TooLarge as error:
                self.missing[f"{subject} was left because {error}"] = None
                return None
        self.missing["time ran out before every step was written"] = None
        return None


def derivation_document(derivation: Derivation, variant: Variant | None = None) -> Document:
    record = derivation.record
    if record in _written:
        return _written[record]
    allowance = _Allowance(record.time_for_wording)
    sections = with_jacobian_apart(_sections(record, allowance, derivation.brief, variant), record.system)
    document = Document(record.system.title or (variant or Variant).title, sections, concise=True)
    if not allowance.missing:
        _written[record] = document
    return document


def illustrated_derivation(derivation: Derivation) -> Document:
    """With the figures of its worked example, if it has one."""
    record, start = derivation.record, time.monotonic()
    document = derivation_document(derivation)
    if derivation.brief or (example := record.added("example")) is None:
        return document
    from symstab.narrative.figures import example_figures

    seconds = (record.time_for_wording or math.inf) - (time.monotonic() - start)
    figures = tuple(example_figures(example, derivation.given, record, seconds))
    (title,) = (title for key, title, _ in record.additions if key == "example")
    blocks = (
        Section(title, (*block.blocks, *figures)) if isinstance(block, Section) and block.title == title else block
        for block in document.blocks
    )
    return replace(document, blocks=tuple(blocks))


def equilibrium_document(equilibrium: Equilibrium, variant: Variant | None = None) -> Document:
    found, record = equilibrium.findings, equilibrium.derivation_record
    allowance = _Allowance(record.time_for_wording)
    number = next((n for n, each in enumerate(record.findings, 1) if each is found), 0)
    written = _proposition_in_time(number, found, record, allowance, variant)
    blocks = (*group_definitions(record.system), *written.statement, *written.proof, *written.asides)
    steps = with_jacobian_apart(blocks, record.system)
    return Document("", (*steps, *overview.incomplete(list(allowance.missing))), concise=True)


def statements(record: DerivationRecord, numbers: Iterable[int], variant: Variant) -> tuple[Block, ...]:
    """These propositions with no proofs, for another document."""
    allowance, stated = _Allowance(record.time_for_wording), list[Block]()
    shared = tuple(group_definitions(record.system))
    for number in numbers:
        written = _proposition_in_time(number, record.findings[number - 1], record, allowance, variant)
        stated += standing_alone(written, record.system, shared, stated)
    return (*stated, *_caveats(record, allowance.missing, variant))


def _sections(record: DerivationRecord, allowance: _Allowance, brief: bool, variant: Variant | None) -> Iterator[Block]:
    system, numbered = record.system, list(enumerate(record.findings, 1))
    method = None
    if record.searched:
        steps = variant.method(record) if variant else overview.method(system, record.equilibria)
        method = allowance.attempt("the general Jacobian", lambda: tuple(steps))
    # The interior matters most, so it comes first in case time runs out.
    propositions = {
        number: _proposition_in_time(number, found, record, allowance, variant)
        for number, found in sorted(numbered, key=lambda pair: not pair[1].branch.interior)
    }
    leading, further = list[Section](), list[Section]()  # R0 comes before the propositions, which are stated in it
    for key, title, added in record.additions:
        if key in (FATES, ACCOUNTS) or not title or (brief and key != "reproduction_number"):
            continue
        write = partial(_further, key, added, record, variant)
        if (blocks := allowance.attempt(f'the section "{title}"', write, _LEAST_FOR_A_SECTION)) is not None:
            (leading if key == "reproduction_number" else further).append(
                Section(title, without_repeats(blocks, method or ()))
            )

    shared = (
        *(method or ()),
        *(block for section in leading for block in section.blocks if isinstance(block, Display)),
    )
    headings = variant.headings if variant else ()
    table = tuple(summary(record, [propositions[number] for number, _ in numbered], shared, headings))
    yield Section("Summary", (*table, *_caveats(record, allowance.missing, variant)))
    if brief:
        stated: list[Block] = []
        for number, _ in numbered:
            stated += standing_alone(propositions[number], system, shared, [*table, *stated])
        if stated:
            yield Section("Propositions", tuple(stated))
        return
    yield Section("The model", (*model_blocks(variant.system if variant else system), *(method or ())))
    yield from leading
    for number, found in numbered:
        if (written := propositions[number]).statement:
            heading = (title_of(number, record.system), ": ", *name_of(found.branch, record))
            yield Section(heading, (*written.statement, *written.proof, *written.asides))
    yield from further
    yield from overview.set_apart(record.equilibria, FormulaWriter.plain(system))


def _further(key: str, added: Addition, record: DerivationRecord, variant: Variant | None) -> tuple[Block, ...]:
    blocks = (variant.sections if variant else section_blocks)(key, added)
    if key in EXAMPLES and added.record:
        from symstab.narrative.worked_example import tied

        return tuple(tied(blocks, added.record, record))
    if key == "responses":
        mark_positive_brackets(blocks, None, FormulaWriter.unconditional(record.system))
    return blocks


def _caveats(record: DerivationRecord, unwritten: Iterable[str], variant: Variant | None) -> Iterator[Block]:
    yield from overview.incomplete([*record.missing, *(variant.missing if variant else ()), *unwritten])
    audits = [(title_of(number, record.system), found.audit) for number, found in enumerate(record.findings, 1)]
    whole = [] if record.equilibria.missing else [("the list as a whole", record.audit_of_list)]
    yield from unchecked([*audits, *whole, *(variant.audits if variant else ())])
    yield from set_aside_notice(record)
    if record.range_notice:
        yield Paragraph(record.range_notice)


def _proposition_in_time(
    number: int, found: Findings, record: DerivationRecord, allowance: _Allowance, variant: Variant | None
) -> Proposition:
    def write() -> Proposition:
        view = found.stability.view if found.stability else View(record.system, found.branch)
        subject = Subject(number, found, record, view, FormulaWriter(record.system, view.starred))
        if variant and variant.setting:
            return proposition_on(subject, setting=variant.setting, further=variant.stability(subject))
        return proposition_on(subject, variant.stability(subject) if variant else None)

    withheld = found.audit and found.audit.failed
    if found.reached and not withheld and (written := allowance.attempt(f"equilibrium {number}", write)):
        return written
    is_replaced = variant and not variant.setting
    bare = bare_proposition(replace(found, stable=None) if is_replaced else found, FormulaWriter.plain(record.system))
    if variant and variant.setting:
        bare = replace(bare, further=("not written",))
    return replace(bare, statement=(Paragraph(f"Its stability is undecided: {found.reason}."),)) if withheld else bare
