"""The `ems` command: the only place where adapters and simulators are wired in."""

import io
import os
import sys
from importlib import import_module
from typing import Any

import typer
from typer.core import TyperGroup

from ems.cli.overview import COMMANDS, GROUPS
from ems.model.errors import InputError

__all__ = ["COMMANDS", "main"]


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, COMMANDS))
        for title, group in GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), c.summary) for name, c in group.items()])
        formatter.write("\n`ems COMMAND --help` explains one.\n")


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"ems {version('home-ems')}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(False, "--version", callback=_version, help="Print the version."),
) -> None:
    """Runs appliances when power is cheap, and learns how much delay you mind."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are tiny; threads cost memory
    if isinstance(sys.stdout, io.TextIOWrapper):  # an ASCII terminal is no reason to fail
        sys.stdout.reconfigure(errors="backslashreplace")
    app = typer.Typer(
        cls=_Grouped,
        context_settings={"help_option_names": ["--help", "-h"]},
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    # Only the command that is asked for is imported, so that the daemon carries none of the others.
    first = sys.argv[1] if len(sys.argv) > 1 else "--help"
    needed = [] if first in ("--help", "-h", "--version") else COMMANDS  # to suggest one for a slip
    for name in [first] if first in COMMANDS else needed:
        module = import_module(f"ems.cli.{COMMANDS[name].module}")
        app.command(name)(getattr(module, name.replace("-", "_")))
    try:
        app(prog_name="ems")
    except (InputError, OSError) as error:
        print(f"ems: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
