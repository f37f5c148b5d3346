"""The mechanism that every kind of plug shares: confirm, retry, and notice a person.

It does no I/O and reads no clock. Times are monotonic seconds.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import inf

from adapters.plugs import driver as reports
from adapters.plugs.backoff import FIRST_RETRY, Backoff
from adapters.plugs.driver import Driver, Packet, Report, State, TripCause
from adapters.plugs.echoes import Echoes
from adapters.plugs.health import Health
from adapters.plugs.lease import Lease
from adapters.plugs.meter import Meter
from adapters.plugs.questions import Questions
from ems.model.effects import Setpoint
from ems.model.events import CarConnected, DeviceReading, PlugHealth, PlugPower, PlugState
from ems.model.reasons import Reason

HOLD_LIMIT = 60.0  # after this a cut would land in mid-programme
DOUBLES_WITHIN = 10.0  # of a change of mind, the echo of the old command may come once more
DOUBT = 1.0  # how long such a state must stand to be believed, unless the plug vouches for it
REBOOT_GRACE = 10.0
ASSUMED_REPEATS = 2


@dataclass(slots=True)
class Wish:
    """The latest command."""

    on: bool
    retry: Backoff
    give_up_at: float = inf
    hold: bool = False
    pending: bool = True


@dataclass(slots=True)
class Doubt:
    """A change that counts as a press, unless something else explains it in time."""

    until: float
    follows_timer: bool
    repeated: Setpoint | None = None  # kept back meanwhile, since it would undo the press


class Link:
    """Our side of the conversation with one relay."""

    def __init__(
        self,
        device: str,
        driver: Driver,
        *,
        poll_every: float | None,
        held: bool,
        publish: Callable[[Packet], None],
        post: Callable[[DeviceReading], None],
    ) -> None:
        self._device, self._quirks, self._meters = device, driver.quirks, poll_every is not None
        self._publish, self._post = publish, post
        self._echoes = Echoes()
        self._lease = Lease(driver, self._send)
        self._questions = Questions(driver, poll_every, self._send)
        self._meter = Meter(caches=self._quirks.caches_power)
        self._health = Health(driver.address)
        self._connected = False
        self._wish = Wish(False, Backoff(), hold=True, pending=False) if held else None
        self._doubt: Doubt | None = None
        self._heard: bool | None = None  # the plug's last word
        self._told: bool | None = None  # our last word to the controller since the plug came
        self._tripped = False
        self._problem: Reason | None = None
        self._new_until = inf  # until then, the next state shows how the plug came up
        self._rebooting_until = -inf  # until then, every state does
        self._doubles_until = -inf

    @property
    def timer_misfired(self) -> bool:
        return self._lease.misfired

    @property
    def held(self) -> bool:
        """Whether a hold has landed and stands."""
        return self._wish is not None and self._wish.hold and not self._wish.pending

    def connect(self, now: float) -> None:
        health = self._health
        if health.broker_lost and self._quirks.reports_state:
            health.unheard_since = now
        self._connected, health.broker_lost = True, False
        health.unconfirmed_since = self._questions.unanswered_since = None
        self._meet(now)

    def disconnect(self, now: float) -> None:
        self._connected, self._health.broker_lost = False, True
        self._check_health(now)

    def switch(self, setpoint: Setpoint, now: float) -> None:
        before, on = self._wish, setpoint.on
        if self._doubt and before and before.on == on:
            self._doubt.repeated = setpoint
            return
        if before and before.on != on and (before.pending or self._quirks.echoes_every_command):
            self._doubles_until = now + DOUBLES_WITHIN
        give_up_at = now + HOLD_LIMIT if setpoint.hold else inf
        if setpoint.hold and before and before.pending:
            give_up_at = min(give_up_at, before.give_up_at)
        stands = setpoint.hold and self.held and not self._heard
        self._wish, self._doubt = Wish(on, Backoff(now), give_up_at, setpoint.hold), None
        if setpoint.revert:
            self._lease.begin(on, now)
        else:
            self._lease.end(now)
        if stands:
            self._keep_hold(now)
        elif self._connected:
            self._command(self._wish, now)

    def hear(self, message: Iterable[Report], now: float, *, retained: bool, own: bool) -> None:
        """Take one message. The plug's `own` shows that it is there, even with no reports."""
        if own and not retained:
            self._questions.heard(now)
            self._health.unheard_since = None
        for report in message:
            match report:
                case reports.Online(online):
                    self._availability(online, now, retained=retained)
                case State(on) if retained or report.stale:
                    self._old_state(on, now)
                case reports.Car(connected):
                    self._post(CarConnected(self._device, connected))
                case _ if not retained:
                    self._news(report, now)
        self._check_health(now)

    def step(self, now: float) -> None:
        """Do what has come due."""
        if self._wish and now >= self._wish.give_up_at:  # a hold that is too late
            self.switch(Setpoint(self._device, 1.0), now)
            self._tell(True)
        if not self._connected:
            return
        if self._doubt and now >= self._doubt.until:
            if self._doubt.follows_timer and self._wish:
                self._undo_misfire(self._wish, now)
            else:
                self._changed(bool(self._heard), now, by_hand=True)
        if (wish := self._wish) and now >= wish.retry.due and not self._doubt:
            self._command(wish, now)
        if self._lease.is_due(now):
            self._prepare_renewal(now)
        self._questions.step(now, off=self._heard is False)
        self._lease.step(now)
        self._check_health(now)

    def _prepare_renewal(self, now: float) -> None:
        """A renewal switches, so look first wherever the plug can be asked."""
        wish, questions = self._wish, self._questions
        if questions.askable:
            questions.ask_until_answered(now)
            return
        if not wish or wish.pending or self._doubt or self._health.offline:
            return
        if self._heard == wish.on or (self._heard is None and not questions.ignored):
            self._lease.renew(wish.on, now)

    def _meet(self, now: float) -> None:
        """Start afresh with a plug that may have done anything since we last heard it."""
        self._new_until, self._told, self._tripped = inf, None, False
        if self._doubt:
            self._changed(bool(self._heard), now, by_hand=False)
        self._lease.lost()
        self._questions.start(now)
        if self._wish and self._wish.pending:
            self._wish.retry = Backoff(now)
        self.step(now)

    def _news(self, report: Report, now: float) -> None:
        match report:
            case State():
                self._state(report, now)
            case reports.Rebooted():
                self._rebooted(now)
            case reports.Trip(cause):
                self._trip(cause, now)
            case reports.Refusal():
                self._health.refusal = report.reason(self._health.address)
            case reports.Energy(kwh):
                self._meter.count(kwh)
            case reports.Power(watts) if self._meters and self._meter.is_fresh(watts):
                self._post(PlugPower(self._device, watts, self._meter.total_kwh))

    def _availability(self, online: bool, now: float, *, retained: bool) -> None:
        was_offline, self._health.offline = self._health.offline, not online
        if online and not retained:
            if was_offline or self._questions.askable:
                self._meet(now)
            else:  # a quick reboot, or only a heartbeat
                self._new_until = max(self._new_until, now + REBOOT_GRACE)

    def _rebooted(self, now: float) -> None:
        self._rebooting_until = now + REBOOT_GRACE
        if self._wish and not self._questions.askable:
            self._wish.pending = True  # only a command's echo can tell how it stands
        self._meet(now)
        if not self._questions.askable:
            self._new_until = -inf

    def _command(self, wish: Wish, now: float) -> None:
        self._lease.command(wish.on, now)
        wish.retry.tried(now)
        if not self._quirks.reports_state:
            self._wish = None
            return
        self._echoes.expect(wish.on, now)
        if wish.pending:
            if self._health.unconfirmed_since is None:
                self._health.unconfirmed_since = now
            if wish.retry.tries > 1:
                self._questions.ask_once()  # it may have obeyed without a word
            self._assume(wish, now)
        elif wish.retry.tries > ASSUMED_REPEATS:
            wish.retry.due = inf

    def _keep_hold(self, now: float) -> None:
        """A hold that has landed is neither given up nor forced: the plug is only asked."""
        self._wish = Wish(False, Backoff(), hold=True, pending=False)
        self._lease.lost()
        if self._heard is False and not self._problem:
            self._tell(False)
        if self._connected:
            self._questions.ask_until_answered(now)

    def _assume(self, wish: Wish, now: float) -> None:
        """Some plugs do not echo a command that changes nothing, and cannot be asked."""
        if self._quirks.echoes_every_command or self._health.offline or self._heard != wish.on:
            return
        if not self._echoes.awaits(not wish.on, now):
            self._echoes.explain(wish.on, False, now)
            self._confirm(wish)

    def _confirm(self, wish: Wish) -> None:
        wish.pending, wish.give_up_at, self._health.unconfirmed_since = False, inf, None
        self._tell(wish.on)

    def _old_state(self, on: bool, now: float) -> None:
        """A retained or cached state is neither a press nor an acknowledgement."""
        self._heard, self._doubt = on, None
        self._meter.relay(on, replayed=True)
        if not self._questions.askable:  # it is all that we will get
            self._new_until, self._health.unheard_since = -inf, None
        if (wish := self._wish) and wish.pending:
            self._assume(wish, now)
        elif on != self._told:
            self._tell(on)
            if wish and wish.on != on and not self._questions.askable:
                self._wish = None

    def _state(self, state: State, now: float) -> None:
        on, wish = state.on, self._wish
        changed, self._heard = on != self._heard, on
        is_new, self._new_until = now < max(self._new_until, self._rebooting_until), -inf
        by_plug = is_new or state.cause == "plug" or self._lease.explains(on, now)
        ours = self._echoes.explain(on, changed, now)
        self._health.offline, self._tripped = False, self._tripped and not on
        self._questions.heard_state(now, echo=ours or self._lease.just_renewed(now))
        self._meter.relay(on, replayed=False)
        self._lease.heard(on, now)
        may_be_double = now < self._doubles_until and not (state.answer or state.cause)
        if wish and wish.on == on:
            self._agrees(wish, now)
        elif wish and wish.pending:
            defies = wish.retry.tries > 2 and not (ours or by_plug)
            if defies and self._lease.may_have_misfired(now):
                self._undo_misfire(wish, now)
        elif wish and ours:  # an earlier command has landed, so the latest is still on its way
            wish.pending, wish.retry, self._doubt = True, Backoff(now + FIRST_RETRY), None
        elif on == self._told and not wish:
            self._doubt = None
        elif by_plug or ours:
            self._changed(on, now, by_hand=False)
        elif may_be_double or self._may_be_explained(now):
            self._begin_to_doubt(now)
        else:
            self._changed(on, now, by_hand=on != self._told)

    def _may_be_explained(self, now: float) -> bool:
        """A renewal on its way leaves no time to wait, as it would undo a press."""
        can_wait = self._quirks.explains_within > 0 and not self._lease.just_renewed(now)
        return can_wait or self._lease.may_have_misfired(now)

    def _begin_to_doubt(self, now: float) -> None:
        if not self._doubt:
            follows_timer = self._lease.may_have_misfired(now)
            seconds = DOUBT if follows_timer else max(DOUBT, self._quirks.explains_within)
            self._doubt = Doubt(now + seconds, follows_timer)
            self._questions.ask_once()

    def _agrees(self, wish: Wish, now: float) -> None:
        doubt, self._doubt, wish.retry.due = self._doubt, None, inf
        if wish.pending:
            self._confirm(wish)
        elif self._told != wish.on:
            self._tell(wish.on)
        if doubt and doubt.repeated:
            self.switch(doubt.repeated, now)
        elif self._lease.is_due(now):
            self._lease.renew(wish.on, now)

    def _undo_misfire(self, wish: Wish, now: float) -> None:
        """The plug got our timer wrong, so it gets the command again, and no more timers."""
        self._lease.distrust()
        self._doubt, wish.pending, wish.retry = None, True, Backoff(now)
        if wish.hold:
            wish.give_up_at = min(wish.give_up_at, now + HOLD_LIMIT)
        self._command(wish, now)

    def _changed(self, on: bool, now: float, *, by_hand: bool) -> None:
        """The relay has left the state that we knew. From here on the controller decides."""
        self._wish, self._doubt, self._doubles_until = None, None, -inf
        if self._lease.just_renewed(now):  # it may yet land and undo the change, so undo that
            self._echoes.expect(not on, now)
            self.switch(Setpoint(self._device, float(on)), now)
        elif self._lease.end(now):
            self._lease.stop(on)
        if on != self._told:
            self._tell(on, by_hand=by_hand)

    def _trip(self, cause: TripCause, now: float) -> None:
        """Never retry into an overload."""
        if (not self._wish.on) if self._wish else self._tripped:
            return  # it is off because we said so, or this is old news
        self._echoes, self._health.unconfirmed_since = Echoes(), None
        self._tripped, self._heard, self._told = True, False, False
        self._post(PlugState(self._device, False, tripped=cause))
        if not self._lease.just_renewed(now):
            self._lease.end(now)  # with no command, which would wipe the plug's complaint
        self._changed(False, now, by_hand=False)

    def _tell(self, on: bool, *, by_hand: bool = False) -> None:
        self._told = on
        self._post(PlugState(self._device, on, by_hand))

    def _send(self, packets: list[Packet]) -> None:
        for packet in packets:
            self._publish(packet)

    def _check_health(self, now: float) -> None:
        if (problem := self._health.problem(now, self._questions)) != self._problem:
            self._problem = problem
            self._post(PlugHealth(self._device, problem))
