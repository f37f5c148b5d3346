"""The automatic backups, when old detail may be dropped, and recovery from a backup."""

import logging
import math
import time
from contextlib import suppress
from pathlib import Path

from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, MINUTE
from ems.storage import files
from ems.storage.store import Store

log = logging.getLogger(__name__)

GENERATIONS = 3  # besides the newest backup
DATE_STANDS = HOUR  # without a jump, before anything is dropped for its age
_JUMP = 2 * DAY  # a longer step between two ticks puts the date in doubt
_BETWEEN_BACKUPS = 10 * MINUTE  # of real time, however fast an external clock runs


def backups_of(path: Path) -> list[Path]:
    """Newest first, whether they exist or not."""
    older = (f".backup.{age}" for age in range(1, GENERATIONS + 1))
    return [files.beside(path, suffix) for suffix in (".backup", *older)]


class Upkeep:
    """Backs up each day. Once the date is trusted, it also keeps a generation and prunes."""

    def __init__(self, path: Path) -> None:
        self._newest, *self._generations = backups_of(path)
        self._last_tick = self._stands_since = -math.inf
        self._backup_day = self._pruning_day = -math.inf
        self._written_at: dict[Path, float] = {}

    def tick(self, store: Store, now: float) -> None:
        if abs(now - self._last_tick) > _JUMP:
            self._stands_since = now
        self._last_tick, day = now, now // DAY
        try:
            if day != self._backup_day:
                self._backup_day = day
                if self._is_due(self._newest):
                    store.backup(self._newest)
            if day != self._pruning_day and now - self._stands_since >= DATE_STANDS:
                self._pruning_day = day
                if store.pruned_at() // DAY != day:  # or restarts would use the generations up
                    self._keep_a_generation(store)
                    store.prune(now)
        except OSError as error:
            log.warning("the daily backup failed: %s", error)

    def close(self, store: Store) -> None:
        with suppress(OSError):
            store.backup(self._newest)

    def _keep_a_generation(self, store: Store) -> None:
        if not self._is_due(incoming := files.beside(self._newest, ".0")):
            return
        store.backup(incoming)  # first, so that a full disk costs no generation
        copies = [incoming, *self._generations]
        for age in reversed(range(GENERATIONS)):
            with suppress(FileNotFoundError):
                copies[age].replace(copies[age + 1])

    def _is_due(self, backup: Path) -> bool:
        due = time.monotonic() - self._written_at.get(backup, -math.inf) > _BETWEEN_BACKUPS
        if due:
            self._written_at[backup] = time.monotonic()
        return due


def recover_if_needed(path: Path) -> Reason | None:
    """Put the newest whole backup in the place of a damaged or missing database, and say so."""
    backups = [backup for backup in backups_of(path) if backup.exists()]
    try:
        if (path.exists() and files.inspect(path)) or not backups:
            return None
        cause = "it is empty"
    except files.DamagedError as error:
        cause = str(error)
    aside = files.set_aside(path, "damaged") if path.exists() else None
    found = (
        Reason("storage.damaged", cause=cause, aside=str(aside))
        if aside
        else Reason("storage.missing", path=str(path))
    )
    for backup in backups:
        try:
            files.inspect_backup(backup)
        except (files.DamagedError, OSError):
            files.set_aside(backup, "damaged")
            continue
        files.restore(backup, path, "damaged")
        return found + Reason("storage.restored", backup=backup.name)
    return found + Reason("storage.afresh")
