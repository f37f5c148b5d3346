"""The engine on a real database and an external clock, with plugs that obey."""

from ems.daemon.engine import Engine
from ems.model.effects import Notice, Setpoint
from ems.model.events import PlugState, Request, Signal, Tick
from ems.model.series import Interval
from ems.model.time import DAY, HOUR
from tests.support.home import settings_of

NOW = 1_800_000_000.0  # a Friday, 09:00 in Berlin


class StoredHome:
    def __init__(self, folder, devices):
        self.path, self.now, self.notices = folder / "ems.db", NOW, []
        self.devices, self.engine = devices, None
        self.start()

    @property
    def store(self):
        return self.engine.database.store

    @property
    def warnings(self):
        return self.engine.controller.overview().warnings

    def device(self, name):
        return next(d for d in self.engine.controller.overview().devices if d.name == name)

    def start(self, **home):
        self.engine = Engine(self._settings(home))
        self.send()

    def close(self):
        self.engine.database.close()

    def kill(self):
        """With no backup on the way out."""
        self.engine.database._upkeep.close = lambda store: None
        self.close()

    def restart(self, devices=None, **home):
        self.close()
        self.devices = devices or self.devices
        self.start(**home)

    def reload(self, devices, **home):
        self.devices = devices
        self.engine.reload(self._settings(home))
        self.send()

    def send(self, *events):
        effects = self.engine.process([Tick(self.now), *events, Tick(self.now)], {}).effects
        self.notices += [effect for effect in effects if isinstance(effect, Notice)]
        if relays := {e.device: e.on for e in effects if isinstance(e, Setpoint)}:
            self.send(*(PlugState(device, on) for device, on in relays.items()))

    def wait(self, seconds, step=HOUR):
        for _ in range(round(seconds / step)):
            self.now += step
            self.send()

    def send_prices(self):
        """Dear for two hours and then cheap, for two days."""
        starts = range(int(self.now), int(self.now + 2 * DAY), int(HOUR))
        rows = (Interval(at, at + HOUR, 0.9 if at < self.now + 2 * HOUR else 0.1) for at in starts)
        self.send(Signal("price", tuple(rows)))

    def run_a_job(self, device, name):
        self.send_prices()
        self.send(Request(device=device, id=name))
        self.wait(5 * HOUR)
        assert self.store.job(name).saving > 0

    def _settings(self, home):
        keys = {} if "currency" in home else {"gamma": 0}
        return settings_of(self.devices, database=self.path, **keys | home)
