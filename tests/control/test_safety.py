"""Under any order of events, the safety rules hold."""

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from ems.model.events import ClockStep, PlugPower, PlugState
from tests.support.home import CAR, DISHWASHER, Home, clock

DEVICES = {
    "held": DISHWASHER | {"rest": "on", "window": "3h", "hold": "always"},
    "quiet": DISHWASHER | {"quiet": "22:00-07:00", "window": "4h"},
    "car": CAR | {"min_on": "30m", "min_off": "30m", "window": "6h"},
}
names = st.sampled_from(sorted(DEVICES))
quarters = st.integers(1, 24).map(lambda n: f"+{15 * n}m")


class Safety(RuleBasedStateMachine):
    @initialize(
        learner=st.sampled_from(["model-q", "q-learning"]), cap=st.sampled_from([None, 4.5])
    )
    def begin(self, learner, cap):
        devices = {name: keys | {"learner": learner} for name, keys in DEVICES.items()}
        self.home, self.cap = Home(devices, max_power_kw=cap), cap
        self.checked, self.cut = len(self.home.switches), set()
        self.car_may_switch_at = 0.0
        self.before = {}

    @rule(
        name=names,
        deadline=st.none() | quarters,
        priority=st.integers(1, 2),
        size=st.integers(2, 8),
    )
    def request(self, name, deadline, priority, size):
        keys = {"deadline": deadline} if deadline else {}
        self.home.send(
            "request",
            device=name,
            priority=priority,
            duration=f"{15 * size}m",
            energy_kwh=size / 4,
            **keys,
        )

    @rule(prices=st.lists(st.floats(-1, 2).map(lambda price: round(price, 2)), max_size=12))
    def prices(self, prices):
        self.home.prices(prices)

    @rule(kind=st.sampled_from(["run", "cancel"]), name=names)
    def override(self, kind, name):
        self.home.send(kind, device=name)
        if kind == "run" and self.home.view(name).jobs and (name != "car" or not self.cap):
            assert self.home.relays[name]
        self.excuse_the_car()

    @rule(name=names, rating=st.integers(1, 5))
    def rate(self, name, rating):
        self.home.send("evaluation", device=name, rating=rating)

    @rule(ticks=st.integers(1, 12))
    def wait(self, ticks):
        self.home.wait(f"{15 * ticks}m", each=self.rules_hold)

    @rule(watts=st.sampled_from([0, 3, 80, 2000]))
    def power(self, watts):
        self.home.feed(PlugPower("held", watts * self.home.relays["held"]))
        self.home.tick()

    @rule(name=names)
    def press(self, name):
        on = not self.home.relays.get(name)
        self.home.press(name, on)
        assert self.home.relays[name] == on or (name == "car" and self.cap)
        self.checked = len(self.home.switches)
        self.excuse_the_car()

    @rule(name=names)
    def repeated_report(self, name):
        self.home.feed(PlugState(name, self.home.relays.get(name, False)))

    @rule()
    def restart(self):
        jobs = [job.id for view in self.home.controller.overview().devices for job in view.jobs]
        self.home.restart()
        assert set(jobs) <= set(self.home.jobs)

    @rule(hours=st.sampled_from([-20, -1, 1, 20]))
    def step_the_clock(self, hours):
        self.home.feed(ClockStep(hours * 3600))
        self.home.now += hours * 3600
        self.car_may_switch_at += hours * 3600
        self.home.tick()

    def excuse_the_car(self):
        """A person's word is above minimum times."""
        self.home.switches[self.checked :] = [
            s for s in self.home.switches[self.checked :] if s[1] != "car"
        ]
        self.car_may_switch_at = 0.0

    @invariant()
    def rules_hold(self):
        home = self.home
        jobs = list(home.jobs.values())
        for at, name, on in home.switches[self.checked :]:
            self.check_switch(at, name, on, [job for job in jobs if job.device == name])
        self.checked = len(home.switches)
        for name in DEVICES:
            open_jobs = [job for job in jobs if job.device == name and job.is_open]
            assert sum(job.on_since is not None for job in open_jobs) <= 1
            assert all(job.reason for job in open_jobs)
            if name != "car" and any(job.status == "running" for job in open_jobs):
                assert home.relays[name]
            if name != "quiet" and len(open_jobs) == 1 and not self.cap:
                self.check_latest_start(open_jobs[0])
        assert all(job.status != "expired" for job in jobs)
        assert all(not job.saving for job in jobs if job.status == "cancelled")

    def check_switch(self, at, name, on, jobs):
        running = [job for job in jobs if job.on_since is not None]
        if name == "car":
            hurried = any(job.forced for job in running)
            assert at >= self.car_may_switch_at or hurried or (self.cap and not on)
            self.car_may_switch_at = at + 1800
        elif name == "quiet" and on:
            assert (
                running[0].forced
                or "07:00" <= clock(at) < clock(at + running[0].duration) <= "22:00"
            )
        elif name == "quiet":
            last = max(
                (job for job in jobs if job.runs), key=lambda job: job.ended_at == at, default=None
            )
            assert (
                last is None or last.status == "cancelled" or last.progress.seconds >= last.duration
            )
        elif not on:
            (held,) = [
                job.id for job in jobs if job.is_open and job.held and job.id not in self.cut
            ]
            self.cut.add(held)  # each job is cut once at most, and its hold was stored first

    def check_latest_start(self, job):
        if job.on_since is None and self.home.now + job.remaining(self.home.now) > job.due:
            assert job.late


TestSafety = Safety.TestCase
TestSafety.settings = settings(max_examples=120, stateful_step_count=30)
