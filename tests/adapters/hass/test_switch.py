from hypothesis import given
from hypothesis import strategies as st

from adapters.hass.states import MISSING, State
from adapters.hass.switch import Switch
from ems.model.effects import Setpoint
from ems.model.events import PlugState

ON, OFF, HOLD = Setpoint("a", 1), Setpoint("a", 0), Setpoint("a", 0, 1, hold=True)


class Slow:
    """A switch that obeys so many seconds late, and says nothing if it is already so."""

    def __init__(self, lag, on=True):
        self.now, self.lag, self.on, self.available = 0, lag, on, True
        self.calls, self.told, self.cuts = [], [], []
        self.switch = Switch("a", lambda on: self.calls.append((self.now, on)), self.told.append)
        self.show(True)

    def show(self, available):
        self.available = available
        self.switch.hear(State("on" if self.on else "off") if available else MISSING, self.now)

    def wait(self, seconds):
        for _ in range(seconds):
            self.now += 1
            while self.calls and self.calls[0][0] + self.lag <= self.now:
                if (on := self.calls.pop(0)[1]) != self.on and self.available:
                    self.on = on
                    self.cuts += [] if on else [self.now]
                    self.show(True)
            self.switch.step(self.now)


@given(
    st.integers(0, 25),
    st.lists(st.tuples(st.sampled_from([ON, OFF, True, False]), st.integers(0, 40)), max_size=12),
    st.sampled_from([ON, OFF]),
)
def test_the_last_command_wins_and_no_echo_is_taken_for_a_person(lag, steps, last):
    slow = Slow(lag)
    for step, seconds in [*steps, (True, 0), (last, 300)]:
        if isinstance(step, bool):
            slow.show(step)
        else:
            slow.switch.want(step, slow.now)
        slow.wait(seconds)
    assert slow.on == last.on == slow.told[-1].on
    assert not any(state.by_hand for state in slow.told)


def test_a_hold_that_cannot_land_at_once_never_lands():
    slow = Slow(0)
    slow.show(False)
    slow.switch.want(HOLD, 0)
    slow.wait(90)
    slow.show(True)
    slow.wait(300)
    assert not slow.cuts and slow.told[-1] == PlugState("a", True)


def test_a_hold_that_has_landed_is_not_given_up_in_an_outage():
    slow = Slow(0, on=False)
    slow.show(False)
    slow.switch.want(HOLD, 0)  # as after a reload
    slow.wait(300)
    slow.show(True)
    slow.wait(300)
    assert not slow.on and not any(state.on for state in slow.told)


def test_a_person_is_not_overruled_after_a_command_was_repeated():
    slow = Slow(8, on=False)
    slow.switch.want(ON, 0)
    slow.wait(30)
    slow.on = False
    slow.show(True)
    slow.wait(300)
    assert not slow.on and slow.told[-1].by_hand
