"""Brings a database up to the present schema, all at once or not at all."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from sqlalchemy import Column, Connection, Date, Float, Integer, Text

from ems.storage.tables import metadata

if TYPE_CHECKING:
    from alembic.operations import Operations


def _to_schema_2(operations: "Operations") -> None:
    """Money gets a currency, which stays empty until the settings name it; decisions a reason."""
    operations.add_column("jobs", Column("currency", Text, nullable=False, server_default=""))
    operations.add_column("decisions", Column("why", Text))
    operations.rename_table("totals", "totals_1")
    operations.create_table(
        "totals",
        Column("day", Date, primary_key=True),
        Column("device", Text, primary_key=True),
        Column("currency", Text, primary_key=True),
        Column("jobs", Integer, nullable=False),
        Column("energy_kwh", Float, nullable=False),
        Column("cost_micro", Integer, nullable=False),
        Column("saving_micro", Integer, nullable=False),
        sqlite_with_rowid=False,
    )
    operations.execute(
        "INSERT INTO totals "
        "SELECT day, device, '', jobs, energy_kwh, cost_micro, saving_micro FROM totals_1"
    )
    operations.drop_table("totals_1")
    operations.create_table(
        "facts", Column("key", Text, primary_key=True), Column("value", Text, nullable=False)
    )
    # Of schema 1, only the price adapter's note names a currency: "['EUR', 'nordpool', ...]".
    operations.execute(
        "INSERT INTO facts SELECT 'currency', json_quote(substr(body, 3, 3)) "
        "FROM documents WHERE key = 'note/prices.from' AND body GLOB '[[]''[A-Z][A-Z][A-Z]''*'"
    )
    operations.execute(
        "INSERT INTO facts SELECT 'pruned_at', json_extract(body, '$.time') "
        "FROM documents WHERE key = 'home' AND json_extract(body, '$.time') > 0"
    )
    operations.execute(
        "INSERT INTO facts SELECT 'devices', json_group_array(substr(key, 7)) "
        "FROM documents WHERE key LIKE 'relay/%'"
    )


# The n-th step takes a database from version n to n + 1. A new one is made at the latest version.
STEPS: list[Callable[["Operations"], None]] = [_to_schema_2]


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
