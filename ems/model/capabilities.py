"""What a device's driver can do, over whatever transport."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class PowerRange:
    """The setpoints above zero that a device accepts. For a relay, both are its rated power."""

    least_kw: float
    most_kw: float
    step_kw: float = 0.0  # between them; a wallbox moves by whole amperes
    safe_kw: float | None = None  # what its owner allows while nobody watches

    def step_below(self, kw: float) -> float:
        """The highest setpoint that is not above `kw`, but never less than the least."""
        if kw >= self.most_kw - 1e-6 or not self.step_kw:
            return self.most_kw
        steps = math.floor(max(kw - self.least_kw, 0) / self.step_kw + 1e-6)
        return round(self.least_kw + steps * self.step_kw, 6)

    def unwatched_kw(self, cap_kw: float | None) -> float:
        """What it may draw while nobody watches the fuse."""
        if cap_kw is None:
            return self.safe_kw or self.most_kw
        return self.step_below(min(self.safe_kw or self.least_kw, cap_kw))


@dataclass(frozen=True, slots=True, kw_only=True)
class Capabilities:
    switch: bool = True  # its power can be cut
    reports_state: bool = True  # otherwise a command is all that we know of the relay
    meter: bool = False  # it may report power
    car_present: bool = False  # it knows whether a car is plugged in
    start_button: bool = False  # its programme is started by a command, and never cut
    current_limit: PowerRange | None = None
