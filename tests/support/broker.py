"""A private Mosquitto on a free loopback port."""

import shutil
import socket
import subprocess
import time


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(holds, what="the condition", seconds=30):
    limit = time.monotonic() + seconds
    while not (result := holds()):
        assert time.monotonic() < limit, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Broker:
    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        folder.mkdir(exist_ok=True)
        self.config = folder / "mosquitto.conf"
        # `user root` stops a root Mosquitto from dropping to a user who cannot read our files.
        self.config.write_text(
            f"user root\nlistener {self.port} 127.0.0.1\nset_tcp_nodelay true\n{settings}\n"
        )
        self.process = None

    def start(self):
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        self.process = subprocess.Popen([program, "-c", self.config], stderr=subprocess.DEVNULL)
        wait_until(lambda: listening(self.port), "Mosquitto")

    def stop(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
