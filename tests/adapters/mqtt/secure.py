"""Mosquitto with a password, or with TLS under an authority made on the spot."""

import subprocess

from tests.support.broker import Broker

PASSWORD = "s3cr3t/p@ss#word"


def _run(folder, *command):
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def _certificate(folder, name, *options):
    key = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes")
    files = ("-keyout", f"{name}.key", "-out", f"{name}.crt")
    _run(folder, "openssl", "req", "-x509", *key, *files, "-subj", f"/CN={name}", *options)


def password_broker(folder, more=""):
    _run(folder, "mosquitto_passwd", "-b", "-c", "passwords", "home", PASSWORD)
    return Broker(folder / "locked", f"password_file {folder}/passwords\n{more}")


def tls_broker(folder, more=""):
    """Leaves ca.crt, client.crt and client.key in the folder. It wants the password too."""
    _certificate(folder, "ca")
    signed = ("-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE")
    _certificate(folder, "server", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    _certificate(folder, "client", *signed)
    files = f"cafile {folder}/ca.crt\ncertfile {folder}/server.crt\nkeyfile {folder}/server.key"
    return password_broker(folder, f"{files}\n{more}")
