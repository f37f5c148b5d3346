"""One whole charge between the real `ems run` and an OCPP simulator that others wrote.

    npm install --prefix FOLDER --ignore-scripts ocpp-ws-cli@1.1.12
    python -m tests.benchmarks.wallbox_peer FOLDER

It takes four minutes of real time. That simulator accepts every limit and keeps to none, so it
also shows that ems believes the meter. A relay between the two holds every frame to the schemas.
"""

import asyncio
import json
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

from websockets.asyncio.client import connect
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from tests.support.broker import Broker, free_port, wait_until
from tests.support.daemon import Daemon
from tests.support.wallbox import check_schema

SETTINGS = """
[devices.car]
appliance = "car"
plug = {{ kind = "ocpp", id = "box", max_amps = 6, phases = 2 }}

[ocpp]
listen = "127.0.0.1:{port}"
"""


class Relay:
    def __init__(self, port):
        self.url, self.actions, self.sent, self.faults = (
            f"ws://127.0.0.1:{port}/box",
            {},
            Counter(),
            [],
        )

    async def serve(self, box):
        async with connect(self.url, subprotocols=["ocpp1.6"], proxy=None) as ems:
            with suppress(ConnectionClosed):
                await asyncio.gather(self._pass(box, ems), self._pass(ems, box, self._check))

    async def _pass(self, source, sink, check=None):
        async for text in source:
            kind, name, *rest = json.loads(text)
            if kind == 2:
                self.actions[name] = rest[0]
            if check:
                check(self.actions[name] + "Response" * (kind != 2), rest[-1], kind)
            await sink.send(text)

    def _check(self, name, body, kind):
        self.sent[name] += 1
        try:
            assert kind != 4, f"{name} is an error"
            check_schema(name, body)
        except AssertionError as error:
            self.faults.append(str(error))


async def charge(folder, daemon, port):
    relay, probe, outer = Relay(port), daemon.probe, free_port()

    async def until(what, holds):
        await asyncio.to_thread(wait_until, holds, what, 180)
        print(what, flush=True)

    async def press(key):
        peer.stdin.write(key)
        await peer.stdin.drain()

    async with serve(relay.serve, "127.0.0.1", outer, subprotocols=["ocpp1.6"]):
        options = f"-e ws://127.0.0.1:{outer} -i box -t ems -p ocpp1.6 --report json".split()
        peer = await asyncio.create_subprocess_exec(
            *("node", folder / "node_modules/.bin/ocpp", "simulate", *options),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.DEVNULL,
            cwd=daemon.folder,
        )
        try:
            await until("it is given a limit", lambda: relay.sent["SetChargingProfile"])
            await press(b"a")
            await until("the car is seen", lambda: probe.events("accepted"))
            await until("ems starts a transaction", lambda: relay.sent["StartTransactionResponse"])
            await until("its power is read", lambda: probe.device("car").get("watts"))
            await until("the ignored limit is noticed", lambda: "more power" in daemon.log)
            await press(b"e")
            await until("the job ends", lambda: probe.events("completed"))
        finally:
            peer.kill()
            await peer.wait()
    print(json.dumps({"ems sent": relay.sent, "against the schemas": relay.faults}, indent=1))
    assert not relay.faults and probe.device("car")["last_job"]["delivered_kwh"] > 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, Broker(Path(name) / "mosquitto") as broker:
        port = free_port()
        with Daemon(Path(name), broker, SETTINGS.format(port=port), home="") as daemon:
            asyncio.run(charge(Path(sys.argv[1]).resolve(), daemon, port))
