import subprocess
import sys
from contextlib import contextmanager

import pytest

from ems.cli.resume_test import progress, resume_test
from ems.model.errors import InputError
from simulators.plugs import Shelly
from tests.adapters.plugs.live import ems, open_home

PLUG = 'plug = { kind = "shelly", topic = "kitchen" }'


@contextmanager
def guided(home):
    """The command, once it has told the user what to do."""
    arguments = [sys.executable, "-m", "ems", "resume-test", "it", "--minutes", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(arguments, cwd=home.daemon.folder, **pipes) as command:
        try:
            assert any("does not prove a night's hold" in line for line in command.stderr)
            yield command
        finally:
            command.kill()


@pytest.mark.parametrize("resumes", [True, False])
def test_only_a_machine_that_carries_on_may_be_held(tmp_path, broker, resumes):
    with open_home(tmp_path, broker, Shelly) as home, guided(home) as command:
        home.press_start()
        assert not home.relay.on
        home.do(home.plug.set_load, 2000 if resumes else 1)
        home.pass_time(900, step=30)
        assert command.wait(30) == (0 if resumes else 1)
        assert command.stdout.read().startswith("it: passed" if resumes else "it: failed")
        assert home.probe.device("it")["holding"] == ("on" if resumes else "failed")
        assert home.relay.flips == [False, True]


def test_the_guide_tells_of_the_cut_and_not_of_other_commands():
    assert "power is cut" in progress({"type": "accepted", "reason": "Started by hand."})
    assert "power is back" in progress({"type": "started", "reason": "No other time is better."})
    assert progress({"type": "warning", "reason": "It is offline."}) == "It is offline."
    assert progress({"type": "rejected", "reason": "'it' has no open job"}) is None
    assert progress({"type": "accepted"}) is None
    assert progress({"type": "warning", "id": "it-1", "reason": "It did not carry on."}) is None


def test_it_does_not_wait_for_a_daemon_that_has_gone(tmp_path, broker):
    with open_home(tmp_path, broker, Shelly) as home, guided(home) as command:
        home.daemon.kill()
        assert command.wait(30) == 1
        assert "the daemon has stopped" in command.stderr.read()
        again = ems(tmp_path, "resume-test", "it")
        assert (again.returncode, "ems run" in again.stderr) == (1, True)


@pytest.mark.parametrize(
    ("device", "name", "minutes", "cause"),
    [
        (f'appliance = "washer"\n{PLUG}', "wsher", 1, "did you mean 'washer'"),
        (f'appliance = "washer"\n{PLUG}', "washer", float("nan"), "--minutes"),
        (f'appliance = "washer"\n{PLUG}\nhold = "never"', "washer", 1, "never held"),
        (f'appliance = "car"\n{PLUG}', "washer", 1, "needs no test"),
        ('appliance = "washer"\nplug = {kind = "mqtt", command_topic = "a"}', "washer", 1, "power"),
    ],
)
def test_what_cannot_be_tested_is_refused(tmp_path, device, name, minutes, cause):
    config = tmp_path / "ems.toml"
    config.write_text(f'[home]\ntimezone = "UTC"\n[devices.washer]\n{device}')
    with pytest.raises(InputError, match=cause):
        resume_test(name, minutes, config)
