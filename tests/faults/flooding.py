"""A thousand messages a second at the real daemon, while short jobs must start and end on time."""

import json
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import cycle
from pathlib import Path

from tests.faults.home import CAR, SYSTEM, Home
from tests.support.broker import wait_until
from tests.support.daemon import plug

RATE = 1000
EVERY = 3  # seconds between jobs, each of which is due to run for one
HOME = f"""
[meter]
topic = "meter"
[devices.pump]
kind = "cycle"
duration = "1s"
window = "0s"
rest = "off"
{plug("pump")}
{CAR.replace(" }", ', power_topic = "plug/car/power" }')}
"""
# Each is a topic, its QoS, and a payload for the message's number.
FLOODS = {
    "readings": [("meter", 0, str), ("plug/car/power", 0, str)],
    "requests": [("ems/request", 1, lambda _: '{"device": "car"}')],
    "rubbish": [("ems/cancel", 1, lambda n: f"not json {n}")],
    "prices": [("ems/price", 1, lambda n: f"0.{n % 90 + 10}")],
}
FLOODS["mixed"] = [stream for streams in FLOODS.values() for stream in streams]


@dataclass
class Result:
    sent: int
    jobs: int
    lateness: list[float]  # of each switch of the pump, in seconds
    before_mib: float
    peak_mib: float


def _mib(home, key):
    status = Path(f"/proc/{home.process.pid}/status").read_text()
    return int(status.split(f"{key}:")[1].split()[0]) / 1024


def flood(folder, broker, kind, seconds):
    with Home(folder, broker, HOME, home=SYSTEM) as home:
        client, switches, due = home.probe.client, [], []

        def obey(_client, _data, message):
            home.probe.publish("plug/pump/state", message.payload, retain=True)
            if (message.payload == b"ON") == (len(switches) % 2 == 0):
                switches.append(time.time())

        home.expect_relay(False, "pump")
        client.message_callback_add("plug/pump/set", obey)
        client.subscribe([("plug/+/set", 1), ("ems/status", 1)])
        client.unsubscribe("#")  # the probe need not hear the flood
        before, began = _mib(home, "VmRSS"), time.monotonic()
        for number, (topic, qos, payload) in zip(range(seconds * RATE), cycle(FLOODS[kind])):
            time.sleep(max(began + number / RATE - time.monotonic(), 0))
            client.publish(topic, payload(number), qos)
            if number % (EVERY * RATE) == RATE // 2:
                start = time.time() + 1
                earliest = datetime.fromtimestamp(start, UTC).isoformat()
                home.probe.send("request", json.dumps({"device": "pump", "earliest": earliest}))
                due += [start, start + 1]
        wait_until(lambda: len(switches) >= len(due), "every job to run")
        assert home.probe.heard("ems/status")[-1] == "online"
        assert "Traceback" not in home.log, home.log[home.log.find("Traceback") :][:3000]
        lateness = [actual - planned for actual, planned in zip(switches, due, strict=True)]
        return Result(seconds * RATE, len(due) // 2, lateness, before, _mib(home, "VmHWM"))
