"""Clusters learn apart; this shares the house's power among them and guards the fuse."""

from collections.abc import Collection, Sequence

import numpy as np

from ems.control.context import Context
from ems.control.house.budget import Load, Sun, Supply, share
from ems.control.house.meter import Meter
from ems.control.safety import PUNCTUAL
from ems.control.units.unit import Unit
from ems.learning.arrays import Flags, Floats
from ems.model.time import DAY, MINUTE

_HEADROOM = 0.05  # of the cap, before a load that was shed comes back
_SHED_AT_LEAST = 5 * MINUTE


class Coordinator:
    def __init__(self, home: Context, units: Collection[Unit]) -> None:
        self._home, self._units = home, units
        self.meter = Meter(home)
        self._on_at_reading: set[Unit] = set()
        self._shed_until: dict[Unit, float] = {}

    @property
    def limit(self) -> float | None:
        """The cap in force just now."""
        state, caps = self._home.state, [self._home.settings.home.max_power_kw]
        if self._home.now < (state.limit_until or np.inf):
            caps.append(state.limit_kw)
        return min((cap for cap in caps if cap is not None), default=None)

    @property
    def active(self) -> bool:
        return self.limit is not None or self.meter.sunny

    def read(self, kw: float) -> bool:
        """Take the meter's reading, and say whether it calls for a decision."""
        self._on_at_reading = {unit for unit in self._units if unit.powered}
        self.meter.read(kw, sum(unit.drawing_kw for unit in self._on_at_reading))
        if (limit := self.limit) is not None and kw > limit:
            for unit in self._units:
                unit.overloaded()
        return limit is not None and (kw > limit or any(unit.refused for unit in self._units))

    def plan(self) -> None:
        """Move the learners' plans as far as the cap demands or the sun rewards."""
        home = self._home
        busy = [unit for unit in self._units if unit.spans or unit.powered]
        if not busy:
            return
        start, limit = home.now // home.step * home.step, self.limit
        overrun = (
            min(sum(unit.work_left + unit.tail[0] for unit in busy), DAY)
            if limit is not None
            else 0.0
        )
        end = max(max(unit.horizon for unit in busy), home.state.limit_until or 0) + overrun
        slots = int((min(end, home.now + 16 * DAY) - start) // home.step) + 2
        edges = start + home.step * np.arange(min(slots, 1500) + 1.0)
        net = self.meter.expect(edges)
        room = self._caps(edges) - np.maximum(net[-1], 0)
        sunny = self.meter.sunny and net.min() < 0
        if not sunny and (sum(unit.reserved(edges, wished=True) for unit in busy) <= room).all():
            for unit in busy:
                unit.crowded_out = False
                unit.move(unit.wished, "")
            return
        loads: dict[Unit, Load] = {}
        for unit in busy:
            if load := unit.load(edges):
                loads[unit] = load
            else:
                room = room - (fixed := unit.reserved(edges))
                net = net + fixed * unit.drawing_kw / unit.peak_kw
        if loads:
            supply = Supply(room, Sun(-net, self._worth(edges)) if sunny else None)
            self._hand_out(loads, supply, edges)

    def admit(self, wanting: Sequence[Unit]) -> set[Unit]:
        """Those of the loads that want power now which must go without."""
        if (limit := self.limit) is None:
            return set()
        now, live = self._home.now, self.meter.kw if self.meter.fresh else None
        room = limit + 1e-6
        if live is not None:  # started cycles are in the reading; flexible loads apply afresh
            gone = (u for u in self._on_at_reading if u.flexible or not u.powered)
            room -= live - sum(unit.drawing_kw for unit in gone)
        refused = set()
        for unit in sorted(wanting, key=_rank):
            counted = live is not None and unit in self._on_at_reading and unit.powered
            need = (unit.drawing_kw if unit.flexible else 0.0) if counted else unit.peak_kw
            if unit in self._shed_until:
                need += _HEADROOM * limit if live is not None else 0.0
            untouchable = unit.committed and (not unit.flexible or live is None)
            if untouchable or (need <= room and now >= self._shed_until.get(unit, 0)):
                room -= need
                self._shed_until.pop(unit, None)
            else:
                refused.add(unit)
                if unit.powered:
                    self._shed_until[unit] = now + max(unit.device.min_off, _SHED_AT_LEAST)
        return refused

    def _hand_out(self, loads: dict[Unit, Load], supply: Supply, edges: Floats) -> None:
        places = share(list(loads.values()), supply)
        used = sum(load.power * taken for load, taken in zip(loads.values(), places, strict=True))
        for unit, taken in zip(loads, places, strict=True):
            sun = supply.sun is not None and (supply.sun.surplus[1][taken] > 0.1).any()
            fits = bool((used <= supply.room + 1e-6)[taken].all())
            _assign(unit, taken, edges, self.limit, fits=fits, sunny=bool(sun))

    def _caps(self, edges: Floats) -> Floats:
        state = self._home.state
        caps = np.full(len(edges) - 1, self._home.settings.home.max_power_kw or 1e6)
        if state.limit_kw is not None and self._home.now < (until := state.limit_until or np.inf):
            caps = np.where(edges[:-1] < until, np.minimum(caps, state.limit_kw), caps)
        return caps

    def _worth(self, edges: Floats) -> Floats:
        """What a kW of surplus saves over each slot: the price paid, less the export forgone."""
        home, times = self._home, edges[:-1]
        if (prices := home.market.prices.expect(home.now, edges)) is None:
            return np.full(len(times), 20 * home.settings.home.cent * home.step / 3600)
        margin = home.market.paid(prices.mean, times) - home.market.earned(prices.mean, times)
        return margin * home.step / 3600


def _rank(unit: Unit) -> tuple[float, ...]:
    """Who gets power first when it is short. A thermostat at its bound has no job yet."""
    order = (-job.priority, job.due) if (job := unit.job) else (-3, 0)
    fixed = unit.committed and not unit.flexible
    return (
        not fixed,
        not unit.committed,
        not unit.pressing,
        not unit.planned_now,
        unit.flexible,
        *order,
    )


def _assign(
    unit: Unit, taken: Flags, edges: Floats, limit: float | None, *, fits: bool, sunny: bool
) -> None:
    spans, job = unit.spans_of(taken, edges), unit.job
    late = bool(
        job and spans and spans[-1][1] > max([job.due, *(end for _, end in unit.wished)]) + PUNCTUAL
    )
    unit.crowded_out = limit is not None and (late or not fits)
    if unit.crowded_out:
        unit.move(spans, f"Will be late: the {limit:g} kW power limit leaves no room in time.")
    elif _as_wished(unit, taken, edges):
        unit.move(unit.wished, "")
    elif sunny or limit is None:
        unit.move(
            spans, "Uses your own solar power." if sunny else "Leaves the sun to another job."
        )
    else:
        unit.move(spans, f"Moved to keep under the {limit:g} kW power limit.")


def _as_wished(unit: Unit, taken: Flags, edges: Floats) -> bool:
    wished = unit.reserved(edges, wished=True) > 0
    return bool((taken == wished).all() if unit.flexible else taken.argmax() == wished.argmax())
