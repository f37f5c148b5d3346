"""Generated day-ahead prices: two daily peaks, a solar dip in summer, and windy spells."""

from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.arrays import Floats, is_weekend, wall_clock
from ems.model.series import Interval
from ems.model.time import DAY, HOUR


def generate_prices(start: float, end: float, zone: ZoneInfo, seed: int) -> list[Interval]:
    rng = np.random.default_rng([seed, 1])
    starts = np.arange(start // HOUR * HOUR, end, HOUR)
    days = np.array_split(starts, -(-len(starts) // 24))
    wall = np.concatenate([wall_clock(day, zone) for day in days])
    hour = wall % DAY / HOUR + 0.5
    summer = (1 - np.cos(2 * np.pi * (starts / DAY + 10) / 365.25)) / 2

    def peak(at: float, width: float) -> Floats:
        return np.exp(-(((hour - at) / width) ** 2))

    def weather(lasts: int) -> Floats:
        """Unit noise that changes over about so many hours."""
        kernel = np.hanning(2 * lasts)
        noise = rng.normal(size=len(starts) + len(kernel) - 1)
        return np.convolve(noise, kernel / np.linalg.norm(kernel), "valid")

    demand = 0.05 * peak(8, 2) + 0.09 * peak(19, 2.5) - 0.035 * peak(3.5, 2.5)
    sun = (0.03 + 0.1 * summer) * peak(13, 3) * np.clip(1 + 0.5 * weather(16), 0, 2)
    price = 0.11 + demand * np.where(is_weekend(wall), 0.6, 1) * np.exp(0.3 * weather(24)) - sun
    price += 0.025 * weather(30) + 0.006 * weather(2)
    return [
        Interval(at, at + HOUR, value)
        for at, value in zip(starts.tolist(), price.round(5).tolist(), strict=True)
    ]
