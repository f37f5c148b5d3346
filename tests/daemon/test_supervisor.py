import asyncio

from ems.daemon.ports import Part
from ems.daemon.supervisor import Supervisor
from ems.model.events import PlugHealth, Trouble
from ems.model.reasons import Reason
from tests.adapters.mqtt.fakes import FakeHub, settings, until

DOWN = Reason.text("down")


class Listener:
    """It has two problems, and holds something that only one may have, such as a port."""

    def __init__(self, hub, log, name):
        self.log, self.name = log, name
        hub.post(Trouble(name, DOWN))
        hub.post(PlugHealth(name, DOWN))

    def reload(self):
        self.log.append(f"{self.name} reloads")

    async def run(self):
        self.log.append(f"{self.name} opens")
        try:
            await asyncio.Future()
        finally:
            await asyncio.sleep(0.02)
            self.log.append(f"{self.name} closes")


def part(log, name, its_settings):
    return Part(name, lambda hub, cleanup: Listener(hub, log, name), its_settings)


async def test_only_what_changed_is_replaced_and_each_answers_for_its_own_problems():
    hub, log = FakeHub(settings()), []
    adapters = Supervisor(hub)
    adapters.arrange([part(log, "kept", 1), part(log, "changed", 1), part(log, "gone", 1)])
    await until(lambda: len(log) == 3)
    log.clear()
    hub.events.clear()
    adapters.arrange([part(log, "kept", 1), part(log, "changed", 2)])
    await until(lambda: "changed opens" in log)
    assert log == ["kept reloads", "gone closes", "changed closes", "changed opens"]
    standing = {"kept": DOWN, "changed": DOWN, "gone": None}
    assert {event.source: event.problem for event in hub.posted(Trouble)} == standing
    assert {event.device: event.problem for event in hub.posted(PlugHealth)} == standing
    await adapters.stop()


async def test_an_adapter_that_cannot_be_built_is_a_warning_and_hinders_nobody():
    hub, log = FakeHub(settings()), []
    adapters = Supervisor(hub)
    adapters.arrange([Part("broken", lambda *_: 1 / 0, None), part(log, "sound", None)])
    await until(lambda: log)
    assert hub.posted(Trouble)[0].problem.code == "daemon.adapter_unusable"
    await adapters.stop()
