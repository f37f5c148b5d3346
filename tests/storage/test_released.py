"""What a release has stored opens whole in every later version. Never remake these databases."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ems.cli.config import load_settings
from ems.daemon.engine import Engine
from ems.model.events import Request, Reset, Signal, Tick
from ems.model.series import PRICE, Interval
from ems.model.time import DAY, HOUR

HERE = Path(__file__).parent
STORED_AT = 1768665600


@pytest.fixture
def engine(tmp_path):
    shutil.copy(HERE / "schema-1.toml", tmp_path / "ems.toml")
    shutil.copy(HERE / "schema-1.sqlite", tmp_path / "ems.db")
    engine = Engine(load_settings(tmp_path / "ems.toml"))
    yield engine
    engine.database.close()


def test_schema_1_keeps_its_history_and_what_was_learned(engine):
    store, learned = engine.database.store, engine.controller.learned
    assert (engine.database.recovery, engine.notes) == (None, {"example": "a note"})
    assert (len(store.history()), len(store.decisions())) == (64, 210)
    assert sum(total.saving_micro for total in store.totals()) == 3188786
    assert [learned(name).ratings for name in ("dishwasher", "washer", "car", "cooler")] == [
        6,
        6,
        5,
        5,
    ]
    assert learned("dishwasher").duration_minutes == 90
    assert all(learned(name).q_table for name in ("dishwasher", "washer", "car"))


@pytest.mark.parametrize(("forgotten", "waits"), [(False, True), (True, False)])
def test_the_ratings_of_schema_1_still_decide_a_plan(engine, forgotten, waits):
    """They were good, so a night that is only a little cheaper is taken."""
    evening = STORED_AT + DAY + 2 * HOUR
    engine.process([Tick(STORED_AT + 900 * tick) for tick in range(104)], {})
    hours = (evening + hour * HOUR for hour in range(24))
    rows = tuple(Interval(at, at + HOUR, 0.33 if at % DAY < 4 * HOUR else 0.4) for at in hours)
    resets = [Reset(device="dishwasher")] * forgotten
    request = Request(device="dishwasher", id="new")
    engine.process([Tick(evening), Signal(PRICE, rows), *resets, request, Tick(evening)], {})
    assert (engine.database.store.job("new").planned_start > evening + HOUR) == waits


def test_schema_1_goes_on_with_its_open_job(engine):
    for tick in range(60):
        engine.process([Tick(STORED_AT + 900 * tick)], {})
    job = engine.database.store.job("open")
    assert (job.status, job.saving > 0, engine.controller.overview().gamma) == (
        "completed",
        True,
        0.4,
    )


def test_no_field_of_schema_1_is_dropped_on_the_way(engine):
    documents = engine.controller.snapshot().documents
    again = {key: json.loads(body) for key, body in documents.items() if "note/" not in key}
    with closing(
        sqlite3.connect(f"file:{HERE / 'schema-1.sqlite'}?immutable=1", uri=True)
    ) as database:
        stored = database.execute(
            "SELECT key, body FROM documents WHERE key NOT LIKE 'note/%'"
        ).fetchall()

    def holds(new, old):
        if isinstance(old, dict):
            return all(holds(new[key], value) for key, value in old.items())
        return (
            all(holds(*pair) for pair in zip(new, old, strict=True))
            if isinstance(old, list)
            else new == old
        )

    assert [key for key, body in stored if not holds(again[key], json.loads(body))] == []
