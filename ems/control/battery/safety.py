"""The safety gate's rules for a home battery: the only way to a mode.

Each rule of docs/reference/battery.md is a function here, in the manual's order.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ems.control.battery.facts import BatteryFacts
from ems.learning.arrays import TOLERANCE
from ems.model.battery import BATTERY, Mode
from ems.model.reasons import Reason
from ems.model.time import MINUTE

LEAST_TIME = 5 * MINUTE  # in a mode
_HEADROOM = 0.05  # of the cap, before charging begins
_DRAWING_KW = 0.1  # a device that takes less is in standby


@dataclass(frozen=True, slots=True, kw_only=True)
class BatterySituation:
    facts: BatteryFacts
    paused: bool
    mode_since: float
    house_kw: tuple[float, ...]  # the last minutes' meter without the battery; empty if stale
    drained: bool  # it was seen to export below the reserve, and has not recovered


class BatteryVerdict(NamedTuple):
    mode: Mode
    why: Reason | None = None  # where that is not the plan's choice


# Each gives a reason to leave the inverter to itself.


def a_pause_leaves_it_alone(s: BatterySituation) -> Reason | None:
    return Reason("battery.paused") if s.paused else None


def it_is_never_steered_unseen(s: BatterySituation) -> Reason | None:
    if s.facts.percent is None or s.facts.kw is None:
        return Reason("battery.unseen")
    return None if s.house_kw else Reason("battery.no_meter")


def it_is_never_steered_without_a_price(s: BatterySituation) -> Reason | None:
    knows = s.facts.rates is not None and s.facts.moment.trusted
    return None if knows else Reason("battery.no_prices")


def left_alone(s: BatterySituation) -> Reason | None:
    return (
        a_pause_leaves_it_alone(s)
        or it_is_never_steered_unseen(s)
        or it_is_never_steered_without_a_price(s)
    )


# Each of these gives a reason against a mode other than "normal".


def it_is_the_first_load_to_shed(s: BatterySituation, mode: Mode) -> Reason | None:
    """It charges only in the room that all else leaves, and never holds back in an overload."""
    facts, cap = s.facts, s.facts.moment.cap_kw
    if cap is None or mode == "export":
        return None
    begins = mode != facts.mode and not (mode == "hold" and _barred(s))  # which is no choice
    need = max(s.house_kw) if begins else s.house_kw[-1]  # a hob comes and goes
    if mode == "charge":
        need += facts.battery.power_kw + (_HEADROOM * cap if begins else 0.0)
    return Reason("battery.no_room", kw=cap) if need > cap + TOLERANCE else None


def it_keeps_to_a_limit_that_names_it(s: BatterySituation, mode: Mode) -> Reason | None:
    facts, moment = s.facts, s.facts.moment
    if mode != "charge" or not (moment.named_limit and moment.limits(BATTERY)):
        return None
    named = sum(kw for name, kw in facts.drawing.items() if moment.limits(name))
    from_grid = min(named, max(s.house_kw)) + facts.battery.power_kw
    limit = moment.named_limit.kw
    return Reason("battery.no_room", kw=limit) if from_grid > limit + TOLERANCE else None


def it_raises_no_peak(s: BatterySituation, mode: Mode) -> Reason | None:
    """On a peak tariff, it charges and holds back only within the power that is free."""
    facts, peak = s.facts, s.facts.moment.peak
    if peak is None or mode == "export" or (mode == "hold" and _barred(s)):
        return None
    need = max(s.house_kw) if mode != facts.mode else s.house_kw[-1]
    if mode == "charge":
        need += facts.battery.power_kw
    return Reason("peak.battery") if need > peak.free_kw(facts.moment.now) + TOLERANCE else None


def it_never_exports_its_reserve(s: BatterySituation, mode: Mode) -> Reason | None:
    below = (s.facts.percent or 0.0) < s.facts.battery.reserve_percent - 1
    return Reason("battery.at_reserve") if mode == "export" and (below or s.drained) else None


def it_feeds_no_barred_device(s: BatterySituation, mode: Mode) -> Reason | None:
    return _barred(s) if mode == "export" else None


def changes_are_few(s: BatterySituation, mode: Mode) -> Reason | None:
    """It leaves "normal" only if the day's limit also allows for the way back."""
    facts = s.facts
    if mode == facts.mode:
        return None
    if facts.changes + 2 > facts.battery.max_changes:
        return Reason("battery.enough_changes", changes=facts.changes)
    sheds = facts.mode == "charge" and any(rule(s, "charge") for rule in _SHEDDING)
    return Reason("battery.just_changed") if _just_changed(s) and not sheds else None


_SHEDDING = it_is_the_first_load_to_shed, it_keeps_to_a_limit_that_names_it, it_raises_no_peak
RULES: tuple[Callable[[BatterySituation, Mode], Reason | None], ...] = (
    *_SHEDDING,
    it_never_exports_its_reserve,
    it_feeds_no_barred_device,
    changes_are_few,
)


def verdict_on(s: BatterySituation, wishes: Sequence[Mode]) -> BatteryVerdict:
    """The first of the planner's wishes that no rule refuses, or else "normal"."""
    if why := left_alone(s):
        return BatteryVerdict("normal", why)
    wanted = [BatteryVerdict(mode) for mode in wishes]
    if barred := _barred(s):
        wanted.append(BatteryVerdict("hold", barred))
    if _just_changed(s) and s.facts.mode != "normal":
        wanted.append(BatteryVerdict(s.facts.mode, Reason("battery.just_changed")))
    for verdict in wanted:
        refusal = next(filter(None, (rule(s, verdict.mode) for rule in RULES)), None)
        if refusal is None:
            return BatteryVerdict(verdict.mode, why or verdict.why)
        why = why or refusal
    return BatteryVerdict("normal", why)


def _barred(s: BatterySituation) -> Reason | None:
    drawing = (
        name for name in s.facts.battery.never_feeds if s.facts.drawing.get(name, 0) > _DRAWING_KW
    )
    return next((Reason("battery.does_not_feed", device=name) for name in drawing), None)


def _just_changed(s: BatterySituation) -> bool:
    """An external clock may send the same time again, and then no time was spent in the mode."""
    return 0 < s.facts.moment.now - s.mode_since < LEAST_TIME
