"""The daemon's standing connection to the broker, which every adapter shares."""

import asyncio
import json
import logging
import random
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from adapters.mqtt.connection import Connection, Delivery
from adapters.mqtt.deduplication import Deduplication
from adapters.mqtt.failures import BrokerError
from adapters.mqtt.queue import MessageQueue
from adapters.mqtt.routes import Handler, Routes
from adapters.mqtt.topics import OFFLINE, ONLINE, status_topic
from ems.daemon.ports import Hub, Message
from ems.model.effects import Effect
from ems.model.errors import quoted
from ems.model.events import Trouble, Unusable
from ems.model.messages import COMMANDS
from ems.model.reasons import Reason
from ems.words import Words

log = logging.getLogger(__name__)

FIRST_RETRY, LAST_RETRY = 0.25, 10.0  # seconds; the wait doubles from one to the other
MAX_BACKLOG = 100  # events in the daemon's queue, past which messages wait here
SHUTDOWN_TIMEOUT = 2.0  # seconds that the last messages get at shutdown
_FLOOD_REPORTS = 10.0  # seconds between them
_SUBSCRIPTIONS = "mqtt.subscriptions"


class MqttLink:
    """Both a `Bus` and an `Adapter`. It acknowledges a message only once that is stored."""

    def __init__(self, hub: Hub) -> None:
        self._hub, self._settings = hub, hub.settings.mqtt
        self._status = status_topic(self._settings.prefix)
        self._routes = Routes()
        self._seen = Deduplication(hub)
        self._callbacks: list[Callable[[], None]] = []
        self._not_yet_called: list[Callable[[], None]] = []  # since this connection began
        self._unheard: set[str] = set()  # filters for which a handler has had nothing retained yet
        self._subscribed: set[str] = set()
        self._connection: Connection | None = None  # once it is subscribed
        self._queue = MessageQueue()
        self._retry: asyncio.TimerHandle | None = None
        self._unstored = 0
        self._stopping = False
        self._trouble: Reason | None = None
        self._next_flood_report = 0.0

    @property
    def connected(self) -> bool:
        return self._connection is not None and self._connection.alive

    def subscribe(self, topics: str, handler: Handler, *, qos: int = 0) -> None:
        self._routes.add(topics, handler, min(qos, 1))
        self._unheard.add(topics)
        self._catch_up_soon()

    def publish(self, topic: str, payload: str | bytes, *, retain: bool = False) -> None:
        if self._connection:
            self._connection.send(topic, payload, retain=retain)

    def on_connect(self, callback: Callable[[], None]) -> None:
        self._callbacks.append(callback)
        self._not_yet_called.append(callback)
        self._catch_up_soon()

    def share(self) -> "SharedBus":
        """The bus for one adapter, which may leave while the connection stays."""
        return SharedBus(self)

    def withdraw(
        self, routes: list[tuple[str, Handler]], callbacks: list[Callable[[], None]]
    ) -> None:
        for topics, handler in routes:
            self._routes.remove(topics, handler)
        self._callbacks = [callback for callback in self._callbacks if callback not in callbacks]
        self._not_yet_called = [
            callback for callback in self._not_yet_called if callback not in callbacks
        ]
        self._catch_up_soon()

    def handle(self, effect: Effect) -> None:
        """Other adapters turn effects into messages."""

    async def run(self) -> None:
        wait = FIRST_RETRY
        while True:
            began = time.monotonic()
            try:
                await self._serve()
            except BrokerError as error:
                self._report(error.reason)
            if time.monotonic() - began > 3 * LAST_RETRY:
                wait = FIRST_RETRY
            await asyncio.sleep(wait * random.uniform(0.5, 1))
            wait = min(2 * wait, LAST_RETRY)

    async def _serve(self) -> None:
        """One connection, from its start to its loss."""
        connection = Connection(
            self._settings,
            self._receive,
            session=self._settings.client_id or f"ems-{self._settings.prefix}",
            will=Message(self._status, OFFLINE, retained=True),
        )
        try:
            await connection.open()
            await self._subscribe(connection)
            self._go_online(connection)
            await connection.until_lost()
        except asyncio.CancelledError:
            await self._go_offline()
            raise
        finally:
            connection.close()
            # The broker sends again what was not acknowledged.
            self._connection, self._queue = None, MessageQueue()

    async def _subscribe(self, connection: Connection) -> None:
        if not connection.resumed:
            self._seen.clear()
        self._unheard = set(self._routes.qos)
        self._update_subscriptions(connection)
        await connection.flush()

    def _update_subscriptions(self, connection: Connection) -> None:
        # The session still holds the subscriptions of plugs that have left the settings.
        before, wanted = json.loads(self._hub.recall(_SUBSCRIPTIONS) or "[]"), self._routes.qos
        connection.ignore(topics for topics in before if topics not in wanted)
        connection.listen(
            {topics: qos for topics, qos in wanted.items() if topics in self._unheard}
        )
        self._unheard, self._subscribed = set(), set(wanted)
        if before != sorted(wanted):
            self._hub.remember(_SUBSCRIPTIONS, json.dumps(sorted(wanted)))

    def _catch_up_soon(self) -> None:
        if self._connection:
            asyncio.get_running_loop().call_soon(self._catch_up)

    def _catch_up(self) -> None:
        """Serve the adapters that have come or gone since the connection began."""
        if not self._connection or self._stopping:
            return
        if self._unheard or self._subscribed != self._routes.qos.keys():
            self._update_subscriptions(self._connection)
        callbacks, self._not_yet_called = self._not_yet_called, []
        for callback in callbacks:
            try:
                callback()
            except Exception:
                log.exception("an adapter failed on connecting")

    def _go_online(self, connection: Connection) -> None:
        self._connection = connection
        log.info("connected to the MQTT broker at %s", self._settings.address)
        refused = ", ".join(connection.refused)
        self._report(Reason("mqtt.refused_topics", topics=refused) if refused else None)
        self._not_yet_called = list(self._callbacks)
        self._catch_up()
        self._pump()
        self.publish(self._status, ONLINE, retain=True)

    async def _go_offline(self) -> None:
        self._stopping = True
        if connection := self._connection:
            connection.set_reading(True)
            await asyncio.sleep(0)  # adapters that are cancelled along with us may have last words
            self.publish(self._status, OFFLINE, retain=True)
            with suppress(ConnectionError):
                await connection.flush(SHUTDOWN_TIMEOUT)
            connection.close(politely=True)

    def _report(self, trouble: Reason | None) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            self._hub.post(Trouble("mqtt", trouble))
            if trouble:
                log.warning("%s", Words().say(trouble))

    def _receive(self, delivery: Delivery) -> None:
        if self._stopping:
            return
        if dropped := self._queue.put(delivery):
            self._report_flood(dropped.message.topic)
        self._pump()

    def _pump(self) -> None:
        """Pass messages on as fast as the daemon takes them."""
        if not (connection := self._connection) or self._stopping:
            return
        while self._queue and self._hub.backlog < MAX_BACKLOG:
            self._deliver(self._queue.take(), connection)
        connection.set_reading(not self._queue.full)
        if self._queue and not self._retry:
            self._retry = asyncio.get_running_loop().call_later(0.002, self._pump_again)

    def _pump_again(self) -> None:
        self._retry = None
        self._pump()

    def _deliver(self, delivery: Delivery, connection: Connection) -> None:
        command, backlog = self._is_command(delivery.message), self._hub.backlog
        if not (known := command and delivery in self._seen):
            self._routes.deliver(delivery.message)
        posted = self._hub.backlog > backlog
        if command and posted:
            self._seen.add(delivery)
        if delivery.packet is None:
            return
        if posted or known or self._unstored:
            self._unstored += 1
            self._hub.after_stored(partial(self._stored, connection, delivery.packet))
        else:  # there is nothing to store, and no earlier message to overtake
            connection.acknowledge(delivery.packet)

    def _stored(self, connection: Connection, packet: int) -> None:
        self._unstored -= 1
        connection.acknowledge(packet)

    def _is_command(self, message: Message) -> bool:
        """Clocks, prices and readings may come twice, so they need not be recognised."""
        ours = message.topic.startswith(f"{self._settings.prefix}/")
        return ours and not message.retained and message.topic.rpartition("/")[2] in COMMANDS

    def _report_flood(self, topic: str) -> None:
        if (now := time.monotonic()) < self._next_flood_report:
            return
        self._next_flood_report = now + _FLOOD_REPORTS
        reason = (
            f"a flood on {quoted(topic)}: too many messages at QoS 0, so the oldest are dropped"
        )
        log.warning("%s", reason)
        self._hub.post(Unusable(reason=reason))


class SharedBus:
    """One adapter's `Bus`. Closing it ends that adapter's subscriptions."""

    def __init__(self, link: MqttLink) -> None:
        self._link = link
        self._routes: list[tuple[str, Handler]] = []
        self._callbacks: list[Callable[[], None]] = []

    @property
    def connected(self) -> bool:
        return self._link.connected

    def subscribe(self, topics: str, handler: Handler, *, qos: int = 0) -> None:
        self._routes.append((topics, handler))
        self._link.subscribe(topics, handler, qos=qos)

    def publish(self, topic: str, payload: str | bytes, *, retain: bool = False) -> None:
        self._link.publish(topic, payload, retain=retain)

    def on_connect(self, callback: Callable[[], None]) -> None:
        self._callbacks.append(callback)
        self._link.on_connect(callback)

    def close(self) -> None:
        self._link.withdraw(self._routes, self._callbacks)
