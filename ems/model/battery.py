"""What is said to a home battery, and what it reports."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from ems.model.reasons import Reason

# normal: the inverter keeps the meter at zero. hold: it stores sun, but does not discharge.
# charge and export: at full power, from and to the grid.
Mode = Literal["normal", "hold", "charge", "export"]
MODES: tuple[Mode, ...] = ("normal", "hold", "charge", "export")

BATTERY = "battery"  # its name among the devices, in warnings and totals


@dataclass(frozen=True, slots=True)
class BatteryLevel:
    percent: float


@dataclass(frozen=True, slots=True)
class BatteryPower:
    kw: float  # positive while charging


@dataclass(frozen=True, slots=True)
class BatteryMode:
    """The mode that the inverter is to be in."""

    mode: Mode


@dataclass(frozen=True, slots=True, kw_only=True)
class BatteryStep:
    """A stretch of the plan in one mode, within one hour."""

    start: datetime
    end: datetime
    mode: Mode
    percent: float  # expected at its end


@dataclass(frozen=True, slots=True, kw_only=True)
class PowerFlows:
    """In kW. None is unknown."""

    grid: float | None  # positive when importing
    solar: float | None
    battery: float | None  # positive while charging
    home: float | None  # all that is used; without a solar sensor, less what the sun gives
    devices: float  # the managed part of that


@dataclass(frozen=True, slots=True, kw_only=True)
class BatteryView:
    mode: Mode | None  # None if it is only watched
    paused: bool  # by itself, whatever the home is
    percent: float | None
    reserve_percent: float
    plan: tuple[BatteryStep, ...]  # the next 24 hours
    reason: str
    why: Reason
    saved: float | None  # against the inverter left alone; None without steering or a meter
    changes: int  # of mode, in the last 24 hours
    flows: PowerFlows
