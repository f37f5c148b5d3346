"""The mechanism that every kind of plug shares: confirm, retry, and notice a person.

It does no I/O and reads no clock. Times are monotonic seconds.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import inf

from adapters.plugs import driver as reports
from adapters.plugs.backoff import FIRST_RETRY, Backoff
from adapters.plugs.driver import Packet, PlugDriver, RelayState, Report, TripCause
from adapters.plugs.echoes import Echoes
from adapters.plugs.lease import Lease
from adapters.plugs.queries import Queries
from adapters.plugs.reachability import Reachability
from adapters.plugs.stale_power import StalePowerFilter
from ems.model.effects import Setpoint
from ems.model.events import CarConnected, DeviceReading, PlugHealth, PlugPower, PlugState
from ems.model.reasons import Reason

HOLD_LIMIT = 60.0  # after this a cut would land in mid-programme
DOUBLES_WITHIN = 10.0  # of a change of mind, the echo of the old command may come once more
PRESS_STANDS = (
    1.0  # how long such a state must stand to be believed, unless the plug vouches for it
)
REBOOT_GRACE = 10.0
ASSUMED_REPEATS = 2


@dataclass(slots=True)
class RelayCommand:
    """The latest command."""

    on: bool
    retry: Backoff
    give_up_at: float = inf
    hold: bool = False
    pending: bool = True


@dataclass(slots=True)
class SuspectedPress:
    """A change that counts as a press, unless something else explains it in time."""

    until: float
    follows_timer: bool
    repeated: Setpoint | None = None  # kept back meanwhile, since it would undo the press


class PlugLink:
    """Our side of the conversation with one relay."""

    def __init__(
        self,
        device: str,
        driver: PlugDriver,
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
        self._queries = Queries(driver, poll_every, self._send)
        self._meter = StalePowerFilter(caches=self._quirks.caches_power)
        self._reachability = Reachability(driver.address)
        self._connected = False
        self._wanted = RelayCommand(False, Backoff(), hold=True, pending=False) if held else None
        self._suspected: SuspectedPress | None = None
        self._heard: bool | None = None  # the plug's last word
        self._posted: bool | None = None  # our last word to the controller since the plug came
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
        return self._wanted is not None and self._wanted.hold and not self._wanted.pending

    def connect(self, now: float) -> None:
        reachability = self._reachability
        if reachability.broker_lost and self._quirks.reports_state:
            reachability.unheard_since = now
        self._connected, reachability.broker_lost = True, False
        reachability.unconfirmed_since = self._queries.unanswered_since = None
        self._start_afresh(now)

    def disconnect(self, now: float) -> None:
        self._connected, self._reachability.broker_lost = False, True
        self._check_health(now)

    def switch(self, setpoint: Setpoint, now: float) -> None:
        before, on = self._wanted, setpoint.on
        if self._suspected and before and before.on == on:
            self._suspected.repeated = setpoint
            return
        if before and before.on != on and (before.pending or self._quirks.echoes_every_command):
            self._doubles_until = now + DOUBLES_WITHIN
        give_up_at = now + HOLD_LIMIT if setpoint.hold else inf
        if setpoint.hold and before and before.pending:
            give_up_at = min(give_up_at, before.give_up_at)
        stands = setpoint.hold and self.held and not self._heard
        self._wanted, self._suspected = (
            RelayCommand(on, Backoff(now), give_up_at, setpoint.hold),
            None,
        )
        if setpoint.revert:
            self._lease.begin(on, now)
        else:
            self._lease.end(now)
        if stands:
            self._keep_hold(now)
        elif self._connected:
            self._command(self._wanted, now)

    def hear(self, message: Iterable[Report], now: float, *, retained: bool, own: bool) -> None:
        """Take one message. The plug's `own` shows that it is there, even with no reports."""
        if own and not retained:
            self._queries.heard(now)
            self._reachability.unheard_since = None
        for report in message:
            match report:
                case reports.Online(online):
                    self._availability(online, now, retained=retained)
                case RelayState(on) if retained or report.stale:
                    self._old_state(on, now)
                case reports.CarPresence(connected):
                    self._post(CarConnected(self._device, connected))
                case _ if not retained:
                    self._take_live_report(report, now)
        self._check_health(now)

    def step(self, now: float) -> None:
        """Do what has come due."""
        if self._wanted and now >= self._wanted.give_up_at:  # a hold that is too late
            self.switch(Setpoint(self._device, 1.0), now)
            self._post_state(True)
        if not self._connected:
            return
        if self._suspected and now >= self._suspected.until:
            if self._suspected.follows_timer and self._wanted:
                self._undo_misfire(self._wanted, now)
            else:
                self._changed(bool(self._heard), now, by_hand=True)
        if (wanted := self._wanted) and now >= wanted.retry.due and not self._suspected:
            self._command(wanted, now)
        if self._lease.is_due(now):
            self._prepare_renewal(now)
        self._queries.step(now, off=self._heard is False)
        self._lease.step(now)
        self._check_health(now)

    def _prepare_renewal(self, now: float) -> None:
        """A renewal switches, so look first wherever the plug can be asked."""
        wanted, queries = self._wanted, self._queries
        if queries.askable:
            queries.ask_until_answered(now)
            return
        if not wanted or wanted.pending or self._suspected or self._reachability.offline:
            return
        if self._heard == wanted.on or (self._heard is None and not queries.ignored):
            self._lease.renew(wanted.on, now)

    def _start_afresh(self, now: float) -> None:
        """Start afresh with a plug that may have done anything since we last heard it."""
        self._new_until, self._posted, self._tripped = inf, None, False
        if self._suspected:
            self._changed(bool(self._heard), now, by_hand=False)
        self._lease.lost()
        self._queries.start(now)
        if self._wanted and self._wanted.pending:
            self._wanted.retry = Backoff(now)
        self.step(now)

    def _take_live_report(self, report: Report, now: float) -> None:
        match report:
            case RelayState():
                self._state(report, now)
            case reports.Rebooted():
                self._rebooted(now)
            case reports.Trip(cause):
                self._trip(cause, now)
            case reports.PlugRefusal():
                self._reachability.refusal = report.reason(self._reachability.address)
            case reports.Energy(kwh):
                self._meter.count(kwh)
            case reports.Power(watts) if self._meters and self._meter.is_fresh(watts):
                self._post(PlugPower(self._device, watts, self._meter.total_kwh))

    def _availability(self, online: bool, now: float, *, retained: bool) -> None:
        was_offline, self._reachability.offline = self._reachability.offline, not online
        if online and not retained:
            if was_offline or self._queries.askable:
                self._start_afresh(now)
            else:  # a quick reboot, or only a heartbeat
                self._new_until = max(self._new_until, now + REBOOT_GRACE)

    def _rebooted(self, now: float) -> None:
        self._rebooting_until = now + REBOOT_GRACE
        if self._wanted and not self._queries.askable:
            self._wanted.pending = True  # only a command's echo can tell how it stands
        self._start_afresh(now)
        if not self._queries.askable:
            self._new_until = -inf

    def _command(self, wanted: RelayCommand, now: float) -> None:
        self._lease.command(wanted.on, now)
        wanted.retry.tried(now)
        if not self._quirks.reports_state:
            self._wanted = None
            return
        self._echoes.expect(wanted.on, now)
        if wanted.pending:
            if self._reachability.unconfirmed_since is None:
                self._reachability.unconfirmed_since = now
            if wanted.retry.tries > 1:
                self._queries.ask_once()  # it may have obeyed without a word
            self._assume(wanted, now)
        elif wanted.retry.tries > ASSUMED_REPEATS:
            wanted.retry.due = inf

    def _keep_hold(self, now: float) -> None:
        """A hold that has landed is neither given up nor forced: the plug is only asked."""
        self._wanted = RelayCommand(False, Backoff(), hold=True, pending=False)
        self._lease.lost()
        if self._heard is False and not self._problem:
            self._post_state(False)
        if self._connected:
            self._queries.ask_until_answered(now)

    def _assume(self, wanted: RelayCommand, now: float) -> None:
        """Some plugs do not echo a command that changes nothing, and cannot be asked."""
        if (
            self._quirks.echoes_every_command
            or self._reachability.offline
            or self._heard != wanted.on
        ):
            return
        if not self._echoes.awaits(not wanted.on, now):
            self._echoes.explain(wanted.on, False, now)
            self._confirm(wanted)

    def _confirm(self, wanted: RelayCommand) -> None:
        wanted.pending, wanted.give_up_at, self._reachability.unconfirmed_since = False, inf, None
        self._post_state(wanted.on)

    def _old_state(self, on: bool, now: float) -> None:
        """A retained or cached state is neither a press nor an acknowledgement."""
        self._heard, self._suspected = on, None
        self._meter.relay(on, replayed=True)
        if not self._queries.askable:  # it is all that we will get
            self._new_until, self._reachability.unheard_since = -inf, None
        if (wanted := self._wanted) and wanted.pending:
            self._assume(wanted, now)
        elif on != self._posted:
            self._post_state(on)
            if wanted and wanted.on != on and not self._queries.askable:
                self._wanted = None

    def _state(self, state: RelayState, now: float) -> None:
        on, wanted = state.on, self._wanted
        changed, self._heard = on != self._heard, on
        is_new, self._new_until = now < max(self._new_until, self._rebooting_until), -inf
        by_plug = is_new or state.cause == "plug" or self._lease.explains(on, now)
        ours = self._echoes.explain(on, changed, now)
        self._reachability.offline, self._tripped = False, self._tripped and not on
        self._queries.heard_state(now, echo=ours or self._lease.just_renewed(now))
        self._meter.relay(on, replayed=False)
        self._lease.heard(on, now)
        may_be_double = now < self._doubles_until and not (state.answer or state.cause)
        if wanted and wanted.on == on:
            self._agrees(wanted, now)
        elif wanted and wanted.pending:
            defies = wanted.retry.tries > 2 and not (ours or by_plug)
            if defies and self._lease.may_have_misfired(now):
                self._undo_misfire(wanted, now)
        elif wanted and ours:  # an earlier command has landed, so the latest is still on its way
            wanted.pending, wanted.retry, self._suspected = True, Backoff(now + FIRST_RETRY), None
        elif on == self._posted and not wanted:
            self._suspected = None
        elif by_plug or ours:
            self._changed(on, now, by_hand=False)
        elif may_be_double or self._may_be_explained(now):
            self._suspect_press(now)
        else:
            self._changed(on, now, by_hand=on != self._posted)

    def _may_be_explained(self, now: float) -> bool:
        """A renewal on its way leaves no time to wait, as it would undo a press."""
        can_wait = self._quirks.explains_within > 0 and not self._lease.just_renewed(now)
        return can_wait or self._lease.may_have_misfired(now)

    def _suspect_press(self, now: float) -> None:
        if not self._suspected:
            follows_timer = self._lease.may_have_misfired(now)
            seconds = (
                PRESS_STANDS if follows_timer else max(PRESS_STANDS, self._quirks.explains_within)
            )
            self._suspected = SuspectedPress(now + seconds, follows_timer)
            self._queries.ask_once()

    def _agrees(self, wanted: RelayCommand, now: float) -> None:
        suspected, self._suspected, wanted.retry.due = self._suspected, None, inf
        if wanted.pending:
            self._confirm(wanted)
        elif self._posted != wanted.on:
            self._post_state(wanted.on)
        if suspected and suspected.repeated:
            self.switch(suspected.repeated, now)
        elif self._lease.is_due(now):
            self._lease.renew(wanted.on, now)

    def _undo_misfire(self, wanted: RelayCommand, now: float) -> None:
        """The plug got our timer wrong, so it gets the command again, and no more timers."""
        self._lease.distrust()
        self._suspected, wanted.pending, wanted.retry = None, True, Backoff(now)
        if wanted.hold:
            wanted.give_up_at = min(wanted.give_up_at, now + HOLD_LIMIT)
        self._command(wanted, now)

    def _changed(self, on: bool, now: float, *, by_hand: bool) -> None:
        """The relay has left the state that we knew. From here on the controller decides."""
        self._wanted, self._suspected, self._doubles_until = None, None, -inf
        if self._lease.just_renewed(now):  # it may yet land and undo the change, so undo that
            self._echoes.expect(not on, now)
            self.switch(Setpoint(self._device, float(on)), now)
        elif self._lease.end(now):
            self._lease.stop(on)
        if on != self._posted:
            self._post_state(on, by_hand=by_hand)

    def _trip(self, cause: TripCause, now: float) -> None:
        """Never retry into an overload."""
        if (not self._wanted.on) if self._wanted else self._tripped:
            return  # it is off because we said so, or this is old news
        self._echoes, self._reachability.unconfirmed_since = Echoes(), None
        self._tripped, self._heard, self._posted = True, False, False
        self._post(PlugState(self._device, False, tripped=cause))
        if not self._lease.just_renewed(now):
            self._lease.end(now)  # with no command, which would wipe the plug's complaint
        self._changed(False, now, by_hand=False)

    def _post_state(self, on: bool, *, by_hand: bool = False) -> None:
        self._posted = on
        self._post(PlugState(self._device, on, by_hand))

    def _send(self, packets: list[Packet]) -> None:
        for packet in packets:
            self._publish(packet)

    def _check_health(self, now: float) -> None:
        if (problem := self._reachability.problem(now, self._queries)) != self._problem:
            self._problem = problem
            self._post(PlugHealth(self._device, problem))
