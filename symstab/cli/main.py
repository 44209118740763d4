"""The `symstab` command: finds the subcommands and turns what happens in them into an exit status."""

from __future__ import annotations

import gc
import os
import pkgutil
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import click

from symstab import __version__, cli
from symstab.cli.console import Console, write
from symstab.errors import InputError, suggestion

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141
_LISTED_FIRST = ("derive", "verify", "evaluate", "sweep", "bifurcations", "simulate", "phase", "basin")


class Commands(click.Group):
    """Each module of this package that has a `command` is a subcommand, imported when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = [name for name in _module_names() if self.get_command(ctx, name)]
        return [name for name in _LISTED_FIRST if name in names] + sorted(set(names) - set(_LISTED_FIRST))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        cmd_name = re.sub("ize$", "ise", cmd_name)
        if cmd_name not in _module_names():
            return None
        return getattr(import_module(f"{cli.__name__}.{cmd_name.replace('-', '_')}"), "command", None)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name = args[0]
        if not (ctx.resilient_parsing or name.startswith("-") or self.get_command(ctx, name)):
            known = self.list_commands(ctx)
            raise InputError(
                f"There is no command {name!r}.", f"{suggestion(name, known)}The commands are {', '.join(known)}."
            )
        return super().resolve_command(ctx, args)


def _module_names() -> list[str]:
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(cli.__path__)]


@click.group(
    cls=Commands,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Try `symstab derive rosenzweig-macarthur`. Exit status: 0 done, 1 a claim did not hold, 2 bad input.",
)
@click.version_option(__version__, prog_name="symstab", message="%(prog)s %(version)s")
@click.pass_context
def symstab(ctx: click.Context) -> None:
    """Derive, verify and sweep the stability analysis of an ecological model.

    MODEL is a file or the name of a bundled model. Settings are name=value, name=low:high or name=low:high:count.
    """
    if ctx.invoked_subcommand is None:
        click.echo(ctx.get_help())


def run(arguments: Sequence[str]) -> int:
    """Carry out one command line and return its exit status."""
    try:
        with Console() as console, symstab.make_context("symstab", list(arguments), obj=console) as ctx:
            symstab.invoke(ctx)
        sys.stdout.flush()
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except InputError as error:
        write(f"error: {error}", sys.stderr)
        return BAD_INPUT
    except MemoryError:
        write("error: There is not enough memory for this.\nAsk for fewer points or steps.", sys.stderr)
        return BAD_INPUT
    except (KeyboardInterrupt, click.Abort):
        write("Interrupted.", sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        return BROKEN_PIPE
    return 0


def main() -> NoReturn:
    gc.set_threshold(50_000)  # SymPy makes many objects and few cycles
    status = run(sys.argv[1:])
    if status in (INTERRUPTED, BROKEN_PIPE):
        gc.collect()  # lets a pool of processes release its locks
        os._exit(status)  # neither wait for busy worker threads nor flush into a closed pipe
    gc.freeze()
    sys.exit(status)
