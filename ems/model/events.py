"""Everything that can happen to the controller. MQTT, HTTP and simulators all make these."""

from dataclasses import dataclass
from typing import Literal

from ems.model.battery import BatteryLevel, BatteryPower
from ems.model.reasons import Reason
from ems.model.series import Interval

# Time


@dataclass(frozen=True, slots=True)
class Tick:
    """The time is now this. Decisions are made on ticks only."""

    now: float
    trusted: bool = True  # False while the system clock may be wrong
    echo: str | None = None  # an external clock's message, to be answered with `TickDone`


@dataclass(frozen=True, slots=True)
class ClockStep:
    """The system clock was set forward or back by this much; no such time has passed."""

    seconds: float


@dataclass(frozen=True, slots=True)
class Stop:
    """The daemon is shutting down, so held appliances get their power back."""


# What people ask for


@dataclass(frozen=True, slots=True, kw_only=True)
class Command:
    ref: str | None = None  # the sender's own mark, repeated in the answer


@dataclass(frozen=True, slots=True, kw_only=True)
class Request(Command):
    device: str  # or a cluster, for each of its devices in turn
    id: str | None = None
    requested_at: float | None = None
    target: float | None = None
    priority: int = 1
    earliest: float | None = None
    deadline: float | None = None
    duration: float | None = None
    energy_kwh: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class JobCommand(Command):
    id: str | None = None
    device: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Cancel(JobCommand):
    pass


@dataclass(frozen=True, slots=True, kw_only=True)
class RunNow(JobCommand):
    pass


@dataclass(frozen=True, slots=True, kw_only=True)
class Confirm(JobCommand):
    """The laundry was moved, so the next stage may start."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Evaluation(JobCommand):
    dissatisfaction: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Change(JobCommand):
    """New terms for an open job. What is None stays as it is."""

    target: float | None = None
    deadline: float | None = None
    earliest: float | None = None
    energy_kwh: float | None = None
    duration: float | None = None
    priority: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Answer(Command):
    """How the household would have liked the start that the question about this job named."""

    id: str
    dissatisfaction: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Away(Command):
    """Nobody is home until then. With no `until` they are back."""

    until: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Pause(Command):
    device: str | None = None  # None is the whole home
    paused: bool = True


@dataclass(frozen=True, slots=True, kw_only=True)
class KeepOff(Command):
    """Keep a device plainly off, until this is lifted or it is asked to run."""

    device: str
    off: bool = True


@dataclass(frozen=True, slots=True, kw_only=True)
class SetGamma(Command):
    gamma: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Reset(Command):
    """Forget what was learned about one device."""

    device: str


@dataclass(frozen=True, slots=True, kw_only=True)
class ResumeTest(Command):
    """Cut the next programme for `duration` as it begins, to see whether the machine carries on."""

    device: str
    duration: float = 60.0


@dataclass(frozen=True, slots=True, kw_only=True)
class PowerLimit(Command):
    """A grid operator's temporary cap. No `kw` lifts it."""

    kw: float | None
    until: float | None = None
    devices: tuple[str, ...] | None = None  # or else it is for the whole house


@dataclass(frozen=True, slots=True, kw_only=True)
class Unusable(Command):
    """A message that could not be read, to be answered with `rejected`."""

    reason: str


# The grid


@dataclass(frozen=True, slots=True)
class Signal:
    """Market prices (`series.PRICE`) or another signal, in time order and without overlaps."""

    name: str
    intervals: tuple[Interval, ...]


@dataclass(frozen=True, slots=True)
class SignalNow:
    """A signal's value from now on."""

    name: str
    value: float


@dataclass(frozen=True, slots=True)
class SolarModel:
    """The kW that the panels should give, before that is scaled to what they really gave."""

    intervals: tuple[Interval, ...]


# What plugs and sensors report


@dataclass(frozen=True, slots=True)
class PlugState:
    """The relay's state: the first after a connection, a confirmation, or any change."""

    device: str
    on: bool
    by_hand: bool = False  # no command, timer or reboot explains the change
    tripped: Literal["overload", "overheating", "voltage", "other"] | None = None  # its protection


@dataclass(frozen=True, slots=True)
class PlugPower:
    """A fresh reading. Retained and cached ones are never reported."""

    device: str
    watts: float
    total_kwh: float | None = None  # the plug's own counter, which may restart from zero


@dataclass(frozen=True, slots=True)
class PlugHealth:
    """Whether this device can be reached, whatever its transport."""

    device: str
    problem: Reason | None  # None once the plug answers again


Phase = Literal[
    "idle",  # it would not take a start
    "ready",  # it would, but nothing shows that it has a new load
    "loaded",  # it would, and its owner has handed it over
    "scheduled",  # on its own timer
    "running",
    "finished",
    "failed",
]


@dataclass(frozen=True, slots=True)
class MachineState:
    """Of a machine with a remote start."""

    device: str
    phase: Phase | None  # None while it cannot be told


@dataclass(frozen=True, slots=True)
class CarConnected:
    device: str
    connected: bool
    full: bool | None = None  # where the charger can tell a full car from one that sleeps


@dataclass(frozen=True, slots=True)
class CarLevel:
    device: str
    percent: float


@dataclass(frozen=True, slots=True)
class GridPower:
    """The house's meter: positive when importing."""

    kw: float


@dataclass(frozen=True, slots=True)
class SolarPower:
    kw: float


@dataclass(frozen=True, slots=True)
class Temperature:
    device: str
    degrees: float


@dataclass(frozen=True, slots=True)
class Trouble:
    """An adapter's standing warning, such as a price feed that is down. No `problem` clears it."""

    source: str
    problem: Reason | None


DeviceReading = (
    PlugState | PlugPower | PlugHealth | MachineState | CarConnected | CarLevel | Temperature
)
Reading = DeviceReading | GridPower | SolarPower | BatteryLevel | BatteryPower
Event = Tick | ClockStep | Stop | Command | Signal | SignalNow | SolarModel | Reading | Trouble
