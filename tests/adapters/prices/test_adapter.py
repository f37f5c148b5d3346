"""When prices are fetched, which are trusted, and the sources that need no web."""

import json
import subprocess
import sys
from itertools import pairwise

import pytest

from adapters.prices.spans import iso
from tests.adapters.prices import services
from tests.adapters.prices.home import Home, served, settings_with
from tests.adapters.prices.services import at, price, rows

TODAY, TOMORROW, END = at("2026-01-14"), at("2026-01-15"), at("2026-01-16")
MORNING, AFTERNOON = at("2026-01-14T09:00"), at("2026-01-14T15:10")
HOUR = 3600


async def test_tomorrow_is_fetched_once_it_is_due_and_a_late_auction_is_no_fault_at_first(service):
    home, service.rows = Home(served("awattar", service)), rows(TODAY, TOMORROW)
    for hour in range(9, 13):
        assert await home.look(TODAY + hour * HOUR) is None
    assert len(service.requests) == 1
    assert await home.look(TODAY + 13.2 * HOUR) is None
    assert len(service.requests) == 2 and service.requests[1][1]["start"] == f"{TOMORROW:.0f}000"
    assert "no prices for 2026-01-15 yet" in await home.look(AFTERNOON)


@pytest.mark.parametrize("day", ["2026-03-29", "2026-10-25"])
async def test_a_day_of_92_or_100_quarters_is_whole(service, day):
    noon = at(f"{day}T12:00")
    home, service.rows = Home(served("nordpool", service)), rows(at(day), noon + 12 * HOUR)
    assert await home.look(noon) is None
    assert len(home.known.intervals) in (92, 100)


async def test_retries_back_off_with_jitter(service):
    home, tries = Home(served("awattar", service)), []
    service.fail(503, "")
    for now in range(int(MORNING), int(MORNING + 4 * HOUR), 10):
        await home.look(now)
        tries += [now] * (len(service.requests) - len(tries))
    waits = [b - a for a, b in pairwise(tries)]
    assert waits[:5] == sorted(waits[:5]) and 60 <= waits[0] <= 100
    assert all(1800 <= wait <= 2710 for wait in waits[5:]) and waits[5:]
    assert waits[:5] != [60, 120, 240, 480, 960]


async def test_placeholder_zeros_are_suspect_and_fetched_again(service):
    home = Home(served("energy-charts", service))
    service.rows = rows(TODAY, TOMORROW + HOUR) + rows(TOMORROW + HOUR, END, value=lambda _: 0)
    assert "2026-01-15 are nearly all zero" in await home.look(AFTERNOON)
    assert home.firm(0, END) == rows(TODAY, TOMORROW)
    service.rows = rows(TODAY, END)
    assert await home.look(AFTERNOON + 2 * HOUR) is None
    assert home.firm(0, END) == service.rows


async def test_a_sunny_day_at_zero_is_believed(service):
    home = Home(served("awattar", service))
    service.rows = rows(TODAY, TOMORROW, value=lambda t: price(t) * (t > TODAY + 19 * HOUR))
    assert await home.look(MORNING) is None
    assert home.known.at(MORNING) == 0


async def test_a_curve_cut_short_is_not_filled_into_a_cheap_day(service):
    home = Home(served("entsoe", service))
    period = services.entsoe_period(TODAY, TOMORROW, {1: 9, 2: 8, 3: 7, 4: 6})
    service.fail(200, services.entsoe_document(period))
    assert "long run of one value" in await home.look(MORNING)
    assert not home.known.intervals


async def test_scraps_and_zeros_never_replace_good_prices(service):
    home, service.rows = Home(served("awattar", service)), rows(TODAY, TOMORROW)
    await home.look(MORNING)
    home.known.merge([home.known.intervals[-1]._replace(estimated=True)])
    service.rows = rows(MORNING, MORNING + HOUR, value=lambda _: 0.001)
    await home.look(MORNING + 600)
    service.rows = rows(TODAY, TOMORROW, value=lambda t: price(t) * (t != MORNING))
    await home.look(MORNING + 1200)
    assert len(service.requests) == 3
    assert home.firm(0, END) == rows(TODAY, TOMORROW)


async def test_the_fallback_stands_in_until_the_source_is_back(service, spare):
    fallback = f'fallback = {{ source = "awattar", url = "{spare.url}" }}'
    home, spare.rows = Home(served("nordpool", service, fallback)), rows(TODAY, TOMORROW, 3600)
    service.fail(503, "")
    for now in (MORNING, MORNING + 20, MORNING + 600):
        assert (await home.look(now)).endswith("HTTP 503. Using awattar instead.")
    assert home.firm(0, END) == spare.rows and len(spare.requests) == 1
    service.shape, service.rows = services.nordpool, rows(TODAY, TOMORROW)
    assert await home.look(MORNING + HOUR) is None
    assert home.firm(0, END) == service.rows


async def test_a_schedule_that_stands_in_gives_estimates(service):
    home = Home(served("tibber", service, 'fallback = { source = "schedule", price = 0.3 }'))
    service.rows = rows(TODAY, TOMORROW)
    assert "Using schedule" in await home.look(AFTERNOON)
    assert home.firm(0, END) == service.rows and home.known.at(TOMORROW) == 0.3


async def test_another_area_is_fetched_though_prices_are_stored(service):
    home, service.rows = Home(served("awattar", service)), rows(TODAY, TOMORROW)
    await home.look(MORNING)
    home.restart(settings_with(f'source = "awattar"\narea = "AT"\nurl = "{service.url}"'))
    service.rows = rows(TODAY, TOMORROW, value=lambda t: round(2 * price(t), 6))
    await home.look(MORNING)
    assert home.firm(0, END) == service.rows


async def test_an_exchange_rate_converts(service):
    keys = f'source = "awattar"\narea = "AT"\nurl = "{service.url}"\nexchange_rate = 10'
    home, service.rows = Home(settings_with(keys, "SEK")), rows(TODAY, TOMORROW)
    await home.look(MORNING)
    assert home.known.at(MORNING) == pytest.approx(10 * price(MORNING))


async def test_a_schedule_follows_the_wall_clock_and_posts_only_news():
    periods = '[{ hours = "00:30-04:20", price = 0 }, { days = "weekends", price = 0.2 }]'
    home = Home(settings_with(f'source = "schedule"\nprice = 0.3\nperiods = {periods}'))
    friday = at("2026-03-27T12:00")
    assert await home.look(friday) is None
    times = ["27T12:00", "28T00:29", "28T00:30", "29T04:19", "29T04:20", "30T12:00"]
    assert [home.known.at(at(f"2026-03-{time}")) for time in times] == [0.3, 0.2, 0, 0, 0.2, 0.3]
    await home.look(friday + HOUR)
    assert home.posts == 1 and home.known.intervals[-1].end < friday + 5 * 86400


async def test_a_file_is_read_again_when_it_changes_and_its_end_is_noticed(tmp_path):
    def write(value):
        lines = [f"{iso(start)},{value}" for start, _, _ in rows(TODAY, TODAY + 30 * 86400, 3600)]
        (tmp_path / "p.csv").write_text("\n".join(["start,price", *lines]))

    home = Home(settings_with('source = "file"\npath = "p.csv"', folder=tmp_path))
    assert "No such file" in await home.look(MORNING)
    write(0.1)
    assert await home.look(MORNING + 60) is None
    assert home.known.intervals[-1].end < MORNING + 5 * 86400
    (tmp_path / "p.csv").write_text("time,price\n2026-01-14 09:00,1\n2026-01-14 10:00,1")
    assert "give prices.unit" in await home.look(MORNING + 120)
    assert home.known.at(MORNING) == 0.1
    write(0.25)
    assert await home.look(MORNING + 180) is None
    assert home.known.at(MORNING) == 0.25
    assert "no price for the present" in await home.look(TODAY + 31 * 86400)


def listening(unit="kWh", currency="EUR"):
    return Home(settings_with(f'source = "mqtt"\ntopic = "home/prices"\nunit = "{unit}"', currency))


def items(start, end, value, scale=1):
    """Two hours' prices under these keys, with times as Home Assistant prints them."""
    return [
        {start: f"2026-01-14 {hour:02}:00:00+01:00"}
        | ({end: f"2026-01-14T{hour + 1}:00:00+01:00"} if end else {})
        | {value: amount * scale}
        for hour, amount in ((9, 0.25), (10, -0.5))
    ]


NORDPOOL = items("start", "end", "value", 100)
FORWARDED = {
    "Nordpool": (
        "c/kWh",
        {"unit": "kWh", "currency": "EUR", "price_in_cents": True, "today": [25, -50]}
        | {"raw_today": NORDPOOL[:1], "raw_tomorrow": NORDPOOL[1:], "tomorrow_valid": True},
    ),
    "Nord Pool": ("MWh", {"SE3": items("start", "end", "price", 1000)}),
    "ENTSO-e": ("kWh", dict.fromkeys(("prices", "prices_today"), items("time", "", "price"))),
    "EPEX Spot": ("kWh", {"data": items("start_time", "end_time", "price_per_kwh")}),
    "EPEX Spot, old": (
        "MWh",
        [
            row | {"price_ct_per_kwh": 7}
            for row in items("start_time", "end_time", "price_eur_per_mwh", 1000)
        ],
    ),
    "Energi Data Service": (
        "kWh",
        {"raw_today": items("hour", "", "price"), "raw_tomorrow": None}
        | {"forecast": items("hour", "", "price", 9)},
    ),
    "Octopus": (
        "kWh",
        {"rates": [row | {"is_capped": False} for row in items("start", "end", "value_inc_vat")]},
    ),
    "evcc": ("kWh", items("start", "end", "value")),
    "evcc, new": (
        "kWh",
        [
            list(row)
            for row in rows(MORNING, MORNING + 7200, HOUR, lambda t: 0.25 if t == MORNING else -0.5)
        ],
    ),
}


@pytest.mark.parametrize("name", FORWARDED)
async def test_lists_that_people_forward(name):
    unit, body = FORWARDED[name]
    home = listening(unit, "GBP" if name == "Octopus" else "EUR")
    assert await home.hear(json.dumps(body), MORNING, retained=True) is None
    assert [p[2] for p in home.firm(0, END)] == [0.25, -0.5]
    assert home.known.mean(MORNING, MORNING + 2 * HOUR) == -0.125


async def test_nulls_and_infinities_in_a_list_are_gaps_and_zeros_are_suspect():
    home, values = listening(), [0.1, None, float("inf"), 0.2]
    body = [{"start": iso(MORNING + n * HOUR), "value": value} for n, value in enumerate(values)]
    assert await home.hear(json.dumps(body), MORNING) is None
    zeros = [{"start": iso(start), "value": 0} for start, _, _ in rows(TODAY, TOMORROW)]
    assert "nearly all zero" in await home.hear(json.dumps(zeros), MORNING)
    assert [(end - start, p) for start, end, p in home.firm(0, END)] == [(HOUR, 0.1), (HOUR, 0.2)]


async def test_a_bare_number_goes_stale_and_a_retained_one_is_not_believed():
    home = listening("c/kWh")
    await home.hear("1", MORNING, retained=True)
    assert home.known.at(MORNING) is None
    assert await home.hear("12,5", MORNING) is None
    assert await home.hear("unavailable", MORNING + 600) is None
    assert home.firm(0, END) == [(MORNING, MORNING + 65 * 60, 0.125)]
    assert "no price for the present" in await home.look(MORNING + 65 * 60)


@pytest.mark.parametrize(
    ("payload", "problem"),
    [
        ('{"today": [1, 2, 3]}', "no list of prices with their times"),
        (json.dumps({"unit": "EUR/MWh", "p": NORDPOOL}), "correct prices.unit"),
        (json.dumps({"currency": "SEK", "p": NORDPOOL}), "in SEK, not EUR"),
        (" " * 2**21, "1 MiB limit"),
    ],
    ids=range(4),
)
async def test_an_unusable_message_is_named(payload, problem):
    home = listening()
    assert problem in await home.hear(payload, MORNING)
    assert not home.known.intervals


def test_only_the_source_in_use_is_imported_and_httpx_not_before_a_fetch():
    script = (
        "import sys; from tests.adapters.prices.home import *;"
        """Home(settings_with('source="awattar"\\narea="AT"\\nurl="http://127.0.0.1:1"'));"""
        "print([m for m in sys.modules if 'prices.sources.' in m or m == 'httpx'])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.strip() == "['adapters.prices.sources.awattar']"
