"""How fast a tank or a room warms and cools. For a cooler, "heat" is degrees below zero."""

from dataclasses import dataclass, field

import numpy as np

from ems.learning.arrays import Floats
from ems.model.time import DAY, HOUR

_PACE = 0.1  # of forgetting, for each hour observed
_GAIN_KNOWN_AFTER = 3  # hours of heating


@dataclass
class ThermalRates:
    """In degrees an hour."""

    gain: float | None = None  # that power adds
    gain_hours: float = 0.0
    loss: list[float] = field(default_factory=lambda: [0.0] * 24)  # by hour of day, draws included
    loss_hours: list[float] = field(default_factory=lambda: [0.0] * 24)

    @property
    def known(self) -> bool:
        return self.gain is not None and self.gain > 0 and any(self.loss_hours)

    def observe(self, wall: float, hours: float, rise: float, on: bool) -> None:
        """The heat rose by `rise` over so many hours from `wall`, with or without power.

        The model is rise / hours = gain while on − loss. Each is a mean that slowly forgets.
        """
        hour = int(wall % DAY // HOUR)
        if on:
            self.gain_hours += hours
            share = max(hours / self.gain_hours, min(_PACE * hours, 1))
            seen = rise / hours + float(self.losses(np.array([wall]))[0])
            self.gain = (self.gain or 0.0) + share * (seen - (self.gain or 0.0))
        if not on or self.gain_hours > _GAIN_KNOWN_AFTER:  # until then, heating hides the loss
            self.loss_hours[hour] += hours
            share = max(hours / self.loss_hours[hour], min(_PACE * hours, 1))
            seen = ((self.gain or 0.0) if on else 0.0) - rise / hours
            self.loss[hour] += share * (seen - self.loss[hour])

    def losses(self, wall: Floats) -> Floats:
        """The expected loss at these times. An hour that was never seen is like the others."""
        seen = np.array(self.loss_hours) > 0
        loss = np.array(self.loss)
        by_hour: Floats = np.where(seen, loss, loss[seen].mean() if seen.any() else 0.0)
        return by_hour[(wall % DAY // HOUR).astype(np.int64)]
