"""Ties a worked example to its derivation: each row has its equilibrium's name, and each figure a number."""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from symstab.analysis.findings import DerivationRecord
from symstab.analysis.records import Branch
from symstab.document import Block, Figure, Strong, Table, Text, inlines
from symstab.narrative.phrases import title_of

Values = Mapping[sp.Symbol, sp.Expr]

_TOLERANCE = 1e-7
_NUDGE = 1e-4


def tied(blocks: Sequence[Block], example: Any, record: DerivationRecord) -> Iterator[Block]:
    """The first table of `blocks` has a row for each of the `example`'s equilibria, if it has any."""
    names = [_name(each.point, example.settings.scalars, record) for each in example.equilibria]
    figures = 0
    for block in blocks:
        if isinstance(block, Table) and any(names):
            yield Table(("", *block.header), tuple((name, *row) for name, row in zip(names, block.rows, strict=True)))
            names = []
        elif isinstance(block, Figure):
            figures += 1
            yield replace(block, caption=(Strong(f"Figure {figures}."), " ", *inlines(block.caption)))
        else:
            yield block


def _name(point: Mapping[Any, float], parameters: Mapping[Any, Any], record: DerivationRecord) -> Text:
    """Empty unless just one branch holds the point. A closed form comes first, since it solves the equations too."""
    given = {str(name): sp.Float(value) for name, value in (*parameters.items(), *point.items())}
    values = {x: given[x.name] for x in (*record.system.parameters, *record.system.variables) if x.name in given}
    holding = [(n, found.branch) for n, found in enumerate(record.findings, 1) if _holds(found.branch, values)]
    numbers = [n for n, branch in holding if not branch.where] or [n for n, _ in holding]
    return title_of(numbers[0], record.system) if len(numbers) == 1 else ""


def _holds(branch: Branch, values: Values) -> bool:
    if any((value == 0) != values[x].is_zero for x, value in branch.point.items()):
        return False
    nudged = {**values, **{x: values[x] * (1 + _NUDGE * k**0.5) for k, x in enumerate(branch.unknowns, 1)}}
    return all(
        cmath.isclose(_number(value, values), _number(x, values), rel_tol=_TOLERANCE)
        for x, value in branch.point.items()
    ) and all(abs(_number(side, values)) <= abs(_number(side, nudged)) / 100 for side in branch.where)


def _number(expr: sp.Expr, values: Values) -> complex:
    """Not a number where it has no value, as with a function that is left unspecified."""
    with suppress(TypeError, OverflowError):
        return complex(expr.xreplace(values))
    return cmath.nan
