"""What the text and LaTeX printers share: the walk over an expression, and where brackets are needed."""

from __future__ import annotations

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from decimal import Decimal
from enum import IntEnum
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self

import sympy as sp
from sympy.core.function import AppliedUndef

from symstab.document import Math, Notation
from symstab.model.family_nodes import Node
from symstab.report.math.numerals import as_decimal, digits_and_exponent, rounded, to_places
from symstab.report.math.term_order import Term, terms_of
from symstab.symbols import Applied, ComplexRoot, Delayed, Diff, Lim, Rounds, Said, Starred, from_derivatives


class Binding(IntEnum):
    """How tightly a printed piece holds together."""

    IMPLICATION = 0
    CONNECTIVE = 1
    RELATION = 2
    SUM = 3
    PRODUCT = 4
    POWER = 5
    ATOM = 6


class Piece(NamedTuple):
    text: str
    binding: Binding = Binding.ATOM


_RISING, _FALLING = {"<", "<="}, {">", ">="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


class Printer(ABC):
    operators: ClassVar[dict[str, str]]
    constants: ClassVar[dict[Any, str]]
    positive: frozenset[sp.Expr] = frozenset()  # the sums that are to be printed this way round

    def knowing(self, positive: frozenset[sp.Expr]) -> Self:
        printer = copy(self)
        printer.positive = positive
        return printer

    def show(self, thing: Any) -> str:
        return self.piece(thing).text

    def piece(self, thing: Any) -> Piece:
        if isinstance(thing, Piece):
            return thing
        if isinstance(thing, Math):
            printer = self.knowing(thing.positive) if thing.positive else self
            return Piece("".join(printer._math_term(term, thing) for term in thing.terms).strip(), Binding.IMPLICATION)
        if isinstance(thing, Notation):
            return Piece(self.notation(thing))
        if isinstance(thing, sp.MatrixBase):
            return Piece(self.matrix([[self.show(entry) for entry in row] for row in thing.tolist()]))
        if isinstance(thing, tuple | list | sp.Tuple):
            return Piece(self.parenthesised(self.listed(thing)))
        if not isinstance(thing, sp.Basic):
            return self._python_value(thing)
        if isinstance(thing, sp.logic.boolalg.Boolean) and not thing.is_Atom:
            return self._condition(thing)
        return self._expression(thing)

    def held(self, thing: Any, binding: Binding) -> str:
        """`thing`, in brackets unless it binds at least this tightly."""
        piece = self.piece(thing)
        return piece.text if piece.binding >= binding else self.bracketed(piece.text)

    def parenthesised(self, text: str) -> str:
        """In round brackets whatever is inside, as a point or the arguments of a user's function are."""
        return self.bracketed(text)

    def exponent(self, exponent: sp.Expr) -> Piece:
        """A root of low order keeps its fraction."""
        if exponent.is_Rational and 1 < exponent.q < 10 and abs(exponent.p) < 100:
            return Piece(f"{exponent.p}/{exponent.q}", Binding.SUM)
        return self.piece(exponent)

    def listed(self, things: Iterable[Any]) -> str:
        return ", ".join(map(self.show, things))

    def _math_term(self, term: Any, whole: Math) -> str:
        if isinstance(term, str):
            return self.operators[term] if term in self.operators else self.words(term)
        return self.held(term, Binding.CONNECTIVE) if len(whole.terms) > 1 else self.show(term)

    def _python_value(self, value: Any) -> Piece:
        if isinstance(value, bool):
            return self.piece(sp.true if value else sp.false)
        if isinstance(value, numbers.Rational):
            return self.piece(sp.Rational(int(value.numerator), int(value.denominator)))
        if not isinstance(value, numbers.Complex):
            return Piece(self.words(str(value)))
        value = complex(value)
        if value.imag:
            imaginary = self.times([self.show(abs(value.imag)), self.constants[sp.I]])
            signs = (f"{self.show(value.real)} {s} " if value.real else s.strip("+") for s in "+-")
            return Piece(list(signs)[value.imag < 0] + imaginary, Binding.SUM)
        return (
            self.decimal(rounded(value.real + 0.0)) if math.isfinite(value.real) else self.piece(sp.Float(value.real))
        )

    def _expression(self, expr: sp.Basic) -> Piece:
        if expr.is_Symbol:
            return self.symbol(expr)
        if expr.is_Atom and expr in self.constants:
            return Piece(self.constants[expr], Binding.SUM if expr is sp.S.NegativeInfinity else Binding.ATOM)
        if expr.is_Pow and expr.exp.is_even and self.positive and expr.base.is_Add and -expr.base in self.positive:
            expr = sp.Pow(-expr.base, expr.exp, evaluate=False)
        if expr.is_Pow and not (expr.exp.is_Rational and expr.exp.p < 0):
            return self.root(expr.base) if expr.exp == sp.S.Half else self.power(expr.base, expr.exp)
        if expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Rational or expr.is_Float:
            return self._sum(terms_of(expr, self.positive))
        if isinstance(expr, Applied):
            return self.applied(expr)
        if isinstance(expr, Node):
            return self.node(expr)
        if isinstance(expr, AppliedUndef | sp.Derivative | sp.Subs):
            return self.piece(from_derivatives(expr))
        if isinstance(expr, Diff):
            order, inner = 1, expr.args[0]
            while isinstance(inner, Diff) and inner.args[1] == expr.args[1]:
                order, inner = order + 1, inner.args[0]
            return self.derivative(inner, expr.args[1], order)
        if isinstance(expr, Delayed):
            return self.delayed(expr)
        if isinstance(expr, ComplexRoot):
            return self.root(expr.args[0])
        if isinstance(expr, Lim):
            return self.limit(*expr.args)
        if isinstance(expr, sp.Piecewise):
            return self.cases([tuple(pair.args) for pair in expr.args])
        if isinstance(expr, sp.CRootOf):
            return self.function("root", (expr.expr, sp.Integer(expr.index + 1)))
        return self.function(type(expr).__name__, _arguments(expr))

    def delayed(self, node: Delayed) -> Piece:
        moment = f"t - {self.held(node.lag, Binding.PRODUCT)}"
        return Piece(f"{self.held(node.variable, Binding.ATOM)}({moment})")

    def _sum(self, terms: list[Term]) -> Piece:
        pieces = [self._term(term, only=len(terms) == 1) for term in terms]
        if len(terms) == 1 and not terms[0].negative:
            return pieces[0]
        signed = "".join(f" {'+-'[term.negative]} {piece.text}" for term, piece in zip(terms, pieces, strict=True))
        return Piece("-" * terms[0].negative + signed[3:], Binding.SUM)

    def _term(self, term: Term, only: bool = True) -> Piece:
        number, above, below = term.coefficient, list(term.above), list(term.below)
        decimal = as_decimal(number, alone=only and not (above or below))
        if decimal is None:
            below.insert(0, as_decimal(sp.Integer(number.q), alone=True))
            decimal = as_decimal(sp.Integer(number.p), alone=True)
        if decimal != 1 or not above:
            above.insert(0, decimal)
        return self.fraction(above, below) if below else self.product(above)

    def product(self, factors: Sequence[Any]) -> Piece:
        pieces = [self.decimal(f) if isinstance(f, Decimal) else self.piece(f) for f in factors]
        texts = [piece.text if piece.binding > Binding.SUM else self.bracketed(piece.text) for piece in pieces]
        if len(pieces) == 1:
            return pieces[0] if pieces[0].binding > Binding.SUM else Piece(texts[0])
        return Piece(self.times(texts), Binding.PRODUCT)

    def slashed(self, above: Sequence[Any], below: Sequence[Any]) -> Piece:
        top, bottom = self.product(above), self.product(below)
        divisor = bottom.text if bottom.binding > Binding.PRODUCT else self.bracketed(bottom.text)
        return Piece(f"{top.text}/{divisor}", Binding.PRODUCT)

    def decimal(self, number: Decimal) -> Piece:
        digits, exponent = digits_and_exponent(number)
        piece = self.scientific(digits, exponent) if exponent else Piece(digits)
        return Piece(piece.text, Binding.SUM) if number < 0 else piece

    def _condition(self, condition: Any) -> Piece:
        parts = condition.args
        if isinstance(condition, sp.Rel):
            return self._relation(condition)
        if isinstance(condition, Rounds):
            printed = self.decimal(to_places(*parts[1:])).text
            return Piece(self.show(parts[0]) + self.operators["~="] + printed, Binding.RELATION)
        if isinstance(condition, Said):
            return Piece(self.show(parts[0]) + self.bracketed(self.show(parts[1])))
        if isinstance(condition, sp.Not):
            return Piece(self.operators["not"] + self.held(parts[0], Binding.ATOM), Binding.RELATION)
        if isinstance(condition, sp.Implies | sp.Equivalent):
            arrow = self.operators["=>" if isinstance(condition, sp.Implies) else "<=>"]
            return Piece(arrow.join(self.held(part, Binding.CONNECTIVE) for part in parts), Binding.IMPLICATION)
        if not isinstance(condition, sp.And | sp.Or):
            return self.function(type(condition).__name__, parts)
        joined = isinstance(condition, sp.And)
        texts = [
            self._chain(run).text if run[1:] else self.held(run[0], Binding.RELATION)
            for run in (_chained(_conjuncts(condition)) if joined else [[part] for part in parts])
        ]
        word = self.operators["and" if joined else "or"]
        return Piece(word.join(texts), Binding.CONNECTIVE if texts[1:] else Binding.RELATION)

    def _relation(self, relation: sp.Rel) -> Piece:
        """Where turning brackets round has brought minus signs, a - b > 0 is a > b, and -a > 0 is a < 0."""
        is_turned = self.positive and relation.rel_op in _MIRRORED and relation.rhs == 0
        terms = terms_of(relation.lhs, self.positive) if is_turned else []
        if not (losses := [replace(term, negative=False) for term in terms if term.negative]):
            return self._chain([relation])
        gains = [term for term in terms if not term.negative]
        sides = (self._sum(side).text if side else "0" for side in ((gains, losses) if gains else (losses, gains)))
        operator = relation.rel_op if gains else _MIRRORED[relation.rel_op]
        return Piece(self.operators[operator].join(sides), Binding.RELATION)

    def _chain(self, links: Sequence[sp.Rel]) -> Piece:
        steps = (self.operators[link.rel_op.replace("==", "=")] + self.held(link.rhs, Binding.SUM) for link in links)
        return Piece(self.held(links[0].lhs, Binding.SUM) + "".join(steps), Binding.RELATION)

    def filled(self, template: str, parts: Sequence[Any]) -> str:
        """A Notation's template with each # replaced by the next part."""
        text, *rest = template.split("#")
        for part, after in zip(parts, rest, strict=False):
            shown = self.show(part)
            # Turning a bracket round may have given a product a minus.
            if text.endswith((" + ", " - ")) and shown.startswith("-") and getattr(part, "is_Mul", False):
                text, shown = text[:-2] + ("- " if text[-2] == "+" else "+ "), shown[1:].lstrip()
            text += shown + after
        return text

    @abstractmethod
    def words(self, text: str) -> str: ...
    @abstractmethod
    def symbol(self, name: sp.Symbol) -> Piece: ...
    @abstractmethod
    def bracketed(self, text: str) -> str: ...
    @abstractmethod
    def times(self, texts: Sequence[str]) -> str: ...
    @abstractmethod
    def fraction(self, above: Sequence[Any], below: Sequence[Any]) -> Piece: ...
    @abstractmethod
    def scientific(self, digits: str, exponent: int) -> Piece: ...
    @abstractmethod
    def power(self, base: sp.Expr, exponent: sp.Expr) -> Piece: ...
    @abstractmethod
    def root(self, radicand: sp.Expr) -> Piece: ...
    @abstractmethod
    def function(self, name: str, arguments: Sequence[Any]) -> Piece: ...
    @abstractmethod
    def applied(self, node: Applied) -> Piece: ...
    @abstractmethod
    def node(self, node: Node) -> Piece: ...
    @abstractmethod
    def derivative(self, expr: sp.Expr, x: sp.Symbol, order: int) -> Piece: ...
    @abstractmethod
    def limit(self, expr: sp.Expr, x: sp.Symbol, point: sp.Expr) -> Piece: ...
    @abstractmethod
    def cases(self, pieces: Sequence[tuple[Any, ...]]) -> Piece: ...
    @abstractmethod
    def matrix(self, rows: Sequence[Sequence[str]]) -> str: ...
    @abstractmethod
    def notation(self, notation: Notation) -> str: ...


def differentiated_names(node: Applied) -> list[tuple[sp.Symbol, int]] | None:
    """The variables of a partial derivative with their orders, if the arguments show what they are called."""
    taken = [(arg, order) for arg, order in zip(node.args, node.orders, strict=True) if order]
    general = all(arg.is_Symbol and not isinstance(arg, Starred) for arg in node.args)
    if not all((general or isinstance(x, Starred)) and sum(arg.has(x) for arg in node.args) == 1 for x, _ in taken):
        return None
    return [(sp.Symbol(x.name), order) for x, order in taken]


def _arguments(expr: sp.Basic) -> tuple[sp.Basic, ...]:
    if isinstance(expr, sp.Heaviside) and expr.args[1] == sp.S.Half:
        return expr.args[:1]
    return tuple(expr.args)


def _conjuncts(condition: Any) -> list[Any]:
    if not isinstance(condition, sp.And):
        return [condition]
    return [part for arg in condition.args for part in _conjuncts(arg)]


def _chained(conditions: list[Any]) -> list[list[Any]]:
    """The conditions in runs: a < x and x < b are one run. No relation is turned round to make it fit."""
    runs: list[list[Any]] = []
    for condition in conditions:
        before = next((run for run in runs if _is_chain([*run, condition])), [])
        after = next((run for run in runs if run is not before and _is_chain([*before, condition, *run])), [])
        runs = [run for run in runs if run is not before and run is not after] + [[*before, condition, *after]]
    return runs


def _is_chain(links: list[Any]) -> bool:
    operators = {getattr(link, "rel_op", None) for link in links}
    one_way = operators <= _RISING or operators <= _FALLING
    return one_way and all(left.rhs == right.lhs and not left.rhs.is_number for left, right in pairwise(links))
