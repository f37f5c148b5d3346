import runpy
from itertools import pairwise

import numpy as np
import pytest

from ems.control.house.budget import Supply, share
from ems.model.events import GridPower, PlugPower, Temperature
from tests.support.home import CAR, DISHWASHER, Home
from tests.support.optimum import blocks_of, jobs_of, least_cost, random_problem

HEATER = DISHWASHER | {"duration": "2h", "energy_kwh": 4}
METER = '[meter]\ntopic = "meter"\n'


def meter(home, base):
    """Report the base load and whatever runs."""
    devices = home.settings.devices
    running = sum(devices[name].power_kw or 2 for name, on in home.relays.items() if on)
    home.feed(GridPower(base + running))
    home.tick()


def test_two_loads_share_the_cheap_hours_under_the_cap():
    home = Home({"a": HEATER, "b": HEATER}, gamma=0, max_power_kw=3)
    home.prices([0.5] * 2 + [0.1] * 2 + [0.2] * 2 + [0.5] * 30)
    home.send("request", device="a")
    home.send("request", device="b")
    assert any("3 kW power limit" in home.view(name).reason for name in "ab")
    home.wait("8h")
    assert sorted(home.ran("a") + home.ran("b")) == ["20:00-22:00", "22:00-00:00"]


def test_when_both_cannot_be_on_time_the_late_one_is_named_and_still_runs():
    home = Home({"a": HEATER, "b": HEATER}, max_power_kw=3)
    home.prices([0.3] * 30)
    home.send("request", device="a", id="a", deadline="21:00")
    home.send("request", device="b", id="b", deadline="21:00")
    home.wait("6h")
    assert [(n.id, "3 kW power limit" in n.reason) for n in home.said("warning")] == [("b", True)]
    assert (home.ran("a"), home.ran("b")) == (["18:00-20:00"], ["20:00-22:00"])


def test_a_base_load_above_the_cap_still_gives_a_plan_and_a_warning():
    home = Home({"a": HEATER}, tables=METER, max_power_kw=3)
    home.wait("2h", "5m", lambda: meter(home, 3.5))
    home.send("request", device="a", id="a", deadline="23:00")
    home.wait("2h", "5m", lambda: meter(home, 3.5))
    assert (home.said("warning")[-1].id, home.ran("a")) == ("a", [])
    assert home.view("a").planned_start is not None
    home.wait("12h", "5m", lambda: meter(home, 0.3))
    assert home.jobs["a"].status == "completed"


def test_plans_keep_clear_of_the_learned_evening_peak():
    home = Home({"a": HEATER}, "2026-01-05T12:00", METER, gamma=0, max_power_kw=4)
    home.wait("96h", "5m", lambda: meter(home, 3 if 17 <= home.now % 86400 / 3600 < 20 else 0.3))
    home.prices([0.5] * 6 + [0.1] * 3 + [0.2] * 3 + [0.5] * 20)
    home.send("request", device="a")
    assert home.view("a").planned_start.hour == 21


def test_an_overload_sheds_flexible_loads_at_once_never_cycles_and_without_chatter():
    home = Home({"car": CAR, "a": HEATER}, tables=METER, max_power_kw=8)
    home.send("request", device="car", duration="3h")
    home.send("request", device="a")
    home.wait("2m", "10s", lambda: meter(home, 0.5))
    meter(home, 5)
    assert home.relays == {"car": False, "a": True}
    flips = iter([0.5, 5] * 300)
    home.wait("10m", "10s", lambda: meter(home, next(flips)))
    assert len(home.spells("car")) == 1
    home.wait("20m", "10s", lambda: meter(home, 0.5))
    assert (home.relays["car"], len(home.spells("car")), len(home.spells("a"))) == (True, 2, 1)


def test_a_stale_reading_stops_steering():
    home = Home({"car": CAR}, tables=METER, max_power_kw=8)
    home.wait("3h", "5m", lambda: meter(home, 0.5))
    home.send("request", device="car", duration="1h", deadline="+1h")
    meter(home, 7)
    home.wait("3h", "5m")
    assert [job.status for job in home.jobs.values()] == ["completed"]
    assert any("meter is silent" in warning for warning in home.controller.overview().warnings)


def test_a_grid_operators_limit_holds_for_its_time_and_over_a_restart():
    home = Home({"car": CAR})
    home.send("request", device="car", duration="2h")
    home.wait("30m")
    home.send("limit", kw=2, until="20:00")
    home.restart()
    home.wait("5h")
    assert home.ran("car") == ["18:00-18:30", "20:00-21:30"]


def sunny_home(**devices):
    home = Home(devices, "2026-06-01T06:00", METER + "[tariff]\nexport = 0.05\n", gamma=0)
    home.send("price", 0.3)
    return home


PUMP = CAR | {"power_kw": 1.0, "min_on": "30m"}


def test_forecast_surplus_is_shared_and_counts_in_the_savings():
    home = sunny_home(a=PUMP, b=PUMP)
    sun = [0] * 4 + [1.6] * 4 + [0] * 16
    home.prices(sun, name="solar")
    for name in "ab":
        home.send("request", device=name, id=name, duration="2h", target="20:00", deadline="20:00")
    start = home.now
    home.wait("16h", "5m", lambda: meter(home, 0.2 - sun[int((home.now - start) // 3600)]))
    # Four hours of sun for one pump: both at once would buy 0.6 kW from the grid.
    assert 0.88 <= home.jobs["a"].saving + home.jobs["b"].saving <= 4 * 0.25


def test_surplus_is_learned_from_past_days():
    home = sunny_home(a=PUMP)
    home.wait("72h", "5m", lambda: meter(home, -2 if 9 <= home.now % 86400 / 3600 < 13 else 0.3))
    home.send("request", device="a", duration="2h", target="20:00", deadline="20:00")
    assert 11 <= home.view("a").planned_start.hour <= 13
    assert "solar" in home.view("a").reason


def test_clouds_do_not_toggle_a_pump_and_a_dark_day_gets_its_quota_from_the_grid():
    home = sunny_home(a=PUMP | {"routines": [{"after": "06:00", "by": "20:00", "duration": "3h"}]})

    def clouds():
        day = 7 <= home.now % 86400 / 3600 < 15
        meter(home, -2.5 if day and home.now // 120 % 2 else 0.3)

    home.wait("24h", "1m", clouds)
    home.wait("23h", "5m", lambda: meter(home, 0.3))
    spells = home.spells("a")
    assert [job.progress.seconds for job in home.jobs.values()] == [3 * 3600] * 2
    assert min(end - start for start, end in spells) >= 1800
    assert min(b[0] - a[1] for a, b in pairwise(spells)) >= 900


def over_the_optimum(price, room, jobs):
    places = share(blocks_of(price, jobs), Supply(room))
    load = sum(job["kw"] * taken for job, taken in zip(jobs, places, strict=True))
    assert np.all(load <= room + 1e-6)
    return load @ price / 4 / least_cost(price, room, jobs) - 1


@pytest.mark.parametrize("seed", range(4))
def test_sharing_a_tight_cap_comes_close_to_the_exact_optimum(seed):
    assert over_the_optimum(*random_problem(8, seed)) < 0.02


@pytest.mark.parametrize(("loads", "seed"), [(10, 1), (10, 2), (10, 3), (30, 1)])
def test_on_the_peers_problems_it_is_within_one_percent(shared, loads, seed):
    peer = runpy.run_path(shared / "peers/emhass_bench.py")
    price, base, wanted = peer["instance"](loads, seed)
    room = (peer["cap_for"](price, base, wanted) - base) / 1000
    assert over_the_optimum(price, room, jobs_of(wanted)) < 0.01


def test_a_clusters_later_stage_has_its_room_reserved_too():
    cluster = '[clusters.laundry]\ndevices = ["washer", "dryer"]'
    hour = HEATER | {"duration": "1h", "energy_kwh": 2}
    home = Home(
        {"washer": hour, "dryer": hour, "a": HEATER}, tables=cluster, gamma=0, max_power_kw=3
    )
    home.prices([1 - n / 20 for n in range(20)])
    home.send("request", device="laundry", deadline="01:00")
    home.send("request", device="a", deadline="02:00")
    home.wait("9h")
    assert (len(home.said("completed")), home.said("warning")) == (3, [])


def test_a_temperature_at_its_bound_goes_before_a_car_with_time_to_spare():
    tank = {"kind": "flexible", "power_kw": 2, "temperature": {"topic": "t", "min": 45, "max": 60}}
    home = Home({"car": CAR | {"power_kw": 2}, "tank": tank}, max_power_kw=3)
    home.send("request", device="car", duration="3h")
    home.wait("30m")
    home.feed(Temperature("tank", 44))
    home.tick()
    assert home.relays == {"car": False, "tank": True}


def test_a_car_that_charges_with_no_job_is_shed_too():
    home = Home({"car": {"appliance": "car"}}, tables=METER, max_power_kw=5)
    home.feed(PlugPower("car", 2300))
    meter(home, 3.5)
    assert not home.relays["car"]
