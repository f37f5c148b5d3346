import csv
import json

from tests.cli.test_simulation import ems
from tests.support.daemon import Daemon, plug


def test_backup_while_running_restore_export_and_learned(tmp_path, broker):
    device = f'[devices."=dw"]\nappliance = "dishwasher"\n{plug("dw")}'
    with Daemon(tmp_path, broker, device) as daemon:
        for day, name in ((5, "kept"), (6, "lost")):
            daemon.probe.tick(f"2026-01-0{day}T12:00")
            daemon.probe.send("request", {"device": "=dw", "id": name})
            daemon.probe.tick(f"2026-01-0{day}T12:00")
            daemon.probe.tick(f"2026-01-0{day}T18:00")
            daemon.probe.send("evaluation", {"id": name, "rating": 4})
            daemon.probe.tick(f"2026-01-0{day}T18:00")
            if name == "kept":
                ems("backup", "copy.db", cwd=tmp_path)
        assert "not overwritten" in ems("backup", "copy.db", cwd=tmp_path, status=2).stderr
        assert "already running" in ems("restore", "copy.db", cwd=tmp_path, status=1).stderr
        assert "ratings: 2" in ems("learned", cwd=tmp_path).stdout
        assert daemon.stop() == 0

    assert "not a whole backup" in ems("restore", "ems.toml", cwd=tmp_path, status=2).stderr
    ems("restore", "copy.db", cwd=tmp_path)
    assert len(list(tmp_path.glob("ems.db.replaced-*[0-9]"))) == 1
    everything = json.loads(ems("export", "--format", "json", cwd=tmp_path).stdout)
    assert [(job["id"], job["rating"]) for job in everything["jobs"]] == [("kept", 4)]
    assert everything["decisions"][0]["time"] == "2026-01-05T12:00:00+01:00"
    (row,) = csv.DictReader(ems("export", cwd=tmp_path).stdout.lstrip("\ufeff").splitlines())
    assert row["device"] == "'=dw"
