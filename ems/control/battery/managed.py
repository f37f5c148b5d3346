"""A home battery on its way through a decision. It comes last, and takes the room that is left."""

import logging
from collections.abc import Mapping
from copy import deepcopy
from functools import partial
from math import inf
from typing import Self

from ems.control.battery import presenter, safety
from ems.control.battery.facts import BatteryFacts, PlannedLoad, storage_of, stored_at
from ems.control.battery.house_load import HouseLoad
from ems.control.battery.ledger import BatteryLedger, BatteryRecord, BatterySample
from ems.control.battery.obedience import Obedience, bears_out
from ems.control.battery.observer import IDLE_KW, BatteryObserver
from ems.control.battery.planner import BatteryPlanner
from ems.control.battery.rates import PresentRates
from ems.control.battery.safety import LEAST_TIME, BatterySituation, BatteryVerdict
from ems.control.battery.steering import Steering
from ems.control.managed import ManagedDevice
from ems.control.moment import Moment
from ems.control.observe.grid import STALE, Draw, Grid
from ems.control.observe.market import Market
from ems.learning.forecast import SLOT
from ems.model.battery import BATTERY, BatteryLevel, BatteryMode, BatteryPower, BatteryView, Mode
from ems.model.memory import Memory
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.time import MINUTE, local
from ems.model.views import MILLIONTHS, DayTotal
from ems.words import Words

log = logging.getLogger(__name__)

_REACTS_WITHIN = MINUTE  # an inverter, to a new mode
_REPORTS_WITHIN = 6 * MINUTE  # a sensor that is polled through its maker's cloud
_MARGIN = 5  # percent; so near its reserve or the top, an inverter may limit the power


class ManagedBattery:
    def __init__(self, settings: Settings, market: Market, grid: Grid, memory: Memory) -> None:
        assert settings.battery
        self._settings, self._battery = settings, settings.battery
        self._storage, meter_timeout = storage_of(settings), 2 * STALE  # one reading may be lost
        if settings.home.clock == "external":  # no reading can be newer than the last tick
            timeout = max(self._battery.timeout, settings.home.tick)
            self._battery = self._battery.model_copy(update={"timeout": timeout})
            meter_timeout = timeout
        self._market, self._grid = market, grid
        self.record = memory.open(f"device/{BATTERY}", BatteryRecord)
        self.ledger = BatteryLedger(self._storage, market, self.record)
        self._planner = BatteryPlanner(settings, market)
        self._observer, self._obedience = BatteryObserver(self._battery), Obedience()
        self._load = HouseLoad(metered=settings.meter is not None, timeout=meter_timeout)
        self._steering = Steering(self.record)
        self._drained = self._failed = False
        self._wishes: tuple[object, list[Mode]] = None, []
        self._rates = PresentRates(market)
        self._settled = -inf
        self.wake_at = inf

    @property
    def mode(self) -> Mode:
        return self._steering.verdict.mode

    def take_over(self, old: Self) -> None:
        """Go on from before a reload."""
        new, was = self._battery, old._battery
        self.ledger.gap_kwh = old.ledger.gap_kwh
        if self._settings.home.currency == old._settings.home.currency:
            self.ledger.pending, self.ledger.last = old.ledger.pending, old.ledger.last
        if (new.level, new.power, new.capacity_kwh) == (was.level, was.power, was.capacity_kwh):
            self._observer = deepcopy(old._observer)
            self._observer.battery = new
        if self._settings.meter == old._settings.meter:
            self._load = deepcopy(old._load)
        if new.control == was.control and old.mode in new.modes:
            self._steering.take_over(old._steering)
            self._obedience, self._drained = deepcopy(old._obedience), old._drained

    def start(self) -> list[BatteryMode]:
        return [BatteryMode(self.mode)] if self._battery.control else []

    def stop(self, now: float) -> tuple[list[BatteryMode], list[DayTotal]]:
        self.ledger.follow(now, None, self._battery.timeout)
        return self._steering.set(now, BatteryVerdict("normal")), self._settle(now)

    def pause(self, moment: Moment, paused: bool) -> Reason:
        self.record.paused = paused
        if paused:
            return Reason("command.paused")
        return Reason("command.home_still_paused" if moment.paused else "command.unpaused")

    def hear(self, now: float, reading: BatteryLevel | BatteryPower) -> None:
        if isinstance(reading, BatteryLevel):
            self._observer.read_level(now, reading.percent)
        else:
            self._observer.read_power(now, reading.kw)

    def hear_meter(self, now: float, kw: float, managed: Mapping[str, Draw]) -> None:
        self._load.unpaired = now, kw, managed

    def observe(self) -> None:
        """Pass the meter's reading on. It has waited for the battery's of the same moment."""
        if (reading := self._load.unpaired) is None:
            return
        at, kw, managed = reading
        battery_kw = reported_kw = self._observer.kw(at)
        if battery_kw is not None and self._is_switching(at):
            battery_kw = self._load.reconciled(battery_kw, partial(self._storage.wish, self.mode))
        sheds = self.mode == "charge" or at < self._steering.charged_until + _REACTS_WITHIN
        barred = bool(managed.keys() & self._battery.never_feeds)
        guessed = battery_kw != reported_kw or at - self._observer.power_at > _REPORTS_WITHIN
        self._grid.read(
            at, kw, managed, battery_kw, can_be_shed=sheds, is_to_hold=barred, is_guessed=guessed
        )
        if believed := self._grid.live(at):  # with what a wallbox that was just changed explains
            self._load.unpaired = at, kw, believed.managed
        self._load.pair(battery_kw if believed else None)

    def decide(
        self, moment: Moment, devices: Mapping[str, ManagedDevice]
    ) -> tuple[list[BatteryMode], list[DayTotal]]:
        """If this raises, the inverter is left to itself."""
        now = moment.now
        try:
            facts = self._facts(moment, devices)
            self._watch(facts)
            situation = self._situation(facts)
            wishes = [] if safety.left_alone(situation) else self._propose(facts)
            verdict = safety.verdict_on(situation, wishes)
            commands = self._steering.set(
                now, verdict if self._battery.control else BatteryVerdict("normal")
            )
            self._book(facts)
            self._failed = False
        except Exception:
            if not self._failed:
                log.exception("the battery could not be planned, and is left to itself")
            self._failed = True
            commands = self._steering.set(now, BatteryVerdict("normal", Reason("battery.failed")))
        times = (now // SLOT + 1) * SLOT, self._steering.since + LEAST_TIME, self._observer.stale_at
        self.wake_at = min(at for at in (*times, self._load.stale_at) if at > now)
        return commands, self._settle(now) if now // SLOT != self._settled // SLOT else []

    def problems(self, now: float, listening_since: float) -> dict[str, Reason | None]:
        """By their source."""
        ignored = self._obedience.ignored
        return {
            "battery readings": self._observer.problem(now, listening_since),
            "battery mode": Reason(f"battery.ignores_{ignored}") if ignored else None,
            "battery plan": Reason("battery.failed") if self._failed else None,
        }

    def view(self, moment: Moment, devices: Mapping[str, ManagedDevice]) -> BatteryView:
        facts = self._facts(moment, devices)
        idle = self._failed or safety.left_alone(self._situation(facts))
        counted = self._battery.control and self._settings.meter
        return presenter.battery_view(
            facts,
            course=[] if idle else self._planner.course(facts),
            why=self._steering.verdict.why,
            paused=self.record.paused,
            saved=self.record.saved_micro / MILLIONTHS if counted else None,
            grid_kw=self._load.grid_kw(moment.now),
            solar_kw=self._grid.solar_kw(moment.now),
            words=Words.of(self._settings),
        )

    def shift(self, seconds: float) -> None:
        """The clock was set, and no such time has passed."""
        self._observer.shift(seconds)
        self._load = HouseLoad(metered=self._load.metered, timeout=self._load.timeout)
        self._obedience, self.ledger.last = Obedience(), None
        self._steering.shift(seconds)

    def _is_switching(self, now: float) -> bool:
        """Whether only one of meter and battery may have shown the new mode yet."""
        reported = self._observer.power_changed_at > self._steering.since
        patience = _REACTS_WITHIN if reported else _REPORTS_WITHIN
        return self._settings.home.clock == "system" and now - self._steering.since < patience

    def _facts(self, moment: Moment, devices: Mapping[str, ManagedDevice]) -> BatteryFacts:
        now = moment.now
        return BatteryFacts(
            battery=self._battery,
            moment=moment,
            mode=self.mode,
            changes=len(self._steering.changes(now)),
            percent=self._observer.percent(now),
            kw=self._observer.kw(now),
            rates=self._rates.at(moment),
            net_kw=self._load.lately(now),
            drawing={name: self._drawing(d, now) for name, d in devices.items() if d.jobs.powered},
            planned={
                name: PlannedLoad(device.expected_kw, device.schedule.spans)
                for name, device in devices.items()
                if device.schedule.spans
            },
        )

    def _drawing(self, device: ManagedDevice, now: float) -> float:
        """A device that has only just got power will draw it before its plug says so."""
        job = device.jobs.current
        starting = job and job.on_since is not None and now - job.on_since < _REACTS_WITHIN
        return max(device.draw(now).kw, device.expected_kw if starting else 0.0)

    def _watch(self, facts: BatteryFacts) -> None:
        """Hold what is measured against the mode in force."""
        battery, now = self._battery, facts.moment.now
        if facts.percent is None or facts.kw is None:
            return
        above_reserve = facts.percent - battery.reserve_percent
        if self.mode == "export" and above_reserve <= 0 and facts.kw < -2 * IDLE_KW:
            self._drained = True
        self._drained &= above_reserve < _MARGIN
        is_free = above_reserve > _MARGIN and facts.percent < 100 - _MARGIN  # to follow the house
        if self.mode == "normal" and is_free:
            self._load.infer(now, -facts.kw - sum(facts.drawing.values()), self._market)
        if battery.control and (read_at := self._observer.power_at) >= self._steering.since:
            grid_kw = self._load.grid_kw(now)
            obeys = bears_out(battery, self.mode, facts.percent, facts.kw, grid_kw)
            self._obedience.check(read_at, self.mode, self._steering.since, obeys)

    def _situation(self, facts: BatteryFacts) -> BatterySituation:
        net_kw = facts.net_kw if self._load.metered else (0.0,)
        managed_kw = sum(facts.drawing.values())
        return BatterySituation(
            facts=facts,
            paused=facts.moment.paused or self.record.paused,
            mode_since=self._steering.since,
            house_kw=tuple(kw + managed_kw for kw in net_kw),
            drained=self._drained,
        )

    def _propose(self, facts: BatteryFacts) -> list[Mode]:
        """Anew with each tick, its first reading, and any news. Not with every reading."""
        moment, step = facts.moment, min(facts.moment.home.tick, SLOT)
        news = (
            moment.now // step,
            self._load.read_at // step,
            self._market.prices.version,
            moment.cap_kw,
            facts.planned,
            {name for name, kw in facts.drawing.items() if kw > IDLE_KW},
            round((facts.percent or 0.0) / 2),
        )
        if news != self._wishes[0]:
            self._wishes = news, self._planner.propose(facts)
        return self._wishes[1]

    def _book(self, facts: BatteryFacts) -> None:
        now, timeout, sample = facts.moment.now, self._battery.timeout, None
        last, house_kw = self.ledger.last, self._load.house_kw(now)
        if last and last.at < now and (late := self._load.measured_at(last.at)):
            # On an external clock, readings that follow a tick belong to its time.
            self.ledger.last = last._replace(house_kw=late[0], battery_kw=late[1])
        if facts.percent is not None and facts.rates and house_kw is not None:
            stored = stored_at(self._battery, facts.percent)
            steered = self.mode != "normal" or self._is_switching(now)
            sample = BatterySample(
                now, house_kw, self._load.battery_kw, stored, facts.rates, steered
            )
        self.ledger.follow(now, sample, timeout)

    def _settle(self, now: float) -> list[DayTotal]:
        self._settled = now
        if not (micro := self.ledger.settle(now)):
            return []
        day = local(now, self._settings.home.timezone).date()
        return [DayTotal.of_saving(day, BATTERY, micro)]
