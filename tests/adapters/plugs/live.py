"""Simulated plugs that answer in the background, and the real `ems` command."""

import os
import subprocess
import sys
import threading

import paho.mqtt.client as mqtt

from adapters.mqtt.routes import matches
from ems.daemon.ports import Message


class LivePlugs:
    """A network for simulated plugs. Hold `lock` while you touch one."""

    def __init__(self, broker, login=None):
        self.lock, self._routes = threading.RLock(), []
        self._client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        if login:
            self._client.username_pw_set(*login)
        self._client.on_message = self._deliver
        self._client.connect("127.0.0.1", broker.port)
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
                if matches(topics, message.topic):
                    handler(Message(message.topic, message.payload, bool(message.retain)))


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
