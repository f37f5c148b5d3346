"""Takes an event and returns effects."""

import math
from collections.abc import Callable, Mapping

from ems.control import ledger, presenter, routines
from ems.control.anticipation import Anticipation
from ems.control.commands import Commands
from ems.control.context import Context
from ems.control.house.coordinator import Coordinator
from ems.control.inputs import Inputs
from ems.control.units.cycle import CycleUnit
from ems.control.units.flexible import FlexibleUnit
from ems.control.units.line import place_for
from ems.control.units.thermal import ThermalUnit
from ems.control.units.unit import Unit
from ems.learning.home.learner import Learner, Surroundings
from ems.learning.home.model_learner import ModelLearner
from ems.learning.home.tabular_learner import TabularLearner
from ems.model import events
from ems.model.changes import JOBS_REMEMBERED, Changes, Snapshot
from ems.model.effects import LEASE, Effect, TickDone
from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.jobs import Job
from ems.model.settings import Settings
from ems.model.time import DAY, local
from ems.model.views import DeviceView, HomeView, LearnedView

MakeLearner = Callable[[Mapping[str, bool], Surroundings], Learner]
LEARNERS: dict[str, MakeLearner] = {"model-q": ModelLearner, "q-learning": TabularLearner}


class Controller:
    def __init__(
        self,
        settings: Settings,
        snapshot: Snapshot | None = None,
        *,
        learner: MakeLearner | None = None,
        shows: bool = True,
    ) -> None:
        """A replay may name every cluster's `learner`, and spare views that nobody `shows`."""
        snapshot = snapshot or Snapshot()
        self._home = home = Context(settings, snapshot)
        self._units = _make_units(home, learner)
        self._house = Coordinator(home, self._units.values())
        self._anticipations = {
            name: Anticipation(unit) for name, unit in self._units.items() if unit.device.self_start
        }
        commands = Commands(home, self._units, self._anticipations)
        self._inputs = Inputs(home, self._units, self._house, commands)
        self._routines = {unit: 0.0 for unit in self._units.values() if unit.device.routines}
        self._shows, self._recovered = shows, snapshot.recovered
        self._shown: dict[str, DeviceView] = {}
        self._timed = False
        self._slot = self._day = -math.inf
        for job in snapshot.jobs:
            if (unit := self._units.get(job.device)) and job.is_open:
                unit.queue.insert(place_for(job, unit.queue), job)
                unit.queue.sort(key=lambda job: (job.status != "running", not job.forced))
            elif unit and (unit.last is None or (job.ended_at or 0) >= (unit.last.ended_at or 0)):
                unit.last = job

    @property
    def now(self) -> float | None:
        return self._home.now if self._timed else None

    @property
    def trusted_now(self) -> float | None:
        return self.now if self._home.trusted else None

    @property
    def wake_at(self) -> float:
        """When the next decision is due, should nothing else happen."""
        return min([self._home.next_tick, *(unit.wake_at for unit in self._units.values())])

    @property
    def stored_time(self) -> float:
        return self._home.state.time

    def start(self) -> list[Effect]:
        """The effects that need no clock."""
        for unit in self._units.values() if self._recovered else ():
            unit.stop()  # what was stored may be out of date, so nothing stays held on its word
            if unit.device.rest == "on":
                unit.relay.set(True)
        return self._take_effects()

    def handle(self, event: events.Event) -> list[Effect]:
        if isinstance(event, events.Tick):
            self._tick(event)
            effects = self._take_effects()
            return effects if event.echo is None else [*effects, TickDone(event.echo)]
        if isinstance(event, events.Stop):
            for unit in self._units.values():
                unit.stop()
        elif self._timed or isinstance(event, events.Unusable | events.Trouble):
            self._inputs.handle(event)
        else:
            self._inputs.keep(event)
        # Views follow decisions, so that nobody sees a job before its plan.
        return self._take_effects(show=isinstance(event, events.Stop))

    def knows(self, job: str) -> bool:
        return job in self._home.jobs

    def recall(self, job: Job) -> None:
        """Bring back a job that ended long ago, for a message that names it."""
        self._home.jobs[job.id] = job

    def take_changes(self) -> Changes:
        """What has changed since the last call."""
        home = self._home
        changes, home.changes = home.changes, Changes()
        changes.documents = home.memory.take_changes()
        if changes and self._timed and home.trusted:
            home.state.time = home.now
            home.memory.touch(home.state)
            changes.documents |= home.memory.take_changes()
        return changes

    def drop_changes(self) -> None:
        """For a replay, which stores nothing."""
        self._home.changes = Changes()

    def overview(self) -> HomeView:
        return presenter.home_view(self._home, self._units, self._house, self._timed)

    def learned(self, device: str) -> LearnedView:
        if device not in self._units:
            hint = did_you_mean(device, list(self._units))
            raise InputError(f"unknown device {quoted(device)}: {hint}")
        return presenter.learned_view(self._units[device])

    def _tick(self, tick: events.Tick) -> None:
        home = self._home
        if tick.echo is not None and tick.now < home.now:
            then = local(home.now, home.zone).isoformat()
            home.tell("rejected", None, f"clock: time cannot go back from {then}")
            return
        gap, home.now = tick.now - home.now, tick.now
        if tick.trusted != home.trusted:
            home.trusted = tick.trusted
            doubt = "The system clock seems wrong, so jobs run on time without prices."
            home.trouble("clock", None if tick.trusted else doubt)
            for unit in self._units.values():
                unit.poke()
        if not self._timed:
            self._timed = True
            self._resume(gap)
            self._inputs.replay_kept()
        if new_slot := (slot := tick.now // home.tick) != self._slot:
            self._slot = slot
            self._each_tick()
        for unit, due in self._routines.items():
            if home.trusted and (tick.now >= due or unit.stale):
                self._routines[unit] = routines.make_due(unit)
        self._decide(new_slot)

    def _resume(self, gap: float) -> None:
        """Pick up after a restart that took `gap` seconds."""
        home = self._home
        for job in home.jobs.values():
            if job.is_open and job.device not in self._units:
                job.status, job.ended_at, job.saving = "cancelled", home.now, 0.0
                job.reason, job.on_since = "Its device is no longer in the settings.", None
                home.tell("cancelled", job, job.reason)
        for unit in self._units.values():
            if unit.queue and unit.queue[0].origin == "temperature" and not unit.device.temperature:
                unit.end(unit.queue[0], "cancelled", "It no longer has a temperature to keep.")
            if isinstance(unit, CycleUnit):
                unit.watcher.restart(home.now)
            elif unit.powered and gap > LEASE and home.settings.home.clock == "system":
                unit.unpower(unit.queue[0], home.now - gap + LEASE)

    def _each_tick(self) -> None:
        home = self._home
        if (day := home.now // DAY) != self._day:
            self._day = day
            home.market.forget(home.now)
            old = home.now - JOBS_REMEMBERED
            home.jobs = {
                key: job for key, job in home.jobs.items() if (job.ended_at or math.inf) > old
            }
        self._inputs.check_freshness()
        if home.trusted:
            for anticipation in self._anticipations.values():
                anticipation.consider()

    def _decide(self, new_slot: bool) -> None:
        home, house, now = self._home, self._house, self._home.now
        due = [unit for unit in self._units.values() if unit.wake_at <= now]
        shared = (due or self._inputs.meter_calls) and house.active
        self._inputs.meter_calls = False
        if shared:
            due = [u for u in self._units.values() if u.wake_at <= now or u.queue or u.spans]
        if stale := any(unit.stale for unit in due):
            self._choose_step()
        plans, ended = [unit.wished for unit in due], len(home.unsettled)
        for unit in due:
            unit.prepare()
        if shared and (stale or new_slot or plans != [unit.wished for unit in due]):
            house.plan()
        for unit in due:
            unit.stand_by_plan()
        wanting = [unit for unit in due if unit.wish()]
        refused = house.admit(wanting) if shared else set()
        granted = set(wanting) - refused
        for unit in due:
            unit.changed |= unit.refused != (unit in refused)
            unit.refused = unit in refused
            unit.act(unit in granted)
            if unit.flexible and unit.powered and new_slot and home.settings.home.clock == "system":
                home.memory.touch(home.state)  # so that a restart knows how long it had power
        if home.unsettled and (new_slot or len(home.unsettled) > ended):
            self._settle()

    def _choose_step(self) -> None:
        home = self._home
        reach = [
            u.horizon - home.now for u in self._units.values() if u.queue or u.device.temperature
        ]
        if (step := home.step_for(max(reach, default=0))) != home.step:
            home.step = step
            for unit in self._units.values():
                unit.poke()

    def _settle(self) -> None:
        home, again = self._home, False
        for job in list(home.unsettled):
            again |= self._inputs.hand_on(job)
            if ledger.settle(home, job):
                home.unsettled.remove(job)
                if (unit := self._units.get(job.device)) and job.saving is not None:
                    unit.state.saved_micro += round(job.saving * 1e6)
                    unit.changed = True
                    home.memory.touch(unit.state)
        if again:
            self._decide(new_slot=False)

    def _take_effects(self, *, show: bool = True) -> list[Effect]:
        effects, self._home.effects = self._home.effects, []
        for unit in self._units.values() if self._shows and show else ():
            if unit.changed:
                unit.changed = False
                if (view := presenter.device_view(unit)) != self._shown.get(unit.name):
                    self._shown[unit.name] = view
                    effects.append(view)
        return effects


def _make_units(home: Context, learner: MakeLearner | None) -> dict[str, Unit]:
    """A unit for each device, and a learner for each cluster. A lone device is a cluster of one."""
    devices, clusters = home.settings.devices, home.settings.clusters
    groups = {name: (name,) for name in devices} | {
        name: cluster.devices for cluster in clusters.values() for name in cluster.devices
    }
    surroundings = Surroundings(home.zone, home.settings.home.cent, home.memory)
    learners = {
        group: (learner or LEARNERS[devices[group[0]].learner])(
            {name: devices[name].flexible for name in group}, surroundings
        )
        for group in dict.fromkeys(groups.values())
    }
    units: dict[str, Unit] = {}
    for name, device in devices.items():
        kind = ThermalUnit if device.temperature else FlexibleUnit if device.flexible else CycleUnit
        units[name] = kind(name, home, learners[groups[name]])
    return units
