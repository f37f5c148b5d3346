"""Moves the devices' wishes as far as the cap demands or the sun rewards."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ems.control.devices.loads import Load
from ems.control.devices.proposal import Proposal, Schedule, spans_of
from ems.control.hours import PUNCTUAL
from ems.control.house.budget import Sun, Supply, share
from ems.control.house.filling import is_held_back, schedule_wallbox
from ems.control.moment import Moment
from ems.control.observe.grid import Grid
from ems.control.observe.market import Market
from ems.control.observe.usual_load import HIGH
from ems.learning.arrays import TOLERANCE, Flags, Floats
from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR

_MOST_SLOTS, _FURTHEST = 1500, 16 * DAY
_NO_CAP = 1e6  # kW
_GUESSED_SUN = 0.95  # surplus that is only expected is worth this share of surplus that is here
_SUN_WITHOUT_PRICES = 20  # cents a kWh


class Bid(NamedTuple):
    proposal: Proposal
    schedule: Schedule  # the one in force
    drawing_kw: float

    @property
    def powered(self) -> bool:
        return self.proposal.job is not None and self.proposal.job.powered

    @property
    def busy(self) -> bool:
        return bool(self.proposal.wish.spans) or self.powered

    def load(self, edges: Floats) -> Load | None:
        """Its costs by slot. None if it cannot move, or its wish reaches past these edges."""
        if any(end > edges[-1] for _, end in self.proposal.wish.spans):
            return None
        return self.proposal.load(edges, self.schedule)


def is_shared(moment: Moment, grid: Grid) -> bool:
    """Whether the devices compete at all."""
    limited = moment.cap_kw is not None or moment.named_limit is not None
    return limited or moment.peak is not None or grid.sunny(moment.now)


def allocate(
    moment: Moment, bids: Mapping[str, Bid], grid: Grid, market: Market
) -> dict[str, Schedule]:
    """A schedule for each device."""
    schedules = {name: bid.proposal.wish for name, bid in bids.items()}
    busy = {name: bid for name, bid in bids.items() if bid.busy}
    if not busy:
        return schedules
    edges = edges_for(moment, [bid.proposal for bid in busy.values()])
    net = grid.expect(moment.now, edges)
    room = caps_over(moment, edges) - np.maximum(net[HIGH], 0)
    sunny = grid.sunny(moment.now) and net.min() < 0
    wished = {name: reserved(bid, edges, bid.proposal.wish) for name, bid in busy.items()}
    held_back = any(is_held_back(bid.proposal) for bid in busy.values())
    if not (sunny or held_back) and (sum(wished.values()) <= room).all():
        return schedules
    loads: dict[str, Load] = {}
    for name, bid in busy.items():
        if load := bid.load(edges):
            loads[name] = load
        else:
            room = room - wished[name]
            net = net + wished[name] * bid.drawing_kw / bid.proposal.peak_kw
    if not loads:
        return schedules
    sun = Sun(-net, worth_of_sun(moment, market, edges)) if sunny else None
    boxes = {name: loads.pop(name) for name in list(loads) if busy[name].proposal.power.step_kw}
    shared = share(list(loads.values()), Supply(room, sun)) if loads else []
    places = dict(zip(loads, shared, strict=True))
    used = sum((loads[name].power * taken for name, taken in places.items()), np.zeros(len(room)))
    for name, taken in places.items():
        fits = bool((used <= room + TOLERANCE)[taken].all())
        in_sun = sun is not None and sun.shines_in(taken)
        proposal, as_wished = busy[name].proposal, wished[name] > 0
        schedules[name] = _granted(moment, proposal, edges, taken, as_wished, fits, in_sun)
    for name in sorted(boxes, key=lambda name: busy[name].proposal.horizon):
        left = Supply(room - used, sun and Sun(sun.surplus - used, sun.worth))
        schedules[name], kw = schedule_wallbox(
            moment, busy[name].proposal, boxes[name], edges, left
        )
        used += kw
    return schedules


def edges_for(moment: Moment, proposals: list[Proposal], *, late: bool = False) -> Floats:
    """The finest of their slots, so that a job with a far target coarsens no other."""
    step = min(proposal.step for proposal in proposals)
    ends = (end for proposal in proposals for _, end in proposal.wish.spans)
    end = max(moment.now, *ends, *(proposal.horizon for proposal in proposals))
    if moment.limit_kw is not None and moment.limit_until < np.inf:
        end = max(end, moment.limit_until)
    if moment.named_limit and moment.named_limit.until < np.inf:
        end = max(end, moment.named_limit.until)
    if late or moment.cap_kw is not None:  # room for all of them to be late, one after the other
        end += min(sum(p.work_left + p.may_need + p.followed_by[0] for p in proposals), DAY)
    start = moment.now // step * step
    slots = int((min(end, moment.now + _FURTHEST) - start) // step) + 2
    return start + step * np.arange(min(slots, _MOST_SLOTS) + 1.0)


def reserved(bid: Bid, edges: Floats, schedule: Schedule) -> Floats:
    """The kW that this schedule reserves in each slot."""
    longer, kw = bid.proposal.followed_by
    taken = schedule.slots(edges, longer)
    taken[0] |= bid.powered and not bid.proposal.interruptible
    return np.where(taken, max(bid.proposal.peak_kw, kw), 0.0)


def caps_over(moment: Moment, edges: Floats) -> Floats:
    caps = np.full(len(edges) - 1, moment.home.max_power_kw or _NO_CAP)
    if moment.limit_kw is None:
        return caps
    return np.where(edges[:-1] < moment.limit_until, np.minimum(caps, moment.limit_kw), caps)


def worth_of_sun(moment: Moment, market: Market, edges: Floats) -> Floats:
    """What a kW of surplus saves over each slot: the price paid, less the export forgone."""
    times = edges[:-1]
    margin = np.full(len(times), _SUN_WITHOUT_PRICES * moment.home.cent)
    if prices := market.prices.expect(moment.now, edges):
        margin = market.paid(prices.mean, times) - market.earned(prices.mean, times)
    worth: Floats = margin * np.diff(edges) / HOUR * np.where(times > moment.now, _GUESSED_SUN, 1)
    return worth


def _granted(
    moment: Moment,
    proposal: Proposal,
    edges: Floats,
    taken: Flags,
    wished: Flags,
    fits: bool,
    in_sun: bool,
) -> Schedule:
    cap = moment.cap_kw
    spans = spans_of(taken, edges, proposal.first_start(moment.now), proposal.work_left)
    late = bool(spans) and spans[-1][1] > proposal.due + PUNCTUAL
    if cap is not None and (late or not fits):
        return Schedule(spans, Reason("house.no_room", kw=cap), crowded_out=True)
    same = (taken == wished).all() if proposal.interruptible else taken.argmax() == wished.argmax()
    if same:
        return proposal.wish
    if in_sun or cap is None:
        return Schedule(spans, Reason("house.uses_sun" if in_sun else "house.leaves_sun"))
    return Schedule(spans, Reason("house.moved", kw=cap))
