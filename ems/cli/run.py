"""`ems run` and `ems reload`."""

import logging
import os
import signal
from typing import Annotated

import typer

from ems.cli.config import DEFAULT_CONFIG, ConfigOption, load_settings
from ems.model.errors import InputError


def run(
    config: ConfigOption = DEFAULT_CONFIG,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Log more.")] = False,
) -> None:
    """Run the daemon."""
    early: list[int] = []  # until there is a daemon to reload, SIGHUP would end the process
    signal.signal(signal.SIGHUP, lambda number, _: early.append(number))
    import asyncio

    settings = load_settings(config)
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # the journal has its own
    logging.basicConfig(format=stamp + "%(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    for package in ("ems", "adapters"):  # libraries stay quiet: they log URLs with tokens in them
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)

    from ems.cli.wiring import serve

    asyncio.run(serve(settings, config.absolute(), lambda: bool(early)))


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
