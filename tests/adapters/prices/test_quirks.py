"""What services do on some days only, and who wins when two give a price."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from adapters.prices.sources import comed
from ems.model.series import FOREVER, Interval
from tests.adapters.prices import services
from tests.adapters.prices.home import Home, served, settings_with
from tests.adapters.prices.services import at, rows

TODAY, TOMORROW, END = at("2026-01-14"), at("2026-01-15"), at("2026-01-16")
MORNING, HOUR = at("2026-01-14T09:00"), 3600


async def test_the_earlier_auction_is_an_estimate_until_the_main_one_comes(service):
    def auction(number, price):
        tag = "classificationSequence_AttributeInstanceComponent.position"
        points = {n: price + n for n in range(1, 97)}
        return services.entsoe_period(TODAY, TOMORROW, points, more=f"<{tag}>{number}</{tag}>")

    home = Home(served("entsoe", service))
    service.fail(200, services.entsoe_document(auction(2, 200)))
    assert await home.look(MORNING) is None
    assert home.known.at(TODAY) == 0.201 and not home.firm(0, END)
    service.fail(200, services.entsoe_document(auction(2, 200), auction(1, 100)))
    await home.look(MORNING + 600)
    assert home.firm(0, END)[0] == (TODAY, TODAY + 900, 0.101)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (services.entsoe_refusal("No matching data found"), "no prices for 2026-01-14 yet"),
        (services.entsoe_refusal("The period is too long"), "The period is too long"),
        ("Bad Request", "HTTP 400"),
    ],
)
async def test_entsoes_status_400_tells_its_cause(service, body, cause):
    home = Home(served("entsoe", service))
    service.fail(400, body)
    assert cause in await home.look(MORNING)


@pytest.mark.parametrize(
    ("day", "labels", "first"),
    [
        ("2026,0,15", [18], "2026-01-15T17:00"),
        ("2026,2,8", [1, 3, 4], "2026-03-08T00:00"),
        ("2026,10,1", [1, 1, 2], "2026-11-01T00:00"),
    ],
)
def test_comeds_labels_end_their_hours(day, labels, first):
    reply = ",".join(f"[Date.UTC({day},{label},0,0), 2.5]" for label in labels)
    start = datetime.fromisoformat(first).replace(tzinfo=ZoneInfo("America/Chicago")).timestamp()
    assert [p.start for p in comed._ahead(reply, None)] == [
        start + n * HOUR for n in range(len(labels))
    ]


async def test_missing_kroner_come_from_the_euros(service):
    home = Home(served("energi-data-service", service))
    reply = services.energi_data_service(
        rows(TODAY, TOMORROW), "", {"filter": '{"PriceArea": ["DK1"]}'}
    )
    for n, record in enumerate(reply["records"]):
        record.update(DayAheadPriceDKK=None, DayAheadPriceEUR=100 + n)
    service.fail(200, reply)
    assert await home.look(MORNING) is None
    assert home.known.at(TODAY) == pytest.approx(0.746038)


async def test_a_flat_day_from_tibber_is_used(service):
    home, service.rows = Home(served("tibber", service)), rows(TODAY, TOMORROW, value=lambda t: 0.5)
    assert await home.look(MORNING) is None
    assert home.firm(0, END) == service.rows


@pytest.mark.parametrize("dates", ['["01-15"]', '"2026-01-15"', "[2026-01-15, 2027-01-14]"])
async def test_a_holiday_is_off_peak(dates):
    periods = f'[{{ dates = {dates}, price = 0.08 }}, {{ hours = "07:00-19:00", price = 0.2 }}]'
    home = Home(settings_with(f'source = "schedule"\nprice = 0.1\nperiods = {periods}'))
    await home.look(MORNING)
    assert [home.known.at(day + 12 * HOUR) for day in (TODAY, TOMORROW, END)] == [0.2, 0.08, 0.2]


async def test_a_sent_price_wins_over_the_schedule_until_that_is_edited():
    home = Home(settings_with('source = "schedule"\nprice = 0.3'))
    await home.look(MORNING)
    home.known.merge([Interval(TOMORROW, TOMORROW + 1800, 0.08)])
    home.restart()
    await home.look(MORNING + HOUR)
    assert [home.known.at(TOMORROW + later) for later in (0, 1800)] == [0.08, 0.3]
    home.restart(settings_with('source = "schedule"\nprice = 0.4'))
    await home.look(MORNING + 2 * HOUR)
    assert home.known.at(TOMORROW) == 0.4


async def test_a_price_with_no_end_wins_until_midnight():
    home = Home(settings_with('source = "schedule"\nprice = 0.3'))
    await home.look(MORNING)
    home.known.merge([Interval(MORNING, FOREVER, 0.08)])
    for later in (HOUR, 7 * 24 * HOUR):
        await home.look(MORNING + later)
        assert [home.known.at(TOMORROW + edge) for edge in (-1, 0)] == [0.08, 0.3]
    assert home.known.at(MORNING + 8 * 24 * HOUR) == 0.3
