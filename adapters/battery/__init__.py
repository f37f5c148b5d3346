"""Sets a home battery's mode."""
