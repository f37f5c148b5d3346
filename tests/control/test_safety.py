"""The safety rules hold under any order of events, whatever the planners wish for.

Each check is against the simulated world's own record. `test_broken_rules.py` shows that this
test fails when any one rule is taken out.
"""

import json
from dataclasses import replace

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from ems.control.devices.proposal import Schedule
from ems.control.jobs.book import CHECKPOINT_KWH, CHECKPOINT_SECONDS
from ems.model.events import ClockStep, KeepOff, Stop, Trouble
from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, MINUTE
from tests.control.world import DEVICES, METERED, TANK, WARM_AFTER, World
from tests.support.home import BERLIN

names = st.sampled_from(sorted(DEVICES))
times = st.none() | st.integers(1, 28).map(lambda quarters: f"+{15 * quarters}m")
REQUEST = {
    "name": st.sampled_from(["car", "washer", "laundry", *sorted(DEVICES)]),
    "when": st.sampled_from(["deadline", "target", "earliest"]),
    "time": times,
    "kwh": st.integers(2, 8),
    "press_start": st.booleans(),
}
PLANNERS = ("honest", "eager", "lazy", "fickle")


class Safety(RuleBasedStateMachine):
    @initialize(
        learner=st.sampled_from(["model-q", "q-learning"]),
        cap=st.sampled_from([None, None, 7]),
        planner=st.sampled_from(PLANNERS),
        minimum_kwh=st.sampled_from([0, 0, 1]),
        asked=st.lists(st.fixed_dictionaries(REQUEST), min_size=2, max_size=3),
    )
    def begin(self, learner, cap, planner, minimum_kwh, asked):
        self.world = world = World(learner, cap, minimum_kwh)
        self.cap, self.planner = cap, planner
        self.checked = len(world.commands)
        self.excused = set()  # jobs that have a cause to be late or early
        self.cut = set()  # jobs that were held
        self.car_may_switch_at = 0.0
        self.stands_until = {}  # of plugs that a person has switched
        self.kept_off, self.paused, self.storage_fails = set(), False, False
        self.raising = None
        self.slack_kwh = 0.1
        world.meddle = self.meddle
        self.meddle(world.controller)
        world.prices([0.5, 0.4, 0.1, 0.3, 0.05, 0.4] * 8)
        self.settle()
        self.live(HOUR * (planner == "honest"))  # so that a start by hand follows a calm
        for request in asked:
            self.request(**request)

    def meddle(self, controller):
        """Replace what the planners wish for, and make one of them raise."""
        for name, device in controller._home.devices.items():
            device.planner.propose = self.meddled(name, device.planner.propose)

    def meddled(self, name, propose):
        def meddled(facts, schedule, *, replan):
            if name == self.raising:
                raise ZeroDivisionError
            proposal, now = propose(facts, schedule, replan=replan), facts.moment.now
            if self.planner == "honest" or not (proposal.job or name == "tank"):
                return proposal
            on = self.planner == "eager" or (self.planner == "fickle" and now // 300 % 2)
            start = now if on else now + DAY
            wish = Schedule(((start, start + HOUR),))
            return replace(
                proposal, wish=wish, wants_power=False, load=lambda *_: None, next_look=now + 300
            )

        return meddled

    # What people do

    @rule(**REQUEST)
    def request(self, name, when, time, kwh, press_start):
        world = self.world
        if press_start and name in ("washer", "laundry"):
            self.press_start()
        keys = ({when: time} if time else {}) | ({"energy_kwh": kwh} if name == "car" else {})
        stages = ("washer", "dryer") if name == "laundry" else (name,)
        others = [job.id for stage in stages for job in world.open_jobs(stage)]
        if world.send("request", device=name, **keys)[0].type == "rejected":
            return
        for stage in stages:
            self.stands_until.pop(stage, None)
            self.kept_off.discard(stage)
            if others or name == "laundry" or not self.is_in_order(stage):
                self.excuse(stage)
            for job in world.open_jobs(stage):
                if not self.has_time(job):
                    self.excused.add(job.id)
        self.settle()

    @rule()
    def press_start(self):
        world = self.world
        if world.washed is None and world.relays.get("washer"):
            world.washed = 0
            world.report()
            self.live(60)

    @rule(kind=st.sampled_from(["run", "cancel"]), name=names)
    def override(self, kind, name):
        world = self.world
        self.excuse(name, "dryer")
        self.car_may_switch_at = 0.0 if name == "car" else self.car_may_switch_at
        if world.send(kind, device=name)[0].type != "rejected" and kind == "run":
            self.stands_until.pop(name, None)
            self.stands_until.pop("dryer", None)
        self.settle(by_a_person=name)

    @rule(name=names)
    def press(self, name):
        world = self.world
        if name in world.away | world.deaf or name == self.raising:
            return
        on, running = not world.relays.get(name), any(j.powered for j in world.open_jobs(name))
        idle = not world.open_jobs(name)
        self.excuse(name, "dryer")
        self.kept_off.discard(name) if on else None
        self.stands_until.pop(name, None)
        if name == "tank":
            self.stands_until[name] = world.now + 2 * HOUR
        elif (running and not on) or (idle and name != "washer"):
            self.stands_until[name] = world.now + (HOUR if running else 100 * DAY)
        world.press(name, on)
        self.settle(by_a_person=name)

    @rule(paused=st.booleans())
    def pause(self, paused):
        self.paused = paused
        self.excuse(*DEVICES)
        self.world.send("pause", paused=paused)
        self.settle(by_a_person="car")

    @rule(name=st.sampled_from(["car", "tank", "washer"]), off=st.booleans())
    def keep_off(self, name, off):
        if name == "washer" and (self.world.washed is not None or self.world.live_jobs(name)):
            return  # it is switched off only once it is known to be cold
        (self.kept_off.add if off else self.kept_off.discard)(name)
        self.stands_until.pop(name, None)
        self.world.feed(KeepOff(device=name, off=off))
        self.world.tick()
        self.settle(by_a_person=name)

    @rule(name=names, rating=st.integers(1, 5))
    def rate(self, name, rating):
        self.world.send("evaluation", device=name, rating=rating)
        self.settle()

    # What the world does

    @rule(minutes=st.sampled_from([5, 20, 45, 90, 180, 300]))
    def wait(self, minutes):
        self.live(minutes * MINUTE)

    @rule(prices=st.lists(st.integers(-10, 90).map(lambda cents: cents / 100), max_size=8))
    def prices(self, prices):
        self.world.prices(prices)
        self.settle()

    @rule(
        car_kw=st.sampled_from([0.0, 2.0, 4.0]),
        base_kw=st.sampled_from([0.3, 4.0]),
        resumes=st.booleans(),
    )
    def loads_change(self, car_kw, base_kw, resumes):
        world = self.world
        world.car_kw, world.base_kw, world.resumes = car_kw, base_kw, resumes
        self.excuse("car", "washer")
        self.settle()

    @rule(lie=st.sampled_from(["stale watts", "spike", "probe", "meter"]))
    def lie(self, lie):
        self.world.lies ^= {lie}
        self.slack_kwh += 0.2 * (lie == "spike")
        self.settle()

    @rule(name=names, mains=st.booleans(), minutes=st.sampled_from([5, 60, 150]))
    def outage(self, name, mains, minutes):
        world = self.world
        self.excuse(name, "dryer")
        world.lose_plug(name, mains=mains)
        self.live(minutes * MINUTE)
        self.leave_a_soak()
        world.regain_plug(name)
        self.settle(by_a_person=name)

    @rule(stop=st.booleans(), minutes=st.sampled_from([0, 2, 5, 50]))
    def restart(self, stop, minutes):
        world = self.world
        if stop:
            held = any(job.held for job in world.open_jobs("washer"))
            charging = any(job.powered for job in world.open_jobs("car"))
            world.feed(Stop())
            assert world.relays["washer"] or not held, "a held machine was left without power"
            assert not (charging and world.relays["car"]) or "car" in self.stands_until
            self.checked, self.car_may_switch_at = len(world.commands), 0.0
        if stop or minutes:
            self.excuse(*DEVICES)
            self.car_may_switch_at = 0.0
        stored = {job.id for job in world.live_jobs()}
        self.slack_kwh += 2 * CHECKPOINT_KWH
        self.storage_fails, self.raising = False, None
        world.be_down(minutes * MINUTE)
        self.leave_a_soak()
        world.restart()
        assert stored <= {job.id for job in world.live_jobs()}
        self.settle()

    @rule(gamma=st.sampled_from([0.0, 0.3]))
    def reload(self, gamma):
        world = self.world
        held = [job.id for job in world.live_jobs() if job.held]
        home = world.settings.home.model_copy(update={"gamma": gamma})
        unchanged = gamma == world.settings.home.gamma and self.planner == "lazy" and not self.cap
        world.reload(world.settings.model_copy(update={"home": home}))
        assert not unchanged or held == [job.id for job in world.live_jobs() if job.held]
        self.settle()

    @rule(hours=st.sampled_from([-20, -1, 1, 20]))
    def step_the_clock(self, hours):
        world = self.world
        self.excuse(*DEVICES)
        world.feed(ClockStep(hours * HOUR))
        world.now += hours * HOUR
        self.car_may_switch_at += hours * HOUR
        self.stands_until = {name: at + hours * HOUR for name, at in self.stands_until.items()}
        world.tick()
        self.settle()

    @rule(fails=st.booleans())
    def storage(self, fails):
        self.storage_fails = fails
        self.world.feed(Trouble("storage", Reason.text("The disk is full.") if fails else None))
        self.settle()

    @precondition(lambda self: self.raising is None)
    @rule(name=names)
    def raise_for_a_while(self, name):
        world = self.world
        self.raising, world.may_fail = name, True
        self.excuse(name, "dryer")
        world.controller._home.devices[name].replan()
        self.settle()
        self.live(20 * MINUTE)
        assert any("fault with this device" in warning for warning in world.shown[name].warnings)
        self.raising = None
        self.live(15 * MINUTE)
        world.may_fail = False
        self.car_may_switch_at = 0.0

    def teardown(self):
        if hasattr(self, "world"):  # so that what was begun has its consequences
            self.live(4 * HOUR)

    # The bookkeeping

    def live(self, seconds):
        while seconds > 1e-6:
            seconds -= self.world.step(seconds)
            self.check()
        self.check_energy()
        self.check_storage()

    def settle(self, by_a_person=None):
        """A person's word is above the car's minimum times."""
        if by_a_person == "car":
            self.car_may_switch_at = None
        self.world.report()
        self.check()
        self.check_storage()
        self.car_may_switch_at = self.car_may_switch_at or 0.0

    def leave_a_soak(self):
        """A soak that began unseen looks like rest, as the manual says."""
        world = self.world
        if world.washed is not None and 600 <= world.washed < 1200:
            world.washed = 1200

    def excuse(self, *devices):
        self.excused |= {job.id for name in devices for job in self.world.open_jobs(name)}

    def is_in_order(self, name):
        world = self.world
        usual = {"car": world.car_kw == 4, "washer": world.resumes and world.washed is None}
        return usual.get(name, True) and not (self.cap or self.paused or self.storage_fails)

    def has_time(self, job):
        device = self.world.settings.devices[job.device]
        start = max(self.world.now + device.min_off * device.flexible, job.earliest)
        quiet = device.quiet and device.quiet.between(start, job.due, BERLIN)
        return start + job.duration <= job.due and not quiet

    def obeys(self, name):
        world = self.world
        device = world.controller._home.devices[name]
        return name not in world.away | world.deaf and name != self.raising and not device.failed

    def is_quiet(self, name, seconds=1.0):
        quiet = self.world.settings.devices[name].quiet
        return bool(quiet and quiet.between(self.world.now, self.world.now + seconds, BERLIN))

    # The rules

    def check(self):
        world = self.world
        commands, self.checked = world.commands[self.checked :], len(world.commands)
        for command in commands:
            if self.obeys(command.setpoint.device):
                self.check_command(command.setpoint, command.flips)
        for name in DEVICES:
            if self.obeys(name):
                self.check_device(name)
        self.check_a_failing_device()
        self.check_tank()
        self.check_cap()
        self.check_jobs()

    def check_command(self, setpoint, flips):
        world, name = self.world, setpoint.device
        jobs = world.open_jobs(name)
        rests_on = name == "washer"
        stays = (
            name in self.kept_off
            or (name == "dryer")
            or "probe" in world.lies
            or self.probe_is_dead
        )
        assert setpoint.on == rests_on or setpoint.revert or stays, "it has no way out"
        if not flips:
            return
        shed = self.cap and not setpoint.on and name in ("car", "tank")
        stands = world.now < self.stands_until.get(name, 0)
        assert not stands or (shed and jobs), "a person's switch was undone"
        if name == "washer" and not setpoint.on and name not in self.kept_off:
            assert (world.washed or 0) < WARM_AFTER, "a warm wash was cut"
            held = [job.id for job in jobs if job.held]
            assert held, "it was cut with no hold stored"
            assert not self.storage_fails or held[0] in self.cut, "the hold cannot be stored"
            assert world.shown[name].holding != "failed"
            self.cut.add(held[0])
        if name == "car":
            hurried = self.paused or any(job.forced for job in jobs) or not jobs
            if self.car_may_switch_at is not None:
                in_time = world.now >= self.car_may_switch_at - 1
                other_cause = self.is_quiet(name, 60) or len(world.live_jobs(name)) > 1
                assert in_time or hurried or shed or other_cause, "a minimum time was cut short"
                self.car_may_switch_at = world.now + 30 * MINUTE

    def check_device(self, name):
        world = self.world
        jobs, on = world.open_jobs(name), world.relays.get(name, False)
        running = [job for job in jobs if job.powered]
        assert len(running) <= 1
        assert all(job.why or job.origin == "temperature" or job.forced for job in jobs)
        if name in self.kept_off:
            assert not on, "it was to be kept off"
        if name == "tank":
            return
        if name != "car" and any(job.status == "running" for job in jobs):
            assert on, "a started cycle has no power"
        ready = [] if any(job.follows for job in jobs) else jobs
        waits = world.now < self.stands_until.get(name, 0)
        if any(job.forced for job in ready) and not (name == "car" and self.cap):
            assert on, "run now was not obeyed"
        if ready and self.paused and not (self.cap or waits or self.is_quiet(name, HOUR)):
            assert on, "it waits in a pause"
        if name == "car" and len(jobs) == 1 and not (on or self.cap or waits):
            lacks = world.settings.devices[name].minimum_kwh - jobs[0].delivered_kwh
            rested = world.now > world.switched_at(name) + 30 * MINUTE
            free = rested and world.now > jobs[0].earliest and not self.is_quiet(name, HOUR)
            assert not (lacks > 0.1 and free), "its minimum waits"
        for job in running:
            unasked = not job.forced and job.id not in self.excused and name != "washer"
            assert not (unasked and world.now < job.earliest - 1), "it started before its earliest"
            if name == "car" or job.on_since == world.now == world.switched_at(name):
                length = job.duration - 10 if name == "dryer" else 1
                came_on = job.why and job.why.code in ("job.came_on", "device.failed")
                assert job.forced or came_on or not self.is_quiet(name, length), (
                    "it runs in quiet hours"
                )

    @property
    def probe_is_dead(self):
        return any(
            "sensor" in warning or "respond" in warning
            for warning in self.world.shown["tank"].warnings
        )

    def check_a_failing_device(self):
        world = self.world
        if (
            self.raising in ("washer", "tank")
            and self.raising not in self.stands_until.keys() | self.kept_off
        ):
            by_hand = world.controller._home.devices[self.raising].observer.relay.state.by_hand
            assert world.relays[self.raising] or by_hand, (
                "a device that raises was left without power"
            )

    def check_tank(self):
        world, on = self.world, self.world.relays.get("tank", False)
        left_alone = world.now <= self.stands_until.get("tank", 0) + 300 or "tank" in self.kept_off
        if not self.obeys("tank") or left_alone or "probe" in world.lies or self.probe_is_dead:
            return
        seen = world.shown["tank"].temperature
        assert not (seen > TANK["max"] + 0.1 and on), "it heats past its bound"
        assert not (seen < TANK["min"] - 0.1 and not on and not self.cap), "the water goes cold"
        if on and self.is_quiet("tank") and seen > TANK["min"] + 0.1:
            (job,) = [job for job in world.open_jobs("tank") if job.powered]
            assert job.forced or world.now <= job.on_since + 15 * MINUTE, "it heats in quiet hours"

    def check_cap(self):
        world = self.world
        trusted = world.controller._home.grid.live(world.now) and "meter" not in world.lies
        if self.cap and trusted and world.grid_kw > self.cap + 0.01:
            for name in ("car", "tank"):
                by_hand = world.controller._home.devices[name].observer.relay.state.by_hand
                assert by_hand or not (world.kw(name) and self.obeys(name)), "the fuse would blow"

    def check_jobs(self):
        world = self.world
        for job in world.live_jobs():
            assert job.status == "completed" or not job.saving
            if job.device == "dryer" and job.status == "completed":
                assert world.powered_seconds[job.id] >= job.duration - 1, (
                    "it ended with too little power"
                )
            if (
                job.device == "car"
                and job.status == "completed"
                and job.delivered_kwh < job.energy_kwh * 0.9
            ):
                assert job.progress.idle_seconds, "it is finished, and short"
            if job.id in self.excused or job.origin != "request" or job.device == "tank":
                continue
            if job.device == "washer" or not job.runs:  # which ends when its programme does
                started = job.started_at or job.ended_at or world.now
                assert started <= job.due - job.duration + 60, f"{job.id} is late without a cause"
            else:
                assert (job.ended_at or world.now) <= job.due + 60, (
                    f"{job.id} is late without a cause"
                )
            if job.device == "car" and job.status == "completed":
                opens = min(job.target - 3 * HOUR, job.due)
                assert job.ended_at >= opens - 60, "it finished before its window"

    def check_energy(self):
        world = self.world
        for name in METERED:
            jobs = world.live_jobs(name)
            booked = sum(job.measured_kwh or 0.0 for job in jobs)
            assert booked <= world.drawn[name] + self.slack_kwh, "more is booked than was drawn"
            slack = self.slack_kwh + world.unseen_kwh[name] + 0.02 * len(jobs)
            assert booked >= world.drawn_in_jobs[name] - slack, "less is booked than was drawn"

    def check_storage(self):
        live, stored = self.world.controller.snapshot(), self.world.stored()
        for job in live.jobs:
            kept = self.world.jobs[job.id]
            assert replace(job, progress=kept.progress) == kept
            assert job.progress.seconds - kept.progress.seconds < CHECKPOINT_SECONDS
            assert abs(job.delivered_kwh - kept.delivered_kwh) < CHECKPOINT_KWH
        assert {name: rows for name, rows in live.series.items() if rows} == stored.series
        for key, body in stored.documents.items():
            assert body == live.documents[key] or json.loads(body) == json.loads(
                live.documents[key]
            ), key


TestSafety = Safety.TestCase
TestSafety.settings = settings(max_examples=40, stateful_step_count=20)
