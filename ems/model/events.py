"""Everything that can happen to the controller. MQTT, HTTP and simulators all make these."""

from dataclasses import dataclass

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
class Pause(Command):
    device: str | None = None  # None is the whole home
    paused: bool = True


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


# What plugs and sensors report


@dataclass(frozen=True, slots=True)
class PlugState:
    """The relay's state: the first after a connection, a confirmation, or any change."""

    device: str
    on: bool
    by_hand: bool = False  # no command, timer or reboot explains the change


@dataclass(frozen=True, slots=True)
class PlugPower:
    """A fresh reading. Retained and cached ones are never reported."""

    device: str
    watts: float
    total_kwh: float | None = None  # the plug's own counter, which may restart from zero


@dataclass(frozen=True, slots=True)
class PlugHealth:
    device: str
    problem: str | None  # a sentence; None once the plug answers again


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
    problem: str | None


Reading = PlugState | PlugPower | PlugHealth | GridPower | SolarPower | Temperature
Event = Tick | ClockStep | Stop | Command | Signal | SignalNow | Reading | Trouble
