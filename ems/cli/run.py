"""`ems run` and `ems reload`."""

import logging
import os
import signal
import sys
from ipaddress import ip_address
from typing import Annotated

import typer

from adapters.setup.file import SettingsFile
from ems.cli.code import invite
from ems.cli.config import DEFAULT_CONFIG, ConfigOption, load_settings
from ems.model.errors import InputError
from ems.model.settings.listening import split_address


def run(
    config: ConfigOption = DEFAULT_CONFIG,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Log more.")] = False,
    setup: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS:PORT",
            help="With no settings or broken ones, serve a page there that says what to do.",
        ),
    ] = None,
) -> None:
    """Run the daemon."""
    file = SettingsFile(config.absolute(), keeps_copy=setup is not None)
    if setup is None:
        load_settings(config)  # a mistake is named at once, before the daemon's imports
    elif not ip_address(split_address(setup)[0]).is_loopback and _is_new(file):
        invite(file, setup)
    start(file, setup, verbose=verbose)


def _is_new(file: SettingsFile) -> bool:
    """Whether someone at a terminal has no settings yet. A code never goes into a log."""
    return sys.stdout.isatty() and not (file.path.exists() or file.working_copy.path.exists())


def start(file: SettingsFile, standby_at: str | None, *, verbose: bool = False) -> None:
    early: list[int] = []  # until there is a daemon to reload, SIGHUP would end the process
    signal.signal(signal.SIGHUP, lambda number, _: early.append(number))
    import asyncio

    # Otherwise httpx loads its own command line too, with rich and pygments: 3 MiB.
    sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # the journal has its own
    logging.basicConfig(format=stamp + "%(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    for package in ("ems", "adapters"):  # libraries stay quiet: they log URLs with tokens in them
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)

    from ems.cli.serve import serve

    asyncio.run(serve(file, standby_at, lambda: bool(early)))


def reload(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Have the running daemon apply its changed settings. No job is lost."""
    from adapters.control_socket import ask

    if (answer := ask(config, "reload")) is None:
        load_settings(config)
        raise OSError(f"no daemon runs with {config} on this machine. Start it with `ems run`")
    if "error" in answer:
        failure = InputError if answer.get("bad_input") else OSError
        raise failure(f"{answer['error']}\nThe daemon goes on with its old settings.")
    if keys := " and ".join(answer["restart"]):
        print(f"Reloaded, except for {keys}: restart ems to change that.")
    else:
        print(f"Reloaded: the daemon runs with {config} as it is now.")
