"""The battery, as people are shown it: its plan, its reason, and the home's power flows."""

from collections.abc import Sequence
from itertools import groupby

from ems.control.battery.facts import BatteryFacts
from ems.learning.battery.plan import PlannedSlot
from ems.learning.forecast import SLOT
from ems.model.battery import BatteryStep, BatteryView, PowerFlows
from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, local
from ems.words import Words

_NOTICEABLE = 0.01  # kWh in a slot


def battery_view(
    facts: BatteryFacts,
    *,
    course: Sequence[PlannedSlot],
    why: Reason | None,
    paused: bool,
    saved: float | None,
    grid_kw: float | None,
    solar_kw: float | None,
    words: Words,
) -> BatteryView:
    battery, now = facts.battery, facts.moment.now
    why = (why or _explain(facts, course)) if battery.control else Reason("battery.watched")
    home_kw = None
    if grid_kw is not None and facts.kw is not None:
        home_kw = grid_kw - facts.kw + (solar_kw or 0.0)
    flows = (grid_kw, solar_kw, facts.kw, home_kw)
    grid, solar, stored, home = (None if kw is None else round(kw, 2) or 0.0 for kw in flows)
    return BatteryView(
        mode=facts.mode if battery.control else None,
        paused=paused,
        percent=None if facts.percent is None else round(facts.percent, 1),
        reserve_percent=battery.reserve_percent,
        plan=_plan(facts, [step for step in course if step.start < now + DAY]),
        reason=words.say(why, now),
        why=why,
        saved=saved,
        changes=facts.changes,
        flows=PowerFlows(
            grid=grid,
            solar=solar,
            battery=stored,
            home=home,
            devices=round(sum(facts.drawing.values()), 2),
        ),
    )


def _plan(facts: BatteryFacts, course: Sequence[PlannedSlot]) -> tuple[BatteryStep, ...]:
    battery, zone, stretches = facts.battery, facts.moment.zone, []
    for (mode, _), group in groupby(course, lambda step: (step.mode, step.start // HOUR)):
        steps = list(group)
        percent = battery.reserve_percent + 100 * steps[-1].stored / battery.capacity_kwh
        start, end = local(steps[0].start, zone), local(steps[-1].start + SLOT, zone)
        stretches.append(BatteryStep(start=start, end=end, mode=mode, percent=round(percent, 1)))
    return tuple(stretches)


def _explain(facts: BatteryFacts, course: Sequence[PlannedSlot]) -> Reason:
    """Why the plan wants the mode in force."""
    if not course or facts.rates is None:
        return Reason("battery.normal")
    now, (buy, sell) = facts.moment.now, facts.rates
    if facts.mode == "normal":
        changes = (step for step in course if step.mode != "normal" and step.start < now + DAY)
        change = next(changes, None)
        return Reason("battery.normal") + (
            change and Reason(f"battery.will_{change.mode}", at=change.start)
        )
    if facts.mode == "export":
        empty = course[0].flow > -_NOTICEABLE
        return Reason("battery.sells_sun" if empty else "battery.exports", price=sell)
    uses = [step for step in course[1:] if step.flow < -_NOTICEABLE and step.start < now + DAY]
    dearest = max(uses, key=lambda step: step.price, default=None)
    charges = facts.mode == "charge" and course[0].flow > _NOTICEABLE
    why = Reason("battery.charges" if charges else "battery.holds", price=buy)
    if dearest is None or dearest.price <= buy:
        return why
    return why + Reason("battery.needed_at", at=dearest.start, price=dearest.price)
