"""Commands on the database: `backup`, `restore` and `export`."""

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
