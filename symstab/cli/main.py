"""The `symstab` command: finds the subcommands and turns what happens in them into an exit status."""

from __future__ import annotations

import gc
import os
import pkgutil
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import click

from symstab import __version__, budget, cli
from symstab.cli import process
from symstab.cli.backstop import OUT_OF_TIME, Backstop
from symstab.cli.console import Console, write
from symstab.errors import InputError, suggestion
from symstab.report.saving import PICTURES

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141
_TO_START = 0.3  # seconds for imports, which do not count towards the limit
# TeX and matplotlib take seconds. The analysis ends that much earlier, and a slow drawing is not thrown away.
_TO_DRAW, _LONGEST_DRAWING = 4.0, 120.0
_TASKS = {
    "Write or check an appendix": ("derive", "verify"),
    "Derive one result": ("r0", "invasion", "response", "nondimensionalise"),
    "Put in numbers, and find thresholds": ("evaluate", "sweep", "bifurcations", "cycles"),
    "Follow orbits": ("simulate", "phase", "basin", "lyapunov", "orbit-diagram"),
    "Find or convert a model": ("models", "convert"),
    "Reproduce the source papers": ("papers", "forage"),
}


class Commands(click.Group):
    """Each module of this package that has a `command` is a subcommand, imported when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = [name for name in _module_names() if self.get_command(ctx, name)]
        return sorted(names)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(len(name) for names in _TASKS.values() for name in names)
        for task, names in _TASKS.items():
            commands = {name: command for name in names if (command := self.get_command(ctx, name))}
            with formatter.section(task):
                formatter.write_dl([(name.ljust(width), c.get_short_help_str()) for name, c in commands.items()])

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


def _carry_out(ctx: click.Context, arguments: Sequence[str], console: Console, alone: bool) -> None:
    """Start the clock before the model is read. Only a command that has its process `alone` may end that process."""
    name, options = _foreseen(ctx, arguments)
    limit = budget.limit_on_whole(name, options.get("time_limit"))
    seconds, spare = None, 0.0
    if limit is not None:
        output = options.get("output")
        seconds = limit
        if output and output.suffix.lower() in PICTURES:
            seconds, spare = limit - min(limit / 4, _TO_DRAW), _LONGEST_DRAWING
        console.backstop = Backstop(name, limit, bool(options.get("as_json")), output)
        if alone:
            console.backstop.arm(seconds + spare)
    with budget.overall(seconds and seconds + _TO_START, spare):
        symstab.invoke(ctx)


def _foreseen(ctx: click.Context, arguments: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """The command's name and options, read without loading the model."""
    command = symstab.get_command(ctx, arguments[0]) if arguments else None
    if command is None:
        return "", {}
    parsed = command.make_context(command.name, list(arguments[1:]), parent=ctx, resilient_parsing=True)
    return str(command.name), parsed.params


def run(arguments: Sequence[str], *, alone: bool = False) -> int:
    """Carry out one command line and return its exit status."""
    try:
        with Console() as console, symstab.make_context("symstab", list(arguments), obj=console) as ctx:
            _carry_out(ctx, arguments, console, alone)
        sys.stdout.flush()
    except budget.NothingInTime:
        assert console.backstop is not None
        if console.backstop.json:
            write(console.backstop.json)
        write(console.backstop.message, sys.stderr)
        return OUT_OF_TIME
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except InputError as error:
        write(f"error: {error}", sys.stderr)
        return BAD_INPUT
    except (KeyboardInterrupt, click.Abort):
        write("Interrupted.", sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        return BROKEN_PIPE
    return 0


def main() -> NoReturn:
    process.prepare(sys.argv[1:])
    status = process.with_room_for_frames(lambda: run(sys.argv[1:], alone=True))
    if status in (INTERRUPTED, BROKEN_PIPE):
        gc.collect()  # lets a pool of processes release its locks
        os._exit(status)  # neither wait for busy worker threads nor flush into a closed pipe
    process.leave(status)
