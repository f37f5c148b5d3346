"""Press Start and walk away, with the real daemon and simulated plugs."""

import pytest

from simulators.plugs import FIRMWARES, Shelly, Tasmota
from tests.adapters.plugs.live import open_home
from tests.support.broker import wait_until

HOUR = 3600
ALWAYS = 'hold = "always"'


def hold(home):
    home.pass_time(2 * HOUR, step=1800)  # a start is cut only after a calm spell
    home.press_start()
    assert home.relay.flips == [False]


@pytest.mark.parametrize("firmware", FIRMWARES.values())
def test_a_programme_is_held_released_and_seen_to_end(tmp_path, broker, firmware):
    with open_home(tmp_path, broker, firmware, ALWAYS) as home:
        hold(home)
        while not home.relay.on:
            home.pass_time(900)
        assert home.now.hour >= 21
        assert not home.relay.timers
        for watts, seconds in ((2000, 1200), (60, 3600), (1900, 600), (0, 7200)):
            home.do(home.plug.set_load, watts)
            home.do(home.plug.report)  # due within a minute of real time, which stands here
            home.pass_time(seconds, step=600)
        assert home.kinds() == ["accepted", "started", "completed"]
        assert home.relay.flips == [False, True]
        job = home.probe.device("it")["last_job"]
        assert job["energy_kwh"] == pytest.approx(home.relay.kwh, abs=0.05)


def test_the_button_of_a_held_plug_means_now(tmp_path, broker):
    with open_home(tmp_path, broker, Tasmota, ALWAYS) as home:
        hold(home)
        home.do(home.plug.press)
        home.pass_time(1800, step=300)
        assert home.kinds() == ["accepted", "started"]
        assert (home.relay.flips, home.relay.timers) == ([False, True], {})


def test_a_held_appliance_gets_its_power_back_when_the_daemon_dies(tmp_path, broker):
    with open_home(tmp_path, broker, Shelly, ALWAYS) as home:
        hold(home)
        home.daemon.kill()
        with home.live.lock:
            home.plug.advance(1800)
        assert home.relay.on
        home.daemon.start()
        home.pass_time(1800, step=300)
        assert home.relay.flips == [False, True]


def test_a_hold_goes_on_after_a_kill_and_ends_at_a_shutdown(tmp_path, broker):
    with open_home(tmp_path, broker, Tasmota, ALWAYS) as home:
        hold(home)
        home.daemon.kill()
        home.relay.timers.clear()
        home.daemon.start()
        home.pass_time(600, step=300)
        assert (home.relay.flips, list(home.relay.timers)) == ([False], [True])
        home.daemon.stop()
        wait_until(lambda: home.relay.on)


def test_a_heater_switched_off_by_hand_stays_off_and_is_reported(tmp_path, broker):
    with open_home(tmp_path, broker, Shelly, "routines = []", "water-heater") as home:
        home.do(home.plug.set_load, 2000)
        home.probe.send("request", {"device": "it"})
        home.probe.send("run", {"device": "it"})
        home.pass_time(600, step=300)
        assert (home.relay.on, list(home.relay.timers)) == (True, [False])
        home.do(home.plug.press)
        home.pass_time(HOUR, step=900)
        assert not home.relay.on
        assert "off at the plug" in home.probe.events("warning")[-1]["reason"]
