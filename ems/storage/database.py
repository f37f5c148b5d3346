"""The daemon's database, kept through damage, full disks and changes of the settings."""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ems.model.changes import Changes, Snapshot
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.storage import backups, files, migrations
from ems.storage.journal import Journal
from ems.storage.store import Store

log = logging.getLogger(__name__)
T = TypeVar("T")

_RETRY = 5.0  # seconds
_MOST_UNSAVED = 5_000  # decisions and batches of prices; jobs and learning are always kept


class Database:
    """`store` belongs to the controller's thread, and `reader` to one other."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, files.lock(path)
        self._journal, self._upkeep = Journal(files.beside(path, ".ended")), backups.Upkeep(path)
        self.problem: Reason | None = None  # why changes are not being stored
        self._unsaved, self._retry_at = Changes(), 0.0
        self._writable = self._out_of_date = False
        self._settings: Settings | None = None
        try:
            self.recovery = backups.recover_if_needed(path)  # what was done about a lost file
            self._version = files.inspect(path) if path.exists() else 0
            try:
                self._open()
            except OSError as error:
                self._use_a_copy(error)
        except BaseException:
            self._lock.close()
            raise

    def adopt(self, settings: Settings, build: Callable[[Snapshot], T]) -> tuple[T, list[Reason]]:
        """Fit what is stored to these settings, and `build` on it. If that raises, nothing changes.

        Also returns what the household should be told.
        """
        try:
            return self._adopt(settings, build)
        except OSError as error:
            if self._settings:
                raise
            self._use_a_copy(error)  # a start must go on, to give held appliances their power
            return self._adopt(settings, build)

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
                self.store.commit(unsaved, self._journal)
                self._unsaved, self.problem = Changes(), None
            except OSError as error:
                self._failed(error)
        return not self._unsaved

    def tend(self, now: float) -> None:
        """Back up and prune, when that is due."""
        if not self.problem:
            self._upkeep.tick(self.store, now)

    def close(self) -> None:
        self._retry_at = 0.0
        if self.save(Changes()):
            self._upkeep.close(self.store)
        self.reader.close()
        self.store.close()
        self._lock.close()

    def _adopt(self, settings: Settings, build: Callable[[Snapshot], T]) -> tuple[T, list[Reason]]:
        with self.store.adopting(settings) as (snapshot, warnings):
            snapshot.recovered = self._out_of_date or bool(self.recovery and not self._settings)
            built = build(snapshot)
        self._settings, self._out_of_date = settings, False
        return built, warnings

    def _use_a_copy(self, error: OSError) -> None:
        if not self._version:
            raise error
        self._failed(error)
        self.store = self.reader = Store.open_copy(self._path)
        self._writable, self._out_of_date = False, self.store.catch_up(self._journal)

    def _open(self) -> None:
        store = Store.open(self._path, self._version)
        self._version = migrations.latest()
        self._out_of_date = store.catch_up(self._journal) and not self._settings
        if self._settings:  # they were adopted by a copy, while the disk could not be written
            with store.adopting(self._settings):
                pass
        self.store, self.reader = store, Store(self._path, files.connect_to_read)
        self._writable = True

    def _failed(self, error: OSError) -> None:
        if self.problem is None:
            log.error("%s", error)
        self._retry_at = time.monotonic() + _RETRY
        self.problem = Reason("storage.unwritable", cause=str(error))
