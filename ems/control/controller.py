"""Takes an event and returns effects."""

import math
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from ems.control import presenter
from ems.control.commands import Commands
from ems.control.decision import Decision, put_safe
from ems.control.house.admission import Admission
from ems.control.inbox import Inbox
from ems.control.jobs.book import JobBook
from ems.control.jobs.ledger import Ledger
from ems.control.jobs.queue import DeviceJobs
from ems.control.learners import MakeLearner, make_learners
from ems.control.managed import ManagedDevice
from ems.control.moment import HomeState, Moment
from ems.control.observe.grid import Grid
from ems.control.observe.market import CARBON, SOLAR, Market
from ems.control.observe.signals import Signals
from ems.control.questions import Questions
from ems.control.warnings import Warnings, device_problems
from ems.model import events, jobs
from ems.model.battery import BATTERY, BatteryLevel, BatteryMode, BatteryPower
from ems.model.changes import Changes, Snapshot
from ems.model.effects import Effect, Notice, Setpoint, TickDone
from ems.model.errors import InputError, did_you_mean, quoted, reason_for
from ems.model.memory import Memory
from ems.model.reasons import Reason
from ems.model.series import PRICE
from ems.model.settings import Settings
from ems.model.time import DAY, local
from ems.model.views import DayTotal, DeviceView, HomeView, JobView, LearnedView
from ems.words import Words

if TYPE_CHECKING:
    from ems.control.battery.managed import ManagedBattery
    from ems.control.peak.managed import ManagedPeak


class Controller:
    def __init__(
        self,
        settings: Settings,
        snapshot: Snapshot | None = None,
        *,
        previous: Self | None = None,
        learner: MakeLearner | None = None,
        shows: bool = True,
    ) -> None:
        """After a reload, the `previous` controller hands over all that it has observed.

        A replay may name every cluster's `learner`, and spare views that nobody `shows`.
        """
        snapshot = snapshot or Snapshot()
        self._settings, self._words, self._shows = settings, Words.of(settings), shows
        self._memory = memory = Memory(snapshot.documents)
        self._state = memory.open("home", HomeState)
        heirs = {device.renamed_from: name for name, device in settings.devices.items()}
        self._state.limit_devices = tuple(heirs.get(n, n) for n in self._state.limit_devices)
        self._now, self._trusted = self._state.time, True
        self._began: float | None = None  # None until the first tick
        self._slot = self._day = -math.inf

        self._market = Market(settings, snapshot.series)
        self._signals, self._grid = Signals(self._market), Grid(self._market)
        self._book = JobBook(settings, snapshot.jobs, self._state, lambda: self._now, self._ended)
        self._battery = battery = _battery_of(settings, self._market, self._grid, memory)
        self._ledger = Ledger(settings, self._market, battery.ledger.bill if battery else None)
        self._admission = Admission()
        self._devices: dict[str, ManagedDevice] = {}
        self._questions = Questions(settings, memory, self._book, self._market, self._devices)
        learners = make_learners(settings, memory, learner, self._questions.left)
        for name, device in settings.devices.items():
            own_jobs = DeviceJobs(name, device, self._book, learners[name], memory)
            self._devices[name] = ManagedDevice(own_jobs, settings, self._market, memory)
        self._peak = self._peak_tariff() if settings.tariff.peak else None
        self._commands = Commands(settings, self._state, self._book, self._devices, self._questions)
        self._inbox, self._warnings = Inbox(memory), Warnings()

        self._recovered = snapshot.recovered and previous is None
        self._meter_calls = self._to_settle = False
        self._setpoints: list[Setpoint | BatteryMode] = []
        self._totals: list[DayTotal] = []
        self._to_show: set[str] = set()
        self._shown: dict[str, DeviceView] = {}
        if previous:
            self._take_over(previous)

    @property
    def now(self) -> float | None:
        return None if self._began is None else self._now

    @property
    def trusted_now(self) -> float | None:
        return self.now if self._trusted else None

    @property
    def wake_at(self) -> float:
        """When the next decision is due, should nothing else happen."""
        battery = self._battery.wake_at if self._battery else math.inf
        peak = self._peak.wake_at if self._peak else math.inf
        devices = (device.wake_at for device in self._devices.values())
        return min(self._moment.next_tick, battery, peak, *devices)

    @property
    def stored_time(self) -> float:
        return self._state.time

    def start(self) -> list[Effect]:
        """The effects that need no clock."""
        for device in self._devices.values() if self._recovered else ():
            self._setpoints += filter(None, device.release(self._moment))
        self._setpoints += self._battery.start() if self._battery else ()
        return self._take_effects()

    def handle(self, event: events.Event) -> list[Effect]:
        if isinstance(event, events.Tick):
            effects = self._tick(event)
            return effects if event.echo is None else [*effects, TickDone(event.echo)]
        if isinstance(event, events.Stop):
            self._stop()
            return self._take_effects(show=True)
        return self._take_in(event)

    def knows(self, job: str) -> bool:
        return self._book.get(job) is not None

    def recall(self, job: jobs.Job) -> None:
        """Bring back a job that ended long ago, for a message that names it."""
        self._book.recall(job)

    def take_changes(self) -> Changes:
        """What has changed since the last call."""
        changes = Changes(
            jobs=self._book.take_changes(),
            intervals=self._market.take_changes(),
            decisions=[
                jobs.Decision(time, job.device, job.id, action, self._words.say(why, time), why)
                for time, job, action, why in self._book.take_history()
            ],
            totals=self._totals,
            documents=self._memory.take_changes(),
        )
        self._totals = []
        if changes and self.trusted_now is not None:
            self._state.time = self._now
            changes.documents |= self._memory.take_changes()
        return changes

    def drop_changes(self) -> None:
        """For a replay, which stores nothing."""
        self._book.take_history()
        self._market.take_changes()
        self._totals = []

    def snapshot(self) -> Snapshot:
        """The live state, in the form in which it is stored."""
        series = {name: list(feed.series.intervals) for name, feed in self._market.feeds.items()}
        return Snapshot(list(self._book), series, self._memory.documents())

    def overview(self) -> HomeView:
        return presenter.home_view(
            self._settings,
            self._moment,
            timed=self._began is not None,
            devices=self._devices,
            book=self._book,
            market=self._market,
            grid=self._grid,
            problems=tuple(self._warnings.of_home.values()),
            questions=self._questions.views(self._now, self._words),
            battery=self._battery.view(self._moment, self._devices) if self._battery else None,
            peak=self._peak.view(self._moment) if self._peak and self.now else None,
        )

    def learned(self, device: str) -> LearnedView:
        if device not in self._devices:
            hint = did_you_mean(device, list(self._devices))
            raise InputError(f"unknown device {quoted(device)}: {hint}")
        return presenter.learned_view(self._devices[device], self._words)

    def preview(self, command: events.Request | events.Change) -> JobView:
        """The job as it would be planned after this command, tried on a copy of the home."""
        trial = Controller(self._settings, self.snapshot(), previous=self, shows=False)
        tick = events.Tick(self._now, self._trusted)
        trial.handle(tick)
        answers = [effect for effect in trial.handle(command) if isinstance(effect, Notice)]
        if not (answers := [answer for answer in answers if answer.type != "warning"]):
            raise InputError("there is nothing to plan yet", Reason("refused.no_clock"))
        if answers[0].type == "rejected":
            raise InputError(answers[0].reason, answers[0].why)
        trial.handle(tick)
        job = trial._book.get(answers[0].id)
        assert job is not None
        return presenter.planned_job_view(job, trial._devices[job.device], self._words, self._now)

    @property
    def _moment(self) -> Moment:
        stores = "storage" not in self._warnings.of_home
        moment = Moment.of(self._settings.home, self._state, self._now, self._trusted, stores)
        if self._peak:
            moment = replace(moment, peak=self._peak)
        if self._settings.meter is None:
            return moment
        return replace(moment, meter="lost" if self._grid.is_lost(moment) else "works")

    def _peak_tariff(self) -> "ManagedPeak":
        from ems.control.peak.managed import ManagedPeak

        return ManagedPeak(
            self._settings, self._market, self._grid, self._memory, self._book, self._devices
        )

    def _take_over(self, old: Self) -> None:
        self._now, self._trusted, self._began = old._now, old._trusted, old._began
        self._warnings, self._admission = deepcopy((old._warnings, old._admission))
        self._inbox.readings.extend(old._inbox.readings)
        self._signals.deferred = dict(old._signals.deferred)
        if self._settings.meter == old._settings.meter:
            self._grid.take_over(old._grid)
        self._book.take_over(old._book)
        if self._peak and old._peak:
            self._peak.take_over(old._peak)
        if self._battery and old._battery:
            self._battery.take_over(old._battery)
        elif old._battery:
            for source in old._battery.problems(self._now, self._now):
                self._warn(source, None)
        for name, device in self._devices.items():
            if before := old._devices.get(name) or old._devices.get(
                device.device.renamed_from or ""
            ):
                device.take_over(before)
        if self._began is not None:
            self._begin()

    # Time

    def _tick(self, tick: events.Tick) -> list[Effect]:
        if tick.echo is not None and tick.now < self._now:
            then = local(self._now, self._settings.home.timezone).isoformat()
            self._book.notify(
                "rejected", None, Reason.text(f"clock: time cannot go back from {then}")
            )
            return self._take_effects()
        self._now, effects = tick.now, []
        if tick.trusted != self._trusted:
            self._trusted = tick.trusted
            self._warn("clock", None if tick.trusted else Reason("home.clock_doubted"))
            self._replan_all()
        if self._began is None:
            self._began = tick.now
            self._book.complete_old_runs(self._state.time)
            self._begin()
            for name, device in self._devices.items():  # what is stored was announced before
                self._warnings.news_of(name, device_problems(device, device.facts(self._moment)))
            effects = [effect for event in self._inbox.take() for effect in self._take_in(event)]
        moment = self._moment
        if self._battery:
            self._battery.observe()
        if self._peak:
            self._peak.observe(moment)
            self._meter_calls |= self._peak.calls(moment.now)
        if new_slot := moment.next_tick != self._slot:
            self._slot = moment.next_tick
            self._keep_house()
        for name in self._signals.take_deferred(moment):
            self._signal_changed(name)
        self._pass_on_revisions()
        decision = Decision(moment, self._devices, self._book, self._peak)
        decision.make(
            self._market, self._grid, self._admission, new_slot=new_slot, by_meter=self._meter_calls
        )
        self._meter_calls = False
        if self._battery:  # it makes room before any other load comes on
            self._steer(self._battery, *self._battery.decide(moment, self._devices))
        self._setpoints += decision.setpoints
        self._to_show |= decision.devices
        if new_slot or self._to_settle:
            self._settle(moment)
        return effects + self._take_effects(show=True)

    def _steer(
        self, battery: "ManagedBattery", modes: list[BatteryMode], totals: list[DayTotal]
    ) -> None:
        self._setpoints += modes
        self._totals += totals
        for source, problem in battery.problems(self._now, self._began or self._now).items():
            self._warn(source, problem)

    def _begin(self) -> None:
        """Pick up after a start or a reload."""
        moment = self._moment
        for job in reversed(list(self._book)):
            if job.device not in self._devices and (self._book.get(job.id) or job).is_open:
                self._book.end(job, "cancelled", Reason("job.device_gone"), teaches=False)
        for device in self._devices.values():
            device.begin(moment)

    def _keep_house(self) -> None:
        """Once a tick."""
        if (day := self._now // DAY) != self._day and self._trusted:
            self._day = day
            self._market.forget(self._now)
            self._book.forget_old()
        self._grid.close_slot(self._now)
        self._check_sources()

    def _check_sources(self) -> None:
        began = self._began or self._now
        self._warn("stale prices", self._signals.price_problem(self._now, began))
        self._warn("meter", self._grid.problem(self._now, began) if self._settings.meter else None)

    def _settle(self, moment: Moment) -> None:
        self._to_settle = False
        for job in self._book.unsettled():
            if bill := self._ledger.settle(moment, job):
                job = self._book.update(job, cost=bill[0], saving=bill[1])
                self._totals += filter(None, [self._ledger.total(job)])
                if self._peak:
                    self._peak.note(job, self._ledger)
                if device := self._devices.get(job.device):
                    device.jobs.record.saved_micro += round(bill[1] * 1e6)
                    self._to_show.add(job.device)
        if self._peak:
            self._totals += self._peak.settle(moment.now)

    def _stop(self) -> None:
        moment = self._moment
        for device in self._devices.values():
            try:
                self._setpoints += filter(None, [device.stop(moment)])
            except Exception:
                self._setpoints += put_safe(device, moment)
        if self._battery:
            self._steer(self._battery, *self._battery.stop(self._now))
        if self._peak:
            self._peak.store()
        self._book.checkpoint()
        self._to_show |= self._devices.keys()

    # Everything else. Nothing here switches a relay: the next tick decides.

    def _take_in(self, event: events.Event) -> list[Effect]:
        ref = event.ref if isinstance(event, events.Command) else None
        try:
            if self._began is None and not isinstance(event, events.Unusable | events.Trouble):
                self._inbox.keep(event)
            else:
                self._dispatch(self._moment, event)
        except InputError as error:
            device, job, why = (
                getattr(event, "device", None),
                getattr(event, "id", None),
                str(error),
            )
            return [Notice("rejected", self._now, device, job, why, ref, reason_for(error))]
        self._pass_on_revisions()
        return self._take_effects(ref=ref)

    def _dispatch(self, moment: Moment, event: events.Event) -> None:
        match event:
            case events.Pause() if self._battery and event.device == BATTERY:
                self._book.notify("updated", BATTERY, self._battery.pause(moment, event.paused))
            case events.Command():
                self._commands.handle(moment, event)
            case events.Signal() | events.SignalNow():
                if self._signals.take(moment, event):
                    self._signal_changed(event.name)
            case events.ClockStep(seconds):
                self._shift(seconds)
            case events.Trouble(source, problem):
                self._warn(source, problem)
                if source == "storage":
                    self._replan_all()
            case _:
                self._read(moment, event)

    def _read(self, moment: Moment, event: events.Event) -> None:
        match event:
            case events.GridPower(kw):
                self._read_meter(moment, kw)
            case events.SolarPower(kw):
                self._grid.read_solar(moment.now, kw)
            case events.SolarModel():
                self._take_solar_model(moment, event)
            case BatteryLevel() | BatteryPower() if self._battery:
                self._battery.hear(moment.now, event)
            case _ if isinstance(event, events.DeviceReading) and event.device in self._devices:
                self._read_device(moment, event)

    def _read_device(self, moment: Moment, reading: events.DeviceReading) -> None:
        device = self._devices[reading.device]
        try:
            device.hear(moment, reading)
        except Exception:
            self._setpoints += put_safe(device, moment)
            self._to_show.add(device.name)

    def _read_meter(self, moment: Moment, kw: float) -> None:
        devices = self._devices.values()
        self._grid.read_jobless(sum(d.observer.kw or 0.0 for d in devices if not d.jobs.powered))
        read = self._battery.hear_meter if self._battery else self._grid.read
        draws = {d.name: d.draw(moment.now) for d in devices if d.jobs.powered}
        if self._grid.live(moment.now) is None:  # a wallbox has waited for it, to turn up
            self._meter_calls |= any(draw.steered for draw in draws.values())
        read(moment.now, kw, draws)
        self._check_sources()
        if (cap := moment.cap_kw) is not None:
            self._meter_calls |= kw > cap or any(device.refused for device in devices)
        self._meter_calls |= moment.named_limit is not None

    def _take_solar_model(self, moment: Moment, model: events.SolarModel) -> None:
        from ems.control.observe.sun import take_forecast

        measured = bool(self._settings.solar and self._settings.meter)
        if take_forecast(self._market, moment.now, model.intervals, measured=measured):
            self._signal_changed(SOLAR)

    def _signal_changed(self, name: str) -> None:
        if name not in (PRICE, CARBON, SOLAR):
            return
        self._check_sources()
        for device in self._devices.values():
            runs_a_cycle = not device.device.flexible and device.jobs.powered
            if device.device.temperature or (device.jobs.open and not runs_a_cycle):
                device.replan()

    def _shift(self, seconds: float) -> None:
        """The clock was set, and no such time has passed."""
        for device in self._devices.values():
            device.shift(self._now, seconds)
        self._book.shift(seconds)
        self._admission.shift(seconds)
        if self._battery:
            self._battery.shift(seconds)
        if self._peak:
            self._peak.lose_track()
        self._began = self._began and self._began + seconds
        self._now += seconds

    def _ended(self, job: jobs.Job) -> None:
        self._to_settle = True
        if (device := self._devices.get(job.device)) and job.teaches:
            device.jobs.learner.ask(lambda learner: learner.ended(job))
            self._questions.consider(self._moment, job)

    def _pass_on_revisions(self) -> None:
        for name in self._book.take_revised() & self._devices.keys():
            self._devices[name].replan()

    def _replan_all(self) -> None:
        for device in self._devices.values():
            device.replan()

    def _warn(self, source: str, problem: Reason | None) -> None:
        if self._warnings.set_for_home(source, problem):
            self._book.notify("warning", None, problem)

    # The way out

    def _take_effects(self, *, ref: str | None = None, show: bool = False) -> list[Effect]:
        """Views are shown only after a decision, so that nobody sees a job before its plan."""
        views = self._take_views() if show and self._to_show else []
        effects: list[Effect] = [
            replace(notice, ref=ref, reason=self._words.say(notice.why, self._now) or None)
            for notice in self._book.take_notices()
        ]
        setpoints, self._setpoints = self._setpoints, []
        return [*effects, *setpoints, *views]

    def _take_views(self) -> list[DeviceView]:
        moment, views = self._moment, []
        for name in sorted(self._to_show):
            device = self._devices[name]
            facts = device.facts(moment)
            for problem in self._warnings.news_of(name, device_problems(device, facts)):
                self._book.notify("warning", name, problem)
            if self._shows and (
                view := presenter.device_view(device, facts, self._words)
            ) != self._shown.get(name):
                self._shown[name] = view
                views.append(view)
        self._to_show = set()
        return views


def _battery_of(
    settings: Settings, market: Market, grid: Grid, memory: Memory
) -> "ManagedBattery | None":
    if settings.battery is None:
        return None
    from ems.control.battery.managed import ManagedBattery

    return ManagedBattery(settings, market, grid, memory)
