"""What a device's driver can do, over whatever transport."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class PowerRange:
    """The setpoints above zero that a device accepts. For a relay, both are its rated power."""

    least_kw: float
    most_kw: float
    step_kw: float = 0.0  # between them; a wallbox moves by whole amperes
    safe_kw: float | None = None  # what its owner allows while nobody watches


@dataclass(frozen=True, slots=True, kw_only=True)
class Capabilities:
    switch: bool = True  # its power can be cut
    reports_state: bool = True  # otherwise a command is all that we know of the relay
    meter: bool = False  # it may report power
    own_timer: bool = False  # it may keep to a setpoint's `fallback_kw` by itself
    car_present: bool = False  # it knows whether a car is plugged in
    start_button: bool = False  # its programme is started by a command, and never cut
    current_limit: PowerRange | None = None
