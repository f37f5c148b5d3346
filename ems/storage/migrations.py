"""Brings a database up to the present schema, all at once or not at all."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from ems.storage.tables import metadata

if TYPE_CHECKING:
    from alembic.operations import Operations

# The n-th step takes a database from version n to n + 1. A new one is made at the latest version.
STEPS: list[Callable[["Operations"], None]] = []


def latest() -> int:
    return len(STEPS) + 1


def version_of(connection: Connection) -> int:
    return int(connection.exec_driver_sql("PRAGMA user_version").scalar_one())


def upgrade(connection: Connection) -> None:
    """Run inside one transaction: SQLite rolls schema changes back with it."""
    if version := version_of(connection):
        # Alembic takes 11 MiB, so it is imported only when a step is due.
        from alembic.migration import MigrationContext
        from alembic.operations import Operations

        for step in STEPS[version - 1 :]:
            step(Operations(MigrationContext.configure(connection)))
    else:
        metadata.create_all(connection)
    connection.exec_driver_sql(f"PRAGMA user_version = {latest()}")
