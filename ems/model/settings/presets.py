"""What `appliance = ...` fills in. Measured runs replace the lengths and energies."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    "dishwasher": {"kind": "cycle", "duration": "2h30m", "energy_kwh": 1.1, "power_kw": 2.0},
    "washer": {
        "kind": "cycle",
        "duration": "2h",
        "energy_kwh": 0.7,
        "power_kw": 2.0,
        "window": "8h",
    },
    "dryer": {
        "kind": "cycle",
        "duration": "2h",
        "energy_kwh": 1.8,
        "power_kw": 2.5,
        "window": "8h",
        "quiet": "22:00-07:00",  # a dryer should not run while people sleep
    },
    "car": {
        "kind": "flexible",
        "power_kw": 2.3,
        "energy_kwh": 12,
        "window": "48h",
        "rest": "on",  # so that plugging in shows as power, and charges whatever becomes of us
        "ready_by": "07:00",
    },
    "water-heater": {
        "kind": "flexible",
        "power_kw": 2.0,
        "duration": "3h",
        "routines": [{"after": "18:00", "by": "06:00"}, {"after": "06:00", "by": "18:00"}],
    },
    "sg-ready": {
        "kind": "flexible",
        "boost": True,
        "power_kw": 1.5,
        "duration": "2h",
        "window": "24h",
        "min_on": "30m",  # heat pumps ask for ten minutes in each state, and react slowly
        "min_off": "30m",
        "routines": [{"by": "18:00"}],
    },
    "pool-pump": {
        "kind": "flexible",
        "power_kw": 0.75,
        "duration": "4h",
        "min_on": "30m",
        "routines": [{"by": "20:00"}],
    },
    "dehumidifier": {
        "kind": "flexible",
        "power_kw": 0.3,
        "duration": "4h",
        "min_on": "30m",
        "routines": [{"by": "20:00"}],
    },
}
