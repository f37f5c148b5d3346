import sqlite3
from contextlib import closing
from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import Column, Text

from ems.model.changes import Changes
from ems.model.errors import InputError
from ems.model.series import Interval, Series
from ems.model.views import DayTotal
from ems.storage import migrations
from ems.storage.database import Database
from ems.storage.store import Store
from tests.support.home import settings_of

NOW = 1_800_000_000.0


def database_with_a_note(path):
    database = Database(path)
    database.save(Changes(documents={"note": "x" * 20_000}))
    database.close()


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 8), st.integers(0, 3)), max_size=8))
def test_prices_merge_in_storage_as_they_do_in_memory(tmp_path_factory, rows):
    series, by_second = Series(), {}
    with closing(Store.open(tmp_path_factory.mktemp("db") / "ems.db", 0)) as store:
        for start, length, value in rows:
            new = [Interval(start, start + length, value)]
            by_second |= dict.fromkeys(range(start, start + length), value)
            series.merge(new)
            store.commit(Changes(intervals=[("price", new)]))
        assert store.snapshot().series.get("price", []) == series.intervals
    assert [series.at(second) for second in range(30)] == [
        by_second.get(second) for second in range(30)
    ]


def test_old_days_roll_up_into_months_with_the_same_sums(tmp_path):
    days = [date(2023, 1, 1) + timedelta(n) for n in range(1400)]
    totals = [
        DayTotal(day=day, device="a", jobs=1, energy_kwh=1, cost_micro=7, saving_micro=3)
        for day in days
    ]
    with closing(Store.open(tmp_path / "ems.db", 0)) as store:
        store.commit(Changes(totals=totals))
        for _ in range(2):
            store.prune(NOW)
        kept = store.totals()
    assert len(kept) < 720
    assert [
        sum(getattr(t, key) for t in kept) for key in ("jobs", "cost_micro", "saving_micro")
    ] == [1400, 9800, 4200]


def test_a_database_from_a_newer_version_is_refused_untouched(tmp_path):
    path = tmp_path / "ems.db"
    database_with_a_note(path)
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    with pytest.raises(OSError, match="newer ems"):
        Database(path)
    assert path.read_bytes() == before


def test_another_programs_database_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "ems.db")) as database:
        database.execute("CREATE TABLE theirs (x)")
    with pytest.raises(InputError, match="other program"):
        Database(tmp_path / "ems.db")


@pytest.mark.parametrize("length", [0, 50, 5000])
@pytest.mark.parametrize("backup_too", [False, True])
def test_a_truncated_database_is_set_aside_and_the_backup_restored(tmp_path, length, backup_too):
    path = tmp_path / "ems.db"
    database_with_a_note(path)
    damaged = path.read_bytes()[:length]
    for file in (path, tmp_path / "ems.db.backup")[: 1 + backup_too]:
        file.write_bytes(damaged)
    with closing(Database(path)) as database:
        snapshot, _ = database.adopt(settings_of({}), lambda snapshot: snapshot)
        assert snapshot.recovered
        assert ("note" in snapshot.documents) != backup_too
    assert [file.read_bytes() for file in tmp_path.glob("ems.db.damaged-*[0-9]")] == [damaged]


def test_a_migration_that_fails_leaves_the_old_version_whole(tmp_path, monkeypatch):
    path, version = tmp_path / "ems.db", migrations.latest()
    database_with_a_note(path)
    steps = [lambda op: op.add_column("jobs", Column("colour", Text)), lambda op: 1 / 0]
    monkeypatch.setattr(migrations, "STEPS", steps := migrations.STEPS + steps)
    with pytest.raises(ZeroDivisionError):
        Store.open(path, version)
    steps.pop()
    with closing(Database(path)) as database:  # the column would be a duplicate, had it stayed
        assert "note" in database.store.snapshot().documents
    assert (tmp_path / f"ems.db.v{version}").exists()
