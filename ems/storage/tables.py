"""The schema. A change here needs a step in `migrations`."""

from sqlalchemy import Boolean, Column, Date, Float, Integer, MetaData, Table, Text, case
from sqlalchemy.dialects.sqlite import Insert, insert

metadata = MetaData()

jobs = Table(
    "jobs",
    metadata,
    Column("number", Integer, primary_key=True),  # the order in which they were made
    Column("id", Text, nullable=False, unique=True),
    Column("ended_at", Float, index=True),
    Column("settled", Boolean, nullable=False),
    Column("job", Text, nullable=False),  # JSON, with its evaluation
    Column("currency", Text, nullable=False, server_default=""),  # of its cost and saving
)

decisions = Table(
    "decisions",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("time", Float, nullable=False),
    Column("device", Text, nullable=False),
    Column("job", Text),
    Column("action", Text, nullable=False),
    Column("reason", Text, nullable=False),  # in English
    Column("why", Text),  # the same as JSON
)

# Prices, other signals, and the house's own load.
intervals = Table(
    "intervals",
    metadata,
    Column("series", Text, primary_key=True),
    Column("start", Float, primary_key=True),
    Column("end", Float, nullable=False),
    Column("value", Float, nullable=False),
    Column("estimated", Boolean, nullable=False),
    sqlite_with_rowid=False,
)

totals = Table(
    "totals",
    metadata,
    Column("day", Date, primary_key=True),
    Column("device", Text, primary_key=True),
    Column("currency", Text, primary_key=True),
    Column("jobs", Integer, nullable=False),
    Column("energy_kwh", Float, nullable=False),
    Column("cost_micro", Integer, nullable=False),
    Column("saving_micro", Integer, nullable=False),
    sqlite_with_rowid=False,
)

# Q-tables and all other learner, device and adapter state, as JSON.
documents = Table(
    "documents",
    metadata,
    Column("key", Text, primary_key=True),
    Column("body", Text, nullable=False),
)

facts = Table(
    "facts",
    metadata,
    Column("key", Text, primary_key=True),
    Column("value", Text, nullable=False),  # JSON
)


def _upsert(table: Table, keys: list[str], *, add: bool = False) -> Insert:
    statement = insert(table)
    others = [c.name for c in table.c if c.name not in keys and not c.primary_key]
    new = statement.excluded
    values = {name: table.c[name] + new[name] if add else new[name] for name in others}
    if table is jobs:  # a late rating must not relabel money that is booked
        values["currency"] = case((jobs.c.settled, jobs.c.currency), else_=new.currency)
    return statement.on_conflict_do_update(index_elements=keys, set_=values)


PUT_JOB = _upsert(jobs, ["id"])
PUT_DOCUMENT = _upsert(documents, ["key"])
ADD_TOTAL = _upsert(totals, ["day", "device", "currency"], add=True)
