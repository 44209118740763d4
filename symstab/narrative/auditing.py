"""What a report says of the independent check: nothing if it passed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from symstab.audit.outcome import NOTHING_STATED, Audit
from symstab.document import Inline, Paragraph
from symstab.narrative.statement import Remark, Subject
from symstab.wording import listed


def unchecked(audits: Iterable[tuple[Inline, Audit | None]]) -> Iterator[Paragraph]:
    """One sentence for each reason why the check of some of these subjects was not run."""
    subjects: dict[str, list[Inline]] = {}
    for subject, audit in audits:
        if audit is not None and audit.outcome == "not run" and audit != NOTHING_STATED:
            subjects.setdefault(audit.reason, []).append(subject)
    for reason, names in subjects.items():
        yield Paragraph("The independent numerical check was not run on ", *listed(names), f": {reason}.")


def withheld_remark(subject: Subject) -> Remark | None:
    """A count that goes with a failed reason has a note of its own."""
    names, account = {"meanings": "A condition's meaning", "reasons": "The reason for a sign"}, subject.account
    failed = {key: each for key, each in account.audits.items() if each.failed and each.reason not in account.withheld}
    notes = tuple(Paragraph(f"{audit.withheld(names[key])}.") for key, audit in failed.items())
    return Remark(notes) if notes else None
