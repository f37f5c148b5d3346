"""Sources through the real daemon and broker."""

import json
import time

import httpx
import pytest

from adapters.prices.spans import iso
from tests.adapters.prices import services
from tests.adapters.prices.services import TOKEN, at, rows
from tests.support.broker import wait_until
from tests.support.daemon import Daemon, plug

TODAY, TOMORROW, END = at("2026-01-14"), at("2026-01-15"), at("2026-01-16")
WASHER = f"""
[devices.washer]
kind = "cycle"
duration = "1h"
energy_kwh = 5
window = "20h"
rest = "off"
{plug("washer")}
"""
THRIFTY = 'clock = "external"\ngamma = 0'


def cheap_at(text):
    return lambda start: 0.01 if 0 <= start - at(text) < 3600 else 0.2 + services.price(start)


def entsoe(service):
    service.shape = services.entsoe
    return (
        f'[prices]\nsource = "entsoe"\narea = "DE-LU"\ntoken = "{TOKEN}"\nurl = "{service.url}"\n'
    )


def state(daemon):
    return httpx.get(f"{daemon.url}/api/home", trust_env=False).json()


def warnings(daemon):
    return " ".join(state(daemon)["warnings"])


def firm(daemon, time):
    found = [p for p in state(daemon)["prices"] if p["start"].startswith(time)]
    return found and not found[0]["estimated"]


def planned(daemon, now):
    daemon.probe.tick(now)
    return daemon.probe.device("washer")["planned_start"][:16]


def test_on_the_system_clock_a_restart_fetches_nothing(tmp_path, broker, service):
    now = time.time() // 900 * 900
    service.rows = rows(now - 2 * 86400, now + 3 * 86400)
    with Daemon(tmp_path, broker, entsoe(service), home="") as daemon:
        prices = wait_until(lambda: state(daemon)["prices"], "prices")
        assert not any(price["estimated"] for price in prices)
        assert daemon.stop() == 0
        daemon.start()
        assert state(daemon)["prices"] and daemon.stop() == 0
        assert len(service.requests) == 1 and TOKEN not in daemon.log


def test_zeros_are_not_planned_on_and_real_prices_replan_the_job(tmp_path, broker, service):
    service.rows = rows(TODAY, TOMORROW, value=cheap_at("2026-01-14T22:00"))
    service.rows += rows(TOMORROW, END, value=lambda _: 0)
    with Daemon(tmp_path, broker, entsoe(service) + WASHER, home=THRIFTY) as daemon:
        daemon.probe.tick("2026-01-14T15:00")
        wait_until(lambda: "nearly all zero" in warnings(daemon), "the warning")
        daemon.probe.send("request", {"device": "washer"})
        assert planned(daemon, "2026-01-14T15:00") == "2026-01-14T22:00"
        assert not firm(daemon, "2026-01-15T03:00")

        service.rows[96:] = rows(
            TOMORROW, END, value=lambda t: cheap_at("2026-01-15T03:00")(t) - 0.1
        )
        daemon.probe.tick("2026-01-14T17:00")
        wait_until(lambda: firm(daemon, "2026-01-15T03:00") and not warnings(daemon), "prices")
        assert planned(daemon, "2026-01-14T17:15") == "2026-01-15T03:00"

        service.requests.clear()
        daemon.kill()
        daemon.start()
        for now in ("2026-01-14T17:30", "2026-01-14T20:00", "2026-01-14T23:00"):
            assert planned(daemon, now) == "2026-01-15T03:00"
        assert not service.requests


def test_a_truncated_reply_shows_and_the_deadline_is_still_met(tmp_path, broker, service):
    service.rows = rows(TODAY, TOMORROW + 3600)
    with Daemon(tmp_path, broker, entsoe(service) + WASHER, home=THRIFTY) as daemon:
        daemon.probe.tick("2026-01-14T20:00")
        wait_until(
            lambda: "only some of the prices for 2026-01-15" in warnings(daemon), "a warning"
        )
        daemon.probe.send("request", {"device": "washer", "deadline": "2026-01-15T07:00"})
        for quarter in range(45):
            daemon.probe.tick(iso(at("2026-01-14T20:00") + quarter * 900))
        assert daemon.probe.events("completed") and len(service.requests) > 1


NIGHT = rows(TODAY, END, 3600, cheap_at("2026-01-15T02:00"))
LOCAL = {
    "schedule": 'price = 0.3\nperiods = [{ hours = "02:00-03:00", price = 0.01 }]',
    "file": 'path = "prices.csv"',
    "mqtt": 'topic = "home/prices"\nunit = "kWh"',
}


@pytest.mark.parametrize("source", LOCAL)
def test_sources_that_need_no_web_steer_a_job(tmp_path, broker, source):
    lines = ["start,price", *(f"{iso(start)},{price}" for start, _, price in NIGHT)]
    (tmp_path / "prices.csv").write_text("\n".join(lines))
    text = f'[prices]\nsource = "{source}"\n{LOCAL[source]}\n{WASHER}'
    with Daemon(tmp_path, broker, text, home=THRIFTY) as daemon:
        daemon.probe.publish("home/prices", json.dumps(NIGHT))
        daemon.probe.tick("2026-01-14T18:00")
        wait_until(lambda: firm(daemon, "2026-01-15T02:00"), "prices")
        daemon.probe.send("request", {"device": "washer"})
        assert planned(daemon, "2026-01-14T18:00") == "2026-01-15T02:00"


def test_a_grid_fee_makes_the_night_win_over_a_lower_spot_price(tmp_path, broker):
    text = f"""
    [prices]
    source = "schedule"
    price = 0.3
    periods = [{{ hours = "02:00-03:00", price = 0.08 }}, {{ hours = "17:00-18:00", price = 0.05 }}]
    [tariff]
    grid_fee = 0.02
    grid_periods = [{{ hours = "17:00-21:00", price = 0.15 }}]
    {WASHER}"""
    with Daemon(tmp_path, broker, text, home=THRIFTY) as daemon:
        daemon.probe.tick("2026-01-14T16:00")
        wait_until(lambda: firm(daemon, "2026-01-15T02:00"), "prices")
        daemon.probe.send("request", {"device": "washer"})
        assert planned(daemon, "2026-01-14T16:00") == "2026-01-15T02:00"
