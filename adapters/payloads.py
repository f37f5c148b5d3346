"""What other programs are told, the same over MQTT and over the local socket."""

import json
from dataclasses import asdict
from zoneinfo import ZoneInfo

from ems.model.effects import Notice
from ems.model.time import local
from ems.model.views import HomeView

_HOME_KEYS = ("currency", "gamma", "paused", "away_until", "power_limit_kw", "warnings")
_IF_ANY = ("battery", "peak", "limit")


def home_summary(home: HomeView) -> dict[str, object]:
    """The payload of the `home` topic."""
    summary = {key: getattr(home, key) for key in _HOME_KEYS}
    return summary | {key: part for key in _IF_ANY if (part := getattr(home, key))}


def notice_json(notice: Notice, zone: ZoneInfo) -> str:
    """The payload of the `event` topic."""
    body = {key: value for key, value in asdict(notice).items() if value is not None}
    times = {key: local(body[key], zone).isoformat() for key in ("time", "start") if key in body}
    return json.dumps(body | times)
