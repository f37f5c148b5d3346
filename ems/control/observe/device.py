"""All that is known of one device just now."""

from copy import deepcopy
from typing import Self

from ems.control.observe.consumption import Consumption
from ems.control.observe.detector import ACTIVE_WATTS
from ems.control.observe.probe import Probe, ProbeFault, Sample
from ems.control.observe.programme import Expected, Programme, ProgrammeWatch
from ems.control.observe.relay import Relay, RelayState, Surprise
from ems.model import events
from ems.model.effects import Setpoint
from ems.model.passing import passing_value
from ems.model.progress import Progress, Usage
from ems.model.reasons import Reason
from ems.model.settings.devices import Device
from ems.model.time import HOUR, MINUTE

_SOCKET_KW = 3.7  # the most that a machine with no `power_kw` is expected to draw
_STANDBY_SHARE, _STANDBY_KW = 0.1, 0.4  # a flexible load's standby is under both
_QUICK_RESTART = 7 * MINUTE  # since a job's last checkpoint: if it is found on, it stayed on
_AT_ITS_LIMIT = 0.7  # of a wallbox's setpoint; a car that takes less does so by itself
_FOLLOWS_WITHIN, _REPORTED_WITHIN = 15.0, 90.0  # seconds, from a wallbox's new setpoint
_IDLE = Programme()


@passing_value
class Observation:
    problem: Reason | None  # why it cannot be reached
    powered: bool | None  # confirmed; None if nobody knows
    # Its relay
    set_on: bool | None  # as last commanded, or as a person left it
    by_hand: bool
    reported_on: bool | None
    confirmed_off: bool  # also by a report from before a restart
    off_at: float
    tripped: str | None
    # Its meter
    metered: bool
    kw: float | None
    working: bool | None  # it draws more than standby
    steady_since: float  # when `powered` or `working` last changed
    working_kwh: float  # since then
    impossible_power: bool
    programme: Programme
    # What a machine with a remote start says of itself
    phase: events.Phase | None = None
    phase_since: float = 0.0
    # Its car, or its thermometer
    connected: bool | None
    full: bool | None
    percent: float | None
    temperature: Sample | None
    probe_fault: ProbeFault | None

    @property
    def reachable(self) -> bool:
        return self.problem is None

    @property
    def startable(self) -> bool:
        return self.phase in ("ready", "loaded")


class Observer:
    def __init__(self, device: Device, relay: RelayState) -> None:
        self._device, capabilities = device, device.plug.capabilities
        self.relay = Relay(relay, reports_state=capabilities.reports_state)
        limit = capabilities.current_limit
        self._most_kw = limit.most_kw if limit else None
        self._consumption = Consumption(*_rating(device))
        self._watch = None if device.flexible else ProgrammeWatch(device.appliance)
        self._probe = Probe(device.temperature) if device.temperature else None
        self._problem: Reason | None = None
        self._car: events.CarConnected | None = None
        self._percent: float | None = None
        self._phase: events.Phase | None = None
        self._phase_since = 0.0
        self._draws_unconfirmed = False
        self._change = 0.0, 0.0, 0.0  # of a wallbox's setpoint: when, from and to what kW
        self._read_at = 0.0
        self._powered: bool | None = None
        self._unwatched: Progress | None = None  # the running job's, as it was last stored

    def begin(self, now: float, running: Progress | None) -> None:
        """At the first tick of a process. `running` is the progress of the job that has power."""
        self._phase_since = now
        if running and running.runs:
            self._unwatched = running
            if running.curve:
                self._consumption.resume(running.runs[-1][1], running.counter_kwh)
        if self._watch:
            self._watch.lose_track(now)
        self._update_power(now)

    def recall_counter(self, since: float, kwh: float) -> None:
        """What the plug's counter showed to an earlier process, at some time after `since`."""
        self._consumption.resume(since, kwh)

    def take_over(self, old: Self) -> bool:
        """Go on from the observer of before a reload, if that watched the same thing."""
        ours, theirs = self._device, old._device
        if (ours.plug, ours.kind) != (theirs.plug, theirs.kind):
            return False
        self.relay.reported, self._powered = old.relay.reported, old._powered
        self._draws_unconfirmed = old._draws_unconfirmed
        self._consumption, self._watch = deepcopy((old._consumption, old._watch))
        self._car, self._percent = old._car, old._percent
        self._change, self._read_at = old._change, old._read_at
        self._phase, self._phase_since = old._phase, old._phase_since
        self._problem, self._unwatched = old._problem, old._unwatched
        self._consumption.set_rating(*_rating(ours))
        if ours.temperature == theirs.temperature:
            self._probe = deepcopy(old._probe)
        return True

    def look(self, now: float) -> Observation:
        consumption, relay, probe = self._consumption, self.relay.state, self._probe
        consumption.advance(now)
        car = None if self._problem else self._car
        at_work = bool(self._powered) and consumption.working is not False
        return Observation(
            problem=self._problem,
            powered=self._powered,
            set_on=relay.on,
            by_hand=relay.by_hand,
            reported_on=self.relay.reported,
            confirmed_off=relay.on is False and relay.confirmed,
            off_at=relay.off_at,
            tripped=relay.tripped,
            metered=consumption.metered,
            kw=consumption.kw,
            working=consumption.working,
            steady_since=consumption.changed_at,
            working_kwh=consumption.working_kwh,
            impossible_power=consumption.impossible,
            programme=self._watch.look(now) if self._watch else _IDLE,
            phase=self._phase,
            phase_since=self._phase_since,
            connected=car.connected if car else None,
            full=car.full if car else None,
            percent=self._percent,
            temperature=probe.last if probe else None,
            probe_fault=probe.fault(now, at_work) if probe else None,
        )

    @property
    def kw(self) -> float | None:
        return self._consumption.kw

    @property
    def reachable(self) -> bool:
        return self._problem is None

    @property
    def offers_a_car_power(self) -> bool:
        return bool(self._car and self._car.connected) and self.relay.state.on is not False

    @property
    def counter_kwh(self) -> float | None:
        return self._consumption.counter_kwh

    def draw_may_be(self, now: float) -> tuple[float, ...]:
        """The kW that a wallbox may be drawing instead of `kw`, while it follows a new setpoint."""
        since, old_kw, new_kw = self._change
        if not 0 <= now - since < _REPORTED_WITHIN:
            return ()
        if now - since < _FOLLOWS_WITHIN:
            return old_kw, new_kw
        return (new_kw,) if self._read_at < since + _FOLLOWS_WITHIN else ()

    def take_usage(self, now: float) -> list[Usage]:
        """What it was seen to have since the last call."""
        self._consumption.advance(now)
        usage, sent = self._consumption.take_usage(), self.relay.sent
        if self._most_kw and sent and sent.on and not self._device.plug.capabilities.meter:
            usage = [_drawing(part, sent.kw) for part in usage]
        if self._most_kw and sent and sent.kw < self._most_kw:
            held_from = _AT_ITS_LIMIT * sent.kw
            return [part._replace(throttled=(part.kw or 0) >= held_from) for part in usage]
        return usage

    # What its plug and sensors report

    def hear_relay(self, now: float, report: events.PlugState) -> Surprise | None:
        surprise, self._draws_unconfirmed = self.relay.hear(report), False
        self._update_power(now)
        return surprise

    def hear(self, now: float, reading: events.DeviceReading) -> bool:
        """Take any other reading, and say whether it calls for a decision."""
        match reading:
            case events.PlugPower():
                return self._read_power(now, reading)
            case events.PlugHealth(_, problem):
                self._problem = problem
                self._update_power(now)
            case events.MachineState(_, phase) if phase != self._phase:
                self._phase, self._phase_since = phase, now
                self._update_power(now)
            case events.CarConnected():
                before, self._car = self._car, reading
                return self._car != before
            case events.CarLevel(_, percent):
                self._percent = percent
            case events.Temperature(_, degrees) if self._probe:
                self._probe.read(now, degrees)
        return True

    # What was done about it

    def commanded(self, now: float, setpoint: Setpoint) -> None:
        old_kw = self.relay.sent.kw if self.relay.sent else 0.0
        if self._most_kw and setpoint.kw != old_kw:
            self._change = now, old_kw, setpoint.kw
        self.relay.commanded(setpoint, now)
        self._update_power(now)

    def leave(self, now: float, on: bool) -> None:
        self.relay.leave(on, now)
        self._update_power(now)

    def expect(self, now: float, expected: Expected) -> None:
        if self._watch:
            self._watch.expect(now, expected)

    def shift(self, now: float, seconds: float) -> None:
        """The clock was set at `now`."""
        self._consumption.advance(now)
        self._consumption.shift(seconds)
        self.relay.state.off_at += seconds
        self._phase_since += seconds
        self._unwatched = None
        if self._watch:
            self._watch.lose_track(now + seconds)
        if self._probe:
            self._probe.shift(seconds)

    def _read_power(self, now: float, reading: events.PlugPower) -> bool:
        consumption, self._read_at = self._consumption, now
        if self.relay.state.on is False:  # some plugs repeat their last wattage when off
            consumption.read(now, reading.watts / 1000, reading.total_kwh)
            return False
        if self.relay.closed is None and reading.watts >= ACTIVE_WATTS:
            self._draws_unconfirmed = True  # so it is on, though it has not said so
            self._update_power(now)
        was_working, was_impossible = consumption.working, consumption.impossible
        consumption.read(now, reading.watts / 1000, reading.total_kwh)
        if self._watch:
            return self._watch.read(now, reading.watts) or consumption.impossible != was_impossible
        return consumption.working != was_working or consumption.impossible != was_impossible

    def _has_power(self) -> bool | None:
        if self._device.plug.capabilities.start_button:  # it counts as powered while it runs
            return None if self._phase is None else self._phase == "running"
        if self._problem:
            return None
        if self.relay.state.on is False:
            return False
        return self._draws_unconfirmed or self.relay.closed

    def _update_power(self, now: float) -> None:
        before, powered = self._powered, self._has_power()
        self._powered = powered
        self._consumption.set_powered(now, powered)
        if powered is not None and self._unwatched:
            since = self._unwatched.runs[-1][1]
            if powered and 0 <= now - since <= _QUICK_RESTART:
                self._consumption.bridge(since, now, self._unwatched.working_kw)
            self._unwatched = None
        if self._watch and powered != before:
            if powered is False:
                self._watch.lose_power(now)
            else:
                self._watch.lose_track(now)


def _drawing(part: Usage, kw: float) -> Usage:
    """A charger with no meter gives its setpoint at best: its time alone would count too much."""
    return part._replace(kw=kw, kwh=kw * (part.end - part.start) / HOUR)


def _rating(device: Device) -> tuple[float, float]:
    """The kW that it draws at work, and the most that it draws in standby."""
    limit = device.plug.capabilities.current_limit
    rated = limit.most_kw if limit else device.power_kw or _SOCKET_KW
    standby = min(_STANDBY_SHARE * rated, _STANDBY_KW) if device.flexible else ACTIVE_WATTS / 1000
    return rated, standby
