"""`[notify]`."""

from ems.model.settings.base import Section


class Notify(Section):
    pass
