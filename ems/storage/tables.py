"""The schema. A change here needs a step in `migrations`."""

from sqlalchemy import Boolean, Column, Date, Float, Integer, MetaData, Table, Text

metadata = MetaData()

jobs = Table(
    "jobs",
    metadata,
    Column("number", Integer, primary_key=True),  # the order in which they were made
    Column("id", Text, nullable=False, unique=True),
    Column("ended_at", Float, index=True),
    Column("settled", Boolean, nullable=False),
    Column("job", Text, nullable=False),  # JSON, with its evaluation
)

decisions = Table(
    "decisions",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("time", Float, nullable=False),
    Column("device", Text, nullable=False),
    Column("job", Text),
    Column("action", Text, nullable=False),
    Column("reason", Text, nullable=False),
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
