"""The real daemon and broker. These tests play Home Assistant, from what discovery tells it."""

import json
import re
from datetime import datetime, timedelta

import pytest

from tests.support.broker import wait_until
from tests.support.daemon import Daemon, plug
from tests.support.probe import Probe

NOW = datetime.fromisoformat("2026-01-05T20:00:00+01:00")
ODD = "{{ a/b+# }}"
STATE = "ems/homeassistant/state"
CLUSTER = '[clusters.laundry]\ndevices = ["washer", "dryer"]\nconfirm = true\n'


def devices(*names):
    keys = 'kind = "cycle"\nduration = "1h"\nenergy_kwh = 2\nrest = "off"'
    return "".join(f'[devices."{name}"]\n{keys}\n{plug(n)}\n' for n, name in enumerate(names))


def discovered(probe):
    """Each device's entities, as the last message on its topic has them."""
    last = {topic: text for topic, text in list(probe.messages) if topic.endswith("/config")}
    configs = [json.loads(text) for text in last.values() if text]
    return {config["device"]["name"]: config["components"] for config in configs}


def use(probe, device, key, value=None, retain=False):
    entity = discovered(probe)[device][key]
    if isinstance(value, bool):
        payload = entity["payload_on" if value else "payload_off"]
    elif value is None:
        payload = entity.get("payload_press", "PRESS")
    else:
        payload = entity.get("command_template", "{{ value }}").replace("{{ value }}", str(value))
    probe.publish(entity["command_topic"], payload, retain)


def latest(probe, topic=STATE):
    return json.loads(wait_until(lambda: probe.heard(topic), topic)[-1])


def view(probe, device):
    return latest(probe, discovered(probe)[device]["state"]["state_topic"])


def prices(probe, start, values):
    hours = [(start + timedelta(hours=hour)).isoformat() for hour in range(len(values) + 1)]
    rows = [{"start": hours[i], "end": hours[i + 1], "price": p} for i, p in enumerate(values)]
    probe.send("price", {"prices": rows})


@pytest.fixture
def daemon(tmp_path, broker):
    with Daemon(tmp_path, broker, devices(ODD, "washer", "dryer") + CLUSTER) as running:
        prices(running.probe, NOW, [0.9, 0.1] + [0.9] * 30)
        running.probe.tick(NOW)
        yield running


def test_a_job_is_changed_a_device_kept_off_and_the_home_left(tmp_path, broker):
    car = f'[devices.car]\nkind = "flexible"\npower_kw = 2\nenergy_kwh = 4\n{plug("car")}\n'
    with Daemon(tmp_path, broker, car) as daemon:
        probe = daemon.probe
        prices(probe, NOW, [0.9, 0.1] + [0.9] * 30)
        probe.tick(NOW)
        use(probe, "car", "request")
        use(probe, "car", "done_by", "06:30")
        use(probe, "car", "energy", 7.5)
        use(probe, "EMS", "days_away", 9)
        probe.tick(NOW)
        (job,) = view(probe, "car")["jobs"]
        assert (job["due"], job["wanted_kwh"]) == ("2026-01-06T06:30:00+01:00", 7.5)
        wait_until(lambda: latest(probe)["days_away"] == 9, "the absence")
        assert latest(probe)["away_until"] == "2026-01-14T20:00:00+01:00"
        use(probe, "car", "keep_off", True)
        for days in ("soon", -1, 400, "0.0"):
            use(probe, "EMS", "days_away", days)
        probe.tick(NOW)
        assert view(probe, "car")["kept_off"] and len(probe.events("rejected")) == 3
        wait_until(lambda: latest(probe)["away_until"] is None, "the return")


def test_every_control_does_its_job(daemon):
    probe = daemon.probe
    use(probe, ODD, "finish_by", "07:00")
    use(probe, ODD, "request")
    probe.tick(NOW)
    (job,) = view(probe, ODD)["jobs"]
    assert job["target"] == job["due"] == "2026-01-06T07:00:00+01:00"
    assert view(probe, ODD)["state"] == "waiting"
    use(probe, ODD, "cancel")
    use(probe, ODD, "request")
    use(probe, ODD, "run")
    probe.tick(NOW)
    assert (len(probe.events("cancelled")), view(probe, ODD)["state"]) == (1, "running")
    probe.tick(NOW + timedelta(hours=1))
    use(probe, ODD, "rating", 2)
    use(probe, ODD, "pause", True)
    use(probe, "laundry", "request")
    probe.tick(NOW + timedelta(hours=1))
    assert (view(probe, ODD)["last_job"]["rating"], view(probe, ODD)["state"]) == (2, "paused")
    assert view(probe, "dryer")["jobs"][0]["needs_confirm"]
    use(probe, "dryer", "confirm")
    use(probe, ODD, "pause", False)
    probe.tick(NOW + timedelta(hours=1))
    assert not view(probe, "dryer")["jobs"][0]["needs_confirm"]
    assert view(probe, ODD)["state"] == "idle"
    use(probe, "EMS", "pause", True)
    use(probe, "EMS", "gamma", 0.05)
    wait_until(lambda: (home := latest(probe, "ems/home"))["paused"] and home["gamma"] == 0.05)
    assert not probe.events("rejected")


def test_every_key_that_a_template_reads_is_published(daemon):
    probe = daemon.probe
    use(probe, "washer", "request")
    for entities in discovered(probe).values():
        for entity in entities.values():
            if keys := set(re.findall(r"value_json\.(\w+)", json.dumps(entity))):
                assert keys <= latest(probe, entity["state_topic"]).keys(), entity


def test_savings_and_finish_by_outlive_a_restart_and_what_left_the_config_is_removed(daemon):
    probe = daemon.probe
    use(probe, "washer", "finish_by", "06:30")
    use(probe, ODD, "request")
    for hour in range(3):
        probe.tick(NOW + timedelta(hours=hour))
    wait_until(lambda: latest(probe)["saved"] == pytest.approx(1.6), "the savings")
    assert latest(probe)["to_rate"]["device"] == ODD
    daemon.stop()
    daemon.configure(devices("washer", "dryer"))
    probe.messages.clear()
    daemon.start()
    assert latest(probe)["saved"] == pytest.approx(1.6)
    assert list(latest(probe)["finish_by"].values()) == ["06:30", "Any time"]
    first, last = (json.loads(text) for t, text in probe.messages if "/device/ems_dryer" in t)
    assert first["components"] == last["components"] | {"confirm": {"platform": "button"}}
    with Probe(daemon.broker, plugs=False) as newcomer:
        newcomer.tick(NOW + timedelta(hours=3))
        assert discovered(newcomer).keys() == {"EMS", "washer", "dryer"}

    daemon.stop()
    daemon.configure(devices("washer") + "[homeassistant]\nenabled = false")
    daemon.start()
    with Probe(daemon.broker, plugs=False) as newcomer:
        newcomer.tick(NOW + timedelta(hours=3))
        assert not [topic for topic, _ in newcomer.messages if "homeassistant" in topic]


def test_it_announces_again_when_home_assistant_or_the_broker_restarts(daemon):
    probe, everything = daemon.probe, discovered(daemon.probe)
    probe.messages.clear()
    probe.publish("homeassistant/status", "online")
    wait_until(lambda: discovered(probe) == everything and probe.heard(STATE), "discovery")
    daemon.broker.stop()
    probe.messages.clear()
    daemon.broker.start()
    wait_until(lambda: discovered(probe) == everything and probe.heard(STATE), "discovery")


def test_a_press_that_is_retained_or_made_while_the_daemon_is_away_is_ignored(daemon):
    probe = daemon.probe
    daemon.stop()
    use(probe, "washer", "request", retain=True)
    use(probe, "dryer", "request")
    daemon.start()
    probe.tick(NOW)
    assert not probe.events("accepted")


def test_what_no_entity_would_send_is_rejected_by_name(daemon):
    probe = daemon.probe
    use(probe, "washer", "finish_by", "25:00")
    probe.publish("ems/homeassistant/nobody/request", "PRESS")
    probe.tick(NOW)
    first, second = (event["reason"] for event in probe.events("rejected"))
    assert "'25:00' is not on offer" in first
    assert "nobody" in second


def test_ticks_make_no_traffic(daemon):
    probe = daemon.probe
    use(probe, "washer", "finish_by", "07:00")  # so as not to wait for the minute's refresh
    wait_until(lambda: "07:00" in latest(probe)["finish_by"].values(), "the state")
    assert latest(probe)["price"] == 0.9
    probe.messages.clear()
    for minute in range(50):
        probe.tick(NOW + timedelta(minutes=minute))
    assert not [topic for topic, _ in probe.messages if "homeassistant" in topic]


def test_the_price_is_right_in_the_repeated_autumn_hour(tmp_path, broker):
    with Daemon(tmp_path, broker, '[homeassistant]\ndiscovery_prefix = "ha"') as daemon:
        prices(daemon.probe, datetime.fromisoformat("2026-10-25T02:00+02:00"), [0.5, 0.0, 0.7])
        daemon.probe.tick("2026-10-25T02:30+01:00")
        daemon.probe.publish("ha/status", "online")
        wait_until(lambda: latest(daemon.probe)["price"] is not None, "the price")
        assert latest(daemon.probe)["price"] == 0


def test_a_button_answers_the_question_that_is_shown_and_a_double_tap_no_other(daemon):
    probe = daemon.probe
    use(probe, "EMS", "answer_5")
    assert "no question" in wait_until(lambda: probe.events("rejected"), "a refusal")[0]["reason"]
    prices(probe, NOW, [0.3] * 5 + [0.27] * 27)
    for device in (ODD, "washer"):
        use(probe, device, "request")
    for hour in range(2):
        probe.tick(NOW + timedelta(hours=hour))
    shown = wait_until(lambda: latest(probe)["question"], "a question")
    assert len(probe.events("question")) == 2
    assert "would have saved 0.06 EUR" in shown["question"]
    assert latest(probe)["to_rate"]["what_if_job"] == shown["job"]
    use(probe, "EMS", "answer_1")
    use(probe, "EMS", "answer_5")
    wait_until(lambda: len(probe.events("answered")) == 2, "both presses")
    assert {event["id"] for event in probe.events("answered")} == {shown["job"]}
    wait_until(lambda: latest(probe)["question"]["job"] != shown["job"], "the next question")
