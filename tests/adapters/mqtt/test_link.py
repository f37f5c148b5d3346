"""The link against real Mosquitto."""

import asyncio
import signal
from contextlib import asynccontextmanager, suppress

import pytest

from adapters.mqtt import connection, queue
from adapters.mqtt.client import open_bus
from adapters.mqtt.link import MAX_BACKLOG, MqttLink
from ems.model.events import Trouble, Unusable
from ems.words import Words
from tests.adapters.mqtt.fakes import FakeHub, settings, until
from tests.support.broker import Broker

BUSY = 2 * MAX_BACKLOG


@pytest.fixture
def hub(broker):
    return FakeHub(settings(f'[mqtt]\nurl = "{broker.url}"'))


@pytest.fixture
async def peer(hub):
    """Another client, which hears everything."""
    async with open_bus(hub.settings.mqtt) as bus:
        bus.heard = []
        bus.subscribe("#", bus.heard.append, qos=1)
        await bus.flush()
        yield bus


def heard(peer, topic):
    return [message.payload for message in peer.heard if message.topic == topic]


def listener(hub, topics="ems/#", qos=1):
    """A link, and the payloads that it passes on."""
    link, got = MqttLink(hub), []

    def receive(message):
        if message.topic != "ems/status":
            got.append(message.payload)
            hub.post(message)

    link.subscribe(topics, receive, qos=qos)
    return link, got


@asynccontextmanager
async def running(link, *, wait=True):
    task = asyncio.create_task(link.run())
    try:
        await until(lambda: link.connected or not wait)
        yield
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


async def test_online_follows_the_greetings_and_offline_follows_the_last_message(hub, peer):
    link = MqttLink(hub)
    link.on_connect(lambda: link.publish("hello", "first"))
    async with running(link):
        for number in range(300):
            link.publish("count", str(number))
    await until(lambda: len(peer.heard) == 303)
    counted = [str(number).encode() for number in range(300)]
    assert [m.payload for m in peer.heard] == [b"first", b"online", *counted, b"offline"]


async def test_a_broken_connection_sends_the_will_and_is_made_again(hub, peer):
    link = MqttLink(hub)
    async with running(link):
        await until(lambda: heard(peer, "ems/status"))
        link._connection.close()
        await until(lambda: len(heard(peer, "ems/status")) == 3)
        assert heard(peer, "ems/status") == [b"online", b"offline", b"online"]


async def test_it_waits_for_the_broker_and_names_the_cause_once(hub, broker, caplog):
    broker.stop()
    link, got = listener(hub)
    async with running(link, wait=False):
        await asyncio.sleep(1)
        broker.start()
        await until(lambda: link.connected)
        link.publish("ems/price", "1")
        await until(lambda: got)
    down, up = hub.posted(Trouble)
    assert "nothing listens" in Words().say(down.problem)
    assert up == Trouble("mqtt", None)
    assert caplog.text.count("nothing listens") == 1


async def test_what_was_not_stored_comes_again_and_what_was_does_not(hub, peer):
    link, got = listener(hub, "ems/price")
    async with running(link):
        peer.publish("ems/price", "stored")
        await until(lambda: got)
        hub.storing = False
        peer.publish("ems/price", "not stored")
        await until(lambda: len(got) == 2)
    peer.publish("ems/price", "while away")
    link, got = listener(FakeHub(hub.settings), "ems/price")
    async with running(link):
        await until(lambda: b"while away" in got)
    assert got == [b"not stored", b"while away"]


@pytest.mark.parametrize("committed", [True, False])
async def test_an_unacknowledged_command_counts_exactly_once(hub, peer, committed):
    hub.storing = False
    link, got = listener(hub, "ems/cancel")
    async with running(link):
        peer.publish("ems/cancel", "same")
        peer.publish("ems/cancel", "same")
        await until(lambda: len(got) == 2)
    link, got = listener(FakeHub(hub.settings, hub.notes if committed else {}), "ems/cancel")
    async with running(link):
        peer.publish("ems/cancel", "same")
        peer.publish("ems/cancel", "last")
        await until(lambda: b"last" in got)
    assert got.count(b"same") == (1 if committed else 3)


async def test_known_packets_do_not_outlive_the_session_that_numbered_them(hub, broker):
    link, got = listener(hub, "ems/cancel")
    async with running(link):
        link.publish("ems/cancel", "same")
        await until(lambda: got)
    broker.stop()
    broker.start()
    link, got = listener(hub, "ems/cancel")
    async with running(link):
        hub.backlog += BUSY  # it arrives under the same packet id, and is never handled
        link.publish("ems/cancel", "same")
        await until(lambda: link._queue)
    hub.backlog -= BUSY
    link, got = listener(hub, "ems/cancel")
    async with running(link):
        await until(lambda: got == [b"same"])


async def test_clocks_readings_and_refused_commands_write_no_notes(hub, peer):
    link, got = listener(hub, "ems/clock")
    link.subscribe("+/price", lambda message: got.append(hub.post(message)), qos=1)
    link.subscribe("ems/run", got.append, qos=1)
    async with running(link):
        notes = dict(hub.notes)
        for topic in ("ems/clock", "ems/price", "ems/run"):
            peer.publish(topic, "1")
        await until(lambda: len(got) == 3)
    assert hub.notes == notes


async def test_a_subscription_that_left_the_settings_leaves_the_session(hub, peer):
    async with running(listener(hub, "old/+")[0]):
        pass
    link, got = listener(hub, "new")
    hub.storing = False
    async with running(link):
        for topic in ("new", "old/plug", "new"):
            peer.publish(topic, "1")
        await until(lambda: len(got) == 2)
    assert len(hub.unacknowledged) == 2


async def test_a_handler_that_raises_hinders_nobody(hub, peer, caplog):
    link = MqttLink(hub)
    got = []
    link.subscribe("a", lambda _: 1 / 0, qos=1)
    link.subscribe("a", got.append)
    link.on_connect(lambda: {}["missing"])
    async with running(link):
        for _ in range(50):  # more than the broker sends without acknowledgement
            peer.publish("a", "1")
        await until(lambda: len(got) == 50)
    assert caplog.text.count("ZeroDivisionError") == 1


async def test_a_flooding_topic_loses_only_its_own_oldest_messages(hub, peer):
    link, readings = listener(hub, "meter", qos=0)
    commands = []
    link.subscribe("ems/run", commands.append, qos=1)
    async with running(link):
        hub.backlog += BUSY
        for number in range(900):
            peer.publish("meter", str(number))
            if number % 100 == 99:
                peer.publish("ems/run", "now")
        await until(lambda: len(link._queue) == queue.MAX_PER_TOPIC + 9)
        assert not readings
        hub.backlog -= BUSY
        await until(lambda: len(commands) == 9)
    assert readings == [str(n).encode() for n in range(900 - queue.MAX_PER_TOPIC, 900)]
    assert ["flood on 'meter'" in event.reason for event in hub.posted(Unusable)] == [True]


async def test_a_busy_daemon_leaves_messages_with_the_broker(tmp_path, monkeypatch):
    monkeypatch.setattr(queue, "MAX_MESSAGES", 50)
    with Broker(tmp_path / "eager", "allow_anonymous true\nmax_inflight_messages 0") as broker:
        hub = FakeHub(settings(f'[mqtt]\nurl = "{broker.url}"'))
        link, got = listener(hub, "ems/price")
        async with running(link), open_bus(hub.settings.mqtt) as peer:
            hub.backlog += BUSY
            for number in range(500):
                peer.publish("ems/price", str(number))
            await peer.flush()
            await until(lambda: link._queue.full)
            await asyncio.sleep(0.1)
            assert len(link._queue) < 60
            hub.backlog -= BUSY
            await until(lambda: len(got) == 500)
    assert got == [str(number).encode() for number in range(500)]


async def test_a_frozen_broker_cannot_fill_memory(hub, broker):
    link = MqttLink(hub)
    async with running(link):
        broker.process.send_signal(signal.SIGSTOP)
        for _ in range(connection.MAX_UNCONFIRMED + 1):
            link.publish("a", "1")
        assert not link.connected
        broker.process.send_signal(signal.SIGCONT)
        await until(lambda: link.connected)
    assert "does not keep up" in Words().say(hub.posted(Trouble)[0].problem)


async def test_a_frozen_broker_is_noticed_and_does_not_hold_up_shutdown(hub, broker, monkeypatch):
    monkeypatch.setattr(connection, "KEEPALIVE", 1)
    link = MqttLink(hub)
    async with running(link):
        broker.process.send_signal(signal.SIGSTOP)
        await until(lambda: hub.posted(Trouble))
    assert "does not answer" in Words().say(hub.posted(Trouble)[0].problem)
