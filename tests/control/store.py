from ems.model.events import Temperature
from tests.support.home import Home

DAY = [0.1] * 5 + [0.35] * 7 + [0.15] * 3 + [0.4] * 9


class Store:
    """A simulated tank or room, whose rates the controller is not told."""

    def __init__(
        self, gain=10.0, loss=0.6, draws=(7, 20), start=50.0, priced=True, quiet=False, **bounds
    ):
        bounds = {"topic": "t", "min": 45, "max": 65} | bounds
        device = {"kind": "flexible", "power_kw": 2, "quiet": quiet, "temperature": bounds}
        self.home = Home({"tank": device}, "2026-01-05T00:00")
        if priced:
            self.home.prices(DAY * 20)
        self.report = lambda degrees: degrees  # what its probe makes of the truth
        self.degrees, self.rates, self.seen, self.bill = start, (gain, loss, draws), [], 0.0

    def live(self, duration):
        self.seen, self.bill = [], 0.0
        self.home.wait(duration, "5m", self._step)

    def _step(self):
        (gain, loss, draws), home = self.rates, self.home
        hour, on = int((home.now - 300) / 3600 + 1) % 24, home.relays["tank"]
        on &= self.degrees < 75  # its own thermostat
        self.degrees += (gain * on - loss - 6 * (hour in draws)) / 12
        self.degrees = max(self.degrees, 2.0)
        self.bill += on * 2 * DAY[hour] / 12
        self.seen.append(self.degrees)
        home.feed(Temperature("tank", self.report(self.degrees)))
        home.tick()
