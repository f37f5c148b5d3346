"""Keeps the money of one currency apart from that of another. Nothing is converted."""

import json

from sqlalchemy import Connection, Text, case, func, select

from ems.model.battery import BATTERY
from ems.model.series import PRICE
from ems.storage import facts, tables

SHELVED = f"{PRICE} "  # and a currency: prices that are not in use. No signal's name has a space
# How the keys of such documents begin. The others keep stars and kWh.
_IN_MONEY = ("q-learning/", "q-table/", "stay-table/", "peak/savings")
# Documents' fields that are dropped: a gamma that was set on the page, and money not yet booked.
_SUMS = (
    ("home", "$.gamma", None),
    (f"device/{BATTERY}", "$.pending", 0),
    (f"device/{BATTERY}", "$.billed_until", None),
)


def change(connection: Connection, currency: str) -> str | None:
    """Make this the currency in use. Returns the one before it, if that was another."""
    before: str = facts.read(connection, "currency", currency)
    for table in (tables.jobs, tables.totals):  # rows of schema 1
        connection.execute(table.update().where(table.c.currency == "").values(currency=before))
    facts.write(connection, "currency", currency)
    if before == currency:
        return None
    series, documents = tables.intervals, tables.documents
    for old, new in (("", f" {before}"), (f" {currency}", "")):  # shelve, and take from the shelf
        connection.execute(
            series.update().where(series.c.series == PRICE + old).values(series=PRICE + new)
        )
        for kind, name in (start.split("/") for start in _IN_MONEY):
            key = kind + new + func.substr(documents.c.key, len(kind + old) + 1, type_=Text)
            move = documents.update().prefix_with("OR REPLACE").values(key=key)
            connection.execute(move.where(documents.c.key.startswith(f"{kind}{old}/{name}")))
    for document, path, nothing in _SUMS:
        reset = func.json_replace(documents.c.body, path, nothing)
        connection.execute(documents.update().where(documents.c.key == document).values(body=reset))
    recount_savings(connection)
    return before


def recount_savings(connection: Connection) -> None:
    """Make the running sum that each device shows equal to its totals in the currency in use."""
    totals, documents = tables.totals.c, tables.documents
    in_use = totals.currency == facts.read(connection, "currency")
    saved = func.sum(case((in_use, totals.saving_micro), else_=0))
    for device, micro in connection.execute(
        select(totals.device, saved).group_by(totals.device)
    ).all():
        key = f"device/{device}"
        body = connection.scalar(select(documents.c.body).where(documents.c.key == key))
        recounted = json.dumps(json.loads(body or "{}") | {"saved_micro": micro})
        connection.execute(tables.PUT_DOCUMENT, {"key": key, "body": recounted})
