"""A grid operator's limit on named loads, and a heat pump's SG-Ready boost."""

import pytest
from pydantic import ValidationError

from ems.model.errors import InputError
from ems.model.events import PlugPower
from ems.model.time import HOUR
from tests.control.battery.house import House
from tests.control.garage import Garage
from tests.control.metered import METER, Metered
from tests.support.home import CAR, DISHWASHER, settings_of

TWO = {"car": CAR, "pump": CAR | {"power_kw": 3.0}, "tank": CAR | {"power_kw": 5.0}}
BOOST = {"appliance": "sg-ready"}


@pytest.mark.parametrize("then", ["go_on", "restart", "reload"])
def test_named_loads_take_turns_and_the_rest_of_the_house_is_free(then):
    home = Metered(TWO, METER, house=6.0)
    home.send("limit", kw=4.2, devices=["car", "pump"])
    getattr(home, then, lambda: None)()
    for name, device in TWO.items():
        home.charge(2 * device["power_kw"], device=name)
    assert any("4.2 kW" in home.view(name).reason for name in ("car", "pump"))
    for _ in range(56):
        home.live("15m")
        assert not (home.relays["car"] and home.relays["pump"])
    assert home.all_on_time() and home.ran("tank") == ["02:00-04:00"]
    assert home.controller.overview().limit.reason.endswith("4.2 kW for: car, pump.")
    assert home.controller.overview().power_limit_kw is None


@pytest.mark.parametrize("command", ["run", "pause"])
def test_it_sheds_at_once_whatever_people_want_and_ends_by_itself(command):
    home = Metered(TWO, "")
    home.charge(10, device="tank")
    home.send(command, device="tank")
    home.live("15m")
    home.send("limit", kw=4.2, devices=["tank"], until="+1h")
    home.live("4h")
    assert home.ran("tank") == ["18:00-18:15", "19:15-21:00"]


def test_a_job_that_it_makes_late_is_warned_of():
    home = Metered(TWO, "")
    home.send("limit", kw=4.2, devices=["tank"], until="+3h")
    home.charge(10, "+2h", device="tank")
    assert home.warned("4.2 kW") and not home.relays.get("tank")


def test_it_cuts_no_cycle():
    home = Metered({"dishwasher": DISHWASHER | {"power_kw": 2.0}}, METER)
    home.send("request", device="dishwasher", deadline="+1h")
    home.send("limit", kw=0, devices=["dishwasher"])
    home.live("2h")
    assert home.ran("dishwasher") == ["18:00-19:00"]


def test_it_follows_a_device_that_is_renamed():
    home = Metered({"tank": TWO["tank"]}, "")
    home.send("limit", kw=4.2, devices=["tank"])
    home.reload(settings_of({"boiler": TWO["tank"] | {"renamed_from": "tank"}}))
    assert home.controller.overview().limit.devices == ("boiler",)


def test_a_wrong_name_changes_nothing():
    home = Metered(TWO, "")
    (answer,) = home.send("limit", kw=4.2, devices=["cra"])
    assert answer.type == "rejected" and "car" in answer.reason
    assert home.controller.overview().limit is None
    with pytest.raises(InputError, match="devices"):
        home.send("limit", kw=4.2, devices=[])


def test_a_wallbox_is_dimmed_beside_an_oven_and_may_add_the_sun():
    garage = Garage()
    garage.plug_in(60)
    garage.send("run", device="car")
    garage.live("10m", house=5.0)
    assert garage.box.amps == 16
    garage.send("limit", kw=4.2, devices=["car"])
    garage.live("30s")
    assert garage.box.amps == 6
    garage.live("10m", house=-3.5)
    assert garage.box.amps == 10
    garage.lie = lambda kw: None
    garage.live("10m")
    assert garage.box.amps == 6
    garage.die()
    garage.live("30m")
    assert garage.box.amps == 6


@pytest.mark.parametrize(("named", "charges"), [("battery", False), ("car", True)])
def test_a_battery_that_is_named_does_not_charge_over_it(named, charges):
    house = House(devices={"car": CAR})
    house.send("limit", kw=4.2, devices=[named])
    house.live("30h")
    assert ("charge" in house.commands) == charges


@pytest.mark.parametrize("tables", ["", METER])
def test_a_boost_that_draws_nothing_is_no_fault_and_claims_no_saving(tables):
    home = Metered({"pump": BOOST}, tables, house=0.4)
    home.lie = lambda kw: 0.4  # the heat pump takes no notice
    for _ in range(2 * 96):
        home.feed(PlugPower("pump", 0.0))
        home.live("15m")
    assert home.ran("pump") == ["02:00-04:00"] * 2
    ended = [job for job in home.jobs.values() if not job.is_open]
    assert [(job.status, job.saving) for job in ended] == [("completed", 0)] * 2
    assert not home.warned() and not home.totals


def test_a_boost_that_takes_the_surplus_stays_on():
    home = Metered({"pump": BOOST}, METER, [0.3] * 24, start="2026-06-01T10:00", house=-1.6)
    home.live("3h", "5m")
    assert [end - start for start, end in home.spells("pump")] == [2 * HOUR]


def test_a_boost_never_rests_on():
    with pytest.raises(ValidationError, match="boost"):
        settings_of({"pump": BOOST | {"rest": "on"}})
