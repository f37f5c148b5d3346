"""Lives through the days, with every rule checked after each step."""

import logging
from collections import Counter
from datetime import datetime

from ems.model.time import DAY, HOUR, MINUTE, local
from tests.support.home import BERLIN
from tests.together import books
from tests.together.family import Family
from tests.together.home import WholeHome
from tests.together.rules import Rules


class Trial:
    def __init__(self, folder, first, days, seed, mishaps, *, punctual=True):
        start = datetime.fromisoformat(first).replace(tzinfo=BERLIN).timestamp()
        self.home = WholeHome(folder / "ems.db", start, days, seed, punctual)
        self.family = Family(self.home, days, seed, mishaps)
        self.rules = Rules(self.home, self.family)
        # One more day ends what is open, and the next tells what that has cost.
        self._end, self._peaks = start + (days + 2) * DAY, {}

    def live(self, until=None):
        home, family, until = self.home, self.family, until or self._end
        logging.getLogger("ems").addHandler(self.rules)
        try:
            while home.now < until or home.engine is None:
                home.step(min(family.next_at, until) if home.engine else family.next_at)
                family.act()
                home.report()
                self.rules.check()
                if home.engine and _ends_a_day(home.now):
                    self._note_peak()
        finally:
            logging.getLogger("ems").removeHandler(self.rules)
        return self

    def figures(self):
        self._note_peak()
        return books.figures(self.home, self._peaks)

    @property
    def share_of_no_job(self):
        kwh = Counter()
        for step in self.home.lived:
            for name, kw in step.kw.items():
                kwh[name in step.no_jobs] += kw * step.hours
        return kwh[True] / kwh.total()

    @property
    def warnings(self):
        return Counter(notice.why.code for notice in self.home.notices if notice.type == "warning")

    def _note_peak(self):
        charge = self.home.engine.controller.overview().peak.charge
        self._peaks[local(self.home.now, BERLIN).strftime("%Y-%m")] = charge


def _ends_a_day(now):
    return now % HOUR == 55 * MINUTE and local(now, BERLIN).hour >= 21
