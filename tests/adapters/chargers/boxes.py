"""Simulated wallboxes on MQTT, as their makers' documents describe them. None has a timer."""

import json


class Box:
    def __init__(self):
        self.car, self.full, self.allowed, self.amps, self.listens = False, False, True, 16, True

    @property
    def charging(self):
        return self.car and self.allowed and not self.full

    @property
    def watts(self):
        return 690 * self.amps * self.charging

    def unplug(self):
        self.car = False


class Evcc(Box):
    plug = 'kind = "evcc", loadpoint = 2'
    mode = "now"

    def hear(self, topic, text):
        if topic == "evcc/loadpoints/2/mode/set":
            self.mode, self.allowed = text, text == "now"
        elif topic == "evcc/loadpoints/2/maxCurrent/set" and float(text) >= 6:
            self.amps = float(text)

    def press(self, on):
        self.hear("evcc/loadpoints/2/mode/set", "now" if on else "off")

    def unplug(self):
        self.car, self.mode, self.allowed = False, "off", False  # its default mode

    def report(self):
        flags = {"connected": self.car, "charging": self.charging, "enabled": self.allowed}
        values = {key: json.dumps(flag) for key, flag in flags.items()}
        values |= {"mode": self.mode, "maxCurrent": self.amps, "chargedEnergy": 1500}
        values |= {"chargePower": self.watts, "vehicleSoc": 55 if self.car else 0}
        return {f"evcc/loadpoints/2/{key}": value for key, value in values.items()}


class GoE(Box):
    plug = 'kind = "go-e", topic = "go-eCharger/012345"'
    force = 0

    def hear(self, topic, text):
        if topic == "go-eCharger/012345/frc/set":
            self.force, self.allowed = int(text), text != "1"
        elif topic == "go-eCharger/012345/amp/set":
            self.amps = int(text)

    def press(self, on):
        self.hear("go-eCharger/012345/frc/set", "2" if on else "1")

    def unplug(self):
        self.car, self.force, self.allowed = False, 0, True

    def report(self):
        meter = [230, 230, 230, 0, *[self.watts / 690] * 3, *[self.watts / 3] * 3, 0, self.watts]
        values = {
            "car": 2 if self.charging else 4 if self.car else 1,
            "alw": json.dumps(self.allowed),
            "frc": self.force,
            "amp": self.amps,
            "eto": 1500,
            "nrg": json.dumps([*meter, 0, 0, 0, 0]),
        }
        return {f"go-eCharger/012345/{key}": value for key, value in values.items()}


class OpenEvse(Box):
    plug = 'kind = "openevse", topic = "openevse-55ad"'
    claim = None

    def hear(self, topic, text):
        if topic == "openevse-55ad/claim/set":
            self.claim = None if text == "release" else (self.claim or {}) | json.loads(text)
            self.allowed = (self.claim or {}).get("state") != "disabled"
            self.amps = (self.claim or {}).get("charge_current", 16)

    def report(self):
        values = {
            "vehicle": int(self.car),
            "state": 254 if not self.allowed else 3 if self.charging else 2 if self.car else 1,
            "claim": json.dumps(self.claim or {"state": "null"}),
            "total_energy": 1.5,
            "power": self.watts,
        }
        return {f"openevse-55ad/{key}": value for key, value in values.items()}
