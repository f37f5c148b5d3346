"""A simulated wallbox and ems's side of OCPP, joined without a socket."""

import json
from contextlib import suppress
from functools import cache
from importlib.resources import files

from jsonschema import Draft4Validator

from adapters.ocpp.frames import Call
from adapters.ocpp.wallbox import ChargePoint


@cache
def _schema(name):
    return Draft4Validator(
        json.loads((files("ocpp.v16") / f"schemas/{name}.json").read_text("utf-8-sig"))
    )


def check_schema(name, payload):
    """By the `ocpp` library's schemas. A result's name ends in "Response"."""
    # Its multiples of 0.1 are exact only in decimal, so whole numbers are tried as they are.
    errors = [e for e in _schema(name).iter_errors(payload) if not _is_whole(e)]
    assert not errors, (name, payload, errors[0].message)


def _is_whole(error):
    return error.validator == "multipleOf" and isinstance(error.instance, int)


class HomeClock:
    def __init__(self, hub):
        self.now = self.elapsed = lambda: hub.now


class Wire:
    """`calls` holds all that ems has asked of the box."""

    def __init__(self, hub, box, device="car", *, checked=True):
        self.hub, self.box, self.device, self.checked = hub, box, device, checked
        self.calls, self.up = [], False
        self.restart()

    def restart(self):
        """As after a kill: only the hub's notes are left."""
        plug = self.hub.settings.devices[self.device].plug
        self.wallbox, self.up = ChargePoint(self.hub, HomeClock(self.hub), self.device, plug), False

    def connect(self):
        self.up = True
        self.wallbox.connect()
        self.box.connect()
        self.talk()

    def cut(self):
        self.up = False
        self.wallbox.disconnect()

    def talk(self):
        """Until neither side has more to say."""
        for _ in range(100):
            while self.up and (call := self.box.next_call()):
                self.box.answered(self.say(*call))
            if not (exchange := self.wallbox.next_exchange()):
                self.wallbox.report()
                return
            self.run(exchange)
        raise AssertionError("they never stop talking")

    def say(self, action, body):
        result = self.wallbox.answer(Call(action, body))
        if self.checked:
            check_schema(f"{action}Response", result)
        return result

    def run(self, exchange):
        reply = None
        with suppress(StopIteration):
            while True:
                call = exchange.send(reply)
                self.calls.append(call)
                if self.checked:
                    check_schema(*call)
                reply = self.box.receive(*call)

    def sent(self, action):
        return [call.payload for call in self.calls if call.action == action]
