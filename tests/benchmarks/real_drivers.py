"""The referee's real drivers, played straight into the controller. It needs ../shared.

python -m tests.benchmarks.real_drivers [--market de-lu-2024] [--ready-by 07:00]
"""

import argparse
import json
from unittest.mock import patch

from ems.control.controller import Controller
from ems.model.events import CarConnected, PlugPower
from ems.model.settings import Settings
from tests.benchmarks.scenarios import DirectRig


class CarRig(DirectRig):
    """With a plug that measures power, and may know whether the car is there."""

    def __init__(self, command, home, devices, tables):
        super().__init__(command, home, {})
        plug = {"kind": "mqtt", "command_topic": "car"} | tables["devices.car.plug"]
        car = devices["car"] | {"plug": plug}
        settings = {"home": home | {"clock": "external"}, "devices": {"car": car}}
        self._controller = Controller(Settings.model_validate(settings), shows=False)
        self.relay = {"car": False}

    def send(self, topic, body, retain=False):
        if topic == "plug/car/power":
            self._handle(PlugPower("car", float(body)))
        elif topic == "plug/car/connected":
            self._handle(CarConnected("car", body == b"ON"))
        else:
            super().send(topic, body)


def main():
    import drivers

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--market", default="de-lu-2024")
    parser.add_argument("--ready-by", default="learned", help="or a time, with a plain plug")
    options = parser.parse_args()
    results = []
    for name, kw in drivers.DRIVERS.items():
        usage = str(drivers.DATA / f"usage/norway_ev-{name}.csv")
        with patch.object(drivers, "Rig", CarRig):
            result = drivers.judge(
                drivers.world_of(usage, kw, options.market), "", options.ready_by
            )
        print(json.dumps({"driver": name} | result), flush=True)
        results.append(result)
    total = {key: sum(result[key] for result in results) for key in results[0]}
    pooled = {
        "score": total["gain"] / total["limit"],
        "worst_score": min(result["score"] for result in results),
        "stays_left_short": total["stays_left_short"] / total["stays"],
    }
    print(json.dumps({key: round(value, 3) for key, value in pooled.items()}))


if __name__ == "__main__":
    main()
