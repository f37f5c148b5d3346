"""When a home battery should hold, charge or export."""
