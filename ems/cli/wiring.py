"""Puts the daemon and its adapters together."""

import asyncio
import signal

from adapters.homeassistant import HomeAssistant
from adapters.mqtt.link import MqttLink
from adapters.mqtt.sensors import Sensors
from adapters.mqtt.topics import Topics
from adapters.plugs import Plugs
from adapters.web import Web
from ems.daemon.daemon import Daemon
from ems.daemon.ports import Adapter
from ems.model.settings import Settings


def adapters_for(daemon: Daemon) -> list[Adapter]:
    link = MqttLink(daemon)
    adapters: list[Adapter] = [
        Plugs(daemon, link),
        Topics(daemon, link),
        Sensors(daemon, link),
        HomeAssistant(daemon, link),
        Web(daemon),
    ]
    if daemon.settings.prices:
        from adapters.prices import Prices

        adapters.append(Prices(daemon, link))
    if daemon.settings.notify:
        from adapters.notify import Notifier

        adapters.append(Notifier(daemon))
    return [*adapters, link]


async def serve(settings: Settings) -> None:
    """Run until SIGTERM or Ctrl-C."""
    daemon = Daemon(settings)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, daemon.stop)
    await daemon.run(adapters_for(daemon))
