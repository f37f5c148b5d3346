"""`plug = { ... }` of a device."""

from typing import Literal

from ems.model.settings.base import Section, Topic


class Plug(Section):
    kind: Literal["mqtt"]
    command_topic: Topic
    state_topic: Topic | None = None
