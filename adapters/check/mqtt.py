"""The part of a check that is about the broker and the plugs on it."""

from collections.abc import Iterator

from adapters.check.finding import Finding, daemon
from adapters.mqtt.client import open_bus
from adapters.mqtt.topics import ONLINE, status_topic
from adapters.plugs import retained
from adapters.plugs.inspection import Inspection, inspect
from adapters.plugs.kinds import DRIVERS
from ems.daemon.ports import Message
from ems.model.errors import reason_for
from ems.model.messages import COMMANDS
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.settings.devices import Device


async def check_mqtt(settings: Settings) -> list[Finding]:
    if not settings.needs_broker:
        return [Finding("ok", "broker", Reason("check.no_broker_needed"))]
    prefix, ours = settings.mqtt.prefix, retained.RetainedCommands()
    status: list[Message] = []
    try:
        async with open_bus(settings.mqtt) as bus:
            bus.subscribe(status_topic(prefix), status.append)
            for command in COMMANDS:
                bus.subscribe(f"{prefix}/{command}", ours.see)
            relays = {n: d.plug for n, d in settings.devices.items() if d.plug.kind in DRIVERS}
            plugs = await inspect(relays, bus)
    except ConnectionError as error:
        return [Finding("FAIL", "broker", Reason("check.no_broker", cause=reason_for(error)))]
    return [
        Finding("ok", "broker", Reason("check.connected", address=settings.mqtt.address)),
        daemon(running=bool(status) and status[-1].payload == ONLINE),
        *(_plug(name, settings.devices[name], plug) for name, plug in plugs.items()),
        *_shared_relays(plugs),
        *_retained(plugs, ours.topics),
    ]


def _plug(name: str, device: Device, plug: Inspection) -> Finding:
    where = Reason("check.plug", kind=device.plug.kind, address=plug.driver.address)
    if problem := _problem(plug, where, retains=device.plug.kind == "esphome"):
        return Finding("FAIL", name, problem)
    if not plug.driver.quirks.reports_state:
        return Finding("note", name, Reason("check.plug_unconfirmed", plug=where))
    if plug.on is None:
        return Finding("note", name, Reason("check.plug_unheard", plug=where))
    state = Reason("check.on" if plug.on else "check.off")
    if plug.watts is not None:
        state = Reason("check.at_watts", state=state, watts=round(plug.watts))
    elif device.plug.meters:
        state = Reason("check.no_watts", state=state)
    why = Reason("check.plug_is" if plug.live else "check.plug_was", plug=where, state=state)
    why += Reason("check.timer" if plug.has_timer(device.rest == "off") else "check.no_timer")
    if plug.unreadable:
        return Finding("note", name, why + Reason("check.unreadable", detail=plug.unreadable))
    return Finding("ok", name, why)


def _problem(plug: Inspection, where: Reason, *, retains: bool) -> Reason | None:
    if plug.offline:
        return Reason("check.plug_offline", plug=where)
    if plug.refusal:
        return Reason("check.plug_refuses", plug=where, detail=plug.refusal)
    if plug.tripped:
        return Reason("check.plug_tripped", plug=where, detail=plug.tripped)
    if plug.on is None and plug.unreadable:
        return Reason("check.plug_unreadable", plug=where, detail=plug.unreadable)
    if plug.silent or (retains and plug.on is None):
        return Reason("check.plug_silent", plug=where)
    return None


def _shared_relays(plugs: dict[str, Inspection]) -> Iterator[Finding]:
    owners: dict[object, str] = {}
    for name, plug in plugs.items():
        if (owner := owners.setdefault(tuple(plug.driver.switch(True)), name)) != name:
            yield Finding("FAIL", name, Reason("check.shared_relay", owner=owner))


def _retained(plugs: dict[str, Inspection], ours: list[str]) -> Iterator[Finding]:
    theirs = sorted({topic for plug in plugs.values() for topic in plug.retained.topics})
    for topic in theirs:
        if warning := retained.warning([topic]):
            yield Finding("FAIL", "retained", warning)
    for topic in ours:
        yield Finding("note", "retained", Reason("check.retained_ignored", topic=topic))
    if not theirs and not ours:
        yield Finding("ok", "retained", Reason("check.nothing_retained"))
