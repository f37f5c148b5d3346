"""Each adapter translates between the outside and the daemon. None decides."""
