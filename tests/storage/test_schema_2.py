"""Schema 2 opens whole, and schema 1 becomes it."""

import shutil
import sqlite3
from collections import Counter
from contextlib import closing

import pytest

from ems.cli.config import load_settings
from ems.daemon.engine import Engine
from ems.model.changes import Changes
from ems.model.jobs import Decision
from ems.model.reasons import Reason
from ems.storage import migrations
from ems.storage.store import Store
from tests.storage.make_fixture import DAYS, HERE, STORED_AT, step


@pytest.fixture
def opened(tmp_path):
    engines = []

    def open_schema(version):
        shutil.copy(HERE / "schema-1.toml", tmp_path / "ems.toml")
        shutil.copy(HERE / f"schema-{version}.sqlite", tmp_path / "ems.db")
        engines.append(Engine(load_settings(tmp_path / "ems.toml")))
        return engines[-1]

    yield open_schema
    for engine in engines:
        engine.database.close()


def columns(path):
    with closing(sqlite3.connect(path)) as database:
        names = [name for (name,) in database.execute("SELECT name FROM sqlite_master")]
        return {name: database.execute(f"PRAGMA table_info({name})").fetchall() for name in names}


def test_the_present_schema_has_a_stored_database():
    assert (HERE / f"schema-{migrations.latest()}.sqlite").exists()


def test_schema_2_keeps_its_history_its_currencies_and_what_was_learned(opened):
    engine = opened(2)
    store = engine.database.store
    assert (engine.database.recovery, engine.notes) == (None, {"example": "a note"})
    asked = Counter(money for job, money in store.history() if job.device == "dishwasher")
    assert asked == {"CHF": 1, "EUR": DAYS - 1}
    assert {total.currency for total in store.totals(every_currency=True)} == {"CHF", "EUR"}
    assert engine.controller.learned("dishwasher").ratings >= DAYS - 1  # one may not teach
    for quarter in range(60):
        step(engine, STORED_AT + 900 * quarter)
    assert (store.job("open").status, store.job("open").saving > 0) == ("completed", True)


def test_a_migrated_database_has_the_tables_of_a_new_one(opened, tmp_path):
    opened(1)
    Store.open(tmp_path / "new.db", 0).close()
    assert columns(tmp_path / "ems.db") == columns(tmp_path / "new.db")


def test_old_decisions_keep_their_english_beside_new_ones_with_reasons(opened):
    store = opened(1).database.store
    why = Reason("text", text="Two") + Reason("car.minimum", kwh=2.5)
    store.commit(Changes(decisions=[new := Decision(1.0, "car", "a", "planned", "English", why)]))
    *old, last = store.decisions()
    assert last == new and {decision.why for decision in old} == {None}
    assert any(decision.reason for decision in old)
    assert {money for _, money in store.history()} == {"EUR"}


def test_schema_1_is_in_the_currency_that_its_prices_were_fetched_in(tmp_path):
    shutil.copy(HERE / "schema-1.toml", tmp_path / "ems.toml")
    path = shutil.copy(HERE / "schema-1.sqlite", tmp_path / "ems.db")
    with closing(sqlite3.connect(path)) as database, database:
        note = ("note/prices.from", str(["SEK", "nordpool", "SE3", None]))
        database.execute("INSERT INTO documents VALUES (?, ?)", note)
    with closing(Engine(load_settings(tmp_path / "ems.toml")).database) as database:
        assert {total.currency for total in database.store.totals(every_currency=True)} == {"SEK"}


def test_schema_1_can_be_read_without_being_changed(tmp_path):
    path = shutil.copy(HERE / "schema-1.sqlite", tmp_path / "ems.db")
    with closing(Store.open_to_read(path)) as store:
        assert len(store.history()) == 64
        assert sum(total.saving_micro for total in store.totals()) == 3188786
    assert path.read_bytes() == (HERE / "schema-1.sqlite").read_bytes()
