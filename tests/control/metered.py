"""The controller on a table, in a house whose import is counted by the quarter-hour."""

from collections import defaultdict

from ems.model.events import GridPower
from ems.model.time import HOUR, parse_duration
from tests.support.home import CAR, Home

METER = '[meter]\ntopic = "m"\n'
HOURLY = '[tariff.peak]\nperiod = "1h"\nprice_per_kw = 5\n'
FLANDERS = '[tariff.peak]\nperiod = "15m"\nprice_per_kw = 4.5\nfloor_kw = 2.5\n'
NORWAY = "[tariff.peak]\nhighest = 3\nsteps = [[0, 12], [2, 20], [5, 34], [10, 47]]\n"
FAST = CAR | {"power_kw": 7.0}
NIGHT = [0.30] * 8 + [0.20] * 2 + [0.25] * 4 + [0.30] * 10  # from 18:00; cheapest from 02:00


class Metered(Home):
    """Loads draw their rated power. `house` is the kW of all else; `lie` alters the meter."""

    def __init__(self, devices, tables, prices=NIGHT, house=0.0, **home):
        self.house, self.lie, self.kwh = house, lambda kw: kw, defaultdict(float)
        super().__init__(devices, tables=tables, **home)
        self.read()
        self.prices(prices * 5)

    @property
    def kw(self):
        rated = (self.settings.devices[name].power_kw for name, on in self.relays.items() if on)
        return self.house + sum(rated)

    @property
    def peak(self):
        return self.controller.overview().peak

    def read(self):
        if self.settings.meter and (shown := self.lie(self.kw)) is not None:
            self.feed(GridPower(shown))
            self.tick()

    def live(self, duration, every="15m"):
        step = parse_duration(every)
        for _ in range(round(parse_duration(duration) / step)):
            self.read()
            self.kwh[self.now // 900] += self.kw * step / HOUR
            self.wait(every)

    def highest(self, quarters=4):
        periods = defaultdict(float)
        for quarter, kwh in self.kwh.items():
            periods[quarter // quarters] += kwh * 4 / quarters
        return max(periods.values())

    def charge(self, kwh=14, by="07:00", device="car"):
        self.send(
            "request",
            device=device,
            id=f"{device}{self.now}",
            energy_kwh=kwh,
            target=by,
            deadline=by,
        )

    def all_on_time(self):
        return all(j.status == "completed" and j.ended_at <= j.due + 1 for j in self.jobs.values())
