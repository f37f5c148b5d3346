"""Solves a list of problems with EMHASS. It runs in EMHASS's own environment, for `replan.py`.

A problem is a line of JSON on the standard input, and so is its answer on the standard output.
Each gets a process of its own, forked once EMHASS is imported.
"""

import json
import os
import resource
import sys
from pathlib import Path

import emhass.optimization

sys.path.insert(0, str(Path(__file__).parents[3] / "shared/peers"))


def with_battery(battery):
    """EMHASS with this battery, which is to end the day as full as `ems` has left its own."""
    one_way = battery["efficiency"] ** 0.5
    keys = {
        "set_use_battery": True,
        "battery_nominal_energy_capacity": 1000 * battery["capacity_kwh"],
        "battery_charge_power_max": 1000 * battery["power_kw"],
        "battery_discharge_power_max": 1000 * battery["power_kw"],
        "battery_charge_efficiency": one_way,
        "battery_discharge_efficiency": one_way,
        "battery_minimum_state_of_charge": battery["reserve_percent"] / 100,
        "battery_maximum_state_of_charge": 1.0,
        "weight_battery_discharge": battery["wear"],
    }
    first, last = battery["reserve_percent"] / 100, battery["last_percent"] / 100

    class WithBattery(emhass.optimization.Optimization):
        def __init__(self, config, *others):
            config.update(keys)
            super().__init__(config, *others)

        def perform_dayahead_forecast_optim(self, prices, *loads):
            plan = super().perform_dayahead_forecast_optim(prices, *loads, first, last)
            watts = plan["P_grid"].clip(lower=0) @ prices["unit_load_cost"]
            WithBattery.cost = (watts + battery["wear"] * plan["P_batt"].clip(lower=0).sum()) / 4000
            WithBattery.last_percent = 100 * plan["SOC_opt"].iloc[-1]
            return plan

    return WithBattery


def solve(problem):
    import emhass_bench

    if seconds := problem["cpu_limit"]:
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))  # then it is killed
    if battery := problem["battery"]:
        emhass.optimization.Optimization = peer = with_battery(battery)
    sys.argv[1:] = map(str, problem["arguments"])
    emhass_bench.main()
    if battery:
        print(json.dumps({"cost": peer.cost, "last_percent": peer.last_percent}))
    sys.stdout.flush()


if __name__ == "__main__":
    for line in sys.stdin:
        if not os.fork():
            solve(json.loads(line))
            os._exit(0)
        if os.wait()[1]:
            print(json.dumps({"warm": {"valid": False}}), flush=True)
