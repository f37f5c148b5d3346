"""A broker on loopback for the demo: Mosquitto if it is there, and the embedded one if not."""

import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

_EMBEDDED = """
import sys, iotcore
port, limits = int(sys.argv[1]), {"max_payload_size": 2**21, "max_inflight_count": 1000}
iotcore.IotCoreBroker(listen="127.0.0.1", port=port, **limits).run_forever()
"""


def free_port(wanted: int = 0) -> int:
    """The port that is wanted if it is free, or else any that is."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", wanted))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def local_broker(folder: Path) -> Iterator[tuple[str, str]]:
    """Yields its name and URL."""
    port = free_port()
    if mosquitto := shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin"):
        settings = folder / "mosquitto.conf"
        settings.write_text(
            f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
        )
        name, command = "Mosquitto", [mosquitto, "-c", str(settings)]
    elif find_spec("iotcore"):
        name, command = "The embedded broker", [sys.executable, "-c", _EMBEDDED, str(port)]
    else:
        raise OSError('the demo needs a broker: install Mosquitto, or run pip install ".[demo]"')
    # In a session of its own, so that Ctrl-C stops the daemon first.
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, stdout=quiet, stderr=quiet, start_new_session=True)
    try:
        _wait_for(port, process, name)
        yield name, f"mqtt://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


def _wait_for(port: int, process: subprocess.Popen[bytes], name: str) -> None:
    limit = time.monotonic() + 20
    while process.poll() is None and time.monotonic() < limit:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.02)
    raise OSError(f"{name} did not start")
