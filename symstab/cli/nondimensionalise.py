"""`symstab nondimensionalise`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from symstab.cli.common import emit, model_argument, output_options_for, time_limit_option

if TYPE_CHECKING:
    from symstab.model.models import Model


@click.command("nondimensionalise", short_help="The dimensionless groups, and the model in them.")
@model_argument
@output_options_for(".model", ".ode")
@time_limit_option
def command(model: Model, output: Path | None, as_json: bool, fragment: bool, time_limit: float) -> None:
    """The scalings, the fewest dimensionless groups, and the model in them.

    With -o FILE.model the reduced model is saved, ready for any other command.

    \b
    symstab nondimensionalise rosenzweig-macarthur -o reduced.model
    """
    from symstab.analysis.scaling.result import nondimensionalise

    emit(nondimensionalise(model, time_limit=time_limit), output, as_json, fragment)
