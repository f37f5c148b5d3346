"""The starts that are open to a cycle, and what each would draw."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ems.control import hours
from ems.control.hours import SLACK
from ems.control.jobs.profile import shares
from ems.control.moment import Moment
from ems.learning.arrays import Flags, Floats
from ems.learning.home.learner import CycleChoice
from ems.learning.outlook import Outlook
from ems.model.jobs import Job
from ems.model.time import DailySpan

_LATE_IS_FURTHER = 0.6  # slots: with a target, a little early is better than a little late


class Stage(NamedTuple):
    duration: float
    kwh: float
    quiet: DailySpan | None


class StartTerms(NamedTuple):
    """All that the starts depend on. Prices and the time are not among it, so they are kept."""

    stages: tuple[Stage, ...]  # the job, and its cluster's later stages, which follow at once
    on_time_start: float
    target: float  # of the last stage
    target_given: bool
    earliest: float
    latest: float
    step: float
    shape: tuple[float, ...] | None
    may_drop: bool


class Starts:
    def __init__(self, moment: Moment, terms: StartTerms) -> None:
        self.terms, self._zone, step = terms, moment.zone, terms.step
        self.length = sum(stage.duration for stage in terms.stages)
        self._first = moment.now // step
        edges = step * np.arange(self._first, (terms.latest + SLACK) // step + 1)
        self._starts = np.where(
            edges + step > terms.earliest, np.maximum(edges, terms.earliest), edges
        )
        self._allowed = (self._starts >= terms.earliest) & self._outside_quiet(self._starts)
        self._energy = self._draws(0.0)
        off = self._starts - terms.on_time_start
        distance = np.abs(off + SLACK)
        if terms.target_given:
            distance[off > SLACK] += _LATE_IS_FURTHER * step
        self._on_time = int(np.where(self._allowed, distance, np.inf).argmin()) if len(off) else 0

    def still_apply(self, moment: Moment, terms: StartTerms) -> bool:
        """A cluster's are good for one slot only: its quiet hours depend on the starts left."""
        passed = moment.now // terms.step - self._first
        return terms == self.terms and (passed == 0 or (passed > 0 and len(terms.stages) == 1))

    def choice(
        self, moment: Moment, job: Job, outlook: Outlook, usual_prices: Floats
    ) -> CycleChoice | None:
        """The starts from now on, with their bills. None if no start is left."""
        now, terms = moment.now, self.terms
        passed = int(now // outlook.step - self._first)
        starts, allowed = self._starts[passed:], self._allowed[passed:]
        if not len(starts):
            return None
        if now > starts.item(0):
            starts, allowed = starts.copy(), allowed.copy()
            starts[0] = now
            in_window = terms.earliest <= now <= terms.latest
            allowed[0] = in_window and self._outside_quiet(starts[:1])[0]
        if not allowed.item(first := int(allowed.argmax())):
            return None
        bills, mean_bills = outlook.bills(self._energy, len(starts))
        if (offset := starts.item(first) - outlook.start - first * outlook.step) > SLACK:
            energy = self._draws(offset)  # the first start is not on a slot's edge
            error = energy @ outlook.mean[first : first + len(energy)] - mean_bills[first]
            bills, mean_bills = bills.copy(), mean_bills.copy()
            bills[first] += error
            mean_bills[first] += error
        return CycleChoice(
            job=replace(job, target=terms.target) if job.leads else job,
            now=now,
            gamma=moment.gamma,
            outlook=outlook,
            allowed=allowed,
            usual_prices=usual_prices,
            starts=starts,
            length=self.length,
            bills=bills,
            mean_bills=mean_bills,
            on_time=max(self._on_time - passed, first),
            may_drop=terms.may_drop,
        )

    def _outside_quiet(self, starts: Floats) -> Flags:
        """Outside its own quiet hours, and if that can be, outside those of the later stages."""
        clear, offset = np.ones(len(starts), dtype=bool), 0.0
        for stage in self.terms.stages if len(starts) else ():
            own = hours.outside_quiet(stage.quiet, starts + offset, stage.duration, self._zone)
            if offset == 0 or (clear & own).any():
                clear &= own
            offset += stage.duration
        return clear

    def _draws(self, start: float) -> Floats:
        """The kWh in each slot, from a start so many seconds into the first."""
        step = self.terms.step
        edges = step * np.arange(math.ceil((start + self.length - SLACK) / step) + 1.0)
        energy = np.zeros(len(edges) - 1)
        for place, stage in enumerate(self.terms.stages):
            shape = None if place else self.terms.shape
            energy += stage.kwh * shares(shape, start, stage.duration, edges)
            start += stage.duration
        return energy
