"""A job ends, and is booked, by what was measured."""

import pytest

from ems.model.events import PlugHealth, PlugPower, PlugState
from ems.model.reasons import Reason
from tests.support.home import CAR, DISHWASHER, Home, clock

AWAY = Reason("plug.offline", address="car")
NIGHT = [0.4] * 7 + [0.1] * 6 + [0.4] * 11  # from 18:00


def charge(home, kwh, by, name="a"):
    home.send("request", device="car", id=name, energy_kwh=kwh, target=by, deadline=by)


def lose_plug(home, duration, device="car"):
    home.relays[device], home.answering = False, False
    home.feed(PlugHealth(device, AWAY))
    home.wait(duration)
    home.answering = True
    home.feed(PlugHealth(device, None))
    home.relays[device] = True
    home.feed(PlugState(device, True))
    home.tick()


@pytest.mark.parametrize("metered", [True, False])
def test_time_without_the_plug_is_made_up_and_not_booked(metered):
    home = Home({"car": CAR})
    charge(home, 12, "21:00")

    def live(duration):
        home.draw("car", 4000, duration, "1m") if metered else home.wait(duration)

    live("1h")
    lose_plug(home, "2h")
    assert home.jobs["a"].delivered_kwh == pytest.approx(4, abs=0.1)
    assert home.warned("late")
    live("3h")
    job = home.jobs["a"]
    assert (job.status, clock(job.ended_at)) == ("completed", "23:00")
    assert job.delivered_kwh == pytest.approx(12, abs=0.1)


def test_a_plug_that_was_never_heard_finishes_nothing():
    plug = {"kind": "mqtt", "command_topic": "set", "state_topic": "state"}
    home = Home({"car": CAR | {"plug": plug}})
    home.answering, home.relays = False, {}
    home.restart()
    charge(home, 4, "19:00")
    home.wait("3h")
    job = home.jobs["a"]
    assert (job.is_open, job.delivered_kwh, home.totals) == (True, 0, [])
    assert "not confirmed" in home.view("car").reason


def test_a_car_that_draws_half_its_power_gets_all_its_energy_in_time():
    home = Home({"car": CAR})
    home.prices(NIGHT)
    charge(home, 8, "07:00")
    home.draw("car", 2000, "14h", "2m")
    job = home.jobs["a"]
    assert job.delivered_kwh == pytest.approx(8, abs=0.15)
    assert (job.ended_at <= job.due, home.warned()) == (True, [])


def test_a_car_that_comes_home_after_its_planned_hours_is_still_charged():
    home = Home({"car": CAR})
    home.prices([0.1] * 2 + [0.4] * 20)
    charge(home, 8, "07:00")
    home.draw("car", 0, "7h", "5m")
    home.draw("car", 4000, "6h", "2m")
    assert home.jobs["a"].status == "completed"
    assert home.jobs["a"].delivered_kwh == pytest.approx(8, abs=0.15)


def test_a_car_that_never_comes_is_warned_of_and_saves_nothing():
    home = Home({"car": CAR})
    home.prices(NIGHT)
    charge(home, 8, "07:00")
    home.draw("car", 0, "18h", "5m")
    job = home.jobs["a"]
    assert (job.status, job.why.code, job.saving) == ("expired", "job.did_not_run", 0)
    assert home.warned()


def test_a_cycle_that_drew_nothing_did_not_run_and_teaches_nothing():
    home = Home({"m": DISHWASHER})
    home.send("request", device="m", id="a")
    home.draw("m", 0, "2h", "1m")
    job = home.jobs["a"]
    assert (job.status, job.teaches, job.delivered_kwh) == ("expired", False, 0)
    assert home.view("m").last_job.did_not_run
    assert home.warned("Press Start")


@pytest.mark.parametrize("cap", [None, 5])
def test_one_spike_changes_neither_this_job_nor_the_next(cap):
    home = Home({"car": CAR | {"power_kw": 2.3}}, max_power_kw=cap)
    for name in "ab":
        charge(home, 4.6, "+2h", name)
        home.draw("car", 2300, "30m", "1m")
        home.feed(PlugPower("car", 11000))
        home.draw("car", 2300, "2h", "1m")
        assert home.jobs[name].progress.seconds == pytest.approx(7200, abs=120)
        assert home.jobs[name].delivered_kwh == pytest.approx(4.6, abs=0.1)


def test_one_small_top_up_does_not_shrink_the_next_charge():
    home = Home({"car": {"appliance": "car"}})
    home.prices(NIGHT * 3)
    for wanted in (2, 12):
        left = wanted
        home.draw("car", 2, "10m", "2m")
        while clock(home.now) != "07:00":
            watts = 2300 if left > 0 else 2
            left -= watts / 30_000 * home.relays["car"]
            home.draw("car", watts, "2m", "2m")
        assert left <= 0
        home.draw("car", 0, "11h", "30m")


def test_energy_survives_a_kill_and_stays_with_its_own_job():
    home = Home({"car": CAR})
    charge(home, 16, "22:00")
    home.draw("car", 4000, "30m", "1m")
    home.restart()
    home.draw("car", 4000, "30m", "1m")
    charge(home, 5, "07:00", "b")
    home.send("run", id="b")
    home.draw("car", 4000, "80m", "1m")
    assert home.jobs["b"].status == "completed"
    assert home.jobs["b"].delivered_kwh == pytest.approx(5, abs=0.1)
    home.send("cancel", id="a")
    assert home.jobs["a"].delivered_kwh == pytest.approx(4.33, abs=0.15)


def test_run_now_on_a_second_job_means_now():
    home = Home({"car": CAR})
    home.prices([0.1] + [0.4] * 12 + [0.2] * 9)
    charge(home, 12, "12:00")
    charge(home, 4, "14:00", "b")
    home.wait("30m")
    home.send("run", id="b")
    home.wait("1h")
    assert [(clock(start), clock(end)) for start, end in home.jobs["b"].runs] == [
        ("18:30", "19:30")
    ]


@pytest.mark.parametrize("new_due", [None, "09:00"])
def test_a_car_saves_against_charging_at_once_whatever_its_due_time(new_due):
    home = Home({"car": CAR})
    home.prices(NIGHT)
    charge(home, 12, "07:00")
    if new_due:
        home.send("change", id="a", deadline=new_due)
    home.wait("18h")
    assert home.jobs["a"].saving == pytest.approx(12 * (0.4 - 0.1))


def test_a_full_car_that_warms_its_cabin_keeps_its_power():
    home = Home({"car": {"appliance": "car"}})
    home.prices(NIGHT * 2)
    home.draw("car", 2, "10m", "2m")
    home.draw("car", 2300, "9h", "2m")
    home.draw("car", 2, "4h10m", "10m")
    switches = len(home.switches)
    home.draw("car", 1500, "30m", "30s")
    assert (home.relays["car"], len(home.switches)) == (True, switches)


def test_a_metered_cycle_that_ends_on_time_lets_the_loop_sleep():
    home = Home({"m": {"appliance": "dishwasher", "duration": "1h"}}, clock="system")
    home.send("request", device="m", deadline="+1h")
    home.draw("m", 1000, "1h", "1m")
    home.draw("m", 1, "10s")
    end, wakes = home.now + 7200, 0
    while home.now < end:
        home.now, wakes = max(home.controller.wake_at, home.now + 0.01), wakes + 1
        home.tick()
        assert wakes < 130
    assert [job.status for job in home.jobs.values()] == ["completed"]


@pytest.mark.parametrize("tumble", ["20s", "40s", "70s"])
def test_a_dryers_job_ends_though_it_tumbles_against_creases(tumble):
    home = Home({"m": {"appliance": "dryer", "duration": "1h", "quiet": False}})
    home.send("request", device="m", id="a", deadline="+1h")
    home.draw("m", 2000, "1h", "30s")
    for _ in range(12):
        home.draw("m", 2, "5m")
        home.draw("m", 180, tumble)
    (job,) = home.jobs.values()
    assert job.status == "completed"
    assert job.ended_at < home.now - 45 * 60


def test_the_plugs_counter_makes_up_for_readings_that_are_far_apart():
    home = Home({"m": DISHWASHER | {"duration": "2h"}})
    home.send("request", device="m", id="a")
    kwh = 0.0
    for minute in range(200):
        watts = 2000 if 12 <= minute < 31 or 79 <= minute < 88 else 60 * (minute < 120)
        if minute % 10 == 0:
            home.feed(PlugPower("m", watts, kwh))
        kwh += watts / 60_000
        home.wait("1m")
    assert home.jobs["a"].delivered_kwh == pytest.approx(kwh, abs=0.15)
