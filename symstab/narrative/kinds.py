"""The words in which reports speak of each kind of model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, assert_never

import sympy as sp

from symstab.document import DETERMINANT, TRACE, Inline, Math, Notation
from symstab.model.kinds import FlowKind, Kind, MapKind


@dataclass(frozen=True, kw_only=True)
class KindWords:
    change: Notation  # the left side of an equation, with # for the variable
    at_rest: str  # at an equilibrium ...
    stable_eigenvalue: str  # it has ...
    unstable_eigenvalue: str
    stable_real_eigenvalue: tuple[Inline, ...]  # it must ...
    decaying_eigenvalue: tuple[Inline, ...]  # a real one ...
    criterion: str
    planar_criterion: tuple[Inline, ...]
    residual_determinant: Notation  # zero where an eigenvalue is critical and real
    wrong_determinant: str  # what an equilibrium in the plane is, where that is negative
    rare_growth: str  # a rare population ..., followed by its eigenvalue
    signed_entries: str  # those of a cooperative block that are not negative
    m_matrix: str  # what is an M-matrix if that block is stable
    steps: str  # what is counted when an orbit is followed
    recorded_steps: str  # in an orbit diagram, so many ...

    def left_side(self, variable: Any) -> Notation:
        """dN/dt, or N[t+1]."""
        return Notation(self.change.text, self.change.latex, (variable,))


FLOW_WORDS = KindWords(
    change=Notation("d#/dt", r"\frac{d#}{dt}"),
    at_rest="every rate is zero",
    stable_eigenvalue="a negative real part",
    unstable_eigenvalue="a positive real part",
    stable_real_eigenvalue=("be negative",),
    decaying_eigenvalue=("is negative",),
    criterion="the Routh-Hurwitz criterion",
    planar_criterion=(Math(TRACE, "<", sp.S.Zero), " and ", Math(DETERMINANT, ">", sp.S.Zero)),
    residual_determinant=DETERMINANT,
    wrong_determinant="a saddle",
    rare_growth="grows at the rate per head",
    signed_entries="entry off the diagonal",
    m_matrix="minus the block",
    steps="steps of the integrator",
    recorded_steps="steps of the integrator are searched for maxima and minima",
)
MAP_WORDS = KindWords(
    change=Notation("#[t+1]", "{#}_{t+1}"),
    at_rest="the next state equals the present one",
    stable_eigenvalue="a modulus below 1",
    unstable_eigenvalue="a modulus above 1",
    stable_real_eigenvalue=("lie between ", Math(sp.S.NegativeOne), " and 1"),
    decaying_eigenvalue=("lies between ", Math(sp.S.NegativeOne), " and 1"),
    criterion="Jury's criterion",
    planar_criterion=(
        Math(
            Notation("|tr J|", r"|\operatorname{tr} J|"), "<", Notation("1 + det J", r"1 + \det J"), "<", sp.Integer(2)
        ),
    ),
    residual_determinant=Notation("det(J - I)", r"\det(J - I)"),
    wrong_determinant="unstable",
    rare_growth="is multiplied in each step by",
    signed_entries="entry",
    m_matrix="the identity minus the block",
    steps="steps",
    recorded_steps="iterates are kept",
)


def words_of(kind: Kind) -> KindWords:
    match kind:
        case FlowKind():
            return FLOW_WORDS
        case MapKind():
            return MAP_WORDS
        case _:
            assert_never(kind)
