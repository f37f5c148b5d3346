"""One decision: the steps in their order, for the devices that are due."""

import logging
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeVar

from ems.control import safety
from ems.control.devices.proposal import Schedule
from ems.control.house import allocation
from ems.control.house.admission import Admission, Claim
from ems.control.jobs.book import JobBook
from ems.control.managed import ManagedDevice
from ems.control.moment import Moment
from ems.control.observe.grid import Grid, GridReading
from ems.control.observe.market import Market
from ems.model.effects import Setpoint

if TYPE_CHECKING:
    from ems.control.peak.managed import ManagedPeak

log = logging.getLogger(__name__)
T = TypeVar("T")


class DecisionRound:
    """Made anew for each tick. A device that raises is put safe, and the others go on."""

    def __init__(
        self,
        moment: Moment,
        devices: Mapping[str, ManagedDevice],
        book: JobBook,
        peak: "ManagedPeak | None",
    ) -> None:
        self._moment, self._all, self._book, self._peak = moment, devices, book, peak
        self._taking_part: dict[str, ManagedDevice] = {}  # those that are due and have not raised
        self.devices: set[str] = set()  # all that it has touched
        self.repriced: set[str] = set()  # and those that have only planned again
        self.setpoints: list[Setpoint] = []

    def make(
        self, market: Market, grid: Grid, admission: Admission, *, new_slot: bool, by_meter: bool
    ) -> None:
        moment, now = self._moment, self._moment.now
        self._reprice(grid)
        if not by_meter and not any(device.wake_at <= now for device in self._all.values()):
            return
        shared, meter = allocation.is_shared(moment, grid), grid.live(now)
        overloaded = bool(meter and moment.cap_kw is not None and meter.firm_kw > moment.cap_kw)
        self._follow_jobs(shared=shared, overloaded=overloaded)

        facts = self._each(lambda device: device.facts(moment))
        news = new_slot or any(device.must_replan for device in self._taking_part.values())
        wishes = {name: d.proposal and d.proposal.wish for name, d in self._taking_part.items()}
        bids = self._each(lambda device: device.propose(facts[device.name]))
        news |= any(bid.proposal.wish != wishes[name] for name, bid in bids.items())

        schedules = {
            name: bid.schedule if shared else bid.proposal.wish for name, bid in bids.items()
        }
        if shared and news:
            try:
                schedules = allocation.allocate(moment, bids, grid, market)
                if moment.named_limit or self._peak:
                    schedules = self._refit(bids, schedules, grid, market)
            except Exception:  # the live meter still guards the fuse
                log.exception("power could not be shared out, so each device keeps to its own plan")
        situations = self._each(lambda d: d.accept(facts[d.name], schedules[d.name]))

        verdicts = self._each(lambda device: safety.verdict_on(situations[device.name]))
        claims = [
            device.claim(situations[name], verdicts[name])
            for name, device in self._taking_part.items()
            if verdicts[name].power == "on"
        ]
        if moment.named_limit or self._peak:
            claims = self._trim(claims, situations, meter)
        failed = (d for d in self._all.values() if d.failed and d.name not in self._taking_part)
        claims += filter(None, (device.claim_while_failed() for device in failed))
        grants = admission.grant(moment, claims, meter)
        setpoints = self._each(
            lambda d: d.command(situations[d.name], verdicts[d.name], grants.get(d.name, 0.0))
        )
        self.setpoints += filter(None, setpoints.values())

    def _reprice(self, grid: Grid) -> None:
        """A waiting cycle that has heard only of prices plans alone, unless power is shared."""
        moment = self._moment
        if not (informed := [device for device in self._all.values() if device.has_new_prices]):
            return
        shared = allocation.is_shared(moment, grid)
        for device in informed:
            if shared or device.wake_at <= moment.now:
                device.replan()
            else:
                self._taking_part[device.name] = device
        alone = set(self._taking_part)
        facts = self._each(lambda device: device.facts(moment))
        wishes = self._each(lambda device: device.reprice(facts[device.name]))
        self._each(lambda device: device.keep_or_wake(facts[device.name], wishes[device.name]))
        self.repriced, self._taking_part = set(self._taking_part), {}
        self.devices |= alone - self.repriced  # they have raised

    def _refit(
        self,
        bids: Mapping[str, allocation.Bid],
        schedules: dict[str, Schedule],
        grid: Grid,
        market: Market,
    ) -> dict[str, Schedule]:
        """Within a limit on named loads, and then within a peak tariff's budget."""
        from ems.control.house import named_limit
        from ems.control.house.packing import Packer

        moment, busy = self._moment, {name: bid for name, bid in bids.items() if bid.busy}
        if busy and moment.named_limit:
            schedules |= named_limit.refit(Packer(moment, busy, schedules, grid, market))
        if self._peak:
            packer = Packer(moment, busy, schedules, grid, market) if busy else None
            schedules |= self._peak.refit(packer)
        return schedules

    def _trim(
        self,
        claims: list[Claim],
        situations: Mapping[str, safety.Situation],
        meter: GridReading | None,
    ) -> list[Claim]:
        """Within the same two limits, for this moment."""
        if self._moment.named_limit:
            from ems.control.house import named_limit

            claims = named_limit.trim(self._moment, claims, meter)
        if self._peak:
            claimed = {claim.device for claim in claims}
            try:
                claims = self._peak.trim(self._moment, claims, situations)
            except Exception:  # it only saves money
                log.exception("the peak could not be guarded")
            refused = claimed - {claim.device for claim in claims}
            for name, device in self._taking_part.items():
                device.waits_for_peak = name in refused
        return claims

    def _follow_jobs(self, *, shared: bool, overloaded: bool) -> None:
        """Of the devices that are due, and of those that their ended stages make due."""
        now = self._moment.now
        waiting = {
            name: device
            for name, device in self._all.items()
            if device.wake_at <= now or (shared and not device.failed and device.needs_power)
        }
        while waiting:
            done, self._taking_part = self._taking_part, waiting  # `_each` takes just these
            self.devices |= waiting.keys()
            self._each(lambda device: device.follow_jobs(self._moment, overloaded=overloaded))
            self._taking_part = done | self._taking_part
            revised = sorted(self._book.take_revised() & self._all.keys())
            for name in revised:
                self._all[name].must_replan = True
            waiting = {name: self._all[name] for name in revised if name not in self.devices}

    def _each(self, step: Callable[[ManagedDevice], T]) -> dict[str, T]:
        results = {}
        for name, device in list(self._taking_part.items()):
            try:
                results[name] = step(device)
            except Exception:
                del self._taking_part[name]
                self.setpoints += put_safe(device, self._moment)
        return results


def put_safe(device: ManagedDevice, moment: Moment) -> list[Setpoint]:
    """For the handler of an exception that the device has raised."""
    if not device.failed:
        log.exception("%r failed, and is left safe", device.name)
    setpoint = device.fail(moment)
    return [setpoint] if setpoint else []
