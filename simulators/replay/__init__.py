"""A household through the daemon's own controller, with no broker, under several policies."""
