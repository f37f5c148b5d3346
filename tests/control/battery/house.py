"""The controller on a table, in a house with a simulated inverter behind its meter."""

import json

from ems.model.battery import BatteryLevel, BatteryMode, BatteryPower
from ems.model.events import GridPower, PlugPower, SolarPower
from ems.model.time import DAY, HOUR, local, parse_duration
from simulators.household.house import Inverter
from tests.support.home import BERLIN, Home, settings_of

ALL = ["normal", "hold", "charge", "export"]
CHEAP_NIGHT = [0.10] * 6 + [0.40] * 18
METER = '[meter]\ntopic = "grid"\n[solar]\ntopic = "sun"\n'


def tables(more=METER, *, steered=True, **keys):
    keys = {"capacity_kwh": 10, "power_kw": 5, "modes": ALL[:3]} | keys
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    lines += ['level = { topic = "level" }', 'power = { topic = "power" }']
    lines += ['control = { kind = "mqtt", command_topic = "mode" }'] * steered
    return "\n".join([more, "[battery]", *lines])


def midday_sun(kw):
    return lambda hour: kw * (10 <= hour < 15)


class House(Home):
    """It begins at midnight. `lies` maps a kind of reading to its false value, or to None."""

    def __init__(self, text=None, devices=None, *, percent=10, prices=CHEAP_NIGHT, **home):
        self._devices, self._home = devices or {}, home
        self.inverter = Inverter(self.settings_with(text or tables()).battery, percent)
        self.load, self.sun, self.lies, self.deaf = 0.5, lambda hour: 0.0, {}, False
        self.commands, self.lived = [], []
        super().__init__(self._devices, "2026-01-05T00:00", text or tables(), **home)
        self.began = self.now
        self.set_modes(self.controller.start())
        if prices:
            self.prices(prices * (8 * 24 // len(prices)))

    def settings_with(self, text):
        return settings_of(self._devices, text, **self._home)

    @property
    def mode(self):
        return self.inverter.mode

    @property
    def battery(self):
        return self.controller.overview().battery

    @property
    def hour(self):
        moment = local(self.now, BERLIN)
        return moment.hour + moment.minute / 60

    def feed(self, event):
        return self.set_modes(super().feed(event))

    def set_modes(self, effects):
        for effect in effects:
            if isinstance(effect, BatteryMode):
                self.commands.append(effect.mode)
                if not self.deaf:
                    self.inverter.mode = effect.mode
        return effects

    def restart(self, settings=None):
        self.settings = settings or self.settings
        self.controller = type(self.controller)(self.settings, self.stored())
        self.set_modes(self.controller.start())
        self.tick()

    def reload(self, settings=None):
        super().reload(settings)
        self.set_modes(self.controller.start())

    def live(self, duration, every="15m"):
        step, end = parse_duration(every), self.now + parse_duration(duration)
        while self.now < end:
            self.report(step / HOUR)
            self.tick()
            self.report(step / HOUR)
            self.tick()
            kw = self.inverter.run(house := self.house_kw(), step / HOUR)
            self.lived.append((self.now, self.mode, house * step / HOUR, kw * step / HOUR))
            self.now += step
            self.tick()

    def house_kw(self):
        return self.load - self.sun(self.hour) + sum(self._drawn().values())

    def report(self, hours=0.25):
        house = self.house_kw()
        kw = self.inverter.power(house, hours)
        for name, drawn in self._drawn().items():
            self.feed(PlugPower(name, 1000 * drawn))
        truths = {BatteryLevel: self.inverter.percent, BatteryPower: kw}
        truths |= (
            {SolarPower: self.sun(self.hour), GridPower: house + kw} if self.settings.meter else {}
        )
        for kind, truth in truths.items():
            if (value := self.lies.get(kind, float)(truth)) is not None:
                self.feed(kind(value))

    def charged(self, start=0, end=24, day=0):
        """The kWh that went into the battery, less what came out, between these hours."""
        since, until = (self.began + day * DAY + hours * HOUR for hours in (start, end))
        return sum(kwh for at, _, _, kwh in self.lived if since <= at < until)

    def _drawn(self):
        devices = self.settings.devices.items()
        return {name: device.power_kw * self.relays.get(name, False) for name, device in devices}


def charging(text=None, devices=None, **keys):
    """A house whose battery has just begun to charge, in the only cheap hours."""
    home = House(text, devices, prices=[0.05] * 2 + [0.5] * 22, **keys)
    home.load = 1.0
    home.live("15m", "5m")
    assert home.mode == "charge"
    return home
