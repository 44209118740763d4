"""The three outcomes of an audit, and the tally of checks from which one is reached."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from symstab.audit.precision import CAREFUL, QUICK, NoValue, Number, working
from symstab.budget import checkpoint, time_limit


@dataclass(frozen=True)
class Audit:
    outcome: Literal["passed", "failed", "not run"]
    points: int = 0  # at which the result was tested
    reason: str = ""  # what disagreed and where, or why there was nothing to test

    @property
    def failed(self) -> bool:
        return self.outcome == "failed"

    def withheld(self, subject: str) -> str:
        """Why a result that failed is not given."""
        cause = f"an independent numerical check found that {self.reason}"
        return f"{subject} was withheld, since {cause} (please report this model)"

    def as_dict(self) -> dict[str, Any]:
        return {"outcome": self.outcome, "points": self.points, "reason": self.reason or None}


def not_run(reason: str) -> Audit:
    return Audit("not run", reason=reason)


OUT_OF_TIME = not_run("time ran out")
NOTHING_STATED = not_run("there was nothing to check")


def in_time(audit: Callable[[], Audit], seconds: float | None = None) -> Audit:
    """Its outcome, or that it was not run if these seconds or the call's time limit pass first."""
    with time_limit(seconds):
        checkpoint()
        return audit()
    return OUT_OF_TIME


def combined(audits: list[Audit]) -> Audit:
    """Failed if one failed, else not run if one was not, else passed."""
    for outcome in ("failed", "not run"):
        for audit in audits:
            if audit.outcome == outcome:
                return audit
    return Audit("passed", sum(audit.points for audit in audits)) if audits else NOTHING_STATED


class Discrepancy(Exception):
    """A stated result is at odds with the equations at these values."""

    def __init__(self, what: str, values: Mapping[Any, Number]) -> None:
        place = ", ".join(f"{name} = {float(value) or 0:.6g}" for name, value in values.items())
        super().__init__(f"{what} at {place}" if place else what)


class Tally:
    """Counts the points at which one result was tested, and keeps the first discrepancy."""

    def __init__(self) -> None:
        self.points = 0
        self.failure = ""

    def run(self, check: Callable[[], bool]) -> None:
        """`check` says whether it tested anything. A discrepancy counts only if it survives a higher precision."""
        if self.failure:
            return
        for precision in (QUICK, CAREFUL):
            checkpoint()
            try:
                with working(precision):
                    self.points += check()
                return
            except NoValue:
                return
            except Discrepancy as discrepancy:
                if precision is CAREFUL:
                    self.failure = str(discrepancy)

    def audit(self, if_untested: str) -> Audit:
        if self.failure:
            return Audit("failed", self.points + 1, self.failure)
        return Audit("passed", self.points) if self.points else not_run(if_untested)
