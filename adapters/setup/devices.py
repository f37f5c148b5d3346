"""A new device's keys, and whether a plug is in use already."""

from collections.abc import Iterable
from itertools import count

from ems.model.settings import Settings
from ems.model.settings.presets import PRESETS
from ems.model.settings.reading import Tables

_WORTH_SEEING = ("routines", "ready_by", "quiet")  # of a preset: these differ from home to home
_RELAY = ("kind", "topic", "base_topic", "command_topic", "entity", "id", "loadpoint", "relay")


def starting_keys(appliance: str) -> Tables:
    preset = PRESETS[appliance]
    keys: Tables = {"appliance": appliance}
    if preset["kind"] == "flexible":
        keys["power_kw"] = preset["power_kw"]
    return keys | {key: value for key, value in preset.items() if key in _WORTH_SEEING}


def free_id(appliance: str, taken: Iterable[str]) -> str:
    names, used = (f"{appliance}-{n}" if n > 1 else appliance for n in count(1)), set(taken)
    return next(name for name in names if name not in used)


def owner(plug: Tables, settings: Settings) -> str | None:
    """The device that switches the relay of this `plug` table."""
    for name, device in settings.devices.items():
        fields = type(device.plug).model_fields
        keys = (key for key in _RELAY if key in fields)
        if all(getattr(device.plug, key) == plug.get(key, fields[key].default) for key in keys):
            return name
    return None
