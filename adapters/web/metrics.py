"""The home in Prometheus's text format."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import get_args

from ems.daemon.ports import Hub
from ems.model.views import DeviceState, HomeView

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# Money can fall as well as rise, with negative prices, so only names in `_total` are counters.
HELP = {
    "healthy": "1 while /healthz answers 200.",
    "queued_events": "Events that wait for the controller.",
    "paused": "1 while the whole home is paused.",
    "gamma": "What the household would pay to avoid one 1-star job.",
    "warnings": "Standing warnings about the home and its devices.",
    "price": "What a kWh costs now.",
    "price_estimated": "1 if the present price is an estimate.",
    "grid_power_watts": "Power drawn from the grid.",
    "power_limit_watts": "The power cap in force.",
    "device_state": "1 for the state that the device is in.",
    "device_relay": "1 while the relay is on.",
    "device_open_jobs": "Jobs that wait or run.",
    "device_warnings": "Standing warnings about the device.",
    "device_next_start_timestamp_seconds": "The planned start.",
    "device_temperature_degrees": "The sensor's last reading.",
    "device_jobs_total": "Settled jobs.",
    "device_energy_kwh_total": "Energy of settled jobs.",
    "device_cost": "Cost of settled jobs, in the home's currency.",
    "device_saving": "Saving of settled jobs, in the home's currency.",
}

Sample = tuple[str, dict[str, str], float | None]


async def exposition(hub: Hub) -> str:
    home = await hub.overview()
    sums = {device: asdict(total) for device, total in (await hub.sums()).items()}
    samples = [*_of_home(hub, home), *_of_devices(home, sums)]
    lines = []
    for name, meaning in HELP.items():
        kind = "counter" if name.endswith("_total") else "gauge"
        lines += [f"# HELP ems_{name} {meaning}", f"# TYPE ems_{name} {kind}"]
        lines += [
            f"ems_{name}{_labels(labels)} {float(value)!r}"
            for family, labels, value in samples
            if family == name and value is not None
        ]
    return "\n".join(lines) + "\n"


def _of_home(hub: Hub, home: HomeView) -> Iterator[Sample]:
    yield "healthy", {}, hub.problem is None
    yield "queued_events", {}, hub.backlog
    yield "paused", {}, home.paused
    yield "gamma", {}, home.gamma
    yield "warnings", {}, len(home.warnings) + sum(len(each.warnings) for each in home.devices)
    yield "grid_power_watts", {}, home.grid_kw and home.grid_kw * 1000
    yield "power_limit_watts", {}, home.power_limit_kw and home.power_limit_kw * 1000
    for slot in home.prices:
        # Timestamps, because datetimes of one zone compare by the wall clock, which repeats.
        if home.now and slot.start.timestamp() <= home.now.timestamp() < slot.end.timestamp():
            yield "price", {"currency": home.currency}, slot.price
            yield "price_estimated", {}, slot.estimated


def _of_devices(home: HomeView, sums: dict[str, dict[str, float]]) -> Iterator[Sample]:
    for device in home.devices:
        labels, total = {"device": device.name}, sums.get(device.name, {})
        for state in get_args(DeviceState):
            yield "device_state", labels | {"state": state}, device.state == state
        start = device.planned_start
        yield "device_relay", labels, device.relay
        yield "device_open_jobs", labels, len(device.jobs)
        yield "device_warnings", labels, len(device.warnings)
        yield "device_next_start_timestamp_seconds", labels, start.timestamp() if start else None
        yield "device_temperature_degrees", labels, device.temperature
        yield "device_jobs_total", labels, total.get("jobs", 0)
        yield "device_energy_kwh_total", labels, round(total.get("energy_kwh", 0), 6)
        yield "device_cost", labels, total.get("cost_micro", 0) / 1e6
        yield "device_saving", labels, total.get("saving_micro", 0) / 1e6


def _labels(labels: dict[str, str]) -> str:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n"})
    pairs = ",".join(f'{key}="{value.translate(escapes)}"' for key, value in labels.items())
    return f"{{{pairs}}}" if pairs else ""
