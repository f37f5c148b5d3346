"""What people ask for. A command takes effect, or raises `InputError` and changes nothing."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ems.control.jobs import intake, routines
from ems.control.jobs.book import JobBook
from ems.control.managed import ManagedDevice
from ems.control.moment import HomeState, Moment
from ems.control.questions import Questions
from ems.control.rate_limit import RateLimit
from ems.model import events
from ems.model.battery import BATTERY
from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.jobs import Job
from ems.model.reasons import Reason, limit_in_words
from ems.model.settings import Settings
from ems.model.time import DAY, HOUR

_LONGEST_ABSENCE = 366 * DAY


class Commands:
    def __init__(
        self,
        settings: Settings,
        state: HomeState,
        book: JobBook,
        devices: Mapping[str, ManagedDevice],
        questions: Questions,
    ) -> None:
        self._settings, self._state, self._book, self._devices = settings, state, book, devices
        self._rate_limit = RateLimit()
        self._handlers: dict[type, Callable[[Moment, Any], None]] = {
            events.Request: self._request,
            events.Change: self._change,
            events.Cancel: self._cancel,
            events.RunNow: self._run_now,
            events.Confirm: self._confirm,
            events.Evaluation: self._evaluate,
            events.Answer: questions.answer,
            events.Pause: self._pause,
            events.KeepOff: self._keep_off,
            events.Away: self._away,
            events.SetGamma: self._set_gamma,
            events.Reset: self._reset,
            events.ResumeTest: self._resume_test,
            events.PowerLimit: self._limit,
            events.Unusable: self._refuse,
        }

    def handle(self, moment: Moment, command: events.Command) -> None:
        self._handlers[type(command)](moment, command)

    def _refuse(self, moment: Moment, message: events.Unusable) -> None:
        raise InputError(message.reason)

    # About jobs

    def _request(self, moment: Moment, request: events.Request) -> None:
        if known := self._book.get(request.id):
            if request.ref:
                self._book.notify("updated", known, Reason("command.known"))
            return
        devices = self._named(request.device)
        first = devices[0]
        intake.check(moment, request)
        if request.earliest and first.device.temperature:
            raise InputError("it keeps a temperature, so a request means now: leave out earliest")
        if any(len(device.jobs.open) >= intake.MAX_OPEN_JOBS for device in devices):
            raise InputError(
                f"too many requests: {intake.MAX_OPEN_JOBS} jobs are open on this device",
                Reason("refused.too_many_jobs"),
            )
        self._rate_limit.check(request.device, moment.now)
        first.credit(moment.now)
        if cluster := self._settings.clusters.get(request.device):
            stages = [device.jobs for device in devices]
            jobs = intake.make_stages(moment, stages, request, confirm=cluster.confirm)
        else:
            jobs = [intake.make_job(moment, first.jobs, request)]
        self._rate_limit.count(request.device, moment.now)
        sizes = request.duration, request.energy_kwh, first.device.duration, first.device.energy_kwh
        if not any(sizes) and not first.device.temperature:
            self._book.notify("warning", first.name, Reason("job.size_unknown"))
        for device, job in zip(devices, jobs, strict=True):
            device.take_request(moment, job)

    def _change(self, moment: Moment, change: events.Change) -> None:
        job = self._open_job(change)
        stages = [stage for stage in self._book.stages(job) if stage.is_open]
        movable = [
            s for s in stages if s.status == "waiting" or self._devices[s.device].device.flexible
        ]
        if not movable:
            raise InputError(
                f"{job.id} has started, and a programme is never changed", Reason("refused.started")
            )
        if self._devices[job.device].device.temperature:
            raise InputError(
                "it keeps a temperature, so its jobs have no times to change",
                Reason("refused.thermostat"),
            )
        if len(stages) > 1 and (change.duration or change.energy_kwh):
            raise InputError("a cluster's job takes no duration or energy_kwh: its devices do")
        times = {key: getattr(change, key) for key in ("target", "deadline", "earliest")}
        intake.check(moment, events.Request(device=job.device, **times))
        if min(change.target or moment.now, change.deadline or moment.now) < moment.now:
            raise InputError(
                "that time has passed: give a later one, or say run now",
                Reason("refused.time_passed"),
            )
        terms = []
        for stage in movable:  # an earlier stage ends sooner, by the stages that follow it
            sooner = sum(later.duration for later in stages[stages.index(stage) + 1 :])
            target = change.target - sooner if change.target else None
            deadline = change.deadline - sooner if change.deadline else None
            own = replace(change, target=target, deadline=deadline)
            terms.append(intake.changed_terms(self._devices[stage.device].jobs, stage, own))
        for stage, fields in zip(movable, terms, strict=True):
            self._book.revise(
                stage, **fields, forced_at=None if any(times.values()) else stage.forced_at
            )
        self._book.notify("updated", job, Reason("command.changed"))

    def _cancel(self, moment: Moment, command: events.Cancel) -> None:
        job = self._open_job(command)
        device = self._devices[job.device]
        if job.status == "running" and not device.device.flexible:
            raise InputError(
                f"{job.id} has started and is never cut: stop it at the machine",
                Reason("refused.never_cut"),
            )
        device.credit(moment.now)
        stages = self._book.stages(job)
        first = next(stage for stage in stages if stage.status == "waiting" or stage.id == job.id)
        self._book.end(first, "cancelled", Reason("job.cancelled"))  # and so the stages after it
        if job.teaches and (cancelled := self._book.get(job.id)):
            device.jobs.learner.ask(lambda learner: learner.overridden(cancelled, moment.now))

    def _run_now(self, moment: Moment, command: events.RunNow) -> None:
        job = self._open_job(command)
        for stage in self._book.stages(job):
            if stage.is_open:
                self._devices[stage.device].jobs.force(stage, moment.now)
        current = self._devices[job.device].jobs.current
        at_once = current is not None and current.id == job.id
        self._book.notify(
            "updated", job, Reason("command.runs_now" if at_once else "command.runs_next")
        )

    def _confirm(self, moment: Moment, command: events.Confirm) -> None:
        stages, now = self._book.stages(self._open_job(command)), moment.now
        if (job := next((s for s in stages if s.is_open and s.needs_confirm), None)) is None:
            raise InputError(
                "this job is not waiting for a confirmation", Reason("refused.confirmed")
            )
        person_was_late = now + job.duration > job.target + HOUR
        teaches = job.teaches and not person_was_late
        self._book.revise(
            job, needs_confirm=False, earliest=max(job.earliest, now), teaches=teaches
        )
        self._book.notify("updated", job, Reason("command.confirmed"))

    def _evaluate(self, moment: Moment, command: events.Evaluation) -> None:
        if command.id is not None:
            job = self._by_id(command)
            if job.is_open:
                raise InputError(f"{job.id} has not ended yet, so it cannot be rated")
        elif last := self._book.last(self._named(command.device or "")[-1].name):
            job = last
        else:
            raise InputError(f"{quoted(command.device)} has no ended job to rate")
        if job.dissatisfaction != command.dissatisfaction:
            job = self._book.revise(
                job, dissatisfaction=command.dissatisfaction, evaluated_at=moment.now
            )
            if (device := self._devices.get(job.device)) and job.teaches:
                device.jobs.learner.ask(lambda learner: learner.evaluated(job))
        self._book.notify("evaluated", job)

    # About devices

    def _pause(self, moment: Moment, command: events.Pause) -> None:
        devices = list(self._devices.values())
        if command.device is None:
            self._state.paused = command.paused
        else:
            devices = self._named(command.device)
            for device in devices:
                device.jobs.record.paused = command.paused
        for device in devices:
            device.replan()
            for job in device.jobs.open if command.paused else ():
                self._book.update(job, teaches=False)
        code = "paused" if command.paused else "unpaused"
        if not command.paused and command.device and self._state.paused:
            code = "home_still_paused"
        self._book.notify("updated", command.device, Reason(f"command.{code}"))

    def _keep_off(self, moment: Moment, command: events.KeepOff) -> None:
        devices = self._named(command.device)
        if command.off and any(d.jobs.powered and not d.device.flexible for d in devices):
            raise InputError(
                "its programme has started and is never cut: stop it at the machine",
                Reason("refused.never_cut"),
            )
        for device in reversed(devices):
            device.credit(moment.now)
            for job in device.jobs.open if command.off else ():
                self._book.end(job, "cancelled", Reason("job.kept_off"), teaches=False)
            device.jobs.record.kept_off = command.off
            device.observer.relay.state.by_hand = False
            device.replan()
        why = Reason("device.kept_off" if command.off else "command.back_on")
        self._book.notify("updated", command.device, why)

    def _reset(self, moment: Moment, command: events.Reset) -> None:
        for device in self._named(command.device):
            device.forget()
        self._book.notify("updated", command.device, Reason("command.forgotten"))

    def _resume_test(self, moment: Moment, command: events.ResumeTest) -> None:
        managed, *others = self._named(command.device)
        device, record = managed.device, managed.jobs.record
        if device.plug.capabilities.start_button:
            raise InputError("it has a remote start, so its power is never cut: it needs no test")
        if others or device.flexible or device.rest == "off" or device.hold == "never":
            raise InputError(
                'only a single cycle with rest = "on" can be held, unless hold = "never"'
            )
        if managed.jobs.open or managed.jobs.is_suspended(moment):
            raise InputError(
                "it has a job or is paused: test it when it is idle", Reason("refused.not_idle")
            )
        if record.holding == "failed":
            record.holding = "untested"
        record.test_duration, record.test_armed_at = command.duration, moment.now
        managed.replan()
        managed.update_expectation(moment.now)
        self._book.notify("updated", managed.name, Reason("command.start_programme"))

    # About the home

    def _away(self, moment: Moment, command: events.Away) -> None:
        state, now, until = self._state, moment.now, command.until
        if until is None:
            if state.away_until:
                state.away_until = min(state.away_until, now)
            self._update_home(Reason("command.back_home"))
            return
        if not 0 < until - now <= _LONGEST_ABSENCE:
            raise InputError(
                "until must be in the future, and within a year", Reason("refused.away")
            )
        if not moment.away_until:  # or else the present absence gets a new end
            state.away_since = now
        state.away_until = until
        away = replace(moment, away=(now, until))
        for device in self._devices.values():
            for job in device.jobs.open:
                unwanted = job.origin == "routine" and job.status == "waiting"
                if unwanted and routines.rests_while_away(away, device.jobs, job.due):
                    self._book.end(job, "cancelled", Reason("job.nobody_home"), teaches=False)
        self._update_home(Reason("command.away", until=until))

    def _set_gamma(self, moment: Moment, command: events.SetGamma) -> None:
        self._state.gamma, self._state.gamma_in_file = command.gamma, self._settings.home.gamma
        self._update_home(Reason("command.gamma", gamma=command.gamma))

    def _limit(self, moment: Moment, command: events.PowerLimit) -> None:
        if command.until is not None and not 0 < command.until - moment.now <= intake.FURTHEST:
            raise InputError("until must be in the next 14 days")
        state, kw, names = self._state, command.kw, self._loads(command.devices or ())
        if kw is None:
            state.limit_kw, state.limit_until, state.limit_devices = None, None, ()
            self._update_home(Reason("command.unlimited"))
            return
        state.limit_kw, state.limit_until, state.limit_devices = kw, command.until, names
        self._update_home(limit_in_words(kw, names) if names else Reason("command.limited", kw=kw))

    def _update_home(self, why: Reason) -> None:
        for device in self._devices.values():
            device.replan()
        self._book.notify("updated", None, why)

    # What a command names

    def _named(self, name: str) -> list[ManagedDevice]:
        """A device, or a cluster's devices."""
        clusters = self._settings.clusters
        if name not in self._devices and name not in clusters:
            hint = did_you_mean(name, [*self._devices, *clusters])
            raise InputError(
                f"unknown device {quoted(name)}: {hint}", Reason("refused.unknown_device")
            )
        return [self._devices[n] for n in (clusters[name].devices if name in clusters else [name])]

    def _loads(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """Each device once, with clusters spelt out. The battery counts as one."""
        loads: list[str] = []
        for name in names:
            if name == BATTERY and self._settings.battery:
                loads.append(name)
            else:
                loads += [device.name for device in self._named(name)]
        return tuple(dict.fromkeys(loads))

    def _by_id(self, command: events.JobCommand) -> Job:
        if (job := self._book.get(command.id)) is None:
            raise InputError(f"unknown job {quoted(command.id)}", Reason("refused.job_ended"))
        if command.device and job.device not in [d.name for d in self._named(command.device)]:
            raise InputError(f"{job.id} is a job of {job.device}, not of {command.device}")
        return job

    def _open_job(self, command: events.JobCommand) -> Job:
        if command.id is not None:
            if not (job := self._by_id(command)).is_open:
                raise InputError(
                    f"{job.id} has already ended: it is {job.status}", Reason("refused.job_ended")
                )
            return job
        jobs = [job for device in self._named(command.device or "") for job in device.jobs.open]
        if isinstance(command, events.Confirm):
            jobs = [job for job in jobs if job.needs_confirm] or jobs
        if not jobs:
            raise InputError(
                f"{quoted(command.device)} has no open job", Reason("refused.job_ended")
            )
        return min(jobs, key=lambda job: job.requested_at)
