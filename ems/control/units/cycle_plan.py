"""Lays a cycle's allowed starts before its learner, and puts the answer into words."""

from dataclasses import replace

import numpy as np

from ems.control import safety
from ems.control.house.budget import LATE, Block
from ems.control.metering import shares
from ems.control.safety import PUNCTUAL, SLACK
from ems.control.units.layout import Layout, Terms
from ems.control.units.line import finish_by
from ems.control.units.unit import Unit
from ems.learning.arrays import FORBIDDEN, Floats
from ems.learning.home.learner import CycleChoice, Plan
from ems.model.jobs import Job
from ems.model.time import HOUR
from ems.words import Words

_LOYALTY = 0.05  # cents for keeping its start; small, as one better plan may move many jobs


class CyclePlanner:
    def __init__(self, unit: Unit) -> None:
        self._unit, self._home, self._device = unit, unit.home, unit.device
        self._choice: CycleChoice | None = None
        self._plan: Plan | None = None
        self._good_until = self._latest = 0.0
        self._announced = ("", "")  # a job, and why it waits
        self._because = "."
        self._layouts: dict[str, Layout] = {}

    def update(self, job: Job) -> bool:
        """Keep the plan or make a new one. False if the job is to expire now."""
        unit, now = self._unit, self._home.now
        if unit.hurried:
            self._choice, note = None, "You asked for it now." if job.forced else "ems was paused."
            unit.propose([(now, now + job.duration)], note)
            return True
        missed = bool(unit.spans) and unit.spans[0][0] < now - min(PUNCTUAL, self._home.step / 2)
        last_chance = self._home.next_chance > self._latest + SLACK and not unit.planned_now
        if unit.stale or missed or last_chance or now >= self._good_until:
            return self._replan(job)
        return True

    def line(self, job: Job) -> list[Job]:
        """The job whose turn it is, and those behind it that wait for nothing else."""
        return [
            other for other in self._unit.queue if other is job or not self._unit.blocked(other)
        ]

    def latest_start(self, line: list[Job]) -> float:
        return finish_by(line, self._device, self._home.zone) - line[0].duration

    def stages(self, job: Job) -> list[Job]:
        """The job, and the stages of its cluster that are still to follow."""
        stages = [job]
        while (stage := self._home.jobs.get(stages[-1].leads or "")) and stage.is_open:
            stages.append(stage)
        return stages

    def forget(self) -> None:
        """The jobs or the clock have changed, so their layouts no longer hold."""
        self._layouts.clear()

    def reason_to_start(self, job: Job) -> str:
        """The reason that was announced, if it starts for that one."""
        announced, reason = self._announced
        waited = announced == job.id and not self._unit.hurried and not job.late
        if not waited:
            reason = self._because
        return f"Started at {self._home.clock(self._home.now)}{reason}"

    def load(self, edges: Floats) -> Block | None:
        """The learner's costs, and beyond its latest start those of being late."""
        unit, job = self._unit, self._unit.job
        if job is None or not unit.wished:
            return None
        now, step = self._home.now, self._home.step
        starts = np.maximum(edges[:-1], now)
        cost = LATE * job.priority * (1 + (starts - now) / HOUR)
        first = unit.wished[0][0]
        if self._choice and self._plan:
            passed = self._choice.outlook.slot(now)
            own = self._plan.cost[passed : passed + len(cost)]
            cost[: len(own)], first = own, now
        cost[edges[1:] <= first + SLACK] = FORBIDDEN
        clear = safety.outside_quiet(self._device.quiet, starts, job.duration, self._home.zone)
        cost[~clear] = FORBIDDEN
        announced = ((job.planned_start or 0.0) - edges[0]) // step
        cost -= (np.arange(len(cost)) == announced) * _LOYALTY * self._home.settings.home.cent
        # A start in the middle of a slot may reach into one more.
        longer, kw = unit.tail
        width = int(-(-(job.duration + longer + now - edges[0] - SLACK) // step))
        energy = shares(unit.profile.shape, 0, job.duration, step * np.arange(width + 1.0))
        return Block(max(unit.peak_kw, kw), cost, job.energy_kwh * energy * HOUR / step)

    def explain(self, job: Job, start: float, note: str) -> None:
        home, crowded_out = self._home, self._unit.crowded_out
        late = start + job.duration > job.due + PUNCTUAL
        if late and not crowded_out:
            note = f"{note} It cannot finish by {home.clock(job.due)}, so it will be late.".strip()
        self._because = f". {note}" if note else self._learners_reason(job, start)
        when = "now"
        if start > home.now + SLACK:
            when, self._announced = home.clock(start), (job.id, self._because)
        self._unit.describe(job, start, f"Starts {when}{self._because}", late=late or crowded_out)

    def _learners_reason(self, job: Job, start: float) -> str:
        """The words that follow "Starts 02:15"."""
        choice, plan = self._choice, self._plan
        if self._unit.state.test_duration and job.origin == "detected":
            return ". Until then its power is cut, for the resume test."
        if choice and choice.outlook.blind:
            return ". There are no prices to plan with, so it runs on time."
        if choice is None or plan is None:
            return ". It runs as close to its target as it is allowed to."
        outlook = choice.outlook
        slot = min(outlook.slot(start), len(choice.starts) - 1)
        if slot == choice.on_time:
            estimate = not outlook.published[: len(choice.starts)].all()
            return ". No other time is worth the wait." + " Later prices are estimates." * estimate
        gain = choice.mean_bills.item(choice.on_time) - choice.mean_bills.item(slot)
        estimate = not outlook.published[slot : outlook.slot(start + job.duration - 1) + 1].all()
        why = f"{self._home.saves(gain, estimate)}. {Words().say(plan.why)}".rstrip()
        return why + " These prices are estimates." * estimate

    def _replan(self, job: Job) -> bool:
        unit, home, now = self._unit, self._home, self._home.now
        line = self.line(job)
        choice, plan, self._latest = self._lay_out(line), None, self.latest_start(line)
        if choice and not choice.outlook.blind:
            plan = unit.ask(lambda: unit.learner.plan_cycle(choice))
        self._choice, self._plan, self._good_until = choice, plan, home.next_tick
        if choice is None:
            if self._device.on_expiry == "cancel" and now + job.duration > job.due + PUNCTUAL:
                return False
            start = max(now, self._earliest(job))
            start = safety.first_start(self._device.quiet, start, job.duration, home.zone)
        elif plan is None:
            start = float(choice.starts[choice.on_time])
        elif plan.taken.any():
            start = float(choice.starts[plan.taken.argmax()])
            if not plan.tentative:  # until the start, or the first price that is only a guess
                unsure = choice.outlook.start + choice.outlook.certain * home.step
                self._good_until = min(unsure, start + home.step)
            if choice.allowed[0] and home.next_chance > self._latest + SLACK:
                start = float(choice.starts[0])
        else:
            unit.spans = unit.wished = []
            unit.describe(job, None, "Will expire: running it would cost more than you would mind.")
            return True
        unit.propose([(start, start + job.duration)])
        return True

    def _earliest(self, job: Job) -> float:
        return max(job.earliest, self._unit.state.not_before)

    def _lay_out(self, line: list[Job]) -> CycleChoice | None:
        """The choice for the first job in line. None if it cannot be on time."""
        unit, home, job = self._unit, self._home, line[0]
        stages = self.stages(job)
        earliest, latest = self._earliest(job), self.latest_start(line)
        if not unit.may_delay or latest < max(earliest, home.now) - SLACK:
            return None
        terms = Terms(tuple(stages), earliest, latest, home.step, unit.profile.shape)
        if (layout := self._layouts.get(job.id)) is None or layout.terms != terms:
            layout = self._layouts[job.id] = Layout(home, terms)
        choice = layout.choice(unit.outlook(latest + layout.length))
        if choice and len(line) > 1:
            return replace(choice, knock_on=self._knock_on(line, choice.starts))
        return choice

    def _knock_on(self, line: list[Job], starts: Floats) -> Floats:
        """What the rest of the line is expected to cost after each start of its first job."""
        choice = self._lay_out(line[1:])
        if choice:  # its own place in line is not to be announced or stored as a plan
            choice = replace(choice, job=replace(choice.job, planned_start=0.0))
        plan = self._unit.ask(lambda: self._unit.learner.plan_cycle(choice)) if choice else None
        if choice is None or plan is None or plan.table is None:
            return np.zeros(len(starts))
        last = int(np.flatnonzero(choice.allowed)[-1])
        free = -(-(starts + line[0].duration - choice.outlook.start - SLACK) // self._home.step)
        cost = plan.table.value[np.minimum(free.astype(int), last), choice.bills.shape[1] // 2]
        knock_on: Floats = cost - cost.min() + LATE * (free > last)
        return knock_on
