"""The simulated machines and the tank, each behind a metering plug with a timer of its own."""

from math import inf

from ems.model.time import HOUR

# Minutes and watts
PROGRAMMES = {
    "dishwasher": ((5, 70), (15, 2000), (45, 80), (15, 1900), (10, 40)),
    "washer": ((5, 60), (15, 2000), (10, 3), (40, 150), (10, 450)),
    "dryer": ((70, 1800), (10, 200)),
}
STANDBY_WATTS = 1.0


class Plug:
    def __init__(self, *, on, counts):
        self.on, self.counts = on, counts
        self.reachable, self.kwh = True, 0.0
        self.wanted = None  # the last setpoint, which an adapter repeats until it is confirmed
        self.reverts, self.reverts_at = False, inf


class Machine(Plug):
    """It carries on after a cut."""

    def __init__(self, name, **plug):
        super().__init__(**plug)
        self.programme, self.phases = PROGRAMMES[name], []
        self.worked = 0.0  # seconds into its programme
        self.load, self.was_seen = None, False  # the latter at work on it

    @property
    def kw(self):
        return (self.phases[0][1] if self.phases else STANDBY_WATTS) / 1000 * self.on

    @property
    def steady_for(self):
        """It reports more often as it begins, since its power is changing."""
        if not (self.on and self.phases):
            return inf
        return min(self.phases[0][0], 35 if self.worked < 70 else inf)

    def start(self, load):
        self.phases = [[60.0 * minutes, watts] for minutes, watts in self.programme]
        self.worked, self.load, self.was_seen = 0.0, load, False

    def run(self, seconds):
        if self.on and self.phases:
            self.worked += seconds
            self.phases[0][0] -= seconds
            self.phases = [phase for phase in self.phases if phase[0] > 1e-3]


class Tank(Plug):
    degrees, steady_for = 52.0, inf
    drawn_off = 0.0  # degrees an hour
    by_hand_until = 0.0
    _satisfied = False  # its own thermostat

    @property
    def kw(self):
        return 2.0 * (self.on and not self._satisfied)

    def run(self, seconds):
        loss = 0.012 * (self.degrees - 15) + self.drawn_off * (self.degrees > 20)
        self.degrees += (4.5 * self.kw - loss) * seconds / HOUR
        self._satisfied = self.degrees > (65 if self._satisfied else 70)
