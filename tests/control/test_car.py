"""A car whose plug knows whether it is there, and whose driver says nothing."""

from functools import cache

import pytest
from pydantic import ValidationError

from adapters.check import _cars
from ems.learning.car.stays import Stay
from ems.model.events import CarConnected, ClockStep, PlugHealth, PlugPower, PlugState, Stop
from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, parse_duration
from ems.words import Words
from tests.support.home import Home, clock, settings_of

PLUG = {"kind": "mqtt", "command_topic": "car", "power_topic": "w", "connected_topic": "there"}
PLAIN = {key: value for key, value in PLUG.items() if key != "connected_topic"}
CAR = {"appliance": "car", "power_kw": 4.0, "plug": PLUG}
# From 18:00: a dear evening, the cheapest hours from 02:00 to 05:00, and a middling day.
PRICES = [0.3] * 6 + [0.2] * 2 + [0.1] * 3 + [0.2] * 2 + [0.25] * 11


class Garage(Home):
    """A car that draws while it is there, has power and has room."""

    def __init__(self, stored=None, start="2026-01-19T18:00", home=None, **keys):
        super().__init__({"car": CAR | keys}, start, **(home or {}))
        self.there, self.says, self.room, self.kw = False, False, 0.0, 4.0
        if stored:
            self._documents = {"stays/car": stored}
            self.restart()
        self.prices(PRICES * 16)
        self.say(False)

    def say(self, connected):
        self.says = connected
        self.feed(CarConnected("car", connected))
        self.report()

    def report(self):
        """Its power now, and again if that decision has changed it."""
        before = self.drawing
        self.feed(PlugPower("car", 1000 * before))
        self.tick()
        if self.drawing != before:
            self.feed(PlugPower("car", 1000 * self.drawing))

    @property
    def drawing(self):
        return self.kw * (self.there and self.relays.get("car", False) and self.room > 1e-6)

    def arrive(self, kwh=8):
        self.there, self.room = True, kwh
        self.say(True)

    def leave(self):
        self.there = False
        self.say(False)

    def until(self, text):
        end = self.at(text)
        while self.now < end:
            step = min(self.settings.home.tick, end - self.now)
            self.room -= self.drawing * step / HOUR
            self.now += step
            self.tick()
            self.report()

    def night(self, kwh=8, leaves="07:15"):
        self.arrive(kwh)
        self.until(leaves)
        self.leave()
        self.until("18:00")

    def come_back(self):
        """The daemon starts, and hears what is retained."""
        self.restart()
        self.say(self.says)

    @property
    def stays(self):
        return self.controller._home.devices["car"].planner._learner.stays

    @property
    def charged(self):
        """When its jobs had power."""
        runs = (run for job in self.jobs.values() if job.device == "car" for run in job.runs)
        return [f"{clock(start)}-{clock(end)}" for start, end in runs]


@cache
def two_weeks():
    home = Garage(start="2026-01-05T18:00")
    for _ in range(14):
        home.night()
    return home


def taught(**keys):
    return Garage(two_weeks()._documents["stays/car"], **keys)


def test_it_charges_at_once_at_first_and_learns_to_wait_for_the_night():
    home = two_weeks()
    assert home.charged[:3] == ["18:00-20:15"] * 3
    assert home.charged[-1] == "02:00-04:15"
    assert [(stay.kwh, stay.full, stay.left) for stay in home.stays] == [(8, True, True)] * 14
    assert {clock(stay.ended) for stay in home.stays} == {"07:15"}
    assert list(home.jobs.values())[-1].saving == pytest.approx(8 * 0.2)
    assert not home.warned() and not home.controller.overview().to_rate


def test_the_reason_says_what_it_expects():
    home = taught()
    home.arrive()
    view = home.view("car")
    assert view.reason.startswith("You usually leave at about 07:")
    assert view.reason.endswith("It waits until 02:00, when power is cheaper.")
    assert view.state == "waiting" and f"{view.planned_start:%H:%M}" == "02:00"


def test_the_learned_view_shows_stays_and_a_q_table_until_it_is_reset():
    home = taught()
    home.arrive()
    home.come_back()
    view = home.controller.learned("car")
    assert view.car.weekday_departures[7] == 10 and view.car.filled[8] == 14
    assert view.summary.startswith("On weekdays you usually leave at about 07:")
    assert view.q_table.off[0][0] < view.q_table.on[0][0] and not view.by_delay
    home.send("reset", device="car")
    assert home.controller.learned("car").car.stays == 0
    home.until("18:15")
    assert home.relays["car"]


def test_a_car_that_needs_more_than_usual_is_filled():
    home = taught()
    home.night(kwh=16)
    assert home.room == 0 and home.stays[-1].kwh == 16


def test_leaving_early_is_remembered_as_a_shortfall_with_an_unknown_need():
    home = taught()
    home.night(leaves="21:00")
    stay = home.stays[-1]
    assert (stay.kwh, stay.full, stay.short, clock(stay.ended)) == (0, False, True, "21:00")
    assert home.relays["car"] and not home.view("car").jobs


def test_leaving_in_mid_charge_is_not_taken_for_a_full_car():
    home = Garage()
    home.night(leaves="19:00")
    assert [(stay.kwh, stay.full, stay.short) for stay in home.stays] == [(4, False, False)]
    assert [job.status for job in home.jobs.values()] == ["completed"]


@pytest.mark.parametrize("key", ["deadline", "target"])
@pytest.mark.parametrize("kind", ["request", "change"])
@pytest.mark.parametrize("size", [{}, {"energy_kwh": 8}])
def test_a_time_for_one_stay_wins(kind, key, size):
    home = taught(shortfall_price=0)
    home.arrive()
    home.send(kind, device="car", **{key: "01:00"}, **size)
    home.until("01:00")
    assert home.room == pytest.approx(0)
    home.leave()
    home.until("18:00")
    home.arrive()
    assert "You usually leave" in home.view("car").reason


def test_a_later_time_than_usual_is_believed_from_the_first_stay_on():
    home = Garage(energy_kwh=8)
    home.prices([0.01] * 8, start=home.at("09:00"))
    home.arrive()
    home.send("change", device="car", deadline="17:00")
    assert home.view("car").reason.startswith("It is to be full by Tue 17:00. It waits until")
    home.until("17:00")
    assert home.room == 0 and home.charged == ["18:00-18:15", "09:00-11:00"]


def test_a_time_that_was_set_outlasts_an_errand():
    home = taught()
    home.arrive()
    home.send("change", device="car", deadline="01:00")
    home.until("18:30")
    home.leave()
    home.until("20:00")
    home.arrive()
    home.until("01:00")
    assert home.room == 0


def test_a_time_that_is_set_before_the_car_comes_holds():
    home = taught()
    home.send("request", device="car", deadline="01:00")
    home.until("21:00")
    home.arrive(kwh=10)
    home.until("01:00")
    assert home.room == 0 and len(home.jobs) == 1


def test_a_request_with_no_time_is_ready_when_the_driver_usually_leaves():
    home = taught()
    home.prices([0.01] * 4, start=home.at("12:00"))
    home.arrive(kwh=30)
    home.send("request", device="car", energy_kwh=12, id="mine")
    home.until("07:00")
    assert home.jobs["mine"].status == "completed"
    assert home.jobs["mine"].runs[-1][1] > home.now - 5 * HOUR


def test_a_weekday_with_a_time_keeps_it_and_the_other_days_are_learned():
    home = taught(ready_by={"tue": "01:00"})
    home.arrive()
    home.until("01:00")
    assert home.room == 0
    home.leave()
    home.until("18:00")
    home.arrive()
    assert "You usually leave" in home.view("car").reason


@pytest.mark.parametrize("how", ["reload", "restart"])
@pytest.mark.parametrize("before", ["learned", "09:00", {"tue": "09:00"}])
@pytest.mark.parametrize("after", ["01:00", {"tue": "01:00"}])
def test_a_time_that_is_edited_in_mid_stay_holds_that_night(how, before, after):
    home = taught(ready_by=before, energy_kwh=8)
    home.arrive()
    home.until("20:00")
    getattr(home, how)(settings_of({"car": CAR | {"ready_by": after, "energy_kwh": 8}}))
    home.say(True)
    home.until("01:00")
    assert home.room == 0


def test_a_weekday_time_that_is_taken_out_ends_at_once_but_one_for_the_stay_holds():
    home = taught(ready_by={"tue": "01:00"})
    home.arrive()
    home.reload(settings_of({"car": CAR}))
    assert "You usually leave" in home.view("car").reason
    home.send("change", device="car", deadline="06:00")
    home.reload(settings_of({"car": CAR | {"ready_by": {"tue": "01:00"}}}))
    assert home.view("car").reason.startswith("It is to be full by 06:00.")


def test_a_request_with_no_time_keeps_the_weekdays_time():
    home = taught(ready_by={"tue": "01:00"})
    home.arrive()
    home.send("request", device="car", energy_kwh=8)
    home.until("01:00")
    assert home.room == 0


def test_a_time_on_monday_does_not_leave_the_car_empty_on_sunday():
    home = taught(ready_by={"weekdays": "07:00"})
    home.until("2026-01-24T18:00")
    home.prices([0.0] * 4, start=home.now + DAY + 8 * HOUR)
    home.arrive()
    home.until("07:15")
    assert home.room == 0


@pytest.mark.parametrize("keys", [{}, {"ready_by": "07:00"}])
def test_the_minimum_is_charged_at_once(keys):
    home = taught(minimum_kwh=3, **keys)
    home.arrive()
    home.until("07:00")
    assert home.charged[0] == "18:00-18:45" and home.charged[1].startswith("02:")
    assert home.room == 0


def test_a_high_shortfall_price_charges_at_once():
    home = taught(shortfall_price=50)
    home.arrive()
    assert home.relays["car"] and "It charges now" in home.view("car").reason


def test_quiet_hours_and_a_long_minimum_off_time_are_planned_around():
    home = taught(quiet="01:00-06:45", min_off="2h")
    home.night()
    assert home.room == 0 and all(run[-5:] <= "01:00" or run >= "06:45" for run in home.charged)


@pytest.mark.parametrize("rest", ["on", "off"])
def test_a_pause_charges_at_once_and_still_learns(rest):
    home = taught(rest=rest)
    home.send("pause")
    home.night()
    assert home.charged == ["18:00-20:15"] and home.stays[-1].full


def test_run_now_and_cancel_both_charge_the_car():
    for command in ("run", "cancel"):
        home = taught()
        home.arrive()
        home.send(command, device="car")
        home.until("20:30")
        assert home.room == 0 and len(home.jobs) == 1
        home.leave()
        home.until("21:00")
        assert not home.stays[-1].short


@pytest.mark.parametrize("at", ["22:00", "03:00", "06:00"])
@pytest.mark.parametrize("how", ["come_back", "reload"])
def test_a_restart_or_a_reload_changes_nothing(how, at):
    home = taught()
    home.arrive()
    home.until(at)
    getattr(home, how)()
    home.until("07:15")
    home.leave()
    home.until("08:00")
    assert home.room == 0 and home.charged == ["02:00-04:15"]
    assert home.stays[-1] == Stay(home.now - 14 * HOUR, home.now - 0.75 * HOUR, 8, woke=True)
    assert home.stored().documents.items() <= home.controller.snapshot().documents.items()


def test_a_reload_to_a_fixed_time_and_back_keeps_the_car_charging():
    home = taught()
    home.arrive()
    home.reload(settings_of({"car": CAR | {"ready_by": "07:00"}}))
    home.until("07:15")
    assert home.room == 0
    home.leave()
    home.until("18:00")
    home.reload(settings_of({"car": CAR}))
    home.night()
    assert home.room == 0 and clock(home.stays[-1].arrived) == "18:00"
    assert all(stay.ended - stay.arrived < 14 * HOUR for stay in home.stays)


def test_a_stop_gives_a_waiting_car_its_power():
    home = taught()
    home.arrive()
    assert not home.relays["car"]
    home.feed(Stop())
    assert home.relays["car"]


def test_a_departure_during_an_outage_teaches_no_time():
    home = taught()
    home.arrive()
    home.until("06:00")
    home.there = home.says = False
    home.now += 9 * HOUR
    home.come_back()
    stay = home.stays[-1]
    assert (stay.full, stay.left, stay.short) == (True, False, False)
    assert stay.ended <= home.now - 9 * HOUR


def test_a_car_that_left_and_came_back_unseen_is_charged_again():
    home = taught(rest="off")
    home.arrive()
    home.until("06:00")
    home.now, home.room = home.at("19:00"), 8
    home.come_back()
    home.until("07:15")
    assert home.room == 0


def test_time_that_the_plug_was_out_of_reach_is_made_up():
    home = taught()
    home.arrive()
    home.until("02:30")
    home.feed(PlugHealth("car", Reason.text("offline")))
    home.wait("2h")
    home.feed(PlugHealth("car", None))
    home.feed(PlugState("car", home.relays["car"]))
    home.until("07:15")
    assert home.room == 0


@pytest.mark.parametrize("at", ["20:00", "03:00"])
def test_a_flapping_signal_is_one_stay_and_flicks_no_relay(at):
    home = taught()
    home.arrive()
    home.until(at)
    switches = len(home.switches)
    for connected in (False, True) * 15:
        home.say(connected)
        home.until("+30s")
    assert len(home.switches) == switches and len(home.jobs) == 1
    home.until("07:15")
    home.leave()
    home.until("08:00")
    assert len(home.stays) == 15 and home.room == pytest.approx(0)


@pytest.mark.parametrize("rest", ["on", "off"])
def test_a_car_that_draws_is_there_whatever_its_plug_says(rest):
    home = taught(rest=rest)
    home.arrive()
    home.until("02:30")
    home.say(False)
    home.until("03:00")
    assert "but it draws power" in home.view("car").reason
    home.until("07:00")
    assert home.room == 0 and not home.stays[-1].left


def test_a_plug_that_never_sees_the_car_lets_it_charge_at_once():
    home = taught()
    home.there, home.room = True, 8
    home.report()
    home.until("20:00")
    assert home.room == 0 and len(home.stays) == 14


def test_a_plug_that_always_sees_a_car_lets_it_charge_and_teaches_no_departure():
    home = taught()
    home.arrive()
    for _ in range(3):
        home.until("07:15")
        assert home.room == 0
        home.until("18:00")
        home.room = 8
        home.report()
    assert len(home.stays) == 14


def test_a_car_on_its_own_timer_keeps_its_power():
    home = taught()
    home.kw = 0
    home.arrive()
    home.until("05:00")
    assert "takes none" in home.view("car").reason
    home.kw = 4
    home.report()
    home.until("07:15")
    assert home.room == 0


@pytest.mark.parametrize("sip", ["+1s", "+2m"])
def test_a_car_that_twice_sleeps_through_its_start_is_charged_at_once(sip):
    home = taught(home={"clock": "system"}, min_on="0s")
    for _ in range(2):
        home.there, home.room = True, 8
        home.report()
        home.until(sip)  # it draws before its plug has said that it is there
        home.say(True)
        home.kw = 0
        home.until("07:15")
        home.leave()
        home.kw = 4
        home.until("18:00")
    assert len(home.warned()) == 2 and not home.stays[-1].full
    home.arrive()
    assert home.relays["car"] and "did not start" in home.view("car").reason


def test_a_car_that_came_full_once_still_waits():
    home = taught()
    for kwh in (0, 8, 0):
        home.night(kwh)
    home.arrive()
    assert not home.relays["car"]


def test_the_car_is_charged_while_the_household_is_away():
    home = taught()
    home.arrive()
    home.send("away", until="2026-01-25T12:00")
    home.until("07:15")
    assert home.room == 0
    home.until("2026-01-25T13:00")
    home.leave()
    home.until("18:00")
    home.arrive()
    assert home.view("car").reason.startswith("You usually leave at about 07:")


def test_a_charger_that_knows_a_sleeping_car_from_a_full_one_is_believed():
    home = taught()
    home.arrive()
    home.feed(CarConnected("car", True, full=False))
    home.until("02:30")
    home.kw = 0
    home.until("04:00")
    assert home.view("car").jobs and home.relays["car"]
    home.feed(CarConnected("car", True, full=True))
    home.tick()
    assert not home.view("car").jobs


def test_a_full_car_may_warm_its_cabin():
    home = taught()
    home.arrive()
    home.until("06:45")
    home.room = 2
    home.report()
    home.until("07:15")
    assert home.room == 0 and len(home.jobs) == 1


def test_a_car_that_charges_slowly_starts_sooner_or_goes_on_longer():
    home = taught()
    home.kw = 2
    home.night()
    assert home.room == 0


def test_without_a_meter_each_stay_gets_the_configured_energy():
    plug = {key: value for key, value in PLUG.items() if key != "power_topic"}
    home = taught(plug=plug, energy_kwh=8)
    home.feed = lambda event: isinstance(event, PlugPower) or Home.feed(home, event)
    home.come_back()
    home.night()
    assert home.charged == ["02:00-04:00"] and home.stays[-1].full


def test_a_clock_that_is_set_back_teaches_nothing_and_the_car_is_charged():
    home = taught()
    home.arrive()
    home.until("20:00")
    home.feed(ClockStep(-5 * HOUR))
    home.now -= 5 * HOUR
    home.until("07:15")
    assert home.room == 0 and all(stay.ended > stay.arrived for stay in home.stays)


def test_under_a_cap_it_makes_room_for_another_load_and_is_still_full():
    home = taught(home={"max_power_kw": 5})
    heater = {"kind": "flexible", "power_kw": 3.0}
    home.reload(settings_of({"car": CAR, "heater": heater}, max_power_kw=5))
    home.arrive()
    home.send("request", device="heater", duration="2h", earliest="02:00", deadline="04:00")
    home.until("07:15")
    assert home.ran("heater") == ["02:00-04:00"] and home.room == 0
    assert all(run[-5:] <= "02:00" or run >= "04:00" for run in home.charged)


def test_on_the_system_clock_a_stay_may_begin_and_end_at_any_minute():
    home = taught(home={"clock": "system", "tick": "5m"})
    home.until("18:07")
    home.arrive()
    home.until("07:12")
    home.leave()
    assert home.controller.wake_at <= home.now + parse_duration("2m")
    home.until("07:20")
    assert home.room < 1e-6 and home.charged[0].startswith("02:0")
    assert [clock(at) for at in (home.stays[-1].arrived, home.stays[-1].ended)] == [
        "18:07",
        "07:12",
    ]


@pytest.mark.parametrize(
    ("keys", "learns"),
    [
        (CAR, True),
        ({"kind": "flexible", "power_kw": 4, "plug": PLUG}, True),
        (CAR | {"ready_by": "06:00"}, False),
        (CAR | {"plug": PLAIN}, False),
    ],
)
def test_it_is_the_default_where_the_plug_knows(keys, learns):
    assert settings_of({"car": keys}).devices["car"].learns_departures == learns


def test_a_day_outranks_its_group_also_on_a_plain_plug():
    times = {"fri": "9:00", "weekdays": "7:00", "weekends": "10:30"}
    ready_by = (
        settings_of({"car": CAR | {"plug": PLAIN, "ready_by": times}}).devices["car"].ready_by
    )
    assert [at.hour for at in ready_by.times] == [7, 7, 7, 7, 9, 10, 10]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"plug": PLAIN, "ready_by": "learned"}, "connected_topic"),
        ({"plug": PLAIN, "ready_by": {"weekdays": "7:00"}}, "give every day a time"),
        ({"ready_by": "learnt"}, 'or "learned"'),
        ({"ready_by": {"mom": "7:00"}}, "is not a day"),
        ({"ready_by": {"mon": "7:00", "Monday": "8:00"}}, "two times"),
        ({"shortfall_price": -1}, "shortfall_price"),
        ({"kind": "cycle", "duration": "1h", "ready_by": "learned"}, "is for a car"),
    ],
)
def test_settings_that_cannot_work_are_refused_with_the_cause(keys, words):
    with pytest.raises(ValidationError, match=words):
        settings_of({"car": CAR | keys})


def test_check_says_what_a_fixed_time_risks():
    [note] = _cars(
        settings_of(
            {"car": CAR | {"plug": PLAIN}, "van": CAR | {"plug": PLUG | {"command_topic": "van"}}}
        )
    )
    assert (note.verdict, note.subject) == ("note", "car")
    assert "no charge at all" in Words().say(note.why)
