"""Backups, pruning, and what a recovery brings back."""

from contextlib import closing

import pytest
from sqlalchemy import event

from ems.model.events import Request, RunNow
from ems.storage import backups, files, journal
from ems.storage.store import Store
from tests.storage.stored_home import DAY, HOUR, NOW, StoredHome
from tests.support.home import DISHWASHER

ROUTINE = {"routines": [{"by": "08:00", "after": "10:00"}]}


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setattr(backups, "_BETWEEN_BACKUPS", 0)
    with closing(StoredHome(tmp_path, {"dw": DISHWASHER})) as home:
        yield home


def jobs_in(backup):
    with closing(Store.open_to_read(backup)) as store:
        return [job.id for job, _ in store.history()]


@pytest.mark.parametrize("hours", [0, 3])
def test_a_date_that_is_years_ahead_costs_no_history(home, hours):
    home.run_a_job("dw", "a")
    before = home.store.decisions(), home.store.signals(), home.store.totals()
    home.now += 730 * DAY
    home.send()
    home.wait(hours * HOUR)
    assert (home.store.decisions(), home.store.signals(), home.store.totals()) == before
    assert home.store.job("a") and jobs_in(files.beside(home.path, ".backup")) == ["a"]
    assert (home.store.pruned_at() > NOW + DAY) == bool(hours)


def test_what_is_pruned_is_still_in_three_generations_which_restarts_do_not_use_up(home):
    home.run_a_job("dw", "a")
    while home.store.decisions("a"):
        assert home.now < NOW + 70 * DAY
        home.wait(DAY, step=DAY)
    assert home.now > NOW + 60 * DAY
    for _ in range(4):
        home.restart()
        home.wait(HOUR)
    for generation in backups.backups_of(home.path)[1:]:
        with closing(Store.open_to_read(generation)) as store:
            assert store.decisions("a")


@pytest.mark.parametrize("newest_is_whole", [True, False])
def test_a_missing_database_is_restored_from_the_newest_whole_backup(home, newest_is_whole):
    home.run_a_job("dw", "a")
    home.wait(DAY)
    home.close()
    home.path.unlink()
    if not newest_is_whole:
        files.beside(home.path, ".backup").write_bytes(b"rubbish" * 500)
    home.start()
    source = "ems.db.backup." if newest_is_whole else "ems.db.backup.1."
    assert "was missing" in home.warnings[0] and home.warnings[0].endswith(source)
    assert home.store.job("a").status == "completed"


def lose(home):
    home.path.write_bytes(b"rubbish" * 500)


def restore_by_hand(home):
    files.restore(files.beside(home.path, ".backup"), home.path, "replaced")


@pytest.mark.parametrize("mishap", [lose, restore_by_hand])
def test_what_ended_since_the_backup_does_not_run_again_and_is_booked_once(home, mishap):
    home.send_prices()
    home.send(Request(device="dw", id="a"))
    home.restart({"dw": DISHWASHER, "pump": DISHWASHER | ROUTINE})  # the backup: "a" still waits
    home.store.backup(kept := files.beside(home.path, ".kept"))
    home.wait(5 * HOUR)
    if waiting := home.device("pump").jobs:
        home.send(RunNow(id=waiting[0].id))
        home.wait(2 * HOUR)
    before = home.store.history(), home.store.totals(), home.device("dw").saved
    assert len(before[0]) == 2
    for _ in range(2):
        home.kill()
        files.beside(home.path, ".backup").write_bytes(kept.read_bytes())
        with files.beside(home.path, ".ended").open("ab") as file:
            file.write(b'\n{"identity": "torn by a power cu')
        mishap(home)
        home.notices.clear()
        home.start()
        home.send(Request(device="dw", id="a"))
        home.wait(2 * HOUR)
        assert not [notice for notice in home.notices if notice.type in ("accepted", "started")]
        assert (home.store.history(), home.store.totals(), home.device("dw").saved) == before


def test_a_new_database_takes_nothing_from_the_old_ones_journal(home):
    home.run_a_job("dw", "a")
    home.close()
    for file in (home.path, *backups.backups_of(home.path)):
        file.unlink(missing_ok=True)
    home.start()
    assert (home.store.history(), home.warnings) == ([], ())


def test_the_journal_stays_small_and_keeps_the_latest(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "MAX_BYTES", 2000)
    ended = journal.Journal(path := tmp_path / "ended")
    for number in range(1, 101):
        ended.append(journal.JournalEntry("ours", number, "EUR", [], []))
    assert path.stat().st_size <= 2000
    assert [entry.number for entry in ended.since("ours", 90)] == list(range(91, 101))


def test_the_sums_for_monitoring_stay_true_without_reading_the_history(home):
    home.run_a_job("dw", "a")
    home.store.sums()
    home.run_a_job("dw", "b")
    statements = []
    event.listen(home.store._engine, "before_cursor_execute", lambda *call: statements.append(call))
    (total,) = home.store.sums().values()
    assert not statements
    assert (total.jobs, total.saving_micro) == (2, sum(t.saving_micro for t in home.store.totals()))
