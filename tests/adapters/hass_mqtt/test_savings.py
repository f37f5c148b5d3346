import asyncio
import json
from types import SimpleNamespace

from adapters.hass_mqtt import Announcer, adapter
from ems.control.controller import Controller
from ems.model.effects import Notice
from tests.adapters.mqtt.fakes import FakeBus, FakeHub, settings, until


class SavingHub(FakeHub):
    battery_micro = 1_000_000

    async def overview(self):
        return Controller(self.settings).overview()

    async def sums(self):
        return {"battery": SimpleNamespace(saving_micro=self.battery_micro)}


async def test_the_homes_savings_follow_what_the_battery_saves(monkeypatch):
    monkeypatch.setattr(adapter, "REFRESH_GAP", 0)
    hub, bus = SavingHub(settings()), FakeBus()
    announcer = Announcer(hub, bus)
    running = asyncio.create_task(announcer.run())
    await until(lambda: bus.sent)
    hub.battery_micro += 500_000
    announcer.handle(Notice(type="updated", time=0))
    await until(lambda: len(bus.sent) == 2)
    running.cancel()
    assert [json.loads(message.payload)["saved"] for message in bus.sent] == [1, 1.5]
