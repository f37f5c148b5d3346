"""What can be checked with no Pi, no systemd running and no container engine."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import pytest
import yaml

from ems.cli.config import load_settings
from ems.cli.init import port as web_port
from tests.support.broker import Broker, free_port, listening, wait_until
from tests.support.daemon import Daemon

DEPLOY = Path(__file__).parents[2] / "deploy"


def run(*command, **options):
    result = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=False, **options
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def install(root, *flags):
    return run(DEPLOY / "install.sh", "--root", root, *flags)


@pytest.mark.timeout(540)
def test_install_use_upgrade_and_uninstall_in_a_scratch_root(tmp_path):
    root, state = tmp_path / "root", tmp_path / "root/var/lib/ems"
    ems, passwords = root / "usr/local/bin/ems", root / "etc/mosquitto/ems.passwords"
    ending = install(root)
    web = load_settings(state / "ems.toml").web
    assert f".local:{web.address[1]}/" in ending
    assert (state / "ems.code").read_text() in ending.replace("-", "")
    assert web.password.get_secret_value() not in ending
    password = (state / "broker-password").read_text().strip()
    assert password not in passwords.read_text()
    page = load_settings(state / "ems.toml").web.listen

    # The broker's own settings listen on the network, so only its login is tried, on loopback.
    with Broker(tmp_path / "broker", f"password_file {passwords}") as broker:
        run(ems, "init", "--broker", broker.url, "--yes", "--timezone", "Europe/Oslo")
        assert load_settings(state / "ems.toml").mqtt.login == ("ems", password)
        assert load_settings(state / "ems.toml").web.listen == page
        assert "broker" in run(ems, "check").lower()

    # It is installed from a wheel, outside the checkout.
    assert "in all" in run(ems, "demo", "--days", 3, "--port", 0, cwd=tmp_path)
    port = free_port()
    demo = [root / "opt/ems/current/bin/ems", "demo", "--port", str(port)]
    with subprocess.Popen(demo, cwd=tmp_path) as process:
        try:
            wait_until(lambda: listening(port), "the page", 120)
            assert b"<html" in urllib.request.urlopen(f"http://127.0.0.1:{port}/").read()
            assert (
                len(
                    json.load(urllib.request.urlopen(f"http://127.0.0.1:{port}/api/home"))[
                        "devices"
                    ]
                )
                == 5
            )
        finally:
            process.terminate()
    assert process.returncode == 0

    unit = tmp_path / "ems.service"
    unit.write_text(
        (root / "etc/systemd/system/ems.service").read_text().replace("/opt/", f"{root}/opt/")
    )
    assert "ems.service" not in run("systemd-analyze", "verify", unit)

    kept = {file: file.read_bytes() for file in (state / "ems.toml", passwords)}
    first = (root / "opt/ems/current").resolve()
    install(root)
    assert {file: file.read_bytes() for file in kept} == kept
    assert (first.exists(), run(ems, "--version")[:4]) == (False, "ems ")

    install(root, "--uninstall")
    assert (ems.exists(), (root / "opt/ems").exists(), (state / "ems.toml").exists()) == (
        False,
        False,
        True,
    )
    install(root, "--uninstall", "--purge")
    assert [path for path in root.rglob("*") if path.is_file()] == []


STOCK = "persistence true\nlog_dest file /var/log/mosquitto/mosquitto.log\n#listener 1883\n"
ON_1883 = "   0: 00000000:075B 00000000:0000 0A 00000000:00000000 00:00000000 00000000\n"


def put(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.fixture
def root(tmp_path, monkeypatch):
    """A scratch root in which building the program takes no time, as nothing is built."""
    venv = 'mkdir "$3/bin"; ln -s /bin/true "$3/bin/pip"; ln -s /bin/true "$3/bin/ems"; exit'
    put(
        tmp_path / "bin/python3",
        f'#!/bin/sh\n[ "$2" != venv ] || {{ {venv}; }}\nexec {sys.executable} "$@"\n',
    )
    (tmp_path / "bin/python3").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    return tmp_path / "root"


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("etc/mosquitto/mosquitto.conf", "listener 1883 127.0.0.1\n"),
        ("etc/mosquitto/conf.d/mine.conf", "  allow_anonymous true\n"),
        ("proc/net/tcp6", ON_1883),
    ],
)
def test_a_broker_that_someone_has_set_up_must_be_named(root, file, text):
    put(root / file, text)
    with pytest.raises(AssertionError, match="name it with --broker"):
        install(root)
    assert [path for path in root.rglob("*") if path.is_file()] == [root / file]


def test_debians_stock_mosquitto_is_used_as_it_is(root):
    put(conf := root / "etc/mosquitto/mosquitto.conf", STOCK)
    assert "used as it is" in install(root)
    mqtt = load_settings(root / "var/lib/ems/ems.toml").mqtt
    assert (mqtt.host, mqtt.port, mqtt.login) == ("127.0.0.1", 1883, (None, None))
    assert (list(conf.parent.rglob("*")), conf.read_text()) == ([conf], STOCK)


def test_our_own_broker_keeps_its_login_when_the_settings_are_lost(root):
    install(root)
    login = load_settings(config := root / "var/lib/ems/ems.toml").mqtt.login
    config.unlink()
    install(root)
    assert load_settings(config).mqtt.login == login


def test_a_new_install_takes_no_port_that_is_in_use_or_zigbee2mqtts(root):
    def port(folder):
        install(folder)
        return load_settings(folder / "var/lib/ems/ems.toml").web.address[1]

    first = port(root / "first")
    with socket.create_server(("127.0.0.1", first)):
        assert len({8080, first, port(root / "second")}) == 3
        assert port(root / "first") == first


def test_init_moves_the_page_out_of_the_way(tmp_path, monkeypatch):
    monkeypatch.setattr(web_port, "USUAL", usual := free_port())
    monkeypatch.setattr(web_port, "SPARE", [usual, spare := free_port()])
    config = tmp_path / "ems.toml"
    assert web_port.web_address(config, zigbee=False) is None
    assert web_port.web_address(config, zigbee=True)
    with socket.create_server(("127.0.0.1", usual)):
        assert web_port.web_address(config, zigbee=False) == f"127.0.0.1:{spare}"
    config.write_text('[web]\nlisten = "0.0.0.0:8281"')
    assert web_port.web_address(config, zigbee=False) == "127.0.0.1:8281"


def test_the_broker_of_compose_still_serves_after_it_is_told_to_stop(tmp_path):
    broker = Broker(tmp_path)
    program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
    command = ["sh", DEPLOY / "mosquitto/linger.sh", "3", program, "-c", broker.config]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as container:
        try:
            wait_until(lambda: listening(broker.port), "Mosquitto")
        finally:
            container.terminate()
        time.sleep(0.5)
        run(
            "mosquitto_pub", "-h", "127.0.0.1", "-p", broker.port, "-q", 1, "-t", "plug", "-m", "ON"
        )
    assert (container.returncode, listening(broker.port)) == (0, False)


def test_systemd_hears_of_readiness_the_watchdog_and_the_stop(tmp_path, broker):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0ems-test-{broker.port}")
        systemd.settimeout(30)
        with Daemon(
            tmp_path, broker, "", env=os.environ | {"NOTIFY_SOCKET": f"@ems-test-{broker.port}"}
        ) as daemon:
            assert [systemd.recv(99) for _ in range(3)] == [
                b"READY=1",
                b"WATCHDOG=1",
                b"WATCHDOG=1",
            ]
            assert daemon.stop() == 0
            while (message := systemd.recv(99)) == b"WATCHDOG=1":
                pass
            assert message == b"STOPPING=1"


def test_the_compose_file_fits_its_settings(monkeypatch):
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    for name in services["ems"]["environment"]:
        monkeypatch.setenv(name, "a long enough secret")
    settings = load_settings(DEPLOY / "ems.toml")
    assert f"{settings.mqtt.port}:{settings.mqtt.port}" in services[settings.mqtt.host]["ports"]
    assert f"data:{settings.home.database.parent}" in services["ems"]["volumes"]
    mounts = [mount.split(":")[0] for service in services.values() for mount in service["volumes"]]
    assert all((DEPLOY / mount).exists() for mount in mounts if mount.startswith("."))
