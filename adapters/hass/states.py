"""An entity's state, and the numbers in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ems.model.errors import InputError, quoted

Json = dict[str, Any]

# Case matters: mW is not MW.
WATTS = {"mW": 1e-3, "W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9}
KWH = {"mWh": 1e-6, "Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6, "kJ": 1 / 3600, "MJ": 1 / 3.6}
PERCENT = {"%": 1.0}


@dataclass(frozen=True, slots=True)
class State:
    value: str
    attributes: Json = field(default_factory=dict)

    @property
    def available(self) -> bool:
        return self.value != "unavailable"

    @property
    def known(self) -> bool:
        return self.value not in ("unavailable", "unknown", "")

    @property
    def unit(self) -> str | None:
        """Read it with each value, since the user can change it."""
        unit = self.attributes.get("unit_of_measurement")
        return str(unit) if unit else None

    def changed_by(self, difference: Json) -> "State":
        added, removed = difference.get("+", {}), difference.get("-", {}).get("a", ())
        kept = {key: value for key, value in self.attributes.items() if key not in removed}
        return State(str(added.get("s", self.value)), kept | added.get("a", {}))

    def number(self, attribute: str | None = None) -> float | None:
        """None while it has no value. Raises `InputError` for one that is no number."""
        if not (self.available if attribute else self.known):
            return None
        if (value := self.attributes.get(attribute) if attribute else self.value) is None:
            return None
        try:
            if math.isfinite(number := float(value)):
                return number
        except (TypeError, ValueError, OverflowError):
            pass
        raise InputError(f"{quoted(value)} is not a number")

    def measure(
        self, units: Mapping[str, float], usual: str, attribute: str | None = None
    ) -> float | None:
        """Its number, times the factor of its unit. An attribute is taken to be in `usual`."""
        if (number := self.number(attribute)) is None:
            return None
        unit = usual if attribute else self.unit or usual
        if unit not in units:
            raise InputError(f"it counts in {quoted(unit)}, and not in {usual} or the like")
        if not math.isfinite(number * units[unit]):
            raise InputError(f"{quoted(self.value)} is too large")
        return number * units[unit]


MISSING = State("unavailable")  # also while Home Assistant itself cannot be reached
