"""`derive`, which joins the symbolic analysis, its optional sections and the numeric example."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from symstab.analysis import scaling
from symstab.analysis.derivation import Addition, Analysis, Derivation, Extra
from symstab.budget import DEFAULT_TIME_LIMIT
from symstab.errors import InputError, suggestion
from symstab.model.models import Model


def _scaling(analysis: Analysis) -> Addition:
    return Addition(scaling.blocks(analysis.system))


_ALWAYS: tuple[Extra, ...] = ()
_BY_NAME = {"scaling": Extra("scaling", "Dimensionless form", _scaling)}


def derive(
    model: Model,
    values: Mapping[Any, Any] | None = None,
    *,
    sections: Iterable[str] = (),
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Derivation:
    """The equilibria of `model`, their Jacobians, and the conditions for their feasibility and stability.

    `values` adds a worked numeric example, and `sections` names further sections. When `time_limit` seconds
    have passed, the result holds what was derived so far and says what is missing.
    """
    extras = [*_ALWAYS, *map(_section, dict.fromkeys([sections] if isinstance(sections, str) else sections))]
    if values is not None:
        extras.append(_example(model, values, time_limit))
    return Derivation(model, extras, time_limit)


def _section(name: str) -> Extra:
    if name not in _BY_NAME:
        raise InputError(
            f"There is no section {name!r}.", f"{suggestion(name, _BY_NAME)}The sections are {', '.join(_BY_NAME)}."
        )
    return _BY_NAME[name]


def _example(model: Model, values: Mapping[Any, Any], time_limit: float | None) -> Extra:
    from symstab.numeric.evaluate import evaluate
    from symstab.numeric.evaluate_document import evaluation_blocks, values_blocks

    evaluation = evaluate(model, values, time_limit=time_limit)  # first, so that a bad value is refused at once
    blocks = (*values_blocks(evaluation._settings), *evaluation_blocks(evaluation))
    return Extra("example", "A worked example", lambda _: Addition(blocks, evaluation.as_dict()))
