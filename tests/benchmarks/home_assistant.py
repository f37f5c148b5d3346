"""Checks discovery, every control and the blueprint against a real Home Assistant core.

    python3.13 -m venv /tmp/ha && /tmp/ha/bin/pip install \
        homeassistant==2025.4.4 paho-mqtt==2.1.0 PyNaCl==1.5.0
    python -m tests.benchmarks.home_assistant /tmp/ha/bin/python

It boots Home Assistant through ../shared/peers/home_assistant.py, which keeps it on loopback.
"""

import json
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

from tests.support.broker import Broker
from tests.support.daemon import Daemon, plug

ROOT = Path(__file__).parents[2]
PEER = ROOT.parent / "shared/peers/home_assistant.py"
SESSION = Path(__file__).with_name("home_assistant_session.py")
NOW = datetime.fromisoformat("2026-01-05T20:00:00+01:00")
NAMES = ("dishwasher", "washer", "dryer", "{{ 7*7 }} a/b+#", "Dishwasher")
CLUSTER = '[clusters.laundry]\ndevices = ["washer", "dryer"]\nconfirm = true\n'


def devices(names):
    keys = 'kind = "cycle"\nduration = "1h"\nenergy_kwh = 2\nrest = "off"'
    return "".join(f'[devices."{name}"]\n{keys}\n{plug(n)}\n' for n, name in enumerate(names))


def press_with_the_peer(python, daemon):
    command = [python, PEER, str(daemon.broker.port), "button.press", "button.washer_request"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    states = json.loads(result.stdout)
    assert "components.mqtt" not in result.stderr, result.stderr
    assert "unavailable" not in states.values(), states
    assert [event["device"] for event in daemon.probe.events("accepted")] == ["washer"]
    daemon.probe.send("cancel", {"device": "washer"})
    print(f"ok: {len(states)} entities discovered, and a button press made a job")


def run_the_session(python, daemon):
    """The session asks for a restart on a smaller config by printing a line."""
    command = [python, "-u", SESSION, PEER, str(daemon.broker.port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as session:
        for line in session.stdout:
            print(line, end="")
            if line.startswith("restart"):
                daemon.stop()
                daemon.configure(devices(NAMES[:3]))
                daemon.start()
    assert session.returncode == 0


def main(python):
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(Path(folder, "broker")) as broker,
        Daemon(Path(folder), broker, devices(NAMES) + CLUSTER) as daemon,
    ):
        hours = [(NOW + timedelta(hours=hour)).isoformat() for hour in range(49)]
        rows = [
            {"start": hours[hour], "end": hours[hour + 1], "price": 0.1 if hour == 1 else 0.9}
            for hour in range(48)
        ]
        daemon.probe.send("price", {"prices": rows})
        daemon.probe.tick(NOW)
        press_with_the_peer(python, daemon)
        run_the_session(python, daemon)
    print("All checks passed.")


if __name__ == "__main__":
    main(sys.argv[1])
