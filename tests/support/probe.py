"""An MQTT client for tests, which records everything that it hears."""

import json
import socket
from itertools import count

import paho.mqtt.client as mqtt

from tests.support.broker import wait_until


class Probe:
    """With `plugs`, it also answers `plug/NAME/set` on `plug/NAME/state`, as a plug does."""

    def __init__(self, broker, *, plugs=True, prefix="ems"):
        self.prefix, self.plugs = prefix, plugs
        self.messages, self.relays = [], {}
        self._seq, self._subscribed = count(1), False
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda client, *_: client.subscribe("#", 1)
        self.client.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        self.client.on_message = self._hear
        self.client.reconnect_delay_set(0.05, 0.2)
        self.client.max_inflight_messages_set(0)
        self.client.connect("127.0.0.1", broker.port)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.loop_start()
        wait_until(lambda: self._subscribed, "the probe's subscription")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, topic, payload, retain=False):
        body = payload if isinstance(payload, bytes | str) else json.dumps(payload)
        self.client.publish(topic, body, qos=1, retain=retain)

    def send(self, kind, payload, retain=False):
        self.publish(f"{self.prefix}/{kind}", payload, retain)

    def tick(self, now):
        """Move the external clock to an ISO time or a datetime, and wait for its effects."""
        seq = f"{id(self)}-{next(self._seq)}"
        self.send("clock", {"now": now if isinstance(now, str) else now.isoformat(), "seq": seq})
        done = f"{self.prefix}/clock/done"
        wait_until(lambda: any(seq + '"' in text for text in self.heard(done)[-3:]), done)

    def heard(self, topic):
        return [text for name, text in list(self.messages) if name == topic]

    def events(self, kind=None):
        events = [json.loads(text) for text in self.heard(f"{self.prefix}/event")]
        return [event for event in events if kind in (None, event["type"])]

    def device(self, name):
        return json.loads(wait_until(lambda: self.heard(f"{self.prefix}/device/{name}"), name)[-1])

    @property
    def online(self):
        return self.heard(f"{self.prefix}/status")[-1:] == ["online"]

    def _hear(self, _client, _data, message):
        text = message.payload.decode(errors="replace")
        match message.topic.split("/"):
            case ["plug", name, "set"] if self.plugs:
                self.publish(f"plug/{name}/state", text, retain=True)
                self.relays[name] = text == "ON"
        self.messages.append((message.topic, text))
