"""What is stored follows a new id or a new currency."""

import sqlite3
from contextlib import closing

import pytest
from pydantic import ValidationError

from ems.daemon import engine as engine_module
from ems.model.events import Evaluation, Request, RunNow, SetGamma, Tick
from ems.model.views import PEAK_TARIFF
from tests.control.battery.house import tables
from tests.storage.stored_home import HOUR, NOW, StoredHome
from tests.support.home import CAR, DISHWASHER, settings_of

ROUTINE = {"routines": [{"by": "07:00", "after": "20:00"}]}
PLUG = {"plug": {"kind": "mqtt", "command_topic": "plug"}}
OLD = {"oldname": DISHWASHER | ROUTINE | PLUG}
NEW = {"new": DISHWASHER | ROUTINE | PLUG | {"renamed_from": "oldname"}}


@pytest.fixture
def home(tmp_path):
    """It has run and rated a job, and its routine is open."""
    with closing(StoredHome(tmp_path, OLD)) as home:
        home.run_a_job("oldname", "first")
        home.send(Evaluation(id="first", dissatisfaction=0.5))
        home.wait(NOW + 13 * HOUR - home.now)
        yield home


def dump(home):
    with closing(sqlite3.connect(home.path)) as database:
        return [line for line in database.iterdump() if '"facts"' not in line]


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_a_new_id_inherits_everything_once(home, how):
    before, learned = home.device("oldname"), home.engine.controller.learned("oldname")
    getattr(home, how)(NEW)
    (routine,) = before.jobs
    assert not [line for line in dump(home) if "oldname" in line.replace(routine.id, "")]
    moved = dump(home)
    home.engine.database.adopt(home.engine.settings, lambda snapshot: None)
    assert dump(home) == moved
    after = home.device("new")
    assert (after.saved, home.warnings) == (before.saved, ()) and after.saved > 0
    assert home.engine.controller.learned("new").ratings == learned.ratings == 1
    assert [job.id for job in after.jobs] == [routine.id]
    home.wait(14 * HOUR)
    assert [(t.device, t.jobs) for t in home.store.sums().values()] == [("new", 2)]
    assert home.store.decisions(after.jobs[0].id)[0].action == "accepted"


def test_a_routine_that_has_run_is_known_under_the_new_id(home):
    home.send(RunNow(device="oldname"))
    home.wait(2 * HOUR)
    home.reload({"new": NEW["new"] | {"routines": [{"by": "07:00", "after": "23:00"}]}})
    assert not home.device("new").jobs
    assert home.store.decisions("new@2027-01-16T07:00")[-1].action == "completed"


def test_a_forgotten_renamed_from_is_a_warning_and_can_be_added_later(home):
    saved = home.device("oldname").saved
    home.restart({"new": DISHWASHER | PLUG})
    assert 'add renamed_from = "oldname"' in home.warnings[0]
    home.run_a_job("new", "second")
    saved += home.device("new").saved
    home.reload(NEW)
    assert (home.device("new").saved, home.warnings) == (pytest.approx(saved), ())
    assert home.engine.controller.learned("new").ratings == 1


def test_a_reload_that_fails_moves_nothing(home, monkeypatch):
    before = dump(home)
    monkeypatch.setattr(engine_module, "Controller", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        home.reload(NEW, currency="HUF")
    assert dump(home) == before
    home.engine.process([Tick(home.now), Request(device="oldname", id="b")], {})
    assert home.store.job("b")


@pytest.mark.parametrize("other", [DISHWASHER | {"renamed_from": "b"}, NEW["new"]])
def test_an_id_that_is_in_use_or_has_an_heir_cannot_be_inherited(other):
    with pytest.raises(ValidationError, match="still a device, or has another heir"):
        settings_of({"a": other, "b": DISHWASHER | {"renamed_from": "oldname"}})


def test_a_table_of_costs_is_not_used_in_another_currency(tmp_path):
    devices = {"dw": DISHWASHER | {"learner": "q-learning"}}
    with closing(StoredHome(tmp_path, devices)) as home:
        home.send_prices()
        home.send(Request(device="dw"))
        home.wait(14 * HOUR)
        table = home.store.snapshot().documents["q-learning/dw"]
        home.reload(devices, currency="HUF")
        assert home.store.snapshot().documents.get("q-learning/dw") != table
        home.reload(devices)
        assert home.store.snapshot().documents["q-learning/dw"] == table


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_money_stays_in_its_currency(home, how):
    saved, prices = home.device("oldname").saved, home.store.snapshot().series["price"]
    home.send(SetGamma(gamma=0.5))
    getattr(home, how)(OLD, currency="HUF")
    view = home.engine.controller.overview()
    assert (view.prices, view.devices[0].saved, view.gamma) == ((), 0, 120)
    assert "savings in EUR are kept apart" in view.warnings[0]
    assert [(t.jobs, t.saving_micro) for t in home.store.totals()] == [(1, 0)]
    home.send(Evaluation(id="first", dissatisfaction=0))
    ((job, currency),) = home.store.history()
    assert (job.saving, currency) == (pytest.approx(saved), "EUR")
    assert [t.currency for t in home.store.totals(every_currency=True)] == ["EUR"]

    getattr(home, how)(OLD)
    assert (home.device("oldname").saved, home.store.snapshot().series["price"]) == (saved, prices)


def test_a_peak_saving_is_not_set_against_one_in_another_currency(tmp_path):
    def peak_at(price):
        return f"[tariff.peak]\nprice_per_kw = {price}\nfloor_kw = 2"

    def booked():
        return home.store.sums()[PEAK_TARIFF].saving_micro / 1e6

    with closing(StoredHome(tmp_path, cars := {"car": CAR})) as home:
        home.reload(cars, tables=peak_at(2000), currency="HUF")
        home.send_prices()
        home.send(Request(device="car", energy_kwh=4, deadline=NOW + 6 * HOUR))
        home.wait(8 * HOUR, step=HOUR / 4)
        assert booked() == pytest.approx(2 * 2000)
        for price, currency in ((5, "EUR"), (2000, "HUF")):
            home.reload(cars, tables=peak_at(price), currency=currency)
            assert booked() == pytest.approx(2 * price)


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_a_batterys_unbooked_sum_does_not_pass_into_another_currency(tmp_path, how):
    with closing(StoredHome(tmp_path, {})) as home:
        home.reload({}, tables=tables(), currency="HUF")
        ledger = home.engine.controller._home.battery.ledger
        ledger.pending, ledger.gap_kwh = -400, -4  # it has bought for tonight
        home.wait(HOUR)
        assert "-400" in home.store.snapshot().documents["device/battery"]
        getattr(home, how)({}, tables=tables(), currency="EUR")
        home.wait(72 * HOUR, step=24 * HOUR)
        assert "battery" not in home.store.sums()
