"""A home battery: from its level, the prices and the loads in view to the mode that it wants."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ems.control.battery.facts import BatteryFacts, PlannedLoad, storage_of
from ems.control.battery.load_history import LoadHistory
from ems.control.observe.market import SOLAR, Market
from ems.learning.arrays import Flags, Floats
from ems.learning.battery.plan import BatteryPlan, PlannedSlot, Problem, with_spikes
from ems.learning.forecast import SLOT
from ems.learning.outlook import Outlook
from ems.model.battery import BATTERY, Mode
from ems.model.settings import Settings
from ems.model.time import DAY, HOUR

_SLOTS = 160  # 40 hours
_PLAN_LASTS = 12 * HOUR
_YOUNG_PLAN_LASTS = HOUR  # in the first days, each hour adds much to what is known
_OTHER_LOAD_KW = 0.25  # a smaller change in the managed loads is not worth a new plan

# What a mode must gain in a quarter-hour, in cents, for a battery of 10 kWh.
_TO_BE_PLANNED = 0.01
_TO_BEGIN = 0.05
_TO_GO_ON = 0.002
# A restless day calms down: with each change, a mode is harder to begin and harder to leave.
_CALM_CHANGES, _MOST_UNREST = 2, 10
_TO_LEAVE = 0.1


class BatteryPlanner:
    def __init__(self, settings: Settings, market: Market) -> None:
        battery = settings.battery
        assert battery
        self._market, self._storage = market, storage_of(settings)
        self._modes = battery.modes if battery.control else battery.modes[:1]
        self._cent = settings.home.cent * battery.capacity_kwh / 10
        self._history = LoadHistory(market, metered=settings.meter is not None)
        self._plan: BatteryPlan | None = None
        self._made_for: object = None
        self._price_version = 0
        self._planned: Mapping[str, PlannedLoad] = {}
        self._managed_kw = np.zeros(_SLOTS)

    def propose(self, facts: BatteryFacts) -> list[Mode]:
        """The modes that it would rather have than "normal", the best first."""
        if not (plan := self._current_plan(facts)) or facts.rates is None:
            return []
        slot, chances = self._state(plan, facts)
        if facts.net_kw:
            net = np.array(facts.net_kw)
        else:
            net = plan.problem.load.kw[slot, chances.argmax()] - self._managed_kw[slot]
        net = net + sum(facts.drawing.values())
        costs = plan.costs(slot, facts.stored, chances, net, *facts.rates).tolist()
        unrest = min(max(facts.changes - _CALM_CHANGES, 0), _MOST_UNREST)
        to_begin = _TO_BEGIN * (1 + unrest)
        # Some inverters store no sun while they hold, so no mode lingers in a surplus.
        to_go_on = _TO_GO_ON - _TO_LEAVE * unrest if net.mean() > 0 else _TO_GO_ON
        gains = {
            mode: costs[0] - cost - self._cent * (to_go_on if mode == facts.mode else to_begin)
            for mode, cost in zip(self._modes[1:], costs[1:], strict=True)
        }
        return sorted((mode for mode in gains if gains[mode] > 0), key=lambda mode: -gains[mode])

    def course(self, facts: BatteryFacts) -> list[PlannedSlot]:
        """What is likely to follow the mode in force. It leaves the plan as it is."""
        plan = self._plan
        if plan is None or not 0 <= plan.problem.prices.slot(facts.moment.now) < _SLOTS:
            return []
        slot, chances = self._state(plan, facts)
        return plan.course(slot, facts.stored, chances, facts.mode)

    def _state(self, plan: BatteryPlan, facts: BatteryFacts) -> tuple[int, Floats]:
        slot = plan.problem.prices.slot(facts.moment.now)
        recent = self._history.recent(facts.moment.now // SLOT * SLOT, facts.live_kw)
        return slot, plan.problem.load.chances(slot, recent)

    def _current_plan(self, facts: BatteryFacts) -> BatteryPlan | None:
        moment, sun = facts.moment, self._market.feeds.get(SOLAR)
        young = self._history.is_young(moment.now)
        made_for = (
            moment.cap_kw,
            moment.limit_until,
            moment.named_limit,
            sun and not sun.standing and sun.version,
            young and bool(facts.net_kw),
        )
        if self._plan and made_for == self._made_for and not self._has_price_news(moment.now):
            age = moment.now - self._plan.problem.prices.start
            lasts = _YOUNG_PLAN_LASTS if young else _PLAN_LASTS
            if 0 <= age < lasts and not self._loads_have_moved(self._plan, facts):
                return self._plan
        self._made_for, self._price_version = made_for, self._market.prices.version
        self._plan = self._make_plan(facts)
        return self._plan

    def _has_price_news(self, now: float) -> bool:
        """A price for the present alone is none: the Q-table is ready for any."""
        prices = self._market.prices
        if prices.version == self._price_version:
            return False
        self._price_version, rows = prices.version, prices.series.intervals
        reach = rows[-1].start if prices.standing else rows[-1].end
        return reach > now + 2 * SLOT or now - rows[0].start < 3 * DAY

    def _loads_have_moved(self, plan: BatteryPlan, facts: BatteryFacts) -> bool:
        if facts.planned == self._planned:
            return False
        self._planned, prices = facts.planned, plan.problem.prices
        moved = _kilowatts(facts.planned, prices.edges(_SLOTS)) - self._managed_kw
        return bool(np.abs(moved[prices.slot(facts.moment.now) + 1 :]).max() > _OTHER_LOAD_KW)

    def _make_plan(self, facts: BatteryFacts) -> BatteryPlan | None:
        market, now = self._market, facts.moment.now
        edges = now // SLOT * SLOT + SLOT * np.arange(_SLOTS + 1.0)
        start, times = float(edges[0]), edges[:-1]
        if (ahead := market.prices.expect(now, edges)) is None:
            return None
        levels, chain = with_spikes(ahead.levels, ahead.chain)
        prices = Outlook(
            start=start,
            step=SLOT,
            levels=market.paid(levels, times),
            mean=market.paid(ahead.mean, times),
            published=ahead.published,
            certain=ahead.certain,
            chain=chain,
        )
        self._planned, self._managed_kw = facts.planned, _kilowatts(facts.planned, edges)
        load = self._history.expect(start, _SLOTS, facts.live_kw)
        load = replace(load, kw=load.kw + self._managed_kw[:, None, None])
        return BatteryPlan(
            Problem(
                storage=self._storage,
                modes=self._modes,
                prices=prices,
                earned=market.earned(levels, times),
                load=load,
                margin=_TO_BE_PLANNED * self._cent,
                allowed=self._allowed(facts, edges, load.kw.mean((1, 2))),
            )
        )

    def _allowed(self, facts: BatteryFacts, edges: Floats, house_kw: Floats) -> Flags:
        """As `[slot, mode]`: the plan counts on nothing that the safety gate would refuse."""
        moment, battery = facts.moment, facts.battery
        caps = np.full(_SLOTS, moment.home.max_power_kw or np.inf)
        if moment.limit_kw is not None:
            caps = np.where(edges[:-1] < moment.limit_until, caps.clip(max=moment.limit_kw), caps)
        free = moment.peak.free_over(edges) if moment.peak else np.inf
        caps = np.minimum(caps, free)
        if (limit := moment.named_limit) and moment.limits(BATTERY):
            named = {name: load for name, load in facts.planned.items() if moment.limits(name)}
            over = _kilowatts(named, edges) + battery.power_kw > limit.kw
            caps = np.where(over & (edges[:-1] < limit.until), -np.inf, caps)
        barred = {name: load for name, load in facts.planned.items() if name in battery.never_feeds}
        may_discharge = _kilowatts(barred, edges) == 0
        allowed = {
            "normal": may_discharge,
            "hold": (house_kw <= free) | ~may_discharge,
            "charge": house_kw + battery.power_kw <= caps,
            "export": may_discharge,
        }
        return np.stack([allowed[mode] for mode in self._modes], 1)


def _kilowatts(loads: Mapping[str, PlannedLoad], edges: Floats) -> Floats:
    """Their mean power in each slot."""
    total = np.zeros(len(edges) - 1)
    for load in loads.values():
        for span in load.spans:
            total += load.kw * np.diff(np.clip(edges, *span)) / SLOT
    return total
