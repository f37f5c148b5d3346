"""Guards the fuse: grants kW to the devices that want power now, by the live meter."""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from math import inf

from ems.control.house.current import Currents, Spare, Wallbox
from ems.control.moment import Moment
from ems.control.observe.grid import GridReading
from ems.learning.arrays import TOLERANCE
from ems.model.capabilities import PowerRange
from ems.model.passing import passing_value
from ems.model.time import MINUTE

_HEADROOM = 0.05  # of the cap, before a load that was shed comes back
_SHED_AT_LEAST = 5 * MINUTE


class Urgency(IntEnum):
    """Who gets power first when it is short."""

    FIXED = 0  # a cycle that runs, or that someone wants now: never refused
    ASKED = 1  # a flexible load that someone wants now: shed only by the meter
    NEEDED = 2  # by a temperature bound or a minimum on time
    WANTED = 3


@passing_value
class Claim:
    device: str
    urgency: Urgency
    power: PowerRange
    peak_kw: float
    drawing_kw: float
    powered: bool
    interruptible: bool
    planned_now: bool
    priority: int
    due: float
    min_off: float
    follows_sun: bool = False

    @classmethod
    def fixed(cls, device: str, kw: float) -> "Claim":
        """Of a load that has its power, and cannot be switched."""
        return cls(
            device=device,
            urgency=Urgency.FIXED,
            power=PowerRange(kw, kw),
            peak_kw=kw,
            drawing_kw=kw,
            powered=True,
            interruptible=False,
            planned_now=True,
            priority=1,
            due=0.0,
            min_off=0.0,
        )

    @property
    def rank(self) -> tuple[float, ...]:
        """The lowest is served first."""
        return self.urgency, not self.planned_now, self.interruptible, -self.priority, self.due

    def up_to(self, kw: float) -> "Claim":
        """A wallbox that is to get no more than this, or else its least."""
        return replace(self, power=replace(self.power, most_kw=self.power.step_below(kw)))


class Admission:
    def __init__(self) -> None:
        self._shed_until: dict[str, float] = {}
        self._currents = Currents()

    def grant(
        self, moment: Moment, claims: Sequence[Claim], meter: GridReading | None
    ) -> dict[str, float]:
        """The kW for each claim. Zero is a refusal. Wallboxes get what the others leave."""
        least = [_at_its_least(claim) for claim in claims]
        grants, room = self._admit(moment, least, meter)
        granted = [claim for claim in least if grants[claim.device]]
        boxes = [Wallbox(c.device, c.power, c.follows_sun) for c in granted if c.power.step_kw]
        granted_kw = sum(claim.drawing_kw for claim in granted)
        if meter and not meter.proved and moment.cap_kw is not None:
            room = min(room, moment.cap_kw + TOLERANCE - granted_kw)  # its surplus may be a lie
        spare = Spare(room, granted_kw)
        return grants | self._currents.share(moment, boxes, spare, meter)

    def _admit(
        self, moment: Moment, claims: Sequence[Claim], meter: GridReading | None
    ) -> tuple[dict[str, float], float]:
        """Also the room that is left."""
        grants = {claim.device: claim.power.most_kw for claim in claims}
        if (cap := moment.cap_kw) is None:
            return grants, inf
        room = cap + TOLERANCE
        if meter:  # started cycles stay in the reading; all other loads apply afresh
            staying = {c.device for c in claims if c.powered and not c.interruptible}
            leaving = (draw.kw for name, draw in meter.managed.items() if name not in staying)
            room -= meter.firm_kw - sum(leaving)
        for claim in sorted(claims, key=lambda claim: claim.rank):
            need = self._need(claim, cap, meter)
            protected = claim.urgency <= (Urgency.FIXED if meter else Urgency.ASKED)
            may_come_back = moment.now >= self._shed_until.get(claim.device, 0)
            if protected or (need <= room and may_come_back):
                room -= need
                self._shed_until.pop(claim.device, None)
                continue
            grants[claim.device] = 0.0
            if claim.powered:
                self._shed_until[claim.device] = moment.now + max(claim.min_off, _SHED_AT_LEAST)
        return grants, room

    def shift(self, seconds: float) -> None:
        self._shed_until = {name: at + seconds for name, at in self._shed_until.items()}
        self._currents.shift(seconds)

    def _need(self, claim: Claim, cap: float, meter: GridReading | None) -> float:
        if meter and claim.powered and claim.device in meter.managed:
            return claim.drawing_kw if claim.interruptible else 0.0
        was_shed = meter is not None and claim.device in self._shed_until
        return claim.peak_kw + _HEADROOM * cap if was_shed else claim.peak_kw


def _at_its_least(claim: Claim) -> Claim:
    least = claim.power.least_kw
    return replace(claim, peak_kw=least, drawing_kw=least) if claim.power.step_kw else claim
