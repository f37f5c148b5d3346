"""Setting a home up: what the page and `ems init` share. Only `ems.toml` holds settings."""
