"""Each web service, against a local server."""

import gzip
import json
import logging
import re
import time
from email.utils import formatdate
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.prices import SOURCES, probe
from adapters.prices.areas import EIC
from adapters.prices.files import parse_prices
from adapters.prices.options import Options
from ems.model.errors import InputError
from ems.words import Words
from tests.adapters.prices import services
from tests.adapters.prices.home import Home, served, settings_with
from tests.adapters.prices.services import KEYS, SHAPES, TOKEN, at, rows

TODAY, TOMORROW, END = at("2026-01-14"), at("2026-01-15"), at("2026-01-16")
NOW = at("2026-01-14T18:00")
AUCTIONS = [name for name in KEYS if name not in ("amber", "comed")]
every_source = pytest.mark.parametrize("name", KEYS)


def test_every_web_source_has_a_stand_in_and_every_zone_a_code():
    assert {name for name, kind in SOURCES.items() if "url" in kind.takes} == set(KEYS)
    assert set(SOURCES["entsoe"].areas) == set(EIC)


@pytest.mark.parametrize("name", AUCTIONS)
async def test_prices_arrive_per_kwh_and_a_restart_fetches_nothing(name, service):
    home, service.rows = Home(served(name, service)), rows(TODAY, END)
    assert await home.look(NOW) is None
    assert home.firm(0, END) == service.rows
    service.requests.clear()
    home.restart()
    assert await home.look(NOW + 3600) is None
    assert not service.requests


@pytest.mark.parametrize(
    ("name", "path", "query"),
    [
        ("awattar", "/v1/marketdata", {"end": f"{END:.0f}000"}),
        ("energy-charts", "/price", {"bzn": "DE-LU", "end": "2026-01-16"}),
        ("nordpool", "/api/DayAheadPrices", {"deliveryArea": "GER", "date": "2026-01-15"}),
        ("entsoe", "/api", {"in_Domain": "10Y1001A1001A82H", "periodEnd": "202601152300"}),
        ("entsoe", "/api", {"securityToken": TOKEN, "documentType": "A44"}),
        ("energi-data-service", "/dataset/DayAheadPrices", {"end": "2026-01-16", "limit": "0"}),
        (
            "octopus",
            "/v1/products/AGILE-24-10-01/electricity-tariffs/E-1R-AGILE-24-10-01-C/standard-unit-rates/",
            {"period_to": "2026-01-15T23:00:00Z"},
        ),
        ("tibber", "/v1-beta/gql", {}),
        ("amber", "/v1/sites/S1/prices/current", {"next": "288"}),
        ("comed", "/api", {"type": "5minutefeed"}),
    ],
)
async def test_requests_are_what_the_service_expects(name, path, query, service):
    await Home(served(name, service)).look(NOW)
    asked, keys, headers, body = service.requests[-1]
    assert asked == path and keys.items() >= query.items()
    assert headers["Authorization"] == (f"Bearer {TOKEN}" if name in ("tibber", "amber") else None)
    assert body.count(b"{") == body.count(b"}") and (b"QUARTER_HOURLY" in body) == (
        name == "tibber"
    )


@every_source
async def test_an_empty_reply_is_reported_and_asked_for_again(name, service):
    home = Home(served(name, service))
    assert f"Prices from {name} are in doubt" in await home.look(NOW)
    assert not home.known.intervals
    service.rows = rows(TODAY, END)
    assert await home.look(NOW + 100) is None


@every_source
async def test_a_few_rows_keep_the_good_prices_and_show_as_degraded(name, service):
    home, service.rows = Home(served(name, service)), rows(TODAY, TOMORROW)
    await home.look(NOW - 7 * 3600)
    before = home.firm(TODAY, TOMORROW)
    scraps = rows(TOMORROW, TOMORROW + 3600) if name in AUCTIONS else service.rows[:4]
    service.rows = scraps
    assert "in doubt" in await home.look(NOW)
    assert before and home.firm(TODAY, TOMORROW) == before
    service.rows = rows(TODAY, END)
    assert await home.look(NOW + 100) is None


@every_source
@pytest.mark.parametrize("fault", ["silent", "stalled", "cut"])
async def test_a_slow_or_broken_reply_is_given_up(name, fault, service):
    home = Home(served(name, service, 'timeout = "0.1s"' if fault != "cut" else ""))
    service.rows, service.fault = rows(TODAY - 2 * 86400, END), fault
    assert ("broke off" if fault == "cut" else "did not answer within") in await home.look(NOW)
    assert not home.known.intervals


@every_source
async def test_errors_are_reported_and_never_tell_the_token(name, service, caplog):
    caplog.set_level(logging.DEBUG)
    settings = served(name, service)
    for reply, expected in [
        ((500, TOKEN), "HTTP 500"),
        ((401, TOKEN), "HTTP 401"),
        ((302, "", {"Location": f"{service.url}/{TOKEN}"}), "HTTP 302"),
        ((200, f"<html>{TOKEN}"), "is not"),
        ((200, {"data": 5, "results": 5, "records": 5, "multiAreaEntries": 5}), ""),
        ((200, services.entsoe_refusal("x" * 380 + TOKEN)), ""),
        ((200, {"errors": [{"message": f"bad {TOKEN}"}]}), ""),
    ]:
        service.fail(*reply)
        trouble = await Home(settings).look(NOW)
        assert expected in trouble and TOKEN[:4] not in trouble
    assert TOKEN not in caplog.text + repr(settings)


async def test_a_service_that_is_gone(service):
    with services.Service() as gone:
        settings = served("entsoe", gone)
    assert "cannot be reached" in await Home(settings).look(NOW)


@pytest.mark.parametrize("packed", [False, True])
async def test_a_huge_reply_is_refused(service, packed):
    home, body = Home(served("awattar", service)), b" " * 3_000_000
    service.fail(
        200, gzip.compress(body) if packed else body, {"Content-Encoding": "gzip" * packed}
    )
    assert "over the 2 MiB limit" in await home.look(NOW)


async def test_a_packed_reply_is_read(service):
    home = Home(served("awattar", service))
    body = json.dumps(services.awattar(rows(TODAY, END), "", {})).encode()
    service.fail(200, gzip.compress(body), {"Content-Encoding": "gzip"})
    assert await home.look(NOW) is None


async def test_endless_pages_are_refused(service):
    home = Home(served("octopus", service))
    service.fail(200, {"results": [], "next": "?page=2"})
    assert "over 20 pages" in await home.look(NOW)


@pytest.mark.parametrize("as_date", [False, True])
async def test_retry_after_is_honoured_across_a_restart(service, as_date):
    home = Home(served("energy-charts", service))
    header = formatdate(time.time() + 3600, usegmt=True) if as_date else "3600"
    service.fail(429, "", {"Retry-After": header})
    assert "too many requests" in await home.look(NOW)
    home.restart()
    assert "asked us to wait" in await home.look(NOW + 3000)
    assert len(service.requests) == 1
    await home.look(NOW + 3601)
    assert len(service.requests) == 2


async def test_preliminary_prices_are_estimates_until_they_are_final(service):
    home, service.rows = Home(served("nordpool", service)), rows(TODAY, END)
    service.shape = partial(services.nordpool, state="Preliminary")
    assert await home.look(NOW) is None
    assert home.known.at(NOW) and not home.firm(TODAY, END)
    service.shape = services.nordpool
    await home.look(NOW + 100)
    assert home.firm(TODAY, END) == service.rows


async def test_amber_marks_its_forecast_and_asks_every_five_minutes(service):
    home, service.rows = Home(served("amber", service)), rows(NOW - 3600, NOW + 3600, 300)
    service.shape = partial(services.amber, now=NOW)
    assert await home.look(NOW + 60) is None
    assert home.firm(0, END) == service.rows[:13] and len(home.known.intervals) == 24
    await home.look(NOW + 200)
    assert len(service.requests) == 2
    await home.look(NOW + 360)
    home.restart()
    await home.look(NOW + 400)
    assert len(service.requests) == 3


async def test_amber_is_left_alone_when_its_allowance_is_used_up(service):
    home = Home(served("amber", service, 'site = "S1"'))
    body = services.amber(rows(NOW, END), "", {})
    service.fail(200, body, {"RateLimit-Remaining": "0", "RateLimit-Reset": "900"})
    await home.look(NOW)
    await home.look(NOW + 800)
    assert len(service.requests) == 1


async def test_comed_bills_whole_hours_and_estimates_the_rest(service):
    home = Home(served("comed", service))
    service.rows = rows(NOW - 3600, NOW + 900, value=lambda t: 0.02 if t % 1800 else 0.04)
    assert await home.look(NOW + 1000) is None
    assert home.firm(0, END) == [(NOW - 3600, NOW, 0.03)]
    assert home.known.at(NOW + 3000) == pytest.approx(0.04)
    assert home.known.at(NOW + 3600) == pytest.approx(0.115)  # label 13 is noon in Chicago


async def test_tibber_names_a_bad_token_a_choice_of_homes_and_another_currency(service):
    settings = served("tibber", service)
    reply = services.tibber(rows(TODAY, END), "", {})
    service.fail(400, {"errors": [{"extensions": {"code": "UNAUTHENTICATED"}}]})
    assert "check prices.token" in await Home(settings).look(NOW)
    service.fail(200, json.dumps(reply).replace("EUR", "NOK"))
    assert "in NOK, not EUR" in await Home(settings).look(NOW)
    homes = reply["data"]["viewer"]["homes"]
    homes.append(homes[1] | {"id": "h2"})
    service.fail(200, reply)
    assert "prices.site with one of h1, h2" in await Home(settings).look(NOW)
    chosen = Home(served("tibber", service, 'site = "h2"'))
    service.fail(200, reply)
    assert await chosen.look(NOW) is None


async def test_an_octopus_rate_with_no_end_covers_the_days_asked_for(service):
    home = Home(served("octopus", service))
    rate = {"valid_from": "2025-01-01T00:00:00Z", "valid_to": None}
    methods = {"DIRECT_DEBIT": 24, "NON_DIRECT_DEBIT": 26}
    results = [rate | {"payment_method": m, "value_inc_vat": p} for m, p in methods.items()]
    service.fail(200, {"results": results})
    assert await home.look(NOW) is None
    assert home.known.mean(NOW, END) == pytest.approx(0.24) and home.known.at(END) is None


def entsoe(*periods):
    prices = parse_prices(services.entsoe_document(*periods), Options())
    return [round(price.value * 1000) for price in prices]


def test_entsoe_points_that_are_left_out_repeat_only_inside_their_period():
    first = services.entsoe_period(TODAY, TODAY + 7200, {1: 10, 2: 20, 5: 50})
    second = services.entsoe_period(TODAY + 7200, TODAY + 9900, {2: 70, 3: 80})
    assert entsoe(first, second) == [10, 20, 20, 20, 50, 50, 50, 50, 70, 80]
    plain = "<curveType>A01</curveType>"
    assert entsoe(services.entsoe_period(TODAY, TODAY + 3600, {1: 1, 3: 3}, more=plain)) == [1, 3]


def test_entsoe_keeps_the_first_auction_and_no_intraday():
    tag = "classificationSequence_AttributeInstanceComponent.position"
    hour = partial(services.entsoe_period, TODAY, TODAY + 3600)
    second, first = hour({1: 2}, more=f"<{tag}>2</{tag}>"), hour({1: 1}, "PT60M")
    tag = "contract_MarketAgreement.type"
    assert entsoe(second, first, hour({1: 3}, more=f"<{tag}>A07</{tag}>")) == [1]


def test_xml_entities_are_not_expanded_and_periods_are_bounded():
    with pytest.raises(InputError, match="never expanded"):
        parse_prices('<!DOCTYPE a [<!ENTITY e "1">]>' + services.entsoe_document("&e;"), Options())
    with pytest.raises(InputError, match="the limit"):
        entsoe(services.entsoe_period(TODAY, at("2099-01-01"), {1: 1}, "PT1M"))


def test_recorded_replies(shared):
    counts = {"awattar_de.json": 6, "energy_charts_hourly.json": 24}
    counts |= {"entsoe_be_omitted_points.xml": 216, "entsoe_de_two_series.xml": 24}
    counts |= {"nordpool_indices_15min.json": 4, "nordpool_prices_hourly.json": 4}
    for name, count in counts.items():
        text = (shared / "protocols" / "samples" / name).read_text()
        assert len(parse_prices(text, Options())) == count, name


def saved_reply(name):
    query = {"date": "2026-01-14", "deliveryArea": "NL", "currency": "EUR"}
    reply = SHAPES[name](
        rows(TODAY, TODAY + 2700), "/api", query | {"filter": '{"PriceArea":["DK1"]}'}
    )
    return reply if isinstance(reply, str) else json.dumps(reply)


@every_source
def test_a_saved_reply_reads_as_a_file(name):
    prices = parse_prices(saved_reply(name), Options(currency=KEYS[name][0]))
    assert (prices[0].start, prices[-1].end) == (TODAY, TODAY + 2700)
    assert prices[0].value == pytest.approx(services.price(TODAY))


JUNK = [
    "null",
    "true",
    "[]",
    "{}",
    '""',
    "1e999",
    "NaN",
    "-1",
    "9" * 400,
    '"0001-01-01T00:00+23:00"',
]


@every_source
@given(st.data())
def test_a_reply_with_a_wrong_field_gives_clean_prices_or_a_message(name, data):
    text = saved_reply(name)
    field = data.draw(st.sampled_from(list(re.finditer(r'"[^"]*"(?!:)|[\d.]+(?=[],}<])', text))))
    text = text[: field.start()] + data.draw(st.sampled_from(JUNK)) + text[field.end() :]
    try:
        prices = parse_prices(text, Options(currency=KEYS[name][0]))
    except InputError:
        return
    assert all(0 < p.start < p.end < 5e9 and abs(p.value) <= 1e6 for p in prices)


async def test_probe_says_what_it_found_or_raises(service):
    settings = served("awattar", service)
    with pytest.raises(OSError, match="no prices for 2026-01-14"):
        await probe(settings, NOW)
    service.rows = rows(TODAY, END)
    found = Words.of(settings).say(await probe(settings, NOW))
    assert "until Fri 00:00, from 0.05 EUR/kWh to 0.086 EUR/kWh" in found
    with pytest.raises(InputError, match="No such file"):
        await probe(settings_with('source = "file"\npath = "absent.csv"'))
