"""A device under control: its jobs, its plan and its relay."""
