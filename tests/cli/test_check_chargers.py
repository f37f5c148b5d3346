import pytest

from adapters.check import chargers as command
from ems.words import Words
from tests.adapters.chargers.boxes import Evcc, GoE
from tests.adapters.mqtt.fakes import settings
from tests.cli.test_simulation import ems
from tests.support.probe import Probe

BOX = '[devices.car]\nplug = { kind = "ocpp", id = "box" }\n'


@pytest.mark.parametrize(
    ("keys", "verdict", "words"),
    [
        ("", "note", "Only this machine"),
        ('listen = "0.0.0.0:8887"', "note", "open with no password"),
        ('listen = "0.0.0.0:8887"\npassword = "long enough"', "ok", "asks for a password"),
    ],
)
async def test_the_port_is_judged_by_the_settings_alone(keys, verdict, words):
    first, *_ = await command.check_chargers(settings(f"{BOX}[ocpp]\n{keys}"))
    assert first[:2] == (verdict, "ocpp") and words in Words().say(first.why)


async def test_a_box_on_mqtt_is_listened_to_and_not_switched(broker, monkeypatch):
    monkeypatch.setattr(command, "TIMEOUT", 0.3)
    devices = "".join(f"[devices.{k.__name__}]\nplug = {{ {k.plug} }}\n" for k in (Evcc, GoE))
    with Probe(broker) as probe:
        for topic, value in Evcc().report().items():
            probe.client.publish(topic, str(value), qos=1, retain=True).wait_for_publish()
        lines = await command.check_chargers(settings(f'[mqtt]\nurl = "{broker.url}"\n{devices}'))
    assert [line[:2] for line in lines] == [("ok", "Evcc"), ("FAIL", "GoE")]
    assert not [topic for topic, _ in probe.messages if topic.endswith("/set")]


def test_the_command_names_the_address_and_the_safe_current(broker, tmp_path):
    home = f'[home]\ntimezone = "UTC"\nmax_power_kw = 9\n[mqtt]\nurl = "{broker.url}"\n'
    (tmp_path / "ems.toml").write_text(home + BOX)
    printed = ems("check", cwd=tmp_path).stdout
    assert "ws://127.0.0.1:8887/box" in printed and "6 A if ems dies" in printed
