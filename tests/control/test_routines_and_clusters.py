import pytest

from tests.support.home import CAR, DISHWASHER, Home, clock

LAUNDRY = '[clusters.laundry]\ndevices = ["washer", "dryer"]\n'


@pytest.mark.parametrize("start", ["2026-03-26T12:00", "2026-10-22T12:00"])
def test_a_daily_routine_at_a_missing_or_doubled_hour_fires_once_a_day(start):
    home = Home({"pump": CAR | {"routines": [{"by": "02:30", "duration": "4h"}]}}, start)
    for _ in range(10):
        home.wait("12h")
        home.restart()
    done = [job for job in home.jobs.values() if job.status == "completed"]
    assert len({job.id[:15] for job in done}) == len(done) == 5
    assert {job.progress.seconds for job in done} == {4 * 3600}
    assert all(job.ended_at <= job.due for job in done)


def test_a_weekday_routine_rests_at_the_weekend_and_keeps_its_hours():
    routine = {"days": "weekdays", "after": "19:00", "by": "07:00", "energy_kwh": 8}
    home = Home({"car": CAR | {"routines": [routine]}}, "2026-01-04T12:00")
    home.prices(([0.0] * 7 + [0.3] * 8 + [0.1] * 2 + [0.3] * 7) * 9)
    home.wait("168h")
    assert home.ran("car") == ["03:00-05:00"] * 5


def test_a_request_goes_ahead_of_a_routine_that_waits():
    home = Home({"pump": CAR | {"routines": [{"by": "17:00", "duration": "1h"}]}})
    home.prices([0.3] * 12 + [0.1] + [0.3] * 40)
    home.send("request", device="pump", duration="1h", deadline="19:00")
    home.wait("22h")
    assert home.ran("pump") == ["18:00-19:00", "06:00-07:00"]


def laundry(more=""):
    home = Home({"washer": DISHWASHER, "dryer": DISHWASHER}, tables=LAUNDRY + more, gamma=0)
    home.prices([0.5, 0.5, 0.2, 0.1, 0.5, 0.5, 0.5, 0.15] + [0.5] * 30)
    return home


def test_washer_then_dryer_share_one_target_and_one_rating():
    home = laundry()
    home.send("request", device="laundry", id="a", target="07:00", deadline="07:00")
    home.wait("13h")
    assert (home.ran("washer"), home.ran("dryer")) == (["20:00-21:00"], ["21:00-22:00"])
    assert home.send("evaluation", device="laundry", rating=4)[0].id == "a"


def test_the_dryer_can_wait_until_the_laundry_was_moved():
    home = laundry("confirm = true")
    home.send("request", device="laundry", id="a")
    home.wait("20h")
    assert (home.ran("dryer"), "confirms" in home.view("dryer").reason) == ([], True)
    home.restart()
    home.send("confirm", device="laundry")
    assert clock(home.spells("dryer")[0][0]) == "14:00"


def test_cancelling_or_hurrying_a_cluster_covers_its_stages():
    home = laundry()
    home.send("request", device="laundry")
    assert [notice.device for notice in home.send("cancel", device="laundry")] == [
        "washer",
        "dryer",
    ]
    home.send("request", device="laundry")
    home.send("run", device="laundry")
    home.wait("3h")
    assert (home.ran("washer"), home.ran("dryer")) == (["18:00-19:00"], ["19:00-20:00"])


def test_a_stage_that_its_quiet_hours_will_make_late_is_warned_of_at_once():
    devices = {"washer": DISHWASHER, "dryer": DISHWASHER | {"quiet": "22:00-07:00"}}
    home = Home(devices, "2026-01-05T03:00", LAUNDRY)
    home.send("request", device="laundry", deadline="07:30")
    assert [notice.device for notice in home.said("warning")] == ["dryer"]


def test_a_stage_that_nobody_confirms_is_warned_of_once_it_will_be_late():
    home = laundry("confirm = true")
    home.send("request", device="laundry", id="a", deadline="07:00")
    home.wait("13h")
    assert [(notice.id, "confirms" in notice.reason) for notice in home.said("warning")] == [
        ("a", True)
    ]


def test_a_new_load_is_not_taken_for_the_one_that_the_dryer_is_running():
    dryer = {"appliance": "dryer", "duration": "1h", "quiet": False}
    home = Home({"washer": DISHWASHER, "dryer": dryer}, tables=LAUNDRY)
    home.draw("dryer", 1, "1h", "5m")
    home.draw("dryer", 2000, "20m", "30s")
    home.send("request", device="laundry", id="a", earliest="22:00")
    home.draw("dryer", 2000, "40m", "30s")
    home.draw("dryer", 1, "1h", "1m")
    assert (home.jobs["a"].status, len(home.said("completed"))) == ("waiting", 1)


def test_a_request_for_tomorrow_is_not_taken_for_the_running_programme():
    home = Home({"m": {"appliance": "washer"}})
    home.draw("m", 1, "1h", "5m")
    home.draw("m", 2000, "20m", "30s")
    home.send("request", device="m", id="a", earliest="09:00")
    home.draw("m", 200, "70m", "30s")
    assert home.ran("m") == ["18:00-"]
    home.draw("m", 1, "2h", "1m")
    assert (home.jobs["a"].status, len(home.said("completed"))) == ("waiting", 1)
