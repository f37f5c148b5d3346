"""The broker is locked, late, or dies."""

import httpx

from tests.adapters.mqtt.secure import PASSWORD, tls_broker
from tests.faults.home import CAR, DISHWASHER, Home, TimedHome
from tests.support.broker import free_port, wait_until
from tests.support.probe import Probe


def test_tls_and_a_password_work_and_a_wrong_one_is_named_but_not_shown(tmp_path):
    # The probe has an open port of its own on the same broker.
    port = free_port()
    broker = tls_broker(tmp_path, f"listener {port} 127.0.0.1\nallow_anonymous true")
    broker.config.write_text("per_listener_settings true\n" + broker.config.read_text())
    mqtt = f'[mqtt]\nurl = "mqtts://home@127.0.0.1:{broker.port}"\nca_file = "ca.crt"\n'
    broker.port = port
    with broker, Home(tmp_path, broker, f'{mqtt}password = "{PASSWORD}"\n{DISHWASHER}') as home:
        home.hold()
        home.stop()
        home.configure(f'{mqtt}password = "{PASSWORD}!"\n{DISHWASHER}')
        home.start(wait=False)
        wait_until(lambda: "refused the login" in home.log, "the cause")
        assert home.stop() == 0
        assert "s3cr3t" not in home.log


def test_it_starts_without_the_broker_and_waits(home, broker):
    home.stop()
    broker.stop()
    home.start(wait=False)
    wait_until(lambda: "nothing listens" in home.log, "the cause")
    broker.start()
    wait_until(lambda: home.probe.online, "online")
    home.hold()
    assert "Traceback" not in home.log


def test_an_outage_expires_readings_and_an_empty_broker_is_filled_again(tmp_path, broker):
    with TimedHome(tmp_path, broker, f'[meter]\ntopic = "meter"\n{DISHWASHER}{CAR}') as home:

        def overview():
            return httpx.get(f"{home.url}/api/home", trust_env=False).json()

        home.hold()
        home.probe.publish("meter", "-4000")
        home.tick()
        assert overview()["grid_kw"] == -4
        job = home.jobs()[0]
        home.probe.__exit__()
        broker.stop()
        wait_until(lambda: "MQTT broker" in str(overview()["warnings"]), "the warning")
        home.pass_time(5.5 / 60)
        wait_until(lambda: overview()["grid_kw"] is None, "the reading to expire")

        broker.start()
        home.probe = Probe(broker)
        wait_until(lambda: home.probe.online, "online")
        assert (home.jobs()[0]["id"], home.jobs()[0]["due"]) == (job["id"], job["due"])
        assert home.probe.device("car")["state"] == "idle"
        home.probe.publish("meter", "500")
        home.tick()
        assert overview()["grid_kw"] == 0.5
        assert "MQTT broker" not in str(overview()["warnings"])
        assert "ON" not in home.commands()
        # Somebody switched the plug on meanwhile, and it says so when it is back.
        home.probe.publish("plug/dishwasher/state", "ON", retain=True)
        home.expect("started", "wash")


def test_a_start_that_falls_in_an_outage_reaches_the_plug_afterwards(timed, broker):
    timed.hold()
    broker.stop()
    wait_until(lambda: "lost the MQTT broker" in timed.log, "the loss")
    timed.pass_time(4.1)
    wait_until(lambda: "started wash" in timed.log, "the start")
    broker.start()
    timed.expect_relay(True)


def test_retained_commands_are_never_sent_never_obeyed_and_warned_of(home, broker):
    home.hold()
    home.kill()
    broker.stop()
    broker.start()  # empty, so that what follows can only reach the daemon as retained
    home.probe.__exit__()
    home.probe = Probe(broker)
    home.probe.send("run", {"device": "dishwasher"}, retain=True)
    home.probe.send("request", {"device": "car"}, retain=True)
    home.probe.publish("plug/dishwasher/state", "OFF", retain=True)
    home.probe.publish("plug/car/set", "OFF", retain=True)
    wait_until(lambda: home.commands("car"))
    home.start()
    home.tick(0.25)
    assert [job["status"] for job in home.jobs() + home.jobs("car")] == ["waiting"]
    assert "plug/car/set" in home.expect("warning", "retained")["reason"]
    home.tick(4)
    assert home.commands()[-1] == "ON"
    with Probe(broker, plugs=False) as newcomer:
        newcomer.tick("2031-03-03T22:00")
        assert newcomer.heard("plug/dishwasher/set") == []
