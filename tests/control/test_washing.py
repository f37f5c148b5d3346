"""Whatever people and the computer do, a wash that has warmed up keeps its power."""

from hypothesis import example, given, settings
from hypothesis import strategies as st

from ems.model.events import ClockStep, PlugHealth, PlugPower, Stop
from ems.model.reasons import Reason
from tests.support.home import Home

STEP = 30
# Watts for each step: it fills, heats, soaks, washes and spins.
PROGRAMME = [60] * 4 + [2000] * 16 + [3] * 20 + [150] * 30 + [400] * 10
WARM_FROM = 8


class Laundry:
    def __init__(self, hold):
        plug = {"kind": "tasmota", "topic": "m"}
        washer = {"appliance": "washer", "hold": hold, "plug": plug}
        self.home = Home({"m": washer}, gamma=0, clock="system")
        self.at = None  # in its programme, which goes on whenever it has power
        self.live(120)

    @property
    def soaking(self):
        return PROGRAMME[self.at or 0] == 3

    def live(self, steps, *, watched=True):
        home = self.home
        for _ in range(steps):
            watts = 1.0 * home.relays["m"]
            if watts and self.at is not None:
                watts = PROGRAMME[self.at]
                self.at = self.at + 1 if self.at + 1 < len(PROGRAMME) else None
            if watched:
                self.checked(home.feed, PlugPower("m", watts))
                self.checked(home.tick)
            home.now += STEP

    def checked(self, action, *args, **keys):
        had_power = self.home.relays["m"]
        action(*args, **keys)
        assert self.home.relays["m"] or not had_power or (self.at or 0) < WARM_FROM

    def do(self, action):
        home = self.home
        match action:
            case "start":
                self.at = self.at or 0
            case "button":
                self.live(1)
                home.press("m", not home.relays["m"])
            case "dear now":
                self.checked(home.prices, [0.9] + [0.1] * 12)
            case "pause" | "resume":
                self.checked(home.send, "pause", device="m", paused=action == "pause")
            case "kill" | "stop" | "outage":
                if action != "kill":
                    self.checked(
                        home.feed,
                        Stop() if action == "stop" else PlugHealth("m", Reason("plug.no_broker")),
                    )
                if action == "outage":
                    self.checked(home.tick)
                self.live(12, watched=False)
                # A soak looks like rest, so a wash that began unseen must be found at work.
                while self.soaking and home.view("m").state != "running":
                    self.at += 1
                if action == "outage":
                    self.checked(home.feed, PlugHealth("m", None))
                else:
                    self.checked(home.restart)
            case "clock":
                self.live(1)
                self.checked(home.feed, ClockStep(3600.0))
                home.now += 3600
            case int():
                self.live(action)
            case command:
                self.checked(home.send, command, device="m")


ACTIONS = st.sampled_from(
    [
        *("start", "button", "dear now", "pause", "resume", "kill", "stop", "outage", "clock"),
        *("request", "run", "cancel", "resume-test"),
        *(1, 3, 10, 25, 70),
    ]
)


@settings(max_examples=300)
@given(st.sampled_from(["always", "after-test"]), st.lists(ACTIONS, min_size=6, max_size=25))
@example("always", ["start", "kill", "request", "kill"])
@example("always", ["start", "kill", "button", "kill", "button"])
@example("always", ["start", "outage"])
@example("always", ["start", "stop"])
def test_a_warm_wash_is_never_cut(hold, actions):
    laundry = Laundry(hold)
    for action in ("dear now", *actions, "dear now", "request", 10):
        laundry.do(action)
