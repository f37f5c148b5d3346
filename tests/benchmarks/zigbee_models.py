"""Discovery and the driver over every switch in zigbee-herdsman-converters.

    npm install --prefix FOLDER zigbee-herdsman-converters
    python -m tests.benchmarks.zigbee_models FOLDER

A model's properties, units and ability to answer are its definition's. The rest is simulated.
"""

import json
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

from adapters.plugs.discovery import plugs_in
from adapters.plugs.inspection import Inspection
from ems.model.effects import LEASE
from tests.adapters.plugs.bench import Desk

DEVICES, TOPIC = "zigbee2mqtt/bridge/devices", "zigbee2mqtt/it"
WATTS = {"W": 700, "kW": 0.7}  # on each of a model's meters


class Model:
    """A bridge with its default settings, and one device."""

    def __init__(self, bus, device):
        exposes = device["definition"]["exposes"]
        self.bus, self.answers = bus, device["answers"]
        self.relays = {
            f["property"]: f for e in exposes if e["type"] == "switch" for f in e["features"]
        }
        self.meters = {e["property"]: WATTS[e["unit"]] for e in exposes if e.get("unit") in WATTS}
        self.state = {key: relay["value_off"] for key, relay in self.relays.items()}
        self.state |= dict.fromkeys(self.meters, 0)
        self.misuse = []
        bus.subscribe(f"{TOPIC}/set", self._set)
        bus.subscribe(f"{TOPIC}/get", self._get)

    def say(self, changes):
        self.state |= changes
        self.bus.publish(TOPIC, json.dumps(self.state))

    def _set(self, message):
        for key, value in json.loads(message.payload).items():
            relay = self.relays.get(key)
            if relay and value in (relay["value_on"], relay["value_off"]):
                self.say({key: value})
            else:
                self.misuse.append(f"sets {key}")

    def _get(self, message):
        [key] = json.loads(message.payload)
        if not self.relays[key]["access"] & 4:
            self.misuse.append("asks what cannot be asked")
        elif self.answers:
            self.say({})


def failures(device, listing, found):
    """What goes wrong in a check, a run, a press and a power blip."""
    desk = Desk(found.keys, retained={DEVICES: listing})
    model, key = Model(desk.bus, device), "_".join(filter(None, ("state", found.keys.get("relay"))))
    inspection = Inspection(desk.hub.settings.devices["it"].plug, desk.bus)
    desk.bus.connect()
    inspection.ask()
    desk.bus.deliver()
    if inspection.silent:
        yield "ems check fails it"
    desk.switch(True, revert=True)
    model.say(model.meters)
    desk.wait(LEASE, step=60)
    if [name for name, value in model.state.items() if value == "ON"] != [key]:
        yield "the wrong relay is on"
    if found.meters != bool({700, 1400, 2100} & set(desk.hub.watts())):
        yield "its power is misread"
    desk.hub.states()
    model.say({key: "OFF"})
    desk.wait(12, step=6)
    desk.switch(True)
    model.say({key: "OFF"})
    desk.wait(2, step=2)
    desk.say("zigbee2mqtt/bridge/event", '{"type":"device_announce","data":{"friendly_name":"it"}}')
    desk.wait(12, step=6)
    if desk.hub.states()[:3] != ["off by hand", "on", "off"]:
        yield "a press or a blip is misjudged"
    if desk.hub.problems():
        yield "it is warned of"
    yield from set(model.misuse)


def main(folder):
    script = Path(__file__).with_suffix(".cjs")
    devices = json.loads(subprocess.check_output(["node", script, Path(folder).resolve()]))
    counts, failed = Counter(), defaultdict(set)
    for device in devices:
        listing = json.dumps([device | {"friendly_name": "it"}])
        offered = plugs_in({DEVICES: listing.encode()})
        wrong = {failure for found in offered for failure in failures(device, listing, found)}
        caveats = {why.code for found in offered for why in found.caveats}
        counts.update(caveats | {"offered" if offered else "not offered: its switch is a setting"})
        counts["relays"] += len(offered)
        counts["work"] += bool(offered) and not wrong
        counts["with a caveat"] += bool(caveats)
        for failure in wrong:
            failed[failure].add(device["definition"]["model"])
    print(f"{len(devices):5} definitions with a switch")
    for what, count in counts.most_common():
        print(f"{count:5} {what}")
    for failure, models in failed.items():
        print(f"{len(models):5} FAIL, {failure}: {', '.join(sorted(models))}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
