"""A reading that cannot be true is warned of, and does not steer."""

import pytest

from ems.control.observe.meter_check import MeterCheck, MeterSample
from ems.model.events import CarConnected, GridPower, PlugPower, PlugState, SignalNow
from tests.control.store import Store
from tests.support.home import CAR, Home

METER = '[meter]\ntopic = "meter"\n'


@pytest.mark.parametrize("false", [85, 99, 66])
def test_a_false_reading_now_and_then_does_not_pass_for_hygiene(false):
    store = Store(max=55, hygiene=65)
    store.report = lambda degrees: false if store.home.now % 3600 == 300 else degrees
    store.live("30h")
    assert max(store.seen) >= 65


@pytest.mark.parametrize(
    ("stuck", "words"), [(-127, "impossible"), (85, "impossible"), (50, "sensor"), (20, "sensor")]
)
def test_a_stuck_probe_leaves_the_tank_to_its_own_thermostat_until_it_is_mended(stuck, words):
    store = Store()
    store.live("6h")
    store.report = lambda degrees: stuck
    store.live("10h")
    assert store.home.relays["tank"]
    assert store.home.warned(words)
    store.report = lambda degrees: degrees
    store.live("2h")
    assert store.home.view("tank").warnings == ()


@pytest.mark.parametrize(
    ("reading", "key"),
    [
        (lambda kw: kw / 1000, "meter.unit"),
        (lambda kw: kw * 1000, "meter.unit"),
        (lambda kw: -kw, "meter.invert"),
        (lambda kw: 0.45, "meter.topic"),
        (lambda kw: kw, None),
    ],
)
def test_a_meter_that_does_not_follow_a_known_load_is_named(reading, key):
    home = Home({"car": CAR}, tables=METER, max_power_kw=9)

    def report():
        kw = 4 * home.relays["car"]
        home.feed(PlugPower("car", 1000 * kw))
        home.feed(GridPower(reading(0.45 + kw)))
        home.tick()

    home.wait("10m", "30s", report)
    home.send("request", device="car", energy_kwh=2, deadline="+30m")
    home.wait("10m", "30s", report)
    assert [key in warning for warning in home.warned("meter")] == [True] * bool(key)
    assert home.relays["car"]


@pytest.mark.parametrize("cause", ["overload", "overheating", "voltage", "other"])
def test_a_plug_that_trips_says_so_and_is_not_switched_on_again(cause):
    home = Home({"car": CAR})
    home.send("request", device="car", id="a", duration="2h")
    home.wait("30m")
    home.relays["car"] = False
    home.feed(PlugState("car", False, tripped=cause))
    home.wait("3h")
    (warning,) = home.warned("plug")
    assert ("tripped" in warning, "switch it on" in warning.lower()) == (True, True)
    assert (home.relays["car"], home.jobs["a"].teaches) == (False, False)
    assert "hand" not in home.view("car").reason


def test_a_table_ends_a_bare_price():
    home = Home({"car": CAR})
    home.send("price", 0.9)
    home.wait("1h")
    home.prices([0.1] * 2)
    home.wait("4h")
    assert home.warned("Prices ran out")
    home.send("request", device="car", id="a", duration="1h", deadline="+1h")
    home.wait("30h")
    assert home.jobs["a"].cost is None


def test_a_bare_signal_every_ten_seconds_is_thinned():
    home = Home({"car": CAR})
    home.wait("2h", "10s", lambda: home.feed(SignalNow("solar", home.now % 7)))
    assert home.said("rejected") == []
    assert 20 <= len(home.stored().series["solar"]) <= 25


def test_a_job_that_opens_on_a_machine_at_work_is_no_step_that_the_meter_missed():
    home = Home({"car": {"appliance": "car"}}, "2026-01-05T06:20", METER, max_power_kw=9)
    home.prices([0.3] * 30)
    home.draw("car", 2, "10m", "1m")

    def report():
        home.feed(PlugPower("car", 2300))
        home.feed(GridPower(2.6))
        home.tick()

    home.wait("1h", "1m", report)
    assert (len(home.jobs), home.warned("meter")) == (1, [])


def test_a_meter_that_still_shows_a_load_just_switched_off_is_not_inverted():
    check = MeterCheck()
    for at, kw, managed_kw in ((0, 4.5, 4), (300, 4.5, 0), (600, 2.5, 2), (900, 2.5, 2)):
        check.read(MeterSample(at, kw, managed_kw, measured=True))
    assert check.fault is None


@pytest.mark.parametrize(
    ("kws", "fault"),
    [((0.5, 2.5, 4.5, 6.5), None), ((0.5, 2.5, 4.5, 2.5), "inverted")],
    ids=["an oven", "twice"],
)
def test_a_proved_meter_is_not_inverted_by_one_step_against_it(kws, fault):
    check = MeterCheck()
    for step, (kw, managed_kw) in enumerate(zip(kws, (0, 2, 0, 2), strict=True)):
        for seconds in (0, 100, 200):
            check.read(MeterSample(300 * step + seconds, kw, managed_kw, measured=True))
        assert check.fault == (fault if step == 3 else None)


def test_a_car_that_draws_before_it_has_a_job_is_no_test_of_the_meter():
    box = {"appliance": "car", "plug": {"kind": "ocpp", "id": "box", "phases": 3}}
    home = Home({"car": box}, tables=METER, max_power_kw=20)
    home.prices([0.1] + [0.3] * 30)
    home.feed(CarConnected("car", True))
    home.feed(GridPower(4.6))
    home.send("request", device="car", energy_kwh=20)
    home.send("run", device="car")

    def report():
        home.feed(PlugPower("car", 4140))
        home.feed(GridPower(4.6))
        home.tick()

    home.wait("15m", "5m", report)
    assert home.relays["car"] and not home.warned("meter")
