"""Writes a whole copy of the database, just before the Supervisor backs up the app's folder.

The Supervisor leaves the live database out, since it would copy it in mid-write. After a restore,
the daemon finds it missing and puts this copy in its place.
"""

import sys
from contextlib import closing, suppress
from pathlib import Path

from adapters.setup.file import SettingsFile
from ems.model.errors import InputError
from ems.storage import files
from ems.storage.backups import backups_of


def main(config: Path) -> None:
    """The settings are not loaded, as their secrets are known only to the running app."""
    file, name = SettingsFile(config), "ems.db"
    for settings in (file, file.working_copy):  # what the daemon runs on comes last
        with suppress(InputError, KeyError, TypeError):
            name = str(settings.read().tables["home"]["database"])
    database = config.parent / name
    if database.exists():
        fresh = files.beside(database, ".supervisor")  # the daemon may be writing its own backup
        with closing(files.connect_to_read(database)) as source:
            files.copy(source, fresh)
        fresh.replace(backups_of(database)[0])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
