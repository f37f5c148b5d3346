"""A charge from plug-in to unplug. Whatever ems sends is held to OCPP's schemas on the way."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.ocpp.frames import write_time
from ems.model.events import CarConnected, CarLevel, PlugPower
from simulators.wallbox.quirks import QUIRKY, WallboxQuirks
from tests.adapters.ocpp.bench import KW, Bench
from tests.support.wallbox import check_schema

BOXES = {"proper": WallboxQuirks()} | QUIRKY
every_box = pytest.mark.parametrize("quirks", BOXES.values(), ids=BOXES)


def charging(amps=16, quirks=None, kwh=50, **how):
    bench = Bench(quirks, **how)
    bench.plug_in(kwh)
    bench.allow(amps)
    bench.wait("4m", every=30)
    return bench


@every_box
def test_a_car_is_seen_held_charged_and_found_full(quirks):
    bench = Bench(quirks)
    assert bench.car == (False, None)
    bench.plug_in(5)
    bench.allow(0)
    bench.wait("4m", every=30)
    assert (bench.car, bench.on, bench.box.kw) == ((True, False), False, 0)
    held_at = bench.box.car.charged_kwh
    bench.wait("1h", every=300)
    assert bench.box.car.charged_kwh == held_at < 0.5

    bench.allow(10)
    bench.wait("3m", every=30)
    assert (bench.on, bench.box.amps) == (True, 10)
    assert bench.watts == pytest.approx(6900, rel=0.02)
    bench.wait("1h", every=120)
    assert (bench.car, bench.watts, bench.box.offered_amps) == ((True, True), 0, 10)
    bench.unplug()
    assert (bench.car, bench.problems) == ((False, None), [])
    assert not bench.sent("RemoteStopTransaction") and not bench.sent("ChangeAvailability")


@every_box
@pytest.mark.parametrize("amps", [0, 16])
def test_without_ems_the_box_goes_to_the_safe_current(quirks, amps):
    bench = charging(0, quirks, kwh=500, checked=False)
    bench.allow(amps)
    bench.wait("3h", every=300)
    bench.cut()
    bench.wait("15m", every=300)
    assert bench.box.amps == amps
    bench.wait("20m", every=300)
    assert bench.box.amps == 6


@pytest.mark.parametrize("name", ["proper", "relative only", "one period", "watts"])
def test_without_ems_the_next_car_gets_the_safe_current_too(name):
    bench = charging(0, BOXES[name])
    bench.cut()
    bench.unplug()
    bench.wait("1h", every=600)
    bench.plug_in()
    assert bench.box.amps == 6


@given(st.lists(st.floats(0, 30), max_size=5), st.sampled_from([1, 2, 3]))
def test_no_limit_lies_between_zero_and_six_amperes(kilowatts, phases):
    bench = Bench(plug=f", phases = {phases}", checked=False)
    for kw in kilowatts:
        bench.allow(kw / KW)
    for body in bench.sent("SetChargingProfile"):
        periods = body["csChargingProfiles"]["chargingSchedule"]["chargingSchedulePeriod"]
        assert all(period["limit"] == 0 or 6 <= period["limit"] <= 16 for period in periods)
        assert periods[-1]["limit"] >= 6


def test_a_box_that_keeps_the_limit_that_the_car_came_to_is_turned_up():
    assert charging(16, QUIRKY["default for the next car"]).box.amps == 16
    assert len(charging(16).box.profiles.stored) == 1


def test_only_a_limit_that_runs_out_is_renewed():
    bench = charging(6)
    before = len(bench.sent("SetChargingProfile"))
    bench.wait("1h", every=60)
    assert len(bench.sent("SetChargingProfile")) == before
    bench.allow(0)
    bench.wait("1h", every=60)
    assert len(bench.sent("SetChargingProfile")) == before + 7


def test_a_clock_that_is_set_back_leaves_no_profile_in_the_future():
    bench = charging(6)
    bench.hub.now -= 7200
    bench.wait("10s")
    assert bench.box.amps == 6


def test_a_car_that_sleeps_through_its_release_is_not_called_full():
    bench = Bench()
    bench.plug_in(sleeps=True)
    bench.wait("1m")
    bench.allow(0)
    bench.allow(16)
    bench.wait("10m", every=60)
    assert (bench.car, bench.problems) == ((True, False), ["charger.car_asleep"])
    bench.box.car.asleep = False
    bench.wait("20s")
    assert bench.problems == []


def test_a_car_that_became_full_just_before_a_hold_is_not_called_asleep():
    bench = charging(kwh=0.3)
    assert (bench.box.status, bench.car) == ("SuspendedEV", (True, False))
    for amps in (0, 16):
        bench.allow(amps)
        bench.wait("10m", every=60)
    assert (bench.car, bench.problems) == ((True, True), [])


def test_a_full_car_may_preheat():
    bench = charging(kwh=0.5)
    bench.wait("10m", every=60)
    assert bench.car == (True, True)
    bench.box.car.room_kwh = 1
    bench.wait("20s")
    assert (bench.car, bench.box.amps) == ((True, False), 16)


@pytest.mark.parametrize("killed", [False, True])
def test_a_transaction_outlives_a_lost_socket_and_a_kill(killed):
    bench = charging(quirks=QUIRKY["ignores the default"])
    bench.allow(10)
    bench.wait("3m")
    transaction, before = bench.box.transaction, bench.hub.last(PlugPower).total_kwh
    bench.cut()
    bench.wait("10m", every=60)
    assert bench.problems == ["charger.not_connected"]
    if killed:
        bench.restart()
    seen = len(bench.hub.events)
    bench.connect()
    bench.allow(8)
    bench.wait("10s")
    assert (
        bench.sent("SetChargingProfile")[-1]["csChargingProfiles"]["transactionId"] == transaction
    )
    assert (bench.box.transaction, bench.box.amps) == (transaction, 8)
    assert all(e.connected for e in bench.hub.events[seen:] if isinstance(e, CarConnected))
    assert bench.hub.last(PlugPower).total_kwh - before == pytest.approx(1.15, abs=0.03)


def test_a_full_car_is_still_full_after_a_kill():
    bench = charging(kwh=0.5)
    bench.cut()
    bench.restart()
    bench.connect()
    bench.allow(16)
    bench.wait("6m", every=60)
    assert bench.car == (True, True)


def test_a_transaction_is_taken_over_when_the_database_is_lost():
    bench = charging()
    bench.cut()
    bench.hub.notes.clear()
    bench.restart()
    bench.connect()
    bench.wait("20s")
    assert bench.wallbox.session.transaction.id == bench.box.transaction


def test_queued_readings_are_not_the_power_now():
    bench = charging(kwh=1.5)
    bench.cut()
    bench.wait("20m", every=60)
    seen = len(bench.hub.events)
    bench.connect()
    assert {e.watts for e in bench.hub.events[seen:] if isinstance(e, PlugPower)} == {0}
    assert bench.hub.last(PlugPower).total_kwh == pytest.approx(1234 + 1.5)


def test_a_box_whose_clock_is_an_hour_behind_is_still_read():
    bench = charging()
    for _ in range(2):
        bench.hub.now += 10
        sample = {"measurand": "Power.Active.Import", "value": "5.5", "unit": "kW"}
        values = [sample, {"measurand": "SoC", "value": "40"}]
        entry = {"timestamp": write_time(bench.hub.now - 3600), "sampledValue": values}
        bench.say("MeterValues", {"connectorId": 1, "meterValue": [entry]})
    assert (bench.watts, bench.hub.last(CarLevel).percent) == (5500, 40)


def test_a_start_that_comes_twice_is_one_transaction_and_ids_never_repeat():
    bench = Bench()
    body = {"connectorId": 1, "idTag": "x", "meterStart": 5, "timestamp": write_time(bench.hub.now)}
    first, again = (bench.say("StartTransaction", body)["transactionId"] for _ in range(2))
    bench.restart()
    assert first == again < bench.say("StartTransaction", body | {"meterStart": 6})["transactionId"]


def test_after_a_power_cut_the_charge_is_started_again():
    bench = charging()
    bench.cut()
    bench.box.lose_mains()
    bench.connect()
    bench.wait("1m")
    assert (bench.car, bench.box.amps) == ((True, False), 16)


def test_a_charge_that_a_person_has_stopped_stays_stopped():
    bench = charging()
    bench.box.stop("Local")
    bench.wait("10m", every=60)
    assert (bench.car, bench.box.amps) == ((True, True), 0)


def test_with_a_list_of_cards_nobody_else_charges():
    bench = Bench(tables='[ocpp]\ntags = ["04A1"]')
    bench.plug_in()
    bench.wait("6m", every=60)
    assert (bench.box.amps, bench.problems) == (0, ["charger.no_session"])
    assert bench.say("Authorize", {"idTag": "04a1"})["idTagInfo"]["status"] == "Accepted"


@pytest.mark.parametrize(("amps", "code"), [(0, "ignores_hold"), (8, "ignores_limit")])
def test_accepted_proves_nothing(amps, code):
    bench = charging(amps, WallboxQuirks(ignored_purposes=("TxDefaultProfile", "TxProfile")))
    assert bench.problems == [f"charger.{code}"] and bench.on
    bench.unplug()
    assert (bench.problems, bench.car) == ([], (False, None))


def test_a_box_without_smart_charging_is_named_and_not_pestered():
    bench = charging(0, WallboxQuirks(kinds=()))
    before = len(bench.calls)
    bench.wait("2h", every=60)
    assert bench.problems == ["charger.refuses"] and len(bench.calls) - before < 300


def test_a_fault_is_named_and_is_no_unplugging():
    bench = charging()
    bench.box.break_down("GroundFailure")
    bench.talk()
    assert (bench.problems, bench.car) == (["charger.fault"], (True, False))
    bench.box.break_down("NoError")
    bench.talk()
    assert bench.problems == []


def test_the_box_itself_and_its_other_socket_say_nothing_of_the_car():
    bench = charging()
    for connector in (0, 2):
        body = {"connectorId": connector, "status": "Available", "errorCode": "NoError"}
        bench.say("StatusNotification", body)
    bench.say("StopTransaction", {"transactionId": 5, "meterStop": 0})
    assert bench.car == (True, False) and bench.wallbox.session.transaction


def test_an_unavailable_box_is_made_available_once():
    bench = Bench()
    bench.box.receive = lambda *_: {"status": "Scheduled"}
    bench.say("StatusNotification", {"connectorId": 1, "status": "Unavailable"})
    for _ in range(10):
        bench.hub.now += 60
        bench.talk()
    assert len(bench.sent("ChangeAvailability")) == 1


def test_a_car_on_more_phases_than_were_set_is_turned_down():
    bench = Bench(plug=", phases = 1, max_amps = 32")
    bench.plug_in()
    bench.allow(10, fallback=2)  # 6.9 kW, which is 30 A on one phase
    bench.wait("1m")
    assert (bench.box.amps, bench.problems) == (10, ["charger.more_phases"])


def test_statuses_count_in_the_order_of_their_arrival_whatever_their_time():
    bench = charging()
    now = bench.hub.now
    for status, at in (("Finishing", now), ("Available", now), ("Preparing", 0)):
        body = {"connectorId": 1, "errorCode": "NoError", "timestamp": write_time(at)}
        bench.say("StatusNotification", body | {"status": status})
        assert bench.car[0] == (status != "Available")


def test_our_tag_is_short_and_one_that_comes_back_too_long_is_taken():
    bench = charging(quirks=QUIRKY["needs a start"])
    assert len(bench.sent("RemoteStartTransaction")[0]["idTag"]) < 10
    assert bench.say("Authorize", {"idTag": "x" * 30})["idTagInfo"]["status"] == "Accepted"


def test_a_removed_box_is_rid_of_our_profiles():
    bench = charging(0, QUIRKY["one period"])
    bench.run(bench.wallbox.hand_back())
    assert (bench.box.profiles.stored, bench.box.amps) == ([], 16)


def test_the_simulated_box_keeps_to_the_schemas_too():
    bench = Bench()
    bench.cut()
    bench.plug_in()
    bench.wait("1m")
    bench.unplug()
    bench.box.receive("TriggerMessage", {"requestedMessage": "BootNotification"})
    assert len({action for action, _ in bench.box.outbox}) == 5
    while call := bench.box.next_call():
        check_schema(*call)
        bench.box.answered(bench.say(*call))
    with pytest.raises(AssertionError):
        check_schema("SetChargingProfile", {"connectorId": 1})
