"""Writes a whole copy of the database, just before the Supervisor backs up the app's folder.

The Supervisor leaves the live database out, since it would copy it in mid-write. After a restore,
the daemon finds it missing and puts this copy in its place.
"""

import sys
import tomllib
from contextlib import closing
from pathlib import Path

from ems.storage import files
from ems.storage.backups import backups_of


def main(completed: Path) -> None:
    """The settings are not loaded, as their secrets are known only to the running app."""
    if not completed.exists():
        return
    home = tomllib.loads(completed.read_text("utf-8")).get("home", {})
    database = completed.parent / home.get("database", "ems.db")
    if database.exists():
        fresh = files.beside(database, ".supervisor")  # the daemon may be writing its own backup
        with closing(files.connect_to_read(database)) as source:
            files.copy(source, fresh)
        fresh.replace(backups_of(database)[0])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
