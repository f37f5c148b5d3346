from itertools import pairwise

import pytest

from ems.model.effects import Setpoint
from ems.model.events import Request, Stop
from tests.support.home import CAR, Home


def home_with(start="2026-01-05T18:00", **keys):
    return Home({"car": CAR | keys}, start)


def charge(home, hours, by, **keys):
    home.send("request", device="car", duration=hours, target=by, deadline=by, **keys)


def test_it_takes_the_cheapest_hours_and_pauses_between_them():
    home = home_with()
    home.prices([0.4, 0.1, 0.4, 0.2, 0.4, 0.4])
    home.send("request", device="car", id="a", energy_kwh=8, target="00:00", deadline="00:00")
    home.wait("7h")
    assert home.ran("car") == ["19:00-20:00", "21:00-22:00"]
    assert home.jobs["a"].cost == pytest.approx(1.2)


@pytest.mark.parametrize(("prices", "keys"), [((0.100, 0.101), {}), ((10, 10.1), {"min_on": "2h"})])
def test_crumbs_do_not_scatter_it_over_lone_quarters(prices, keys):
    home = home_with(**keys)
    home.prices(prices * 30, "15m")
    charge(home, "2h", "06:00")
    home.wait("12h")
    ((start, end),) = home.spells("car")
    assert end - start == 7200


def test_minimum_on_and_off_times_hold():
    home = home_with(min_on="45m", min_off="1h")
    home.prices([0.1, 0.9] * 30, "15m")
    charge(home, "3h", "06:00")
    home.wait("12h")
    spells = home.spells("car")
    assert len(spells) > 1
    assert all(end - start >= 2700 for start, end in spells)
    assert all(b[0] - a[1] >= 3600 for a, b in pairwise(spells))


def test_a_replan_remembers_the_work_that_is_done():
    home = home_with("2026-01-05T09:00")
    home.prices([0.1, 0.1, 0.5, 0.2, 0.2, 0.5])
    charge(home, "4h", "15:00")
    home.wait("3h")
    home.restart()
    home.prices([0.01] * 24, start=home.at("15:00"))
    home.wait("8h")
    assert home.ran("car") == ["09:00-11:00", "12:00-14:00"]


def test_it_runs_to_completion_past_a_deadline_that_it_cannot_meet():
    home = home_with("2026-01-05T07:45")
    home.prices([0.9, 0.9, 0.1, 0.1])
    charge(home, "2h", "08:00")
    home.wait("4h")
    assert (home.ran("car"), len(home.said("warning"))) == (["07:45-09:45"], 1)


def test_asked_between_ticks_it_is_still_on_time():
    home = Home({"car": CAR}, "2026-01-05T02:20", clock="system")
    home.prices([0.25, 0.3, 0.1, 0.04, 0.9], start=home.now - 1200)
    charge(home, "3h", "06:00")
    assert f"{home.view('car').plan[-1].end:%H:%M}" <= "06:00"
    home.wait("4h", "5m")
    assert sum(end - start for start, end in home.spells("car")) == 3 * 3600
    assert home.spells("car")[-1][1] <= home.now - 1200


def test_quiet_hours_are_left_out():
    home = home_with(quiet="20:00-22:00")
    home.prices([0.4, 0.3, 0.1, 0.1, 0.2, 0.5])
    charge(home, "2h", "00:00")
    home.wait("7h")
    assert home.ran("car") == ["19:00-20:00", "22:00-23:00"]


def test_it_draws_from_its_request_on_but_finishes_within_its_window():
    home = home_with(window="2h")
    home.prices([hour / 50 for hour in range(24)])
    charge(home, "2h", "06:00")
    home.wait("13h")
    assert home.ran("car") == ["18:00-19:45", "03:45-04:00"]


def test_cancelling_stops_it_and_saves_nothing():
    home = home_with()
    home.prices([0.1] + [0.5] * 12)
    charge(home, "2h", "06:00", id="a")
    home.wait("30m")
    home.send("cancel", id="a")
    home.wait("12h")
    assert home.ran("car") == ["18:00-18:30"]
    assert (home.jobs["a"].cost, home.jobs["a"].saving) == (0.2, 0)


def test_a_heater_is_on_only_by_a_lease_and_goes_off_at_shutdown():
    home = home_with()
    home.feed(Request(device="car", duration=3600))
    assert Setpoint("car", 4.0, fallback_kw=0) in home.tick()
    assert Setpoint("car", 0.0) in home.feed(Stop())


def test_a_car_that_is_plugged_in_waits_for_cheap_power_and_a_full_one_is_done():
    home = Home({"car": {"appliance": "car"}})
    home.prices([0.4] * 7 + [0.1] * 6 + [0.4] * 12)
    home.draw("car", 2, "5m", "1m")
    home.draw("car", 2300, "9h", "1m")
    home.draw("car", 2, "20m", "1m")
    assert home.ran("car") == ["18:00-18:06", "01:00-"]
    (job,) = home.jobs.values()
    assert (job.origin, job.status) == ("detected", "completed")
    assert job.measured_kwh == pytest.approx(2.3 * 125 / 60, rel=0.02)


def test_asked_between_ticks_it_plans_no_slot_too_many():
    home = Home({"car": CAR}, "2026-01-05T18:00:20", clock="system")
    home.prices([0.5, 0.3, 0.5, 0.0, 0.5, 0.5], start=home.now - 20)
    charge(home, "1h", "00:00")
    home.wait("880s")
    home.wait("6h")
    assert home.ran("car") == ["21:00-22:00"]


def test_the_first_job_leaves_room_for_the_second_before_quiet_hours():
    home = home_with("2026-01-05T12:00", quiet="22:00-07:00", min_off="1h")
    home.prices([1 - hour / 50 for hour in range(30)])
    charge(home, "2h", "06:00")
    charge(home, "2h", "06:00")
    home.wait("24h")
    assert (home.ran("car"), home.said("warning")) == (["18:00-22:00"], [])


def test_after_a_switch_off_by_hand_the_next_job_says_when_it_really_starts():
    home = Home({"car": CAR})
    home.send("request", device="car", id="a", duration="1h")
    home.send("request", device="car", id="b", duration="1h", deadline="+90m")
    home.press("car", False)
    assert home.view("car").reason.startswith("Starts 19:00")
    assert home.jobs["b"].late
