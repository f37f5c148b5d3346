"""A small home for the real daemon, in which waiting plainly pays."""

import sys
import time
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from tests.support.broker import wait_until
from tests.support.daemon import Daemon, plug

ZONE = ZoneInfo("Europe/Berlin")
EVENING = datetime(2031, 3, 3, 18, tzinfo=ZONE)
EXTERNAL, SYSTEM = 'clock = "external"\ngamma = 0', "gamma = 0"
DISHWASHER = f"""
[devices.dishwasher]
kind = "cycle"
duration = "2h"
energy_kwh = 2
{plug("dishwasher")}
"""
CAR = f"""
[devices.car]
kind = "flexible"
power_kw = 7
energy_kwh = 14
{plug("car")}
"""


def at(hours):
    return EVENING + timedelta(hours=hours)


def rigged(fault, file):
    return [sys.executable, Path(__file__).with_name("rigged.py"), fault, file]


class Home(Daemon):
    """On the external clock, unless told otherwise."""

    def __init__(self, folder, broker, text=DISHWASHER + CAR, *, home=EXTERNAL, **options):
        super().__init__(folder, broker, text, home=home, **options)

    def tick(self, hours):
        """Twice, so that the plugs' answers to the first are in."""
        self.probe.tick(at(hours))
        self.probe.tick(at(hours))

    def send_prices(self, start=EVENING):
        """Dear for four hours, cheap for two, and dear again."""
        rows = [
            {
                "start": (start + timedelta(hours=hour)).isoformat(),
                "end": (start + timedelta(hours=hour + 1)).isoformat(),
                "price": 0.05 if hour in (4, 5) else 0.6,
            }
            for hour in range(-1, 40)
        ]
        self.probe.send("price", {"prices": rows})

    def hold(self):
        """Request the job "wash", which waits with its relay open for hour 4."""
        self.tick(0)
        self.send_prices()
        self.probe.send("request", {"device": "dishwasher", "id": "wash"})
        self.tick(0)
        assert self.probe.relays["dishwasher"] is False

    def jobs(self, device="dishwasher"):
        return self.probe.device(device)["jobs"]

    def commands(self, device="dishwasher"):
        return self.probe.heard(f"plug/{device}/set")

    def expect(self, kind, words=""):
        """Wait for an event that has these words in it."""

        def found():
            return [event for event in self.probe.events(kind) if words in str(event)]

        return wait_until(found, f"{kind} with {words!r}")[0]

    def expect_relay(self, on, device="dishwasher"):
        wait_until(lambda: self.probe.relays.get(device) is on, f"the relay to be {on}")
        wait_until(
            lambda: self.probe.heard(f"plug/{device}/state")[-1:] == self.commands(device)[-1:]
        )


class TimedHome(Home):
    """On a system clock that the test can set, or wind on. It begins at `EVENING`."""

    def __init__(self, folder, broker, text=DISHWASHER + CAR):
        self._file, self._wall, self._steady = (
            folder / "clock",
            EVENING.timestamp() - time.time(),
            0,
        )
        self.set_clock(0)
        super().__init__(folder, broker, text, home=SYSTEM, command=rigged("clock", self._file))

    def set_clock(self, hours):
        """The clock is set forward or back, and no time passes."""
        self._wall += hours * 3600
        part = self._file.with_suffix(".part")
        part.write_text(f"{self._wall} {self._steady}")
        part.replace(self._file)

    def pass_time(self, hours):
        self._steady += hours * 3600
        self.set_clock(hours)

    def tick(self, hours=None):
        """The daemon has seen all that was sent, and the clock, once it has answered this."""
        ref = str(time.monotonic_ns())
        self.probe.send("gamma", {"gamma": 0, "ref": ref})
        self.expect("updated", ref)

    def hold(self):
        self.send_prices()
        self.probe.send("request", {"device": "dishwasher", "id": "wash"})
        self.expect_relay(False)
        wait_until(self.jobs, "the job")
        self.tick()
