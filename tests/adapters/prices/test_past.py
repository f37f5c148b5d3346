"""A year of past prices, and `ems estimate` before anything is set up, against a local server."""

import json
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from adapters.prices import past
from adapters.prices.fetcher import FetchError
from tests.adapters.prices import services
from tests.adapters.prices.home import served
from tests.adapters.prices.services import at, rows

NOW, TODAY, DAY = at("2026-01-14T09:00"), at("2026-01-14"), 86400


@pytest.fixture
def waits(monkeypatch):
    waited = []

    async def sleep(seconds):
        waited.append(seconds)

    monkeypatch.setattr(past, "asyncio", SimpleNamespace(sleep=sleep))
    return waited


async def fetch(settings, days, show=lambda done: None):
    return await past.past_prices(settings.prices, settings.home, NOW, days, show)


async def test_a_year_comes_in_spaced_pieces_with_progress(service, waits):
    settings, shown = served("awattar", service), []
    service.shape = lambda _, path, query: services.awattar(
        rows(int(query["start"]) / 1000, int(query["end"]) / 1000, 3600), path, query
    )
    prices = await fetch(settings, 365, shown.append)
    assert [p.start for p in prices] == list(range(int(TODAY - 365 * DAY), int(TODAY), 3600))
    assert (shown, waits, len(service.requests)) == ([92, 184, 276, 365], [1, 1, 1], 4)


async def test_a_wish_to_wait_is_honoured_and_then_given_up_on(service, waits):
    settings = served("energy-charts", service)
    service.fail(429, "", {"Retry-After": "45"})
    with pytest.raises(FetchError, match="too many requests"):
        await fetch(settings, 365)
    assert (waits, len(service.requests)) == ([45, 45], 3)


async def test_what_came_before_a_failure_is_kept(service, waits, caplog):
    settings = served("awattar", service)
    replies = iter([services.awattar(rows(TODAY - DAY, TODAY, 3600), "", {}), (500, "")])
    service.shape = lambda *_: next(replies)
    assert len(await fetch(settings, 365)) == 24
    assert "gave only the last 92 days" in caplog.text


def test_an_estimate_needs_only_an_area_and_appliances(service, tmp_path):
    def estimate(*flags):
        command = [sys.executable, "-m", "ems", "estimate", "--url", service.url, "--days", "5"]
        command += ["--area", "nl", "--appliance", "Car,dishwasher", *flags]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    hour = time.time() // 3600 * 3600
    service.shape, service.rows = services.energy_charts, rows(hour - 7 * DAY, hour, 3600)
    guessed = estimate()
    assert "add --yearly-kwh car=" in guessed.stdout, guessed.stderr
    assert "Fetching prices from energy-charts: 100%" in guessed.stderr
    assert [query["bzn"] for _, query, *_ in service.requests] == ["NL"]
    car = json.loads(estimate("--yearly-kwh", "car=2500", "--json").stdout)["devices"]["car"]
    assert car["energy_kwh"] == 2500 and 2500 * 0.05 < car["bill_at_once"] < 2500 * 0.087
    assert not list(tmp_path.iterdir())
