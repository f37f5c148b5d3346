"""A year of a real solar home with a simulated battery, through the controller with no broker.

    python -m tests.benchmarks.battery [ROW ...] [--days N]

The homes, the battery, the order of messages and the scoring are the referee's (../shared/referee).
`--limit` also solves for perfect foresight, to give our share and that of the referee's simple
planner. All of it needs scipy.
"""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np

from ems.control.controller import Controller
from ems.model.battery import BatteryLevel, BatteryMode, BatteryPower
from ems.model.events import GridPower, Signal, SolarPower, Stop, Tick
from ems.model.series import PRICE, Interval
from ems.model.settings import Settings

SHARED = Path(__file__).parents[3] / "shared"
sys.path.insert(0, str(SHARED / "referee"))

import battery_limits as referee  # noqa: E402

KONSTANZ, SYDNEY = referee.KONSTANZ[0], referee.SYDNEY[0]
ALL = referee.MODES
ROWS = {str(number): pairing for number, pairing in enumerate(referee.PAIRINGS, 1)} | {
    # The planner was tuned on these.
    "dk": referee.Pairing("Konstanz", KONSTANZ, "dk1-2024", "Europe/Copenhagen", 0.18, 0.07),
    "dk-dark": referee.Pairing("Sydney", SYDNEY, "dk1-2024", "Europe/Copenhagen", 0.15, 0.0, 0),
    "at-dark": referee.Pairing("Konstanz", KONSTANZ, "at15-2025", "Europe/Vienna", 0.15, 0.0, 0),
    "nl": referee.Pairing(
        "Konstanz", KONSTANZ, "nl-2025", "Europe/Amsterdam", 0.17, None, 0.8, modes=ALL
    ),
    "vic": referee.Pairing(
        "Sydney", SYDNEY, "au-vic-rt-2024", "Australia/Melbourne", 0.15, None, 4, None, ALL
    ),
    "texas": referee.Pairing(
        "Konstanz", KONSTANZ, "us-ercot-houston-rt-2025", "US/Central", 0.06, None, 0, None, ALL
    ),
    # Further checks.
    "fi": referee.Pairing("Konstanz", KONSTANZ, "fi-2024", "Europe/Helsinki", 0.1, None, modes=ALL),
    "uk": referee.Pairing("Konstanz", KONSTANZ, "uk-agile-2023", "Europe/London", 0.0, 0.0, 0, 16),
    "se": referee.Pairing("Konstanz", KONSTANZ, "se3-2025", "Europe/Stockholm", 0.09, 0.04, 0.5),
}


def settings_for(pairing, battery):
    export = {"market_percent": 100} if pairing.export is None else pairing.export
    return Settings.model_validate(
        {
            "home": {"timezone": pairing.zone, "clock": "external"},
            "meter": {"topic": "grid"},
            "solar": {"topic": "solar"},
            "tariff": {"grid_fee": pairing.fee, "export": export},
            "battery": {
                "capacity_kwh": battery.kwh,
                "power_kw": battery.kw,
                "efficiency": battery.efficiency**2,
                "reserve_percent": 100 * battery.reserve,
                "wear": battery.wear,
                "modes": pairing.modes,
                "control": {"kind": "mqtt", "command_topic": "mode"},
                "level": {"topic": "level"},
                "power": {"topic": "power"},
            },
        }
    )


def live(year, battery):
    """Each slot's mode, and what the controller says of the year."""
    controller = Controller(settings_for(year.pairing, battery), shows=False)
    modes, spot = year.pairing.modes, (year.buy - year.pairing.fee).tolist()
    wish, chosen = battery.wish(year.net, modes), np.zeros(len(spot), int)
    stored, sent, mode, said = 0.0, 0, 0, {"commands": 0, "warnings": 0}
    for slot in range(len(spot)):
        if (known := year.published(slot)) > sent:
            starts = ((k, float(year.start) + 900 * k) for k in range(sent, known))
            rows = tuple(Interval(start, start + 900, spot[k]) for k, start in starts)
            controller.handle(Signal(PRICE, rows))
            sent = known
        for _ in range(2):
            for effect in controller.handle(Tick(float(year.start) + 900 * slot)):
                if isinstance(effect, BatteryMode):
                    mode = modes.index(effect.mode)
                    said["commands"] += 1
                else:
                    said["warnings"] += 1
            flow, after = map(float, battery.step(stored, wish[mode, slot]))
            controller.handle(BatteryLevel(100 * (battery.reserve + stored / battery.kwh)))
            controller.handle(BatteryPower(4 * flow))
            controller.handle(SolarPower(4 * float(year.pv[slot])))
            controller.handle(GridPower(4 * float(year.net[slot] + flow)))
        stored, chosen[slot] = after, mode
        controller.drop_changes()
    controller.handle(Stop())
    return chosen, said | {"booked": controller.overview().battery.saved}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", default=list("1234"), help=", ".join(ROWS))
    parser.add_argument("--days", type=int)
    parser.add_argument("--limit", action="store_true")
    options = parser.parse_args()
    for row in options.rows:
        year, battery = referee.Year(SHARED / "data", ROWS[row], options.days), referee.Battery()
        began = time.process_time()
        chosen, figures = live(year, battery)
        figures["cpu_s"] = time.process_time() - began
        alone = referee.play(year, battery, 0 * chosen)
        figures["gain"] = alone - referee.play(year, battery, chosen)
        figures["changes_a_day"] = np.mean(np.diff(chosen) != 0) * referee.DAY
        if options.limit:
            gap = alone - referee.perfect_foresight(year, battery)
            simple = referee.play(year, battery, referee.receding_horizon(year, battery))
            figures |= {"share": figures["gain"] / gap, "simple_share": (alone - simple) / gap}
        print(json.dumps({"row": row} | {k: round(v, 3) for k, v in figures.items()}), flush=True)


if __name__ == "__main__":
    main()
