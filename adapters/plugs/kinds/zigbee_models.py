"""What Zigbee2MQTT's list of devices says of a model, and what a model's alarms mean."""

import json
import re
from dataclasses import dataclass
from typing import Any

from adapters.plugs.driver import TripCause
from adapters.plugs.reading import items, table
from ems.model.effects import LEASE
from ems.model.errors import InputError

MAX_DEVICE_LIST = 8 * 1024 * 1024  # bytes; about 2000 devices
_SET, _GET = 2, 4  # bits of `access`
_WHOLE_DEVICE = (  # the properties that add up to all of its power, the most complete first
    ("total_power",),
    ("total_active_power",),
    ("power", "power_phase_b", "power_phase_c"),
    ("power", "power_phase_b"),
    ("power",),
    ("power_a", "power_b", "power_c"),
    ("power_a",),
    ("active_power",),
)
_ALARM_WORDS = ("fault", "faults", "alarms", "event", "last_event")
_ALARM_FLAGS = ("overload_protection", "device_overheated", "emergency_overheat")
_TRIPS: dict[TripCause, str] = {
    "overload": "overload|over_?current|over_power|high_power|short_circuit|ov_cr",
    "overheating": "overheat|temp|fire",
    "voltage": "voltage|ov_vol|surge",
    "other": "trip|leakage",
}

Json = dict[str, Any]


@dataclass(frozen=True, slots=True)
class ZigbeeRelay:
    """One relay of a model."""

    askable: bool
    countdown: bool  # it has a timer that takes the lease in seconds
    power: dict[str, str]  # the properties whose sum is its power, with their units
    energy: str
    shares_meter: bool = False


def device_list(payload: bytes) -> list[Json]:
    """The bridge's list, which in a large home is over the usual limit of size."""
    if len(payload) > MAX_DEVICE_LIST:
        raise InputError("the list of devices is over the 8 MiB limit")
    try:
        return [table(device) for device in items(json.loads(payload))]
    except (ValueError, RecursionError):
        raise InputError("the list of devices is not JSON") from None


def exposes(device: Json) -> list[Json]:
    return [table(expose) for expose in items(table(device.get("definition")).get("exposes"))]


def relays(device: Json) -> dict[str, ZigbeeRelay]:
    """By the ending of their properties, such as "" or "_l1".

    Only a switch's own features count: settings such as `inching` have a `state` inside too.
    """
    values = {str(expose.get("property")): expose for expose in exposes(device)}
    switches = [expose for expose in exposes(device) if expose.get("type") == "switch"]
    states = {
        named[1]: _access(feature)
        for switch in switches
        for feature in map(table, items(switch.get("features")))
        if (named := re.fullmatch("state(|_.+)", str(feature.get("property"))))
        and _access(feature) & _SET
    }
    found = {}
    for suffix, access in states.items():
        own = _power(values, (f"power{suffix}",)) if suffix or len(states) > 1 else {}
        whole = next(filter(None, (_power(values, keys) for keys in _WHOLE_DEVICE)), {})
        own_counter = (own and len(states) > 1) or f"energy{suffix}" in values
        found[suffix] = ZigbeeRelay(
            askable=bool(access & _GET) and not _uses_datapoints(device),
            countdown=_takes_the_lease(values.get(f"countdown{suffix}", {})),
            power=own or whole,
            energy=f"energy{suffix}" if own_counter else "energy",
            shares_meter=bool(whole) and len(states) > 1 and not (own and suffix),
        )
    return found


def alarm(state: Json) -> TripCause | None:
    """What a breaker's or a protected plug's message complains of."""
    words = [key for key in _ALARM_FLAGS if state.get(key) in (True, "Alarm Active")]
    for key in _ALARM_WORDS:
        said = [word for word in items(state.get(key)) or [state.get(key)] if isinstance(word, str)]
        words += [w for w in said if ("trip" in w if "event" in key else "warning" not in w)]
    text = " ".join(words)
    return next((cause for cause, signs in _TRIPS.items() if re.search(signs, text)), None)


def _uses_datapoints(device: Json) -> bool:
    """Tuya's own protocol, for which some definitions promise a `get` in vain."""
    return device.get("model_id") == "TS0601" or str(device.get("manufacturer")).startswith("_TZE")


def _access(feature: Json) -> int:
    access = feature.get("access")
    return access if isinstance(access, int) else _SET | _GET


def _power(values: dict[str, Json], keys: tuple[str, ...]) -> dict[str, str]:
    units = {key: str(values.get(key, {}).get("unit")) for key in keys}
    return units if set(units.values()) <= {"W", "kW"} else {}


def _takes_the_lease(countdown: Json) -> bool:
    most = countdown.get("value_max")
    long_enough = isinstance(most, int | float) and most >= LEASE
    return long_enough and countdown.get("unit") in ("s", "seconds")
