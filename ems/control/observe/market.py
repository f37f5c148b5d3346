"""Prices and other signals, and what they mean on the household's tariff."""

from collections.abc import Callable
from datetime import datetime

import numpy as np

from ems.control.moment import Moment
from ems.control.observe.feed import Feed
from ems.control.observe.paid import PaidPrices
from ems.learning.arrays import Floats
from ems.learning.outlook import Outlook
from ems.model.changes import SIGNALS_REMEMBERED
from ems.model.series import PRICE, Interval
from ems.model.settings import Settings
from ems.model.time import DAY, local

CARBON = "carbon"
SOLAR = "solar"  # a forecast of production, in kW
_ESTIMATE_SURCHARGE = 0.02  # of the usual spread: a published price wins a tie with an estimate


class Market:
    def __init__(self, settings: Settings, stored: dict[str, list[Interval]]) -> None:
        self._settings, self._zone = settings, settings.home.timezone
        self.prices = Feed(stored.get(PRICE, []), self._zone, settings.tariff.billing)
        self.feeds = {name: Feed(rows, self._zone) for name, rows in stored.items()}
        self.feeds[PRICE] = self.prices
        self._changes: list[tuple[str, list[Interval]]] = []
        # Results that are kept, each after the key of what it depends on
        self._outlooks: dict[float, tuple[object, Outlook | None, int]] = {}  # by their step
        self._published: tuple[object, PaidPrices | None] = (None, None)
        self._quartiles: tuple[object, Floats] = (None, np.zeros(3))

    def feed(self, name: str) -> Feed:
        if name not in self.feeds:
            self.feeds[name] = Feed([], self._zone)
        return self.feeds[name]

    def record(self, name: str, intervals: tuple[Interval, ...]) -> bool:
        """Merge values of a signal, and say whether any was new."""
        if changed := self.feed(name).merge(intervals):
            self._changes.append((name, changed))
        return bool(changed)

    def take_changes(self) -> list[tuple[str, list[Interval]]]:
        changes, self._changes = self._changes, []
        return changes

    def forget(self, now: float) -> None:
        for feed in self.feeds.values():
            feed.series.forget(now - SIGNALS_REMEMBERED)

    def paid(self, market: Floats, times: Floats) -> Floats:
        """What the household pays for market prices `[slot, ...]` at these times."""
        tariff = self._settings.tariff
        paid = self._on_terms(tariff.terms, market, times)
        if tariff.absolute_factor:
            paid += tariff.absolute_factor * np.abs(market)
        return paid

    def earned(self, market: Floats, times: Floats) -> Floats:
        """And what an exported kWh earns."""
        return self._on_terms(self._settings.tariff.export_terms, market, times)

    def expect_paid(self, now: float, step: float, start: float, end: float) -> PaidPrices | None:
        """For at least this period. None with nothing to go on."""
        if self._published[0] != (key := (self.prices.version, step, now // DAY)):
            self._published = key, self._published_around(now, step)  # as every job asks
        if (known := self._published[1]) and known.covers(start, end):
            return known
        edges = step * np.arange(start // step, end // step + 2)
        if (prices := self.prices.expect(now, edges)) is None:
            return None
        return PaidPrices(edges, self.paid(prices.mean, edges[:-1]), prices.published)

    def outlook(self, now: float, step: float, slots: int, *, blind: bool = False) -> Outlook:
        """At least so many slots from the present one, with carbon priced in."""
        start, carbon = now // step * step, self.feeds.get(CARBON)
        drifts = carbon is not None or self.prices.standing  # then the time alone changes it
        versions = self.prices.version, carbon and carbon.version
        key = start if drifts else now // DAY, step, blind, versions
        known, outlook, longest = self._outlooks.get(step, (None, None, 0))
        if outlook and known == key and outlook.start == start:
            wanted = longest = max(longest, slots)
        else:  # the jobs that asked last time will ask again
            wanted, longest = max(slots, longest), slots
            outlook = outlook.since(start) if outlook and known == key else None
        if outlook is None or len(outlook.mean) < slots:
            outlook = self._look(now, start + step * np.arange(wanted + 1.0), blind)
        self._outlooks[step] = key, outlook, longest
        return outlook

    def outlook_until(self, moment: Moment, step: float, until: float) -> Outlook:
        slots = int(until // step - moment.now // step) + 2
        return self.outlook(moment.now, step, slots, blind=not moment.trusted)

    def quartiles(self, now: float) -> Floats:
        """Of the prices paid in the past week and published for today."""
        if self._quartiles[0] != (key := (now // DAY, bool(self.prices.series.intervals))):
            edges = np.linspace(now - 7 * DAY, now + DAY, 8 * 24 + 1)  # by the hour
            paid = self.paid(self.prices.means(edges), edges[:-1])
            paid = np.sort(paid[~np.isnan(paid)])
            quartiles = paid[len(paid) * np.arange(1, 4) // 4] if len(paid) else np.zeros(3)
            self._quartiles = key, quartiles
        return self._quartiles[1]

    def _published_around(self, now: float, step: float) -> PaidPrices | None:
        """The latest unbroken run of published prices, from yesterday on."""
        today = now // DAY * DAY
        rows = self.prices.series.between(today - DAY, today + 3 * DAY)
        if not rows or self.prices.standing:
            return None
        first, last = max(rows[0].start, today - DAY), min(rows[-1].end, today + 3 * DAY)
        edges = step * np.arange(first // step, -(-last // step) + 1)
        prices = self.prices.published(edges)
        known = np.concatenate(([False], ~np.isnan(prices), [False]))
        if not len(bounds := (known[1:] != known[:-1]).nonzero()[0]):
            return None
        start, end = bounds[-2:]
        paid = self.paid(prices[start:end], edges[start:end])
        return PaidPrices(edges[start : end + 1], paid, np.ones(len(paid), dtype=bool))

    def _look(self, now: float, edges: Floats, blind: bool) -> Outlook:
        start, step, times = float(edges[0]), float(edges[1] - edges[0]), edges[:-1]
        if blind or (prices := self.prices.expect(now, edges)) is None:
            return Outlook.of(start, step, np.zeros(len(times)), blind=True)
        extra = self._carbon(now, edges)
        if not prices.published.all() and (forecast := self.prices.forecast(now)):
            extra = extra + _ESTIMATE_SURCHARGE * forecast.scale * ~prices.published
        return Outlook(
            start=start,
            step=step,
            levels=self.paid(prices.levels, times) + extra[:, None],
            mean=self.paid(prices.mean, times) + extra,
            published=prices.published,
            certain=prices.certain,
            chain=prices.chain,
        )

    def _carbon(self, now: float, edges: Floats) -> Floats:
        per_gram = self._settings.home.carbon_price / 1000
        grams = self.feeds[CARBON].expect(now, edges) if per_gram and CARBON in self.feeds else None
        return per_gram * grams.mean if grams else np.zeros(len(edges) - 1)

    def _on_terms(
        self, terms: Callable[[datetime], tuple[float, float]], market: Floats, times: Floats
    ) -> Floats:
        if not self._settings.tariff.varies:
            factor, offset = terms(local(times.item(0), self._zone))
            return market * factor + offset
        factors, offsets = np.array([terms(local(at, self._zone)) for at in times.tolist()]).T
        result: Floats = (market.T * factors + offsets).T
        return result
