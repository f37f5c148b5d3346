"""The SQLite database: its tables, migrations and upkeep."""
