"""Plans a wallbox into what the other loads leave of the cap and the sun.

Each slot offers steps of current. A step costs what its planner says, less the surplus that is
expected to cover it. No step is cheaper than the one below it, so the cheapest steps are the plan.
"""

from typing import NamedTuple

import numpy as np

from ems.control.devices.loads import LATE, Load, Spread
from ems.control.devices.proposal import Proposal, Schedule, spans_of
from ems.control.hours import PUNCTUAL
from ems.control.house.budget import Supply
from ems.control.moment import Moment
from ems.learning.arrays import TOLERANCE, Floats, Ints, distinct, possible
from ems.model.capabilities import PowerRange
from ems.model.reasons import Reason

_NO_ROOM = 1e3 * LATE  # for each kW in a slot; the meter has the last word there anyway
_STAYS_ON = 0.15  # of its least power: added to any surplus now, so that a cloud stops no charge
_MARGIN = 1.1  # times its work: under the cap, what is missed cannot be made up later
_HELD_BACK = 0.9  # of the power that its planner counts on
_ENDS_TRIED = 24


class Filling(NamedTuple):
    kw: Floats  # in each slot
    follows_sun: bool  # in the first slot, power from the grid is not worth its price


def is_held_back(proposal: Proposal) -> bool:
    """Whether it is a wallbox that may not give the power that its planner counts on."""
    return bool(proposal.power.step_kw) and proposal.power.most_kw < _HELD_BACK * proposal.peak_kw


def schedule_wallbox(
    moment: Moment, proposal: Proposal, load: Load, edges: Floats, left: Supply
) -> tuple[Schedule, Floats]:
    """Its schedule, and the kW that it takes in each slot."""
    job, cap, step = proposal.job, moment.cap_kw, float(edges[1] - edges[0])
    assert job is not None and isinstance(load, Spread)
    as_wished = np.where(proposal.wish.slots(edges), load.power, 0.0)
    capped = is_held_back(proposal) or (as_wished > np.maximum(left.room, 0) + TOLERANCE).any()
    if not capped and left.sun is None:
        return proposal.wish, as_wished

    start = max(moment.now, job.earliest)
    length = np.clip((edges[1:] - start) / step, 0, 1)
    work = proposal.work_left / step * job.rate_kw
    with_margin = _MARGIN * work + proposal.power.least_kw if capped else work
    kw, follows_sun = fill(load, proposal.power, with_margin, length, left)
    done_before = np.cumsum(kw * length) - kw * length
    needed = np.clip((work - done_before) / np.maximum(kw, 1e-9), 0, length) * (kw > 0)  # of a slot
    taken, seconds = needed > TOLERANCE, float(needed.sum()) * step
    in_sun = left.sun is not None and left.sun.shines_in(taken)
    if not (capped or in_sun):
        return proposal.wish, as_wished

    spans = spans_of(taken, edges, start, seconds)
    short = kw @ length < work - TOLERANCE or (kw > left.room + TOLERANCE)[taken].any()
    if cap is not None and (short or (spans and spans[-1][1] > proposal.due + PUNCTUAL)):
        return Schedule(spans, Reason("house.no_room", kw=cap), crowded_out=True), kw * taken
    why = Reason("house.turned_down", kw=cap)
    if in_sun:
        why = Reason("house.follows_sun" if follows_sun else "house.uses_sun")
    pace = proposal.work_left / seconds if seconds else 1.0
    return Schedule(spans, why, pace=pace, follows_sun=follows_sun), kw * taken


def fill(load: Spread, power: PowerRange, work: float, length: Floats, supply: Supply) -> Filling:
    """`work` is in kW times slots, and `length` is the share of each slot that is still to come."""
    top = max(min(power.most_kw, load.power), power.least_kw)
    levels = np.append(np.arange(power.least_kw, top - TOLERANCE, power.step_kw), top)
    below = np.append(0.0, levels[:-1])
    widths = levels - below

    from_grid = load.cost / load.power
    cost = np.repeat(from_grid[:, None], len(levels), 1)  # of a kW, as [slot, level]
    if sun := supply.sun:
        surplus = sun.surplus.copy()
        if load.need.running:
            surplus[surplus[:, 0] > 0, 0] += _STAYS_ON * power.least_kw
        covered = np.clip(surplus[:, :, None] - below, 0, widths).mean(0) / widths
        cost -= covered * np.maximum(sun.worth, 0)[:, None]
    fits = levels <= supply.room[:, None] + TOLERANCE
    cost[~fits] += _NO_ROOM
    offered = (fits | (below == 0)) & possible(load.cost)[:, None]
    if load.need.locked and not load.need.running:
        offered[: load.need.locked] = False

    slots, steps = np.nonzero(offered)
    order = cost[offered].round(9).argsort(kind="stable")  # ties go to the earlier slot
    slots, steps = slots[order], steps[order]
    sizes, costs = widths[steps] * length[slots], cost[slots, steps]
    taken = _cheapest(slots, sizes, costs, work, load.finish)
    kw = np.bincount(slots[taken], widths[steps[taken]], len(length)).astype(float)
    return Filling(kw, bool(len(taken) and kw[0] and from_grid[0] > costs[taken[-1]] + 1e-9))


def _cheapest(slots: Ints, sizes: Floats, costs: Floats, work: float, finish: Floats) -> Ints:
    """Which of the steps, sorted by cost, to take. An earlier finish may be worth dearer ones."""

    def within(end: int) -> Ints:
        steps = np.flatnonzero(slots <= end)
        return steps[: np.cumsum(sizes[steps]).searchsorted(work - TOLERANCE) + 1]

    def total(steps: Ints) -> float:
        spare = sizes[steps].sum() - work
        last_step = costs[steps[-1]] * spare if spare > 0 else _NO_ROOM * 10 * spare
        return float(costs[steps] @ sizes[steps] - last_step + finish[slots[steps].max()])

    best = within(len(finish))
    if len(best) == 0 or not finish.any():
        return best
    ends = distinct(np.linspace(slots.min(), slots[best].max(), _ENDS_TRIED).astype(int))
    return min([best, *map(within, ends)], key=total)
