"""The starts that the safety rules allow a cycle, and what each would draw."""

from dataclasses import dataclass, replace

import numpy as np

from ems.control import safety
from ems.control.context import Context
from ems.control.metering import shares
from ems.control.safety import SLACK
from ems.learning.arrays import Flags, Floats
from ems.learning.home.learner import CycleChoice
from ems.learning.outlook import Outlook
from ems.model.jobs import Job


@dataclass(frozen=True, slots=True)
class Terms:
    """All that a layout depends on. Prices and the time are not among it, so it is made once."""

    stages: tuple[Job, ...]  # the job, and its cluster's later stages, which follow at once
    earliest: float
    latest: float
    step: float
    shape: list[float] | None


class Layout:
    def __init__(self, home: Context, terms: Terms) -> None:
        self._home, self.terms = home, terms
        job, step = terms.stages[0], terms.step
        self.length = sum(stage.duration for stage in terms.stages)
        self._job = replace(job, target=terms.stages[-1].target) if job.leads else job
        self._first = home.now // step
        edges = step * np.arange(self._first, (terms.latest + SLACK) // step + 1)
        self._starts = np.where(
            edges + step > terms.earliest, np.maximum(edges, terms.earliest), edges
        )
        self._allowed = (self._starts >= terms.earliest) & self._clear(self._starts)
        self._energy = self._draws(0.0)
        off = self._starts - job.baseline_start
        # With a target, a little early is better than a little late.
        distance = np.abs(off + SLACK) + 0.6 * step * (off > SLACK) * job.target_given
        self._on_time = int(np.where(self._allowed, distance, np.inf).argmin()) if len(off) else 0

    def choice(self, outlook: Outlook) -> CycleChoice | None:
        """The starts from now on, with their bills. None if no start is left."""
        home, now = self._home, self._home.now
        passed = int(now // outlook.step - self._first)
        starts, allowed = self._starts[passed:], self._allowed[passed:]
        if len(starts) and now > starts[0]:
            starts, allowed = starts.copy(), allowed.copy()
            starts[0] = now
            allowed[0] = (
                self.terms.earliest <= now <= self.terms.latest and self._clear(starts[:1])[0]
            )
        if not len(starts) or not allowed[first := int(allowed.argmax())]:
            return None
        bills, mean_bills = outlook.bills(self._energy, len(starts))
        if (offset := starts.item(first) - outlook.start - first * outlook.step) > SLACK:
            energy = self._draws(offset)
            error = energy @ outlook.mean[first : first + len(energy)] - mean_bills[first]
            bills, mean_bills = bills.copy(), mean_bills.copy()
            bills[first] += error
            mean_bills[first] += error
        self._job.planned_start = self.terms.stages[0].planned_start
        return CycleChoice(
            job=self._job,
            now=now,
            gamma=home.gamma,
            outlook=outlook,
            allowed=allowed,
            usual_prices=home.market.quartiles(now),
            starts=starts,
            length=self.length,
            bills=bills,
            mean_bills=mean_bills,
            on_time=max(self._on_time - passed, first),
            may_drop=home.settings.devices[self._job.device].on_expiry == "cancel",
        )

    def _clear(self, starts: Floats) -> Flags:
        """Outside its own quiet hours, and if that can be, outside those of the later stages."""
        clear, offset = np.ones(len(starts), dtype=bool), 0.0
        for stage in self.terms.stages if len(starts) else ():
            quiet = self._home.settings.devices[stage.device].quiet
            both = clear & safety.outside_quiet(
                quiet, starts + offset, stage.duration, self._home.zone
            )
            clear = both if not offset or both.any() else clear
            offset += stage.duration
        return clear

    def _draws(self, start: float) -> Floats:
        """The kWh in each slot, from a start so many seconds into the first."""
        step = self.terms.step
        edges = step * np.arange(-(-(start + self.length - SLACK) // step) + 1)
        energy = np.zeros(len(edges) - 1)
        for place, stage in enumerate(self.terms.stages):
            shape = None if place else self.terms.shape
            energy += stage.energy_kwh * shares(shape, start, stage.duration, edges)
            start += stage.duration
        return energy
