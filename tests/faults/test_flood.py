from tests.faults.flooding import flood


def test_jobs_run_through_a_thousand_messages_a_second(tmp_path, broker):
    """Memory and lateness over a whole minute are measured by tests/benchmarks/flood.py."""
    result = flood(tmp_path, broker, "mixed", seconds=3)
    assert len(result.lateness) == 2 * result.jobs == 2
    assert min(result.lateness) > -0.1  # nothing ran early, or was cut
