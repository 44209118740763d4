"""Reading models, claims, expressions and numbers. Nothing that is read is ever executed."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike
from pathlib import Path

import sympy as sp

from symstab.errors import InputError, Place
from symstab.model.building import expression
from symstab.model.draft import check_claim
from symstab.model.language import claim_of, system_of
from symstab.model.limits import MAX_CHARACTERS
from symstab.model.models import Model
from symstab.model.scope import Scope
from symstab.model.spelling import file_text, lines_of
from symstab.model.statements import KEYWORD, keyword_statement, plain_statements, trimmed
from symstab.model.system import Claim, System
from symstab.model.tokens import lex


def parse(text: str, *, source: str = "<model>") -> Model:
    """The model that `text` states, in the model language or in LaTeX."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"The model is longer than the limit of {MAX_CHARACTERS:,} characters.", "Split it up.")
    return Model._of(system_of(plain_statements(lines_of(text, source)), source))


def read(path: str | PathLike[str]) -> Model:
    """The model in a file, whose extension tells its format."""
    return parse(file_text(Path(path)), source=str(path))


def parse_claim(model: Model, text: str) -> Claim:
    line = Place("<claim>", 1, 0, "claim " + text)
    match = KEYWORD.match(line.text)
    assert match
    statement, start = keyword_statement(line, match)
    claim = claim_of(replace(statement, tokens=trimmed(lex(line, start))), Scope.of(model._system))
    check_claim(model._system, claim)
    return claim


def parse_expression(text: str, system: System | None = None) -> sp.Expr:
    return expression(trimmed(lex(Place("<expression>", 1, 0, text))), Scope.of(system) if system else Scope(), "claim")


def parse_number(text: str) -> sp.Expr:
    value = parse_expression(text) if text.strip() else None
    if value is None or not value.is_number:
        raise InputError(f"{text!r} is not a number.", "Write one such as 0.25, 1/3 or 2e-3.")
    return value
