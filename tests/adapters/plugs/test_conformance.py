"""Every driver against its simulated plug, as it comes and at its best, through Mosquitto."""

import pytest

from adapters.plugs.kinds import DRIVERS
from adapters.plugs.lease import LEASE
from ems.model.events import PlugPower, PlugState
from simulators.plugs import FIRMWARES
from tests.adapters.plugs.bench import open_bench

with_timers = pytest.mark.parametrize(
    ("kind", "case"),
    [(kind, case) for kind in ("tasmota", "shelly") for case in ("default", "best")]
    + [("zigbee2mqtt", "best")],
)
SETTLED = 25  # seconds after which a change is not put down to a timer that was just set
BELIEVED = 6  # and after which it is no longer expected to turn out a reboot


@pytest.fixture(params=["default", "best"])
def case(request):
    return request.param


@pytest.fixture(params=DRIVERS)
def kind(request):
    return request.param


@pytest.fixture
async def bench(broker, kind, case):
    async with open_bench(broker, FIRMWARES[kind], best_case=case == "best") as bench:
        assert set(bench.hub.states()) == {"off"}
        bench.hub.watts()
        yield bench
        for _, payload, retain in bench.ours.sent:
            assert not retain
            assert payload.lower() != "toggle"
            assert "Switch.Toggle" not in payload


async def test_every_command_is_confirmed_once_and_then_left_alone(bench):
    for on in (True, True, False):
        await bench.switch(on)
        assert bench.relay.on is on
    await bench.wait(600)
    assert bench.hub.states() == ["on", "on", "off"]
    assert bench.relay.flips == [True, False]
    assert bench.hub.problems() == []


async def test_power_is_in_watts_and_energy_in_kwh(bench):
    await bench.switch(True)
    await bench.do(bench.plug.set_load, 2000)
    await bench.wait(900)
    await bench.do(bench.plug.set_load, 1500)
    await bench.wait(60)
    last = bench.hub.take(PlugPower)[-1]
    assert last.watts == 1500
    assert last.total_kwh == pytest.approx(0.51, abs=0.02)


@pytest.mark.parametrize("kind", sorted(DRIVERS.keys() - {"esphome"}))
async def test_a_programme_is_seen_within_fifteen_seconds(bench):
    await bench.switch(True)
    await bench.wait(1)
    await bench.do(bench.plug.set_load, 60)
    await bench.wait(14)
    assert 60 in bench.hub.watts()


async def test_a_lost_command_is_sent_again(bench):
    bench.network.to_plug.fate = "lost"
    await bench.switch(True)
    bench.network.to_plug.recover()
    assert bench.hub.states() == []
    await bench.wait(3)
    assert bench.relay.on
    assert (bench.hub.states(), bench.hub.problems()) == (["on"], [])


@pytest.mark.parametrize("kind", sorted(DRIVERS.keys() - {"esphome"}))  # it never says it again
async def test_a_lost_echo_is_made_up_for(bench):
    bench.network.from_plug.fate = "lost"
    await bench.switch(True)
    bench.network.from_plug.recover()
    await bench.wait(3)
    assert (bench.hub.states(), bench.relay.flips) == (["on"], [True])


async def test_a_deaf_plug_is_reported_until_it_answers(bench):
    bench.network.to_plug.fate = "lost"
    await bench.switch(True)
    await bench.wait(20)
    [problem] = bench.hub.problems()
    assert "kitchen" in problem
    assert "does not answer" in problem
    bench.network.to_plug.recover()
    await bench.wait(20)
    assert (bench.hub.states(), bench.hub.problems()) == (["on"], [None])


@pytest.mark.parametrize("lane", ["to_plug", "from_plug"])
@pytest.mark.parametrize("twice", [False, True])
async def test_late_messages_never_pass_for_a_person(bench, lane, twice):
    lane = getattr(bench.network, lane)
    lane.fate = "late"
    for on in (True, False, True, False):
        await bench.switch(on)
    await bench.do(lane.recover, twice=twice)
    await bench.wait(5)
    assert set(bench.hub.states()) == {"off"}
    assert not bench.relay.on


async def test_doubled_messages_change_nothing(bench):
    bench.network.to_plug.fate = bench.network.from_plug.fate = "doubled"
    await bench.switch(True, revert=True)
    await bench.switch(False)
    await bench.wait(15)
    await bench.do(bench.plug.press)
    await bench.wait(BELIEVED)
    assert bench.hub.states() == ["on", "off", "on by hand"]
    assert bench.relay.flips == [True, False, True]


@pytest.mark.parametrize("on", [True, False])
async def test_a_press_is_reported_and_respected(bench, on):
    await bench.switch(not on)
    await bench.switch(on, revert=True)
    bench.hub.states()
    await bench.wait(SETTLED)
    await bench.do(bench.plug.press)
    await bench.wait(BELIEVED)
    assert bench.hub.states() == ["off by hand" if on else "on by hand"]
    await bench.wait(720)
    assert bench.relay.on is not on
    assert not bench.relay.timers
    assert bench.hub.states() == []


async def test_a_reboot_is_not_a_person(bench):
    await bench.switch(True)
    bench.hub.states()
    await bench.do(bench.plug.reboot)
    await bench.wait(30)
    assert bench.relay.on is not bench.plug.boots_off
    assert bench.hub.states() == ["on" if bench.relay.on else "off"]
    if bench.plug.kind == "zigbee2mqtt":  # its bridge does not notice a blip
        assert bench.hub.problems() == []
    else:
        offline, back = bench.hub.problems()
        assert ("offline" in offline, back) == (True, None)


async def test_a_plug_that_returns_gets_the_latest_wish(bench):
    await bench.do(bench.plug.disconnect)
    for on in (True, False, True):
        await bench.switch(on)
    await bench.wait(100)
    await bench.do(bench.plug.connect)
    if (bench.plug.kind, bench.plug.best_case) == ("zigbee2mqtt", False):
        await bench.wait(60)  # nothing says that it is back, so it gets the next retry
    assert (bench.relay.flips, bench.hub.states()) == ([True], ["on"])


async def test_a_hold_that_cannot_land_at_once_never_does(bench):
    await bench.switch(True)
    bench.hub.states()
    bench.network.to_plug.fate = "lost"
    await bench.switch(False, hold=True, revert=True)
    await bench.wait(61)
    assert bench.hub.states() == ["on"]
    bench.network.to_plug.recover()
    await bench.do(bench.plug.disconnect)
    await bench.do(bench.plug.connect)
    await bench.wait(300)
    assert bench.relay.flips == [True]


async def test_several_relays_are_told_apart(broker, kind, case):
    async with open_bench(broker, FIRMWARES[kind], relays=2, best_case=case == "best") as bench:
        bench.hub.states()
        await bench.switch(True, relay=1)
        await bench.do(bench.plug.set_load, 700, relay=1)
        await bench.do(bench.plug.press, 0)
        await bench.do(bench.plug.set_load, 40, relay=0)
        await bench.wait(60)
        assert bench.hub.take(PlugState) == [PlugState("1", True), PlugState("0", True, True)]
        assert {p.device: p.watts for p in bench.hub.take(PlugPower)} == {"0": 40, "1": 700}


@with_timers
@pytest.mark.parametrize("on", [True, False], ids=["heater", "held"])
async def test_the_plug_reverts_only_once_we_are_dead(bench, on):
    await bench.switch(not on)
    await bench.switch(on, revert=True, hold=not on)
    flips, _ = list(bench.relay.flips), bench.hub.states()
    await bench.wait(LEASE + 300)
    assert (bench.relay.flips, bench.hub.states()) == (flips, [])
    bench.ours.connected = False
    await bench.wait(LEASE)
    assert bench.relay.on is not on
    assert bench.hub.states() == ["off" if on else "on"]


@with_timers
@pytest.mark.parametrize("then", [True, False])
async def test_a_plain_command_stops_the_timer(bench, then):
    await bench.switch(True, revert=True)
    assert bench.relay.timers
    await bench.switch(then)
    assert not bench.relay.timers


@with_timers
async def test_a_timer_lost_in_a_reboot_is_set_again(bench):
    await bench.switch(False, revert=True)
    await bench.do(bench.plug.reboot)
    await bench.wait(BELIEVED)
    assert list(bench.relay.timers) == [True]


@with_timers
async def test_a_renewal_does_not_undo_a_press_that_we_missed(bench):
    await bench.switch(False, revert=True)
    await bench.wait(59)
    bench.network.from_plug.fate = "lost"
    await bench.do(bench.plug.press)
    bench.network.from_plug.recover()
    await bench.wait(720)
    assert (bench.relay.flips, bench.relay.timers) == ([True], {})
    assert bench.hub.states() == ["off", "on by hand"]


async def test_no_phantom_power_after_switching_off(bench):
    bench.plug.reports_zero = False
    await bench.switch(True)
    await bench.do(bench.plug.set_load, 2000)
    await bench.wait(60)
    assert bench.hub.watts()[-1] == 2000
    await bench.switch(False)
    await bench.do(bench.plug.set_load, 0)
    await bench.wait(60)
    await bench.switch(True)
    await bench.switch(True)
    assert 2000 not in bench.hub.watts()
