"""The shapes are those of each integration's source. None of them was run."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from adapters.hass.client import open_client
from adapters.prices import probe
from adapters.prices.feeds import feed_for
from adapters.prices.poller import Poller
from ems.model.series import Series
from ems.words import Words
from tests.support.hass import Hub

MIDNIGHT = datetime(2026, 1, 5, tzinfo=ZoneInfo("Europe/Berlin"))
NOW = (MIDNIGHT + timedelta(hours=14, minutes=10)).timestamp()
SOURCE = '[prices]\nsource = "homeassistant"\ntimeout = "1s"\n'
ENTITY = SOURCE + 'entity = "sensor.price"\n'


def rows(start, end, price, scale=1.0, hours=range(48), late=0, space="T"):
    """Hour n costs 0.10 + n / 100 a kWh."""

    def at(hour, seconds=0):
        return (MIDNIGHT + timedelta(hours=hour, seconds=seconds)).isoformat(space)

    return [
        {start: at(n, late), price: (0.1 + n / 100) * scale} | ({end: at(n + 1)} if end else {})
        for n in hours
    ]


async def poll(hass, text):
    settings = Hub(hass.table + text).settings
    async with open_client(settings.homeassistant) as client:
        poller = Poller(feed_for(settings.prices, settings.home, client))
        return await poller.poll(NOW, Series()), Words().say(poller.problem)


def are_right(prices, hours=range(48)):
    begin = MIDNIGHT.timestamp()
    wanted = [(begin + 3600 * n, begin + 3600 * (n + 1), round(0.1 + n / 100, 6)) for n in hours]
    return [(price.start, price.end, round(price.value, 6)) for price in prices] == wanted


def nordpool(scale, unit, **more):
    lists = {
        name: rows("start", "end", "value", scale, hours)
        for name, hours in (("raw_today", range(24)), ("raw_tomorrow", range(24, 48)))
    }
    return lists | {"unit_of_measurement": unit, "currency": "EUR"} | more


ENTITIES = {
    "nordpool": nordpool(1, "EUR/kWh"),
    "nordpool-cents": nordpool(100, "c/kWh", price_in_cents=True),
    "nordpool-mwh": nordpool(1000, "EUR/MWh"),
    "epex": {
        "data": rows("start_time", "end_time", "price_per_kwh"),
        "unit_of_measurement": "€/kWh",
    },
    "entsoe": {"prices": rows("time", None, "price", space=" "), "unit_of_measurement": "€/kWh"},
    "entsoe-mwh": {"prices": rows("time", None, "price", 1000), "unit_of_measurement": "€/MWh"},
}


@pytest.mark.parametrize("name", ENTITIES)
async def test_an_entitys_list_is_read_with_its_unit(hass, name):
    await hass.set_state("sensor.price", "0.2", ENTITIES[name])
    prices, problem = await poll(hass, ENTITY)
    assert are_right(prices) and not problem and not any(price.estimated for price in prices)


async def test_placeholders_for_tomorrow_are_left_out(hass):
    await hass.set_state("sensor.price", "0.2", nordpool(1, "EUR/kWh", tomorrow_valid=False))
    assert are_right((await poll(hass, ENTITY))[0], range(24))


async def test_octopus_has_an_entity_for_each_day(hass):
    text = SOURCE + 'entity = ["event.today", "event.tomorrow"]'
    for name, hours in (("today", range(24)), ("tomorrow", ())):
        rates = rows("start", "end", "value_inc_vat", hours=hours)
        await hass.set_state(f"event.{name}", "unknown", {"rates": rates})
    assert are_right((await poll(hass, text))[0], range(24))
    rates = rows("start", "end", "value_inc_vat", hours=range(24, 48))
    await hass.set_state("event.tomorrow", "unknown", {"rates": rates})
    assert are_right((await poll(hass, text))[0])


async def test_a_forecast_is_an_estimate_and_reaches_back_to_now(hass):
    forecasts = rows("start_time", "end_time", "per_kwh", hours=range(15, 48), late=1)
    await hass.set_state("sensor.price", "0.2", {"forecasts": forecasts})
    prices, problem = await poll(hass, ENTITY)
    assert are_right(prices[1:], range(16, 48)) and prices[0].start < NOW and not problem
    assert all(price.estimated for price in prices)


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        ({}, "no list of prices"),
        ({"prices": rows("time", None, "price")}, "set prices.unit"),
        (nordpool(1, "SEK/kWh", currency="SEK"), "in SEK, not EUR"),
        ({"data": [{"when": 1}], "unit_of_measurement": "€/kWh"}, "none of the keys"),
        ({"data": "text", "unit_of_measurement": "€/kWh"}, "none of the keys"),
        ({"rates": [{"start": 5, "value_inc_vat": 1}]}, "not of the kind"),
    ],
)
async def test_a_useless_entity_is_named(hass, attributes, cause):
    await hass.set_state("sensor.price", "0.2", attributes)
    prices, problem = await poll(hass, ENTITY)
    assert not prices and "sensor.price" in problem and cause in problem


async def test_an_entity_that_is_away_warns_only_once_its_prices_have_run_out(hass):
    settings = Hub(hass.table + ENTITY).settings
    with pytest.raises(ConnectionError, match=r"sensor\.price is unavailable"):
        await probe(settings, NOW)
    await hass.set_state("sensor.price", "0.2", ENTITIES["epex"])
    async with open_client(settings.homeassistant) as client:
        poller = Poller(feed_for(settings.prices, settings.home, client))
        await poller.poll(NOW, Series())
        await hass.set_state("sensor.price", "unavailable")
        assert are_right(await poller.poll(NOW + 600, Series())) and not poller.problem
        assert not await poller.poll(NOW + 2 * 86400, Series()) and poller.problem


def by_date(data):
    first = 24 * (int(data["date"][-2:]) - 5)
    lists = rows("start", "end", "price", 1000, range(first, first + 24)) if first >= 0 else []
    return {"SE3": lists, "SE4": []}


ACTIONS = {
    "nordpool": ("nordpool.get_prices_for_date", by_date, 'area = "se3"'),
    "tibber": (
        "tibber.get_prices",
        lambda data: {"prices": {"Our house": rows("start_time", None, "price")}},
        "",
    ),
    "energyzero": (
        "energyzero.get_energy_prices",
        lambda data: {"prices": rows("timestamp", None, "price", 1.21 if data["incl_vat"] else 1)},
        "",
    ),
}


@pytest.mark.parametrize("name", ACTIONS)
async def test_an_action_is_called_only_for_what_is_missing(stand_in, name):
    action, answer, keys = ACTIONS[name]
    stand_in.core.actions[action] = answer
    stand_in.core.entries += [{"entry_id": "x", "domain": "met"}, {"entry_id": "e", "domain": name}]
    settings = Hub(f'{stand_in.table}{SOURCE}integration = "{name}"\n{keys}').settings
    async with open_client(settings.homeassistant) as client:
        poller = Poller(feed_for(settings.prices, settings.home, client))
        prices = await poller.poll(NOW, Series())
    assert are_right(prices) and not poller.problem
    assert poller.satisfied(NOW + 20 * 3600, Series(prices))
    assert not poller.satisfied(NOW + 24 * 3600, Series(prices))


async def test_ambers_action(stand_in):
    forecasts = rows("start_time", "end_time", "per_kwh", hours=range(14, 48), late=1)
    stand_in.core.actions["amberelectric.get_forecasts"] = lambda data: {"forecasts": forecasts}
    stand_in.core.entries.append({"entry_id": "e", "domain": "amberelectric"})
    prices, problem = await poll(stand_in, SOURCE + 'integration = "amber"\nexchange_rate = 1')
    assert are_right(prices, range(14, 48)) and prices[0].estimated and not problem


@pytest.mark.parametrize(
    ("name", "cause"), [("tibber", "no action tibber.get_prices"), ("nordpool", "no integration")]
)
async def test_a_missing_integration_is_named(hass, name, cause):
    assert cause in (await poll(hass, f'{SOURCE}integration = "{name}"'))[1]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("", "give either"),
        ('integration = "nordpool"\nunit = "kWh"', "no use for the key unit"),
        ('integration = "tibber"\n[tariff]\nvat_percent = 19', "include VAT already"),
    ],
)
def test_settings_that_would_give_wrong_prices_are_refused(keys, cause):
    with pytest.raises(ValueError, match=cause):
        Hub(f'[homeassistant]\nurl = "127.0.0.1:1"\ntoken = "t"\n{SOURCE}{keys}')
