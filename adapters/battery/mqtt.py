"""A battery's modes as MQTT messages, to the inverter itself or to evcc."""

import asyncio

from adapters.waiting import wait_at_most
from ems.daemon.ports import Bus, Hub
from ems.model.battery import BatteryMode, Mode
from ems.model.effects import Effect
from ems.model.settings.battery import EvccControl, MqttControl


class MqttBattery:
    """Writes on a change, and after a reconnection. Nothing is retained: it would outlive us."""

    def __init__(self, hub: Hub, bus: Bus) -> None:
        control = hub.settings.battery and hub.settings.battery.control
        assert isinstance(control, MqttControl | EvccControl)
        self._bus, self._control = bus, control
        self._mode: Mode = "normal"
        self._changed = asyncio.Event()
        bus.on_connect(self._send)

    def handle(self, effect: Effect) -> None:
        if isinstance(effect, BatteryMode) and effect.mode != self._mode:
            self._mode = effect.mode
            self._send()
            self._changed.set()

    async def run(self) -> None:
        try:
            while True:
                self._changed.clear()
                repeat = None if self._mode == "normal" else self._control.repeat
                if not await wait_at_most(repeat, self._changed):
                    self._send()
        finally:  # a reload may have taken the battery out of the settings
            self.handle(BatteryMode("normal"))

    def _send(self) -> None:
        for topic, payload in self._control.messages(self._mode).items():
            self._bus.publish(topic, str(payload))
