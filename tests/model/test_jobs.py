import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic_core import to_json

from ems.model.jobs import Job
from ems.model.memory import reader
from ems.model.progress import Progress, Usage

JOB = Job(
    id="a", device="m", requested_at=0, target=9, earliest=0, due=9, duration=3600, energy_kwh=2
)


def test_an_interrupted_programme_must_be_seen_to_carry_on():
    resuming = JOB.hold(programme=True).power(5)
    assert (resuming.state, resuming.carry_on().state) == ("resuming", "running")
    assert JOB.hold(programme=False).power(5).state == "running"


@pytest.mark.parametrize(
    "step",
    [
        lambda job: job.pause(),
        lambda job: job.power(1).hold(programme=True),
        lambda job: job.end("cancelled", 1).power(2),
        lambda job: job.end("completed", 1).end("expired", 2),
    ],
)
def test_a_state_that_should_not_exist_cannot_be_reached(step):
    with pytest.raises(ValueError, match="a job that is"):
        step(JOB)


@given(st.lists(st.tuples(st.integers(0, 600), st.integers(1, 900), st.floats(0, 11)), min_size=1))
def test_progress_adds_up_what_was_seen_and_is_stored_whole(stretches):
    progress, now = Progress(), 0.0
    for gap, seconds, kw in stretches:
        start, now = now + gap, now + gap + seconds
        progress = progress.after(Usage(start, now, kw * seconds / 3600, seconds, kw), 2.0)
    assert progress.seconds == sum(seconds for _, seconds, _ in stretches)
    assert progress.kwh == pytest.approx(sum(kw * s / 3600 for _, s, kw in stretches), abs=1e-6)
    assert reader(Progress).validate_json(to_json(progress)) == progress
