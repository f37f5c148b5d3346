"""A battery that is only watched must not mislead the rest of the home."""

import pytest

from ems.control.observe.usual_load import NET, USE
from ems.model.battery import BatteryLevel, BatteryPower
from ems.model.events import GridPower
from tests.control.battery.house import METER, House, midday_sun, tables
from tests.support.home import CAR

WATCHED = tables(METER + "[tariff]\nexport = 0.05", steered=False)
PUMP = {"kind": "flexible", "power_kw": 1.0, "window": "24h"}


def learned(home, name):
    return [row.value for row in home.stored().series[name]]


def test_the_learned_load_is_the_houses_and_not_the_meters():
    home = House(WATCHED, percent=50)
    home.sun = midday_sun(2.0)
    home.live("13h")
    assert home.battery.flows.grid == 0 and home.battery.flows.battery == 1.5
    assert set(learned(home, NET)) == {0.5, -1.5} and set(learned(home, USE)) == {0.5}
    assert home.commands == [] and home.battery.mode is None and home.battery.saved is None


def test_a_job_finds_the_surplus_that_the_battery_hides():
    home = House(WATCHED.replace("= 10", "= 30"), {"pump": PUMP}, prices=[0.3] * 24, gamma=0)
    home.sun = midday_sun(3.0)
    home.live("44h")
    assert min(house + kwh for _, _, house, kwh in home.lived) > -1e-9  # it never exported
    home.send("request", device="pump", duration="2h", deadline="18:00")
    home.live("24h")
    assert home.spells("pump") and all("10:00" <= run[:5] < "15:00" for run in home.ran("pump"))


def test_energy_from_the_battery_is_not_free():
    home = House(WATCHED, {"pump": PUMP}, percent=60, prices=[0.3] * 24)
    home.live("1h")
    home.send("request", device="pump", duration="2h")
    home.send("run", device="pump")
    home.live("3h")
    (job,) = home.jobs.values()
    assert job.cost == pytest.approx(2 * 0.3, rel=0.1) and job.saving == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("restarts", [False, True])
def test_a_jobs_cost_is_corrected_once_when_the_sun_has_made_up_for_it(restarts):
    home = House(WATCHED, {"pump": PUMP}, percent=90, prices=[0.3] * 24)
    home.live("1h")
    home.send("request", device="pump", duration="2h")
    home.send("run", device="pump")
    home.live("3h")
    (guessed,) = home.jobs.values()
    home.sun = midday_sun(5.0)
    for _ in range(2):
        if restarts:
            home.restart()
        home.live("24h")
    (job,) = home.jobs.values()
    assert guessed.cost > 0.5 and job.cost < 0.2
    assert [total.jobs for total in home.totals] == [1, 0]
    assert sum(total.cost_micro for total in home.totals) == round(job.cost * 1e6)


def test_a_meter_that_a_silent_battery_keeps_at_zero_is_not_frozen():
    home = House(WATCHED, {"car": CAR}, percent=90, prices=[0.3] * 24, clock="system")
    home.live("10m", "1m")
    home.lies = {BatteryLevel: lambda _: None, BatteryPower: lambda _: None}
    home.live("7m", "1m")
    home.send("request", device="car", energy_kwh=10)
    home.send("run", device="car")
    home.live("5m", "1m")
    assert home.relays["car"] and not home.warned("meter")


def test_a_battery_that_stores_sun_leaves_its_room_under_the_cap():
    home = House(WATCHED, {"car": CAR}, prices=[0.3] * 24, max_power_kw=2)
    home.sun = lambda hour: 5.0
    home.live("30m")
    home.send("request", device="car", energy_kwh=4)
    home.send("run", device="car")
    home.live("30m")
    assert home.ran("car") == ["00:30-"]


def test_a_battery_that_charges_on_its_own_timer_takes_room_under_the_cap():
    home = House(WATCHED, {"car": CAR}, prices=[0.3] * 24, max_power_kw=7)
    home.inverter.mode = "charge"
    home.live("15m", "1m")
    home.send("request", device="car", energy_kwh=4)
    home.live("1h", "1m")
    assert home.ran("car") == []


@pytest.mark.parametrize("lie", [lambda kw: None, lambda kw: 1000 * kw])
def test_no_load_is_learned_while_the_batterys_power_is_unknown(lie):
    home = House(WATCHED, percent=90)
    home.live("1h")
    home.lies[BatteryPower] = lie
    home.live("3h")
    assert set(learned(home, NET)) == {0.5} and len(learned(home, NET)) <= 6
    assert home.warned("power")


def test_readings_that_were_on_their_way_when_the_battery_was_removed_do_no_harm():
    home = House(WATCHED, percent=90)
    home.lies[BatteryLevel] = lambda percent: None
    home.live("1h")
    assert home.controller.overview().warnings
    home.reload(home.settings_with(METER))
    for reading in (BatteryLevel(50), BatteryPower(1), GridPower(2)):
        home.feed(reading)
    view = home.controller.overview()
    assert (view.battery, view.warnings, view.grid_kw) == (None, (), 2)
