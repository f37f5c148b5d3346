"""What other programs are told, the same over MQTT and over the local socket."""

import json
from dataclasses import asdict
from zoneinfo import ZoneInfo

from ems.model.effects import Notice
from ems.model.time import local

HOME_KEYS = ("currency", "gamma", "paused", "power_limit_kw", "warnings")


def notice_json(notice: Notice, zone: ZoneInfo) -> str:
    """The payload of the `event` topic."""
    body = {key: value for key, value in asdict(notice).items() if value is not None}
    times = {key: local(body[key], zone).isoformat() for key in ("time", "start") if key in body}
    return json.dumps(body | times)
