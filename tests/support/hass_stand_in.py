"""A quick stand-in for Home Assistant's WebSocket API, with the devices of the real test core.

The tests that use the `hass` fixture run against either, which holds this one to the real one.
Each of dishwasher, car and tank has a switch and a power sensor, driven by input helpers.
"""

import json
import time
from contextlib import suppress

from websockets.asyncio.server import broadcast, serve
from websockets.exceptions import ConnectionClosed

UNITS = {"dishwasher": "W", "car": "kW", "tank": "W"}


class Error(Exception):
    pass


class StandIn:
    token = "a-token-for-the-stand-in"

    def __init__(self, port):
        self.port, self.url = port, f"http://127.0.0.1:{port}"
        self.helpers = {"input_number.car_current": 6.0, "input_number.tank_temperature": 50.0}
        for name in UNITS:
            self.helpers[f"input_boolean.{name}_relay"] = False
            self.helpers[f"input_boolean.{name}_online"] = True
            self.helpers[f"input_number.{name}_load"] = 0.0
        self.pressed = "unknown"
        self.posted, self.states, self.times, self.names = {}, {}, {}, {}
        # What only the stand-in can have: integrations, with their entities and actions.
        self.more_entities, self.more_devices, self.entries, self.actions = [], [], [], {}
        self.prefs, self.admin, self.logins = None, True, 0
        self._subscriptions, self.forecasts = {}, {}
        self.update()

    async def start(self):
        self._server = await serve(self._serve, "127.0.0.1", self.port)

    async def stop(self):
        self._server.close(code=1000)
        await self._server.wait_closed()

    async def set_state(self, entity, state, attributes=None):
        self.posted[entity] = state, attributes or {}
        self.update(reported=entity)

    def update(self, reported=None):
        old, now = self.states, time.time()
        states = self._computed() | self.posted
        self.states = new = {self.names.get(id, id): state for id, state in states.items()}
        if reported in self.times:
            self.times[reported][1] = now
        for id in [*(old.keys() - new.keys()), *new]:
            if old.get(id) != new.get(id):
                self.times[id] = [now, now]
                self._tell(id, _difference(id, old.get(id), new.get(id)))

    def _computed(self):
        helpers, states = self.helpers, {}
        for id, value in helpers.items():
            states[id] = {True: "on", False: "off"}[value] if "boolean" in id else str(value), {}

        def add(name, id, value, **attributes):
            online = helpers[f"input_boolean.{name}_online"]
            attributes["friendly_name"] = id.partition(".")[2]
            states[id] = str(value) if online else "unavailable", attributes

        for name, unit in UNITS.items():
            on = helpers[f"input_boolean.{name}_relay"]
            power = helpers[f"input_number.{name}_load"] * on / (1000 if unit == "kW" else 1)
            add(name, f"switch.{name}", "on" if on else "off")
            add(name, f"sensor.{name}_power", power, device_class="power", unit_of_measurement=unit)
        amps, degrees = (
            helpers["input_number.car_current"],
            helpers["input_number.tank_temperature"],
        )
        add("car", "number.car_current", amps, min=6.0, max=16.0, step=1.0, unit_of_measurement="A")
        kind = {"device_class": "temperature", "unit_of_measurement": "°C"}
        add("tank", "sensor.tank_temperature", degrees, **kind)
        states["climate.tank"] = "off", {"current_temperature": degrees}
        states["input_button.start"] = self.pressed, {}
        return states

    def _registry(self):
        entries = [
            {"id": f"id-{id}", "entity_id": self.names.get(id, id), "unique_id": name}
            | {"device_id": None if id.startswith("input_") else name.partition("_")[0]}
            | {"platform": id.partition(".")[0] if id.startswith("input_") else "template"}
            for id in self._computed()
            if (name := id.partition(".")[2]) and id != "climate.tank"
        ]
        empty = dict.fromkeys(("translation_key", "entity_category", "disabled_by", "device_id"))
        return [empty | entry for entry in entries + self.more_entities]

    def _tell(self, about, event):
        for (link, number), wanted in self._subscriptions.items():
            if about in wanted:
                broadcast([link], json.dumps({"id": number, "type": "event", "event": event}))

    def _fire(self, kind, data):
        self._tell(kind, {"event_type": kind, "data": data})

    async def _serve(self, link):
        with suppress(ConnectionClosed):
            await link.send(json.dumps({"type": "auth_required"}))
            login = json.loads(await link.recv())
            self.logins += 1
            if login.get("access_token") != self.token:
                await link.send(json.dumps({"type": "auth_invalid"}))
                return
            await link.send(json.dumps({"type": "auth_ok", "ha_version": "2025.4.4"}))
            last = 0
            async for text in link:
                command = json.loads(text)
                reused, last = command["id"] <= last, command["id"]
                for message in self._answer(link, command, reused):
                    broadcast([link], json.dumps({"id": command["id"]} | message))

    def _answer(self, link, command, reused):
        try:
            if reused:
                raise Error("id_reuse")
            result, event = self._subscribe(link, command) or (self._result(command), None)
        except Error as error:
            return [{"type": "result", "success": False, "error": {"code": str(error)}}]
        events = [{"type": "event", "event": event}] if event else []
        return [{"type": "result", "success": True, "result": result}, *events]

    def _subscribe(self, link, command):
        key = link, command["id"]
        match command:
            case {"type": "subscribe_entities", "entity_ids": ids}:
                self._subscriptions[key] = ids = ids or list(self.states)
                known = {id: self.states[id] for id in ids if id in self.states}
                return None, {"a": {id: {"s": s, "a": a} for id, (s, a) in known.items()}}
            case {"type": "subscribe_events", "event_type": kind}:
                self._subscriptions[key] = [kind]
                return None, None
            case {"type": "render_template", "variables": {"entity": id}}:
                self._subscriptions[key] = []
                return None, {"result": [*self.times[id], time.time()] if id in self.states else []}
            case {"type": "unsubscribe_events", "subscription": number}:
                del self._subscriptions[link, number]
                return None, None
        return None

    def _result(self, command):
        match command["type"]:
            case "call_service":
                return self._call(command)
            case "fire_event":
                if not self.admin:
                    raise Error("unauthorized")
                return self._fire(command["event_type"], command["event_data"])
            case "config/entity_registry/get_entries":
                entries = {entry["entity_id"]: entry for entry in self._registry()}
                return {id: entries.get(id) for id in command["entity_ids"]}
            case "config/entity_registry/update":
                old, new = command["entity_id"], command["new_entity_id"]
                self.names[self._first_name(old)] = new
                self._fire("entity_registry_updated", {"entity_id": new, "old_entity_id": old})
                return self.update()
            case "config_entries/get":
                return [e for e in self.entries if command.get("domain") in (None, e["domain"])]
            case "energy/save_prefs":
                self.prefs = {key: command[key] for key in ("energy_sources", "device_consumption")}
                return self.prefs
            case "energy/get_prefs" if self.prefs is None:
                raise Error("not_found")
        return self._look_up(command["type"])

    def _look_up(self, kind):
        states = self.states.items()
        answers = {
            "get_config": {"time_zone": "UTC", "currency": "EUR", "state": "RUNNING"}
            | {"unit_system": {"temperature": "°C"}},
            "get_states": [{"entity_id": id, "state": s, "attributes": a} for id, (s, a) in states],
            "config/entity_registry/list": self._registry(),
            "config/device_registry/list": [{"id": n, "name": n} for n in UNITS]
            + self.more_devices,
            "energy/get_prefs": self.prefs,
            "energy/solar_forecast": self.forecasts,
            "auth/current_user": {"is_admin": self.admin},
        }
        if kind not in answers:
            raise Error("unknown_command")
        return answers[kind]

    def _first_name(self, id):
        return next((first for first, present in self.names.items() if present == id), id)

    def _call(self, command):
        domain, service = command["domain"], command["service"]
        data = command.get("service_data", {}) | command.get("target", {})
        if action := self.actions.get(f"{domain}.{service}"):
            self._fire("call_service", {"domain": domain, "service": service, "service_data": data})
            return {"response": action(data)}
        if service not in ("turn_on", "turn_off", "set_value", "press"):
            raise Error("not_found")
        self._fire("call_service", {"domain": domain, "service": service, "service_data": data})
        id = data["entity_id"]
        if id.startswith(domain) and self.states.get(id, ["unavailable"])[0] != "unavailable":
            self._act(self._first_name(id), service, data.get("value"))
        return {}

    def _act(self, id, service, value):
        domain, _, name = id.partition(".")
        helper = {"switch": f"input_boolean.{name}_relay", "number": f"input_{id}"}.get(domain, id)
        if name == "car_current" and not 6 <= value <= 16:
            raise Error("service_validation_error")
        if service == "press":
            self.pressed = str(time.time())
        elif helper in self.helpers:
            self.helpers[helper] = service == "turn_on" if value is None else float(value)
        self.update()


def _difference(id, old, new):
    if new is None:
        return {"r": [id]}
    if old is None:
        return {"a": {id: {"s": new[0], "a": new[1]}}}
    added = {"a": {key: value for key, value in new[1].items() if old[1].get(key) != value}}
    added |= {"s": new[0]} if new[0] != old[0] else {}
    return {"c": {id: {"+": added, "-": {"a": list(old[1].keys() - new[1].keys())}}}}
