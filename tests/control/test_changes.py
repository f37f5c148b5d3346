"""Changing a job, a device's standing orders, or the settings, while jobs are open."""

import pytest

from ems.model import messages
from ems.model.effects import Setpoint
from ems.model.errors import InputError
from ems.model.events import KeepOff
from tests.support.home import BERLIN, CAR, DISHWASHER, Home, clock, settings_of

PRICES = [0.4] * 4 + [0.2] + [0.4] * 3 + [0.1] + [0.4] * 30  # cheap at 22:00, cheapest at 02:00
HELD = DISHWASHER | {"rest": "on"}


def home_with(device=DISHWASHER, **keys):
    home = Home({"m": device}, gamma=0, **keys)
    home.prices(PRICES)
    home.send("request", device="m", id="a", deadline="07:00")
    return home


@pytest.mark.parametrize(
    ("change", "ran"),
    [
        ({"deadline": "00:00"}, "22:00-23:00"),
        ({"earliest": "02:30"}, "02:30-03:30"),
        ({"duration": "30m", "deadline": "22:30"}, "22:00-22:30"),
    ],
)
def test_a_changed_job_stays_the_same_job_over_a_restart(change, ran):
    home = home_with()
    home.send("change", device="m", **change)
    home.restart()
    home.wait("14h")
    assert (home.ran("m"), list(home.jobs)) == ([ran], ["a"])


def test_more_energy_for_a_car_in_mid_charge_counts_what_it_has_had():
    home = Home({"car": CAR})
    home.send("request", device="car", id="a", energy_kwh=4)
    home.wait("30m")
    home.send("change", id="a", energy_kwh=8)
    home.wait("4h")
    assert home.ran("car") == ["18:00-20:00"]


@pytest.mark.parametrize(
    ("waits", "change", "words"),
    [
        ("15m", {"deadline": "2026-01-05T17:00"}, "has passed"),
        ("15m", {"earliest": "09:00"}, "after the job's deadline"),
        ("8h15m", {"deadline": "09:00"}, "has started"),
    ],
)
def test_a_change_that_cannot_be_is_refused_and_changes_nothing(waits, change, words):
    home = home_with()
    home.wait(waits)
    before = dict(home.jobs)
    (answer,) = home.send("change", id="a", **change)
    assert (answer.type, words in answer.reason, home.jobs) == ("rejected", True, before)


def test_a_preview_gives_the_plan_and_changes_nothing():
    home = home_with()
    before = home.controller.snapshot()
    change = messages.parse("change", {"id": "a", "deadline": home.iso("00:00")}, BERLIN)
    assert home.controller.preview(change).planned_start.hour == 22
    with pytest.raises(InputError, match="unknown job"):
        home.controller.preview(messages.parse("change", {"id": "b", "priority": 2}, BERLIN))
    assert home.controller.snapshot() == before


def test_while_all_are_away_only_the_last_routine_before_the_return_runs():
    home = Home({"m": CAR | {"routines": [{"by": "07:00", "duration": "1h"}]}})
    home.send("away", until="+96h")
    home.wait("48h")
    home.restart()
    home.wait("72h")
    assert [job.id for job in home.jobs.values() if job.runs] == [
        "m@2026-01-09T07:00",
        "m@2026-01-10T07:00",
    ]


def test_a_device_that_is_kept_off_stays_off_until_it_is_asked_for():
    home = Home({"m": CAR | {"rest": "on", "routines": [{"by": "07:00", "duration": "1h"}]}})
    home.feed(KeepOff(device="m", off=True))
    home.send("pause")
    home.restart()
    home.wait("48h")
    assert not home.relays["m"]
    home.send("request", device="m", duration="1h")
    assert home.relays["m"]


def test_a_reload_releases_no_hold_and_applies_the_new_settings():
    home = home_with(HELD)
    home.wait("1h")
    home.reload(settings_of({"m": HELD | {"quiet": "01:00-06:00"}, "new": CAR}, gamma=0))
    assert (home.jobs["a"].held, home.relays["m"]) == (True, False)
    home.wait("13h")
    assert home.ran("m") == ["18:00-18:00", "22:00-"]


def test_a_reload_loses_none_of_a_running_jobs_energy():
    home = Home({"car": CAR})
    home.send("request", device="car", id="a", energy_kwh=2)
    for _ in range(32):
        home.draw("car", 4000, "1m")
        home.reload()
    assert home.ran("car") == ["18:00-18:30"]
    assert home.jobs["a"].delivered_kwh == pytest.approx(2, abs=0.02)


def test_when_the_washer_is_removed_its_dryer_does_not_run():
    cluster = '[clusters.laundry]\ndevices = ["washer", "dryer"]\n'
    home = Home({"washer": DISHWASHER, "dryer": DISHWASHER}, tables=cluster, gamma=0)
    home.prices(PRICES)
    home.send("request", device="laundry")
    home.reload(settings_of({"dryer": DISHWASHER}))
    home.wait("24h")
    assert (home.ran("dryer"), len(home.said("cancelled"))) == ([], 2)


def test_a_request_after_a_switch_off_by_hand_does_not_wait_after_a_restart():
    home = Home({"car": CAR | {"min_off": "0m"}})
    home.send("request", device="car", duration="1h")
    home.press("car", False)
    home.send("request", device="car", duration="1h", earliest="18:15", deadline="19:15")
    home.restart()
    home.wait("15m")
    assert home.relays["car"]


@pytest.mark.parametrize(("part", "step"), [("_tracker", "follow"), ("planner", "replan")])
def test_a_device_that_raises_is_left_safe_and_the_others_go_on(monkeypatch, part, step):
    home = Home({"m": HELD, "other": DISHWASHER}, gamma=0)
    home.prices(PRICES)
    for name in ("m", "other"):
        home.send("request", device=name, id=name, deadline="07:00")
    home.may_fail = True
    faulty = getattr(home.controller._home.devices["m"], part)
    monkeypatch.setattr(faulty, step, lambda *_, **__: 1 / 0)
    home.prices([0.45])
    home.wait("15m")
    assert (home.relays["m"], len(home.warned("fault with this device"))) == (True, 1)
    home.wait("12h")
    assert home.ran("other") == ["02:00-03:00"]
    monkeypatch.undo()
    home.wait("30m")
    assert (home.view("m").warnings, home.jobs["m"].status) == ((), "completed")


def test_work_of_more_than_a_week_is_refused_by_name():
    with pytest.raises(ValueError, match=r"devices\.pump[\s\S]*energy_kwh"):
        settings_of({"pump": {"appliance": "pool-pump", "energy_kwh": 750}})


@pytest.mark.parametrize("cap", [None, 9])
def test_a_far_target_leaves_the_plans_of_others_as_fine_as_they_were(cap):
    home = Home({"m": DISHWASHER, "car": CAR}, gamma=0, max_power_kw=cap, tick="5m")
    home.prices([0.4] * 13 + [0.1] * 12 + [0.4] * 200, "5m")
    home.send("request", device="car", duration="1h", target="+312h")
    home.send("request", device="m")
    assert clock(home.view("m").planned_start.timestamp()) == "19:05"


def test_a_machine_that_failed_to_resume_is_not_cut_for_a_request():
    home = home_with(HELD)
    home.send("cancel", id="a")
    home.controller._home.devices["m"].jobs.record.holding = "failed"
    effects = home.feed(messages.parse("request", {"device": "m"}, BERLIN)) + home.tick()
    assert not [effect for effect in effects if isinstance(effect, Setpoint) and not effect.on]
    assert home.relays["m"]


def test_the_power_of_a_device_that_was_left_safe_counts_against_the_cap(monkeypatch):
    home = Home({"a": CAR, "b": CAR}, max_power_kw=5)
    home.send("request", device="a", duration="2h")
    home.may_fail = True
    monkeypatch.setattr(
        home.controller._home.devices["a"].planner, "propose", lambda *_, **__: 1 / 0
    )
    home.wait("15m")
    home.send("request", device="b", duration="1h", deadline="+1h")
    assert home.relays == {"a": True, "b": False}
