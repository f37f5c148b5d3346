from types import SimpleNamespace

import pytest

from adapters import check as command
from ems.cli.config import parse_settings
from ems.cli.init.draft import toml
from ems.words import Words
from simulators.plugs import FIRMWARES, Shelly, Tasmota
from tests.adapters.plugs.live import LivePlugs, ems
from tests.support.broker import free_port

HOME = '[home]\ntimezone = "UTC"\nclock = "external"\n'


def check(folder, url, plugs, rest=""):
    """The exit status, and the lines by subject."""
    devices = "".join(
        f'[devices.{name}]\nappliance = "washer"\nplug = {toml(plug)}\n'
        for name, plug in plugs.items()
    )
    (folder / "ems.toml").write_text(f'{HOME}[mqtt]\nurl = "{url}"\n{devices}{rest}')
    result = ems(folder, "check")
    return result.returncode, {line.split()[1]: line for line in result.stdout.splitlines()}


def test_working_plugs_pass_and_none_is_switched(broker, tmp_path):
    with LivePlugs(broker) as live:
        plugs = {kind: live.add(firmware, kind, on=True) for kind, firmware in FIRMWARES.items()}
        plugs["tasmota"].relays[0].load = 42
        plugs["tasmota"].relays[0].timers[False] = 1000
        prices = '[prices]\nsource = "schedule"\nprice = 0.3\n'
        status, lines = check(
            tmp_path, broker.url, {k: p.settings() for k, p in plugs.items()}, prices
        )
    assert status == 0, lines
    assert all(
        lines[subject].startswith("ok") for subject in (*plugs, "broker", "prices", "retained")
    )
    assert "is on, at 42 W. Its own timer steps in" in lines["tasmota"]
    assert "No timer" in lines["esphome"]
    assert "not running" in lines["daemon"]
    assert not any(plug.relays[0].flips for plug in plugs.values())
    assert plugs["tasmota"].relays[0].timers


def test_each_fault_is_named(broker, tmp_path):
    with LivePlugs(broker) as live:
        live.add(Tasmota, "gone").disconnect()
        live.add(Shelly, "single")
        live.publish("cmnd/gone/POWER", "OFF", retain=True)
        live.publish("odd/state", "maybe", retain=True)
        live.publish("ems/status", "online", retain=True)
        live.flush()
        plugs = {
            "offline": {"kind": "tasmota", "topic": "gone"},
            "misspelt": {"kind": "zigbee2mqtt", "topic": "nobody"},
            "unflashed": {"kind": "esphome", "topic": "nobody"},
            "second": {"kind": "shelly", "topic": "single", "relay": 1},
            "odd": {"kind": "mqtt", "command_topic": "odd/set", "state_topic": "odd/state"},
            "twin": {"kind": "mqtt", "command_topic": "odd/set"},
        }
        prices = '[prices]\nsource = "file"\npath = "missing.csv"\n'
        status, lines = check(tmp_path, broker.url, plugs, prices)
    causes = {
        "offline": "is offline",
        "misspelt": "does not answer",
        "unflashed": "does not answer",
        "second": "not found",
        "odd": "'maybe' is neither",
        "twin": "same relay as odd",
        "retained": "cmnd/gone/POWER",
        "prices": "missing.csv",
    }
    assert status == 1
    for subject, cause in causes.items():
        assert lines[subject].startswith("FAIL")
        assert cause in lines[subject]
    assert lines["daemon"].startswith("ok")


def test_without_a_broker_the_rest_is_still_checked(tmp_path):
    status, lines = check(tmp_path, f"mqtt://me:hunter2@127.0.0.1:{free_port()}", {})
    assert status == 1
    assert "nothing listens there" in lines["broker"]
    assert "hunter2" not in lines["broker"]
    assert {"prices", "clock"} <= lines.keys()


def test_bad_settings_are_bad_input(broker, tmp_path):
    assert check(tmp_path, broker.url, {"it": {"kind": "tasmota"}}) == (2, {})


@pytest.mark.parametrize(
    ("now", "known", "verdict", "text"),
    [
        (1.8e9, True, "ok", "2027-01-15 08:00 in UTC, and is synchronised"),
        (1.8e9, False, "note", "is not synchronised"),
        (1.8e9, None, "note", "does not tell"),
        (0, False, "FAIL", "1970"),
    ],
)
def test_the_system_clock(monkeypatch, tmp_path, now, known, verdict, text):
    monkeypatch.setattr(command, "synchronised", lambda: known)
    monkeypatch.setattr(command, "time", SimpleNamespace(time=lambda: now))
    finding = command._clock(parse_settings('[home]\ntimezone = "UTC"', tmp_path))
    assert finding.verdict == verdict
    assert text in Words().say(finding.why)
