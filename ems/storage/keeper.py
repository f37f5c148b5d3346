"""Keeps the daemon's database through damage, full disks and the years."""

import logging
import math
import time
from contextlib import suppress
from pathlib import Path

from ems.model.changes import Changes, Snapshot
from ems.model.time import DAY, MINUTE
from ems.storage import files
from ems.storage.store import Store

log = logging.getLogger(__name__)

BACKUP = ".backup"
_RETRY = 5.0
_BETWEEN_BACKUPS = 10 * MINUTE  # of real time, however fast an external clock runs
_MOST_UNSAVED = 5_000  # decisions and batches of prices; jobs and learning are always kept


class Keeper:
    def __init__(self, path: Path) -> None:
        self._path, self._backup = path, files.beside(path, BACKUP)
        self._lock = files.lock(path)
        self.problem: str | None = None  # why changes are not being stored
        self.recovery: str | None = None  # what was done about a damaged file
        self._unsaved = Changes()
        self._retry_at, self._backed_up_at, self._day = 0.0, -math.inf, -math.inf
        try:
            self._version = self._inspect()
        except files.DamagedError as error:
            self._version = self._recover(str(error))
        self._writable = False
        try:
            self._open()
        except OSError as error:
            if not self._version:
                raise
            self.store = Store.open_to_read(path)
            self._failed(error)

    def snapshot(self) -> Snapshot:
        snapshot = self.store.snapshot()
        snapshot.recovered = self.recovery is not None
        return snapshot

    def save(self, changes: Changes) -> bool:
        """Store these changes and any that failed before. Says whether all is stored."""
        unsaved = self._unsaved
        unsaved.jobs |= changes.jobs
        unsaved.documents |= changes.documents
        unsaved.totals += changes.totals
        unsaved.intervals = (unsaved.intervals + changes.intervals)[-_MOST_UNSAVED:]
        unsaved.decisions = (unsaved.decisions + changes.decisions)[-_MOST_UNSAVED:]
        if unsaved and time.monotonic() >= self._retry_at:
            try:
                if not self._writable:
                    self._open()
                self.store.commit(unsaved)
                self._unsaved, self.problem = Changes(), None
            except OSError as error:
                self._failed(error)
        return not self._unsaved

    def tend(self, now: float) -> None:
        """Once a day, roll up old detail and make the automatic backup."""
        if now // DAY == self._day or self.problem:
            return
        self._day = now // DAY
        try:
            self.store.roll_up(now)
            if time.monotonic() - self._backed_up_at > _BETWEEN_BACKUPS:
                self._backed_up_at = time.monotonic()
                self.store.backup(self._backup)
        except OSError as error:
            log.warning("the daily backup failed: %s", error)

    def close(self) -> None:
        self._retry_at = 0.0
        if self.save(Changes()):
            with suppress(OSError):
                self.store.backup(self._backup)
        self.store.close()
        self._lock.close()

    def _open(self) -> None:
        self.store, self._writable = Store.open(self._path, self._version), True

    def _failed(self, error: OSError) -> None:
        if self.problem is None:
            log.error("%s", error)
        self._retry_at = time.monotonic() + _RETRY
        self.problem = (
            f"Nothing can be stored, so no appliance is held: {error}. "
            "Is the disk full or read-only?"
        )

    def _inspect(self) -> int:
        if not self._path.exists():
            return 0
        version = files.inspect(self._path)
        if not version and self._backup.exists():
            raise files.DamagedError("it is empty")
        return version

    def _recover(self, cause: str) -> int:
        try:
            aside = files.restore(self._backup, self._path, "damaged")
            outcome = "The last automatic backup is restored"
        except (files.DamagedError, OSError):
            aside = files.set_aside(self._path, "damaged")
            if self._backup.exists():
                files.set_aside(self._backup, "damaged")
            outcome = "There is no usable backup, so ems starts afresh"
        self.recovery = (
            f"The database was damaged ({cause}) and is set aside as {aside}. {outcome}."
        )
        log.error("%s", self.recovery)
        return self._inspect()
