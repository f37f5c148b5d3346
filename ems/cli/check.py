"""`ems check`: what works, and what does not."""

import asyncio
import time
from collections.abc import Iterator
from pathlib import Path

import typer

from adapters import control_socket
from adapters.check import examine, older_settings
from adapters.check.finding import Finding, daemon
from ems.cli.config import DEFAULT_CONFIG, ConfigOption, load_settings
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.words import Words


def check(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Test the settings, plugs, prices and clock. Switches nothing."""
    settings = load_settings(config)
    typer.echo("Asking the broker, the plugs and the price source...", err=True)
    count = len(settings.devices)
    loaded = Reason("check.valid", file=str(config), count=count)
    findings = [
        Finding("ok" if count else "note", "settings", loaded),
        *_running_settings(config, settings),
        *asyncio.run(examine(settings)),
    ]
    words, width = Words.of(settings), max(len(finding.subject) for finding in findings)
    for verdict, subject, why in findings:
        print(f"{verdict:<4}  {subject:<{width}}  {words.say(why, time.time())}")
    if any(finding.verdict == "FAIL" for finding in findings):
        raise typer.Exit(1)


def _running_settings(config: Path, settings: Settings) -> Iterator[Finding]:
    """What a daemon on this machine makes of the file."""
    try:
        answer = control_socket.ask(config, "compare") or {}
    except OSError as error:
        answer = {"error": str(error)}
    if not settings.needs_broker:  # or the broker tells, also of a daemon on another machine
        yield daemon(running=bool(answer))
    if "error" in answer:
        yield Finding("note", "daemon", Reason("check.cannot_compare", cause=answer["error"]))
    yield from older_settings(answer.get("outdated", False), answer.get("restart", ()))
