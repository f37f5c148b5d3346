"""The real `ems run`, as a process of its own."""

import signal
import subprocess
import sys

from tests.support.broker import free_port, wait_until
from tests.support.probe import Probe


def plug(name):
    """The TOML line of a generic plug that `Probe` answers for."""
    topics = f'command_topic = "plug/{name}/set", state_topic = "plug/{name}/state"'
    return f'plug = {{ kind = "mqtt", {topics} }}'


class Daemon:
    """`text` is TOML. The tables [home], [mqtt] and [web] are added where it has none.

    The default home is in Berlin, on the external clock. As a context manager it starts the daemon
    and waits until it is online; `probe` is connected from the beginning.
    """

    def __init__(self, folder, broker, text, *, home='clock = "external"', command=None, env=None):
        self.folder, self.broker, self.env = folder, broker, env
        self.config, self.log_file = folder / "ems.toml", folder / "ems.log"
        self.database = folder / "ems.db"
        self.command = command or [sys.executable, "-m", "ems"]
        self.web_port = free_port()
        self.url = f"http://127.0.0.1:{self.web_port}"
        self.process = self.probe = None
        self.configure(text, home=home)

    def configure(self, text, *, home='clock = "external"'):
        tables = {
            "[home]": f'timezone = "Europe/Berlin"\n{home}',
            "[mqtt]": f'url = "{self.broker.url}"',
            "[web]": f'listen = "127.0.0.1:{self.web_port}"',
        }
        added = "".join(f"{name}\n{keys}\n" for name, keys in tables.items() if name not in text)
        self.config.write_text(added + text)

    @property
    def log(self):
        return self.log_file.read_text()

    def start(self, *, wait=True):
        with self.log_file.open("a") as log:
            arguments = [*self.command, "run", "--config", self.config]
            self.process = subprocess.Popen(arguments, stdout=log, stderr=log, env=self.env)
        if wait:
            wait_until(lambda: self.probe.online or self.process.poll() is not None, "online", 60)
            assert self.process.poll() is None, self.log

    def stop(self, number=signal.SIGTERM):
        """Returns the exit status, once the broker has said `offline`."""
        self.process.send_signal(number)
        status = self.process.wait(30)
        if self.probe and self.broker.process.poll() is None:
            wait_until(lambda: not self.probe.online, "offline")
        return status

    def kill(self):
        self.stop(signal.SIGKILL)

    def __enter__(self):
        self.probe = Probe(self.broker)
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self.process:
            self.process.kill()
            self.process.wait()
        if self.probe:
            self.probe.__exit__()
        print(self.log)  # pytest shows it if the test failed
