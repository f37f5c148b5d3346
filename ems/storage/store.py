"""Reads and writes the controller's state, one transaction at a time."""

import logging
import secrets
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Self, TypeVar, TypeVarTuple

from pydantic_core import to_json
from sqlalchemy import Connection, StaticPool, create_engine, event, func, insert, select
from sqlalchemy.exc import DBAPIError

from ems.model.changes import Changes, Snapshot
from ems.model.errors import InputError
from ems.model.jobs import Decision, Job
from ems.model.reasons import Reason
from ems.model.series import Interval, Series
from ems.model.settings import Settings
from ems.model.time import DAY
from ems.model.views import DayTotal
from ems.storage import currency, facts, files, migrations, queries, renaming, tables
from ems.storage.journal import Journal, JournalEntry

log = logging.getLogger(__name__)
T = TypeVar("T")
Ts = TypeVarTuple("Ts")

JOBS_KEPT = 400 * DAY
DETAIL_KEPT = 60 * DAY  # decisions, prices and other signals
DAYS_KEPT = timedelta(days=730)  # older totals are by month
_MOST_PRUNED = 7 * DAY  # at a time, so that a date that is wrong for long costs little


def _connect_to_write(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False, timeout=1)
    # Small pages, because a commit writes each page that it touches whole, to an SD card.
    for pragma in ("page_size = 1024", "journal_mode = WAL", "synchronous = FULL"):
        connection.execute(f"PRAGMA {pragma}")
    return connection


def _connect_to_copy(path: Path) -> sqlite3.Connection:
    copy = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
    with closing(files.connect_to_read(path)) as source:
        source.backup(copy)
    return copy


class Store:
    """Every failure of the disk is an `OSError`."""

    def __init__(self, path: Path, connect: Callable[[Path], sqlite3.Connection]) -> None:
        self.path = path
        self._turn = threading.Lock()  # there is one connection
        self._sums: dict[str, DayTotal] | None = None
        self._engine = create_engine(
            "sqlite://", creator=lambda: connect(path), poolclass=StaticPool
        )
        # The driver would not begin a transaction for a schema change or a read by itself.
        event.listen(self._engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))

    @classmethod
    def open(cls, path: Path, version: int) -> Self:
        """For writing. `version` is what `files.inspect` found, or 0 for a new database."""
        store = cls(path, _connect_to_write)
        if 0 < version < migrations.latest():
            store.backup(files.beside(path, f".v{version}"))
        store._upgrade()
        return store

    @classmethod
    def open_to_read(cls, path: Path) -> Self:
        try:
            version = files.inspect(path) if path.exists() else 0
        except files.DamagedError as error:
            raise OSError(f"{path} is damaged ({error}): `ems run` restores its backup") from None
        if not version:
            raise InputError(f"the database {path} does not exist yet: start `ems run` first")
        if version < migrations.latest():
            return cls.open_copy(path)
        return cls(path, files.connect_to_read)

    @classmethod
    def open_copy(cls, path: Path) -> Self:
        """In memory and at the present schema, for a file that must not or cannot be written."""
        store = cls(path, _connect_to_copy)
        store._upgrade()
        return store

    def close(self) -> None:
        self._engine.dispose()

    def backup(self, target: Path) -> None:
        with closing(files.connect_to_read(self.path)) as source:
            files.copy(source, target)

    @contextmanager
    def adopting(self, settings: Settings) -> Iterator[tuple[Snapshot, list[Reason]]]:
        """One transaction that follows a new currency and new ids, and yields what results."""
        devices, warnings = settings.devices, []
        renamed = {d.renamed_from: name for name, d in devices.items() if d.renamed_from}
        with self._transaction() as connection:
            if before := currency.change(connection, now := settings.home.currency):
                warnings.append(Reason("storage.new_currency", before=before, now=now))
            for old, new in renamed.items():
                if renaming.rename(connection, old, new):
                    log.info("%s has inherited all that was stored about %s", new, old)
            for name in facts.read(connection, "devices", []):
                if name not in devices and name not in renamed:
                    warnings.append(Reason("storage.orphaned", device=name))
            facts.write(connection, "devices", sorted(devices))
            self._sums = None
            yield queries.snapshot(connection), warnings

    def commit(self, changes: Changes, journal: Journal | None = None) -> None:
        documents = [{"key": key, "body": body} for key, body in changes.documents.items()]
        decisions = [
            asdict(decision) | {"why": decision.why and to_json(decision.why).decode()}
            for decision in changes.decisions
        ]
        ended, entry = [job for job in changes.jobs.values() if not job.is_open], None
        with self._transaction() as connection:
            if documents:
                connection.execute(tables.PUT_DOCUMENT, documents)
            if decisions:
                connection.execute(insert(tables.decisions), decisions)
            for name, intervals in changes.intervals:
                _merge(connection, name, intervals)
            if changes.jobs or changes.totals:
                money = facts.read(connection, "currency", "")
                _book(connection, list(changes.jobs.values()), changes.totals, money)
                if journal and (ended or changes.totals):
                    entry = JournalEntry(
                        *_next_in_journal(connection), money, ended, changes.totals
                    )
        if self._sums is not None:
            queries.add_up(self._sums, changes.totals)
        try:
            if journal and entry:
                journal.append(entry)
        except OSError as error:  # the database has it all, so nothing must be stored twice
            log.warning("cannot add to the list of ended jobs: %s", error)

    def catch_up(self, journal: Journal) -> bool:
        """Take in the jobs that ended after this file was a backup. Says if there were any."""
        with self._transaction() as connection:
            if (identity := facts.read(connection, "identity")) is None:
                facts.write(connection, "identity", identity := secrets.token_hex(8))
            entries = journal.since(identity, facts.read(connection, "journal", 0))
            for entry in entries:
                _book(connection, entry.jobs, entry.totals, entry.currency)
            if entries:
                facts.write(connection, "journal", entries[-1].number)
                currency.recount_savings(connection)
        return bool(entries)

    def pruned_at(self) -> float:
        with self._transaction() as connection:
            return float(facts.read(connection, "pruned_at", 0))

    def prune(self, now: float) -> None:
        """Drop old detail. Totals keep every job's energy, cost and saving."""
        totals = tables.totals.c
        with self._transaction() as connection:
            now = min(now, facts.read(connection, "pruned_at", now) + _MOST_PRUNED)
            facts.write(connection, "pruned_at", now)
            before = (datetime.fromtimestamp(now, UTC) - DAYS_KEPT).date().replace(day=1)
            daily = (totals.day < before) & (func.strftime("%d", totals.day) != "01")
            if days := connection.execute(select(tables.totals).where(daily)).all():
                months = [row._asdict() | {"day": row.day.replace(day=1)} for row in days]
                connection.execute(tables.ADD_TOTAL, months)
            for table, old in (
                (tables.totals, daily),
                (tables.jobs, tables.jobs.c.ended_at < now - JOBS_KEPT),
                (tables.decisions, tables.decisions.c.time < now - DETAIL_KEPT),
                (tables.intervals, tables.intervals.c.end < now - DETAIL_KEPT),
            ):
                connection.execute(table.delete().where(old))

    def snapshot(self) -> Snapshot:
        return self._read(queries.snapshot)

    def job(self, name: str) -> Job | None:
        return self._read(queries.job, name)

    def history(self, limit: int | None = None, offset: int = 0) -> list[tuple[Job, str]]:
        """Ended jobs, newest first, each with the currency of its money."""
        return self._read(queries.history, limit, offset)

    def decisions(self, job: str | None = None) -> list[Decision]:
        return self._read(queries.decisions, job)

    def totals(self, *, every_currency: bool = False) -> list[DayTotal]:
        """Oldest first. Unless it is asked for, money in another currency counts as zero."""
        return self._read(queries.totals, every_currency)

    def sums(self) -> dict[str, DayTotal]:
        """Each device's totals for all time. They are read once, and then kept up to date."""
        if self._sums is None:
            self._sums = self._read(queries.sums)
        return dict(self._sums)

    def intervals(self, name: str, start: float, end: float) -> list[Interval]:
        return self._read(queries.intervals, name, start, end)

    def signals(self) -> dict[str, list[Interval]]:
        """Every stored series, whole."""
        return self._read(queries.series, 0.0)

    def _upgrade(self) -> None:
        with self._transaction() as connection:
            if migrations.version_of(connection) < migrations.latest():
                migrations.upgrade(connection)

    def _read(self, query: Callable[[Connection, *Ts], T], *arguments: *Ts) -> T:
        with self._transaction() as connection:
            return query(connection, *arguments)

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        try:
            with self._turn, self._engine.begin() as connection:
                yield connection
        except DBAPIError as error:
            raise OSError(f"the database {self.path} failed: {error.orig}") from None


def _book(connection: Connection, jobs: list[Job], totals: list[DayTotal], money: str) -> None:
    rows = [
        {
            "id": job.id,
            "ended_at": job.ended_at,
            "settled": job.saving is not None,
            "job": to_json(job).decode(),
            "currency": money,
        }
        for job in jobs
    ]
    if rows:
        connection.execute(tables.PUT_JOB, rows)
    if totals:
        connection.execute(tables.ADD_TOTAL, [asdict(day) | {"currency": money} for day in totals])


def _next_in_journal(connection: Connection) -> tuple[str, int]:
    facts.write(connection, "journal", number := facts.read(connection, "journal", 0) + 1)
    return facts.read(connection, "identity", ""), number


def _merge(connection: Connection, name: str, new: list[Interval]) -> None:
    column = tables.intervals.c
    old = queries.intervals(connection, name, new[0].start, new[-1].end)
    series = Series(old)
    series.merge(new)
    if old:
        replaced = column.start.between(old[0].start, old[-1].start)
        connection.execute(tables.intervals.delete().where(column.series == name, replaced))
    rows = [{"series": name, **interval._asdict()} for interval in series.intervals]
    connection.execute(insert(tables.intervals), rows)
