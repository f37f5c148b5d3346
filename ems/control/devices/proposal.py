"""What goes into a device's planner, and what comes out."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from math import inf
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from ems.control import hours
from ems.control.devices.loads import Load
from ems.control.hours import SLACK
from ems.control.jobs.queue import Queue
from ems.control.moment import Moment
from ems.control.observe.device import Observation
from ems.learning.arrays import Flags, Floats
from ems.model.capabilities import PowerRange
from ems.model.jobs import Job
from ems.model.passing import passing_value
from ems.model.progress import Span
from ems.model.reasons import Reason
from ems.model.settings.devices import Device
from ems.model.views import LearnedView
from ems.words import Words


class Schedule(NamedTuple):
    """When a device is to have power: as its planner wishes, or as the house grants."""

    spans: tuple[Span, ...] = ()
    why: Reason | None = None  # where that is not its learner's choice
    crowded_out: bool = False  # the cap leaves it no way to be on time
    pace: float = 1.0  # a wallbox's mean power in these spans, as a share of its job's full rate
    follows_sun: bool = False  # for now, a wallbox is to take no more than the surplus

    @property
    def is_turned_down(self) -> bool:
        return self.pace < 0.99

    def seconds_after(self, now: float) -> float:
        return sum(max(end - max(start, now), 0) for start, end in self.spans)

    def covers(self, now: float) -> bool:
        return any(start - SLACK <= now < end - SLACK for start, end in self.spans)

    def slots(self, edges: Floats, longer: float = 0.0) -> Flags:
        """The slots that it touches, if each span were so many seconds longer."""
        taken = np.zeros(len(edges) - 1, dtype=bool)
        for start, end in self.spans:
            taken |= (edges[1:] > start + SLACK) & (edges[:-1] < end + longer - SLACK)
        return taken


@passing_value
class Facts:
    """What the earlier steps have found, for one device."""

    name: str
    device: Device
    moment: Moment
    seen: Observation
    queue: Queue

    @property
    def skips_the_wait(self) -> bool:
        """Whether its job is to run now: by "run now", or in a pause outside quiet hours."""
        job, now = self.queue.job, self.moment.now
        if job is None:
            return False
        if job.forced or not self.queue.paused:
            return job.forced
        length = self.moment.home.tick if self.device.flexible else job.duration
        free = max(now, self.queue.not_before)
        return hours.first_start(self.device.quiet, free, length, self.moment.zone) == now

    @property
    def power(self) -> PowerRange:
        """Under a cap, a wallbox keeps to its safe current while the house's meter is lost."""
        power, cap = power_range(self.device), self.moment.cap_kw
        if power.step_kw and cap is not None and self.moment.meter == "lost":
            return replace(power, most_kw=power.unwatched_kw(cap))
        return power


class Bounds(NamedTuple):
    """The temperatures at which a thermostat must switch. For a cooler, `on_at` is the higher."""

    on_at: float
    off_at: float


@passing_value
class Proposal:
    wish: Schedule  # the same object until it plans again
    step: float  # the length of its plan's slots
    power: PowerRange
    peak_kw: float  # to be reserved for it
    interruptible: bool
    # Its costs between these edges, given its present schedule. None if it cannot move.
    load: Callable[[Floats, Schedule], Load | None]
    job: Job | None = None
    work_left: float = 0.0  # seconds
    may_need: float = 0.0  # seconds more, where its work is only a guess
    horizon: float = 0.0  # how far the house must look for it
    followed_by: tuple[float, float] = (0.0, 0.0)  # seconds and kW of work that cannot then wait
    wants_power: bool = False  # now, whatever the schedule
    bounds: Bounds | None = None
    warnings: tuple[Reason, ...] = ()
    next_look: float = inf

    @property
    def due(self) -> float:
        """The house makes it late by ending it after this. A thermostat is never late."""
        if self.job is None or self.job.origin == "temperature":
            return inf
        return max([self.job.due, *(end for _, end in self.wish.spans)])

    def first_start(self, now: float) -> float:
        return max(now, self.job.earliest) if self.job else now


class Announcement(NamedTuple):
    """A schedule in words. With no `job` it is about the device."""

    job: Job | None
    start: float | None
    why: Reason
    late: bool = False
    cost: float | None = None  # that is expected


class Planner(Protocol):
    def propose(self, facts: Facts, schedule: Schedule, *, replan: bool) -> Proposal:
        """`schedule` is the one in force. Unless told to `replan`, a plan that holds is kept."""

    def explain(self, facts: Facts, schedule: Schedule) -> Announcement | None: ...

    def reason_to_start(self, facts: Facts, schedule: Schedule) -> Reason | None: ...

    def forget(self) -> None:
        """Drop what it has learned by itself."""


@runtime_checkable
class HasOwnLearner(Protocol):
    def describe(self, view: LearnedView, words: Words) -> LearnedView:
        """The view of its cluster's learner, with what this planner has learned instead."""


def power_range(device: Device) -> PowerRange:
    return device.plug.capabilities.current_limit or _relay(device.power_kw or 1.0)


@lru_cache(maxsize=64)
def _relay(kw: float) -> PowerRange:
    return PowerRange(kw, kw)


def spans_of(taken: Flags, edges: Floats, start: float, work: float) -> tuple[Span, ...]:
    """Slots as spells of time, from `start` on and `work` seconds long in all."""
    padded = np.zeros(len(taken) + 2, dtype=bool)
    padded[1:-1] = taken
    bounds, spans = edges[padded[1:] != padded[:-1]].tolist(), []
    for first, end in zip(bounds[::2], bounds[1::2], strict=True):
        first = max(first, start)
        if (length := min(end - first, work) if end < bounds[-1] else work) > SLACK:
            spans.append((first, first + length))
            work -= length
    return tuple(spans)
