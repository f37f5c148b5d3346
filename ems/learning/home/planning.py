"""From Q-tables to plans that move only for a real gain."""

import heapq
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ems.learning.arrays import FORBIDDEN, Floats
from ems.learning.bellman import QTable
from ems.learning.home.learner import CycleChoice, CyclePlan, FlexibleChoice, FlexiblePlan
from ems.learning.model_q import Leaving, Wait
from ems.learning.spread import nearly_cheapest_slots, with_option_value
from ems.model.time import MINUTE

REAL_GAIN = 0.2  # cents that a change of plan must save
_WORTH_A_WAIT = 0.1  # cents that a delay must save, beyond what it is minded
_FROZEN = 20 * MINUTE  # so close to its start, a plan moves only for three times `REAL_GAIN`
_SOONER = 1e-9  # added for each slot of waiting, to break ties


class Cancelling(NamedTuple):
    """For each step of a wait: the chance of a cancellation, and how much that is minded."""

    hazard: Floats
    minded: Floats


def plan_start(
    choice: CycleChoice, minded: Floats, cent: float, cancelling: Cancelling | None = None
) -> CyclePlan:
    """When to start a cycle, given the dissatisfaction with each start."""
    size, outlook = len(choice.starts), choice.outlook
    extra = np.where(choice.allowed, _sooner(size), FORBIDDEN)
    if choice.knock_on is not None:
        extra += choice.knock_on
    extra[choice.on_time] -= _WORTH_A_WAIT * cent
    cost = choice.mean_bills + extra + choice.gamma * minded
    announced, bonus = _loyalty(choice, cent)
    extra[announced] -= bonus
    solve = partial(_fill_table, choice, extra, minded, cancelling)
    if choice.bills.shape[1] == 1 and not cancelling:
        # Nothing is left to chance, so the table leads to the cheapest start. It can wait.
        cheapest = int(cost.argmin())
        stays = cost.item(announced) - bonus < cost.item(cheapest)
        return CyclePlan(start=announced if stays else cheapest, cost=cost, table=solve)

    table, sure, expected = solve(), min(outlook.certain, size), choice.bills.shape[1] // 2
    stops = table.on[:sure, expected] <= table.off[:sure, expected]
    start = None
    if stops[first := stops.argmax()]:
        start = int(first)
    elif choice.allowed[sure:].any():
        start = sure + int(cost[sure:].argmin())
    if start is not None and sure < size:  # the house should know of the option value in this
        cost[start] = cost.min() - _SOONER
    return CyclePlan(start=start, cost=cost, table=lambda: table)


def _fill_table(
    choice: CycleChoice, extra: Floats, minded: Floats, cancelling: Cancelling | None
) -> QTable:
    beyond, leaving, outlook = FORBIDDEN, None, choice.outlook
    if cancelling:
        # Unless jobs may be dropped, a cancellation must not pass for a saving.
        bill = 0.0 if choice.may_drop else choice.bills
        leaving = Leaving(cancelling.hazard, bill, cancelling.minded)
        beyond = choice.gamma * cancelling.minded[-1] if choice.may_drop else FORBIDDEN
    bills = choice.bills + extra[:, None]
    return Wait(bills, minded, beyond, outlook.chain, leaving, outlook.certain).solve(choice.gamma)


@lru_cache(maxsize=64)
def _sooner(slots: int) -> Floats:
    return _SOONER * np.arange(slots, dtype=float)


def _loyalty(choice: CycleChoice, cent: float) -> tuple[int, float]:
    """The start that was announced, and what another must gain to replace it."""
    planned, outlook = choice.job.planned_start, choice.outlook
    if planned is None or planned < choice.now:
        return 0, 0.0
    if (slot := outlook.slot(planned)) >= min(len(choice.starts), outlook.certain):
        return 0, 0.0  # a start that rests on estimates is no promise
    return slot, REAL_GAIN * cent * (3 if planned - choice.now < _FROZEN else 1)


def plan_slots(choice: FlexibleChoice, minded: Floats, cent: float) -> FlexiblePlan:
    """When a flexible load should run, given the dissatisfaction with finishing in each slot."""
    size, need = len(choice.allowed), choice.need
    prices = with_option_value(choice.outlook, choice.allowed, need.slots)
    kept = choice.planned & choice.outlook.published[:size] & (choice.outlook.certain > 1)
    cost = prices * choice.slot_kwh + _sooner(size)
    cost[kept] -= REAL_GAIN * cent / need.slots
    cost[~choice.allowed] = FORBIDDEN
    finish = np.where(choice.may_finish, choice.gamma * minded, FORBIDDEN)
    taken = nearly_cheapest_slots(need, cost, finish)
    return FlexiblePlan(
        taken=choice.allowed if taken is None else taken, cost=cost, finish_cost=finish
    )


def bills_by_finish(choice: FlexibleChoice) -> Floats:
    """The lowest bill of a flexible load that must finish by the end of each slot."""
    size, slots = len(choice.allowed), choice.need.slots
    bills, total = np.full(size, FORBIDDEN), 0.0
    dearest_first: list[float] = []  # a heap of the prices that are taken, negated
    for slot in np.flatnonzero(choice.allowed).tolist():
        heapq.heappush(dearest_first, -(price := choice.outlook.mean.item(slot)))
        total += price + (heapq.heappop(dearest_first) if len(dearest_first) > slots else 0.0)
        if len(dearest_first) == slots and choice.may_finish[slot]:
            bills[slot] = total * choice.slot_kwh
    return bills
