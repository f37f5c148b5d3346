"""The database as a file: its lock, its backups, and what is done when it is damaged."""

import fcntl
import os
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import IO

from ems.model.errors import InputError
from ems.storage import migrations


class DamagedError(Exception):
    """The file is not a whole database."""


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def lock(path: Path) -> IO[bytes]:
    """Claim the database for as long as the returned file stays open."""
    name = beside(path.resolve(), ".lock")
    try:
        file = name.open("rb" if name.exists() else "wb")
    except OSError as error:
        raise OSError(f"cannot make a database in {name.parent}: {error.strerror}") from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        raise OSError(f"another ems is already running on the database {path}") from None
    return file


def connect_to_read(path: Path) -> sqlite3.Connection:
    """A connection that changes nothing, and works on a full or read-only disk too."""
    address = path.resolve().as_uri() + "?mode=ro"
    if beside(path, "-wal").exists():
        with suppress(sqlite3.OperationalError):
            connection = sqlite3.connect(address, uri=True, check_same_thread=False)
            connection.execute("PRAGMA schema_version")
            return connection
    return sqlite3.connect(address + "&immutable=1", uri=True, check_same_thread=False)


def inspect(path: Path) -> int:
    """The file's schema version. Refuses one that is damaged, foreign or from a newer ems."""
    try:
        with closing(connect_to_read(path)) as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > migrations.latest():
                raise OSError(
                    f"{path} was written by a newer ems (schema {version}; this one knows "
                    f"{migrations.latest()}) and is left untouched: upgrade ems"
                )
            if not version and database.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise InputError(f"{path} is some other program's database: choose another file")
            if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise DamagedError(verdict)
            return int(version)
    except sqlite3.OperationalError as error:
        raise OSError(f"cannot read {path}: {error}") from None
    except sqlite3.DatabaseError as error:
        raise DamagedError(str(error)) from None


def copy(source: sqlite3.Connection, target: Path) -> None:
    """A consistent copy, even of a database in use. It appears whole or not at all."""
    part = beside(target, ".part")
    try:
        part.unlink(missing_ok=True)
        source.execute("VACUUM INTO ?", (str(part),))
        with part.open("rb") as file:
            os.fsync(file.fileno())
        part.replace(target)
    except sqlite3.Error as error:
        raise OSError(f"cannot write {target}: {error}") from None
    finally:
        with suppress(OSError):
            part.unlink(missing_ok=True)


def set_aside(path: Path, why: str) -> Path:
    """Move a database out of the way, under a name that nothing has yet."""
    stem = f".{why}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (beside(path, stem + (f"-{n}" if n else "")) for n in range(10_000))
    aside = next(name for name in names if not name.exists())
    for suffix in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            beside(path, suffix).rename(beside(aside, suffix))
    return aside


def inspect_backup(backup: Path) -> None:
    if not inspect(backup):
        raise DamagedError("it is empty")


def restore(backup: Path, path: Path, why: str) -> Path | None:
    """Put a backup in the database's place. Returns where the one that was there has gone."""
    inspect_backup(backup)
    incoming = beside(path, ".incoming")
    with closing(connect_to_read(backup)) as source:
        copy(source, incoming)
    existed, aside = path.exists(), set_aside(path, why)  # with its write-ahead log, in any case
    incoming.replace(path)
    return aside if existed else None
