"""Each kind of device turns its observations and its job into a proposal."""
