"""What people ask for. A command takes effect, or raises `InputError` and changes nothing."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from ems.control import intake
from ems.control.anticipation import Anticipation
from ems.control.context import Context
from ems.control.units.unit import Unit
from ems.model import events
from ems.model.effects import Notice
from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.jobs import Job
from ems.model.time import HOUR

MAX_REQUESTS_AN_HOUR = 120
_MOVING = HOUR / 2  # left for a person to move the load from one stage to the next


class Commands:
    def __init__(
        self, home: Context, units: Mapping[str, Unit], anticipations: Mapping[str, Anticipation]
    ) -> None:
        self._home, self._units, self._anticipations = home, units, anticipations
        self._recent: dict[str, deque[float]] = {}

    def handle(self, command: events.Command) -> None:
        handlers = {
            events.Request: self._request,
            events.Cancel: self._cancel,
            events.RunNow: self._run_now,
            events.Confirm: self._confirm,
            events.Evaluation: self._evaluate,
            events.Pause: self._pause,
            events.SetGamma: self._set_gamma,
            events.Reset: self._reset,
            events.ResumeTest: self._resume_test,
            events.PowerLimit: self._limit,
            events.Unusable: self._refuse,
        }
        handlers[type(command)](command)  # type: ignore[operator]

    def _refuse(self, message: events.Unusable) -> None:
        raise InputError(message.reason)

    def _request(self, request: events.Request) -> None:
        home = self._home
        if known := home.jobs.get(request.id or ""):
            if request.ref:
                reason = "This request is already known."
                home.effects.append(
                    Notice("updated", home.now, known.device, known.id, reason, home.ref)
                )
            return
        units = self._named(request.device)
        intake.check(home, request)
        if request.earliest and units[0].device.temperature:
            raise InputError("it keeps a temperature, so a request means now: leave out earliest")
        recent = self._recent.setdefault(request.device, deque(maxlen=MAX_REQUESTS_AN_HOUR))
        if any(len(unit.queue) >= intake.MAX_OPEN_JOBS for unit in units):
            raise InputError(
                f"too many requests: {intake.MAX_OPEN_JOBS} jobs are open on this device"
            )
        if len(recent) == recent.maxlen and 0 <= home.now - recent[0] < HOUR:
            raise InputError(f"too many requests: over {recent.maxlen} for this device in an hour")
        jobs = self._stages(request, units) if len(units) > 1 else [self._single(request, units[0])]
        recent.append(home.now)
        for unit, job in zip(units, jobs, strict=True):
            unit.state.not_before = 0.0
            if not unit.relay.state.on or unit.flexible:
                unit.relay.take_back()
            noticed = unit.queue[0] if unit.queue and unit.queue[0].origin == "detected" else None
            unit.enqueue(job)
            home.tell("accepted", job)
            if noticed:
                intake.take_over(unit, noticed, job)
            elif unit.name in self._anticipations and self._anticipations[unit.name].serves(job):
                job.reason, job.teaches = "A self-started job has done this already.", False
                unit.end(job, "completed", job.reason)

    def _single(self, request: events.Request, unit: Unit) -> Job:
        job = intake.make_job(self._home, unit, request)
        given = (
            request.duration or request.energy_kwh or unit.device.duration or unit.device.energy_kwh
        )
        if not given and not unit.device.temperature:
            reason = "No energy_kwh or duration is given or configured, so it gets four hours."
            self._home.tell("warning", unit.name, reason)
        return job

    def _stages(self, request: events.Request, units: list[Unit]) -> list[Job]:
        """A job for each device of a cluster. The last has the request's id and its target."""
        if request.duration or request.energy_kwh:
            raise InputError("a cluster's request takes no duration or energy_kwh: its devices do")
        home, lengths = self._home, [intake.size(unit, None, None)[0] for unit in units]
        name = request.id or home.new_id(request.device)
        confirm = home.settings.clusters[request.device].confirm
        first = intake.make_job(home, units[0], replace(request, id=name, target=None))
        target = request.target or first.target + sum(lengths[1:])
        due = min(target + units[-1].device.window, request.deadline or float("inf"))
        jobs = []
        for place, unit in enumerate(units):
            behind = sum(lengths[place + 1 :])
            moving = _MOVING * confirm * (len(units) - place - 1)
            stage = replace(
                request,
                id=f"{name}:{unit.name}" if behind else name,
                target=target - behind,
                deadline=due - behind - moving,
            )
            job = intake.make_job(home, unit, stage)
            job.target_given = request.target is not None
            jobs.append(job)
        for before, after in pairwise(jobs):
            before.leads, after.follows = after.id, before.id
            after.needs_confirm = confirm
        return jobs

    def _cancel(self, command: events.Cancel) -> None:
        job = self._open_job(command)
        unit = self._units[job.device]
        if job.status == "running" and not unit.flexible:
            raise InputError(f"{job.id} has started and is never cut: stop it at the machine")
        stages = [stage for stage in self._stages_of(job) if stage.is_open]
        for stage in stages:
            if stage.status == "waiting" or stage is job:
                self._units[stage.device].end(stage, "cancelled", "You cancelled it.")
        if job.teaches:
            unit.ask(lambda: unit.learner.overridden(job, self._home.now))

    def _run_now(self, command: events.RunNow) -> None:
        job = self._open_job(command)
        for stage in self._stages_of(job):
            if stage.is_open:
                waits = stage.needs_confirm and self._units[stage.device].behind_a_stage(stage)
                self._units[stage.device].force(stage)
                stage.needs_confirm = waits
        turn = "now" if self._units[job.device].job is job else "as soon as the job before it ends"
        self._home.tell("updated", job, f"It runs {turn}.")

    def _confirm(self, command: events.Confirm) -> None:
        stages = self._stages_of(self._open_job(command))
        if (job := next((s for s in stages if s.is_open and s.needs_confirm), None)) is None:
            raise InputError("this job is not waiting for a confirmation")
        job.needs_confirm, job.earliest = False, max(job.earliest, self._home.now)
        job.teaches &= self._home.now + job.duration <= job.target + HOUR  # else a person was late
        self._units[job.device].poke()
        self._home.tell("updated", job, "The load was moved.")

    def _evaluate(self, command: events.Evaluation) -> None:
        if command.id is not None:
            job = self._by_id(command)
            if job.is_open:
                raise InputError(f"{job.id} has not ended yet, so it cannot be rated")
        elif last := self._named(command.device or "")[-1].last:
            job = last
        else:
            raise InputError(f"{quoted(command.device)} has no ended job to rate")
        if job.dissatisfaction != command.dissatisfaction:
            job.dissatisfaction, job.evaluated_at = command.dissatisfaction, self._home.now
            if (unit := self._units.get(job.device)) and job.teaches:
                unit.ask(lambda: unit.learner.evaluated(job))
            if unit:
                unit.poke()
        self._home.tell("evaluated", job)

    def _pause(self, command: events.Pause) -> None:
        home = self._home
        units = (
            list(self._units.values()) if command.device is None else self._named(command.device)
        )
        for state in [home.state] if command.device is None else [unit.state for unit in units]:
            state.paused = command.paused
            home.memory.touch(state)
        for unit in units:
            unit.poke()
            for job in unit.queue if command.paused else ():
                job.teaches = False
                home.save(job)
        reason = "Paused." if command.paused else "No longer paused."
        if not command.paused and command.device and home.state.paused:
            reason = "The whole home is still paused."
        home.tell("updated", command.device, reason)

    def _set_gamma(self, command: events.SetGamma) -> None:
        state = self._home.state
        state.gamma, state.gamma_in_file = command.gamma, self._home.settings.home.gamma
        self._update_home(f"γ is now {command.gamma:g}.")

    def _limit(self, command: events.PowerLimit) -> None:
        home = self._home
        if command.until is not None and not 0 < command.until - home.now <= intake.FURTHEST:
            raise InputError("until must be in the next 14 days")
        home.state.limit_kw = command.kw
        home.state.limit_until = command.until if command.kw is not None else None
        lifted = command.kw is None
        self._update_home("The limit is lifted." if lifted else f"Limited to {command.kw:g} kW.")

    def _update_home(self, reason: str) -> None:
        self._home.memory.touch(self._home.state)
        for unit in self._units.values():
            unit.poke()
        self._home.tell("updated", None, reason)

    def _reset(self, command: events.Reset) -> None:
        for unit in self._named(command.device):
            unit.forget()
            if unit.name in self._anticipations:
                self._anticipations[unit.name].forget()
        self._home.tell("updated", command.device, "What was learned is forgotten.")

    def _resume_test(self, command: events.ResumeTest) -> None:
        unit, *others = self._named(command.device)
        if others or unit.flexible or unit.device.rest == "off" or unit.device.hold == "never":
            raise InputError(
                'only a single cycle with rest = "on" can be held, unless hold = "never"'
            )
        if unit.queue or unit.paused:
            raise InputError("it has a job or is paused: test it when it is idle")
        if unit.state.holding == "failed":
            unit.state.holding = "untested"
        unit.state.test_duration, unit.state.test_armed_at = command.duration, self._home.now
        self._home.memory.touch(unit.state)
        unit.poke()
        self._home.tell("updated", unit.name, "Start a programme now.")

    def _named(self, name: str) -> list[Unit]:
        """A device, or a cluster's devices."""
        clusters = self._home.settings.clusters
        if name not in self._units and name not in clusters:
            hint = did_you_mean(name, [*self._units, *clusters])
            raise InputError(f"unknown device {quoted(name)}: {hint}")
        return [self._units[n] for n in (clusters[name].devices if name in clusters else [name])]

    def _by_id(self, command: events.JobCommand) -> Job:
        if (job := self._home.jobs.get(command.id or "")) is None:
            raise InputError(f"unknown job {quoted(command.id)}")
        if command.device and job.device not in [unit.name for unit in self._named(command.device)]:
            raise InputError(f"{job.id} is a job of {job.device}, not of {command.device}")
        return job

    def _open_job(self, command: events.JobCommand) -> Job:
        if command.id is not None:
            if not (job := self._by_id(command)).is_open:
                raise InputError(f"{job.id} has already ended: it is {job.status}")
            return job
        jobs = [job for unit in self._named(command.device or "") for job in unit.queue]
        confirms = isinstance(command, events.Confirm)
        jobs.sort(key=lambda job: (confirms and not job.needs_confirm, job.requested_at))
        if not jobs:
            raise InputError(f"{quoted(command.device)} has no open job")
        return jobs[0]

    def _stages_of(self, job: Job) -> list[Job]:
        jobs, stages = self._home.jobs, [job]
        while before := jobs.get(stages[0].follows or ""):
            stages.insert(0, before)
        while after := jobs.get(stages[-1].leads or ""):
            stages.append(after)
        return stages
