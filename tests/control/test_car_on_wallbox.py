"""A car that learns, on a simulated wallbox, which knows by itself that the car is there."""

import pytest

from ems.learning.car.learner import CarLearner
from ems.learning.car.stays import Stay
from ems.model.memory import Memory
from ems.model.time import DAY, HOUR
from tests.control.garage import Garage
from tests.support.home import clock

# From 18:00: a dear evening, the cheapest hours from 02:00 to 05:00, and a middling day.
PRICES = [0.3] * 6 + [0.2] * 2 + [0.1] * 3 + [0.2] * 2 + [0.25] * 11
NIGHTS = 20


def taught(car=(), **home):
    """After weeks of staying from 18:00 to 07:15 and taking 20 kWh."""
    garage = Garage({"ready_by": None} | dict(car), start="2026-01-19T17:54", **home)
    memory = Memory()
    learner = CarLearner("car", memory, garage.settings.home.timezone, 20)
    for arrived in (garage.at("18:00") - days * DAY for days in range(NIGHTS, 0, -1)):
        learner.learn(Stay(arrived, arrived + 13.25 * HOUR, 20))
    garage._documents |= memory.take_changes()
    garage.die()
    garage.come_back()
    until(garage, "18:00")
    garage.prices(PRICES * 3)
    return garage


def until(garage, text, **how):
    garage.live(f"{round((garage.at(text) - garage.now) / 60)}m", every=60, **how)


def drive_off(garage):
    """The stay that was learned."""
    garage.box.unplug()
    garage.live("5m", every=60)
    stays = garage.controller._home.devices["car"].planner._learner.stays
    assert len(stays) == NIGHTS + 1
    return stays[-1]


@pytest.mark.parametrize("home", [{}, {"max_power_kw": 5.5}])
def test_it_waits_for_the_night_and_learns_the_stay(home):
    garage = taught(**home)
    garage.plug_in(20)
    until(garage, "23:55")
    assert max(garage.amps[1:]) == 0
    assert "until" in garage.view("car").reason
    until(garage, "07:15")
    assert max(garage.grid) <= home.get("max_power_kw", 12)
    stay = drive_off(garage)
    assert (stay.full, stay.short, clock(stay.ended)) == (
        True,
        False,
        "07:16",
    )  # the box tells a minute later
    assert stay.kwh == pytest.approx(20, abs=0.5) and not garage.warned()


def test_the_minimum_is_not_turned_down_to_the_sun():
    garage = taught({"minimum_kwh": 5})
    garage.live("10m", house=-4.5)
    garage.plug_in(20)
    garage.live("25m")
    assert min(garage.amps[2:]) == 16


def test_a_pause_under_a_cap_charges_at_once_and_still_learns():
    garage = taught(max_power_kw=12)
    garage.send("pause")
    garage.plug_in(10)
    until(garage, "19:30")
    stay = drive_off(garage)
    assert stay.full and stay.kwh == pytest.approx(10, abs=0.5)


def test_a_car_that_sleeps_through_its_start_is_soon_not_kept_waiting():
    garage = taught()
    for _ in range(2):
        garage.plug_in(20, sleeps=True)
        garage.live("13h", every=600)
        assert garage.box.car.charged_kwh < 1
        garage.box.unplug()
        garage.live("11h", every=600)
    garage.plug_in(20, sleeps=True)
    garage.live("10m")
    assert garage.box.amps == 16 and "did not start" in garage.view("car").reason


def test_the_car_is_full_though_ems_was_dead_all_night():
    garage = taught()
    garage.plug_in(20)
    until(garage, "18:30")
    garage.die()
    until(garage, "06:00")
    garage.come_back()
    until(garage, "07:15")
    assert garage.box.kw == 0 and max(garage.amps) > 0
    garage.box.unplug()
    garage.live("5m")
    assert not any(
        stay.short for stay in garage.controller._home.devices["car"].planner._learner.stays
    )
