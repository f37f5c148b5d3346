from tests.faults.home import Home, at, rigged


def test_jobs_run_on_time_when_the_learner_raises(tmp_path, broker):
    trigger = tmp_path / "trigger"
    with Home(tmp_path, broker, command=rigged("learner", trigger)) as home:
        home.hold()
        trigger.touch()
        home.probe.send("request", {"device": "car", "id": "charge", "deadline": str(at(8))})
        for quarter in range(1, 57):
            home.tick(quarter / 4)
        home.probe.send("evaluation", {"id": "wash", "rating": 2})
        home.expect("evaluated", "wash")
        home.expect("warning", "learner failed")
        for device in ("dishwasher", "car"):
            job = home.probe.device(device)["last_job"]
            assert job["status"] == "completed"
            assert job["ended_at"] <= job["due"]
        assert home.log.count("ZeroDivisionError") == 2  # once for each device
        assert home.probe.events("rejected") == []
