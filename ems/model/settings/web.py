"""`[web]`."""

from ems.model.settings.base import Section


class Web(Section):
    listen: str = "127.0.0.1:8080"
