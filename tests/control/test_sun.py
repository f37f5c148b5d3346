"""A solar forecast is scaled to the real roof, and past days serve when it is away."""

import numpy as np
import pytest

from ems.control.battery.load_history import LoadHistory
from ems.control.observe.grid import Grid
from ems.control.observe.market import SOLAR, Market
from ems.control.observe.sun import take_forecast
from ems.control.observe.usual_load import NET, USE
from ems.model.series import PRICE, Interval
from ems.model.time import DAY, HOUR
from tests.support.home import settings_of

NOW = 20_000 * DAY


def hours(first_day, last_day, value):
    starts = (NOW + HOUR * hour for hour in range(24 * first_day, 24 * last_day))
    return [Interval(at, at + HOUR, value(at % DAY / HOUR)) for at in starts]


def model(hour):
    return 4.0 * (8 <= hour < 16)


def market_with(roof, price=lambda hour: 0.1):
    stored = {USE: hours(-10, 0, lambda hour: 0.5), PRICE: hours(-10, 0, price)}
    return Market(settings_of({}), stored | {NET: hours(-10, 0, lambda hour: 0.5 - roof(hour))})


def expected(market, hour):
    return market.feed(SOLAR).series.at(NOW + hour * HOUR)


def test_it_is_scaled_hour_by_hour_to_what_the_roof_gave():
    market = market_with(lambda hour: model(hour) * (0.3 if hour < 10 else 0.8))  # a tree
    take_forecast(market, NOW, hours(-10, 2, model), measured=True)
    assert [expected(market, hour) for hour in (9, 12, 20)] == pytest.approx(
        [1.2, 3.2, 0], abs=0.15
    )


def test_hours_of_negative_prices_say_nothing_about_the_roof():
    market = market_with(lambda hour: model(hour) * (hour != 12), lambda hour: -0.1 * (hour == 12))
    take_forecast(market, NOW, hours(-10, 2, model), measured=True)
    assert expected(market, 12) == pytest.approx(4)


def test_without_a_solar_sensor_it_is_taken_as_it_comes():
    market = market_with(lambda hour: 0)
    take_forecast(market, NOW, hours(-10, 2, model), measured=False)
    assert expected(market, 12) == 4


def test_past_days_serve_once_it_has_run_out():
    market = market_with(model)
    take_forecast(market, NOW - 10 * DAY, hours(-10, -7, model), measured=False)
    market.record(USE, tuple(hours(-7, 0, lambda hour: 0.5 - model(hour))))  # the sun is unknown
    for_devices = Grid(market).expect(NOW, NOW + HOUR * np.arange(25.0))[1]
    assert for_devices[[2, 12]] == pytest.approx([0.5, -3.5], abs=0.1)
    for_battery = LoadHistory(market, metered=True).expect(NOW, 96, None).kw.mean((1, 2))
    assert for_battery[[8, 48]] == pytest.approx([0.5, -3.5])
