"""The battery's safety rules, in the manual's order."""

from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ems.control.battery.planner import BatteryPlanner
from ems.model.battery import BatteryLevel, BatteryPower
from ems.model.events import ClockStep, GridPower, SignalNow, Stop
from tests.control.battery.house import ALL, METER, House, charging, tables
from tests.support.home import CAR

AT_SPOT = METER + "[tariff]\nexport = { market_percent = 100 }"


def test_it_is_normal_at_start_and_at_stop():
    home = charging()
    assert home.commands == ["normal", "charge"]
    home.restart()
    assert home.mode == "normal"
    home.live("15m")
    assert home.mode == "charge"
    home.feed(Stop())
    assert home.mode == "normal"


def test_a_reload_keeps_the_mode_unless_it_is_no_longer_allowed():
    home = charging()
    home.reload(home.settings_with(tables(wear=0.02)))
    assert set(home.commands[1:]) == {"charge"}
    home.reload(home.settings_with(tables(modes=["normal"])))
    assert home.mode == "normal"


@pytest.mark.parametrize("which", [{}, {"device": "battery"}])
def test_a_pause_leaves_it_alone_also_after_a_restart(which):
    home = charging()
    home.send("pause", paused=True, **which)
    assert home.mode == "normal"
    home.restart()
    home.live("30m")
    assert home.mode == "normal" and home.battery.reason.startswith("Paused")
    home.send("pause", paused=False, **which)
    assert home.mode == "charge"


@pytest.mark.parametrize("clock", ["external", "system"])
@pytest.mark.parametrize("sensor", [BatteryLevel, BatteryPower, GridPower])
def test_a_silent_sensor_leaves_it_alone_until_it_is_back(sensor, clock):
    home = charging(clock=clock)
    home.lies[sensor] = lambda value: None
    home.live("25m", "5m")
    assert home.mode == "normal"
    home.live("15m", "5m")
    assert len(home.warned()) == 1
    home.lies.clear()
    home.live("5m", "5m")
    assert home.mode == "charge" and not home.controller.overview().warnings


def test_the_daemon_is_woken_when_readings_go_stale():
    home = charging(tables(timeout="7m"), clock="system")
    home.live("1m", "1m")
    last = home.now - 60
    while home.mode != "normal":
        home.now = home.controller.wake_at
        home.tick()
    assert 420 <= home.now - last <= 422


@pytest.mark.parametrize(
    ("sensor", "lie", "warning"),
    [
        (BatteryLevel, lambda percent: 10.0, "stands still"),
        (BatteryLevel, lambda percent: 65535, "not a percentage"),
        (BatteryLevel, lambda percent: percent / 100, "do not agree"),
        (BatteryPower, lambda kw: -kw, "wrong sign"),
        (BatteryPower, lambda kw: kw * 1000, "Check the unit"),
        (BatteryPower, lambda kw: kw / 1000, "do not agree"),
    ],
)
def test_a_lying_sensor_is_named_and_not_followed(sensor, lie, warning):
    home = House(prices=[0.05] * 2 + [0.5] * 22)
    home.lies[sensor], home.load = lie, 1.0
    home.live("90m", "5m")
    assert home.warned(warning) and home.mode == "normal"


def test_a_level_that_jumps_once_is_believed():
    home = charging()
    home.inverter.percent += 30
    home.live("30m", "5m")
    assert home.mode == "charge" and not home.warned()


def test_without_prices_it_is_left_alone():
    home = House(percent=60, prices=None)
    home.prices([0.5] * 48, start=home.now - 48 * 3600)
    home.prices([0.01] * 2)
    home.live("1h")
    assert home.mode != "normal"
    home.live("90m")
    assert home.mode == "normal" and "no fresh price" in home.battery.reason


def test_a_real_time_price_that_stops_coming_is_stale():
    home = House(percent=60, prices=None)
    for step in range(24):
        home.feed(SignalNow("price", 0.5 + step % 2 / 100))
        home.live("15m")
    home.feed(SignalNow("price", -0.2))
    home.live("30m")
    assert home.mode == "charge"
    home.live("45m")
    assert home.mode == "normal" and "no fresh price" in home.battery.reason


def test_a_doubtful_clock_leaves_it_alone_and_a_step_of_it_does_not():
    home = charging(clock="system")
    home.feed(ClockStep(1800))
    home.now += 1800
    home.live("5m", "1m")
    assert home.mode == "charge" and not home.warned()
    home.tick(trusted=False)
    assert home.mode == "normal"


def test_a_planner_that_raises_leaves_it_alone_and_the_car_goes_on(monkeypatch):
    home = charging(devices={"car": CAR})
    monkeypatch.setattr(BatteryPlanner, "propose", lambda *_: 1 / 0)
    home.send("request", device="car", energy_kwh=4, deadline="+1h")
    home.live("30m")
    assert home.mode == "normal" and home.relays["car"] and home.warned("could not be planned")


def test_it_is_shed_before_the_car_and_makes_room_before_the_car_starts():
    home = charging(devices={"car": CAR}, max_power_kw=11, clock="system")
    home.send("request", device="car", energy_kwh=6, deadline="+90m")
    home.live("10m", "1m")
    assert home.mode == "charge" and home.relays["car"]
    home.load = 4.0
    home.live("1m", "1m")
    assert home.mode != "charge" and home.ran("car") == ["00:15-"]
    assert "limit of 11 kW" in home.battery.reason

    home = charging(devices={"car": CAR}, max_power_kw=7)
    home.send("request", device="car", energy_kwh=6, deadline="+90m")
    assert home.mode != "charge" and home.relays["car"]


def test_a_grid_operators_limit_stops_its_charging():
    home = charging()
    home.send("limit", kw=4.2, until="+1h")
    assert home.mode != "charge"


def test_it_does_not_hold_back_in_an_overload():
    home = House(tables(modes=["hold"]), percent=50, max_power_kw=5)
    home.live("1h")
    assert home.mode == "hold"
    home.load = 7.0
    home.live("15m")
    assert home.mode == "normal"


def test_a_hob_that_comes_and_goes_does_not_make_it_flap():
    home = charging(max_power_kw=7.5, clock="system")
    for _ in range(8):
        for home.load in (3.0, 1.0):
            home.live("3m", "1m")
    assert home.commands.count("charge") == 1


def test_a_power_sensor_that_lags_makes_no_false_overload_or_surplus():
    home = House(prices=[0.05] * 2 + [0.5] * 22, max_power_kw=7, clock="system")
    late = [0.0] * 12
    home.load, home.lies[BatteryPower] = 1.0, lambda kw: late.append(kw) or late.pop(0)
    home.live("20m", "30s")
    assert home.commands == ["normal", "charge"]
    home.send("pause", paused=True)
    home.live("26m", "30s")
    assert {row.value for row in home.stored().series["house/net"]} == {1.0}


def test_it_never_exports_its_reserve_even_if_the_inverter_would():
    home = House(
        tables(AT_SPOT, modes=ALL, reserve_percent=30), percent=50, prices=[2] + [0.1] * 23
    )
    home.inverter.battery = home.inverter.battery.model_copy(update={"reserve_percent": 0})
    home.load = 0.0
    home.live("1h", "1m")
    assert "export" in home.commands and 28 < home.inverter.percent < 32


def test_changes_are_capped_and_the_count_survives_a_restart():
    home = House(tables(AT_SPOT, modes=ALL, max_changes=6), prices=[0.0, 0.9] * 12)
    home.live("12h")
    assert len(home.commands) - 1 in (5, 6) and home.mode == "normal"
    home.restart()
    home.live("6h")
    assert len(home.commands) - 2 <= 6 and "spare the inverter" in home.battery.reason


@pytest.mark.parametrize(
    ("keys", "percent", "prices", "warning"),
    [
        ({}, 10, [0.05] * 2 + [0.5] * 22, "told to charge"),
        ({"modes": ["hold"]}, 60, [0.05] * 2 + [0.5] * 22, "told to hold"),
        ({"modes": ["export"]}, 100, [0.9] * 2 + [0.1] * 22, "told to export"),
    ],
)
def test_a_command_with_no_effect_is_a_warning_until_it_has_one(keys, percent, prices, warning):
    home = House(tables(AT_SPOT, **keys), percent=percent, prices=prices)
    home.deaf, home.load = True, 1.0
    home.live("30m", "5m")
    assert len(home.warned(warning)) == 1 and len(home.commands) == 2
    home.inverter.mode = home.commands[-1]
    home.live("10m", "5m")
    assert not home.controller.overview().warnings


def test_an_inverter_that_is_stuck_is_a_warning():
    home = charging()
    home.deaf = True
    home.send("pause", paused=True)
    home.live("30m", "5m")
    assert home.warned("work by itself again")


UPSETS = {
    "restart": House.restart,
    "reload": House.reload,
    "oven": lambda home: setattr(home, "load", 4.0),
    "quiet": lambda home: setattr(home, "load", 0.3),
    "car": lambda home: home.send("request", device="car", energy_kwh=2, deadline="+1h"),
    "pause": lambda home: home.send("pause", paused=True),
    "resume": lambda home: home.send("pause", paused=False),
    "silence": lambda home: home.lies.update({BatteryLevel: lambda percent: None}),
    "voice": lambda home: home.lies.clear(),
}


@settings(max_examples=8)
@given(
    st.lists(st.sampled_from(sorted(UPSETS)), min_size=6, max_size=6),
    st.lists(st.sampled_from([-0.2, 0.05, 0.3, 0.9]), min_size=4, max_size=4),
)
def test_whatever_happens_it_keeps_under_the_cap_and_to_its_modes(upsets, prices):
    home = House(tables(AT_SPOT), {"car": CAR}, percent=40, prices=prices, max_power_kw=8)
    for upset in upsets:
        UPSETS[upset](home)
        before = len(home.commands)
        home.live("30m")
        assert all(a != b for a, b in pairwise(home.commands[max(before - 1, 0) :]))
        assert home.mode == "normal" or not (home.lies or home.controller.overview().paused)
    assert "export" not in home.commands
    assert all(4 * (house + kwh) <= 8 for _, mode, house, kwh in home.lived if mode == "charge")


def test_mending_its_capacity_ends_the_doubt_about_its_sensors():
    home = House(tables(capacity_kwh=100), prices=[0.05] * 2 + [0.5] * 22)
    home.inverter.battery = home.settings_with(tables()).battery
    home.live("1h", "5m")
    assert home.warned("do not agree")
    home.reload(home.settings_with(tables()))
    home.live("15m", "5m")
    assert home.mode == "charge" and not home.controller.overview().warnings
