"""When to ask one source, and what to make of its answer."""

import random
from dataclasses import dataclass, field

from adapters.prices.feeds import HISTORY, RemoteSource, Source, in_home_currency
from adapters.prices.fetcher import FetchError
from adapters.prices.vetting import first_gap, vet
from ems.model.reasons import Reason
from ems.model.series import Interval, Series
from ems.model.time import DAY, HOUR, MINUTE

FIRST_RETRY, LAST_RETRY = MINUTE, 30 * MINUTE
ROLLING = 5 * MINUTE  # between requests where prices come as the day goes on
GRACE = 2 * HOUR  # an auction is often this late


@dataclass
class Poller:
    feed: Source
    chance: random.Random = field(default_factory=random.Random)
    next_try: float = 0.0
    barred_until: float = 0.0  # by the service's own wish, which outlives a restart
    failures: int = 0
    problem: Reason | None = None

    def __post_init__(self) -> None:
        self.name = self.feed.settings.source
        self.remote = isinstance(self.feed, RemoteSource)
        self.auction = self.feed.auction if isinstance(self.feed, RemoteSource) else None
        self._lag = self.chance.uniform(0, 5 * MINUTE)  # so that not every home asks at 13:00:00

    def satisfied(self, now: float, known: Series) -> bool:
        """Whether all that an auction has published is known already."""
        if not self.auction:
            return False
        horizon = self.auction.horizon(now - self._lag)
        firm = (price for price in known.between(now, horizon) if not price.estimated)
        return first_gap(firm, now) >= horizon

    def due(self, now: float) -> bool:
        # A time over a day ahead was set by a clock that has been put back since.
        return not any(
            now < until <= now + 1.1 * DAY for until in (self.next_try, self.barred_until)
        )

    async def poll(self, now: float, known: Series) -> list[Interval]:
        """Fetch, note any problem, set the next try, and return the prices to trust."""
        start = self._first_wanted(now, known)
        try:
            prices, self.problem = await self.feed.fetch(now, start), None
        except FetchError as error:
            prices, self.problem = error.prices, Reason("prices.failed", error=str(error))
        prices = good = in_home_currency(prices, self.feed.settings)
        if self.name != "schedule":
            good, doubt = vet(
                prices,
                known,
                self.feed.days,
                now,
                market=bool(self.auction),
                flat="tibber" in (self.name, self.feed.settings.integration),
            )
            self.problem = self.problem or doubt
        merged = Series(known.between(now, now + 2 * DAY))
        merged.merge(good)
        self.problem = self.problem or self._shortfall(now, merged, prices)
        self._schedule_next_try(
            now, done=not self.problem and (not self.auction or self.satisfied(now, merged))
        )
        return good

    def _first_wanted(self, now: float, known: Series) -> float:
        if not (past := known.between(now - HISTORY, now + 1)):
            return now - HISTORY
        start = min(now, past[-1].end)
        if not self.auction:
            return start
        firm = (price for price in known.between(start, now + 2 * DAY) if not price.estimated)
        return min(first_gap(firm, start), self.auction.horizon(now) - 1)

    def _shortfall(self, now: float, known: Series, sent: list[Interval]) -> Reason | None:
        """What is missing that should be there by now."""
        if not self.auction:
            # A real-time price comes only once its minutes are over.
            behind = 30 * MINUTE if self.remote else 0
            fresh = any(price.start <= now < price.end + behind for price in sent)
            return None if fresh else Reason("prices.none_for_now")
        reach = first_gap(known.between(now, now + 2 * DAY), now)
        if reach >= self.auction.horizon(now):
            return None
        day = self.auction.day(reach)
        if any(self.auction.day(price.start) == day for price in sent):
            return Reason("prices.partial", day=str(day))
        late = reach < self.auction.horizon(now - GRACE)
        return Reason("prices.late", day=str(day)) if late else None

    def _schedule_next_try(self, now: float, *, done: bool) -> None:
        self.failures = 0 if done else self.failures + 1
        if not self.remote:
            self.next_try = now + MINUTE
        elif not done:
            delay = min(FIRST_RETRY * 2 ** min(self.failures - 1, 10), LAST_RETRY)
            self.next_try = now + delay * self.chance.uniform(1, 1.5)
        elif self.auction:
            self.next_try = now + MINUTE
        else:
            self.barred_until = (now // ROLLING + 1) * ROLLING + self.chance.uniform(20, 50)
        if isinstance(self.feed, RemoteSource) and self.feed.pause:
            self.barred_until = max(self.barred_until, now + self.feed.pause)
