"""The real daemon and Mosquitto, while ems.toml changes."""

import json
import signal

import httpx
import pytest

from adapters import control_socket
from tests.cli.test_simulation import ems
from tests.faults.home import CAR, DISHWASHER, EXTERNAL, Home, at
from tests.support.broker import free_port, wait_until

KITCHEN = DISHWASHER.replace(
    "[devices.dishwasher]", '[devices.kitchen]\nrenamed_from = "dishwasher"'
)


@pytest.fixture
def home(tmp_path, broker):
    with Home(tmp_path, broker) as running:
        yield running
        assert "Traceback" not in running.log


def reload(home, text, keys=EXTERNAL):
    home.configure(text, home=keys)
    return control_socket.ask(home.config, "reload")


def warnings(home):
    return " ".join(json.loads(home.probe.heard("ems/home")[-1])["warnings"])


def test_a_hold_a_session_and_every_message_outlive_reloads_and_a_new_name(home):
    home.hold()
    with httpx.Client(base_url=home.url) as page, page.stream("GET", "/api/live") as stream:
        pictures = (line for line in stream.iter_lines() if line)
        next(pictures)
        for number in range(60):
            later = {"device": "car", "id": f"c{number}", "earliest": "2031-03-04T03:00"}
            home.probe.send("request", later)
            home.probe.send("cancel", {"id": f"c{number}"})
            if number % 10 == 0:
                home.configure(f'{DISHWASHER}window = "{13 + number}h"\n{CAR}', home=EXTERNAL)
                home.process.send_signal(signal.SIGHUP)
                home.tick(0)
        assert reload(home, KITCHEN + CAR) == {"restart": []}
        home.tick(0.25)
        assert any('"kitchen"' in picture for picture in pictures)  # on the same connection
    assert len(home.probe.events("cancelled")) == 60
    assert [job["id"] for job in home.jobs("kitchen")] == ["wash"]
    assert home.probe.heard("ems/device/dishwasher")[-1] == ""
    assert "ON" not in home.commands()[home.commands().index("OFF") :]
    assert home.probe.heard("ems/status") == ["online"]
    home.tick(4)
    assert home.expect("started", "wash")["device"] == "kitchen"
    home.expect_relay(True)


def test_a_bad_file_changes_nothing_and_the_commands_say_how_things_stand(home):
    home.hold()
    home.configure(DISHWASHER.replace("duration", "duratoin") + CAR, home=EXTERNAL)
    assert "did you mean 'duration'" in ems("reload", "-c", home.config, status=2).stderr
    assert "duratoin" in home.expect("warning", "old ones go on")["reason"]
    home.tick(0.25)
    assert (home.jobs()[0]["id"], home.probe.relays["dishwasher"]) == ("wash", False)

    home.configure(DISHWASHER + CAR, home='clock = "external"\ngamma = 2\ndatabase = "new.db"')
    checked = ems("check", "-c", home.config).stdout
    assert "It runs older settings: `ems reload`" in checked and "home.database" in checked
    assert "except for home.database" in ems("reload", "-c", home.config).stdout
    home.tick(0.25)
    wait_until(lambda: "Restart ems" in warnings(home) and "duratoin" not in warnings(home))
    assert json.loads(home.probe.heard("ems/home")[-1])["gamma"] == 2
    assert control_socket.ask(home.config, "compare") == {
        "outdated": False,
        "restart": ["home.database"],
    }
    assert not (home.folder / "new.db").exists()
    home.stop()
    assert "no daemon runs" in ems("reload", "-c", home.config, status=1).stderr


def test_a_plug_that_leaves_the_settings_is_switched_on_once(home):
    home.hold()
    home.expect_relay(False, "car")
    replaced = CAR.replace("plug/car", "plug/spare")
    reload(home, DISHWASHER + replaced)
    home.expect_relay(True, "car")
    home.tick(0.25)
    home.expect_relay(False, "spare")
    assert "ON" not in home.commands()[home.commands().index("OFF") :]

    home.kill()
    home.configure(replaced, home=EXTERNAL)
    before = home.commands("car")
    home.start()
    home.expect_relay(True)
    assert 'renamed_from = "dishwasher"' in home.expect("warning", "no longer in")["reason"]
    home.tick(0.5)
    home.expect("cancelled", "wash")
    assert (home.commands("car"), home.probe.relays["spare"]) == (before, False)


def test_a_hold_that_has_just_landed_outlives_a_changed_key_and_a_preview_changes_nothing(home):
    home.hold()
    sent = len(home.commands())
    reload(home, DISHWASHER.replace('"mqtt",', '"mqtt", state_on = "ON",') + CAR)
    sooner = {"id": "wash", "deadline": at(2).isoformat()}
    preview = httpx.post(f"{home.url}/api/preview/change", json=sooner).json()
    home.tick(0)
    starts = [job["planned_start"] for job in (preview, *home.jobs())]
    assert starts == [at(0).isoformat(), at(4).isoformat()]
    assert home.commands()[sent:] == []
    home.tick(4)
    home.expect_relay(True)


def test_the_page_and_the_broker_can_move(home):
    home.hold()
    port = free_port()
    tables = f'[mqtt]\nurl = "{home.broker.url}"\nprefix = "flat"\n'
    reload(home, f'{DISHWASHER}{tables}[web]\nlisten = "127.0.0.1:{port}"\n')
    wait_until(lambda: home.probe.heard("flat/status") == ["online"] and not home.probe.online)
    home.probe.prefix = "flat"
    home.tick(0.25)
    assert home.jobs()[0]["id"] == "wash" and home.probe.relays["dishwasher"] is False
    assert httpx.get(f"http://127.0.0.1:{port}/healthz").status_code == 200
    with pytest.raises(httpx.ConnectError):
        httpx.get(home.url)
