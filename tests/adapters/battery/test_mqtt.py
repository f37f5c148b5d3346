import asyncio
import json
import signal
from contextlib import asynccontextmanager
from datetime import datetime, timedelta

from adapters.battery.mqtt import MqttBattery
from ems.model.battery import BatteryMode
from tests.adapters.mqtt.fakes import FakeBus, FakeHub, settings, until
from tests.cli.test_simulation import ems
from tests.support.broker import wait_until
from tests.support.daemon import Daemon

BATTERY = """
[battery]
capacity_kwh = 10
power_kw = 5
modes = ["hold", "charge"]
level = { topic = "level" }
power = { topic = "power" }
"""
BY_NAME = 'control = { kind = "mqtt", command_topic = "mode" }'


@asynccontextmanager
async def steering(control):
    bus = FakeBus()
    adapter = MqttBattery(FakeHub(settings(BATTERY + control)), bus)
    task = asyncio.create_task(adapter.run())
    bus.connect()
    await asyncio.sleep(0)
    yield adapter, bus
    task.cancel()
    await asyncio.wait([task])


def sent(bus):
    assert not any(message.retained for message in bus.sent)
    return [f"{message.topic} {message.payload}" for message in bus.sent]


async def test_it_writes_on_change_after_a_reconnection_and_when_it_leaves():
    async with steering(BY_NAME) as (adapter, bus):
        for mode in ("normal", "hold", "hold"):
            adapter.handle(BatteryMode(mode))
        bus.connected = False
        adapter.handle(BatteryMode("charge"))
        bus.connect()
    assert sent(bus) == ["mode normal", "mode hold", "mode charge", "mode normal"]


async def test_a_mode_may_be_several_messages():
    control = BY_NAME[:-1] + ', hold = { "limit/out" = 0, "limit/on" = "true" } }'
    async with steering(control) as (adapter, bus):
        adapter.handle(BatteryMode("hold"))
        assert sent(bus) == ["mode normal", "limit/out 0", "limit/on true"]


async def test_only_what_expires_is_repeated(monkeypatch):
    loop, ahead = asyncio.get_running_loop(), 0
    monkeypatch.setattr(loop, "time", lambda real=loop.time: real() + ahead)

    async def pass_a_minute():
        nonlocal ahead
        for _ in range(60):
            ahead += 1
            await asyncio.sleep(0)

    async with (
        steering(BY_NAME) as (plain, quiet),
        steering('control = { kind = "evcc" }') as (evcc, bus),
    ):
        await pass_a_minute()
        assert sent(bus) == ["evcc/site/batteryMode/set normal"]
        plain.handle(BatteryMode("hold"))
        evcc.handle(BatteryMode("hold"))
        await pass_a_minute()
        await until(lambda: sent(bus).count("evcc/site/batteryMode/set hold") >= 3)
        assert sent(quiet) == ["mode normal", "mode hold"]


def test_the_daemon_leaves_it_normal_after_a_kill_a_removal_and_a_stop(tmp_path, broker):
    start = datetime.fromisoformat("2026-01-05T00:00+01:00")
    hours = [(start + timedelta(hours=n)).isoformat() for n in range(49)]
    rows = [{"start": hours[n], "end": hours[n + 1], "price": 0.5 * (n > 0)} for n in range(48)]

    def expect(mode):
        wait_until(lambda: probe.heard("mode")[-1:] == [mode], mode)

    def charge():
        probe.tick(start)
        probe.publish("level", "20")
        probe.publish("power", "0")
        probe.tick(start)
        expect("charge")

    def reload(text):
        daemon.configure(text)
        reloads = daemon.log.count("reloaded")
        daemon.process.send_signal(signal.SIGHUP)
        wait_until(lambda: daemon.log.count("reloaded") > reloads, "the reload")

    with Daemon(tmp_path, broker, BATTERY + BY_NAME) as daemon:
        probe = daemon.probe
        expect("normal")
        probe.send("price", {"prices": rows})
        charge()
        wait_until(lambda: json.loads(probe.heard("ems/home")[-1])["battery"]["mode"] == "charge")
        assert "Battery: 20%. It charges" in ems("status", cwd=tmp_path).stdout
        daemon.kill()
        daemon.start()
        expect("normal")
        charge()
        reload("")
        expect("normal")
        wait_until(lambda: "battery" not in probe.heard("ems/home")[-1], "a home without it")
        reload(BATTERY + BY_NAME)
        charge()
        assert daemon.stop() == 0
        expect("normal")
        assert probe.events("warning") == [] and "Traceback" not in daemon.log
