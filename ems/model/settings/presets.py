"""What `appliance = ...` fills in. Measured runs replace the lengths and energies."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    "dishwasher": {"kind": "cycle", "duration": "2h30m", "energy_kwh": 1.1},
    "washer": {"kind": "cycle", "duration": "2h", "energy_kwh": 0.7, "window": "8h"},
    "dryer": {
        "kind": "cycle",
        "duration": "2h",
        "energy_kwh": 1.8,
        "window": "8h",
        "quiet": "22:00-07:00",  # a dryer should not run while people sleep
    },
    "car": {
        "kind": "flexible",
        "power_kw": 2.3,
        "energy_kwh": 12,
        "window": "48h",
        "ready_by": "07:00",
    },
    "water-heater": {"kind": "flexible", "power_kw": 2.0, "duration": "3h", "window": "24h"},
    "pool-pump": {
        "kind": "flexible",
        "power_kw": 0.75,
        "duration": "4h",
        "window": "24h",
        "min_on": "30m",
    },
    "dehumidifier": {
        "kind": "flexible",
        "power_kw": 0.3,
        "duration": "4h",
        "window": "24h",
        "min_on": "30m",
    },
}
