from datetime import datetime, timedelta

import httpx

from tests.support.broker import wait_until
from tests.support.daemon import Daemon, plug

NOON = datetime.fromisoformat("2026-01-05T12:00:00+01:00")


def test_the_real_daemon_asks_takes_a_tap_after_a_kill_and_tells_a_fault(tmp_path, broker, server):
    text = f"""
        [notify]
        url = "{server.url}/hunter2"
        [devices.washer]
        kind = "cycle"
        duration = "1h"
        energy_kwh = 2
        rest = "off"
        {plug("washer")}
    """
    with Daemon(tmp_path, broker, text) as daemon:
        probe, hours = daemon.probe, [(NOON + timedelta(hours=h)).isoformat() for h in range(49)]
        rows = [{"start": hours[h], "end": hours[h + 1], "price": int(h != 2)} for h in range(48)]
        probe.send("price", {"prices": rows})
        probe.send("request", {"device": "washer", "id": "wash"})
        for hour in hours[:9]:
            probe.tick(hour)
        (question,) = wait_until(server.sent, "the question")
        assert question["message"].startswith("washer finished on Mon 15:00. It waited 2h.")
        wait_until(lambda: server.calls[-1].method == "GET", "the first poll")
        probe.tick(hours[8])
        daemon.kill()
        button = question["actions"][0]
        httpx.post(button["url"], content=button["body"])
        daemon.start()
        probe.tick(hours[9])
        wait_until(lambda: probe.events("evaluated"), "the rating")
        probe.send("request", {"device": "washer", "duration": "3h", "deadline": hours[10]})
        probe.tick(hours[9])
        probe.tick(hours[10])
        assert probe.device("washer")["last_job"]["rating"] == 5
        wait_until(lambda: len(server.sent()) > 1, "the fault")
        (warning,) = probe.events("warning")
        assert [m["message"] for m in server.sent()[1:]] == [f"washer: {warning['reason']}"]
        assert "hunter2" not in daemon.log
