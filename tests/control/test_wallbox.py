"""A wallbox's current follows the cap and the sun."""

import math
import random
from itertools import pairwise

import hypothesis
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ems.control.devices.loads import Spread
from ems.control.house.budget import Sun, Supply
from ems.control.house.filling import fill
from ems.learning.spread import Need
from ems.model.capabilities import PowerRange
from simulators.wallbox.box import Car
from simulators.wallbox.quirks import QUIRKY
from tests.control.garage import Garage
from tests.support.home import clock

CHEAP_NOW = [0.10] * 6 + [0.40] * 42
CHEAP_AT_TWO = [0.40] * 8 + [0.10] * 5 + [0.40] * 35
HEATER = {"heater": {"kind": "flexible", "power_kw": 3.0, "duration": "1h"}}


def capped(prices=CHEAP_NOW, kwh=30, cap=9, **how):
    home = Garage({"energy_kwh": kwh}, max_power_kw=cap, **how)
    home.prices(prices)
    home.plug_in(kwh)
    home.live("5m")
    home.forget()
    return home


def sunny(surplus=6.0, kwh=30, **how):
    home = Garage({"energy_kwh": kwh}, start="2026-06-01T09:00", **how)
    home.prices([0.34] * 13 + [0.24] * 8 + [0.34] * 27)
    home.live("15m", house=-surplus)
    home.plug_in(kwh)
    home.live("10m")
    home.forget()
    return home


def test_a_car_waits_at_no_current_and_is_charged_when_power_is_cheap():
    home = Garage(tables="")
    home.prices(CHEAP_AT_TWO)
    home.plug_in()
    home.live("13h", every=120)
    assert set(home.amps) == {0, 16}
    (job,) = home.jobs.values()
    assert (job.status, clock(job.runs[0][0])[:2]) == ("completed", "02")
    assert job.delivered_kwh == pytest.approx(20, abs=0.4) and not home.warned()


def test_a_car_that_was_full_early_ends_its_job_and_is_unplugged_without_a_warning():
    home = Garage(tables="")
    home.prices(CHEAP_NOW)
    home.plug_in(3)
    home.live("30m")
    (job,) = home.jobs.values()
    assert (job.status, job.delivered_kwh) == ("completed", pytest.approx(3, abs=0.2))
    assert home.box.offered_amps == 16  # so that it can warm its cabin
    home.box.unplug()
    home.live("2m")
    assert not home.warned()


@pytest.mark.parametrize("wakes", [True, False])
def test_a_car_that_sleeps_through_its_start_is_not_called_full(wakes):
    home = Garage({"energy_kwh": 10, "ready_by": "22:00"}, tables="")
    home.prices([0.40] + [0.10] * 47)
    home.plug_in(10, sleeps=True)
    home.live("100m", every=300)
    (job,) = home.jobs.values()
    assert job.status == "running" and len(home.warned("asleep")) == 1
    home.box.car.asleep = home.box.car.sleeps = not wakes
    home.live("2m")
    home.live("6h", every=300)
    job = home.jobs[job.id]
    assert (job.status, round(job.delivered_kwh)) == (
        ("completed", 10) if wakes else ("expired", 0)
    )


# The cap


def test_a_wallbox_that_is_stronger_than_the_cap_still_charges_in_time():
    home = capped(CHEAP_AT_TWO, kwh=40, cap=7)
    home.live("12h50m", every=120)
    assert home.box.car.room_kwh == 0 and max(home.grid) <= 7
    assert not home.warned() and home.changes <= 6


def test_one_that_is_turned_down_goes_on_past_the_time_that_full_power_would_have_taken():
    home = capped(CHEAP_NOW, kwh=14, cap=7)  # 76 minutes at 11 kW
    home.live("2h", every=120)
    assert 0 not in home.amps


def test_an_oven_turns_it_down_at_once_and_it_comes_back_calmly():
    home = capped()
    assert home.box.amps == 12
    home.live("30s", house=3.4)
    assert home.box.amps == 8
    home.live("2m", house=0.4)
    assert home.box.amps == 8
    home.live("3m")
    assert home.box.amps == 12 and max(home.grid) <= 9


def test_with_no_room_for_six_amperes_it_stops():
    home = capped()
    home.live("10m", house=5.5)
    assert set(home.amps) == {0}
    home.live("25m", house=0.4)
    assert home.box.amps == 12


@pytest.mark.parametrize("quirks", [None, QUIRKY["sparse meter"]])
def test_a_hob_that_comes_and_goes_does_not_make_it_flap(quirks):
    home = capped(quirks=quirks)
    home.live("30m", every=10, house=lambda at: 2.9 if at % 90 < 40 else 0.4)
    assert set(home.amps) == {8} and not home.warned()


def test_a_box_that_reports_seldom_is_not_shed_for_its_own_rise():
    home = capped(quirks=QUIRKY["sparse meter"], cap=12)
    home.live("5m", every=10, house=7.5)
    home.live("10m", every=10, house=0.4)
    assert home.amps == sorted(home.amps) and (home.amps[0], home.amps[-1]) == (6, 16)


@pytest.mark.parametrize("name", ["steps", "energy only", "sparse meter", "ignores the default"])
def test_with_an_odd_box_two_cars_in_turn_are_charged_and_counted(name):
    home = Garage({"energy_kwh": 4, "ready_by": "21:00"}, max_power_kw=9, quirks=QUIRKY[name])
    home.prices(CHEAP_NOW)
    for kwh in (4, 2):
        home.plug_in(kwh)
        home.send("run", device="car")
        home.live("45m", every=60)
        assert home.box.car.room_kwh == 0 and sum(kw > 9 for kw in home.grid) <= 3
        home.box.unplug()
        home.live("3m", every=60)
    assert [job.delivered_kwh for job in home.jobs.values()] == pytest.approx([4, 2], abs=0.5)
    assert len(home.warned()) == (name == "ignores the default")  # once, as that is found out


def test_it_makes_room_for_another_job():
    home = capped(others=HEATER)
    home.send("request", device="heater")
    home.send("run", device="heater")
    home.live("10m")
    assert home.relays["heater"] and set(home.amps) == {8}


def test_without_a_meter_the_cap_is_for_the_managed_devices():
    assert capped(tables="").box.amps == 13


def test_a_grid_operators_limit_turns_it_down():
    home = capped(cap=20)
    home.send("limit", kw=5, until="+1h")
    home.live("1m")
    assert home.box.amps == 6


def test_a_car_that_takes_less_than_it_may_is_planned_by_what_it_takes():
    home = Garage(max_power_kw=9)
    home.prices([0.10] + [0.40] * 9 + [0.20] * 38)
    home.plug_in(phases=1)
    home.live("12h55m", every=120)
    assert home.box.car.room_kwh == 0


# The sun


def test_it_follows_the_surplus():
    home = sunny()
    assert home.box.amps == 9 and "follows your own solar" in home.view("car").reason
    home.live("10m", house=-9.7)
    assert home.box.amps == 14
    home.live("10m", house=-4.9)
    assert home.box.amps == 7
    home.live("40m", house=0.4)
    assert home.box.amps == 0


def test_clouds_neither_make_it_flap_nor_put_the_meter_in_doubt():
    home, dice = sunny(kwh=60), random.Random(1)
    sky = [dice.choice([-9.0, -9.0, -6.0, -2.5]) for _ in range(200)]
    home.live("3h", house=lambda at: sky[at // 150] + dice.gauss(0, 0.1))
    moved = [n for n in range(1, len(home.amps)) if home.amps[n] != home.amps[n - 1]]
    assert min(np.diff(moved)) >= 3 and home.amps.count(0) == 0 and not home.warned()


def test_a_surplus_that_wavers_about_a_step_changes_nothing():
    home = sunny(6.55)
    home.live("1h", house=lambda at: -6.55 + 0.15 * math.sin(at / 200))
    assert home.changes == 0


def test_the_sun_never_makes_a_car_late():
    home = sunny(4.5, kwh=20)
    home.send("change", device="car", target="+2h", deadline="+2h")
    home.live("2h", every=60)
    assert home.box.car.room_kwh < 0.1


@pytest.mark.parametrize("command", [{"kind": "run", "device": "car"}, {"kind": "pause"}])
def test_run_now_and_a_pause_do_not_wait_for_the_sun(command):
    home = sunny()
    home.send(**command)
    home.live("3m")
    assert home.box.amps == 16


# When things go wrong


def test_in_a_pause_a_car_that_comes_gets_all_that_the_cap_leaves():
    home = Garage(max_power_kw=9)
    home.prices(CHEAP_AT_TWO)
    home.send("pause")
    home.plug_in()
    home.live("5m")
    assert home.box.amps == 12 and max(home.grid) <= 9


@pytest.mark.parametrize("prices", [CHEAP_NOW, CHEAP_AT_TWO], ids=["charging", "held"])
@pytest.mark.parametrize(("plug", "amps"), [({}, 6), ({"safe_amps": 10}, 10)])
def test_if_ems_dies_the_car_charges_and_the_fuse_holds(prices, plug, amps):
    for cleanly, within in ((True, "30s"), (False, "31m")):
        home = capped(prices, plug=plug)
        home.die(cleanly=cleanly)
        home.live(within)
        assert home.box.amps == amps


def test_with_no_cap_it_falls_back_to_full_current_even_if_it_rests_off():
    home = Garage({"rest": "off"})
    home.die()
    home.live("31m")
    home.box.plug_in(Car(5))
    assert home.box.amps == 16


@pytest.mark.parametrize("prices", [CHEAP_NOW, CHEAP_AT_TWO], ids=["charging", "held"])
def test_a_reload_changes_neither_limit_nor_transaction(prices):
    home = capped(prices)
    before = home.box.amps, home.box.transaction, len(home.wire.calls)
    home.reload()
    home.live("2m")
    assert (home.box.amps, home.box.transaction, len(home.wire.calls)) == before


@pytest.mark.parametrize("how", ["kill", "outage"])
def test_what_went_in_unwatched_is_counted_once(how):
    home = capped(kwh=15)
    home.live("20m")
    home.die() if how == "kill" else home.wire.cut()
    home.live("45m")
    home.come_back() if how == "kill" else home.wire.connect()
    home.live("2h", every=60)
    (job,) = home.jobs.values()
    assert (job.status, job.delivered_kwh) == ("completed", pytest.approx(15, abs=0.4))
    assert max(home.grid) <= 9


LIES = {
    "silent": lambda kw: None,
    "frozen": lambda kw: 0.4,
    "inverted": lambda kw: -kw,
    "in kilowatts": lambda kw: kw / 1000,
}


@pytest.mark.parametrize("lie", LIES.values(), ids=LIES)
def test_with_a_lying_meter_it_keeps_to_its_safe_current_and_is_still_on_time(lie):
    home = Garage({"energy_kwh": 8, "ready_by": "21:00"}, max_power_kw=9)
    home.prices([0.10] + [0.40] + [0.10] * 46)
    home.lie = lie
    home.live("3m")
    home.plug_in(8)
    home.live("2h55m", every=60)
    assert max(home.amps[:6]) <= 13 and max(home.amps[6:]) == 6  # minutes until it is found out
    assert home.box.car.room_kwh == 0 and home.warned("meter")


def test_a_meter_that_freezes_in_the_sun_does_not_charge_the_car_from_the_grid():
    home = sunny(kwh=60)
    home.lie = lambda kw: -2.0
    home.live("1h", house=0.4)
    assert home.box.amps == 0 and home.warned("meter")


@hypothesis.settings(max_examples=8)
@given(
    st.lists(st.tuples(st.floats(-11, 8), st.integers(1, 10)), min_size=6, max_size=12),
    st.sampled_from([1, 3]),
    st.sampled_from([None, 6, 9]),
)
def test_whatever_the_house_does_the_current_is_legal_under_the_cap_and_calm(spells, phases, cap):
    home = sunny(kwh=60, plug={"phases": phases}, max_power_kw=cap)
    house = [kw for kw, steps in spells for _ in range(steps)]
    home.live(f"{30 * len(house)}s", house=lambda at: house[at // 30])
    amps, per_amp = home.amps, 0.23 * phases
    assert all(a == 0 or 6 <= a <= 16 for a in amps)
    assert all(a == 0 or kw <= (cap or 99) + 1e-3 for a, kw in zip(amps, home.grid, strict=True))
    moves = [n for n in range(1, len(amps)) if amps[n] != amps[n - 1]]
    for before, n in pairwise(moves):
        for_the_cap = cap and house[n] + amps[n - 1] * per_amp > cap and amps[n] < amps[n - 1]
        rest = 10 if amps[before] == 0 or (amps[before - 1] == 0 and amps[n] == 0) else 4
        assert for_the_cap or n - before >= rest, (n, amps)  # steps of half a minute


@given(
    st.lists(
        st.tuples(st.floats(-0.1, 0.5), st.floats(0, 12), st.floats(-3, 12)),
        min_size=1,
        max_size=12,
    ),
    st.floats(0.1, 60),
)
def test_a_plan_keeps_to_the_steps_and_to_the_room_where_it_can(slots, work):
    price, room, surplus = np.array(slots).T
    load = Spread(11.04, 11.04 * price, np.zeros(len(price)), Need(slots=1))
    power, sun = PowerRange(4.14, 11.04, 0.69), Sun(surplus[None], np.full(len(price), 0.2))
    kw, _ = fill(load, power, work, np.ones(len(price)), Supply(room, sun))
    assert all(one == 0 or one == pytest.approx(power.step_below(one)) for one in kw)
    if sum(power.step_below(free) for free in room if free >= 4.14) >= work:
        assert (kw <= room + 1e-5).all() and work - 1e-5 <= kw.sum() <= work + 4.14 + 1e-5
