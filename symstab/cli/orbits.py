"""What the commands that follow many orbits have in common."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from symstab.cli import common
from symstab.cli.scheduler import connected
from symstab.presentation import Result


def run(
    analysis: Callable[..., Result],
    model: Any,
    settings: tuple[str, ...],
    output: Path | None,
    as_json: bool,
    fragment: bool,
    scheduler: str | None,
    **options: Any,
) -> None:
    values = common.read_settings(settings)
    with connected(scheduler) as executor:
        result = analysis(model, values, executor=executor, **options)
    common.emit(result, output, as_json, fragment)
