import subprocess
import tomllib

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from adapters.setup import region
from adapters.setup.editing import toml
from ems.cli.config import load_settings
from ems.cli.init import answers, init
from ems.model.errors import InputError
from simulators.plugs import Shelly, Tasmota, Zigbee2Mqtt
from tests.adapters.plugs.live import LivePlugs, ems
from tests.support.broker import Broker, free_port

BERLIN = {"TZ": "Europe/Berlin"}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """In this process, and with little time spent on looking for plugs."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(answers, "LISTEN", 0.2)
    app = typer.Typer()
    app.command()(init)
    return lambda *flags, typed="", **env: CliRunner().invoke(app, flags, typed, env=BERLIN | env)


def test_a_newcomer_answers_a_few_questions(broker, tmp_path):
    with LivePlugs(broker) as live:
        plugs = [
            live.add(Shelly, "cellar"),
            live.add(Tasmota, "kitchen"),
            live.add(Zigbee2Mqtt, "tv"),
        ]
        typed = [
            "",
            broker.url,
            "water heater",
            "lots",
            "3,5",
            "dishwsher",
            "dishwasher",
            "",
            "",
            "",
        ]
        result = ems(tmp_path, "init", typed="\n".join(typed) + "\n", **BERLIN)
    assert result.returncode == 0, result.stderr
    assert "did you mean 'dishwasher'?" in result.stderr
    assert "ems resume-test dishwasher" in result.stdout
    assert "thermostat" in result.stdout
    settings = load_settings(tmp_path / "ems.toml")
    assert (settings.home.timezone.key, settings.prices.area) == ("Europe/Berlin", "DE-LU")
    heater, dishwasher = settings.devices.values()
    assert (heater.plug.topic, heater.power_kw) == ("cellar", 3.5)
    assert (dishwasher.plug.kind, dishwasher.plug.topic) == ("tasmota", "kitchen")
    assert len((tmp_path / "ems.toml").read_text().splitlines()) < 35
    assert not any(plug.relays[0].flips for plug in plugs)


def test_flags_alone_will_do(broker, tmp_path):
    with LivePlugs(broker) as live:
        live.add(Tasmota, "strip", relays=2)
        devices = ['a "b"/c:washer=strip', "car=strip#2", "car=shelly:away"]
        flags = [f"--broker=127.0.0.1:{broker.port}", "--prices=nordpool:se3"]
        flags += [f"--device={device}" for device in devices]
        result = ems(tmp_path, "init", *flags, TZ="Europe/Stockholm")
    assert result.returncode == 0, result.stderr
    settings = load_settings(tmp_path / "ems.toml")
    plugs = {name: (d.plug.topic, d.plug.relay) for name, d in settings.devices.items()}
    assert plugs == {'a "b"/c': ("strip", 1), "car": ("strip", 2), "car-2": ("away", 0)}
    assert (settings.home.currency, settings.prices.area) == ("SEK", "SE3")
    assert "electrician" in result.stdout


def test_listing_writes_nothing(broker, tmp_path):
    with LivePlugs(broker) as live:
        live.add(Zigbee2Mqtt, "hall")
        result = ems(tmp_path, "init", "--list", "--broker", broker.url)
    assert result.stdout == "hall (zigbee2mqtt, plug, measures power)\n"
    assert not (tmp_path / "ems.toml").exists()


@pytest.mark.parametrize("way", ["typed", "environment", "url"])
def test_secrets_stay_out_of_sight(run, tmp_path, way):
    passwords = tmp_path / "passwords"
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "me", "hunter2"], check=True)
    with Broker(tmp_path / "mosquitto", f"password_file {passwords}") as broker:
        flags, token = ("--yes", "--prices=tibber"), {"EMS_PRICE_TOKEN": "t0ken"}
        if way == "typed":
            result = run(typed=f"\n{broker.url}\nme\nwrong\n\nhunter2\ntibber\nt0ken\n\n")
        elif way == "url":
            result = run(*flags, "--broker", broker.url.replace("//", "//me:hunter2@"), **token)
        else:
            login = ("--broker", broker.url, "--username=me")
            result = run(*flags, *login, EMS_MQTT_PASSWORD="hunter2", **token)
    assert result.exit_code == 0, result.output
    shown = result.output + (tmp_path / "ems.toml").read_text()
    assert "hunter2" not in shown
    assert "t0ken" not in shown
    settings = load_settings(tmp_path / "ems.toml")
    assert settings.mqtt.login == ("me", "hunter2")
    assert settings.prices.token.get_secret_value() == "t0ken"
    assert (tmp_path / "ems.mqtt-password").stat().st_mode & 0o077 == 0


def test_a_file_is_replaced_only_by_force(run, broker, tmp_path):
    (tmp_path / "ems.toml").write_text("mine")
    assert "--force" in str(run("--yes", "--broker", broker.url).exception)
    assert (tmp_path / "ems.toml").read_text() == "mine"
    assert run("--yes", "--force", "--broker", broker.url).exit_code == 0
    assert load_settings(tmp_path / "ems.toml").devices == {}


def test_an_existing_file_is_added_to_and_keeps_its_comments(run, broker, tmp_path):
    mine = (
        f'# Ours\n[home]\ntimezone = "Europe/Oslo"\n[mqtt]\nurl = "{broker.url}"  # the Pi\n'
        '[prices]\nsource = "schedule"\nprice = 1.5\n'
        '[devices.washer]\nappliance = "washer"\nplug = { kind = "tasmota", topic = "old" }\n'
    )
    (tmp_path / "ems.toml").write_text(mine)
    with LivePlugs(broker) as live:
        live.add(Tasmota, "old")
        live.add(Tasmota, "new")
        assert "--add" in str(run(typed="washer\n").exception)
        result = run("--add", typed="washer\n")  # it asks only about the new plug
    assert result.exit_code == 0, result.output
    added = '[devices.washer-2]\nappliance = "washer"\nplug = { kind = "tasmota", topic = "new" }'
    assert (tmp_path / "ems.toml").read_text() == f"{mine}\n{added}\n"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "add --yes or --device"),
        (["--yes", "--timezone=Europe/Berln"], "did you mean 'Europe/Berlin'"),
        (["--yes", "--prices=nordpol:SE3"], "did you mean 'nordpool'"),
        (["--yes", "--prices=nordpool"], "nordpool:AREA"),
        (["--yes", "--prices=nordpool:XX"], "no area 'XX'"),
        (["--yes", "--prices=entsoe:FR"], "EMS_PRICE_TOKEN"),
        (["--yes", "--prices=schedule:nan"], "not a number"),
        (["--yes", "--config=."], "is a folder"),
        (["--device=dishwasher"], "write it like"),
        (["--device=kettle=tasmota:x"], "not an appliance"),
        (["--device=dryer=nowhere"], "no plug 'nowhere'"),
        (["--device=dryer=tasmota:x", "--device=car=tasmota:x"], "same plug"),
        (["--device=dryer=tasmota:a/#"], "not one MQTT topic"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(run, broker, tmp_path, flags, cause):
    error = run("--broker", broker.url, *flags).exception
    assert isinstance(error, InputError)
    assert cause in str(error)
    assert not (tmp_path / "ems.toml").exists()


def test_no_broker_is_a_failure_with_advice(tmp_path):
    result = ems(tmp_path, "init", "--yes", f"--broker=127.0.0.1:{free_port()}", **BERLIN)
    assert result.returncode == 1
    assert "nothing listens there. Check --broker" in result.stderr


def test_the_zone_comes_from_the_environment_or_the_system(tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", "CET-1CEST,M3.5.0")
    assert region.system_zone(tmp_path) is None
    (tmp_path / "timezone").write_text("Europe/Oslo\n")
    assert region.system_zone(tmp_path) == "Europe/Oslo"
    (tmp_path / "localtime").symlink_to("../usr/share/zoneinfo/Europe/Riga")
    assert region.system_zone(tmp_path) == "Europe/Riga"
    monkeypatch.setenv("TZ", ":Europe/Rome")
    assert region.system_zone(tmp_path) == "Europe/Rome"


@given(st.dictionaries(st.text(), st.text() | st.booleans() | st.lists(st.text()), max_size=3))
def test_any_text_stays_text_in_the_file(keys):
    assert tomllib.loads(f"plug = {toml(keys)}") == {"plug": keys}
