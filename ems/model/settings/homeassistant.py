"""`[homeassistant]`, and the `plug = { ... }` of a device that is reached through it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ems.model.capabilities import Capabilities
from ems.model.errors import InputError, quoted
from ems.model.settings.base import Section, Token, Topic
from ems.model.settings.chargers import Charger

SWITCHES = ("switch", "input_boolean", "light", "fan")
NUMBERS = ("number", "input_number")
BUTTONS = ("button", "input_button", "script")
HOME_CONNECT = "home_connect"  # as a machine's `start`: that integration's action


class EntityId(str):
    """Such as `switch.kitchen`."""

    @property
    def domain(self) -> str:
        return self.partition(".")[0]


def _entity(text: str) -> EntityId:
    if not re.fullmatch(r"[a-z0-9_]{1,64}\.[a-z0-9_]{1,255}", text):
        raise InputError(
            f'{quoted(text)} is not an entity id: write it like "sensor.kitchen_power", as it '
            "stands in the entity's settings in Home Assistant"
        )
    return EntityId(text)


def _one_of(domains: tuple[str, ...]) -> AfterValidator:
    def check(entity: EntityId) -> EntityId:
        if entity.domain not in domains:
            kinds = f"{', '.join(domains[:-1])} or {domains[-1]}"
            raise InputError(f"{quoted(entity)} will not do here: it must be a {kinds}")
        return entity

    return AfterValidator(check)


Entity = Annotated[str, AfterValidator(_entity)]
Entities = Annotated[
    tuple[Entity, ...],
    BeforeValidator(lambda entities: [entities] if isinstance(entities, str) else entities),
    Field(max_length=4),
]
States = Annotated[
    tuple[Annotated[str, Field(min_length=1, max_length=255), AfterValidator(str.lower)], ...],
    BeforeValidator(lambda states: [states] if isinstance(states, str) else states),
    Field(min_length=1, max_length=20),
]


def entities_in(table: object, key: str = "") -> Iterator[tuple[str, str]]:
    """Each entity that these settings name, after its dotted key."""
    if isinstance(table, EntityId):
        yield key, table
    elif isinstance(table, tuple):
        for item in table:
            yield from entities_in(item, key)
    elif isinstance(table, Section | dict):
        for name, value in dict(table).items():
            yield from entities_in(value, f"{key}.{name}" if key else name)


class HomeAssistant(Section):
    # Where its entities are reached
    url: str | None = None
    token: Token | None = None
    # How it learns of our devices, over MQTT
    enabled: bool = True
    discovery_prefix: Topic = "homeassistant"

    @property
    def socket_url(self) -> str:
        assert self.url
        if self.url.startswith("ws"):
            return self.url
        return f"ws{self.url.removeprefix('http')}/api/websocket"

    @field_validator("url")
    @classmethod
    def _is_an_address(cls, url: str) -> str:
        url = url.strip()
        url = url if "://" in url else f"http://{url}"
        host = r"(?:[\w-]{1,63}(?:\.[\w-]{1,63})*\.?|\[[0-9a-fA-F:]+\])"
        found = re.fullmatch(rf"((?:http|ws)s?://{host}(?::(\d{{1,5}}))?)(/[\w./~%-]*)?", url, re.A)
        if not found or not 0 < int(found[2] or 80) < 65536:
            raise InputError('write it like "http://homeassistant.local:8123", with no login')
        # An address that is copied from a browser ends in a dashboard's path.
        if url.startswith("http"):
            return found[1]
        return found[1] + ((found[3] or "").rstrip("/") or "/api/websocket")

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if self.url and not self.token:
            raise InputError(
                "token is missing: make a long-lived access token on your profile page in Home "
                'Assistant, under Security, and add token = { env = "HA_TOKEN" }'
            )
        if self.token and not self.url:
            raise InputError('url is missing: add url = "http://homeassistant.local:8123"')
        return self


class EntityPlug(Charger):
    """A switch in Home Assistant, with its sensors. With a `current` it is a charger."""

    kind: Literal["homeassistant"]
    entity: Annotated[Entity, _one_of(SWITCHES)]
    power: Entity | None = None
    energy: Entity | None = None
    current: Annotated[Entity, _one_of(NUMBERS)] | None = None
    connected: Entity | None = None  # whether a car is plugged in
    connected_states: States | None = None  # default: the usual words for it
    level: Entity | None = None  # the car's charge, in percent

    @property
    def meters(self) -> bool:
        return self.power is not None

    @cached_property
    def capabilities(self) -> Capabilities:
        switch = Capabilities(meter=self.meters, car_present=self.connected is not None)
        limit = super().capabilities.current_limit
        return replace(switch, current_limit=limit) if self.current else switch

    @model_validator(mode="after")
    def _has_no_unused_key(self) -> Self:
        if not self.current and (keys := self.model_fields_set & Charger.model_fields.keys()):
            raise InputError(f'{min(keys)} is for a charger: add current = "number.name" too')
        if self.energy and not self.power:
            raise InputError("energy needs power too")
        if self.connected_states and not self.connected:
            raise InputError("connected_states needs connected too")
        return self


def _start(text: str) -> str:
    if text == HOME_CONNECT:
        return text
    if text.partition(".")[0] not in BUTTONS:
        raise InputError(f'{quoted(text)} must be a button, a script or "{HOME_CONNECT}"')
    return _entity(text)


class RemoteStart(Section):
    """A machine that Home Assistant can start. It has no relay, so its power is never cut."""

    kind: Literal["remote-start"]
    entity: Entity  # its state
    start: Annotated[str, AfterValidator(_start)]
    allowed: Entity | None = None  # on while its owner allows a remote start
    door: Entity | None = None
    programme: Entity | None = None  # it has a value once one is chosen
    ready_states: States | None = None  # default: the words of Home Connect and Miele
    running_states: States | None = None

    @property
    def meters(self) -> bool:
        return False

    @cached_property
    def capabilities(self) -> Capabilities:
        return Capabilities(switch=False, start_button=True)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if set(self.ready_states or ()) & set(self.running_states or ()):
            raise InputError("ready_states and running_states must differ")
        if self.start == HOME_CONNECT and not self.programme:
            raise InputError('programme is missing: add programme = "select.name_selected_program"')
        return self
