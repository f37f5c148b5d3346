"""What a simulated household really minds. The manager only ever sees stars."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.arrays import Floats, wall_clock
from ems.model.time import DAY, HOUR


@dataclass(frozen=True, slots=True, kw_only=True)
class Taste:
    patience: float = 0.0  # hours of delay that cost nothing
    per_hour: float = 0.005  # for each hour beyond that
    noisy: tuple[float, float] = (0, 0)  # hours of the day in which it should not run
    noise: float = 0.0
    busy: tuple[float, float] = (0, 0)  # hours of the day in which it should not finish
    in_the_way: float = 0.0
    unasked: float = 0.0  # for a job that nobody requested

    def of(
        self, starts: Floats, length: float, late: Floats, urgent: bool, zone: ZoneInfo
    ) -> Floats:
        """From 0 to 1, for runs from these starts that finish so many seconds late."""
        hours = np.maximum(late, 0) / HOUR
        felt = self.per_hour * np.maximum(hours - self.patience, 0) + urgent * hours / 2
        if self.noise:
            moments = wall_clock(starts, zone)[:, None] + length * np.linspace(0.1, 0.9, 5)
            since = (moments % DAY / HOUR - self.noisy[0]) % 24
            felt += (
                self.noise * (since < (self.noisy[1] - self.noisy[0]) % 24).mean(1) * (hours > 0)
            )
        if self.in_the_way:
            since = ((wall_clock(starts, zone) + length) % DAY / HOUR - self.busy[0]) % 24
            felt += self.in_the_way * (since < (self.busy[1] - self.busy[0]) % 24) * (hours > 0)
        return np.minimum(felt, 1.0)


EASYGOING = Taste()
TASTES = {
    "washer": Taste(per_hour=0.01, noisy=(21.5, 6.5), noise=0.7),  # it stands next to a bedroom
    "dryer": Taste(patience=3, per_hour=0.12),  # damp laundry should not lie for long
}
