"""Whatever a wallbox sends is read or refused."""

import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.chargers.link import ChargerLink
from adapters.ocpp.frames import CALL, Call, CallError, parse, salvage
from ems.daemon.ports import Message
from ems.model.errors import InputError
from ems.model.events import PlugPower
from tests.adapters.ocpp.bench import Bench
from tests.support.damage import damaged
from tests.support.home import settings_of

NOW = "2026-01-05T18:00:10Z"
SAMPLES = [
    {"value": "1235000", "unit": "Wh"},
    {"measurand": "Power.Active.Import", "value": "4.1", "unit": "kW"},
    {"measurand": "Current.Import", "value": "6", "unit": "A", "phase": "L1"},
]
READING = {"timestamp": NOW, "sampledValue": SAMPLES}
CALLS = {
    "BootNotification": {"chargePointVendor": "Maker", "chargePointModel": "Box"},
    "Authorize": {"idTag": "card"},
    "StatusNotification": {"connectorId": 1, "status": "Charging", "errorCode": "NoError"},
    "StartTransaction": {"connectorId": 1, "idTag": "a", "meterStart": 12, "timestamp": NOW},
    "MeterValues": {"connectorId": 1, "transactionId": 1, "meterValue": [READING]},
    "StopTransaction": {"transactionId": 1, "meterStop": 9, "transactionData": [READING]},
}
FRAMES = st.one_of(damaged([CALL, "7", *call]) for call in CALLS.items()).map(json.dumps)
KEYS = {
    "ChargeProfileMaxStackLevel": "3",
    "ChargingScheduleMaxPeriods": "5",
    "ChargingScheduleAllowedChargingRateUnit": "Current",
    "PlugAndChargeIdentifier": "tag",
}
CONFIGURATION = {"configurationKey": [{"key": k, "value": v} for k, v in KEYS.items()]}


def readings_are_sound(events):
    readings = [event for event in events if isinstance(event, PlugPower)]
    return all(0 <= r.watts < 1e18 and abs(r.total_kwh or 0) < float("inf") for r in readings)


@given(st.lists(st.tuples(FRAMES, st.integers(0, 2000)), min_size=1, max_size=5))
def test_an_ocpp_frame_whole_or_cut_short(frames):
    bench = Bench(checked=False)
    bench.plug_in()
    for whole, length in frames:
        try:
            frame = parse(text := whole[: length or None])
            result = bench.wallbox.answer(Call(frame.action, frame.payload or {}))
        except CallError as error:
            result = [salvage(text).id, str(error)]
        json.dumps(result, allow_nan=False)
        bench.wait("10s")
    assert readings_are_sound(bench.hub.events)
    bench.restart()


@given(damaged(CONFIGURATION).filter(lambda reply: isinstance(reply, dict)))
def test_a_box_is_still_held_whatever_it_says_of_itself(reply):
    bench = Bench(checked=False)
    receive = bench.box.receive
    bench.box.receive = lambda *call: reply if call[0] == "GetConfiguration" else receive(*call)
    bench.connect()
    bench.plug_in()
    bench.allow(0)
    bench.wait("5m")
    assert bench.box.kw == 0


PAYLOADS = (2, 4100.5, True, "now", [230] * 4 + [6] * 3 + [1380] * 4 + [4140])
CLAIM = {"state": "active", "charge_current": 6}
BYTES = st.binary(max_size=12) | st.one_of(map(damaged, (*PAYLOADS, CLAIM))).map(
    lambda value: json.dumps(value).encode()
)


@pytest.mark.parametrize(
    "keys",
    [{"kind": "evcc"}, {"kind": "go-e", "topic": "box"}, {"kind": "openevse", "topic": "box"}],
    ids=lambda keys: keys["kind"],
)
def test_a_payload_on_mqtt(keys):
    plug = settings_of({"car": {"appliance": "car", "plug": keys}}).devices["car"].plug

    @given(st.lists(BYTES, min_size=1, max_size=3))
    def hear(payloads):
        events = []
        link = ChargerLink("car", plug, lambda message: None, events.append, 0.0)
        for now, payload in enumerate(payloads):
            for topic, reader in link.driver.readers().items():
                with suppress(InputError):
                    link.hear(reader, Message(topic, payload), 60.0 * now)
                link.step(60.0 * now, connected=True)
        assert readings_are_sound(events)

    hear()
