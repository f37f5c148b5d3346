"""Where an outage meets another feature."""

import pytest

from ems.model.events import PlugHealth, PlugPower, PlugState, PowerLimit
from ems.model.reasons import Reason
from simulators.wallbox.box import Car
from tests.control.battery.house import House, tables
from tests.control.garage import Garage
from tests.control.test_holding import calm_home
from tests.support.home import CAR, DISHWASHER, Home

CHEAP_FROM_TWO = [0.4] * 8 + [0.1] * 4 + [0.4] * 12  # from 18:00


def waiting_car(kwh):
    garage = Garage(max_power_kw=14, car={"energy_kwh": kwh})
    garage.prices(CHEAP_FROM_TWO)
    garage.plug_in(kwh)
    garage.live("10m", every=60)
    assert garage.box.kw == 0
    return garage


def be_away(garage, duration, *, cleanly):
    garage.die(cleanly=cleanly)
    garage.live(duration, every=60)
    garage.come_back()
    garage.live("1m", every=10)


@pytest.mark.parametrize("cleanly", [True, False])
def test_what_a_waiting_car_takes_in_an_outage_is_booked_at_that_hours_price(cleanly):
    garage = waiting_car(12)
    be_away(garage, "90m", cleanly=cleanly)
    early = garage.box.car.charged_kwh
    assert early > 4
    garage.live("10h", every=300)
    (job,) = garage.jobs.values()
    assert job.delivered_kwh == pytest.approx(12, abs=0.16)  # a counter may step by so much
    assert job.cost == pytest.approx(early * 0.4 + (12 - early) * 0.1, abs=0.1)


def test_a_car_that_filled_up_in_an_outage_is_full_and_not_asleep():
    garage = waiting_car(3)
    be_away(garage, "90m", cleanly=False)
    garage.live("12h", every=300)
    assert [job.status for job in garage.jobs.values()] == ["completed"]
    assert not garage.warned()


@pytest.mark.parametrize("cleanly", [True, False])
def test_so_is_one_that_also_came_home_in_it(cleanly):
    garage = Garage(max_power_kw=14)
    garage.prices([0.1] + [0.4] * 40)
    garage.plug_in(3)
    garage.live("1h", every=60)
    garage.box.unplug()
    garage.live("10m", every=60)
    garage.die(cleanly=cleanly)
    garage.box.plug_in(Car(3))
    garage.live("90m", every=60)
    garage.come_back()
    garage.live("24h", every=300)
    assert not garage.warned()
    assert not garage.view("car").jobs


def test_so_is_one_that_was_charging_and_is_now_to_wait():
    garage = Garage(car={"energy_kwh": 20, "minimum_kwh": 1})
    garage.prices(CHEAP_FROM_TWO)
    garage.plug_in(4)
    garage.live("10m", every=60)
    be_away(garage, "90m", cleanly=False)
    garage.live("12h", every=300)
    assert not garage.warned()


def test_a_wallbox_whose_hold_ran_out_while_it_was_away_is_not_said_to_ignore_it():
    garage = waiting_car(12)
    garage.wire.cut()
    garage.live("45m", every=60)
    assert garage.box.kw > 0
    garage.wire.connect()
    garage.live("5m", every=10)
    assert garage.box.kw == 0
    assert garage.problems == {"charger.not_connected"}


@pytest.mark.parametrize(("then", "is_cut"), [(150, False), (3, True)])
def test_a_wash_that_was_asked_for_while_its_plug_was_away_may_be_soaking(then, is_cut):
    plug = {"kind": "mqtt", "command_topic": "set", "power_topic": "watts"}
    home = calm_home(plug=plug)
    home.feed(PlugHealth("m", Reason.text("No answer.")))
    home.send("request", device="m")
    home.wait("25m")
    home.feed(PlugHealth("m", None))
    home.draw("m", 3, "10m", "30s")
    assert home.relays["m"]
    home.draw("m", then, "40m", "30s")
    assert home.relays["m"] != is_cut


@pytest.mark.parametrize(("after", "status"), [(0.01, "waiting"), (60, "running")])
def test_an_on_that_crosses_a_hold_is_old_news_and_a_later_one_is_believed(after, status):
    home = calm_home()
    home.answering = False
    home.send("request", device="m", id="wash", deadline="07:00")
    assert home.jobs["wash"].held
    home.now += after
    home.tick()
    home.feed(PlugState("m", True))
    home.tick()
    assert home.jobs["wash"].status == status


def test_a_wash_that_ran_on_through_a_kill_is_not_called_late():
    plug = {"kind": "mqtt", "command_topic": "set", "state_topic": "state"}
    home = Home({"m": DISHWASHER | {"plug": plug}}, clock="system")
    home.send("request", device="m", deadline="+1h")
    home.wait("30m")
    home.now += 2400
    home.controller, home.answering = home.new_controller(), False
    home.tick()
    assert not home.warned()
    home.wait("15m")  # but its plug never answers
    assert home.warned("late")


@pytest.mark.parametrize(
    ("before", "after", "completed", "holding"),
    [(5.0, 6.1, True, "on"), (None, None, True, "on"), (5.0, 5.0, False, "failed")],
)
def test_a_held_wash_that_ran_in_an_outage_has_not_failed_to_resume(
    before, after, completed, holding
):
    home = calm_home()
    home.feed(PlugPower("m", 1, before))
    home.draw("m", 80, "1m")
    assert not home.relays["m"]
    home.now += 3 * 3600
    home.relays["m"] = True  # by its own timer
    home.restart()
    home.feed(PlugPower("m", 1, after))
    home.draw("m", 1, "3h", "5m")
    (job,) = home.jobs.values()
    assert (job.status == "completed", home.view("m").holding) == (completed, holding)
    assert bool(home.warned("not known whether it ran")) == (before is None)


@pytest.mark.parametrize("keys", [CAR, DISHWASHER])
def test_a_kill_just_after_a_start_loses_no_energy(keys):
    home = Home({"m": keys | {"power_kw": 2}}, clock="system")
    home.feed(PlugPower("m", 0, 100.0))
    home.send("request", device="m", id="a", duration="2h")
    home.send("run", id="a")
    home.now += 1800
    home.restart()
    home.feed(PlugPower("m", 2000, 101.0))
    assert home.jobs["a"].delivered_kwh == pytest.approx(1.0)


def test_a_wallbox_that_cannot_hear_a_hold_does_not_make_the_meter_seem_frozen():
    garage = Garage()
    garage.plug_in(40)
    garage.live("10m")
    garage.wire.cut()
    garage.live("3m")
    garage.feed(PowerLimit(kw=1))
    garage.live("10m")
    assert garage.box.kw > 11 and not garage.warned("meter")


def test_a_plug_that_drops_out_does_not_make_the_meter_seem_frozen():
    home = House(devices={"pump": CAR}, percent=10, prices=None)
    home.send("request", device="pump", duration="4h")
    home.live("30m", "5m")
    home.feed(PlugHealth("pump", Reason.text("No answer.")))
    home.answering = False
    home.send("cancel", device="pump")
    home.live("30m", "5m")
    assert home.relays["pump"] and not home.warned("meter")


def test_a_charge_that_the_house_used_in_an_outage_is_no_loss():
    home = House(tables(), prices=[0.1] * 6 + [0.4] * 18)
    home.live("6h")
    assert home.inverter.percent > 80
    home.now += 12 * 3600
    home.inverter.percent = 10
    home.restart()
    home.live("1h")
    assert home.battery.saved > 1.5
