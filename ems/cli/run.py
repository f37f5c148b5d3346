"""`ems run`."""

import logging
import os
from typing import Annotated

import typer

from ems.cli.config import DEFAULT_CONFIG, ConfigOption, load_settings


def run(
    config: ConfigOption = DEFAULT_CONFIG,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Log more.")] = False,
) -> None:
    """Run the daemon."""
    import asyncio

    settings = load_settings(config)
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # the journal has its own
    logging.basicConfig(format=stamp + "%(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    for package in ("ems", "adapters"):  # libraries stay quiet: they log URLs with tokens in them
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)

    from ems.cli.wiring import serve

    asyncio.run(serve(settings))
