"""Reads and writes the controller's state, one transaction at a time."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Self

from pydantic_core import to_json
from sqlalchemy import Connection, StaticPool, Table, create_engine, event, func, or_, select
from sqlalchemy.dialects.sqlite import Insert, insert
from sqlalchemy.exc import DBAPIError

from ems.model.changes import JOBS_REMEMBERED, Changes, Snapshot
from ems.model.errors import InputError
from ems.model.jobs import Decision, Job
from ems.model.memory import reader
from ems.model.series import Interval, Series
from ems.model.time import DAY
from ems.model.views import DayTotal
from ems.storage import files, migrations, tables

JOBS_KEPT = 400 * DAY
DETAIL_KEPT = 60 * DAY  # decisions, prices and other signals
DAYS_KEPT = timedelta(days=730)  # older totals are by month


def _upsert(table: Table, keys: list[str], *, add: bool = False) -> Insert:
    statement = insert(table)
    others = [c.name for c in table.c if c.name not in keys and not c.primary_key]
    new = statement.excluded
    values = {name: table.c[name] + new[name] if add else new[name] for name in others}
    return statement.on_conflict_do_update(index_elements=keys, set_=values)


_PUT_JOB = _upsert(tables.jobs, ["id"])
_PUT_DOCUMENT = _upsert(tables.documents, ["key"])
_ADD_TOTAL = _upsert(tables.totals, ["day", "device"], add=True)


def _connect_to_write(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False, timeout=1)
    # Small pages, because a commit writes each page that it touches whole, to an SD card.
    for pragma in ("page_size = 1024", "journal_mode = WAL", "synchronous = FULL"):
        connection.execute(f"PRAGMA {pragma}")
    return connection


class Store:
    """Every failure of the disk is an `OSError`."""

    def __init__(self, path: Path, connect: Callable[[Path], sqlite3.Connection]) -> None:
        self.path = path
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
        with store._transaction() as connection:
            if version < migrations.latest():
                migrations.upgrade(connection)
        return store

    @classmethod
    def open_to_read(cls, path: Path) -> Self:
        try:
            version = files.inspect(path) if path.exists() else 0
        except files.DamagedError as error:
            raise OSError(f"{path} is damaged ({error}): `ems run` restores its backup") from None
        if version != migrations.latest():
            state = "is from an older ems" if version else "does not exist yet"
            raise InputError(f"the database {path} {state}: start `ems run` first")
        return cls(path, files.connect_to_read)

    def close(self) -> None:
        self._engine.dispose()

    def backup(self, target: Path) -> None:
        with closing(files.connect_to_read(self.path)) as source:
            files.copy(source, target)

    def snapshot(self) -> Snapshot:
        jobs, series = tables.jobs.c, tables.intervals.c
        with self._transaction() as connection:
            last = connection.scalar(select(func.max(jobs.ended_at))) or 0.0
            wanted = or_(~jobs.settled, jobs.ended_at > last - JOBS_REMEMBERED)
            snapshot = Snapshot(
                jobs=_jobs(connection, select(jobs.job).where(wanted).order_by(jobs.number)),
                documents={
                    row.key: row.body for row in connection.execute(select(tables.documents))
                },
            )
            for name, *row in connection.execute(select(tables.intervals).order_by(series.start)):
                snapshot.series.setdefault(name, []).append(Interval(*row))
        return snapshot

    def commit(self, changes: Changes) -> None:
        jobs = [
            {
                "id": job.id,
                "ended_at": job.ended_at,
                "settled": job.saving is not None,
                "job": to_json(job).decode(),
            }
            for job in changes.jobs.values()
        ]
        documents = [{"key": key, "body": body} for key, body in changes.documents.items()]
        with self._transaction() as connection:
            for statement, rows in (
                (_PUT_JOB, jobs),
                (_PUT_DOCUMENT, documents),
                (_ADD_TOTAL, [asdict(total) for total in changes.totals]),
                (insert(tables.decisions), [asdict(decision) for decision in changes.decisions]),
            ):
                if rows:
                    connection.execute(statement, rows)
            for name, intervals in changes.intervals:
                _merge(connection, name, intervals)

    def roll_up(self, now: float) -> None:
        """Drop old detail. Totals keep every job's energy, cost and saving."""
        totals = tables.totals.c
        before = (datetime.fromtimestamp(now, UTC) - DAYS_KEPT).date().replace(day=1)
        daily = (totals.day < before) & (func.strftime("%d", totals.day) != "01")
        with self._transaction() as connection:
            if days := connection.execute(select(tables.totals).where(daily)).all():
                months = [row._asdict() | {"day": row.day.replace(day=1)} for row in days]
                connection.execute(_ADD_TOTAL, months)
            for table, old in (
                (tables.totals, daily),
                (tables.jobs, tables.jobs.c.ended_at < now - JOBS_KEPT),
                (tables.decisions, tables.decisions.c.time < now - DETAIL_KEPT),
                (tables.intervals, tables.intervals.c.end < now - DETAIL_KEPT),
            ):
                connection.execute(table.delete().where(old))

    def job(self, name: str) -> Job | None:
        with self._transaction() as connection:
            found = _jobs(connection, select(tables.jobs.c.job).where(tables.jobs.c.id == name))
        return found[0] if found else None

    def history(self, limit: int | None = None, offset: int = 0) -> list[Job]:
        """Ended jobs, newest first."""
        jobs = tables.jobs.c
        query = select(jobs.job).where(jobs.ended_at.is_not(None))
        query = query.order_by(jobs.ended_at.desc(), jobs.number.desc()).limit(limit).offset(offset)
        with self._transaction() as connection:
            return _jobs(connection, query)

    def decisions(self, job: str | None = None) -> list[Decision]:
        table = tables.decisions
        query = select(table).order_by(table.c.number)
        with self._transaction() as connection:
            rows = connection.execute(query if job is None else query.where(table.c.job == job))
            return [Decision(*row[1:]) for row in rows]

    def totals(self) -> list[DayTotal]:
        query = select(tables.totals).order_by(*tables.totals.primary_key)
        with self._transaction() as connection:
            return [DayTotal(**row._asdict()) for row in connection.execute(query)]

    def intervals(self, name: str, start: float, end: float) -> list[Interval]:
        with self._transaction() as connection:
            return _touching(connection, name, start, end)

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                yield connection
        except DBAPIError as error:
            raise OSError(f"the database {self.path} failed: {error.orig}") from None


def _jobs(connection: Connection, query: Any) -> list[Job]:
    return [reader(Job).validate_json(text) for text in connection.scalars(query)]


def _touching(connection: Connection, name: str, start: float, end: float) -> list[Interval]:
    column = tables.intervals.c
    named = column.series == name
    first = select(func.max(column.start)).where(named, column.start <= start).scalar_subquery()
    query = select(tables.intervals).where(
        named, column.start >= func.coalesce(first, start), column.start < end, column.end > start
    )
    return [Interval(*row[1:]) for row in connection.execute(query.order_by(column.start))]


def _merge(connection: Connection, name: str, new: list[Interval]) -> None:
    column = tables.intervals.c
    old = _touching(connection, name, new[0].start, new[-1].end)
    series = Series(old)
    series.merge(new)
    if old:
        replaced = column.start.between(old[0].start, old[-1].start)
        connection.execute(tables.intervals.delete().where(column.series == name, replaced))
    rows = [{"series": name, **interval._asdict()} for interval in series.intervals]
    connection.execute(insert(tables.intervals), rows)
