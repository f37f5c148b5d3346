"""The mechanism that every kind of plug shares: confirm, retry, and notice a person.

It does no I/O and reads no clock. Times are monotonic seconds.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import inf

from adapters.plugs.driver import Car, Driver, Energy, Fault, Online, Packet, Power, Report, State
from adapters.plugs.echoes import Echoes
from adapters.plugs.health import Health
from adapters.plugs.lease import Lease
from adapters.plugs.meter import Meter
from ems.model.effects import Setpoint
from ems.model.events import CarConnected, PlugHealth, PlugPower, PlugState, Reading

FIRST_RETRY, LAST_RETRY = 2.0, 60.0
HOLD_LIMIT = 60.0  # after this a cut would land in mid-programme
DOUBLES_WITHIN = 10.0  # of a change of mind, the echo of the old command may come once more
DOUBT = 1.0  # how long such a state must stand to be believed, unless the plug vouches for it
REBOOT_GRACE = 10.0
SLOW_POLL = 60.0
ASSUMED_REPEATS = 2


@dataclass(slots=True)
class Backoff:
    due: float = inf
    tries: int = 0

    def tried(self, now: float) -> None:
        self.due = now + min(FIRST_RETRY * 2 ** min(self.tries, 10), LAST_RETRY)
        self.tries += 1


@dataclass(slots=True)
class Wish:
    """The latest command."""

    on: bool
    retry: Backoff
    give_up_at: float = inf
    pending: bool = True


class Link:
    """Our side of the conversation with one relay."""

    def __init__(
        self,
        device: str,
        driver: Driver,
        *,
        poll_every: float | None,
        publish: Callable[[Packet], None],
        post: Callable[[Reading], None],
    ) -> None:
        self._device, self._driver, self._poll_every = device, driver, poll_every
        self._publish, self._post = publish, post
        self._askable = bool(driver.ask_state())
        self._echoes = Echoes()
        self._lease = Lease(driver, self._send)
        self._meter = Meter(caches=driver.caches_power)
        self._health = Health(driver.address)
        self._connected = False
        self._wish: Wish | None = None
        self._heard: bool | None = None  # the plug's last word
        self._told: bool | None = None  # our last word to the controller since the plug came
        self._problem: str | None = None
        self._new_until = inf  # until then, a state shows how the plug came up
        self._doubles_until = -inf
        self._believe_at = inf
        self._question = Backoff()
        self._polled_at = -inf

    def connect(self, now: float) -> None:
        self._connected = True
        self._health.unanswered_since = self._health.unconfirmed_since = None
        self._meet(now)

    def disconnect(self) -> None:
        self._connected = False

    def switch(self, switch: Setpoint, now: float) -> None:
        before = self._wish
        if before and before.on != switch.on and (before.pending or self._askable):
            self._doubles_until = now + DOUBLES_WITHIN
        give_up_at = now + HOLD_LIMIT if switch.hold else inf
        if switch.hold and before and before.pending:
            give_up_at = min(give_up_at, before.give_up_at)
        self._wish, self._believe_at = Wish(switch.on, Backoff(now), give_up_at), inf
        if switch.revert:
            self._lease.begin(switch.on, now)
        else:
            self._lease.end(now)
        if self._connected:
            self._command(self._wish, now)

    def hear(self, reports: Iterable[Report], now: float, *, retained: bool) -> None:
        """Take one message from the plug. Even one with no reports shows that it is there."""
        if not retained:
            self._health.unanswered_since = None
        for report in reports:
            match report:
                case Online(online):
                    self._availability(online, now, retained=retained)
                case State(on) if retained or report.stale:
                    self._old_state(on, now)
                case Car(connected):
                    self._post(CarConnected(self._device, connected))
                case _ if retained:
                    pass
                case State():
                    self._state(report, now)
                case Fault():
                    self._fault(report, now)
                case Energy(kwh):
                    self._meter.count(kwh)
                case Power(watts) if self._poll_every and self._meter.is_fresh(watts):
                    self._post(PlugPower(self._device, watts, self._meter.total_kwh))
        self._check_health(now)

    def step(self, now: float) -> None:
        """Do what has come due."""
        self._abandon_late_hold(now)
        if not self._connected:
            return
        if now >= self._believe_at and self._heard is not None:
            self._changed(self._heard, now, by_hand=True)
        if self._wish and now >= self._wish.retry.due:
            self._command(self._wish, now)
        if self._lease.is_due(now) and self._question.due == inf:
            self._question = Backoff(now)  # a renewal switches, so look first
        if now >= self._question.due:
            self._question.tried(now)
            self._ask(self._driver.ask_state(), now)
        if self._poll_every:
            every = SLOW_POLL if self._heard is False else self._poll_every
            if now - self._polled_at >= every:
                self._polled_at = now
                self._ask(self._driver.ask_power(), now)
        self._lease.step(now)
        self._check_health(now)

    def _meet(self, now: float) -> None:
        """Start afresh with a plug that may have done anything since we last heard it."""
        self._new_until, self._told, self._believe_at = inf, None, inf
        self._lease.lost()
        self._send(self._driver.greet())
        self._question, self._polled_at = Backoff(now if self._askable else inf), -inf
        if self._wish and self._wish.pending:
            self._wish.retry = Backoff(now)
        self.step(now)

    def _availability(self, online: bool, now: float, *, retained: bool) -> None:
        was_offline, self._health.offline = self._health.offline, not online
        if online and not retained:
            if was_offline or self._askable:
                self._meet(now)
            else:  # a quick reboot, or only a heartbeat
                self._new_until = max(self._new_until, now + REBOOT_GRACE)

    def _command(self, wish: Wish, now: float) -> None:
        timer = self._lease.timer(now)
        self._send(self._driver.stop_timer() + self._driver.switch(wish.on, timer))
        wish.retry.tried(now)
        if not self._driver.reports_state:
            self._wish = None
            return
        self._echoes.expect(wish.on, now)
        if wish.pending:
            if self._health.unconfirmed_since is None:
                self._health.unconfirmed_since = now
            if wish.retry.tries > 1:
                self._send(self._driver.ask_state())  # it may have obeyed without a word
            self._assume(wish, now)
        elif wish.retry.tries > ASSUMED_REPEATS:
            wish.retry.due = inf

    def _assume(self, wish: Wish, now: float) -> None:
        """A plug that cannot be asked may not echo a command that changes nothing."""
        if self._askable or self._health.offline or self._heard != wish.on:
            return
        if not self._echoes.awaits(not wish.on, now):
            self._echoes.explain(wish.on, False, now)
            self._confirm(wish)

    def _confirm(self, wish: Wish) -> None:
        wish.pending, wish.give_up_at, self._health.unconfirmed_since = False, inf, None
        self._tell(wish.on)

    def _abandon_late_hold(self, now: float) -> None:
        if self._wish and now >= self._wish.give_up_at:
            self.switch(Setpoint(self._device, 1.0), now)
            self._tell(True)

    def _old_state(self, on: bool, now: float) -> None:
        """A retained or cached state is neither a press nor an acknowledgement."""
        self._heard = on
        self._meter.relay(on, replayed=True)
        if not self._askable:
            self._new_until = -inf  # it is all that we will get
        if (wish := self._wish) and wish.pending:
            self._assume(wish, now)
        elif on != self._told:
            self._tell(on)
            if wish and wish.on != on and not self._askable:
                self._wish = None

    def _state(self, state: State, now: float) -> None:
        on, wish = state.on, self._wish
        changed, self._heard = on != self._heard, on
        is_new, self._new_until = now < self._new_until, -inf
        by_plug = is_new or state.cause == "plug" or self._lease.explains(on, now)
        ours = self._echoes.explain(on, changed, now)
        self._health.offline, self._question = False, Backoff()
        self._meter.relay(on, replayed=False)
        self._lease.heard(on, now)
        if wish and wish.on == on:
            self._agrees(wish, now)
        elif wish and wish.pending:
            pass
        elif wish and ours:  # an earlier command has landed, so the latest is still on its way
            wish.pending, wish.retry = True, Backoff(now + FIRST_RETRY)
        elif on == self._told and not wish:
            self._believe_at = inf
        elif by_plug or ours:
            self._changed(on, now, by_hand=False)
        elif now < self._doubles_until and not (state.answer or state.cause):
            if self._believe_at == inf:
                self._believe_at = now + DOUBT
                self._send(self._driver.ask_state())
        else:
            self._changed(on, now, by_hand=on != self._told)

    def _agrees(self, wish: Wish, now: float) -> None:
        wish.retry.due = self._believe_at = inf
        if wish.pending:
            self._confirm(wish)
        elif self._told != wish.on:
            self._tell(wish.on)
        if self._lease.is_due(now):
            self._lease.renew(wish.on, now)

    def _changed(self, on: bool, now: float, *, by_hand: bool) -> None:
        """The relay has left the state that we knew. From here on the controller decides."""
        self._wish, self._believe_at, self._doubles_until = None, inf, -inf
        if self._lease.just_renewed(now):  # it may yet land and undo the change, so undo that
            self._echoes.expect(not on, now)
            self.switch(Setpoint(self._device, float(on)), now)
        elif self._lease.end(now):
            self._send(self._driver.stop_timer() or self._driver.switch(on, None))
        if on != self._told:
            self._tell(on, by_hand=by_hand)

    def _fault(self, fault: Fault, now: float) -> None:
        self._health.fault = fault.problem
        if fault.tripped and self._wish and self._wish.on:  # never retry into an overload
            self._echoes, self._told, self._health.unconfirmed_since = Echoes(), None, None
            self._lease.end(now)  # with no command, which would wipe the plug's complaint
            self._changed(False, now, by_hand=True)

    def _tell(self, on: bool, *, by_hand: bool = False) -> None:
        self._told = on
        self._post(PlugState(self._device, on, by_hand))

    def _ask(self, question: list[Packet], now: float) -> None:
        if question and self._health.unanswered_since is None:
            self._health.unanswered_since = now
        self._send(question)

    def _send(self, packets: list[Packet]) -> None:
        for packet in packets:
            self._publish(packet)

    def _check_health(self, now: float) -> None:
        if (problem := self._health.problem(now)) != self._problem:
            self._problem = problem
            self._post(PlugHealth(self._device, problem))
