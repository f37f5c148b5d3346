"""The two learners, and the estimates that they plan with."""
