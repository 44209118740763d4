"""The one grammar of expressions and conditions. The model language, LaTeX and XPPAUT all feed it tokens."""

from __future__ import annotations

import io
import pickle
import sys
import threading
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import lark

from symstab.errors import InputError
from symstab.model.io.language.lexer import Token, Tokens

_GRAMMAR = r"""
?start: equivalence
?equivalence: implication (IFF implication)*
?implication: disjunction (IMPLIES implication)?
?disjunction: conjunction (OR conjunction)*
?conjunction: negation (AND negation)*
?negation: NOT negation | relation
?relation: sum (RELATION sum)*
?sum: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: SIGN signed | juxtaposition
?juxtaposition: power+
?power: atom (POWER exponent)? | PREFIX power -> prefixed
?exponent: SIGN exponent -> signed | power
?atom: NUMBER | NAME | group | FUNCTION group -> call
group: OPEN equivalence (COMMA equivalence)* CLOSE

%declare IFF IMPLIES OR AND NOT RELATION SIGN TIMES POWER PREFIX FUNCTION NUMBER NAME OPEN COMMA CLOSE
"""

Node = Any  # a lark.Tree, or a lark.Token whose value is a Token


class _Given(lark.lexer.Lexer):
    """Hands the parser tokens that were cut beforehand."""

    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, tokens: Any) -> Iterator[lark.Token]:  # type: ignore[override]
        for index, token in enumerate(tokens):
            wrapped = lark.Token(token.kind, token.text, start_pos=index)
            wrapped.value = token
            yield wrapped


@cache
def _parser() -> lark.Lark:
    """Its tables take 40 ms to make, so they are kept beside the bytecode if that folder can be written."""
    name = f"grammar.{zlib.crc32(_GRAMMAR.encode())}.{lark.__version__}.{sys.implementation.cache_tag}.tables"
    kept = Path(__file__).with_name("__pycache__") / name
    with suppress(OSError, EOFError, pickle.UnpicklingError), kept.open("rb") as tables:
        return lark.Lark.load(tables)
    parser, stream = lark.Lark(_GRAMMAR, parser="lalr", lexer=_Given), io.BytesIO()
    parser.save(stream)
    with suppress(OSError):  # by way of a file of its own, or two processes could mix their tables
        own = kept.with_suffix(f".{threading.get_native_id()}")
        own.write_bytes(stream.getvalue())
        own.replace(kept)
    return parser


def tree_of(tokens: Tokens) -> Node:
    try:
        return _parser().parse(tokens)
    except lark.UnexpectedToken as error:
        if error.token.type == "$END":
            raise tokens[-1].error(f"The line ends after {tokens[-1].text}.", "Complete the expression.") from None
        raise _unexpected(tokens, error.token.start_pos or 0) from None


def _unexpected(tokens: Tokens, index: int) -> InputError:
    token = tokens[index]
    if token.kind == "COMMA":
        return decimal_comma(tokens) or token.error("A comma cannot stand here.", "Give one expression.")
    after = f" after {tokens[index - 1].text}" if index else " at the start"
    return token.error(f"{token.text} cannot stand{after}.", "Add the missing name or number, or remove it.")


def decimal_comma(tokens: Tokens) -> InputError | None:
    """The error for the first comma that stands between digits, if there is one."""
    for whole, comma, rest in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if (whole.kind, comma.kind, rest.kind) == ("NUMBER", "COMMA", "NUMBER") and not (comma.spaced or rest.spaced):
            thousands = f", or {whole.text}{rest.text} if it separates thousands" * (len(rest.text) == 3)
            cause = f"{whole.text},{rest.text} has a decimal comma."
            return comma.error(cause, f"Write {whole.text}.{rest.text}{thousands}.")
    return None


def rule_of(node: Node) -> str:
    return str(node.data if isinstance(node, lark.Tree) else node.type)


def leaves(node: Node) -> list[Token]:
    found, stack = [], [node]
    while stack:
        top = stack.pop()
        if isinstance(top, lark.Tree):
            stack += reversed(top.children)
        else:
            found.append(top.value)
    return found


def first(node: Node) -> Token:
    while isinstance(node, lark.Tree):
        node = node.children[0]
    return node.value
