"""The proposition on the endemic states, where the force of infection gives them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.normalise import tidy
from symstab.algebra.roots.descartes import DISCRIMINANT, RootCase, RootCount, discriminant
from symstab.algebra.sign_formulas import ANY, NEGATIVE, Formula, Sign, all_of, atoms, relation
from symstab.analysis.assumptions import assumed_facts
from symstab.analysis.compartments.endemic import Endemic
from symstab.analysis.compartments.outline import Outline
from symstab.analysis.counting.records import Outcome
from symstab.analysis.groups import fresh
from symstab.document import Block, Display, Inline, Math, Paragraph
from symstab.model.system import System
from symstab.narrative.compartments import number_of, outline_in
from symstab.narrative.count_phrases import cases_in_words, how_many, stating
from symstab.narrative.polynomials import by_powers, coefficient_names
from symstab.narrative.reasons import Words
from symstab.narrative.routes import packed
from symstab.narrative.statement import Remark, Subject
from symstab.symbols import star
from symstab.wording import listed

_ZERO, _ONE = sp.S.Zero, sp.S.One
_MAX_CLOSED_COST = 8  # of a coordinate in R0; a longer one is given in those before it
_MAX_TIDIED_COST = 40
_MAX_TIDIED_NAMES = 4


def endemic_remark(subject: Subject) -> Remark | None:
    outline, record, branch = outline_in(subject.record), subject.record, subject.found.branch
    interior = [each for each in record.equilibria.branches if each.interior]
    if outline is None or outline.endemic is None or interior != [branch] or branch.free or branch.feasible is sp.true:
        return None
    if outline.endemic.degree > 1 and not branch.where:  # then it is one root, which its formula singles out
        return None
    words = _EndemicWords(record.system, outline, outline.endemic)
    return words.unique() if outline.endemic.solved else words.roots(outline.roots)


class _EndemicWords:
    def __init__(self, system: System, outline: Outline, endemic: Endemic) -> None:
        self.system, self.outline, self.endemic, self.named = system, outline, endemic, number_of(outline)
        self.symbol = self.named.symbol if outline.power else endemic.number
        self.above = Math(self.symbol, ">", _ONE)
        self.coefficients = coefficient_names(system, endemic.degree)
        (self.discriminant,) = fresh(system, "Delta", "D", "Theta")
        self._names: dict[sp.Symbol, sp.Expr] = {}

    def _shortest(self, expr: sp.Expr) -> sp.Expr:
        """A name can hide that terms cancel, as k - gamma does if k is gamma + mu."""
        names = self.endemic.names
        if cost(expr) > _MAX_TIDIED_COST or not 0 < len(names.used_in(expr)) <= _MAX_TIDIED_NAMES:
            return expr
        return min(expr, names.shorten(tidy(names.put_in(expr), assumed_facts(self.system).ranges)), key=cost)

    def _shown(self, expr: sp.Expr) -> sp.Expr:
        short = self._shortest(expr)
        self._names |= self.endemic.names.used_in(short)
        number = self.symbol ** (self.outline.power or 1)
        return star(short.xreplace({self.endemic.number: number}), self.system.variables)

    def _equations(self, values: Mapping[sp.Symbol, sp.Expr]) -> list[Math]:
        return [Math(self._shown(x), "=", self._shown(value)) for x, value in values.items()]

    def _undefined(self) -> Iterator[Block]:
        """The definitions that the section on R0 has not given."""
        rows = [] if self.outline.power else self._equations({self.endemic.number: self.endemic.threshold})
        given = {*self.system.definitions, *self.named.names.meanings}
        if rows := rows + [Math(name, "=", meaning) for name, meaning in self._names.items() if name not in given]:
            yield from (Paragraph("with"), Display(*packed(rows)))

    def _proof(self, *argument: Inline) -> tuple[Block, ...]:
        opening = (
            "With the force of infection held fixed, the equilibrium conditions are linear in the variables, and their "
            "one solution is positive for any positive force. Putting it in the definition of "
        )
        return (Paragraph(opening, Math(self.endemic.force), *argument),)

    def unique(self) -> Remark:
        endemic = self.endemic
        values = {endemic.force: endemic.solved[endemic.force]}
        for x, value in endemic.stepwise.items():
            closed = endemic.solved.get(x)
            values[x] = closed if closed is not None and cost(closed) <= max(_MAX_CLOSED_COST, cost(value)) else value
        place, forces = self._equations(values), self._equations(endemic.definitions)
        # The value of the force comes before its definition, since the summary repeats the first that it meets.
        statement = (
            Paragraph("The endemic state has"),
            Display(*packed(place)),
            *self._undefined(),
            Paragraph("Here ", *listed(forces), " are the forces" if forces[1:] else " is the force", " of infection."),
            Paragraph("The state exists if and only if ", self.above, ", and is then unique."),
        )
        argument = " leaves an equation of first degree, whose root is positive exactly when "
        return Remark(statement, (self.above,), self._proof(argument, self.above, "."))

    def roots(self, count: RootCount | None) -> Remark:
        endemic, names = self.endemic, self.coefficients
        place, forces = self._equations(endemic.stepwise), self._equations(endemic.definitions)
        coefficients = self._equations(dict(zip(names[::-1], endemic.coefficients[::-1], strict=True)))
        statement = (
            Paragraph("In terms of the force", "s" * (len(forces) > 1), " of infection ", *listed(forces), ","),
            Display(*packed(place)),
            *self._undefined(),
            Paragraph("There is one endemic state for each positive root ", Math(endemic.force), " of"),
            Display(
                Math(by_powers(endemic.force, names, endemic.coefficients), "=", _ZERO), *coefficients, label="force"
            ),
            *(self._numbers(count) if count else ()),
        )
        cell = self._cell(count) if count else ("at each positive root",)
        return Remark(statement, cell, self._proof(" leaves the polynomial.", *(self._reason(count) if count else ())))

    def _condition(self, case: RootCase) -> Formula:
        named = {DISCRIMINANT: self.discriminant, **dict(enumerate(self.coefficients))}
        return all_of(Sign(named[k], signs) for k, signs in case.conditions)

    def _in_words(self, condition: Formula) -> Words:
        """The constant term has the sign of 1 - R0, and is stated so."""
        relations = (
            relation(self.symbol, frozenset(-sign for sign in atom.allowed), _ONE)
            if atom.value == self.coefficients[0]
            else relation(atom.value, atom.allowed)
            for atom in atoms(condition)
        )
        return tuple(listed(map(Math, relations)))

    def _numbers(self, count: RootCount) -> Iterator[Block]:
        outcomes = [Outcome(self._condition(case), case.least, case.most) for case in count.cases]
        yield from cases_in_words(outcomes, self._in_words)
        if any(k == DISCRIMINANT for case in count.cases if case.least for k, _ in case.conditions):
            yield from stating(("Here",), Math(self.discriminant, "=", discriminant(self.coefficients)))

    def _cell(self, count: RootCount) -> Words:
        above, others = (
            [case for case in count.cases if dict(case.conditions).get(0, count.signs[0]) & side]
            for side in (NEGATIVE, ANY - NEGATIVE)
        )
        if not (above and all(case.least for case in above)):
            return (how_many(0, count.most),)
        number = how_many(min(case.least for case in above), max(case.most for case in above))
        if most := max((case.most for case in others), default=0):
            return f"{number} if ", self.above, f"; else {how_many(0, most)}"
        return (self.above,) if count.most == 1 else (self.above, f"; then {number}")

    def _reason(self, count: RootCount) -> Iterator[Inline]:
        names = self.coefficients
        known = [Sign(name, signs) for name, signs in zip(names[1:], count.signs[1:], strict=True) if signs != ANY]
        yield from (" Here ", *((*self._in_words(all_of(known)), ", and ") if known else ()))
        yield from (Math(names[0]), " has the sign of ", Math(1 - self.symbol), ".")
        for link in count.links:
            given = self._in_words(self._condition(RootCase(link.conditions, 0, 0)))
            follows = self._in_words(Sign(names[link.power], link.signs))
            yield from (" If ", *given, " then ", *follows, " (proved by machine).")
        if count.is_restrained:
            yield " It was proved by machine that the coefficients cannot alternate more often than the count allows."
        is_exact = any(k == DISCRIMINANT for case in count.cases for k, _ in case.conditions)
        yield f" Descartes' rule of signs{', with the discriminant,' * is_exact} gives the number of roots."
