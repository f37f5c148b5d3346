"""The real `ems run` and a simulated wallbox on a real socket, through one bad night."""

import asyncio
import signal
import sys
from contextlib import asynccontextmanager
from datetime import datetime
from itertools import pairwise

import pytest

from ems.model.time import HOUR, MINUTE, parse_duration
from simulators.household.driver import Visit
from simulators.wallbox.live import LiveWallbox
from tests.adapters.mqtt.fakes import until
from tests.adapters.ocpp.test_server import running
from tests.support.broker import free_port, listening
from tests.support.daemon import Daemon, plug
from tests.support.home import BERLIN
from tests.support.wallbox import check_schema

START = datetime(2026, 1, 5, 18, tzinfo=BERLIN).timestamp()
CAP, KWH = 9, 16
HOME = f'clock = "external"\nmax_power_kw = {CAP}'
SETTINGS = """
[devices.car]
appliance = "car"
ready_by = "07:00"
energy_kwh = 16
plug = {{ kind = "ocpp", id = "box" }}

[ocpp]
listen = "127.0.0.1:{port}"
password = "sesame"

[meter]
topic = "grid"
"""


def iso(at):
    return datetime.fromtimestamp(at, BERLIN).isoformat()


class Night(LiveWallbox):
    def __init__(self, daemon, port):
        visit = Visit(START + 10 * MINUTE, START + 13 * HOUR, KWH)
        super().__init__("car", f"ws://box:sesame@127.0.0.1:{port}/box", START, [visit])
        self.daemon, self.house, self.calls = daemon, 0.4, []

    def receive(self, action, body):
        self.calls.append((action, body))
        return super().receive(action, body)

    async def tick(self):
        await asyncio.to_thread(self.daemon.probe.tick, iso(self.box.now))

    async def live(self, duration, every=2 * MINUTE):
        for _ in range(round(parse_duration(duration) / every)):
            self.advance(self.box.now + every)
            await self.tick()
            await self.report()
            self.daemon.probe.publish("grid", str(1000 * (self.house + self.box.kw)))
            await self.tick()
            await self.report()

    async def settles_at(self, amps):
        """MQTT and the socket overtake each other, so it may take a few minutes more."""
        for _ in range(5):
            await self.live("2m")
            if self.box.amps == amps:
                return
        pytest.fail(f"{self.box.amps} A, not {amps} A")

    @asynccontextmanager
    async def dialled(self):
        await self.tick()  # an external clock stands still until it is told the time
        async with running(self.run()):
            sent = len(self.calls)
            await until(lambda: "SetChargingProfile" in dict(self.calls[sent:]))
            yield

    async def without_ems(self, minutes):
        await asyncio.to_thread(self.daemon.kill)
        for _ in range(minutes):
            self.advance(self.box.now + MINUTE)


async def test_one_transaction_and_one_job_outlive_a_lost_socket_a_reload_and_two_kills(
    tmp_path, broker
):
    port = free_port()
    with Daemon(tmp_path, broker, SETTINGS.format(port=port), home=HOME) as daemon:
        night, probe = Night(daemon, port), daemon.probe
        box, hours = night.box, [iso(START + n * HOUR) for n in range(30)]
        rows = [
            {"start": start, "end": end, "price": 0.05 * n if n else 0.9}
            for n, (start, end) in enumerate(pairwise(hours))
        ]
        async with night.dialled():
            probe.send("price", {"prices": rows})
            await night.live("10m")
            await night.settles_at(0)
            transaction = box.transaction
            await night.without_ems(31)
        assert box.amps == 6  # it died in a hold, and the car still charges

        await asyncio.to_thread(daemon.start)
        async with night.dialled():
            await night.settles_at(0)
            before_its_start = box.car.charged_kwh
            await night.live("15m", every=5 * MINUTE)
            await night.settles_at(12)
            night.house = 3.4
            await night.settles_at(8)
            night.drop()
        night.house = 0.4
        daemon.process.send_signal(signal.SIGHUP)
        async with night.dialled():
            await night.settles_at(12)
            await night.without_ems(31)
        assert box.amps == 6  # it died above the safe current, and the fuse still holds

        await asyncio.to_thread(daemon.start)
        async with night.dialled():
            await night.settles_at(12)
            await night.live("100m", every=5 * MINUTE)

        assert (box.transaction, box.car.charged_kwh) == (transaction, pytest.approx(KWH))
        (done,) = probe.events("completed")
        assert {event["id"] for event in probe.events("accepted")} == {done["id"]}
        delivered = probe.device("car")["last_job"]["delivered_kwh"]
        assert KWH - before_its_start - 0.5 < delivered < KWH + 0.5
        assert not probe.events("warning")
        assert "reloaded" in daemon.log and "sesame" not in daemon.log
        for call in night.calls:
            check_schema(*call)


def test_a_home_without_a_wallbox_opens_no_port_and_imports_none_of_this(tmp_path, broker):
    port, command = free_port(), [sys.executable, "-X", "importtime", "-m", "ems"]
    text = f'[ocpp]\nlisten = "127.0.0.1:{port}"\n[devices.car]\nappliance = "car"\n{plug("car")}'
    with Daemon(tmp_path, broker, text, command=command) as daemon:
        assert not listening(port) and "adapters.mqtt." in daemon.log
        assert "adapters.ocpp" not in daemon.log and "adapters.chargers" not in daemon.log
