"""The steps for an interior equilibrium of two variables: by trace and determinant for a flow, b and c for a map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import assert_never

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.rational import determinant
from symstab.algebra.ring import is_radical
from symstab.analysis.equilibria.quantities import Value
from symstab.analysis.groups import fresh
from symstab.analysis.local.conditions import Stability
from symstab.document import (
    DETERMINANT,
    DISCRIMINANT,
    RETURN_TIME,
    TRACE,
    Block,
    Display,
    Inline,
    Math,
    Notation,
    Paragraph,
)
from symstab.model.kinds import FlowKind, Kind, MapKind
from symstab.model.system import System
from symstab.narrative.glossary import length_of
from symstab.narrative.kinds import MAP_WORDS
from symstab.narrative.named_entries import displays
from symstab.narrative.phrases import MAX_SHOWN_COST, FormulaWriter, polynomial, shown_forms, shown_matrix
from symstab.wording import listed

_MAX_COST_AFTER_NAMES = 24


def is_planar(stability: Stability) -> bool:
    return stability.raw.rows == 2 and stability.branch.interior and not stability.neutral


class PlanarFlow:
    lead = "It is stable exactly when "

    def coefficients(self, stability: Stability, writer: FormulaWriter, named: bool) -> Iterator[Block]:
        yield Paragraph("Its trace and determinant are")
        (own, cross), (back, rest) = shown_matrix(stability.entries, stability, writer).tolist()
        trace, det = (_forms(value, stability, writer, named) for value in (stability.trace, stability.det))
        if named:
            trace, det = [stability.named.matrix.trace(), *trace], [determinant(stability.named.matrix.tolist()), *det]
        elif 0 in (own, rest) and cost(cross * back) <= 5:
            det.insert(0, -cross * back)
        yield from displays([writer.chain(TRACE, *trace), writer.chain(DETERMINANT, *det)])

    def rule(self, system: System) -> tuple[Inline, ...]:
        return Math(TRACE, "<", sp.S.Zero), " and ", Math(DETERMINANT, ">", sp.S.Zero)

    def open_rule(self, is_open: Sequence[bool]) -> tuple[Inline, ...]:
        """The rule, less the tests that always pass."""
        tests = Math(TRACE, "<", sp.S.Zero), Math(DETERMINANT, ">", sp.S.Zero)
        return tuple(listed(compress(tests, is_open)))

    def names(self, system: System) -> list[sp.Symbol]:
        """Of the characteristic polynomial's coefficients. The trace and determinant need none."""
        return []

    def approach(self, stability: Stability, writer: FormulaWriter, named: bool, word: str) -> Iterator[Block]:
        """Oscillation, unless the `word` for its type has settled that."""
        if word:
            return
        assert stability.discriminant is not None
        if named or length_of(writer.math(stability.discriminant.starred)) > MAX_SHOWN_COST // 2:
            yield Paragraph("Nearby orbits spiral where ", Math(DISCRIMINANT, "<", sp.S.Zero), ".")
            return
        shortest = min(shown_forms(stability.discriminant, stability, writer), key=cost)
        yield Paragraph("Nearby orbits spiral where the discriminant is negative:")
        yield Display(writer.chain(DISCRIMINANT, shortest))


class PlanarMap:
    lead = "Both roots lie inside the unit circle exactly when "

    def coefficients(self, stability: Stability, writer: FormulaWriter, named: bool) -> Iterator[Block]:
        names = _quadratic_names(stability.system)
        equation = Math(polynomial(writer.eigenvalue, names), "=", sp.S.Zero)
        yield Paragraph("The characteristic equation is ", equation, ", with")
        forms = [_forms(value, stability, writer, named) for value in stability.charpoly]
        if named:
            forms = [[first, *rest] for first, rest in zip(stability.named.characteristic((0, 1)), forms, strict=True)]
        yield from displays(writer.chain(name, *each) for name, each in zip(names, forms, strict=True))

    def rule(self, system: System) -> tuple[Inline, ...]:
        b, c = _quadratic_names(system)
        return (Math(sp.Abs(b), "<", 1 + c, "<", sp.Integer(2)),)

    def open_rule(self, is_open: Sequence[bool]) -> tuple[Inline, ...]:
        """The whole rule, which is one chain."""
        return MAP_WORDS.planar_criterion

    def names(self, system: System) -> list[sp.Symbol]:
        return _quadratic_names(system)

    def approach(self, stability: Stability, writer: FormulaWriter, named: bool, word: str) -> Iterator[Block]:
        """Oscillation and return time."""
        b, c = _quadratic_names(stability.system)
        (rho,) = fresh(stability.system, "rho", "varrho", "s")
        modulus = Notation("|#1|", "|{#}_1|", (writer.eigenvalue,))
        larger = Notation("(|#| + sqrt(#))/2", r"(|#| + \sqrt{#})/2", (b, b**2 - 4 * c))
        time = Notation("1/(1 - |#1|)", r"\frac{1}{1 - |{#}_1|}", (writer.eigenvalue,))
        is_complex = "The roots are complex where ", Math(b**2, "<", 4 * c), ", and the larger modulus is then "
        either = *is_complex, Math(modulus, "=", sp.sqrt(c)), "; otherwise it is ", Math(larger)
        known = (
            "Where it is stable, the larger modulus is ",
            Math(modulus, "=", larger if word == "node" else sp.sqrt(c)),
        )
        yield Paragraph(
            *(known if word else either),
            ". The return time is ",
            Math(RETURN_TIME, "=", time),
            ". It is below ",
            Math(1 / (1 - rho)),
            " exactly when both roots lie within ",
            Math(rho),
            " of the origin, so its contours are the edges of",
        )
        yield Display(Math(sp.Abs(b), "<", (rho**2 + c) / rho, "<", 2 * rho))


def planar_steps(kind: Kind) -> PlanarFlow | PlanarMap:
    match kind:
        case FlowKind():
            return PlanarFlow()
        case MapKind():
            return PlanarMap()
        case _:
            assert_never(kind)


def _forms(value: Value, stability: Stability, writer: FormulaWriter, named: bool) -> list[sp.Expr]:
    """Those worth showing, which after a form in the entries' names only a short one is."""
    forms = [] if named and value.is_kept else shown_forms(value, stability, writer)
    if named:
        return [form for form in forms if cost(form) <= _MAX_COST_AFTER_NAMES][-1:]
    if forms[1:] and cost(forms[1]) > cost(forms[0]) and any(map(is_radical, forms[1].atoms(sp.Pow))):
        return forms[:1]
    return forms if sum(map(cost, forms)) <= MAX_SHOWN_COST else [min(forms, key=cost)]


def _quadratic_names(system: System) -> list[sp.Symbol]:
    """b and c, as Beddington et al. (1976) call them, unless the model has its own."""
    names = [*fresh(system, "b"), *fresh(system, "c")]
    return names if [name.name for name in names] == ["b", "c"] else fresh(system, "a", "c", "p", "A", numbered=2)
