"""The `ems` command: the only place where adapters and simulators are wired in."""

import io
import os
import sys
from importlib import import_module

import typer

from ems.model.errors import InputError

# Each command is the function of its name in this module. Only the one that is asked for is
# imported, so that the daemon carries none of the others.
COMMANDS = {
    "init": "init",
    "code": "code",
    "check": "check",
    "run": "run",
    "reload": "run",
    "status": "remote",
    "request": "remote",
    "now": "remote",
    "cancel": "remote",
    "confirm": "remote",
    "rate": "remote",
    "pause": "remote",
    "resume": "remote",
    "gamma": "remote",
    "reset": "remote",
    "resume-test": "resume_test",
    "learned": "data",
    "backup": "data",
    "restore": "data",
    "export": "data",
    "prices": "prices",
    "tariff": "prices",
    "estimate": "estimate",
    "cycles": "cycles",
    "demo": "demo",
    "simulate": "simulate",
    "replay": "replay",
    "paper": "paper",
}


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
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for name in [word for word in sys.argv[1:2] if word in COMMANDS] or COMMANDS:
        module = import_module(f"ems.cli.{COMMANDS[name]}")
        app.command(name)(getattr(module, name.replace("-", "_")))
    try:
        app(prog_name="ems")
    except (InputError, OSError) as error:
        print(f"ems: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
