"""`derive`, which joins the symbolic analysis, its optional sections and the numeric example."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from symstab.analysis.accounts.account import accounts_of
from symstab.analysis.compartments.accumulators import SetAside, accumulators, is_hidden, without_accumulators
from symstab.analysis.compartments.recognition import has_stages
from symstab.analysis.derivation import Derivation
from symstab.analysis.driver import Analysis, Extra, run_derivation
from symstab.analysis.ecology.response_measures import measures_json, responses_in
from symstab.analysis.equilibria.search import find_equilibria
from symstab.analysis.fates.fate import fate_of
from symstab.analysis.findings import ACCOUNTS, FATES, Addition
from symstab.analysis.global_stability.certificates import global_stability
from symstab.budget import DEFAULT_TIME_LIMIT, check_time_limit
from symstab.errors import InputError, suggestion
from symstab.model.models import Model, require_model
from symstab.model.sizing import sized
from symstab.result import Result


def _responses(analysis: Analysis) -> Addition | None:
    try:
        found = list(responses_in(analysis.system))
    except InputError as error:
        return Addition(refusal=error.cause)
    return Addition(found, list(map(measures_json, found))) if found else None


def _global(analysis: Analysis) -> Addition | None:
    found = (global_stability(stability) for branch, stability in analysis.stabilities.items() if branch.interior)
    return next((Addition(each, each.as_dict()) for each in found if each), None)


def _accounts(analysis: Analysis) -> Addition:
    return Addition(accounts_of(analysis.system, analysis.equilibria.branches, analysis.stabilities))


def _fates(analysis: Analysis) -> Addition:
    return Addition({branch: fate_of(stability) for branch, stability in analysis.stabilities.items()})


def _section_of(result: Result) -> Addition:
    return Addition(result, result.as_dict())


def _thresholds(analysis: Analysis) -> Addition:
    from symstab.analysis.thresholds.result import thresholds_at

    result = thresholds_at(analysis.model, analysis.equilibria)
    return _section_of(result)


def _invasion(analysis: Analysis) -> Addition:
    from symstab.analysis.ecology.invasion import invasion_at

    result = invasion_at(analysis.model, analysis.equilibria)
    return _section_of(result)


def _survey(analysis: Analysis) -> Addition:
    from symstab.analysis.global_stability.survey import survey

    found = survey(analysis.system, analysis.stabilities)
    return Addition(found, found.as_dict())


def _scaling(analysis: Analysis) -> Addition:
    from symstab.analysis.scaling.reduction import reduce_by_scaling
    from symstab.analysis.scaling.result import Scaling

    return Addition(Scaling(analysis.model, reduce_by_scaling(analysis.system)))


_ALWAYS = (
    Extra(ACCOUNTS, "Counts and reasons", _accounts),
    Extra(FATES, "Types", _fates),
    Extra("responses", "The functional response", _responses),
    Extra("global", "Beyond linearisation", _global),
)
_BY_NAME = {
    "thresholds": Extra("thresholds", "Thresholds", _thresholds),
    "invasion": Extra("invasion", "Invasion", _invasion),
    "global": Extra("global_behaviour", "Global behaviour", _survey),
    "scaling": Extra("scaling", "Dimensionless form", _scaling),
}
_OTHER_NAMES = {"bifurcations": "thresholds", "nondimensionalise": "scaling", "nondimensionalize": "scaling"}


def derive(
    model: Model,
    values: Mapping[Any, Any] | None = None,
    *,
    sections: Iterable[str] = (),
    infected: Iterable[Any] | None = None,
    brief: bool = False,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Derivation:
    """The equilibria of `model`, their Jacobians, and the conditions for their feasibility and stability.

    Args:
        model: from `load`, `parse`, `Flow` or `Map`.
        values: by name or symbol, the values for a worked numeric example. The derivation stays symbolic.
        sections: any of "thresholds", "invasion", "global" and "scaling", to add.
        infected: the infected variables. Naming them, here or in the model, adds R0.
        brief: whether the document has the summary and the propositions alone.
        time_limit: seconds, or None. After that the result holds what was derived so far and says what is missing.

    Example:
        >>> ricker = symstab.parse("N[t+1] = N*exp(r*(1 - N/K))")
        >>> interior = symstab.derive(ricker).interior
        >>> interior.point["N"], interior.stable
        (K, r < 2)
    """
    check_time_limit(time_limit)
    model, rest = sized(model, values)
    values = rest if rest or not values else None
    require_model(model, any_size=not (values or sections or infected), takes=["delay", "diffusion"])
    if (family := model.system.family) and family.unsized:
        from symstab.analysis.families.result import FamilyDerivation

        return FamilyDerivation(model, family, time_limit)
    names = sections.split(",") if isinstance(sections, str) else [part for s in sections for part in s.split(",")]
    if model.system.diffuses:
        return _with_diffusion(model, values, [*map(_named, names)], infected, brief, time_limit)
    if model.system.lags:
        return _with_lags(model, values, names, infected, brief, time_limit)
    extras, start = list(dict.fromkeys([*_ALWAYS, *map(_named, names)])), time.monotonic()
    # These two come first, so that a bad name or value is refused at once.
    extras = [*_reproduction(model, infected, time_limit), *extras]
    if accumulators(model.system):
        extras.append(Extra("set_aside", "What is set aside", _set_aside))
    given = {}
    if values is not None:
        from symstab.numeric.settings import named_values

        given = named_values(model, values)
        extras.append(_example(model, values, time_limit and time_limit / 2))
    left = time_limit and max(time_limit - (time.monotonic() - start), time_limit / 4)
    return Derivation(model, run_derivation(model, extras, left), given, brief=brief)


def _with_diffusion(
    model: Model,
    values: Mapping[Any, Any] | None,
    sections: list[Extra],
    infected: Iterable[Any] | None,
    brief: bool,
    time_limit: float | None,
) -> Derivation:
    from symstab.analysis.diffusion.derivation import derive_with_diffusion

    if infected is not None or set(sections) - {_BY_NAME["thresholds"]}:
        raise InputError(
            "R0 and the sections invasion, global and scaling do not apply to a model with diffusion.",
            "Leave them out, or write the model with no laplacian.",
        )
    extras = [*_ALWAYS[:2], *(replace(each, title="Thresholds without diffusion") for each in sections[:1])]
    if model.system.infected:
        refusal = Addition(refusal="This is not derived for a model with diffusion.")
        extras.append(Extra("reproduction_number", "The basic reproduction number", lambda _: refusal))
    extras += [] if values is None else [_example(model, values, time_limit and time_limit / 3)]
    return derive_with_diffusion(model, extras, brief, time_limit and time_limit * (1 if values is None else 2 / 3))


def _with_lags(
    model: Model,
    values: Mapping[Any, Any] | None,
    sections: Iterable[str],
    infected: Iterable[Any] | None,
    brief: bool,
    time_limit: float | None,
) -> Derivation:
    from symstab.analysis.delays.result import DELAY_EXAMPLE, derive_with_lags

    refusal, start = Addition(refusal="This section does not apply to a model with a delay."), time.monotonic()
    extras = [replace(extra, build=lambda _: refusal) for extra in dict.fromkeys(map(_named, sections))]
    if infected is not None or model.system.infected:
        extras.append(Extra("no_reproduction_number", "The basic reproduction number", lambda _: refusal))
    given = {}
    if values is not None:
        from symstab.numeric.settings import named_values

        given = named_values(model, values)
        extras.append(replace(_example(model, values, time_limit and time_limit / 2), key=DELAY_EXAMPLE))
    left = time_limit and max(time_limit - (time.monotonic() - start), time_limit / 4)
    return derive_with_lags(model, extras, given, brief, left)


def _named(name: str) -> Extra:
    name = _OTHER_NAMES.get(name.strip(), name.strip())
    if name not in _BY_NAME:
        raise InputError(
            f"There is no section {name!r}.", f"{suggestion(name, _BY_NAME)}The sections are {', '.join(_BY_NAME)}."
        )
    return _BY_NAME[name]


def _reproduction(model: Model, infected: Iterable[Any] | None, time_limit: float | None) -> list[Extra]:
    """Where the infected variables are named, or several can only invade together."""
    is_named = infected is not None or bool(model.system.infected)
    if not is_named and not has_stages(model.system):
        return []
    from symstab.analysis.compartments.outline import outline_of
    from symstab.analysis.ecology.next_generation.result import reproduction_number

    key, title = "reproduction_number", "The basic reproduction number"
    try:
        result = reproduction_number(model, infected, time_limit=time_limit and time_limit / (2 if is_named else 5))
    except InputError as error:
        if infected is not None:
            raise
        # It was the equilibria that were asked for.
        refusal = Addition(refusal=f"This was not derived. {error.cause} {error.remedy}")
        return [Extra(key, title, lambda _: refusal)] if is_named else []
    return [Extra(key, title, lambda _: Addition(outline := outline_of(result), outline.as_dict()))]


def _set_aside(analysis: Analysis) -> Addition | None:
    system, reduced = analysis.system, without_accumulators(analysis.system)
    if not any(is_hidden(system, branch.point) for branch in find_equilibria(reduced).branches):
        return None
    rest = derive(Model.from_system(reduced, analysis.model.user_symbols), time_limit=None)
    return Addition(found := SetAside(accumulators(system), rest), found.as_dict())


def _example(model: Model, values: Mapping[Any, Any], time_limit: float | None) -> Extra:
    from symstab.numeric.equilibria.evaluate import evaluate

    evaluation = evaluate(model, values, time_limit=time_limit)  # first, so that a bad value is refused at once
    return Extra("example", "A worked example", lambda _: Addition(evaluation, evaluation.as_dict()))
