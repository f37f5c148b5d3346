"""What steering a battery has saved, against a shadow of it that is left in "normal"."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ems.control.battery.rates import Rates
from ems.control.observe.market import Market
from ems.control.observe.usual_load import MANAGED, NET
from ems.learning.arrays import Floats
from ems.learning.battery.storage import Storage
from ems.learning.forecast import SLOT
from ems.model.memory import Document
from ems.model.progress import Span
from ems.model.series import Interval
from ems.model.time import DAY, HOUR
from ems.model.views import MILLIONTHS

ALONE = "battery/alone"  # the kWh in the shadow as each quarter-hour begins

_LEVEL_WITH = 0.02  # of the usable energy: the two hold the same if they differ by less
_BOOKED_WITHIN = 2 * DAY
_SLOTS_A_DAY = int(DAY / SLOT)


@dataclass
class BatteryRecord(Document):
    paused: bool = False
    changes: tuple[float, ...] = ()  # when the mode changed, in the last 24 hours
    saved_micro: int = 0
    pending: float = 0.0  # saved or spent since the two last held the same
    pending_since: float = 0.0
    gap_kwh: float = 0.0  # how much more the shadow holds
    billed_until: float | None = None  # a job that ended later has a cost that is partly a guess


class BatterySample(NamedTuple):
    """What is measured, from now until the next."""

    at: float
    house_kw: float  # the meter without the battery
    battery_kw: float
    stored: float
    rates: Rates
    steered: bool


class BatteryLedger:
    def __init__(self, storage: Storage, market: Market, record: BatteryRecord) -> None:
        self._storage, self._market, self._record = storage, market, record
        self.pending, self.gap_kwh = record.pending, record.gap_kwh
        self.last: BatterySample | None = None

    def follow(self, now: float, sample: BatterySample | None, longest: float) -> None:
        """Count the time since the last sample, unless that is over `longest` seconds."""
        last, self.last = self.last, sample
        if last is None or now - last.at > longest:
            self._catch_up(sample)
        elif now > last.at and (last.steered or self.gap_kwh):
            self._count(last, (now - last.at) / HOUR)
        if sample and (last is None or last.at // SLOT != now // SLOT):
            start, alone = now // SLOT * SLOT, round(self._alone(sample.stored), 3)
            self._market.record(ALONE, (Interval(start, start + SLOT, alone),))

    def settle(self, now: float) -> int:
        """Store the count, and return the millionths that are newly saved.

        Power that was bought for tonight is no loss yet, and power that was sold from the store
        is no gain yet. Each waits until the two are level. Any other gain is booked by the hour.
        """
        record, micro = self._record, 0
        if not record.pending:
            record.pending_since = now if self.pending else 0.0
        level = abs(self.gap_kwh) <= _LEVEL_WITH * self._storage.usable_kwh
        sure = self.gap_kwh < 0 < self.pending and now % HOUR < SLOT
        if self.pending and (level or sure or now - record.pending_since >= _BOOKED_WITHIN):
            micro, self.pending = round(self.pending * MILLIONTHS), 0.0
            record.saved_micro += micro
        record.pending, record.gap_kwh = self.pending, self.gap_kwh
        return micro

    def take_ends_to_bill_again(self, now: float) -> Span:
        """The jobs that ended in this time have had their next day since the last call."""
        record = self._record
        since = now if record.billed_until is None else min(record.billed_until, now)
        record.billed_until = max(since, now - DAY - SLOT)
        return since, record.billed_until

    def bill(self, edges: Floats, without: Floats, own: Floats) -> float | None:
        """What a job's `own` kWh add to the bill of a home whose inverter is left alone.

        `without` is what the job really took, which the recorded load includes. Energy that a job
        takes from the battery, or keeps from it, is missed later. So the count goes on for a day.
        What is not known of that is taken to be like the last. None if the battery was not seen.
        """
        market, slots = self._market, len(edges) - 1
        if (start := market.feed(ALONE).series.at(float(edges[0]))) is None:
            return None
        ends = edges[-1] + SLOT * np.arange(-max(slots, _SLOTS_A_DAY), _SLOTS_A_DAY + 1.0)
        after = len(ends) - 1 - _SLOTS_A_DAY  # the first slot after the job
        spot = market.prices.means(ends)
        spot = np.where(np.isnan(spot), np.nanmean(spot), spot)
        net, managed = (market.feed(name).means(ends) * SLOT / HOUR for name in (NET, MANAGED))
        managed[after - slots : after] -= without  # which an outage leaves out of the record
        known = ~np.isnan(net)
        usual = np.maximum(net[known], 0.0).sum() / max(known.sum(), 1)
        load = np.where(known, net, usual) + np.fmax(managed, 0.0)
        counted = np.arange(after - slots, len(net))
        counted[slots:] -= _SLOTS_A_DAY * ~known[after:]
        load, buy, sell = (
            values[counted]
            for values in (load, market.paid(spot, ends[:-1]), market.earned(spot, ends[:-1]))
        )

        def total(house: Floats) -> float:
            stored, cost = start, 0.0
            for net, *rates in zip(house.tolist(), buy.tolist(), sell.tolist(), strict=True):
                flow, stored = self._storage.step("normal", stored, net, SLOT / HOUR)
                cost += self._storage.cost(net, flow, *rates)
            return cost - stored * worth_left

        storage = self._storage
        worth_left = (float(buy.mean()) - storage.wear) * storage.efficiency
        return total(load + np.pad(own, (0, _SLOTS_A_DAY))) - total(load)

    def _count(self, sample: BatterySample, hours: float) -> None:
        storage, net, real = self._storage, sample.house_kw * hours, sample.battery_kw * hours
        alone, _ = storage.step("normal", self._alone(sample.stored), net, hours)
        if not sample.steered:  # the inverter's own quirks would be the shadow's too
            alone += real - storage.step("normal", sample.stored, net, hours)[0]
        self.pending += storage.cost(net, alone, *sample.rates)
        self.pending -= storage.cost(net, real, *sample.rates)
        gap = self.gap_kwh + float(storage.rise(np.array([alone, real])) @ (1, -1))
        self.gap_kwh = gap if abs(gap) > 1e-3 or sample.steered else 0.0

    def _catch_up(self, sample: BatterySample | None) -> None:
        """While nobody watched, both may have run empty or full. That has closed their gap."""
        if sample is None:
            return
        storage, gap = self._storage, self._alone(sample.stored) - sample.stored
        closed, self.gap_kwh = self.gap_kwh - gap, gap
        buy, sell = sample.rates
        if closed < 0:  # the real one had more to give
            self.pending -= closed * storage.efficiency * (buy - storage.wear)
        else:  # or it took more of the sun to fill
            self.pending -= closed / storage.efficiency * sell

    def _alone(self, stored: float) -> float:
        return min(max(stored + self.gap_kwh, 0.0), self._storage.usable_kwh)
