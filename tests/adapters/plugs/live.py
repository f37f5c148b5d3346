"""Simulated plugs that answer in the background, and the real `ems` command."""

import os
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from datetime import datetime, timedelta

import paho.mqtt.client as mqtt
from paho.mqtt.client import topic_matches_sub

from ems.cli.init.draft import toml
from ems.daemon.ports import Message
from tests.support.daemon import Daemon

EVENING = datetime.fromisoformat("2026-01-12T18:00+01:00")


class LivePlugs:
    """A network for simulated plugs. Hold `lock` while you touch one."""

    def __init__(self, broker, login=None):
        self.lock, self._routes = threading.RLock(), []
        self._client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        if login:
            self._client.username_pw_set(*login)
        self._client.on_message = self._deliver
        self._client.connect("127.0.0.1", broker.port)
        self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.loop_start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def add(self, firmware, name, **options):
        with self.lock:
            plug = firmware(self, name, **options)
            plug.connect()
        self.flush()
        return plug

    def flush(self):
        self._client.publish("live/flush", qos=1).wait_for_publish(30)

    def subscribe(self, topics, handler):
        self._routes.append((topics, handler))
        self._client.subscribe(topics)

    def publish(self, topic, payload, *, retain=False):
        self._client.publish(topic, payload, retain=retain)

    def _deliver(self, _client, _data, message):
        with self.lock:
            for topics, handler in self._routes:
                if topic_matches_sub(topics, message.topic):
                    handler(Message(message.topic, message.payload, bool(message.retain)))


class Home:
    """The real daemon on the external clock, with one appliance called `it` on a simulated plug."""

    def __init__(self, daemon, live, plug):
        self.daemon, self.probe, self.live, self.plug = daemon, daemon.probe, live, plug
        self.relay, self.now = plug.relays[0], EVENING
        hours = [EVENING + timedelta(hours=n) for n in range(-1, 30)]
        prices = [
            {
                "start": hour.isoformat(),
                "end": (hour + timedelta(hours=1)).isoformat(),
                "price": 0.05 if hour.hour >= 21 or hour.hour < 6 else 0.90,
            }
            for hour in hours
        ]
        self.probe.send("price", {"prices": prices})
        self.pass_time(0)

    def do(self, action, *arguments):
        with self.live.lock:
            action(*arguments)
        self.pass_time(0)

    def pass_time(self, seconds, step=None):
        """The plug reports after each step. Its timers run on the daemon's real time, so stand."""
        for _ in range(seconds // step if step else 1):
            self.now += timedelta(seconds=step or seconds)
            self.live.flush()
            self.probe.tick(self.now)
            self.live.flush()
            if seconds:
                with self.live.lock:
                    self.relay.kwh += self.relay.watts * (step or seconds) / 3.6e6
                    self.plug.report()
        self.live.flush()
        self.probe.tick(self.now)
        self.live.flush()

    def press_start(self):
        """The drain pump runs first."""
        for watts in (40, 55, 40):
            self.do(self.plug.set_load, watts)
            self.pass_time(20, step=10)

    def kinds(self):
        return [event["type"] for event in self.probe.events() if event.get("device") == "it"]


@contextmanager
def open_home(folder, broker, firmware, keys="", appliance="dishwasher"):
    with LivePlugs(broker) as live:
        plug = live.add(firmware, "kitchen", on=True)
        text = f'[devices.it]\nappliance = "{appliance}"\nplug = {toml(plug.settings())}\n{keys}'
        with Daemon(folder, broker, text) as daemon:
            yield Home(daemon, live, plug)


def ems(folder, *arguments, typed="", **environment):
    result = subprocess.run(
        [sys.executable, "-m", "ems", *arguments],
        cwd=folder,
        input=typed,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert "Traceback" not in result.stderr, result.stderr
    return result
