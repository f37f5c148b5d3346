"""A peak tariff: what is counted, what is planned, and what the guard does."""

from datetime import date
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from ems.control.peak.month import Month, billed_kw
from ems.model.events import ClockStep, Stop
from ems.model.progress import Progress, Usage
from ems.model.settings.tariff import Peak
from ems.model.time import HOUR
from ems.model.views import PEAK_TARIFF
from tests.control.battery.house import METER as BATTERY_METER
from tests.control.battery.house import House, tables
from tests.control.garage import Garage
from tests.control.metered import FAST, FLANDERS, HOURLY, METER, NIGHT, NORWAY, Metered
from tests.control.store import Store
from tests.support.home import CAR, DISHWASHER, Home, settings_of


@pytest.fixture(autouse=True)
def nothing_is_only_logged(caplog):
    yield
    assert not [record for record in caplog.get_records("call") if record.exc_info]


def means(garage, minutes, every=30):
    """Of the whole periods that a garage has lived through since it last forgot."""
    size = minutes * 60 // every
    skip = round(-(garage.now - len(garage.grid) * every) % (minutes * 60) / every)
    rest = garage.grid[skip:]
    return [sum(rest[n : n + size]) / size for n in range(0, len(rest) - size + 1, size)]


# The tariff


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "either price_per_kw"),
        ({"price_per_kw": 5, "steps": [[0, 1]]}, "either price_per_kw"),
        ({"steps": [[5, 30], [2, 20]]}, "must rise"),
        ({"price_per_kw": 5, "period": "45m"}, "divide an hour"),
        ({"price_per_kw": -1}, "greater than or equal to 0"),
        ({"price_per_kw": 5, "months": "winter"}, "not a month"),
    ],
)
def test_a_mistake_is_named(keys, words):
    with pytest.raises(ValidationError, match=words):
        Peak.model_validate(keys)


def test_charges_by_steps_floor_and_season():
    steps = Peak.model_validate({"steps": [[0, 120], [2, 200], [5, 336]]})
    assert [steps.charge(kw, 1) for kw in (1.9, 2, 4.99, 30)] == [120, 200, 200, 336]
    winter = [{"months": "nov-mar", "price_per_kw": 145}]
    by_kw = Peak.model_validate({"price_per_kw": 70, "floor_kw": 2, "seasons": winter})
    assert [by_kw.charge(1, 6), by_kw.charge(3, 6), by_kw.charge(3, 12)] == [140, 210, 435]


@given(
    st.lists(st.floats(0, 20), max_size=6),
    st.integers(1, 4),
    st.sampled_from([{"price_per_kw": 5, "floor_kw": 2.5}, {"steps": [[0, 1], [5, 2], [25, 3]]}]),
)
def test_free_power_on_every_day_to_come_costs_nothing(peaks, highest, keys):
    peak = Peak.model_validate(keys | {"highest": highest})
    month = Month(peak, 1, {date(2026, 1, n + 1): kw for n, kw in enumerate(peaks)}, 0.0)
    free = month.free_kw(date(2026, 1, 20))
    before, after = (billed_kw(peak, [*peaks, *[kw] * highest]) for kw in (0, free))
    assert month.charge(after - 1e-9) <= month.charge(before) + 1e-6
    assert month.charge(billed_kw(peak, [*peaks, *[free + 0.5] * highest])) > month.charge(before)


def test_a_home_without_one_shows_nothing_of_it():
    assert Home({"car": CAR}, max_power_kw=9).controller.overview().peak is None


# Plans


def test_under_a_5_kw_hour_a_7_kw_load_runs_for_part_of_each():
    home = Metered({"car": FAST}, HOURLY + "floor_kw = 5.3")
    home.charge()
    assert "keep the peak under 5.3 kW" in home.view("car").reason
    home.live("14h")
    assert home.all_on_time()
    assert home.highest() == pytest.approx(5.25)
    assert home.ran("car")[:2] == ["02:00-02:45", "03:00-03:45"]


def test_a_peak_that_costs_next_to_nothing_is_bought():
    home = Metered({"car": FAST}, HOURLY.replace("= 5", "= 0.01"))
    home.charge()
    home.live("14h")
    assert home.ran("car") == ["02:00-04:00"]


@pytest.mark.parametrize(("hours", "kw"), [(13, 1.75), (4, 3.5), (2, 7)])
def test_the_least_peak_that_is_on_time_is_bought_at_any_price(hours, kw):
    home = Metered({"car": FAST}, HOURLY.replace("= 5", "= 5000"))
    home.charge(by=f"+{hours}h")
    home.live("14h")
    assert home.all_on_time() and not home.warned()
    assert home.highest() == pytest.approx(kw) == pytest.approx(home.peak.month_kw, abs=0.06)


def test_two_loads_take_turns_in_a_quarter_hour_tariff():
    home = Metered({"car": CAR, "tank": CAR | {"power_kw": 3.0}}, FLANDERS)
    home.charge(8)
    home.charge(6, device="tank")
    home.live("14h")
    assert home.all_on_time() and home.highest(1) == 4


def test_cycles_are_kept_apart_and_never_cut():
    machine = DISHWASHER | {"energy_kwh": 2.0, "power_kw": 2.0}
    home = Metered({"a": machine, "b": machine}, METER + FLANDERS, house=0.3, gamma=0)
    home.prices([0.3] * 8 + [0.1] + [0.12] * 2 + [0.3] * 30)
    for name in "ab":
        home.send("request", device=name)
    home.live("8h15m")
    assert sum(home.relays.values()) == 1 and home.highest(1) == pytest.approx(2.3)
    home.house = 6.0
    home.live("6h")
    assert [[end - start for start, end in home.spells(name)] for name in "ab"] == [[HOUR]] * 2


@pytest.mark.parametrize("then", ["go_on", "restart", "reload"])
def test_power_below_the_months_peak_is_free(then):
    home = Metered({"car": FAST}, METER + HOURLY, house=8.0)
    home.live("1h")
    home.house = 0.5
    home.live("49h")
    getattr(home, then, lambda: None)()
    assert (home.peak.month_kw, home.peak.free_kw, home.peak.charge) == (8, 8, 40)
    home.charge()
    home.live("12h")
    assert home.ran("car") == ["02:00-04:00"]


def test_a_new_month_begins_anew_and_the_old_ones_first_day_is_not_forgotten():
    home = Metered({"car": FAST}, HOURLY, start="2026-01-01T00:00")
    home.charge(7, "+1h")
    home.live("1h")
    home.wait("30d22h", "23h")
    home.restart()
    assert home.peak.month_kw == 7
    home.wait("2h")
    assert (home.peak.month_kw, home.peak.free_kw) == (0, pytest.approx(0.7 * 7))


def test_norways_step_is_kept_on_three_days():
    home = Metered({"car": FAST}, METER + NORWAY, house=1.0)
    for _ in range(3):
        home.charge(28)
        home.live("24h")
    assert home.all_on_time() and home.highest() < 5
    assert (home.peak.month_kw, home.peak.charge) == (4.5, 20)


@pytest.mark.parametrize(
    ("times", "free"),
    [('hours = "07:00-21:00"', True), ('months = "jun-aug"', True), ('days = "weekdays"', False)],
)
def test_only_the_times_that_count_are_limited(times, free):
    home = Metered({"car": FAST}, HOURLY + times)
    home.charge()
    home.live("14h")
    assert (home.ran("car") == ["02:00-04:00"]) == free == (home.peak.month_kw == 0)


def test_other_hours_after_a_reload_are_counted_again():
    home = Metered({}, METER + HOURLY, house=8.0)
    home.live("1h")
    home.house = 2.0
    home.live("2h")
    home.reload(settings_of({}, METER + HOURLY + 'hours = "19:00-22:00"'))
    assert home.peak.month_kw == 2


def test_periods_follow_a_clock_that_is_half_an_hour_off():
    home = Metered({}, METER + HOURLY, house=4.0, timezone="Australia/Adelaide")
    home.live("1h")
    home.house = 0.0
    home.live("1h")
    assert home.peak.month_kw == 2


# The guard


def test_an_oven_pauses_the_load_within_the_hour():
    home = Metered({"car": CAR}, METER + HOURLY + "floor_kw = 5", [0.2] * 24, 0.5, clock="system")
    home.charge(16)
    home.live("20m", "1m")
    assert home.relays["car"]
    home.house = 3.5
    home.live("40m", "1m")
    assert not home.relays["car"] and "peak" in home.view("car").reason
    home.house = 0.5
    home.live("12h", "5m")
    assert home.all_on_time() and home.highest() <= 5


@pytest.mark.parametrize("command", ["pause", "run"])
def test_a_pause_and_run_now_outrank_the_peak(command):
    home = Metered({"car": FAST}, HOURLY)
    home.charge()
    home.send(command, device="car")
    home.live("3h")
    assert home.ran("car") == ["18:00-20:00"] and home.peak.month_kw == 7


@pytest.mark.parametrize("cleanly", [True, False])
def test_a_restart_within_a_period_keeps_its_energy(cleanly):
    home = Metered({"car": FAST}, HOURLY + "floor_kw = 3.6", [0.2] * 24)
    home.charge()
    home.live("30m")
    if cleanly:
        home.feed(Stop())
    home.restart()
    home.live("13h")
    assert home.all_on_time() and home.highest() == pytest.approx(3.5)


@pytest.mark.parametrize("kwh", [0, 14], ids=["no job", "a job"])
def test_a_kill_loses_at_most_a_minute_of_a_peak(kwh):
    home = Metered({"car": FAST}, METER + HOURLY, [0.2] * 24, house=6.0)
    if kwh:
        home.charge(kwh)
        home.send("run", device="car")
    home.live("29m", "1m")
    home.restart()
    home.live("31m", "1m")
    assert home.peak.month_kw == pytest.approx(home.highest(), rel=1 / 60)


def test_after_an_outage_the_peak_is_raised_and_the_car_is_full():
    home = Metered({"car": FAST}, HOURLY.replace("= 5", "= 500"))
    home.charge()
    home.now += 10 * HOUR
    home.restart()
    home.live("4h")
    assert home.all_on_time() and home.highest() == pytest.approx(5.25)


@pytest.mark.parametrize(
    "lie",
    [lambda kw: None, lambda kw: -kw, lambda kw: kw / 1000, lambda kw: kw * 1000, lambda kw: 0.4],
    ids=["silent", "inverted", "kilowatts", "watts", "frozen"],
)
def test_a_lying_meter_neither_frees_power_nor_empties_the_car(lie):
    home = Metered({"car": FAST}, METER + HOURLY + "floor_kw = 4.2", house=0.4)
    home.lie = lie
    home.charge()
    home.live("14h", "5m")
    assert home.all_on_time() and home.highest() <= 4.2 and home.peak.month_kw <= 4.2


def test_a_peak_from_a_meter_that_is_caught_lying_is_dropped():
    home = Metered({"car": FAST}, METER + HOURLY, house=0.4)
    home.lie = lambda kw: 12.0
    home.live("2h")
    assert home.peak.free_kw == 12
    home.charge(3.5, "+30m")
    home.live("2h", "5m")
    assert home.peak.month_kw < 5


def test_a_tank_is_heated_in_short_spells_and_keeps_its_bounds():
    store = Store()
    store.live("46h")
    tariff = settings_of({}, HOURLY).tariff
    store.home.reload(store.home.settings.model_copy(update={"tariff": tariff}))
    store.live("48h")
    assert 44 <= min(store.seen) <= max(store.seen) <= 66
    assert store.home.controller.overview().peak.month_kw < 2


def test_a_cap_and_a_peak_hold_together():
    devices = {"car": FAST, "tank": CAR | {"power_kw": 3.0}}
    home = Metered(devices, METER + HOURLY + "floor_kw = 6", house=0.5, max_power_kw=9)
    home.charge(21)
    home.charge(9, device="tank")
    home.live("14h")
    assert home.all_on_time() and home.highest(1) <= 9 and home.highest() <= 6


def test_a_clock_that_is_set_makes_no_peak():
    home = Metered({}, METER + FLANDERS, house=3.0, clock="system")
    home.live("30m", "1m")
    for seconds in (5 * HOUR, -5 * HOUR - 600):
        home.feed(ClockStep(seconds))
        home.now += seconds
        home.live("30m", "1m")
    assert home.peak.month_kw == 3


@pytest.mark.parametrize("seed", range(6))
def test_in_a_random_home_no_job_is_late_and_no_cycle_is_cut(seed):
    dice = Random(seed)
    devices = {"car": FAST, "tank": CAR | {"power_kw": 2.0}, "wash": DISHWASHER | {"power_kw": 2.0}}
    tariff = dice.choice([HOURLY, FLANDERS, NORWAY, HOURLY + 'hours = "20:00-03:00"'])
    prices = [dice.uniform(-0.05, 0.4) for _ in range(24)]
    keys = {"clock": dice.choice(["system", "external"]), "tick": dice.choice(["5m", "15m"])}
    start = dice.choice(["2026-01-31T18:00", "2026-03-28T21:00", "2026-10-24T20:00"])
    home = Metered(devices, dice.choice(["", METER]) + tariff, prices, start=start, **keys)
    for name in dice.sample(list(devices), 3):
        kwh = 1 if name == "wash" else devices[name]["power_kw"] * dice.choice([0.5, 1, 2])
        home.charge(kwh, f"+{dice.randint(3, 7)}h", name)
        home.live(dice.choice(["15m", "30m"]), keys["tick"])
    for _ in range(14):
        home.house = dice.choice([0.3, 0.5, 3.0, -2.0])
        dice.choice([home.restart, home.reload, *[home.tick] * 5])()
        home.live("30m", keys["tick"])
    assert home.all_on_time() and not home.warned("late")
    assert [end - start for start, end in home.spells("wash")] == [HOUR]


# A wallbox and a battery


def test_a_wallbox_is_turned_down_and_gives_way_to_an_oven():
    garage = Garage(tables=METER + FLANDERS.replace("2.5", "7"))
    garage.prices([0.1] * 3 + [0.3] * 45)
    garage.plug_in(20)
    garage.live("44m")
    assert garage.box.amps == 9 and garage.changes <= 2
    assert "current is lowered to keep the peak under 7 kW" in garage.view("car").reason
    garage.live("30m", house=2.4)
    assert garage.box.amps == 6
    garage.live("30m", house=0.4)
    assert garage.box.amps == 9 and max(means(garage, 15)) <= 7.1


@pytest.mark.parametrize(("kwh", "most_kw"), [(20, 5.5), (50, 5.5), (54, 12)])
def test_a_car_that_needs_more_than_was_guessed_is_full(kwh, most_kw):
    garage = Garage(tables=METER + FLANDERS)
    garage.prices(NIGHT * 2)
    garage.plug_in(kwh)
    garage.live("12h59m", every=60)
    assert sum(job.delivered_kwh for job in garage.jobs.values()) == pytest.approx(kwh, abs=0.3)
    assert max(means(garage, 15, 60)) <= most_kw


def test_a_car_that_is_always_turned_down_keeps_its_full_rate():
    progress, minutes = Progress(), [(1.0, False), (4.1, True), (4.1, True), (1.5, False)]
    for minute, (kw, throttled) in enumerate(minutes):
        usage = Usage(60 * minute, 60 * minute + 60, kw / 60, 60, kw, throttled=throttled)
        progress = progress.after(usage, 11)
    assert progress.rate_kw is None  # neither its ramp nor its taper


@pytest.mark.parametrize(("floor", "charges"), [(4, False), (6, True)])
def test_a_battery_charges_from_the_grid_only_within_what_is_free(floor, charges):
    house = House(tables(f"{BATTERY_METER}{HOURLY}floor_kw = {floor}\n"))
    house.live("30h")
    assert ("charge" in house.commands) == charges
    assert house.controller.overview().peak.month_kw <= floor


# Savings


def saved_on_peak(home):
    return sum(total.saving_micro for total in home.totals if total.device == PEAK_TARIFF) / 1e6


def test_the_lower_charge_is_a_saving_once():
    home = Metered({"car": FAST}, "[tariff]\nvat_percent = 20\n" + HOURLY + "floor_kw = 3.6")
    for _ in range(2):
        home.charge()
        home.live("24h")
        home.restart()
    assert saved_on_peak(home) == pytest.approx((7 - 3.6) * 5 * 1.2) == home.peak.saved


def test_a_peak_that_planning_has_raised_is_a_loss():
    home = Metered({"car": CAR, "van": CAR}, HOURLY.replace("= 5", "= 0.01"))
    home.charge(8)
    home.live("3h")
    home.charge(8, device="van")
    home.live("12h")
    assert home.highest() == 8 and saved_on_peak(home) == pytest.approx(-0.04)
