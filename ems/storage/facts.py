"""The little that storage notes about itself."""

import json
from typing import Any, Literal

from sqlalchemy import Connection, select

from ems.storage import tables

Fact = Literal[
    "currency",  # of the series "price", and of the money that is booked from now on
    "devices",  # those of the last settings
    "identity",  # random, and the same in its backups, so that no other takes its journal
    "journal",  # the number of the journal's last entry that it holds
    "pruned_at",  # the date by which old detail was last dropped
]


def read(connection: Connection, key: Fact, default: Any = None) -> Any:
    text = connection.scalar(select(tables.facts.c.value).where(tables.facts.c.key == key))
    return default if text is None else json.loads(text)


def write(connection: Connection, key: Fact, value: object) -> None:
    if read(connection, key) != value:
        row = {"key": key, "value": json.dumps(value)}
        connection.execute(tables.facts.insert().prefix_with("OR REPLACE"), row)
