"""A family's home on the real daemon, with one device of each kind, and plugs that report."""

from contextlib import contextmanager
from datetime import datetime, timedelta

from tests.support.broker import listening, wait_until
from tests.support.daemon import Daemon

EVENING = datetime.fromisoformat("2026-03-10T18:00:00+01:00")
QUARTER = timedelta(minutes=15)


def plug(name, more=""):
    topics = {"command": "set", "state": "state", "power": "watts", "availability": "link"}
    keys = ", ".join(f'{key}_topic = "plug/{name}/{level}"' for key, level in topics.items())
    return f'plug = {{ kind = "mqtt", {keys}{more} }}'


HOME = f"""
[tariff]
grid_fee = 0.1
vat_percent = 19
[devices.dishwasher]
name = "Spülmaschine"
appliance = "dishwasher"
{plug("dishwasher")}
[devices.boiler]
kind = "flexible"
appliance = "water-heater"
temperature = {{ topic = "boiler/degrees", min = 45, max = 60, hygiene = 65, timeout = "7d" }}
{plug("boiler")}
[devices.car]
appliance = "car"
power_kw = 7.2
ready_by = {{ weekdays = "07:00", weekends = "10:00" }}
{plug("car", ', connected_topic = "plug/car/cable"')}
[devices.washer]
appliance = "washer"
plug = {{ kind = "shelly", topic = "cellar" }}
"""


class Family:
    """Power is cheap from 01:00 to 04:00, and dearest from 18:00 to 20:00."""

    def __init__(self, daemon):
        self.daemon, self.probe, self.url, self.now = daemon, daemon.probe, daemon.url, EVENING
        self.draws = {"dishwasher": 0, "boiler": 2000, "car": 7200}  # W, while each has power
        self.degrees = 55
        self.probe.tick(EVENING)
        hours = [EVENING + timedelta(hours=n) for n in range(-6, 200)]
        by_hour = {1: 0.02, 2: 0.01, 3: 0.03, 18: 0.24, 19: 0.24}
        rows = [
            {
                "start": start.isoformat(),
                "end": (start + 4 * QUARTER).isoformat(),
                "price": by_hour.get(start.hour, 0.12 + start.hour / 500),
            }
            for start in hours
        ]
        self.probe.send("price", {"prices": rows})
        self.probe.publish("plug/car/cable", "OFF")
        self.decide()

    def decide(self):
        """On the external clock, what was sent is acted on at the next tick."""
        self.probe.tick(self.now)
        for name, watts in self.draws.items():
            self.probe.publish(f"plug/{name}/watts", watts if self.probe.relays.get(name) else 0)
        self.probe.publish("boiler/degrees", self.degrees)
        self.probe.tick(self.now)

    def live(self, quarters):
        for _ in range(quarters):
            self.now += QUARTER
            self.degrees += 2 if self.probe.relays.get("boiler") else -0.1
            self.decide()

    def job(self, device):
        return self.probe.device(device)["jobs"][0]


@contextmanager
def family(folder, broker, home=""):
    with Daemon(folder, broker, HOME, home=f'clock = "external"\n{home}') as daemon:
        wait_until(lambda: listening(daemon.web_port), "the page")
        yield Family(daemon)
