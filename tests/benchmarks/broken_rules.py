"""Takes out each safety rule in turn, and sees that the stateful safety test then fails.

python -m tests.benchmarks.broken_rules [RULE ...]
"""

import logging
import sys
import traceback
from dataclasses import replace
from unittest.mock import patch

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from ems.control import safety
from ems.model.effects import Setpoint
from tests.control.test_safety import Safety

TRIES = 300
OF_REMOTE_STARTS = {"a_remote_start_waits_for_its_machine"}  # the simulated home has none
_way_out = safety.every_setpoint_has_a_way_out
BROKEN = {
    "the_power_cap_holds": lambda s, verdict, _: s.power.most_kw * (verdict.power == "on"),
    "only_a_cold_machine_is_cut": lambda s: True,
    "no_hold_that_may_not_end_well": lambda s: True,
    "every_setpoint_has_a_way_out": lambda *a, **k: replace(_way_out(*a, **k), fallback_kw=None),
    "a_stop_gives_the_power_back": lambda facts: None,
    "a_device_that_fails_is_left_safe": lambda name, *_: Setpoint(name, 0.0),
}


def without(name):
    if name in BROKEN:
        return patch.object(safety, name, BROKEN[name])
    return patch.object(safety, "RULES", [r for r in safety.RULES if r.__name__ != name])


def first_failure(tries=TRIES):
    """The number of random homes that were tried, and the check that failed in the last."""
    tried = []

    class Counted(Safety):
        def __init__(self):
            super().__init__()
            tried.append(self)

    search = settings(
        max_examples=tries,
        stateful_step_count=20,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    try:
        run_state_machine_as_test(seed(0)(Counted), settings=search)
    except AssertionError as error:
        return len(tried), str(error) or traceback.extract_tb(error.__traceback__)[-1].line
    return len(tried), None


def main(names):
    logging.disable()
    missed = most = 0
    rules = [rule.__name__ for rule in safety.RULES if rule.__name__ not in OF_REMOTE_STARTS]
    for name in names or [*rules, *BROKEN]:
        with without(name):
            tries, failure = first_failure()
        print(f"{name}: {failure or 'NOT CAUGHT'} (try {tries})", flush=True)
        missed, most = missed + (failure is None), max(most, tries * bool(failure))
    _, failure = first_failure(max(most, 1))
    print(f"with every rule: {failure or 'no failure'} in {most} tries")
    return 1 if missed or failure else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
