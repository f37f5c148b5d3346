"""One connection to the broker. No other module touches aiomqtt, or the paho client inside it.

aiomqtt acknowledges a message before anyone has stored it, and waits for each publish. So it makes
the connection and keeps it alive, and messages pass through paho's public callbacks. Two private
names are used, and a test watches each: aiomqtt's `_client`, and paho's `_sock_close`.
"""

import asyncio
import secrets
import socket
import ssl
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NoReturn

import aiomqtt
from paho.mqtt.client import ConnectFlags, MQTTMessage

from adapters.mqtt.failures import BrokerError, cannot_connect
from ems.daemon.ports import Message
from ems.model.reasons import Reason
from ems.model.settings.mqtt import Mqtt

TIMEOUT = 10.0  # seconds, for any answer of the broker's
KEEPALIVE = 30
MAX_UNCONFIRMED, MAX_UNCONFIRMED_BYTES = 5000, 16 * 1024 * 1024
_READ_AT_ONCE = 100  # messages, so that a burst is stored in one transaction


@dataclass(frozen=True, slots=True)
class Delivery:
    message: Message
    packet: int | None  # the id to acknowledge; None at QoS 0
    repeat: bool = False  # the broker has tried to deliver it before


class Connection:
    """Used once: `open`, then `close`. Every failure is a `BrokerError` with a plain cause."""

    def __init__(
        self,
        settings: Mqtt,
        receive: Callable[[Delivery], None],
        *,
        session: str | None = None,
        will: Message | None = None,
    ) -> None:
        """With a `session`, the broker keeps subscriptions and QoS 1 messages under that name."""
        username, password = settings.login
        self._aiomqtt = aiomqtt.Client(
            settings.host,
            settings.port,
            username=username,
            password=password,
            identifier=session or f"ems-cli-{secrets.token_hex(6)}",
            clean_session=session is None,
            will=aiomqtt.Will(will.topic, will.payload, 1, will.retained) if will else None,
            tls_context=_tls_context(settings) if settings.tls else None,
            keepalive=KEEPALIVE,
            timeout=TIMEOUT,
            max_inflight_messages=0,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._client = self._aiomqtt._client
        self._client.manual_ack_set(True)
        self._aiomqtt_on_connect: Any = self._client.on_connect
        self._client.on_connect, self._client.on_disconnect = self._on_connect, self._on_disconnect
        self._client.on_message, self._client.on_publish = self._on_message, self._on_publish
        self._client.on_subscribe = self._on_subscribe
        self._client.on_unsubscribe = self._on_unsubscribe
        self._loop = asyncio.get_running_loop()
        self._opening: asyncio.Timeout | None = None  # it expires only if the broker hangs up
        self._client.disable_logger()  # its errors reach the log as our causes
        self._settings, self._receive = settings, receive
        self._arrived: list[Delivery] = []
        self._reading = True
        self._unconfirmed: dict[int, int] = {}  # bytes, by packet id
        self._unconfirmed_bytes = 0
        self._subscribing: dict[int, list[str]] = {}
        self._settled = asyncio.Event()
        self._lost = asyncio.Event()
        self._cause = Reason("mqtt.closed")
        self.resumed = False  # the broker still had our session
        self.refused: list[str] = []  # filters that the broker does not let us read

    @property
    def alive(self) -> bool:
        return not self._lost.is_set()

    async def open(self) -> None:
        try:
            await self._connect()
        except (aiomqtt.MqttError, TimeoutError) as error:
            self.close()
            raise cannot_connect(error, self._settings) from None
        except asyncio.CancelledError:
            self.close()
            raise
        # From here on all is on the loop's thread, and need not go by way of its wake-up pipe.
        self._client.on_socket_register_write = self._want_write
        self._watch()

    def close(self, *, politely: bool = False) -> None:
        """Unless it is done politely, the broker publishes the will."""
        if politely and self.alive:
            self._client.disconnect()
            self._client.loop_write()
        self._client._sock_close()
        self._lost.set()
        self._settled.set()

    def listen(self, filters: dict[str, int]) -> None:
        """Subscribe, each filter at its QoS."""
        if filters and (packet := self._client.subscribe(list(filters.items()))[1]):
            self._subscribing[packet] = list(filters)
            self._expect(packet, 0)

    def ignore(self, filters: Iterable[str]) -> None:
        if (topics := list(filters)) and (packet := self._client.unsubscribe(topics)[1]):
            self._expect(packet, 0)

    def send(self, topic: str, payload: str | bytes, *, retain: bool = False, qos: int = 1) -> None:
        """Publish without waiting. A broker that falls too far behind counts as lost."""
        if (
            len(self._unconfirmed) >= MAX_UNCONFIRMED
            or self._unconfirmed_bytes >= MAX_UNCONFIRMED_BYTES
        ):
            self._fail(Reason("mqtt.too_slow"))
        if self.alive:
            self._expect(self._client.publish(topic, payload, qos, retain).mid, len(payload))

    def acknowledge(self, packet: int) -> None:
        if self.alive:
            self._client.ack(packet, 1)

    def set_reading(self, reading: bool) -> None:
        """While we do not read, messages wait in the broker."""
        if reading != self._reading:
            self._reading = reading
            self._watch()

    async def flush(self, seconds: float = TIMEOUT) -> None:
        """Wait until the broker has confirmed every publish and subscription."""
        try:
            async with asyncio.timeout(seconds):
                while self._unconfirmed and self.alive:
                    self._settled.clear()
                    await self._settled.wait()
        except TimeoutError:
            self._fail(Reason("mqtt.no_answer"))
        if not self.alive:
            await self.until_lost()

    async def until_lost(self) -> NoReturn:
        await self._lost.wait()
        raise BrokerError(Reason("mqtt.lost", address=self._settings.address, cause=self._cause))

    async def _connect(self) -> None:
        task = asyncio.current_task()
        cancellations = task.cancelling() if task else 0
        try:
            async with asyncio.timeout(None) as self._opening:
                await self._aiomqtt.__aenter__()
        finally:
            self._opening = None
            # Python 3.11's `wait_for` may swallow a cancellation.
            if task and task.cancelling() > cancellations:
                raise asyncio.CancelledError

    def _fail(self, cause: Reason) -> None:
        if self.alive:
            self._cause = cause
            self.close()

    def _expect(self, packet: int, size: int) -> None:
        self._unconfirmed[packet] = size
        self._unconfirmed_bytes += size

    def _confirm(self, packet: int) -> None:
        self._unconfirmed_bytes -= self._unconfirmed.pop(packet, 0)
        if not self._unconfirmed:
            self._settled.set()

    def _watch(self) -> None:
        if (sock := self._client.socket()) and self._reading:
            self._loop.add_reader(sock.fileno(), self._read)
            self._loop.call_soon(self._read)
        elif sock:
            self._loop.remove_reader(sock.fileno())

    def _read(self) -> None:
        """Handlers run outside paho's callbacks, which hold a lock that closing needs."""
        for _ in range(_READ_AT_ONCE):
            if not self._reading:
                return
            try:
                self._client.loop_read()
            except Exception as error:  # paho raises all sorts on a packet that it cannot read
                self._fail(Reason("mqtt.unreadable", error=type(error).__name__))
            arrived, self._arrived = self._arrived, []
            for delivery in arrived:
                self._receive(delivery)
            if not arrived:
                break
        if isinstance(sock := self._client.socket(), ssl.SSLSocket) and sock.pending():
            self._loop.call_soon(self._read)  # TLS holds bytes that the socket no longer shows

    def _want_write(self, _client: object, _data: object, sock: Any) -> None:
        self._loop.add_writer(sock.fileno(), self._client.loop_write)

    # paho's callbacks

    def _on_connect(self, client: Any, userdata: Any, flags: ConnectFlags, *rest: Any) -> None:
        self.resumed = flags.session_present
        self._aiomqtt_on_connect(client, userdata, flags, *rest)

    def _on_disconnect(self, *arguments: Any) -> None:
        if self._opening and not self._opening.expired():  # aiomqtt would wait for its time-out
            self._opening.reschedule(0)
        if arguments[3] == "Keep alive timeout":
            self._cause = Reason("mqtt.no_answer")
        self._lost.set()
        self._settled.set()

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        content = Message(message.topic, bytes(message.payload), bool(message.retain))
        packet = message.mid if message.qos else None
        self._arrived.append(Delivery(content, packet, bool(message.dup)))

    def _on_subscribe(self, *arguments: Any) -> None:
        _, _, packet, answers, _ = arguments
        asked = zip(self._subscribing.pop(packet, []), answers, strict=False)
        self.refused += [topics for topics, answer in asked if answer.is_failure]
        self._confirm(packet)

    def _on_publish(self, *arguments: Any) -> None:
        self._confirm(arguments[2])

    def _on_unsubscribe(self, *arguments: Any) -> None:
        self._confirm(arguments[2])


def _tls_context(settings: Mqtt) -> ssl.SSLContext:
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.ca_file:  # home-made authorities lack extensions that Python 3.13 asks for
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if settings.cert_file:
            key = "cert_file and key_file"
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        raise BrokerError(Reason("mqtt.bad_pem", key=key, error=error.strerror)) from None
    return context
