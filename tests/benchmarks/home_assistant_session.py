"""The half of `home_assistant.py` that runs inside Home Assistant, in that one's environment."""

import asyncio
import json
import logging
import runpy
import shutil
import sys
import tempfile
from pathlib import Path

from homeassistant import config_entries, core
from homeassistant.setup import async_setup_component

BLUEPRINT = Path(__file__).parents[2] / "deploy/homeassistant/rating-blueprint.yaml"
ODD = "7_7_a_b"  # as Home Assistant slugs the odd name
ODD_JOB = '1:{{ "x" }}'


class Session(logging.Handler):
    def __init__(self, hass):
        super().__init__(logging.WARNING)
        self.hass, self.complaints, self.pushed = hass, [], []

    def emit(self, record):
        self.complaints.append(record.getMessage())

    def async_send_notification(self, data, _fallback):
        """Stands in for the phone's push channel."""
        self.pushed.append(data)

    async def call(self, service, entity=None, **data):
        target = {"entity_id": entity} if entity else {}
        await self.hass.services.async_call(*service.split("."), target | data, True)

    async def send(self, kind, **body):
        from homeassistant.components import mqtt

        await mqtt.async_publish(self.hass, f"ems/{kind}", json.dumps(body))

    async def tick(self, hour):
        await self.send("clock", now=f"2026-01-05T{hour}:00+01:00")

    async def see(self, entity, expected):
        for _ in range(300):
            state = self.hass.states.get(entity)
            if (state and state.state) == expected:
                print(f"ok: {entity} is {expected}")
                return state
            await asyncio.sleep(0.1)
        raise AssertionError(f"{entity} is {state}, not {expected}")

    async def controls(self):
        await self.see("sensor.ems_price_now", "0.9")
        await self.see("sensor.dishwasher_state_2", "idle")
        await self.call("select.select_option", f"select.{ODD}_finish_by", option="07:00")
        await self.see(f"select.{ODD}_finish_by", "07:00")
        await self.call("button.press", f"button.{ODD}_request")
        await self.tick(20)
        await self.see(f"sensor.{ODD}_next_start", "2026-01-05T20:00:00+00:00")
        print(f"    because: {self.hass.states.get(f'sensor.{ODD}_reason').state}")
        await self.call("button.press", f"button.{ODD}_cancel")
        await self.tick(20)
        await self.see(f"sensor.{ODD}_state", "idle")
        assert self.hass.states.get("event.ems_event").attributes["event_type"] == "cancelled"
        await self.call("button.press", "button.laundry_request")
        await self.call("button.press", "button.washer_run_now")
        await self.call("button.press", "button.dryer_load_moved")
        await self.send("request", device="{{ 7*7 }} a/b+#", id=ODD_JOB)
        await self.tick(20)
        await self.see("sensor.washer_state", "running")
        await self.see("sensor.washer_next_start", "unknown")
        await self.tick(21)
        await self.see("sensor.dryer_state", "running")
        await self.tick(22)
        await self.see(f"sensor.{ODD}_savings", "1.6")
        await self.see("sensor.ems_savings", "1.6")
        await self.call("select.select_option", "select.dryer_rating", option="4")
        await self.send("request", device="dishwasher", deadline="2026-01-05T22:10+01:00")
        await self.tick(22)
        await self.see("select.dryer_rating", "4")
        await self.see("binary_sensor.dishwasher_problem", "on")
        await self.call("number.set_value", "number.ems_comfort", value=0.45)
        await self.see("number.ems_comfort", "0.45")
        for switch in (f"switch.{ODD}_pause", "switch.ems_pause"):
            for state in ("on", "off"):
                await self.call(f"switch.turn_{state}", switch)
                await self.tick(22)
                await self.see(switch, state)

    async def blueprint(self):
        hass = self.hass
        phone = await self.register_a_phone()
        folder = Path(hass.config.path("blueprints/automation"))
        await hass.async_add_executor_job(shutil.copytree, BLUEPRINT.parent, folder)
        use = {"path": BLUEPRINT.name, "input": {"phone": phone}}
        config = {"automation": [{"alias": "rate", "use_blueprint": use}]}
        assert await async_setup_component(hass, "automation", config)
        await self.see("automation.rate", "on")
        await self.see("sensor.ems_to_rate", "{{ 7*7 }} a/b+#")
        await self.call("automation.trigger", "automation.rate")
        (pushed,) = self.pushed
        print(f"ok: the phone was sent {pushed['message']!r}")
        for action in ("SOMEONE_ELSES", pushed["data"]["actions"][1]["action"]):
            hass.bus.async_fire("mobile_app_notification_action", {"action": action})
        await self.see("sensor.ems_to_rate", "unknown")
        await self.tick(22)
        await self.see(f"select.{ODD}_rating", "3")
        await self.call("automation.trigger", "automation.rate")
        assert len(self.pushed) == 1, "asked with nothing to rate"
        await self.call("select.select_option", f"select.{ODD}_rating", option="1")
        await self.tick(22)
        await self.see(f"select.{ODD}_rating", "1")

    async def register_a_phone(self):
        from homeassistant.helpers import device_registry

        hass = self.hass
        words = ("app_id", "app_name", "app_version", "device_id", "device_name", "manufacturer")
        data = dict.fromkeys((*words, "model", "os_name", "os_version", "webhook_id"), "phone")
        data |= {"user_id": "user", "app_data": {"push_websocket_channel": True}}
        assert await async_setup_component(hass, "mobile_app", {})
        flow = await hass.config_entries.flow.async_init(
            "mobile_app", context={"source": "registration"}, data=data
        )
        assert flow["result"].state is config_entries.ConfigEntryState.LOADED
        await hass.async_block_till_done()
        hass.data["mobile_app"]["push_channel"]["phone"] = self
        return device_registry.async_get(hass).async_get_device({("mobile_app", "phone")}).id

    async def removal(self):
        print("restart the daemon without two devices and the cluster")
        for entity in (f"sensor.{ODD}_state", "button.laundry_request", "button.dryer_load_moved"):
            await self.see(entity, None)
        await self.see("select.dryer_rating", "4")

    async def run(self):
        await self.controls()
        await self.blueprint()
        await self.removal()
        assert not self.complaints, self.complaints
        print("ok: Home Assistant logged no warning about any of it")


async def main(peer, port, folder):
    stop = core.HomeAssistant.async_stop

    async def run_then_stop(hass, **options):
        session = Session(hass)
        for name in ("components.mqtt", "components.automation", "helpers.template"):
            logging.getLogger(f"homeassistant.{name}").addHandler(session)
        try:
            await session.run()
        finally:
            await stop(hass, **options)

    core.HomeAssistant.async_stop = run_then_stop  # the peer stops once discovery is over
    await asyncio.wait_for(peer["main"](port, folder, []), 300)


if __name__ == "__main__":
    peer = runpy.run_path(sys.argv[1])
    sys.addaudithook(peer["loopback_only"])
    logging.basicConfig(level=logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(peer, int(sys.argv[2]), scratch))
