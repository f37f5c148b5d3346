from contextlib import ExitStack

import pytest

from adapters import former_plugs
from ems.cli.wiring import Wiring
from tests.adapters.mqtt.fakes import FakeHub, settings


def home(name="dw", plug='topic = "kitchen"'):
    return settings(
        f'[devices.{name}]\nappliance = "dishwasher"\nplug = {{ kind = "tasmota", {plug} }}'
    )


def releases(hub):
    return [part for part in Wiring()(hub) if "former" in part.name]


@pytest.mark.parametrize(
    ("after", "released"),
    [
        (home(plug='topic = "kitchen", meter = false, timer = false'), False),
        (home(name="other"), False),
        (home(plug='topic = "kitchen", relay = 2'), True),
        (home(plug='topic = "cellar"'), True),
        (settings(), True),
    ],
)
def test_only_a_relay_that_nobody_has_any_longer_is_released(after, released):
    hub = FakeHub(home())
    assert not releases(hub)
    hub.settings = after
    assert [bool(releases(hub)) for _ in range(2)] == [released] * 2  # until it has answered


async def test_a_plug_that_never_answers_is_given_up_with_a_warning(monkeypatch):
    monkeypatch.setattr(former_plugs, "TIMEOUT", 0.05)
    releases(hub := FakeHub(home()))
    hub.settings = settings()
    (part,) = releases(hub)
    await part.build(hub, ExitStack()).run()
    assert [event.problem.values for event in hub.events] == [{"device": "dw"}]
    assert not releases(hub)
