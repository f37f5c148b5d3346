"""What cannot be used is rejected by name. The daemon lives, and nothing changes."""

import sqlite3
from contextlib import closing

from tests.faults.home import at


def row(start, end):
    return {"start": at(start).isoformat(), "end": at(end).isoformat(), "price": -1}


BAD = [
    ("request", b"dishwasher, please", "not JSON"),
    ("request", b"\xff\xfe\xfa", "not JSON"),
    ("request", b"", "not JSON"),
    ("request", b"[" * 200_000, "nested too deeply"),
    ("request", b"[]", "JSON object"),
    ("price", b"NaN", "NaN"),
    ("request", b'{"device": "car", "energy_kwh": Infinity}', "Infinity"),
    ("request", {"device": "dishwaser"}, "did you mean 'dishwasher'"),
    ("request", b'{"device": "\\ud800"}', "printable"),
    ("request", b'{"device": "car", "\\ud800": 1}', "unknown key"),
    ("request", {"device": "car", "dedline": "2031-03-04T07:00"}, "did you mean 'deadline'"),
    ("cancel", {"id": "nothing"}, "unknown job"),
    ("run", {"device": "car"}, "no open job"),
    ("evaluation", {"id": "wash", "rating": 6}, "rating"),
    ("request", {"device": "car", "target": "teatime"}, "not a time"),
    ("request", {"device": "car", "target": "9999-12-31T23:59"}, "not a time"),
    ("request", {"device": "car", "earliest": str(at(5)), "deadline": str(at(4))}, "is before"),
    ("clock", {"now": at(-1).isoformat()}, "cannot go back"),
    ("price", {"prices": [row(0, 2), row(1, 3)]}, "overlap"),
    ("price", {"prices": [row(0, 1), row(3, 2)]}, "row 2"),
    ("signal/a/b", b"1", "name"),
    ("price", b" " * 2**20 + b"1", "1 MiB"),
    ("request", b"x" * 20_000_000, "1 MiB"),
]


def stored(home):
    """Everything in the database but the adapters' own notes, such as receipts."""
    with closing(sqlite3.connect(f"file:{home.database}?mode=ro", uri=True)) as database:
        return [line for line in database.iterdump() if "'note/" not in line]


def test_each_bad_message_is_rejected_with_its_cause_and_changes_nothing(home):
    home.hold()
    before, view, commands = stored(home), home.probe.device("dishwasher"), home.commands()
    for kind, payload, _ in BAD:
        home.probe.send(kind, payload)
    home.tick(0)
    for (_, _, cause), event in zip(BAD, home.probe.events("rejected"), strict=True):
        assert cause in event["reason"]
    assert (home.probe.device("dishwasher"), home.commands()) == (view, commands)
    assert stored(home) == before
    assert "Traceback" not in home.log


def test_a_flood_of_requests_is_rejected_and_the_first_job_runs_as_planned(home):
    home.hold()
    for _ in range(600):
        home.probe.send("request", {"device": "car", "energy_kwh": 1})
    home.tick(0)
    rejected = home.probe.events("rejected")
    assert len(rejected) + len(home.jobs("car")) == 600
    assert len(rejected) > 500
    assert all("too many requests" in event["reason"] for event in rejected)
    home.tick(4)
    assert home.probe.relays["dishwasher"] is True
