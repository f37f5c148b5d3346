"""`ems init` in a home with Home Assistant and no broker."""

import asyncio

import pytest
import typer
from typer.testing import CliRunner

from ems.cli.config import load_settings
from ems.cli.init import init, port
from tests.support.broker import free_port

PRICES = {"data": [{"start_time": f"2026-01-05T0{n}:00Z", "price_per_kwh": 0.1} for n in (0, 1)]}


@pytest.fixture
async def run(stand_in, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(port, "web_address", lambda *_, **__: None)
    await stand_in.set_state("sensor.epex", "0.1", PRICES)
    await stand_in.set_state("sensor.grid", "300", {"device_class": "power"})
    stand_in.core.prefs = {"energy_sources": [{"type": "grid", "stat_rate": "sensor.grid"}]}
    (app := typer.Typer()).command()(init)

    async def run(*flags, typed=(), token=None):
        env = {"TZ": "Europe/Berlin", "EMS_HASS_TOKEN": token}
        text = "".join(f"{line}\n" for line in typed)
        return await asyncio.to_thread(CliRunner().invoke, app, flags, text, env=env)

    return run


async def test_its_address_may_be_given_in_place_of_a_brokers(run, stand_in, tmp_path):
    url, token = stand_in.core.url, stand_in.core.token
    typed = [
        "",
        f"127.0.0.1:{free_port()}",
        url,
        "wrong",
        "",
        token,
        "washer",
        "car",
        "1",
        "dishwasher",
        "",
        "",
        "",
        "",
    ]
    result = await run(typed=typed)
    assert result.exit_code == 0, (result.output, result.exception)
    assert "refused the token" in result.output and "a wallbox charges a car" in result.output
    settings = load_settings(tmp_path / "ems.toml")
    car, dishwasher = settings.devices.values()
    assert (car.power_kw, dishwasher.plug.power) == (3.68, "sensor.dishwasher_power")
    assert (settings.meter.entity, settings.prices.entity) == ("sensor.grid", ("sensor.epex",))
    assert not settings.needs_broker and token not in (tmp_path / "ems.toml").read_text()
    assert not stand_in.calls


async def test_flags_alone_will_do_and_more_can_be_added(run, stand_in, tmp_path):
    there, token = f"--homeassistant={stand_in.core.url}", stand_in.core.token
    assert "EMS_HASS_TOKEN" in str((await run(there, "--yes")).exception)
    assert "switch.tank (" in (await run(there, "--list", token=token)).stdout
    for flags in ([there, "--device=car=switch.car"], ["--add", "--device=washer=switch.tank"]):
        result = await run(*flags, token=token)
        assert result.exit_code == 0, (result.output, result.exception)
    settings = load_settings(tmp_path / "ems.toml")
    assert list(settings.devices) == ["car", "washer"] and not settings.needs_broker
    assert (settings.home.timezone.key, settings.prices.source) == ("UTC", "homeassistant")
