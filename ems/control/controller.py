"""Takes an event and returns effects."""

from dataclasses import replace
from typing import Self

from ems.control import presenter
from ems.control.commands import Commands
from ems.control.home import ManagedHome
from ems.control.inbox import Inbox
from ems.control.learners import MakeLearner
from ems.control.warnings import device_problems
from ems.model import events, jobs
from ems.model.battery import BATTERY
from ems.model.changes import Changes, Snapshot
from ems.model.effects import Effect, Notice, TickDone
from ems.model.errors import InputError, did_you_mean, quoted, reason_for
from ems.model.memory import Memory
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.time import local
from ems.model.views import DayTotal, DeviceView, HomeView, JobView, LearnedView
from ems.words import Words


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
        self._words, self._shows = Words.of(settings), shows
        self._memory = Memory(snapshot.documents)
        self._home = home = ManagedHome(settings, snapshot, self._memory, learner)
        self._commands = Commands(settings, home.state, home.book, home.devices, home.questions)
        self._inbox = Inbox(self._memory)
        self._recovered = snapshot.recovered and previous is None
        self._totals: list[DayTotal] = []
        self._to_show: set[str] = set()
        self._shown: dict[str, DeviceView] = {}
        if previous:
            self._inbox.readings.extend(previous._inbox.readings)
            home.take_over(previous._home)

    @property
    def now(self) -> float | None:
        return None if self._home.began is None else self._home.now

    @property
    def trusted_now(self) -> float | None:
        return self.now if self._home.trusted else None

    @property
    def wake_at(self) -> float:
        """When the next decision is due, should nothing else happen."""
        return self._home.wake_at

    @property
    def stored_time(self) -> float:
        return self._home.state.time

    # Events in, effects out

    def start(self) -> list[Effect]:
        """The effects that need no clock."""
        self._home.start(recovered=self._recovered)
        return self._take_effects()

    def handle(self, event: events.Event) -> list[Effect]:
        if isinstance(event, events.Tick):
            effects = self._tick(event)
            return effects if event.echo is None else [*effects, TickDone(event.echo)]
        if isinstance(event, events.Stop):
            self._home.stop()
            return self._take_effects(show=True)
        return self._take_in(event)

    def _tick(self, tick: events.Tick) -> list[Effect]:
        home, is_first = self._home, self.now is None
        if tick.echo is not None and tick.now < home.now:
            then = local(home.now, self._words.zone).isoformat()
            why = Reason.text(f"clock: time cannot go back from {then}")
            home.book.notify("rejected", None, why)
            return self._take_effects()
        home.set_time(tick)
        kept = self._inbox.take() if is_first else []
        effects = [effect for event in kept for effect in self._take_in(event)]
        home.decide()
        return effects + self._take_effects(show=True)

    def _take_in(self, event: events.Event) -> list[Effect]:
        ref = event.ref if isinstance(event, events.Command) else None
        try:
            if self.now is None and not isinstance(event, events.Unusable | events.Trouble):
                self._inbox.keep(event)
            else:
                self._dispatch(event)
        except InputError as error:
            device, job = getattr(event, "device", None), getattr(event, "id", None)
            why = reason_for(error)
            return [Notice("rejected", self._home.now, device, job, str(error), ref, why)]
        self._home.pass_on_revisions()
        return self._take_effects(ref=ref)

    def _dispatch(self, event: events.Event) -> None:
        home, moment = self._home, self._home.moment
        match event:
            case events.Pause() if home.battery and event.device == BATTERY:
                home.book.notify("updated", BATTERY, home.battery.pause(moment, event.paused))
            case events.Command():
                self._commands.handle(moment, event)
            case events.ClockStep(seconds):
                home.shift(seconds)
            case _:
                home.hear(moment, event)

    def _take_effects(self, *, ref: str | None = None, show: bool = False) -> list[Effect]:
        """Views are shown only after a decision, so that nobody sees a job before its plan."""
        output = self._home.take_output()
        self._totals += output.totals
        self._to_show |= output.devices | output.repriced if self._shows else output.devices
        views = self._take_views() if show and self._to_show else []
        notices = [
            replace(notice, ref=ref, reason=self._words.say(notice.why, self._home.now) or None)
            for notice in self._home.book.take_notices()
        ]
        return [*notices, *output.setpoints, *views]

    def _take_views(self) -> list[DeviceView]:
        home, moment, views = self._home, self._home.moment, []
        for name in sorted(self._to_show):
            device = home.devices[name]
            facts = device.facts(moment)
            for problem in home.warnings.news_of(name, device_problems(device, facts)):
                home.book.notify("warning", name, problem)
            view = presenter.device_view(device, facts, self._words) if self._shows else None
            if view and view != self._shown.get(name):
                self._shown[name] = view
                views.append(view)
        self._to_show = set()
        return views

    # Storage

    def knows(self, job: str) -> bool:
        return self._home.book.get(job) is not None

    def recall(self, job: jobs.Job) -> None:
        """Bring back a job that ended long ago, for a message that names it."""
        self._home.book.recall(job)

    def take_changes(self) -> Changes:
        """What has changed since the last call."""
        home = self._home
        changes = Changes(
            jobs=home.book.take_changes(),
            intervals=home.market.take_changes(),
            decisions=[
                jobs.Decision(time, job.device, job.id, action, self._words.say(why, time), why)
                for time, job, action, why in home.book.take_history()
            ],
            totals=self._totals,
            documents=self._memory.take_changes(),
        )
        self._totals = []
        if changes and self.trusted_now is not None:
            home.state.time = home.now
            changes.documents |= self._memory.take_changes()
        return changes

    def drop_changes(self) -> None:
        """For a replay, which stores nothing."""
        self._home.book.take_history()
        self._home.market.take_changes()
        self._totals = []

    def snapshot(self) -> Snapshot:
        """The live state, in the form in which it is stored."""
        feeds = self._home.market.feeds
        series = {name: list(feed.series.intervals) for name, feed in feeds.items()}
        return Snapshot(list(self._home.book), series, self._memory.documents())

    # Questions that change nothing

    def overview(self) -> HomeView:
        return presenter.home_view(self._home, self._words)

    def learned(self, device: str) -> LearnedView:
        devices = self._home.devices
        if device not in devices:
            hint = did_you_mean(device, list(devices))
            raise InputError(f"unknown device {quoted(device)}: {hint}")
        return presenter.learned_view(devices[device], self._words)

    def preview(self, command: events.Request | events.Change) -> JobView:
        """The job as it would be planned after this command, tried on a copy of the home."""
        trial = Controller(self._home.settings, self.snapshot(), previous=self, shows=False)
        tick = events.Tick(self._home.now, self._home.trusted)
        trial.handle(tick)
        answers = [effect for effect in trial.handle(command) if isinstance(effect, Notice)]
        if not (answers := [answer for answer in answers if answer.type != "warning"]):
            raise InputError("there is nothing to plan yet", Reason("refused.no_clock"))
        if answers[0].type == "rejected":
            raise InputError(answers[0].reason, answers[0].why)
        trial.handle(tick)
        job = trial._home.book.get(answers[0].id)
        assert job is not None
        device = trial._home.devices[job.device]
        return presenter.planned_job_view(job, device, self._words, tick.now)
