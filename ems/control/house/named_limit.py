"""A grid operator's limit on what some loads draw from the grid. The rest of the house is free."""

from collections.abc import Mapping, Sequence

from ems.control.devices.proposal import Schedule
from ems.control.house.admission import Claim, Urgency
from ems.control.house.packing import Packer
from ems.control.moment import Moment
from ems.control.observe.grid import GridReading
from ems.learning.arrays import TOLERANCE
from ems.model.reasons import Reason

_HEADROOM = 0.3  # kW of surplus, before it is counted on for more


def refit(packer: Packer) -> Mapping[str, Schedule]:
    """The schedules, with the named loads within their limit."""
    moment, schedules = packer.moment, dict(packer.schedules)
    assert moment.named_limit
    named = [place.reserved_kw for name, place in packer.given.items() if moment.limits(name)]
    if (sum(named) <= packer.named_room() + TOLERANCE).all():
        return schedules
    kw = moment.named_limit.kw
    for name, place in packer.pack().places.items():
        if not (packer.is_moved(name, place) or place.late):
            continue
        code = "house.turned_down" if place.schedule.is_turned_down else "house.moved"
        crowded_out = bool(place.late) and (moment.limits(name) or schedules[name].crowded_out)
        why = Reason("house.no_room" if crowded_out else code, kw=kw)
        schedules[name] = place.schedule._replace(why=why, crowded_out=crowded_out)
    return schedules


def trim(moment: Moment, claims: Sequence[Claim], meter: GridReading | None) -> list[Claim]:
    """Without the named loads that do not fit, and with wallboxes turned down. They share alike."""
    assert moment.named_limit
    named = sorted((c for c in claims if moment.limits(c.device)), key=lambda claim: claim.rank)
    room, kept = moment.named_limit.kw + _own_power(moment, meter) + TOLERANCE, []
    for claim in named:
        need = claim.power.least_kw if claim.power.step_kw else max(claim.peak_kw, claim.drawing_kw)
        if need <= room or (claim.urgency == Urgency.FIXED and claim.powered):
            room -= need
            kept.append(claim)
    each = max(room, 0.0) / max(sum(bool(claim.power.step_kw) for claim in kept), 1)
    kept = [claim.up_to(claim.power.least_kw + each) for claim in kept]
    return [*kept, *(claim for claim in claims if not moment.limits(claim.device))]


def _own_power(moment: Moment, meter: GridReading | None) -> float:
    """The surplus that the other loads have left throughout the last minutes."""
    if meter is None or not meter.proved or not meter.recent_net:
        return 0.0
    others = sum(draw.kw for name, draw in meter.managed.items() if not moment.limits(name))
    return max(-max(meter.recent_net) - others - _HEADROOM, 0.0)
