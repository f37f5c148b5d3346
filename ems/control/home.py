"""The home's parts, and the order in which they act."""

import math
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

from ems.control.decision import DecisionRound, put_safe
from ems.control.house.admission import Admission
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
from ems.model import events
from ems.model.battery import BatteryLevel, BatteryMode, BatteryPower
from ems.model.changes import Snapshot
from ems.model.effects import Setpoint
from ems.model.jobs import Job
from ems.model.memory import Memory
from ems.model.reasons import Reason
from ems.model.series import PRICE
from ems.model.settings import Settings
from ems.model.time import DAY
from ems.model.views import MILLIONTHS, DayTotal

if TYPE_CHECKING:
    from ems.control.battery.managed import ManagedBattery
    from ems.control.peak.managed import ManagedPeak


@dataclass(slots=True)
class Output:
    setpoints: list[Setpoint | BatteryMode] = field(default_factory=list)
    totals: list[DayTotal] = field(default_factory=list)
    devices: set[str] = field(default_factory=set)  # whose views and warnings may have changed
    repriced: set[str] = field(default_factory=set)  # and whose views alone


class ManagedHome:
    def __init__(
        self, settings: Settings, snapshot: Snapshot, memory: Memory, learner: MakeLearner | None
    ) -> None:
        self.settings, self.state = settings, memory.open("home", HomeState)
        new_names = {device.renamed_from: name for name, device in settings.devices.items()}
        self.state.limit_devices = tuple(new_names.get(n, n) for n in self.state.limit_devices)
        self.now, self.trusted = self.state.time, True
        self.began: float | None = None  # None until the first tick
        self._slot = self._day = -math.inf
        self._meter_needs_decision = self._to_settle = False
        self._output, self.warnings = Output(), Warnings()

        self.market = Market(settings, snapshot.series)
        self._signals, self.grid = Signals(self.market), Grid(self.market)
        self.book = JobBook(settings, snapshot.jobs, self.state, lambda: self.now, self._ended)
        self.battery = battery = self._make_battery(memory) if settings.battery else None
        self._ledger = Ledger(settings, self.market, battery.ledger.bill if battery else None)
        self._admission = Admission()
        self.devices: dict[str, ManagedDevice] = {}
        self.questions = Questions(settings, memory, self.book, self.market, self.devices)
        learners = make_learners(settings, memory, learner, self.questions.wait_for_answer)
        for name, device in settings.devices.items():
            own_jobs = DeviceJobs(name, device, self.book, learners[name], memory)
            self.devices[name] = ManagedDevice(own_jobs, settings, self.market, memory)
        self.peak = self._make_peak(memory) if settings.tariff.peak else None

    def _make_battery(self, memory: Memory) -> "ManagedBattery":
        from ems.control.battery.managed import ManagedBattery

        return ManagedBattery(self.settings, self.market, self.grid, memory)

    def _make_peak(self, memory: Memory) -> "ManagedPeak":
        from ems.control.peak.managed import ManagedPeak

        return ManagedPeak(self.settings, self.market, self.grid, memory, self.book, self.devices)

    @property
    def moment(self) -> Moment:
        can_store = "storage" not in self.warnings.of_home
        moment = Moment.of(self.settings.home, self.state, self.now, self.trusted, can_store)
        if self.peak:
            moment = replace(moment, peak=self.peak)
        if self.settings.meter is None:
            return moment
        return replace(moment, meter="lost" if self.grid.is_lost(moment) else "works")

    @property
    def wake_at(self) -> float:
        """When the next decision is due, should nothing else happen."""
        battery = self.battery.wake_at if self.battery else math.inf
        peak = self.peak.wake_at if self.peak else math.inf
        devices = (0.0 if d.has_new_prices else d.wake_at for d in self.devices.values())
        return min(self.moment.next_tick, battery, peak, *devices)

    def take_output(self) -> Output:
        output, self._output = self._output, Output()
        return output

    # From start to stop

    def start(self, *, recovered: bool) -> None:
        """What needs no clock. A database that was `recovered` may be out of date."""
        for device in self.devices.values() if recovered else ():
            self._output.setpoints += filter(None, device.release(self.moment))
        self._output.setpoints += self.battery.start() if self.battery else ()

    def take_over(self, old: Self) -> None:
        """Go on from the home of before a reload, with all that it has observed."""
        self.now, self.trusted, self.began = old.now, old.trusted, old.began
        self.warnings, self._admission = deepcopy((old.warnings, old._admission))
        self._signals.deferred = dict(old._signals.deferred)
        if self.settings.meter == old.settings.meter:
            self.grid.take_over(old.grid)
        self.book.take_over(old.book)
        if self.peak and old.peak:
            self.peak.take_over(old.peak)
        if self.battery and old.battery:
            self.battery.take_over(old.battery)
        elif old.battery:
            for source in old.battery.problems(self.now, self.now):
                self._warn(source, None)
        for name, device in self.devices.items():
            former_name = device.device.renamed_from or name
            if before := old.devices.get(name) or old.devices.get(former_name):
                device.take_over(before)
        if self.began is not None:
            self._begin()

    def _begin(self) -> None:
        """Pick up after a start or a reload."""
        moment = self.moment
        for job in reversed(list(self.book)):
            if job.device not in self.devices and (self.book.get(job.id) or job).is_open:
                self.book.end(job, "cancelled", Reason("job.device_gone"), teaches=False)
        for device in self.devices.values():
            device.begin(moment)

    def stop(self) -> None:
        moment = self.moment
        for device in self.devices.values():
            try:
                self._output.setpoints += filter(None, [device.stop(moment)])
            except Exception:
                self._output.setpoints += put_safe(device, moment)
        if self.battery:
            self._steer(self.battery, *self.battery.stop(self.now))
        if self.peak:
            self.peak.store()
        self.book.checkpoint()
        self._output.devices |= self.devices.keys()

    # Time

    def set_time(self, tick: events.Tick) -> None:
        self.now = tick.now
        if tick.trusted != self.trusted:
            self.trusted = tick.trusted
            self._warn("clock", None if tick.trusted else Reason("home.clock_doubted"))
            self._replan_all()
        if self.began is None:
            self.began = tick.now
            self.book.complete_old_runs(self.state.time)
            self._begin()
            for name, device in self.devices.items():  # what is stored was announced before
                self.warnings.news_of(name, device_problems(device, device.facts(self.moment)))

    def decide(self) -> None:
        moment = self.moment
        if self.battery:
            self.battery.observe()
        if self.peak:
            self.peak.observe(moment)
            self._meter_needs_decision |= self.peak.needs_decision(moment.now)
        if new_slot := moment.next_tick != self._slot:
            self._slot = moment.next_tick
            self._begin_slot()
        for name in self._signals.take_deferred(moment):
            self._signal_changed(name)
        self.pass_on_revisions()
        decision = DecisionRound(moment, self.devices, self.book, self.peak)
        decision.make(
            self.market,
            self.grid,
            self._admission,
            new_slot=new_slot,
            by_meter=self._meter_needs_decision,
        )
        self._meter_needs_decision = False
        if self.battery:  # it makes room before any other load comes on
            self._steer(self.battery, *self.battery.decide(moment, self.devices))
        self._output.setpoints += decision.setpoints
        self._output.devices |= decision.devices
        self._output.repriced |= decision.repriced
        if new_slot or self._to_settle:
            self._settle(moment)

    def _steer(
        self, battery: "ManagedBattery", modes: list[BatteryMode], totals: list[DayTotal]
    ) -> None:
        self._output.setpoints += modes
        self._output.totals += totals
        for source, problem in battery.problems(self.now, self.began or self.now).items():
            self._warn(source, problem)

    def _begin_slot(self) -> None:
        """Forget what is old once a day, and check on the prices and the meter."""
        if (day := self.now // DAY) != self._day and self.trusted:
            self._day = day
            self.market.forget(self.now)
            self.book.forget_old()
        self.grid.close_slot(self.now)
        self._check_prices()
        self._check_meter()

    def _check_prices(self) -> None:
        self._warn("stale prices", self._signals.price_problem(self.now, self.began or self.now))

    def _check_meter(self) -> None:
        began = self.began or self.now
        self._warn("meter", self.grid.problem(self.now, began) if self.settings.meter else None)

    def _settle(self, moment: Moment) -> None:
        self._to_settle = False
        for job in self.book.unsettled():
            if bill := self._ledger.settle(moment, job):
                job = self.book.update(job, cost=bill.cost, saving=bill.saving)
                self._output.totals += filter(None, [self._ledger.total(job)])
                if self.peak:
                    self.peak.note(job, self._ledger)
                self._add_saving(job.device, round(bill.saving * MILLIONTHS))
        if self.battery and self.settings.meter and moment.trusted:
            self._bill_again(moment, *self.battery.ledger.take_ends_to_bill_again(moment.now))
        if self.peak:
            self._output.totals += self.peak.settle(moment.now)

    def _bill_again(self, moment: Moment, since: float, until: float) -> None:
        """What a job's energy from the battery has cost is known only a day later."""
        for job in list(self.book):
            if job.cost is None or not since < (job.ended_at or math.inf) <= until:
                continue
            if (bill := self._ledger.settle(moment, job)) and bill.cost is not None:
                total = self._ledger.correction(job, bill)
                if total.cost_micro or total.saving_micro:
                    self.book.update(job, cost=bill.cost, saving=bill.saving)
                    self._output.totals.append(total)
                    self._add_saving(job.device, total.saving_micro)

    def _add_saving(self, name: str, micro: int) -> None:
        if device := self.devices.get(name):
            device.jobs.record.saved_micro += micro
            self._output.devices.add(name)

    def shift(self, seconds: float) -> None:
        """The clock was set, and no such time has passed."""
        for device in self.devices.values():
            device.shift(self.now, seconds)
        self.book.shift(seconds)
        self._admission.shift(seconds)
        if self.battery:
            self.battery.shift(seconds)
        if self.peak:
            self.peak.lose_track()
        if self.began:
            self.began += seconds
        self.now += seconds

    # What it hears. Nothing here switches a relay: the next decision does.

    def hear(self, moment: Moment, event: events.Event) -> None:
        match event:
            case events.Signal() | events.SignalNow():
                if self._signals.take(moment, event):
                    self._signal_changed(event.name)
            case events.Trouble(source, problem):
                self._warn(source, problem)
                if source == "storage":
                    self._replan_all()
            case events.GridPower(kw):
                self._read_meter(moment, kw)
            case events.SolarPower(kw):
                self.grid.read_solar(moment.now, kw)
            case events.SolarModel():
                self._take_solar_model(moment, event)
            case BatteryLevel() | BatteryPower() if self.battery:
                self.battery.hear(moment.now, event)
            case _ if isinstance(event, events.DeviceReading) and event.device in self.devices:
                self._read_device(moment, event)

    def _read_device(self, moment: Moment, reading: events.DeviceReading) -> None:
        device = self.devices[reading.device]
        try:
            device.hear(moment, reading)
        except Exception:
            self._output.setpoints += put_safe(device, moment)
            self._output.devices.add(device.name)

    def _read_meter(self, moment: Moment, kw: float) -> None:
        devices = self.devices.values()
        self.grid.read_jobless(sum(d.observer.kw or 0.0 for d in devices if not d.jobs.powered))
        self.grid.read_unknown({d.name for d in devices if d.may_draw_unseen})
        read = self.battery.hear_meter if self.battery else self.grid.read
        draws = {d.name: d.draw(moment.now) for d in devices if d.jobs.powered}
        if self.grid.live(moment.now) is None:  # a wallbox has waited for it, to turn up
            self._meter_needs_decision |= any(draw.steered for draw in draws.values())
        read(moment.now, kw, draws)
        self._check_meter()
        if (cap := moment.cap_kw) is not None:
            self._meter_needs_decision |= kw > cap or any(device.refused for device in devices)
        self._meter_needs_decision |= moment.named_limit is not None

    def _take_solar_model(self, moment: Moment, model: events.SolarModel) -> None:
        from ems.control.observe.sun import take_forecast

        measured = bool(self.settings.solar and self.settings.meter)
        if take_forecast(self.market, moment.now, model.intervals, measured=measured):
            self._signal_changed(SOLAR)

    def _signal_changed(self, name: str) -> None:
        if name not in (PRICE, CARBON, SOLAR):
            return
        self._check_prices()
        for device in self.devices.values():
            device.hear_of_prices()

    # What follows from that

    def _ended(self, job: Job) -> None:
        self._to_settle = True
        if (device := self.devices.get(job.device)) and job.teaches:
            device.jobs.learner.ask(lambda learner: learner.ended(job))
            self.questions.consider(self.moment, job)

    def pass_on_revisions(self) -> None:
        for name in self.book.take_revised() & self.devices.keys():
            self.devices[name].replan()

    def _replan_all(self) -> None:
        for device in self.devices.values():
            device.replan()

    def _warn(self, source: str, problem: Reason | None) -> None:
        if self.warnings.set_for_home(source, problem):
            self.book.notify("warning", None, problem)
