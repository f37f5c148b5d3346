"""`[mqtt]`."""

from ems.model.settings.base import Section, Topic


class Mqtt(Section):
    url: str = "mqtt://127.0.0.1:1883"
    prefix: Topic = "ems"
