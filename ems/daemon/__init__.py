"""The event loop, and the ports that adapters implement."""
