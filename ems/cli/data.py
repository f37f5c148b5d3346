"""Commands on the database: `learned`, `backup`, `restore` and `export`."""

import sys
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer
from pydantic_core import to_json

from ems.cli.config import DEFAULT_CONFIG, ConfigOption, load_settings
from ems.model.errors import InputError
from ems.model.views import Belief, LearnedView


def learned(
    device: Annotated[str | None, typer.Argument(help="Default: every device.")] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: Annotated[bool, typer.Option("--json", help="All of it, with the Q-table.")] = False,
) -> None:
    """Show what has been learned about how much delay you mind."""
    from ems.control.controller import Controller
    from ems.storage.store import Store

    settings = load_settings(config)
    with closing(Store.open_to_read(settings.home.database)) as store:
        controller = Controller(settings, store.snapshot())
    views = [controller.learned(name) for name in ([device] if device else settings.devices)]
    print(to_json(views).decode() if as_json else "\n\n".join(map(_in_words, views)))


def _in_words(view: LearnedView) -> str:
    def stars(title: str, beliefs: tuple[Belief, ...], label: str) -> list[str]:
        heads = "".join(f"{label.format(belief.x):>7}" for belief in beliefs)
        values = "".join(f"{5 - 4 * b.mean:>7.1f}" if b.judged else f"{'?':>7}" for b in beliefs)
        return [f"  {title:<16}{heads}", f"  {'expected stars':<16}{values}"] if beliefs else []

    answers = f", answers: {view.answers}" if view.answers else ""
    lines = [f"{view.device} ({view.learner}, ratings: {view.ratings}{answers}): {view.summary}"]
    lines += stars("delayed by", tuple(b for b in view.by_delay if b.x % 2 == 0), "{:g}h")
    lines += stars("started at", view.by_hour[::3], "{:02.0f}:00")
    if view.duration_minutes:
        lines.append(
            f"  A run takes {view.duration_minutes:.0f} minutes and {view.energy_kwh} kWh."
        )
    return "\n".join(lines)


def backup(
    file: Annotated[Path | None, typer.Argument(help="Default: ems-DATE-TIME.db, here.")] = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Copy the database. The daemon may be running."""
    from ems.storage.store import Store

    target = file or Path()
    if target.is_dir():
        target /= time.strftime("ems-%Y%m%d-%H%M%S.db")
    if target.exists():
        raise InputError(f"{target} exists and is not overwritten: choose another name")
    with closing(Store.open_to_read(load_settings(config).home.database)) as store:
        store.backup(target)
    print(target)


def restore(
    file: Annotated[Path, typer.Argument(help="A backup.")], config: ConfigOption = DEFAULT_CONFIG
) -> None:
    """Put a backup in the database's place. Stop the daemon first. The old database is kept."""
    from ems.storage import files

    database = load_settings(config).home.database
    if not file.is_file():
        raise InputError(f"there is no backup at {file}")
    with files.lock(database):
        try:
            aside = files.restore(file, database, "replaced")
        except files.DamagedError as error:
            raise InputError(f"{file} is not a whole backup ({error}); nothing changed") from None
    print(f"Restored {file}." + (f" The database that was there is now {aside}." if aside else ""))


def export(
    config: ConfigOption = DEFAULT_CONFIG,
    form: Annotated[
        Literal["csv", "json"], typer.Option("--format", help="csv: ended jobs. json: everything.")
    ] = "csv",
) -> None:
    """Print your data."""
    import json

    from adapters.web.export import history_csv
    from ems.daemon.history import history_views
    from ems.model.time import local
    from ems.storage.store import Store

    settings = load_settings(config)
    home = settings.home
    with closing(Store.open_to_read(home.database)) as store:
        ended = history_views(store.history(), settings)
        if form == "csv":
            sys.stdout.writelines(history_csv(ended))
            return
        snapshot = store.snapshot()
        waiting = ((job, home.currency) for job in snapshot.jobs if job.is_open)
        everything = {
            "currency": home.currency,
            "jobs": [*history_views(waiting, settings), *ended],
            "totals": store.totals(every_currency=True),
            "decisions": [replace(d, time=local(d.time, home.timezone)) for d in store.decisions()],  # type: ignore[arg-type]
            "signals": {
                name: [
                    {
                        "start": local(a, home.timezone),
                        "end": local(b, home.timezone),
                        "value": value,
                    }
                    for a, b, value, _ in rows
                ]
                for name, rows in store.signals().items()
            },
            "state": {
                k: json.loads(v) for k, v in snapshot.documents.items() if not k.startswith("note/")
            },
        }
    print(to_json(everything).decode())
