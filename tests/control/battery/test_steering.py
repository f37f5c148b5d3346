"""What the plan does with a battery, and what it says that this saved."""

import pytest

from ems.model.battery import BatteryLevel
from ems.model.events import SolarModel
from ems.model.series import Interval
from ems.model.time import DAY, HOUR
from simulators.household.house import Inverter
from tests.control.battery.house import ALL, CHEAP_NIGHT, METER, House, charging, midday_sun, tables
from tests.support.home import CAR

AT_SPOT = METER + "[tariff]\ngrid_fee = 0.05\nexport = { market_percent = 100 }"
SPIKE = [0.10] * 19 + [0.90] + [0.10] * 4


def test_it_buys_at_night_what_the_day_will_need_and_no_more():
    home = House(prices=CHEAP_NIGHT + [0.0] * 24)
    home.load = 0.25
    home.live("24h")
    assert home.charged(0, 6) == pytest.approx(18 * 0.25 / 0.9, abs=1.3)
    assert home.charged(6, 24) == pytest.approx(-18 * 0.25, abs=0.3)
    assert len(home.commands) <= 7 and not home.warned()


def test_it_does_not_cycle_for_less_than_its_losses_and_wear():
    home = House(prices=[0.30] * 6 + [0.35] * 18)
    home.live("24h")
    assert home.commands == ["normal"]


def test_grid_charging_and_export_are_opt_in():
    text = tables(AT_SPOT).replace('modes = ["normal", "hold", "charge"]', "")
    home = House(text, percent=60, prices=SPIKE)
    home.live("24h")
    assert set(home.commands) == {"normal", "hold"}


def test_it_sells_at_a_spike_if_it_may():
    home = House(tables(AT_SPOT, modes=ALL), percent=60, prices=SPIKE)
    home.live("19h30m")
    assert home.mode == "export" and "sells to the grid at 0.9" in home.battery.reason
    home.live("2h")
    assert home.charged(19, 20) == pytest.approx(-5, abs=0.1) and home.mode != "export"


def test_it_buys_nothing_for_the_hours_that_the_sun_will_cover():
    home = House()
    home.sun = midday_sun(4.0)
    home.live("78h")
    assert home.charged(0, 6, day=3) < 1


@pytest.mark.parametrize(("tomorrow", "bought"), [(0.0, (4, 10)), (4.0, (-4, 1))])
def test_a_solar_forecast_decides_what_it_buys_tonight(tomorrow, bought):
    home = House()
    home.sun = midday_sun(4.0)
    kw = [midday_sun(tomorrow if hour >= 48 else 4.0)(hour % 24) for hour in range(96)]
    starts = (home.now + HOUR * hour for hour in range(96))
    home.feed(
        SolarModel(tuple(Interval(at, at + HOUR, v) for at, v in zip(starts, kw, strict=True)))
    )
    home.live("54h")
    assert bought[0] < home.charged(0, 6, day=2) < bought[1]


def car_at_night(text, prices, sun=0.0):
    home = House(text, {"car": CAR}, percent=100, prices=prices, gamma=0)
    home.sun, home.load = midday_sun(sun), 0.3
    home.live("48h")
    home.send("request", device="car", energy_kwh=8, deadline="02:00")
    home.live("2h")
    assert home.ran("car") == ["00:00-02:00"]
    return home


def test_it_does_not_feed_the_car_with_what_the_dear_day_needs():
    assert car_at_night(tables(), CHEAP_NIGHT).charged(0, 2, day=2) >= 0


def test_it_feeds_the_car_when_the_sun_will_fill_it_again():
    home = car_at_night(tables(METER + "[tariff]\nexport = 0.05"), [0.28] * 6 + [0.30] * 18, sun=6)
    assert home.charged(0, 2, day=2) < -2


def test_it_never_feeds_a_device_that_is_barred():
    text = tables(METER + "[tariff]\nexport = 0.05", never_feeds=["car"])
    assert car_at_night(text, [0.28] * 6 + [0.30] * 18, sun=6).charged(0, 2, day=2) == 0


def test_it_stores_cheap_power_for_a_job_that_must_run_in_dear_hours():
    home = House(tables(), {"car": CAR})
    home.load = 0.05
    home.send("request", device="car", energy_kwh=6, earliest="18:00", deadline="20:00")
    home.live("21h")
    assert home.charged(0, 6) > 6 and home.charged(18, 20) < -5.5


def test_it_works_without_a_meter():
    home = House(tables(""))
    home.live("24h")
    assert home.charged(0, 6) > 5 and home.charged(6, 24) < -5 and home.battery.saved is None


def true_saving(home, prices):
    alone, saved = Inverter(home.settings.battery, 10), 0.0
    for at, _, house, real in home.lived:
        price, usual = prices[int((at - home.began) % DAY // HOUR)], alone.run(4 * house, 0.25) / 4
        for kwh, sign in ((usual, 1), (real, -1)):
            saved += sign * (price * max(house + kwh, 0) + 0.03 * max(-kwh, 0))
    return saved


@pytest.mark.parametrize("upset", [lambda home: None, House.restart, House.reload])
def test_savings_are_against_the_inverter_left_alone_with_wear(upset):
    home = House()
    home.sun = midday_sun(1.0)
    home.live("9h")
    assert home.battery.saved == 0  # power that was bought for tonight is no loss
    upset(home)
    home.live("39h")
    assert home.battery.saved == pytest.approx(true_saving(home, CHEAP_NIGHT), rel=0.12)
    assert sum(total.saving_micro for total in home.totals) == round(home.battery.saved * 1e6) > 1e6


def test_an_inverter_that_ignores_us_saves_nothing():
    home = House()
    home.deaf = True
    home.live("50h")
    assert home.battery.saved == 0 and "charge" in home.commands


def test_the_view_has_level_plan_reason_and_flows():
    home = charging()
    view = home.battery
    assert view.percent == pytest.approx(home.inverter.percent, abs=5)
    assert view.reason.startswith("It charges from the grid at 0.05 EUR/kWh. That is for")
    assert view.plan[0].mode == "charge" and max(step.percent for step in view.plan) > 90
    assert (view.flows.grid, view.flows.battery, view.flows.home) == (6, 5, 1)
    home.lies[BatteryLevel] = lambda percent: None
    home.live("30m")
    assert home.battery.plan == () and home.battery.percent is None


def test_prices_that_wobble_by_the_quarter_hour_make_few_changes():
    home = House(tables(modes=["hold"]), percent=70, prices=None)
    home.prices([0.30, 0.31, 0.32, 0.33] * 72, every="15m")
    home.live("24h")
    assert 2 <= len(home.commands) <= 10


def test_a_barred_device_gets_no_room_under_the_cap_from_the_battery():
    home = House(
        tables(never_feeds=["car"]), {"car": CAR}, percent=100, prices=[0.3], max_power_kw=6
    )
    home.load = 3.0
    home.live("15m", "5m")
    home.send("request", device="car", energy_kwh=20, deadline="+5h")
    home.send("run", device="car")
    home.live("1h", "5m")
    assert (
        home.ran("car") and home.charged() > -3.0 * 1.25 - 0.4
    )  # the house alone, and a moment of the car


def test_one_high_reading_does_not_let_it_feed_a_barred_device():
    home = House(
        tables(never_feeds=["car"]), {"car": CAR}, percent=100, prices=[0.3], max_power_kw=9
    )
    for home.load in (6.0, 0.5):
        home.live("2m", "1m")
    home.send("request", device="car", energy_kwh=20)
    home.send("run", device="car")
    assert home.relays["car"] and home.mode == "hold"
