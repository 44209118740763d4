"""The account of one branch, as plain records."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

import sympy as sp

from symstab.algebra.proving.identities import Reason
from symstab.algebra.sign_formulas import Formula, to_sympy
from symstab.analysis.counting.records import Count, Premise, SystemBound
from symstab.analysis.equilibria.quantities import Value
from symstab.audit.outcome import Audit
from symstab.symbols import to_json


@dataclass(frozen=True)
class Event:
    """Something that is so at the equilibrium with this number. An invader's event implies that it exists."""

    kind: Literal["invades", "cannot invade", "exists", "residents stable"]
    number: int
    variables: tuple[sp.Symbol, ...] = ()
    rate: sp.Expr | None = None  # the eigenvalue of a single invader

    def as_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, "equilibrium": self.number, "variables": [x.name for x in self.variables]}


@dataclass(frozen=True)
class Meaning:
    """A condition holds exactly when all the events of one of the `alternatives` do."""

    alternatives: tuple[tuple[Event, ...], ...]
    method: str = ""  # by which the prover showed that; none where it is so by construction

    def as_json(self) -> list[list[dict[str, Any]]]:
        return [[event.as_dict() for event in events] for events in self.alternatives]


@dataclass(eq=False)
class Account:
    count: Count | None = None
    bound: SystemBound | None = None  # where several equations are left, and so there is no count
    withheld: str = ""  # why there is no count, if the independent check rejected one
    meanings: dict[Formula, Meaning] = field(default_factory=dict)  # of conditions for its existence
    enough: Meaning | None = None  # implies that there is a root, where no condition for that has a meaning
    stable_meaning: Meaning | None = None
    of_premises: dict[Premise, Reason] = field(default_factory=dict)  # of the count
    of_coordinates: dict[sp.Symbol, Reason] = field(default_factory=dict)  # where it always exists
    of_tests: dict[Value, Reason] = field(default_factory=dict)  # the tests of stability that always pass, or fail
    of_entries: dict[tuple[int, int], Reason] = field(default_factory=dict)  # of the Jacobian
    failure: str = ""  # how the prover showed that the tests never all pass, if no one of them always fails
    audits: dict[str, Audit] = field(default_factory=dict)  # of "meanings" and "reasons"; what failed is left out

    def as_dict(self) -> dict[str, Any]:
        reasons = [(premise.about, reason) for premise, reason in self.of_premises.items()]
        reasons += [(f"coordinate {x.name}", reason) for x, reason in self.of_coordinates.items()]
        reasons += [(f"jacobian[{i + 1},{j + 1}]", reason) for (i, j), reason in self.of_entries.items()]
        reasons = [(about, reason) for about, reason in reasons if not reason.is_evident]
        reasons += [("stability", reason) for reason in self.of_tests.values()]
        existence = [
            {"condition": to_json(to_sympy(condition)), "means": meaning.as_json()}
            for condition, meaning in self.meanings.items()
        ]
        return {
            "count": self.count and self.count.as_dict(),
            **({"bound": self.bound.as_dict()} if self.bound else {}),
            "meanings": {
                "exists": existence,
                "exists_if": self.enough and self.enough.as_json(),
                "stable": self.stable_meaning and self.stable_meaning.as_json(),
            },
            "reasons": [{"about": about, **reason.as_dict()} for about, reason in reasons],
            **{f"{key}_audit": audit.as_dict() for key, audit in self.audits.items()},
        }
