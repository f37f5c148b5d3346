"""Takes out each safety rule in turn, and sees that the stateful safety test then fails.

Each rule has a short run of that test's own steps, which passes with the rule in place.
"""

from dataclasses import replace

import pytest

from ems.control import safety
from ems.model.effects import Setpoint
from tests.control.test_safety import Safety


def ask(name, when="deadline", time=None, kwh=4, press_start=False):
    return "request", name, when, time, kwh, press_start


# The rule: the planner, the steps, and the words of the check that is to fail.
RUNS = {
    "a_started_cycle_is_never_cut": ("fickle", [ask("dryer"), ("wait", 20)], "no power"),
    "a_persons_switch_stands": ("eager", [("press", "tank"), ("wait", 20)], "was undone"),
    "a_temperature_stays_within_its_bounds": ("lazy", [("wait", 180)], "goes cold"),
    "run_now_wins": ("lazy", [ask("car"), ("override", "run", "car")], "not obeyed"),
    "a_device_that_is_kept_off_stays_off": ("lazy", [("keep_off", "washer", True)], "kept off"),
    "quiet_hours_hold": (
        "eager",
        [("wait", 90), ask("dryer", time="+90m"), ("wait", 45)],
        "quiet hours",
    ),
    "a_pause_ends_all_waiting": ("lazy", [ask("car"), ("pause", True)], "waits in a pause"),
    "no_job_starts_before_its_earliest": ("eager", [ask("car", "earliest", "+60m")], "earliest"),
    "minimum_times_hold": ("fickle", [ask("car"), ("wait", 20)], "minimum time"),
    "a_cars_minimum_is_charged_at_once": ("lazy", [ask("car"), ("wait", 45)], "minimum waits"),
    "a_job_starts_by_its_latest_start": (
        "lazy",
        [ask("washer", time="+60m"), ("wait", 45)],
        "late without a cause",
    ),
    "a_job_does_not_finish_before_its_window": (
        "eager",
        [ask("car", "target", "+225m", kwh=2), ("wait", 180)],
        "before its window",
    ),
    "the_power_cap_holds": (
        "eager",
        [ask("car"), ("loads_change", 4.0, 4.0, True)],
        "fuse would blow",
    ),
    "only_a_cold_machine_is_cut": (
        "lazy",
        [("storage", True), ask("washer", press_start=True), ("restart", False, 5)],
        "warm wash",
    ),
    "no_hold_that_may_not_end_well": ("lazy", [("storage", True), ask("washer")], "be stored"),
    "every_setpoint_has_a_way_out": ("eager", [ask("car")], "no way out"),
    "a_stop_gives_the_power_back": ("lazy", [ask("washer"), ("restart", True, 0)], "without power"),
    "a_device_that_fails_is_left_safe": ("lazy", [("raise_for_a_while", "tank")], "without power"),
}
_way_out = safety.every_setpoint_has_a_way_out
BROKEN = {
    "the_power_cap_holds": lambda s, verdict, _: s.power.most_kw * (verdict.power == "on"),
    "only_a_cold_machine_is_cut": lambda s: True,
    "no_hold_that_may_not_end_well": lambda s: True,
    "every_setpoint_has_a_way_out": lambda *a, **k: replace(_way_out(*a, **k), fallback_kw=None),
    "a_stop_gives_the_power_back": lambda facts: None,
    "a_device_that_fails_is_left_safe": lambda name, *_: Setpoint(name, 0.0),
}


def play(rule):
    planner, steps, _ = RUNS[rule]
    machine = Safety()
    cap, minimum_kwh = 7 if "cap" in rule else None, 1 if "cars_minimum" in rule else 0
    machine.begin("model-q", cap, planner, minimum_kwh, asked=[])
    for step, *arguments in steps:
        getattr(machine, step)(*arguments)


@pytest.mark.parametrize("rule", RUNS)
def test_the_safety_test_fails_without_it(rule, monkeypatch):
    play(rule)
    if rule in BROKEN:
        monkeypatch.setattr(safety, rule, BROKEN[rule])
    else:
        monkeypatch.setattr(safety, "RULES", [r for r in safety.RULES if r.__name__ != rule])
    with pytest.raises(AssertionError, match=RUNS[rule][2]):
        play(rule)


def test_no_rule_is_left_out():
    """The simulated home has no remote start, whose rules have tests of their own."""
    left_out = {rule.__name__ for rule in safety.RULES} - RUNS.keys()
    assert left_out == {"a_remote_start_waits_for_its_machine"}
