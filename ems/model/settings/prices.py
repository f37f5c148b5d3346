"""`[prices]`."""

from ems.model.settings.base import Section


class PriceSource(Section):
    pass
