import argparse
import json
import os
import re
import runpy
import shutil
import sqlite3
import subprocess
import sys
import threading
import tomllib
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx
import pytest
import yaml

from adapters.setup.change import SettingsChange
from ems.model.errors import InputError
from ems.storage.backups import recover_if_needed
from tests.support.broker import Broker, free_port, listening, wait_until

ROOT = Path(__file__).parents[2]
APP = ROOT / "deploy/homeassistant"
START = runpy.run_path(str(APP / "start.py"))
PASSWORD = 'p@ss/"wo#rd\\'
INGRESS = "127.0.0.2"


class Supervisor(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        data = self.server.data.get(self.path)
        known = self.headers["Authorization"] == "Bearer token"
        self.send_response(403 if not known else 200 if data else 400)
        self.end_headers()
        reply = {"result": "ok", "data": data} if known and data else {"result": "error"}
        self.wfile.write(json.dumps(reply).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def supervisor(monkeypatch):
    monkeypatch.setenv("SUPERVISOR_TOKEN", "token")
    monkeypatch.setenv(START["PASSWORD"], "")  # so that it is put back afterwards
    with HTTPServer(("127.0.0.1", 0), Supervisor) as server:
        login = {"username": "addons", "password": PASSWORD, "ssl": False, "protocol": "3.1.1"}
        server.asked = []
        server.data = {
            "/info": {"timezone": "Europe/Oslo"},
            "/services/mqtt": {"host": "127.0.0.1", "port": str(free_port()), **login},
        }
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def options(supervisor, tmp_path):
    return argparse.Namespace(
        supervisor=f"http://127.0.0.1:{supervisor.server_port}",
        ingress=INGRESS,
        listen=f"127.0.0.1:{free_port()}",
        folder=tmp_path,
    )


def command(options):
    return [sys.executable, APP / "start.py", *(f"--{k}={v}" for k, v in vars(options).items())]


def test_a_home_with_mqtt_plugs_waits_for_the_broker_logs_in_and_serves_only_ingress(
    supervisor, options, tmp_path
):
    text = '[devices.it]\nappliance = "washer"\nplug = { kind = "tasmota", topic = "it" }'
    (tmp_path / "ems.toml").write_text(text)
    logins = tmp_path / "logins"
    subprocess.run(["mosquitto_passwd", "-b", "-c", logins, "addons", PASSWORD], check=True)
    service, log = supervisor.data.pop("/services/mqtt"), tmp_path / "log"
    with Broker(tmp_path / "broker", f"password_file {logins}") as broker, log.open("w") as sink:
        app = subprocess.Popen(command(options), stderr=sink)
        try:
            wait_until(lambda: "start the Mosquitto broker app" in log.read_text(), "the hint")
            supervisor.data["/services/mqtt"] = service | {"port": broker.port}
            login = ["-h", "127.0.0.1", "-p", str(broker.port), "-u", "addons", "-P", PASSWORD]
            status = ["mosquitto_sub", *login, "-t", "ems/status", "-C", "1", "-W", "60"]
            assert subprocess.check_output(status) == b"online\n"
            wait_until(lambda: listening(int(options.listen.split(":")[1])), "the page")
            page = f"http://{options.listen}/"
            with httpx.Client(transport=httpx.HTTPTransport(local_address=INGRESS)) as ingress:
                assert ingress.get(page, headers={"Host": "ha.example:8123"}).status_code == 200
                shown = ingress.get(f"{page}setup/settings", timeout=30)
                assert "p@ss" not in shown.text
                change = {
                    "version": shown.json()["version"],
                    "patch": {"home": {"currency": "NOK"}},
                }
                ingress.post(f"{page}setup/save", json=change, timeout=30)
                assert ingress.get(f"{page}api/home", timeout=30).json()["currency"] == "NOK"
            assert httpx.get(page).status_code == 403
        finally:
            app.terminate()
            ended = app.wait(60)
    assert ended == 0
    assert (tmp_path / "ems.toml").read_text() == f'{text}\n\n[home]\ncurrency = "NOK"\n'
    assert "p@ss" not in log.read_text() + (tmp_path / "ems.toml.working").read_text()


def test_the_supervisor_fills_in_what_the_starters_examples_leave_out(options, tmp_path):
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", (APP / "starter.toml").read_text())
    (tmp_path / "ems.toml").write_text(text, "utf-16")  # as Notepad may
    settings = START["prepare"](options).load()
    assert list(settings.devices) == ["dishwasher", "car", "boiler"]
    assert settings.home.timezone.key == "Europe/Oslo"
    assert settings.home.database == tmp_path / "ems.db"
    assert settings.mqtt.login == ("addons", PASSWORD)
    assert (tmp_path / "ems.toml").read_text("utf-16") == text


def test_a_first_start_needs_neither_a_token_nor_a_broker(supervisor, options, tmp_path):
    del supervisor.data["/services/mqtt"]
    file = START["prepare"](options)
    settings = file.load()
    assert (tmp_path / "ems.toml").read_text() == (APP / "starter.toml").read_text()
    assert not settings.needs_broker
    assert settings.homeassistant.socket_url == f"ws{options.supervisor[4:]}/core/websocket"
    assert settings.homeassistant.token.get_secret_value() == "token"
    assert yaml.safe_load((ROOT / "config.yaml").read_text())["homeassistant_api"]
    with pytest.raises(InputError, match="start the Mosquitto broker app"):  # and does not wait
        file.settings({"meter": {"topic": "meter"}})
    with pytest.raises(InputError, match="token is missing"):
        file.settings({"homeassistant": {"url": "http://127.0.0.9:1"}})


def test_a_file_from_another_machine_keeps_its_zone_and_broker(supervisor, options, tmp_path):
    (tmp_path / "ems.toml").write_text(
        '[home]\ntimezone = "UTC"\n[mqtt]\nurl = "mqtt://127.0.0.9"\n'
        '[web]\nlisten = "127.0.0.1:1"\nprefix = "/ems"'
    )
    settings = START["prepare"](options).load()
    assert not supervisor.asked
    assert (settings.home.timezone.key, settings.mqtt.login) == ("UTC", (None, None))
    assert (settings.web.listen, settings.web.prefix) == (options.listen, "")


@pytest.mark.parametrize(
    ("text", "words"),
    [("[home]\ntick = 15m", "not valid TOML"), ("mqtt = 1", "must be tables")],
)
def test_with_broken_settings_the_page_names_the_cause(options, tmp_path, text, words):
    (tmp_path / "ems.toml").write_text(text)
    page = f"http://{options.listen}/setup/settings"
    with subprocess.Popen(command(options)) as app:
        try:
            wait_until(lambda: listening(int(options.listen.split(":")[1])), "the page", 60)
            with httpx.Client(transport=httpx.HTTPTransport(local_address=INGRESS)) as ingress:
                assert words in ingress.get(page, timeout=30).json()["problem"]
            assert httpx.get(page).status_code == 403
        finally:
            app.terminate()
    assert app.returncode == 0


def test_the_supervisors_secrets_follow_no_address_that_the_page_sets(options):
    file = START["prepare"](options)
    assert file.load().homeassistant.token and file.load().mqtt.password
    moved = SettingsChange(file, file.read(), {"mqtt": {"url": "mqtt://127.0.0.9"}})
    assert moved.settings.mqtt.login == (None, None)
    with pytest.raises(InputError, match="token is missing"):
        SettingsChange(file, file.read(), {"homeassistant": {"url": "http://127.0.0.9"}}).write()


def test_a_refused_token_is_named(options):
    environment = os.environ | {"SUPERVISOR_TOKEN": "stale"}
    result = subprocess.run(command(options), capture_output=True, text=True, env=environment)
    assert (result.returncode, "refused this app's token" in result.stderr) == (1, True)
    assert "Traceback" not in result.stderr


def test_the_manifest_agrees_with_the_package_and_the_image():
    manifest = yaml.safe_load((ROOT / "config.yaml").read_text())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert manifest["version"] == project["version"]
    assert f'"0.0.0.0:{manifest["ingress_port"]}"' in (ROOT / "Dockerfile").read_text()
    assert yaml.safe_load((ROOT / "repository.yaml").read_text())["name"] == manifest["name"]


def test_a_backup_of_the_running_app_restores_to_all_that_was_stored(tmp_path):
    manifest = yaml.safe_load((ROOT / "config.yaml").read_text())
    live, restored = tmp_path / "config", tmp_path / "restored"
    live.mkdir()
    words = manifest["backup_pre"].replace("/app/", f"{ROOT}/").replace(" /config/", f" {live}/")
    backup_pre = [sys.executable, *words.split()[1:]]
    subprocess.run(backup_pre, check=True)  # before the first start, too
    (live / "ems.toml").write_text('mqtt = {password = {env = "NOT_SET_HERE"}}')
    with closing(sqlite3.connect(live / "ems.db", isolation_level=None)) as daemon:
        daemon.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA user_version = 1; CREATE TABLE jobs (id);"
            "INSERT INTO jobs VALUES ('stored'); BEGIN; INSERT INTO jobs VALUES ('half done')"
        )
        subprocess.run(backup_pre, check=True)
        shutil.copytree(live, restored, ignore=shutil.ignore_patterns(*manifest["backup_exclude"]))
    assert recover_if_needed(restored / "ems.db")
    with closing(sqlite3.connect(restored / "ems.db")) as database:
        assert database.execute("SELECT id FROM jobs").fetchall() == [("stored",)]


def test_the_supervisor_finds_no_second_app():
    folders = [ROOT / name for name in ("adapters", "deploy", "docs", "ems", "simulators", "tests")]
    found = [path for folder in folders for path in folder.rglob("config.*")]
    assert not [path for path in found if path.suffix in (".yaml", ".yml", ".json")]


def test_the_image_is_given_all_that_it_is_built_from():
    allowed = set(re.findall(r"(?m)^!(.+)", (ROOT / ".dockerignore").read_text()))
    pyproject = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = pyproject["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    (script,) = re.findall(r'"/app/(.+?)"', (ROOT / "Dockerfile").read_text())
    assert ROOT / script == APP / "start.py"
    assert allowed >= {"pyproject.toml", pyproject["project"]["readme"], *packages, "deploy"}
