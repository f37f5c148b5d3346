"""The commands that simulate, run as a user would run them."""

import json
import os
import subprocess
import sys

import pytest

from tests.support.daemon import Daemon


def ems(*arguments, status=0, **options):
    command = [sys.executable, "-m", "ems", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert (result.returncode, "Traceback" in result.stderr) == (status, False), result.stderr
    return result


def test_replay_compares_five_policies_the_same_way_each_time(tmp_path):
    result = ems("replay", "--days", 21, "--json", "--plot", tmp_path / "plot.png")
    costs = {row["policy"]: row["cost"] for row in json.loads(result.stdout)["policies"]}
    assert costs["prescient"] <= costs["model-q"] < costs["q-learning"] < costs["at-once"]
    assert costs["prescient"] <= costs["cheapest-window"]
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert "100%" in result.stderr
    again = ems("replay", "--days", 21, "--json", "--policy", "model-q")
    assert json.loads(again.stdout)["policies"][0]["cost"] == costs["model-q"]


@pytest.mark.parametrize("usage", ["refit-house03", "norway_ev-ado1-3"])
def test_replay_takes_real_prices_and_recorded_use(shared, usage):
    files = (
        "--prices",
        shared / "data/prices/de-lu-2024.csv",
        "--usage",
        shared / f"data/usage/{usage}.csv",
    )
    table = ems(
        "replay", *files, "--days", 45, "--policy", "at-once", "--policy", "prescient"
    ).stdout
    at_once, prescient = (float(line.split()[1]) for line in table.splitlines()[-2:])
    assert 0 < prescient < at_once


def test_estimate_is_honest_about_a_flat_tariff(tmp_path):
    rows = (f"2025-03-{day:02}T{hour:02}:00Z,0.3\n" for day in range(1, 20) for hour in range(24))
    (tmp_path / "flat.csv").write_text("start,price\n" + "".join(rows))
    (tmp_path / "ems.toml").write_text(ems("simulate", "--print-config").stdout)
    report = json.loads(ems("estimate", "flat.csv", "--json", cwd=tmp_path).stdout)
    assert [device["saving"] for device in report["devices"].values()] == [0] * 5
    text = ems("estimate", "flat.csv", cwd=tmp_path).stdout
    assert "less than a plug costs" in text
    assert "only 18 days" in text


def test_simulate_drives_a_daemon_to_the_same_jobs_as_it_asked_for(tmp_path, broker):
    settings = ems("simulate", "--broker", broker.url, "--speed", 0, "--print-config").stdout
    with Daemon(tmp_path, broker, settings) as daemon:
        daemon.probe.plugs = False
        ems("simulate", "--broker", broker.url, "--speed", 0, "--days", 3)
        assert len(daemon.probe.events("completed")) >= 4
        assert daemon.probe.events("rejected") == daemon.probe.events("warning") == []


@pytest.mark.parametrize("broker_name", ["Mosquitto", "The embedded broker"])
def test_the_demo_runs_on_either_broker(tmp_path, broker_name):
    hide = "import shutil; shutil.which = lambda *_, **__: None\n" * ("embedded" in broker_name)
    (tmp_path / "sitecustomize.py").write_text(hide)
    result = ems("demo", "--days", 2, "--port", 0, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert result.stderr.startswith(broker_name)
    (total,) = [line.split() for line in result.stdout.splitlines() if "in all" in line]
    assert float(total[-2]) > 0
    assert "Questions asked about a cheaper start: " in result.stdout


def test_paper_prints_a_line_for_each_gamma_of_any_instance(tmp_path):
    instance = {"prices": [1, 3], "price_chain": [[0.5, 0.5]] * 2, "window": 1, "idle_window": 0}
    instance |= {
        "alpha": 0.98,
        "energy": 2,
        "p_request": [0.5],
        "p_cancel": [0, 0.1, 1],
        "u_self": [2],
    }
    instance |= {"u_request": [[0.2, 0, 0.2]], "u_cancel": [[0, 3, 3]]}
    (tmp_path / "i.json").write_text(json.dumps(instance))
    flags = (
        "--instance",
        tmp_path / "i.json",
        "--gamma",
        0,
        "--gamma",
        5,
        "--plot",
        tmp_path / "p.svg",
    )
    lines = [
        json.loads(line)
        for line in ems("paper", *flags, "--runs", 20, "--json").stdout.splitlines()
    ]
    assert [list(line) for line in lines] == [["gamma", "v_base", "v_opt", "rdrp", "ri"]] * 2
    assert (lines[0]["rdrp"], list(lines[0]["ri"])) == (1, ["q-learning", "model-q"])
    assert (tmp_path / "p.svg").exists()


def test_cycles_prints_each_run(tmp_path):
    watts = [0] * 10 + [2000] * 30 + [1] * 60 + [1000] * 30
    rows = "".join(f"{60 * n};{value},0\n" for n, value in enumerate(watts))
    (tmp_path / "t.csv").write_text("Seconds;Watts\n" + rows, "utf-16")
    printed = ems("cycles", tmp_path / "t.csv", "--appliance", "washer").stdout
    assert printed == "start,end,kwh\n600,2400,1.000\n6000,7740,0.483\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "--config", "nowhere.toml"], "ems init"),
        (["replay", "--policy", "modelq"], "did you mean 'model-q'"),
        (["paper", "--gamma", "nan"], "from 0 up"),
        (["cycles", "x.csv", "--appliance", "washr"], "did you mean 'washer'"),
    ],
)
def test_bad_usage_exits_with_2(arguments, cause):
    assert cause in ems(*arguments, status=2).stderr


def test_a_population_answers_questions_unless_it_is_silent():
    flags = ("replay", "--population", "--days", 12, "--homes", 2, "--json")
    answering, silent = (json.loads(ems(*flags, *more).stdout) for more in ((), ("--silent",)))
    assert answering["population"]["questions_a_home"] > 0
    assert silent["population"]["score"] < answering["population"]["score"] < 1
