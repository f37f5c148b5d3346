from contextlib import closing

from ems.model.changes import SIGNALS_REMEMBERED, Changes
from ems.model.events import SignalNow, Tick
from ems.model.series import Interval
from tests.storage.stored_home import DAY, HOUR, NOW, StoredHome


def test_a_bare_value_every_ten_seconds_is_stored_every_five_minutes(tmp_path):
    with closing(StoredHome(tmp_path, {})) as home:
        moments = [NOW + 10 * step for step in range(720)]
        events = [e for at in moments for e in (Tick(at), SignalNow("solar", at % 997))]
        home.engine.process(events, {})
        assert len(home.store.signals()["solar"]) == 2 * 12


def test_a_start_loads_no_more_of_a_signal_than_a_running_controller_keeps(tmp_path):
    with closing(StoredHome(tmp_path, {})) as home:
        rows = [Interval(NOW - day * DAY, NOW - (day - 1) * DAY, day) for day in range(55, 0, -1)]
        home.store.commit(Changes(intervals=[("solar", rows)]))
        home.wait(HOUR)
        assert len(home.store.snapshot().series["solar"]) == SIGNALS_REMEMBERED / DAY
        assert len(home.store.signals()["solar"]) == 55
