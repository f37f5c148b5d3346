"""What can be checked with no Pi, no systemd running and no container engine."""

import json
import os
import socket
import subprocess
import urllib.request
from pathlib import Path

import pytest
import yaml

from ems.cli.config import load_settings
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
    assert "sudo ems init" in install(root)
    password = (state / "broker-password").read_text().strip()
    assert password not in passwords.read_text()

    # The broker's own settings listen on the network, so only its login is tried, on loopback.
    with Broker(tmp_path / "broker", f"password_file {passwords}") as broker:
        run(ems, "init", "--broker", broker.url, "--yes", "--timezone", "Europe/Oslo")
        assert load_settings(state / "ems.toml").mqtt.login == ("ems", password)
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


def test_a_mosquitto_that_is_in_use_is_left_alone(tmp_path):
    (tmp_path / "etc/mosquitto").mkdir(parents=True)
    (tmp_path / "etc/mosquitto/mosquitto.conf").write_text("listener 1883 127.0.0.1\n")
    with pytest.raises(AssertionError, match="name it with --broker"):
        install(tmp_path)
    assert not (tmp_path / "opt").exists()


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
