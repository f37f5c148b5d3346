"""Judges a wallbox by its status and its meter: does it obey, and is the car full or asleep?

It does no I/O and reads no clock. Times are seconds that never go back.
"""

from collections.abc import Callable
from typing import Literal

from ems.model.events import CarConnected, Event, PlugHealth, PlugPower, PlugState, Trouble
from ems.model.reasons import Reason
from ems.model.settings.chargers import Charger
from ems.model.time import MINUTE

# "ended": a car is plugged in, but has no session. "held": the box offers nothing.
# "idle": it offers current, and the car takes none.
Status = Literal["empty", "ended", "held", "idle", "charging"]

FOLLOWS_WITHIN = MINUTE  # the time that a box and its car may take to follow a new limit
IDLE_AFTER = 5 * MINUTE
_STOPPED_BEFORE = 1.5 * FOLLOWS_WITHIN  # a car idle for so long before a hold stopped by itself
_DRAWS = 300.0  # W; a car that is only awake takes less
_SOME_KWH = 0.3  # less may have gone in as a hold began
_TOLERANCE = 1.15  # of the limit: the mains may be a tenth above its nominal voltage
_WHY_NOT = {"ended": "charger.no_session", "held": "charger.holds_back"}


class ChargeWatch:
    def __init__(self, device: str, plug: Charger, post: Callable[[Event], None]) -> None:
        self.device, self.plug, self._post = device, plug, post
        self.status: Status | None = None
        self.flowed = False  # energy went into this car since it was last held
        self.held_kwh: float | None = None  # its counter in that hold, or before this car came
        self.phases = 0  # the most that this car was seen to use
        self.problem: Reason | None = None  # why the box cannot be reached or used
        self._amps: int | None = None  # the limit that the box has taken
        self._limit_at = self._idle_since = 0.0
        self._raised: tuple[float, int] | None = None  # when and from what, until it shows
        self._watts: float | None = None
        self._counter_kwh: float | None = None
        self._metered = False
        self._found_idle = False  # after a time unwatched, in which a hold has run out
        self._readings_over = 0
        self._source = f"wallbox {device}"
        self._posted: dict[type, Event] = {
            PlugHealth: PlugHealth(device, None),
            Trouble: Trouble(self._source, None),
        }

    @property
    def ignores_limit(self) -> bool:
        return self._readings_over >= 2

    @property
    def draws(self) -> bool:
        return self.status == "charging" if self._watts is None else self._watts > _DRAWS

    @property
    def follows(self) -> bool:
        """Whether it is seen to be on or off, as its limit says."""
        if self._amps:
            return self.draws or self.status != "held"
        return not self.draws

    def lags(self, now: float) -> bool:
        """Whether it seems to keep to a limit that has been raised since. It may be the car."""
        if self._raised is None or not self._amps or now - self._raised[0] < FOLLOWS_WITHIN:
            return False
        room = self.plug.kw(self._amps) * 1000 > _TOLERANCE * self._most_watts(self._raised[1])
        return room and (self.status == "held" or (self.draws and self._watts is not None))

    def limit(self, amps: int | None, now: float) -> None:
        """The box has taken this limit. None if it is no longer ours to say."""
        if amps == self._amps:
            return
        if amps == 0:  # it may fall asleep now, unless it had stopped by itself already
            stopped = self._found_idle or now - self._idle_since > _STOPPED_BEFORE
            self.flowed &= self.status == "idle" and stopped
        if not (amps and self._amps):
            self._idle_since = now
        if amps is None or self._amps is None or amps < self._amps:
            self._limit_at, self._raised = now, None
        else:
            self._raised = self._raised or (now, self._amps)
        self._amps = amps

    def give_time(self, now: float) -> None:
        """The limit is put to it anew, so it gets another chance."""
        self._limit_at, self._readings_over = now, 0

    def see(self, status: Status, now: float) -> None:
        before, self.status = self.status, status
        if status == before:
            return
        if status == "empty":
            self.flowed, self.phases = False, 0
            self._note_counter()
        if before is None or status != "held":
            self._found_idle = before is None and status == "idle"
        if before in (None, "empty", "charging") or status == "ended":  # as it is unplugged
            self._idle_since = now
        if before in (None, "empty"):
            self._limit_at = now
        if status == "charging":
            self._watts = self._watts or None
        elif self._metered:  # no reading may follow
            self.read(0.0, None, now)
        else:
            self._readings_over = 0

    def read(self, watts: float, total_kwh: float | None, now: float) -> None:
        if self.draws:
            self._idle_since = now
        self._watts, self._metered = watts, True
        self.flowed |= self.draws and self._amps != 0
        if total_kwh is not None:
            self._read_counter(total_kwh)
        if self._raised and watts > self._most_watts(self._raised[1]):
            self._raised = None
        if self._amps is None or watts <= self._most_watts(self._amps):
            self._readings_over = 0
        elif now - self._limit_at >= FOLLOWS_WITHIN:
            self._readings_over += 1
        self._report_box()
        self._post(PlugPower(self.device, watts, total_kwh))

    def lose_track(self) -> None:
        """What was seen before says nothing of now."""
        self._counter_kwh = None
        self.status, self._watts, self._readings_over = None, None, 0
        self.repeat()

    def repeat(self) -> None:
        """Say again how the box and the car stand."""
        self._posted.pop(PlugState, None)
        self._posted.pop(CarConnected, None)

    def report(self, now: float) -> None:
        """Post what has changed."""
        if self.draws:
            self._idle_since = now
            self.flowed |= not self._metered and self._amps != 0
        self._report_box()
        has_car = self.status not in (None, "empty")
        idle = has_car and bool(self._amps) and now - self._idle_since >= IDLE_AFTER
        full = idle and self.flowed and self.status != "held"
        if self.status and not self.problem:
            self._post_if_changed(CarConnected(self.device, has_car, full if has_car else None))
        self._post_if_changed(
            Trouble(self._source, None if self.problem else self._warning(idle and not full))
        )

    def switched_by_hand(self, on: bool, now: float) -> None:
        self.limit(None, now)
        self._posted[PlugState] = PlugState(self.device, on)
        self._post(PlugState(self.device, on, by_hand=True))

    def close(self) -> None:
        self._post_if_changed(Trouble(self._source, None))
        self._post_if_changed(PlugHealth(self.device, None))

    def _read_counter(self, kwh: float) -> None:
        """A car that charged unwatched, and has stopped by itself, is full and not asleep."""
        has_risen = self.held_kwh is not None and kwh - self.held_kwh > _SOME_KWH
        self.flowed |= self._found_idle and has_risen
        self._counter_kwh = kwh
        if self.flowed:
            self.held_kwh = None
        elif self.status in ("held", "empty"):
            self._note_counter()

    def _note_counter(self) -> None:
        if self._counter_kwh is not None:
            self.held_kwh = round(self._counter_kwh, 1)

    def _report_box(self) -> None:
        ignores_hold = self.ignores_limit and self._amps == 0
        problem = self.problem or (Reason("charger.ignores_hold") if ignores_hold else None)
        self._post_if_changed(PlugHealth(self.device, problem))
        if self.status and self._amps is not None and self.follows and not problem:
            self._post_if_changed(PlugState(self.device, self._amps > 0))

    def _warning(self, stalled: bool) -> Reason | None:
        if self.ignores_limit and self._amps:
            return Reason("charger.ignores_limit", device=self.device)
        if self.phases > self.plug.phases:
            return Reason("charger.more_phases", device=self.device, phases=self.phases)
        if stalled:
            return Reason(_WHY_NOT.get(self.status or "", "charger.car_asleep"), device=self.device)
        return None

    def _most_watts(self, amps: int) -> float:
        return amps * self.plug.volts * max(self.phases, self.plug.phases) * _TOLERANCE + _DRAWS

    def _post_if_changed(self, event: Event) -> None:
        if self._posted.get(type(event)) != event:
            self._posted[type(event)] = event
            self._post(event)
