"""The answers so far, and the short, commented `ems.toml` that they make."""

import json
import os
import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ems.cli.config import parse_settings
from ems.model.settings import Settings

Keys = dict[str, Any]

_SECRET_FILES = {"password": "mqtt-password", "token": "price-token"}
_COMMENTS = {
    "routines": "every day",
    "ready_by": "after you plug in",
    "quiet": "it does not run then",
    "power_kw": "what it draws while it runs",
    "price": "per kWh, outside the periods",
}
_PERIODS = '# periods = [{ hours = "00:00-07:00", price = 0.20 }]  # your cheap hours: add them'
_TARIFF = """\
# What you pay per kWh on top of the market's price. Without it, bills and savings are net.
# [tariff]
# grid_fee = 0.09
# vat_percent = 19"""
_NO_DEVICES = """\
# [devices.dishwasher]
# appliance = "dishwasher"
# plug = { kind = "tasmota", topic = "kitchen" }"""


@dataclass(slots=True)
class Draft:
    path: Path
    home: Keys = field(default_factory=dict)
    mqtt: Keys = field(default_factory=dict)
    web: Keys = field(default_factory=dict)
    prices: Keys = field(default_factory=dict)
    devices: dict[str, Keys] = field(default_factory=dict)

    def settings(self) -> Settings:
        """Raises `InputError`, in the words that any mistake in the file gets."""
        return parse_settings("\n".join(self._tables()), self.path.absolute().parent)

    def secrets(self) -> dict[Path, str]:
        """What is kept in files of its own, so that `ems.toml` can be shown to anyone."""
        keys = self.mqtt | self.prices
        return {self._secret_file(key): keys[key] for key in _SECRET_FILES if key in keys}

    def write(self) -> None:
        tables = self._tables(hide_secrets=True)
        if (source := self.settings().prices) and source.kind.includes_vat is False:
            tables.insert(3, _TARIFF + "\n")
        head = "# Settings of ems. Run `ems check` after a change, and restart `ems run`.\n"
        self.path.parent.mkdir(parents=True, exist_ok=True)
        for path, secret in self.secrets().items():
            _replace(path, secret + "\n", 0o600)
        _replace(self.path, "\n".join((head, *tables)), 0o644)

    def _secret_file(self, key: str) -> Path:
        return self.path.with_name(f"{self.path.stem}.{_SECRET_FILES[key]}")

    def _tables(self, *, hide_secrets: bool = False) -> list[str]:
        def table(title: str, keys: Keys, *remarks: str) -> str:
            lines = [f"[{title}]"]
            for key, value in keys.items():
                if hide_secrets and key in _SECRET_FILES:
                    value = {"file": self._secret_file(key).name}
                comment = f"  # {_COMMENTS[key]}" if key in _COMMENTS else ""
                lines.append(f"{key} = {toml(value)}{comment}")
            return "\n".join((*lines, *remarks, ""))

        periods = [_PERIODS] if self.prices.get("source") == "schedule" else []
        devices = [table(f"devices.{_key(name)}", keys) for name, keys in self.devices.items()]
        return [
            table("home", self.home, "# max_power_kw = 9  # never switch on more than this"),
            table("mqtt", self.mqtt),
            table("prices", self.prices, *periods)
            if self.prices
            else "# There is no [prices] table, so prices must be published to ems/price.\n",
            *(devices or [_NO_DEVICES + "\n"]),
            *([table("web", self.web)] if self.web else []),
        ]


def toml(value: object) -> str:
    """A value on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    if isinstance(value, str):  # bytes from a terminal in another encoding are not text
        value = value.encode(errors="replace").decode()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch("[A-Za-z0-9_-]+", name) else toml(name)


def _replace(path: Path, text: str, mode: int) -> None:
    """All at once, and never readable by others on the way."""
    handle, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    temporary = Path(name)
    try:
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            file.write(text)
        temporary.chmod(mode)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
