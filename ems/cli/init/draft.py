"""The answers so far: a change to `ems.toml`, or a short, commented new one."""

from dataclasses import dataclass, field
from typing import Any

from adapters.setup.change import HEADING, SettingsChange
from adapters.setup.editing import key_name, toml
from adapters.setup.file import Revision, SettingsFile
from adapters.setup.policy import BROKER, is_secret
from ems.model.settings import Settings

Keys = dict[str, Any]

_REMARKS = {"home": "# max_power_kw = 9  # never switch on more than this"}
_NO_PRICES = "# There is no [prices] table, so prices must be published to ems/price."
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
    file: SettingsFile
    old: Revision = field(default_factory=Revision)
    adding: bool = False  # to what is in the old file, which is otherwise replaced
    home: Keys = field(default_factory=dict)
    tables: dict[str, Keys] = field(default_factory=dict)  # each replaces the one of its name
    devices: dict[str, Keys] = field(default_factory=dict)

    @property
    def kept(self) -> Keys:
        """The tables that are added to."""
        return self.old.tables if self.adding else {}

    def settings(self) -> Settings:
        """Raises `InputError`, in the words that any mistake in the file gets."""
        return self._change().settings

    def write(self) -> None:
        self._change(with_advice=True).write().keep()

    def _change(self, *, with_advice: bool = False) -> SettingsChange:
        if self.adding:
            kept = self.kept
            patch = {n: dict.fromkeys(kept.get(n, ())) | keys for n, keys in self.tables.items()}
            patch |= {"home": self.home, "devices": self.devices}
            return SettingsChange(self.file, self.old, patch)
        secrets = {name: _secrets(name, keys) for name, keys in self.tables.items()}
        return SettingsChange(
            self.file, self.old, secrets, "\n\n".join(self._blocks(with_advice)) + "\n"
        )

    def _blocks(self, with_advice: bool) -> list[str]:
        blocks = [HEADING.strip(), _table("home", self.home)]
        for name, keys in self.tables.items():
            blocks.append(_table(name, {k: keys[k] for k in keys if k not in _secrets(name, keys)}))
            if with_advice and name == "prices" and (source := self.settings().prices):
                blocks[-1] += f"\n{_PERIODS}" if source.source == "schedule" else ""
                blocks += [_TARIFF] if source.kind.includes_vat is False else []
        blocks += [] if "prices" in self.tables else [_NO_PRICES]
        devices = [_table(f"devices.{key_name(name)}", keys) for name, keys in self.devices.items()]
        return blocks + (devices or [_NO_DEVICES])


def _secrets(title: str, keys: Keys) -> Keys:
    return {k: v for k, v in keys.items() if is_secret((title, k)) and (title, k) != BROKER}


def _table(title: str, keys: Keys) -> str:
    lines = [f"[{title}]"]
    for key, value in keys.items():
        comment = f"  # {_COMMENTS[key]}" if key in _COMMENTS else ""
        lines.append(f"{key} = {toml(value)}{comment}")
    return "\n".join(lines + ([_REMARKS[title]] if title in _REMARKS else []))
