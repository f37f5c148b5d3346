"""The controller: events in, effects out, with no I/O and no wall clock."""
