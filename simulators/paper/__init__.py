"""The paper's experiment, on the learners that the daemon runs."""
