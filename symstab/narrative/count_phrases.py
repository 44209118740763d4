"""The names and phrases that the statement of a count shares with its proof."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

import sympy as sp

from symstab.algebra.collect import cost
from symstab.algebra.inequalities import size
from symstab.algebra.isolate_parameter import phrase
from symstab.algebra.roots.descartes import discriminant, substitution
from symstab.algebra.sign_formulas import TRUE, Formula, atoms, map_values, to_sympy
from symstab.analysis.assumptions import assumed_facts, preferred_parameters
from symstab.analysis.counting.records import Argument, Count, Interval, Outcome, most_of
from symstab.analysis.groups import fresh
from symstab.document import Block, Display, Math, Notation, Paragraph
from symstab.narrative.glossary import length_of
from symstab.narrative.phrases import FormulaWriter
from symstab.narrative.polynomials import coefficient_names, definitions, function_at, shown_coefficients
from symstab.narrative.reasons import Words
from symstab.narrative.statement import Subject
from symstab.wording import listed

MAX_STATED_COST = 50
_MAX_INLINE_COST = 10
_MAX_STATED_ATOMS = 4
_NUMBERS = ("none", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def how_many(least: float, most: float | None) -> str:
    def word(number: float) -> str:
        return _NUMBERS[int(number)] if number < len(_NUMBERS) else str(int(number))

    if least == math.inf:
        return "a continuum"
    if most is None or most == math.inf:
        return f"at least {word(least)}" if least else "any number"
    if least == most:
        return f"exactly {word(most)}" if most else "none"
    if not least:
        return f"at most {word(most)}"
    return f"{word(least)} or {word(most)}" if most == least + 1 else f"from {word(least)} to {word(most)}"


def there_are(least: float, most: float | None) -> str:
    is_unbounded = most in (None, math.inf)
    verb = "is" if is_unbounded or most in (0, 1) else "are"
    return f"there {verb} {how_many(least, most)}"


def cases_in_words(
    outcomes: Sequence[Outcome],
    condition: Callable[[Formula], Words],
    surely: Callable[[float, float | None], str] = there_are,
    at_most: Callable[[float], str] = lambda most: there_are(0, most),
    apart: Sequence[Outcome] = (),
) -> Iterator[Block]:
    """A sentence for each number of roots, with the cases that give it. Those `apart` are stated though unsure."""
    sure = [each for each in outcomes if each.least or each in apart]
    sure.sort(key=lambda each: (each.least or math.inf, most_of([each]), size(each.condition)))
    for (least, most), group in groupby(sure, lambda each: (each.least, each.most)):
        options = [
            part for each in group if each.condition != TRUE for part in ("; or if ", *condition(each.condition))
        ]
        yield Paragraph(surely(least, most).capitalize(), *([" if ", *options[1:]] if options else []), ".")
    if rest := [each for each in outcomes if each not in sure]:
        words = at_most(most_of(rest))
        yield Paragraph(f"Otherwise {words}." if sure else f"{words.capitalize()}.")


def stating(lead: Words, formula: Math) -> Iterator[Block]:
    """A sentence that ends with the formula, which is displayed if it is long."""
    if length_of(formula) <= _MAX_INLINE_COST:
        yield Paragraph(*lead, " ", formula, ".")
    else:
        yield Paragraph(*lead)
        yield Display(formula)


class CountWriter:
    def __init__(self, subject: Subject, count: Count) -> None:
        self.subject, self.account, self.count, self.system = subject, subject.account, count, subject.writer.system
        self.facts, self.x = assumed_facts(self.system), count.equation.unknown
        self.writer = FormulaWriter.unconditional(self.system)
        (self.discriminant,) = fresh(self.system, "Delta", "D", "Theta")
        self._conditions: dict[Formula, Math] = {}
        self.sure = sorted(
            (each for each in count.outcomes if each.least), key=lambda each: (each.least, most_of([each]))
        )
        # Otherwise the cases are stated in the names of the coefficients.
        self.in_parameters = all(self.is_short(each.condition) for each in self.sure) and not self._repeats_itself()

    @property
    def states_slope(self) -> bool:
        """Whether the proposition tells the roots apart by the equation's slope."""
        return bool(self.count.unstable_slope) and self.count.most not in (0, 1)

    def _repeats_itself(self) -> bool:
        """Whether one long formula, the discriminant, would be printed once for each of its signs."""
        uses = Counter(atom.value for each in self.sure for atom in set(atoms(each.condition)))
        return any(times > 2 and cost(value) > _MAX_INLINE_COST for value, times in uses.items())

    def condition(self, condition: Formula) -> Math:
        if condition not in self._conditions:
            stated = phrase(condition, self.facts, preferred_parameters(self.system))
            self._conditions[condition] = self.writer.math(self.writer.abbreviate.condition(stated))
        return self._conditions[condition]

    def is_short(self, condition: Formula, limit: int = MAX_STATED_COST) -> bool:
        is_plain = size(condition) <= 2 * limit and len(list(atoms(condition))) <= _MAX_STATED_ATOMS
        return is_plain and length_of(self.condition(condition)) <= limit

    def function(self, argument: sp.Expr | None = None, order: int = 0) -> sp.Expr:
        return function_at(self.system, self.x if argument is None else argument, order)

    def names(self, argument: Argument) -> list[sp.Symbol]:
        mapped = [each for each in self.count.arguments if each.is_mapped]
        family = 1 + mapped.index(argument) if argument.is_mapped else 0
        return coefficient_names(self.system, self.count.equation.degree or 0, family)

    def values(self, argument: Argument) -> Sequence[sp.Expr]:
        return argument.signs.coefficients if argument.signs else self.count.equation.coefficients

    def in_names(self, condition: Formula, argument: Argument) -> Words:
        """A conjunction of the signs of coefficients and of the discriminant."""
        values = self.values(argument)
        names = dict(zip(values, self.names(argument), strict=True))
        names |= {discriminant(values): self.discriminant} if len(values) in (3, 4) else {}
        return tuple(listed(Math(to_sympy(map_values(atom, names.__getitem__))) for atom in atoms(condition)))

    def span(self, interval: Interval) -> Math:
        """For one that has an end."""
        x, low, high = self.x, interval.low, interval.high
        if high is sp.oo:
            return self.writer.math(x, ">", low)
        return self.writer.math(x, "<", high) if low is -sp.oo else self.writer.math(low, "<", x, "<", high)

    def mapping(self, argument: Argument) -> Iterator[Block]:
        """The polynomial on the half-line."""
        (t,), interval = fresh(self.system, "t", "tau", "theta", "zeta"), argument.interval
        names, values = self.names(argument), self.values(argument)
        mapped = self.function(substitution(interval.low, interval.high, t))
        if interval.low is not -sp.oo and interval.high is not sp.oo:
            mapped *= (1 + t) ** (len(values) - 1)
        stem = names[0].name[:-1]
        name, power = Math(Notation(f"{stem}j", f"{stem}_j")), Math(Notation("#^j", "{#}^j", (t,)))
        yield Paragraph(
            *("Let ", name, " be the coefficient of ", power, " in ", self.writer.math(mapped)),
            *(", where ", Math(t, ">", sp.S.Zero), " covers the interval"),
            *(["."] if self.in_parameters else [" ", self.span(interval), "."]),
        )
        if shown := shown_coefficients(values, self.writer):
            yield Paragraph("Then" if len(shown) == len(values) else "In particular")
            yield definitions(names, shown, self.writer)
