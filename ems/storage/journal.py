"""A file beside the database that lists the latest jobs to end.

A backup is up to a day old. Without this list, what has run since would run again.
"""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import to_json

from ems.model.jobs import Job
from ems.model.memory import reader
from ems.model.views import DayTotal

MAX_BYTES = 2 * 1024 * 1024  # the older half is then dropped; a home writes that in a year


@dataclass(frozen=True, slots=True)
class JournalEntry:
    """What one transaction stored of ended jobs."""

    identity: str  # of the database
    number: int
    currency: str
    jobs: list[Job]
    totals: list[DayTotal]


class Journal:
    def __init__(self, path: Path) -> None:
        self._path = path

    def append(self, entry: JournalEntry) -> None:
        """It begins a line of its own, so that one that a power cut has torn spoils no other."""
        with self._path.open("ab") as file:
            file.write(b"\n" + to_json(entry))
            file.flush()
            os.fsync(file.fileno())
            size = file.tell()
        if size > MAX_BYTES:
            shorter = self._path.with_name(f"{self._path.name}.part")
            shorter.write_bytes(self._path.read_bytes()[size // 2 :].partition(b"\n")[2])
            shorter.replace(self._path)

    def since(self, identity: str, number: int) -> list[JournalEntry]:
        """The later entries of that database, oldest first."""
        entries: list[JournalEntry] = []
        with suppress(OSError):
            for line in reversed(self._path.read_bytes().splitlines()):
                with suppress(ValidationError):
                    if (entry := reader(JournalEntry).validate_json(line)).identity != identity:
                        continue
                    if entry.number <= number:
                        break
                    entries.append(entry)
        return entries[::-1]
