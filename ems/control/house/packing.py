"""Places the loads one by one, under the limits that a cap on each slot cannot express.

These are a budget of energy for each period, and a limit on some of the loads. Energy is counted
in kW times slots.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import ceil
from typing import NamedTuple

import numpy as np

from ems.control.devices.loads import LATE, LATE_SLOT, Block, Load, Spread
from ems.control.devices.proposal import Proposal, Schedule, spans_of
from ems.control.hours import PUNCTUAL
from ems.control.house.allocation import Bid, caps_over, edges_for, reserved, worth_of_sun
from ems.control.house.budget import Sun, Supply, share
from ems.control.house.filling import fill
from ems.control.moment import Moment
from ems.control.observe.grid import Grid
from ems.control.observe.market import Market
from ems.control.observe.usual_load import HIGH
from ems.learning.arrays import TOLERANCE, Flags, Floats, Ints, running_sum
from ems.model.time import HOUR

UNLIMITED = 1e4  # kW
_OVER_BUDGET = 100 * LATE  # for going over it at all, and for each kW and slot
_SAME_KW = 0.05
_TO_SPARE = 0.1  # of a wallbox's work: what is turned down cannot be made up later


class Budget(NamedTuple):
    period: Ints  # of each slot, counted from zero
    energy: Floats  # for the managed loads, in each period
    steady_kw: Floats  # in each slot; a wallbox keeps to one current, and does not catch up


class Place(NamedTuple):
    schedule: Schedule
    energy: Floats  # in each slot
    reserved_kw: Floats
    cost: float = 0.0
    late: float = 0.0  # seconds; a slot without room counts as an hour


@dataclass(frozen=True, slots=True)
class Packing:
    places: Mapping[str, Place]  # of the loads that can move
    energy: Floats  # of all the loads, in each slot
    cost: float
    late: float


class Packer:
    """For one decision. The loads that cannot move keep the `schedules` that they have."""

    def __init__(
        self,
        moment: Moment,
        bids: Mapping[str, Bid],
        schedules: Mapping[str, Schedule],
        grid: Grid,
        market: Market,
    ) -> None:
        self.moment, self.bids, self.schedules, self._market = moment, bids, schedules, market
        self.edges = edges = edges_for(moment, [bid.proposal for bid in bids.values()], late=True)
        self.step = float(edges[1] - edges[0])
        self.length = np.clip((edges[1:] - moment.now) / self.step, 0, 1)  # still to come
        self.net = grid.expect(moment.now, edges)
        self._sunny = grid.sunny(moment.now) and self.net.min() < 0
        self.given = {name: self._as_given(bid, schedules[name]) for name, bid in bids.items()}
        self._loads: dict[str, Load] | None = None
        self._worth: Floats | None = None

    @property
    def loads(self) -> dict[str, Load]:
        """Those that can move: cycles first, as they cannot be split, and then by their time."""
        if self._loads is None:
            loads = {
                name: load for name, bid in self.bids.items() if (load := bid.load(self.edges))
            }
            proposals = {name: self.bids[name].proposal for name in loads}
            order = sorted(loads, key=lambda n: (proposals[n].interruptible, proposals[n].horizon))
            self._loads = {name: loads[name] for name in order}
        return self._loads

    def named_room(self) -> Floats:
        limit = self.moment.named_limit
        kw, until = (limit.kw, limit.until) if limit else (UNLIMITED, 0.0)
        return np.where(self.edges[:-1] < until, kw, UNLIMITED)

    def pack(self, budget: Budget | None = None) -> Packing:
        size, moment = len(self.length), self.moment
        budget = budget or Budget(np.arange(size), *np.full((2, size), UNLIMITED))
        room, named = (
            caps_over(moment, self.edges) - np.maximum(self.net[HIGH], 0),
            self.named_room(),
        )
        drawn, places = np.zeros(size), {}
        for name in [*(name for name in self.bids if name not in self.loads), *self.loads]:
            place, is_named = self.given[name], moment.limits(name)
            if load := self.loads.get(name):
                left = Budget(
                    budget.period,
                    budget.energy - np.bincount(budget.period, drawn),
                    budget.steady_kw,
                )
                supply = Supply(np.minimum(room, named) if is_named else room, self._sun(drawn))
                place = places[name] = self._place(self.bids[name].proposal, load, supply, left)
            drawn, room = drawn + place.energy, room - place.reserved_kw
            if is_named:
                named = named - place.reserved_kw
        cost = sum(place.cost for place in places.values())
        if sun := self._sun(np.zeros(size)):
            cost -= float(np.minimum(np.maximum(sun.surplus, 0), drawn).mean(0) @ sun.worth)
        return Packing(places, drawn, cost, sum(place.late for place in places.values()))

    def is_moved(self, name: str, place: Place) -> bool:
        if np.allclose(place.energy, self.given[name].energy, atol=_SAME_KW):
            return False
        other_start = place.schedule.spans[:1] != self.schedules[name].spans[:1]
        return other_start or self.bids[name].proposal.interruptible

    def _as_given(self, bid: Bid, schedule: Schedule) -> Place:
        proposal, job, edges = bid.proposal, bid.proposal.job, self.edges
        kw = proposal.peak_kw
        if job:
            kw = job.rate_kw * schedule.pace if proposal.interruptible else job.power_kw
        energy = kw * self._shares(schedule)
        if bid.powered and not proposal.interruptible:  # it may be heating just now
            energy[0] = max(energy[0], bid.drawing_kw * self.length[0])
        return Place(schedule, energy, schedule.pace * reserved(bid, edges, schedule))

    def _shares(self, schedule: Schedule) -> Floats:
        """The share of each slot for which it will have power."""
        shares = np.zeros(len(self.length))
        for start, end in schedule.spans:
            shares += np.diff(np.clip(self.edges, max(start, self.moment.now), end)) / self.step
        return shares

    def _sun(self, drawn: Floats) -> Sun | None:
        if not self._sunny:
            return None
        if self._worth is None:
            self._worth = worth_of_sun(self.moment, self._market, self.edges)
        return Sun(-self.net - drawn, self._worth)

    def _place(self, proposal: Proposal, load: Load, supply: Supply, left: Budget) -> Place:
        if isinstance(load, Block):
            place = self._cycle(proposal, load, supply, left)
        elif proposal.power.step_kw:
            place = self._wallbox(proposal, load, supply, left)
        else:
            place = self._relay(proposal, load, supply, left)
        is_money = (
            load.cost.min() < LATE_SLOT / 2
        )  # or else it has no plan, and only wants to be soon
        return place if is_money else place._replace(cost=0.0)

    def _cycle(self, proposal: Proposal, load: Block, supply: Supply, left: Budget) -> Place:
        size, width = len(self.length), len(load.draw)
        # For each start: its energy by the time that each period begins, and so its excess in all
        firsts = np.append(np.flatnonzero(np.diff(left.period, prepend=-1)), size)
        by_then = running_sum(load.draw)[np.clip(firsts - np.arange(size)[:, None], 0, width)]
        over = np.maximum(np.diff(by_then) - np.maximum(left.energy, 0) - TOLERANCE, 0).sum(1)
        tolled = replace(load, cost=load.cost + _OVER_BUDGET * np.where(over > 0, over + 1, 0.0))
        taken = share([tolled], supply)[0]
        start, energy = int(taken.argmax()), np.zeros(size)
        energy[taken] = load.draw[: taken.sum()]
        crowded = int(over[start] > 0) + (load.power > supply.room + TOLERANCE)[taken].sum()
        spans = spans_of(
            taken, self.edges, proposal.first_start(self.moment.now), proposal.work_left
        )
        late = _lateness(proposal, spans[-1][1] if spans else 0.0, crowded)
        reserved_kw = np.where(taken, load.power, 0.0)
        return Place(Schedule(spans), energy, reserved_kw, load.cost.item(start), late)

    def _relay(self, proposal: Proposal, load: Spread, supply: Supply, left: Budget) -> Place:
        kw = proposal.job.rate_kw if proposal.job else load.power
        fits = self._affordable(load, kw, left) & (supply.room + TOLERANCE >= load.power)
        fits[: load.need.locked_on] = True  # nothing can be done about those
        need = replace(load.need, slots=load.need.slots + ceil(proposal.may_need / self.step))
        supply = replace(supply, room=np.where(fits, load.power, 0.0))
        taken = share([replace(load, need=need)], supply)[0]
        start, work = proposal.first_start(self.moment.now), proposal.work_left
        schedule = Schedule(spans_of(taken, self.edges, start, work))
        at_worst = spans_of(taken, self.edges, start, work + proposal.may_need)
        crowded = (taken & ~fits).sum() if at_worst else len(taken)
        late = _lateness(proposal, at_worst[-1][1] if at_worst else 0.0, crowded)
        shares = self._shares(schedule)
        return Place(
            schedule, kw * shares, np.where(shares > 0, load.power, 0.0), _cost(load, shares), late
        )

    def _wallbox(self, proposal: Proposal, load: Spread, supply: Supply, left: Budget) -> Place:
        job, least = proposal.job, proposal.power.least_kw
        assert job is not None
        even = left.energy / np.maximum(np.bincount(left.period, self.length), 1e-9)
        steady = np.minimum(even[left.period], left.steady_kw)
        room = np.where(steady >= least, steady, least * self._affordable(load, least, left))
        room = np.minimum(room, supply.room)
        locked = load.need.locked_on
        room[:locked] = np.maximum(room[:locked], least)

        start = proposal.first_start(self.moment.now)
        length = np.clip((self.edges[1:] - start) / self.step, 0, 1)
        work, more = (s / self.step * job.rate_kw for s in (proposal.work_left, proposal.may_need))
        planned = work + max(more, _TO_SPARE * work + least)
        kw, follows_sun = fill(load, proposal.power, planned, length, replace(supply, room=room))
        before = np.cumsum(kw * length) - kw * length

        def shares_for(amount: float) -> Floats:
            return np.clip((amount - before) / np.maximum(kw, 1e-9), 0, length) * (kw > 0)

        needed, at_worst = shares_for(work), shares_for(work + more) > TOLERANCE
        crowded = (kw > room + TOLERANCE)[at_worst].sum()
        if kw @ length < work + more - TOLERANCE:  # it does not get all that it may need
            crowded += 1
        last = int(np.flatnonzero(at_worst)[-1]) if at_worst.any() else 0
        end = max(self.edges[last], start) + shares_for(work + more)[last] * self.step
        taken, seconds = needed > TOLERANCE, float(needed.sum()) * self.step
        pace = proposal.work_left / seconds if seconds else 1.0
        spans = spans_of(taken, self.edges, start, seconds)
        return Place(
            Schedule(spans, pace=pace, follows_sun=follows_sun),
            kw * needed,
            kw * taken,
            _cost(load, kw * needed / load.power),
            _lateness(proposal, end, crowded),
        )

    def _affordable(self, load: Spread, kw: float, left: Budget) -> Flags:
        """In each period, as many slots at this power as its budget bears: the cheapest ones."""
        cost = load.cost.round(9) if load.need.min_on == 1 else np.zeros(len(load.cost))
        order = np.lexsort((cost, left.period))
        in_period = np.bincount(left.period, self.length).astype(float)
        spent = np.cumsum(self.length[order]) - running_sum(in_period)[left.period]
        fits = np.zeros(len(order), dtype=bool)
        fits[order] = kw * spent <= left.energy[left.period] + TOLERANCE
        return fits


def _lateness(proposal: Proposal, end: float, crowded_slots: int) -> float:
    """In seconds, as `Place.late`."""
    late = end - proposal.due
    return float(HOUR * crowded_slots + (late if late > PUNCTUAL else 0.0))


def _cost(load: Spread, shares: Floats) -> float:
    """Of running for these shares of the slots."""
    used = np.flatnonzero(shares > TOLERANCE)
    return float(load.cost[used] @ shares[used] + load.finish[used[-1]]) if len(used) else 0.0
