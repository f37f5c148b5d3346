"""Shelly Gen2 and later."""

from typing import Any

from simulators.plugs.base import Relay, SimulatedPlug, json_object


class Shelly(SimulatedPlug):
    """It speaks RPC, notifies only what has changed, and does not retain its will.

    In the best case its relay comes up as it was.
    """

    kind = "shelly"
    report_every = 60.0
    max_watts = 3500.0

    def settings(self, relay: int = 0) -> dict[str, Any]:
        return {"kind": self.kind, "topic": self.name} | ({"relay": relay} if relay else {})

    def _listen(self) -> None:
        self._on(f"{self.name}/rpc", self._call)

    def _call(self, _topic: str, text: str) -> None:
        call = json_object(text)
        method, params = call.get("method"), call.get("params", {})
        relay = dict(enumerate(self.relays)).get(params.get("id"))
        reply: dict[str, Any]
        if method == "Shelly.GetStatus":
            reply = {"result": {f"switch:{r.number}": self._status(r) for r in self.relays}}
        elif method not in ("Switch.Set", "Switch.GetStatus"):
            reply = {"error": {"code": 404, "message": f"No handler for {method}"}}
        elif relay is None:
            reply = {"error": {"code": -105, "message": f"Value {params.get('id')} not found"}}
        elif method == "Switch.GetStatus":
            reply = {"result": self._status(relay)}
        else:
            reply = {"result": {"was_on": relay.on}}
        sender = call.get("src")
        self._say(f"{sender}/rpc", {"id": call.get("id"), "src": self.name, "dst": sender} | reply)
        if method == "Switch.Set" and relay:
            self._set(relay, params["on"], "MQTT")
            if (seconds := params.get("toggle_after")) and relay.on == params["on"]:
                relay.timers[not relay.on] = self.now + seconds

    def _status(self, relay: Relay) -> dict[str, Any]:
        status = {"id": relay.number, "source": relay.source, "output": relay.on}
        status |= {"apower": relay.watts, "aenergy": {"total": round(relay.kwh * 1000, 3)}}
        return status | ({"errors": ["overpower"]} if relay.source == "overpower" else {})

    def _notify(self, relay: Relay, *keys: str) -> None:
        delta = {key: value for key, value in self._status(relay).items() if key in keys}
        params = {"ts": self.now, f"switch:{relay.number}": delta}
        body = {"src": self.name, "method": "NotifyStatus", "params": params}
        self._say(f"{self.name}/events/rpc", body)

    def _availability(self, online: bool) -> None:
        self._say(f"{self.name}/online", online, retain=online)

    def _greet(self) -> None:
        """It waits to be asked."""

    def _switched(self, relay: Relay, changed: bool) -> None:
        relay.timers.clear()
        if changed:
            self._notify(relay, "output", "source", "errors")

    def _power_changed(self, relay: Relay) -> None:
        if relay.watts > self.max_watts:
            self._set(relay, False, "overpower")
        else:
            self._notify(relay, "apower")

    def report(self) -> None:
        for relay in self.relays:
            self._notify(relay, "aenergy")
