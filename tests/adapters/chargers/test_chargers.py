"""Each driver against its simulated box."""

import pytest

from adapters.chargers.link import ChargerLink
from ems.daemon.ports import Message
from ems.model.effects import Setpoint
from ems.model.errors import InputError
from ems.model.events import CarConnected, PlugHealth, PlugPower, PlugState
from tests.adapters.chargers.boxes import Evcc, GoE, OpenEvse
from tests.adapters.mqtt.fakes import settings
from tests.adapters.ocpp.bench import KW, Hub

every_kind = pytest.mark.parametrize("kind", [Evcc, GoE, OpenEvse])


class Bench:
    def __init__(self, kind):
        self.box, self.hub, self.now, self.sent = kind(), Hub(), 0.0, []
        plug = settings(f"[devices.car]\nplug = {{ {kind.plug} }}").devices["car"].plug
        self.link = ChargerLink("car", plug, self._publish, self.hub.post, self.now)
        self.box.car = True
        self.wait(1)

    def _publish(self, message):
        self.sent.append(message)
        if self.box.listens:
            self.box.hear(message.topic, message.payload.decode())

    def allow(self, amps):
        self.link.set(Setpoint("car", amps * KW, 6 * KW), self.now)
        self.wait(3)

    def wait(self, minutes, *, heard=True, retained=False):
        readers = self.link.driver.readers()
        for _ in range(2 * minutes):
            self.now += 30
            for topic, value in self.box.report().items() if heard else ():
                self.link.hear(
                    readers[topic], Message(topic, str(value).encode(), retained), self.now
                )
            self.link.step(self.now, connected=True)


@every_kind
def test_a_car_is_seen_held_charged_and_found_full(kind):
    bench = Bench(kind)
    hub, box = bench.hub, bench.box
    bench.allow(0)
    assert (box.watts, hub.last(PlugState).on) == (0, False)
    assert hub.last(CarConnected) == CarConnected("car", True, False)
    bench.allow(10)
    assert (hub.last(PlugPower), hub.last(PlugState).on) == (PlugPower("car", 6900, 1.5), True)
    sent, box.full = len(bench.sent), True
    bench.wait(6)
    assert hub.last(CarConnected).full and len(bench.sent) == sent
    box.unplug()
    bench.wait(1)
    assert not hub.last(CarConnected).connected and not hub.posted(PlugHealth)


@every_kind
@pytest.mark.parametrize("amps", [0, 10])
def test_a_box_that_resets_itself_at_an_unplugging_is_put_right(kind, amps):
    bench = Bench(kind)
    bench.allow(amps)
    bench.box.unplug()
    bench.wait(2)
    bench.box.car = True
    assert bench.box.watts == 690 * amps
    assert not any(state.by_hand for state in bench.hub.posted(PlugState))


@pytest.mark.parametrize("kind", [Evcc, GoE])
@pytest.mark.parametrize("on", [True, False])
def test_a_person_who_uses_its_app_is_not_fought(kind, on):
    bench = Bench(kind)
    bench.allow(0 if on else 10)
    bench.box.press(on)
    bench.wait(5)
    assert (bench.box.allowed, bench.hub.last(PlugState)) == (on, PlugState("car", on, True))


@every_kind
def test_a_last_will_that_fires_while_we_live_is_undone(kind):
    bench = Bench(kind)
    bench.allow(0)
    bench.link.expect_own_switching(bench.now)
    for will in bench.link.fallback_messages:
        bench.box.hear(will.topic, will.payload.decode())
    assert bench.box.watts == 690 * 6
    bench.wait(2)
    assert bench.box.watts == 0


@every_kind
def test_a_box_that_takes_no_commands_or_falls_silent_is_named(kind):
    bench = Bench(kind)
    bench.box.listens = False
    bench.allow(0)
    bench.wait(2)
    assert bench.hub.code(PlugHealth) == "charger.takes_no_commands"
    assert not bench.hub.posted(PlugState)
    readings = len(bench.hub.posted(PlugPower))
    bench.wait(6, retained=True)
    assert bench.hub.code(PlugHealth) == "charger.silent"
    assert len(bench.hub.posted(PlugPower)) == readings
    bench.box.listens = True
    bench.wait(2)
    assert (bench.hub.code(PlugHealth), bench.box.watts) == (None, 0)


@every_kind
def test_nonsense_changes_nothing_for_long(kind):
    bench = Bench(kind)
    bench.allow(10)
    refused = 0
    for topic, reader in bench.link.driver.readers().items():
        for payload in (b"\xff", b"1e999", b"[]", b'{"state": {}, "charge_current": "x"}'):
            try:
                bench.link.hear(reader, Message(topic, payload), bench.now)
            except InputError:
                refused += 1
    bench.wait(1)
    assert refused and bench.box.watts == 6900
    assert all(event.connected for event in bench.hub.posted(CarConnected))
