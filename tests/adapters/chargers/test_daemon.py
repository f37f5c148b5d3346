"""The real `ems run` and Mosquitto, with one simulated wallbox of each kind."""

import signal
import time
from datetime import datetime, timedelta

import pytest

from tests.adapters.chargers.boxes import Evcc, GoE, OpenEvse
from tests.support.broker import Broker, wait_until
from tests.support.daemon import Daemon
from tests.support.home import BERLIN

START = datetime(2026, 1, 5, 18, tzinfo=BERLIN)


@pytest.mark.parametrize("death", [signal.SIGKILL, signal.SIGTERM], ids=["killed", "stopped"])
def test_cars_that_were_held_charge_at_the_safe_current_when_ems_dies(tmp_path, death):
    boxes = {"evcc": Evcc(), "go-e": GoE(), "openevse": OpenEvse()}
    text = "".join(
        f'[devices.{name}]\nready_by = "07:00"\nplug = {{ {box.plug}, safe_amps = 8 }}\n'
        for name, box in boxes.items()
    )
    log = tmp_path / "mosquitto.log"
    logging = f"allow_anonymous true\nlog_type all\nlog_dest file {log}"
    with Broker(tmp_path, logging) as broker, Daemon(tmp_path, broker, text) as daemon:
        probe, heard = daemon.probe, 0

        def obeyed():
            nonlocal heard
            news = probe.messages[heard:]
            heard += len(news)
            for box in boxes.values():
                for topic, payload in news:
                    box.hear(topic, payload)
            return {box.amps * box.allowed for box in boxes.values()}

        def held():
            for box in boxes.values():
                for topic, value in box.report().items():
                    probe.publish(topic, str(value))
            probe.tick(START)
            time.sleep(0.2)
            return obeyed() == {0} and all(probe.device(name)["relay"] is False for name in boxes)

        probe.tick(START)
        hours = [(START + timedelta(hours=n)).isoformat() for n in range(25)]
        rows = [{"start": hours[n], "end": hours[n + 1], "price": 0.4 - n / 50} for n in range(24)]
        probe.send("price", {"prices": rows})
        for box in boxes.values():
            box.car, box.allowed = True, False
        wait_until(held, "the holds")
        wills = 6  # its status, two commands each for evcc and go-e, and one for OpenEVSE
        wait_until(lambda: log.read_text().count("Will message specified") >= wills, "the wills")
        daemon.stop(death)
        wait_until(lambda: obeyed() == {8}, "the safe current")
