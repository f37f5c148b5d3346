"""From Q-tables to plans that move only for a real gain."""

from dataclasses import replace

import numpy as np

from ems.learning.arrays import FORBIDDEN, Floats
from ems.learning.bellman import QTable
from ems.learning.home.learner import CycleChoice, FlexibleChoice, Plan
from ems.learning.model_q import Wait
from ems.learning.spread import cheapest_slots, with_option_value
from ems.model.time import MINUTE

REAL_GAIN = 0.3  # cents that a delay, or a change of plan, must save
_FROZEN = 20 * MINUTE  # so close to its start, a plan moves only for three times that
_SOONER = 1e-9  # a slot; it breaks ties


def plan_start(
    choice: CycleChoice,
    minded: Floats,
    cent: float,
    *,
    hazard: Floats | None = None,
    minded_dropped: Floats | None = None,
) -> tuple[Plan, QTable]:
    """When to start a cycle, given the dissatisfaction with each start and with a cancellation."""
    size, outlook = len(choice.starts), choice.outlook
    extra = np.where(choice.allowed, choice.knock_on + _SOONER * np.arange(size), FORBIDDEN)
    extra += _reluctance(choice, REAL_GAIN * cent)
    dropped = np.zeros(size) if minded_dropped is None else minded_dropped
    may_drop = choice.may_drop and minded_dropped is not None and not outlook.blind
    table = Wait(
        bill=choice.bills + extra[:, None],
        minded=minded,
        hazard=np.zeros(size) if hazard is None else hazard,
        left_bill=choice.bills * (not choice.may_drop),  # else a cancellation would count as saving
        left_minded=dropped,
        beyond=np.full(
            choice.bills.shape[1], choice.gamma * dropped[-1] if may_drop else FORBIDDEN
        ),
        chain=outlook.chain,
        certain=outlook.certain,
    ).solve(choice.gamma)

    cost = choice.mean_bills + extra + choice.gamma * minded
    state = choice.bills.shape[1] // 2
    sure = min(outlook.certain, size)
    taken = np.zeros(size, dtype=bool)
    if len(stops := np.flatnonzero(table.on[:sure, state] <= table.off[:sure, state])):
        taken[stops[0]] = True
    elif choice.allowed[sure:].any():
        taken[sure + cost[sure:].argmin()] = True
    if taken.any():  # the house should know of the option value that made this the best
        cost[taken] = cost.min() - _SOONER
    return Plan(taken=taken, cost=cost, value=table.value[:, state]), table


def _reluctance(choice: CycleChoice, margin: float) -> Floats:
    """A charge on every start but the one asked for, and on every start but the one announced."""
    charge = np.full(len(choice.starts), margin)
    charge[choice.on_time] = 0
    if (planned := choice.job.planned_start) is not None and planned >= choice.now:
        slot = choice.outlook.slot(planned)
        if slot < len(charge) and choice.outlook.published[slot] and choice.outlook.certain > 1:
            charge[slot] = -margin * (3 if planned - choice.now < _FROZEN else 1)
    return charge


def plan_slots(choice: FlexibleChoice, minded: Floats, cent: float) -> Plan:
    """When a flexible load should run, given the dissatisfaction with finishing in each slot."""
    size, need = len(choice.allowed), choice.need
    prices = with_option_value(choice.outlook, choice.allowed, need.slots)
    kept = choice.planned & choice.outlook.published[:size] & (choice.outlook.certain > 1)
    cost = prices * choice.slot_kwh + _SOONER * np.arange(size)
    cost = np.where(choice.allowed, cost - kept * REAL_GAIN * cent / need.slots, FORBIDDEN)
    finish = np.where(choice.may_finish, choice.gamma * minded, FORBIDDEN)
    taken = cheapest_slots(need, cost, finish)
    if taken is None:  # too tight for its spells: the safety rules keep those as it goes
        taken = cheapest_slots(replace(need, min_on=1, min_off=1, locked=0), cost, 0 * finish)
    return Plan(taken=choice.allowed if taken is None else taken, cost=cost, finish_cost=finish)
