"""A disk that is full or read-only, and a database that is damaged."""

import os
import resource

from tests.faults.home import DISHWASHER, EXTERNAL, Home
from tests.support.broker import wait_until


def limit_files(home, size):
    """No write of the daemon's may reach past this size."""
    resource.prlimit(home.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_on_a_full_disk_nothing_is_held_and_all_is_stored_once_there_is_room(timed):
    timed.send_prices()
    timed.expect_relay(True)
    timed.tick()
    limit_files(timed, 0)
    timed.probe.send("request", {"device": "dishwasher", "id": "wash"})
    timed.probe.send("request", {"device": "car", "id": "charge"})
    timed.expect("warning", "Nothing can be stored")
    for _ in range(30):  # more than the broker sends without acknowledgement
        timed.tick()
    assert "OFF" not in timed.commands()
    timed.pass_time(4.1)
    timed.expect_relay(True, "car")

    limit_files(timed, resource.RLIM_INFINITY)
    timed.pass_time(0.01)
    timed.tick()
    wait_until(lambda: timed.tick() or "stored" not in timed.probe.heard("ems/home")[-1])
    timed.kill()
    timed.probe.messages.clear()
    timed.start()
    assert [(job["id"], job["status"]) for job in timed.jobs("car")] == [("charge", "running")]


def test_a_request_that_a_full_disk_could_not_store_comes_again_after_a_kill(home):
    home.tick(0)
    limit_files(home, 0)
    home.probe.send("request", {"device": "car"})
    home.expect("warning", "Nothing can be stored")
    home.kill()
    home.probe.messages.clear()
    home.start()
    home.tick(0)
    assert len(home.jobs("car")) == 1


def test_a_start_on_a_read_only_disk_still_gives_a_held_appliance_its_power(tmp_path, broker):
    disk = tmp_path / "disk"
    disk.mkdir()
    with Home(tmp_path, broker, DISHWASHER, home=f'{EXTERNAL}\ndatabase = "disk/ems.db"') as home:
        home.hold()
        home.kill()
        for path in (*disk.iterdir(), disk):
            path.chmod(0o555)
        if os.geteuid() == 0:  # root may write anywhere, unless it gives that up
            give_up = ["--inh-caps=-dac_override", "--bounding-set=-dac_override"]
            home.command = ["setpriv", *give_up, *home.command]
        home.start()
        home.tick(0.25)
        home.tick(4)
        home.expect("warning", "Nothing can be stored")
        home.expect("started", "wash")
        assert home.probe.relays["dishwasher"] is True
        assert home.stop() == 0
        assert "Traceback" not in home.log


def truncate(home):
    damaged = home.database.read_bytes()[:3000]
    home.database.write_bytes(damaged)
    for suffix in ("-wal", "-shm"):
        home.database.with_name(f"ems.db{suffix}").unlink(missing_ok=True)
    return damaged


def test_a_truncated_database_is_set_aside_and_its_backup_restored(home, tmp_path):
    home.tick(-1)
    home.probe.send("request", {"device": "car", "id": "charge", "earliest": "2031-03-04T03:00"})
    home.tick(-1)
    home.stop()
    home.start()
    home.hold()
    home.kill()
    first = truncate(home)
    home.start()
    home.expect_relay(True)
    assert "backup is restored" in home.expect("warning", "damaged")["reason"]
    home.tick(0.25)
    assert [job["id"] for job in home.jobs("car")] == ["charge"]
    assert home.probe.relays["dishwasher"] is True

    # Again, and this time the backups are lost too.
    home.probe.send("request", {"device": "dishwasher", "earliest": "2031-03-04T03:00"})
    home.tick(3)
    home.kill()
    second = truncate(home)
    for backup in tmp_path.glob("ems.db.backup*"):
        backup.write_bytes(b"rubbish" * 500)
    home.start()
    home.expect("warning", "starts afresh")
    home.expect_relay(True)
    kept = [path.read_bytes() for path in tmp_path.glob("ems.db.damaged-*[0-9]")]
    assert sorted(kept) == sorted([first, second])
